"""A job on the exports of 100,000 made-up cells over two weeks, and on those of a tenth."""

import runpy
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from conftest import Race
from workloads import figures_and_peak

EXAMPLE = Path(__file__).parent.parent / "examples" / "made_up_network.py"
SITES = 13_334  # of 7.5 cells on average

Columns = Callable[[pd.DataFrame], pd.DataFrame]


def exports(folder: Path, sites: int, known: Columns) -> list[str]:
    cells, counters, meters = runpy.run_path(str(EXAMPLE))["make"](sites=sites)
    paths = [str(folder / f"{name}_{sites}.csv") for name in ("cells", "counters", "meters")]
    for rows, path in zip((known(cells), counters, meters), paths, strict=True):
        if "time" in rows:
            rows = rows.astype({"time": "datetime64[s]"})
        rows = rows.round(dict.fromkeys(("load", "volume", "power_w"), 4))
        csv.write_csv(pa.Table.from_pandas(rows, preserve_index=False), path)
    return paths


def against_a_tenth(race: Race, job: str, known: Columns) -> tuple[list[float], list[float], int]:
    """What the job prints for all cells and for a tenth, and the first one's peak bytes.

    Each runs in a process of its own. The job's text gets the exports' `paths` and their `folder`.
    `known` picks what the table of cells says.
    """
    found = {}
    with TemporaryDirectory() as folder:
        paths = {sites: exports(Path(folder), sites, known) for sites in (SITES, SITES // 10)}

        def run(sites: int) -> None:
            found[sites] = figures_and_peak(job.format(paths=paths[sites], folder=folder))

        race(lambda: run(SITES), lambda: run(SITES // 10), rounds=1)
    (many, peak), (few, _) = found[SITES], found[SITES // 10]
    return many, few, peak
