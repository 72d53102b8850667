"""`live.backtest` and `live.tune`, against the reference and on networks worked out by hand."""

import os
import pickle
import re
import signal

import numpy as np
import pandas as pd
import pytest
from made_up import tables
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import densecell as dc
from densecell import live
from densecell.live._sleep import search
from helpers import ROOT, ignore_data_warnings

pytestmark = ignore_data_warnings

LOADS = ["sleep_below", "cover_below", "wake_above"]
WATTS = ["idle_w", "load_w", "sleep_w"]
IDS = ["007", "1e5", "=A1", "#1", "NA", "a|b", "9007199254740993", "Ø 7"]
LIST_V1 = ROOT / "tests" / "data" / "sleep_rules_v1.csv"


def random_tables(seed, *, days=1, minutes=60, cells=17, gaps=0.03, start="2026-03-06 19:00"):
    """Cells, counters and relations. Every third cell is a coverage cell."""
    rng = np.random.default_rng(seed)
    ids = np.array([*IDS, *map("c{}".format, range(cells))][:cells], object)
    is_coverage = np.arange(cells) % 3 == 0
    table = pd.DataFrame({"cell": ids, "role": np.where(is_coverage, "coverage", "capacity")})
    table[WATTS] = rng.uniform([90, 150, 40], [200, 400, 80], (cells, 3))
    table["bandwidth_mhz"] = rng.choice([5, 10, 20], cells)
    times = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min")
    shape = len(times), cells
    day = 1.05 - np.cos((times.hour.to_numpy()[:, None] - 4) * np.pi / 12)
    load = np.minimum(day * rng.uniform(0.05, 0.3, cells) * rng.lognormal(0, 0.25, shape), 1)
    volume = load * rng.uniform(50, 200, cells) * rng.lognormal(0, 0.1, shape)
    load[rng.random(shape) < gaps] = np.nan
    counters = pd.MultiIndex.from_product([times, ids], names=["time", "cell"]).to_frame(False)
    counters = counters.assign(load=load.ravel(), volume=volume.ravel())
    shares = rng.uniform(0.02, 0.6, (cells, cells)) * (rng.random((cells, cells)) < 0.25)
    shares[np.arange(cells), np.arange(cells) // 3 * 3] = rng.uniform(0.03, 0.9, cells)
    np.fill_diagonal(shares, 0)
    cell, other = np.nonzero(shares * ~is_coverage[:, None])
    relations = {"cell": ids[cell], "neighbour": ids[other], "share": shares[cell, other]}
    return table, counters, pd.DataFrame(relations)


def network_of(cells, counters, relations):
    return live.Network(cells, counters, relations=relations)


def one_rule(cells, loads=(0.3, 0.4, 0.6), start="00:00", end="00:00"):
    rules = pd.DataFrame({"cell": cells, "start": start, "end": end})
    return rules.assign(**dict(zip(LOADS, loads, strict=True)))


def figures(test):
    return test.kwh_saved, test.kwh_before, test.overload, test.wakes_per_day


@pytest.fixture(scope="module")
def week():
    return network_of(*random_tables(0, days=6))


@pytest.mark.parametrize("seed", range(12))
def test_the_core_agrees_with_the_reference(seed):
    minutes, rng = (5, 15, 30, 60)[seed % 4], np.random.default_rng(seed)
    cells, counters, relations = random_tables(seed, minutes=minutes, cells=14 + seed)
    ids, is_coverage = cells["cell"], (cells["role"] == "coverage").to_numpy()
    if seed % 3 == 0:
        counters["volume"] = counters["load"] * np.resize(cells["bandwidth_mhz"], len(counters))
    load, traffic = (counters[k].to_numpy().reshape(-1, len(ids)) for k in ("load", "volume"))
    shares = relations.pivot(index="cell", columns="neighbour", values="share")
    shares = shares.reindex(index=ids, columns=ids).fillna(0).to_numpy()
    watch_share, max_load = (None, 0, 0.4)[seed // 4], rng.uniform(0.3, 0.6)
    watched = (shares > 0) & (shares >= (0.1 if watch_share is None else watch_share))
    watched[np.arange(len(ids)), np.argmax(shares * is_coverage, axis=1)] = True
    window = 5 * rng.integers(0, 288, (2, len(ids))) * (rng.random(len(ids)) < 0.7)
    loads = rng.uniform([0.1, 0.2, 0.5], [0.5, 0.5, 0.8], (len(ids), 3)).T * ~is_coverage
    start, end = ([f"{each // 60}:{each % 60:02}" for each in row] for row in window)
    rules = one_rule(ids, loads, start, end).assign(watches="")
    rules.loc[1, "watches"], watched[1] = "=A1 | NA", ids.isin(["=A1", "NA"])

    given = counters.drop(columns="volume") if seed % 3 == 0 else counters
    network = network_of(cells, given, relations)
    found = live.backtest(network, rules[~is_coverage], max_load, watch_share)
    times = pd.DatetimeIndex(counters["time"].unique())
    arrays = load, traffic, cells[WATTS].to_numpy().T, shares, is_coverage, watched
    *right, wakes = dc.reference.backtest(
        60 * times.hour + times.minute,
        *arrays,
        np.vstack([window, loads]),
        interval_minutes=minutes,
        max_load=max_load,
    )
    assert min(*right, wakes) > 0
    assert_allclose(figures(found), [*right, wakes / (~is_coverage).sum()], rtol=1e-5)

    by_cell = found.cells[["kwh_saved", "overload", "wakes"]].sum()
    assert_allclose(by_cell, [found.kwh_saved, found.overload, wakes], rtol=1e-5)
    steps, hours = found.steps, min(minutes, 15) / 60
    assert steps["overload"].sum() == pytest.approx(found.overload)
    assert (steps["before_w"] - steps["after_w"]).sum() * hours == pytest.approx(1e3 * right[0])
    assert steps["cells_asleep"].sum() * hours == pytest.approx(found.cells["hours_asleep"].sum())


def pair(times, **counted):
    """A cell at a load of 0.1 above one at 0.3, with the default watts."""
    cells = pd.DataFrame({"cell": ["low", "high"], "role": ["coverage", "capacity"]})
    counters = pd.MultiIndex.from_product([times, cells["cell"]], names=["time", "cell"])
    counters = counters.to_frame(False).assign(load=[0.3, 0.1] * len(times), **counted)
    return cells, counters, pd.DataFrame({"cell": ["high"], "neighbour": "low", "share": 1.0})


def test_a_night_on_which_the_clock_is_put_back():
    times = pd.date_range("2026-10-24 19:00", periods=96, freq="15min", tz="Europe/Paris")
    found = live.backtest(network_of(*pair(times)), one_rule(["high"], start="22:00", end="6:00"))
    assert found.kwh_saved == pytest.approx(9 * (109 - 55) / 1000)
    assert found.steps["time"].tolist() == times.tolist()
    assert found._asleep_by_hour[1].tolist() == [hour < 6 or hour >= 22 for hour in range(24)]
    row = found.rules.iloc[1]
    assert row["start":"watches"].tolist() == ["22:00", "06:00", 0.3, 0.4, 0.6, 15, "low"]
    assert row["peak_watched_load":"overload"].tolist() == [0.4, 177.4, 9, 1, 0]


def test_growth_ignored_cells_and_sleep_that_was_there_before():
    times = pd.date_range("2026-03-02", periods=24, freq="h")
    cells, counters, relations = pair(times, asleep=[0, 0.5] * 6 + [0, 0] * 18)
    cells.loc[2] = "indoor", "ignore"
    counters = pd.concat([counters, counters[::2].assign(cell="indoor")])
    network, rule = network_of(cells, counters, relations), one_rule(["high"], (0.3, 0.7, 0.9))
    with pytest.warns(dc.DataWarning) as warned:
        found = live.backtest(network, rule, traffic_growth=1)
    assert found.cells["hours_available"].tolist() == [24, 18, 0]
    assert found.kwh_saved == pytest.approx(17.75 * (109 - 55) / 1000)
    assert found.overload == pytest.approx(17.75 * 0.8 / (24 * 0.6 + 18 * 0.2))
    assert found.broken_limits == (f"the overload is {found.overload:.3%}, above 0.200%",)
    assert found.rules["note"][1].endswith("it already sleeps; it could be removed")
    for words in ("hide peaks", "already sleep: 1, namely 'high'", "over 90% of the time: 1"):
        assert any(words in str(each.message) for each in warned)


def test_the_days_held_out_do_not_move_the_rules_and_a_broken_limit_is_told():
    cells, counters, relations = random_tables(1, days=6)
    best = live.tune(network_of(cells, counters, relations), ("22:00", "08:00"))
    assert (best.days, best.steps["time"][0]) == (2, pd.Timestamp("2026-03-10 19:00"))
    assert best.kwh_saved > 0
    assert not best._asleep_by_hour[:, 8:22].any()
    later = counters["time"] >= best.steps["time"][0]
    counters.loc[later, "volume"] *= np.resize(np.where(cells["role"] == "capacity", 30, 1), 816)
    with pytest.warns(dc.DataWarning) as warned:
        other = live.tune(network_of(cells, counters, relations), ("22:00", "08:00"))
    assert_frame_equal(*(each.rules.loc[:, :"watches"] for each in (best, other)))
    told = [str(each.message) for each in warned]
    assert f"on the days held out, {other.broken_limits[0]}" in told
    assert [each[:17] for each in told if "weekend" in each] == ["the days held out"]


def test_threads_and_pickling_change_no_bit(week):
    one = live.tune(week, threads=1)
    for other in (live.tune(week, threads=3), pickle.loads(pickle.dumps(one))):
        assert repr(other) == repr(one)
        assert_frame_equal(other.cells, one.cells, check_exact=True)
        assert_frame_equal(other.rules, one.rules, check_exact=True)
    single = search(one._problem, (None, None), single_rule=True)
    assert len(single.rules[LOADS].dropna().drop_duplicates()) == 1
    assert single.kwh_before == one.kwh_before


def test_pickles_name_no_private_module_and_a_backtest_leaves_the_counters_behind(week):
    test, fitted = live.backtest(week, one_rule(["NA"])), live.Network(*tables(sites=2, days=2)[1:])
    everything = fitted, live.fit_hardware(fitted), test, live.tune(week)
    assert not re.search(rb"densecell[.\w]*\._|pathlib", pickle.dumps(everything))
    assert week._counters["values"]["load"].tobytes() not in pickle.dumps(test)


def test_the_network_files_limits_reach_the_overlaps():
    network = live.Network(*tables(sites=2, days=1)[1:3])
    rule = one_rule(network.cells["cell"][:1]).assign(**dict.fromkeys(LOADS))
    assert live.backtest(network, rule).cells["may_sleep"].any()
    network._limits = {"min_rsrp_dbm": -40.0}
    assert not live.backtest(network, rule).cells["may_sleep"].any()


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_stops_the_search(week):
    network, shares = network_of(*random_tables(2, days=14, minutes=5, cells=100)), []

    def interrupt(share):
        shares.append(share)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        live.tune(network, threads=1, progress=interrupt)
    assert shares[0] < 0.9
    assert live.tune(week).kwh_saved > 0


def test_the_list_is_read_back_with_its_ids_as_text(week, tmp_path):
    found = live.backtest(week, one_rule(week.cells.query("role == 'capacity'")["cell"]))
    found.save_rules(tmp_path / "list.csv")
    assert "\n'=A1," in (tmp_path / "list.csv").read_text("utf-8")
    for rules in (found.rules, found.rules[::-1], tmp_path / "list.csv"):
        assert_frame_equal(live.backtest(week, rules, watch_share=1).rules, found.rules)


def test_a_list_of_version_1_is_read_as_written_and_as_a_spreadsheet_saves_it(week, tmp_path):
    text = LIST_V1.read_text("utf-8-sig")
    saved = text.replace(",", ";").replace(".", ",").replace("007;", "7;").replace("'=", "=")
    saved = saved.replace("1e5;", "1,00E+05;").replace("22:00;06:00", "10:00:00 PM;6:00")
    (tmp_path / "saved.csv").write_text(f"Sleep rules\n{saved.replace('0,3;', '30%;')}", "utf-16")
    for file in (LIST_V1, tmp_path / "saved.csv"):
        rules = live.backtest(week, file).rules.dropna()
        assert rules["cell"].tolist() == ["1e5", "=A1", "NA", "a|b"]
        assert rules["watches"].tolist() == ["007", "NA|007", "=A1|#1", '#1|"a|b"|1e5']
        assert rules.loc[:, "start":"wake_above"].drop_duplicates().to_numpy().tolist() == [
            ["22:00", "06:00", 0.3, 0.4, 0.6]
        ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cell": "nowhere"}, "no cell 'nowhere'"),
        ({"cell": "#1"}, "cell '#1': it has a rule, but may not sleep: its role"),
        ({"sleep_below": 30}, "cell '=A1': sleep_below must be"),
        ({"wake_above": 0.4}, "cell '=A1': wake_above must be above cover_below"),
        ({"cover_below": "nan"}, "cell '=A1': cover_below must be"),
        ({"cover_below": None}, "cover_below must be a number"),
        ({"end": "24:30"}, "end must be a time of day"),
        ({"watches": "007|8"}, "no cell '8'"),
        ({"list_version": 2}, "newer densecell"),
    ],
)
def test_a_bad_rule_is_refused(week, change, words):
    with pytest.raises(dc.InputError, match=words):
        live.backtest(week, one_rule(["=A1"]).assign(**change))


def test_bad_arguments_are_refused(week):
    rule, short = one_rule(["NA"]), network_of(*random_tables(0, days=3))
    for words, call in {
        "'NA' is there twice": lambda: live.backtest(week, pd.concat([rule, rule])),
        "unknown column 'start'": lambda: live.backtest(week, rule.drop(columns="start")),
        "no rows": lambda: live.backtest(week, rule[:0]),
        "max_load": lambda: live.backtest(week, rule, 60),
        "watch_share": lambda: live.backtest(week, rule, watch_share=np.nan),
        "traffic_growth": lambda: live.backtest(week, rule, traffic_growth=10),
        "max_overload must be from 0 to 1": lambda: live.backtest(week, rule, max_overload=-1),
        "max_overload": lambda: live.tune(week, max_overload=2),
        "two times": lambda: live.tune(week, "22:00-06:00"),
        "window's start": lambda: live.tune(week, (22, 6)),
        "four days": lambda: live.tune(short),
        "no counters": lambda: live.tune(live.Network(week.cells)),
        "a Network": lambda: live.tune("network.toml"),
    }.items():
        with pytest.raises(dc.InputError, match=words):
            call()
    with pytest.warns(dc.DataWarning, match="duration_min|hide peaks|90%") as warned:
        live.backtest(week, rule.assign(duration_min=5))
    assert "steps of 15 min" in str(warned[0].message)


def test_the_commands(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = "cells", "counters", "relations"
    for name, table in zip(names, random_tables(1, days=6), strict=True):
        table.to_csv(f"{name}.csv", index=False, quoting=1)
    tables = "".join(f'[{name}]\nfiles = ["{name}.csv"]\n' for name in names)
    limits = '[limits]\nmax_load = 0.7\nwindow = ["22:00", "08:00"]\n'
    (tmp_path / "n.toml").write_text(f"version = 1\n{tables}{limits}")
    best = live.tune(live.Network.load("n.toml"), ("22:00", "08:00"), 0.7)

    printed = cli("live", "tune", "n.toml", "--out", "list.csv", "--price-per-kwh", "2").out
    assert f"{best.kwh_saved:.1f} of {best.kwh_before:.1f} kWh" in printed
    assert f" {best.overload_if_shares_wrong:.3%}\n" in printed.partition("are wrong")[2]
    assert printed.split()[-2:] == ["Money", f"{best.kwh_saved * 365:,.0f}"]
    backtest = "live", "backtest", "n.toml", "list.csv"
    assert "kept" in cli(*backtest).out
    one_rule(["=A1", "NA"], (1, 0.99, 1)).to_csv("list.csv")
    assert "kept" in cli(*backtest, "--growth", "-0.9").out
    files = "--out", "grown.csv", "--report", "grown.html"
    assert "above 0.200%" in cli(*backtest, "--growth", "1", *files, status=1).out
    assert all((tmp_path / name).exists() for name in files[1::2])
    for flag, value, words in (
        ("--out", "list.csv", "overwrite"),
        ("--out", "cells.csv", "overwrite"),
        ("--report", "page.txt", ".html"),
        ("--co2-kg-per-kwh", "-1", "from 0"),
    ):
        assert words in cli(*backtest, flag, value, status=2).err


@pytest.mark.parametrize(("column", "given"), [("volume", 1), ("asleep", 0)])
def test_a_blank_counter_is_a_gap_that_is_named(column, given):
    times = pd.date_range("2026-03-02", periods=24, freq="15min")
    network = network_of(*pair(times, **{column: [np.nan, given] * 24}))
    with pytest.warns(dc.DataWarning, match="no usable counters: 1, namely 'low'"):
        assert live.backtest(network, one_rule(["high"])).kwh_saved == 0


def test_a_network_in_which_no_cell_may_sleep():
    cells, counters, relations = random_tables(0, days=4, cells=3)
    with pytest.warns(dc.DataWarning) as warned:
        best = live.tune(network_of(cells.assign(role="capacity"), counters, relations))
    assert "no cell may sleep" in str(warned[0].message)
    assert (best.kwh_saved, best.wakes_per_day, best.rules["start"].count()) == (0, 0, 0)
