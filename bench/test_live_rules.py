"""Tuning sleep rules: against a Numba tuner, and from 100,000 cells' exports to the list."""

import runpy
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import csv

from conftest import Race
from densecell import live
from helpers import ROOT, ignore_data_warnings
from workloads import python

SHARED = ROOT.parent / "shared"
SITES = 13_334  # of 7.5 cells on average
TRUTH = ["idle_w", "load_w", "sleep_w", "site_w", "shift_h", "number", "sector", "band"]
JOB = """
import time
from densecell import live
start = time.process_time()
best = live.tune(live.Network(*{paths!r}[:3]), threads=1)
best.save_rules({paths!r}[3])
peak_kb = open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]
print(time.process_time() - start, 1024 * int(peak_kb), best.rules["start"].count())
"""


@ignore_data_warnings
@pytest.mark.skipif(not (SHARED / "live").is_dir(), reason="no data here")
def test_brighton(race: Race) -> None:
    """The baseline runs the whole network for every trial. Process time counts."""
    baseline = runpy.run_path(str(SHARED / "baseline_sleep.py"))
    names = "cells", "counters", "relations"
    tables = [pd.read_csv(SHARED / "live" / f"brighton_{name}.csv.gz") for name in names]
    network = live.Network(*tables[:2], relations=tables[2])
    seen = baseline["network"](*tables).rows(slice(-48))
    rules = baseline["blanket"](seen, (0.1, 0.1, 0.25))
    baseline["backtest"](seen, rules, baseline["ALL_DAY"], 0.6)  # compiles it
    seconds = []

    def timed(work: Callable[[], object]) -> None:
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)

    race(
        lambda: timed(lambda: live.tune(network, threads=1)),
        lambda: timed(lambda: baseline["tune"](seen)),
        rounds=1,
    )
    theirs, ours = seconds
    race.report("Tuning 531 cells, against Numba", theirs / ours, f"{ours:.2f} s", least=30)


def exports(folder: Path, sites: int) -> list[str]:
    """The cells, the counters and the meters, and then a name for the list."""
    cells, *series = runpy.run_path(str(ROOT / "examples" / "made_up_network.py"))["make"](0, sites)
    paths = [
        str(folder / f"{name}_{sites}.csv") for name in ("cells", "counters", "meters", "list")
    ]
    cells.drop(columns=TRUTH).to_csv(paths[0], index=False)
    for rows, path in zip(series, paths[1:3], strict=True):
        rows = rows.astype({"time": "datetime64[s]"})
        rows = rows.round(dict.fromkeys(("load", "volume", "power_w"), 4))
        csv.write_csv(pa.Table.from_pandas(rows, preserve_index=False), path)
    return paths


def test_from_exports_to_the_list(race: Race, tmp_path: Path) -> None:
    """Two weeks of hours, with no relations given. Each size runs in a process of its own."""
    figures = {}

    def job(sites: int, paths: list[str]) -> None:
        figures[sites] = [float(each) for each in python(JOB.format(paths=paths)).split()]

    many, few = exports(tmp_path, SITES), exports(tmp_path, SITES // 10)
    race(lambda: job(SITES, many), lambda: job(SITES // 10, few), rounds=1)
    for path in many + few:
        Path(path).unlink()
    (seconds, peak, rules), (tenth, *_) = figures[SITES], figures[SITES // 10]
    detail = f"{seconds:.1f} s for {rules:,.0f} rules; {tenth:.1f} s"
    race.report("Rules for 100,000 cells, against a tenth", seconds / tenth, detail, most=13)
    race.report("Its process's memory", peak / 1e9, "", most=8, unit=" GB")
