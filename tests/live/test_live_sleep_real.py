"""Sleep rules on public data, which is not shipped."""

import numpy as np
import pandas as pd
import pytest

from densecell import live
from helpers import ROOT, ignore_data_warnings

DATA = ROOT.parent / "shared" / "live"
pytestmark = [pytest.mark.skipif(not DATA.is_dir(), reason="no data here"), ignore_data_warnings]


@pytest.fixture(scope="module")
def brighton():
    names = "cells", "counters", "relations"
    cells, counters, relations = (pd.read_csv(DATA / f"brighton_{name}.csv.gz") for name in names)
    return cells, counters.astype({"time": "datetime64[s]"}), relations


@pytest.mark.parametrize(
    ("loads", "kwh", "overload", "wakes"),
    [((0.1, 0.1, 0.25), 63.701, 0, 165), ((0.4, 0.4, 0.55), 286.453, 0.014366, 1742)],
)
def test_two_operators_published_thresholds(brighton, loads, kwh, overload, wakes):
    """The figures are a separate program's, on the last two days."""
    cells, counters, relations = brighton
    network = live.Network(cells, counters[counters["time"] >= "2025-03-07"], relations=relations)
    rules = pd.DataFrame({"cell": relations["cell"].unique(), "start": "00:00", "end": "00:00"})
    rules[["sleep_below", "cover_below", "wake_above"]] = loads
    found = live.backtest(network, rules)
    figures = found.kwh_before, found.kwh_saved, found.overload, found.cells["wakes"].sum()
    assert figures == pytest.approx((4518.327, kwh, overload, wakes), rel=0.002)


def test_with_no_relations_the_limit_holds_even_if_the_shares_are_wrong(brighton):
    best = live.tune(live.Network(*brighton[:2]))
    assert best.kwh_saved >= 200
    assert max(best.overload, best.overload_if_shares_wrong) <= 0.002


@pytest.mark.parametrize("days_later", [0, 3])
def test_tuned_rules_keep_their_limits_on_whichever_days_are_held_out(brighton, days_later):
    cells, counters, relations = brighton
    first = counters["time"].min()
    since = (counters["time"] - first + pd.Timedelta(days=days_later)) % pd.Timedelta(days=6)
    best = live.tune(live.Network(cells, counters.assign(time=first + since), relations=relations))
    assert best.days == 2
    assert best.kwh_saved >= 290
    assert best.overload <= 0.002
    assert not best.broken_limits


def test_capacities_from_the_daytime_give_the_loads_while_other_cells_really_sleep():
    """The export's cells 01 to 03 of each site stay on, and the rest sleep until 06:00.

    Each of the six is left empty at night, when a sleeping twin moves its real volume to it. It
    draws 1 W at full load and the twin none, so the watts are the predicted load.
    """
    headings = {"Period start time": "time", "LNCEL name": "cell", "PDCP SDU Volume, DL": "volume"}
    rows = pd.read_csv(DATA / "nokia_kpi_hourly.csv.gz").rename(columns=headings)
    rows = rows[list(headings.values())].assign(load=rows["E-UTRAN Avg PRB usage per TTI DL"] / 100)
    rows = rows[rows["cell"].str.contains("0[123]$")].astype({"time": "datetime64[s]"})
    cells = pd.DataFrame({"cell": ["own", "twin"], "role": ["coverage", "capacity"]})
    cells = cells.assign(idle_w=0, load_w=[1, 0], sleep_w=0)
    relations = pd.DataFrame({"cell": ["twin"], "neighbour": "own", "share": 1})
    rule = pd.DataFrame({"cell": ["twin"], "start": "00:00", "end": "06:00"})
    rule[["sleep_below", "cover_below", "wake_above"]] = 1, 0.99, 1
    errors = []
    for _, real in rows.groupby("cell"):
        night = real["time"].dt.hour < 6
        own, twin = real.assign(cell="own"), real.assign(cell="twin")
        own.loc[night, ["load", "volume"]] = twin.loc[~night, ["load", "volume"]] = 0
        network = live.Network(cells, pd.concat([own, twin]), relations=relations)
        predicted = live.backtest(network, rule).steps.set_index("time")["after_w"]
        errors += (predicted[real["time"]].to_numpy() - real["load"])[night].tolist()
    assert len(errors) == 288
    assert np.mean(np.abs(errors)) == pytest.approx(0.028, abs=0.001)
