"""Tuning sleep rules: against a Numba tuner, and from 100,000 cells' exports to the list."""

import runpy
import time
from collections.abc import Callable

import pandas as pd
import pytest

from conftest import Race
from densecell import live
from helpers import ROOT, ignore_data_warnings
from live_exports import against_a_tenth

SHARED = ROOT.parent / "shared"
TRUTH = ["idle_w", "load_w", "sleep_w", "site_w", "shift_h", "number", "sector", "band"]
JOB = """
import time
from densecell import live
start = time.process_time()
best = live.tune(live.Network(*{paths!r}), threads=1)
best.save_rules({folder!r} + "/list.csv")
print(time.process_time() - start, best.rules["start"].count())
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


def test_from_exports_to_the_list(race: Race) -> None:
    """No relations are given. Process time counts."""
    (seconds, rules), (tenth, _), peak = against_a_tenth(
        race, JOB, lambda cells: cells.drop(columns=TRUTH)
    )
    detail = f"{seconds:.1f} s for {rules:,.0f} rules; {tenth:.1f} s"
    race.report("Rules for 100,000 cells, against a tenth", seconds / tenth, detail, most=13)
    race.report("Its process's memory", peak / 1e9, "", most=8, unit=" GB")
