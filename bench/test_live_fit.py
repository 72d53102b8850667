"""Reading and fitting an operator's exports: 100,000 cells over two weeks, against a tenth."""

import runpy
from pathlib import Path

import pyarrow as pa
from pyarrow import csv

from conftest import Race
from workloads import python

EXAMPLE = Path(__file__).parent.parent / "examples" / "made_up_network.py"
SITES = 13_334  # of 7.5 cells on average
JOB = """
import time
from densecell import live
start = time.process_time()
network = live.Network(*{paths!r})
read = time.process_time()
live.fit_hardware(network)
peak_kb = open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]
print(read - start, time.process_time() - read, 1024 * int(peak_kb))
"""


def exports(folder: Path, sites: int) -> list[str]:
    cells, counters, meters = runpy.run_path(str(EXAMPLE))["make"](sites=sites)
    cells = cells[["cell", "site", "meter", "radio", "antennas", "power_dbm", "earfcn"]]
    paths = [str(folder / f"{name}_{sites}.csv") for name in ("cells", "counters", "meters")]
    for rows, path in zip((cells, counters, meters), paths, strict=True):
        if "time" in rows:
            rows = rows.astype({"time": "datetime64[s]"})
        rows = rows.round(dict.fromkeys(("load", "volume", "power_w"), 4))
        csv.write_csv(pa.Table.from_pandas(rows, preserve_index=False), path)
    return paths


def test_ten_times_the_cells(race: Race, tmp_path: Path) -> None:
    """Each size runs in a process of its own, and its process time counts."""
    figures = {}

    def job(sites: int, paths: list[str]) -> None:
        figures[sites] = [float(each) for each in python(JOB.format(paths=paths)).split()]

    many, few = exports(tmp_path, SITES), exports(tmp_path, SITES // 10)
    race(lambda: job(SITES, many), lambda: job(SITES // 10, few), rounds=1)
    for path in many + few:
        Path(path).unlink()
    (read, fit, peak), (*tenth, _) = figures[SITES], figures[SITES // 10]
    detail = f"{read:.1f} s to read and {fit:.1f} s to fit; {tenth[0]:.1f} s and {tenth[1]:.1f} s"
    ratio = (read + fit) / sum(tenth)
    race.report("Watts of 100,000 cells, against a tenth", ratio, detail, most=12)
    race.report("Its process's memory", peak / 1e9, "", most=6, unit=" GB")
