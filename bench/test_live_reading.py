"""Reading a national network: two weeks of hourly counters and meters, as CSV."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from conftest import Race
from workloads import figures_and_peak

HOURS = 336
CELLS_PER_SITE = 10


def write_exports(folder: Path, count: int) -> None:
    """Each cell has a meter of its own, which is the most that there can be."""
    rng, ids = np.random.default_rng(0), pa.array([f"L{at:08}" for at in range(count)])
    site = np.arange(count) // CELLS_PER_SITE
    lon, lat = rng.uniform(0, 5, (2, count))[:, site]
    cells = {"cell": ids, "meter": ids, "site": site, "lon": lon, "lat": 45 + lat}
    pa.csv.write_csv(pa.table(cells), folder / "cells.csv")
    with (
        (folder / "counters.csv").open("wb") as counters,
        (folder / "meters.csv").open("wb") as meters,
    ):
        for hour, start in enumerate(pd.date_range("2026-03-02", periods=HOURS, freq="h")):
            options = pa.csv.WriteOptions(include_header=hour == 0, quoting_style="none")
            time, load = pa.repeat(str(start), count), rng.random(count).round(3)
            rows = {"time": time, "cell": ids, "load": load, "volume": (5000 * load).round()}
            pa.csv.write_csv(pa.table(rows), counters, options)
            rows = {"time": time, "meter": ids, "power_w": (100 + 200 * load).round(1)}
            pa.csv.write_csv(pa.table(rows), meters, options)


def cost(count: int) -> tuple[float, float]:
    """The seconds of processor time for reading, and the process's peak GB. Linux only."""
    with TemporaryDirectory() as folder:
        write_exports(Path(folder), count)
        files = [f"{folder}/{table}.csv" for table in ("cells", "counters", "meters")]
        [seconds], peak = figures_and_peak(f"""
import time
from densecell import live
start = time.process_time()
live.Network(*{files!r})
print(time.process_time() - start)
""")
    return seconds, peak / 1e9


def test_a_hundred_thousand_cells(race: Race) -> None:
    costs: dict[int, tuple[float, float]] = {}
    race(lambda: costs.update({count: cost(count) for count in (10_000, 100_000)}), rounds=1)
    (few, _), (many, peak) = costs.values()
    detail = f"{many:.1f} s; {few:.2f} s"
    race.report("Reading 100,000 live cells, against a tenth", many / few, detail, most=12)
    race.report("Its process's memory", peak, "two weeks, by the hour", most=6, unit=" GB")
