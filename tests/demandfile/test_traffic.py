"""Traffic as networks export it: cells, gaps, clocks, and values that are no amounts."""

import contextlib
import dataclasses
import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import densecell as dc
from helpers import ROOT, ignore_data_warnings

FAULTS = ROOT / "tests/data/faults"
TWO = dc.Sites([[1, 1], [3, 1]], region=(0, 0, 4, 2), names=["Mill", "Quay"])


def users(demand):
    return demand.active_users * demand.spread / demand.spread.sum() * demand.profile


def warns(note):
    return pytest.warns(dc.DataWarning, match=note) if note else contextlib.nullcontext()


def fault(name, **options):
    sites = dc.read_sites(FAULTS / "sites.csv")
    return dc.read_demand(FAULTS / name, sites, active_users=100, **options)


@pytest.fixture
def read(tmp_path):
    def run(text, sites=TWO, **options):
        (tmp_path / "demand.csv").write_text(text.replace("|", "\n"))
        return dc.read_demand(tmp_path / "demand.csv", sites, active_users=80, **options)

    return run


@pytest.mark.parametrize(
    ("name", "note", "expected", "first"),
    [
        ("drifted_times.xlsx", None, np.arange(10, 34) / 0.33, "2024-05-14 00:00"),
        ("half_hour_zone.csv", None, [100 / 3, 200 / 3, 100], "2024-05-14 08:00"),
        ("clock_change.csv", "clocks go back", [100] * 5, "2024-10-27 00:00"),
        ("starts_at_19.csv", None, [100, 20, 90], "2024-05-14 19:00"),
        ("percent_comma.csv", None, [25, 51.25, 75, 100], "2024-05-14 00:00"),
        ("period_column.csv", None, [100 / 3, 200 / 3, 100], "2024-05-14 00:00"),
        ("compact_times.csv", None, [25, 50, 75, 100], "2024-05-14 00:00"),
        (
            "zero_rows_left_out.csv",
            "no traffic in those 14",
            [75] * 8 + [100] * 10 + [75] * 6,
            None,
        ),
    ],
)
def test_users_by_hour(name, note, expected, first):
    with warns(note):
        demand = fault(name)
    assert_allclose(users(demand).sum(axis=1), expected)
    assert demand.clock[0] == (first or "2024-05-14 00:00")


@pytest.mark.parametrize("name", ["carrier_off_at_night.csv", "carrier_off_lncel.csv"])
def test_a_carrier_that_is_blank_every_night_is_off(name):
    rows = pd.read_csv(FAULTS / name)
    expected = rows.groupby("time").traffic.sum()
    with warns("no traffic in those"):
        found = users(fault(name)).sum(axis=1)
    assert_allclose(found, 100 * expected / expected.max())
    assert found[0] == pytest.approx(20)


@ignore_data_warnings
def test_every_merged_rows_name_leads_to_its_site():
    sites = dc.read_sites(FAULTS / "cell_table.csv")
    demand = dc.read_demand(FAULTS / "cell_traffic.csv", sites, active_users=100)
    assert_allclose(users(demand), [[50, 25, 15, 10]] * 2)


@ignore_data_warnings
@pytest.mark.parametrize("seed", range(3))
def test_lost_values_are_filled_and_sleeping_hours_are_not(seed):
    rng = np.random.default_rng(seed)
    day = rng.integers(1, 99, (24, 2, 3)).astype(float)  # hours, sites, cells
    day[1:5, 0, 2] = 0
    week = np.tile(day, (5, 1, 1))
    week[26, 0, 2] = 7  # woken on one night
    hour, site, cell = np.indices(week.shape).reshape(3, -1)
    rows = pd.DataFrame(
        {"hour": hour, "site": np.take(TWO.names, site), "cell": cell, "load": week.ravel()}
    )
    lost = (hour >= 72) & (hour < 96) & (cell < 2) & (rng.random(len(rows)) < 0.3)
    rows = rows[~lost & (rows.load > 0)].sample(frac=1, random_state=seed)
    expected = week.sum(axis=2)
    demand = dc.read_demand(rows, TWO, active_users=expected.sum(axis=1).max())
    assert_allclose(users(demand), expected)
    assert demand.clock is None


@pytest.mark.parametrize(
    ("times", "clock"),
    [
        (["19", "20"], ("19:00", "20:00")),
        (["7 PM", "20:00"], ("19:00", "20:00")),
        (["100", "101"], None),
        (["03/05/2024 19:00", "03/05/2024 20:00"], ("19:00", "20:00")),
        (["03/05/2024 23:00", "04/05/2024 00:00"], ("2024-05-03 23:00", "2024-05-04 00:00")),
        (["202405141900", "20240514200000"], ("2024-05-14 19:00", "2024-05-14 20:00")),
        (["1715713200", "2024-05-14T20:00Z"], ("2024-05-14 19:00 UTC", "2024-05-14 20:00 UTC")),
        (["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00"], ("2024-10-27 02:00",) * 2),
        (
            ["2024-05-14T19:50+05:45", "2024-05-14T20:10+05:45"],
            ("2024-05-14 19:00", "2024-05-14 20:00"),
        ),
    ],
)
def test_the_clock_is_the_files_own(read, times, clock):
    demand = read(f"time,Mill,Quay|{times[1]},60,20|{times[0]},10,30")
    assert demand.clock == clock
    assert_allclose(users(demand), [[10, 30], [60, 20]])


def test_a_files_clock_gives_way_to_a_profile_of_other_hours():
    demand = fault("starts_at_19.csv")
    assert dataclasses.replace(demand, active_users=1).clock == demand.clock
    assert dataclasses.replace(demand, profile=demand.profile[:2]).clock is None
    with pytest.raises(dc.InputError, match="each of the 3 hours"):
        dataclasses.replace(demand, clock=["19:00"])


def test_a_year_of_hours_added_up_in_a_spreadsheet():
    days = np.cumsum([45292, *[1 / 24] * 8759])
    times = [datetime.datetime(1899, 12, 30) + datetime.timedelta(each) for each in days]
    loads = 1 + np.arange(8760) % 7
    demand = dc.read_demand(
        pd.DataFrame({"time": times, "Mill": loads, "Quay": 0}), TWO, active_users=7
    )
    assert_allclose(users(demand)[:, 0], loads)


@pytest.mark.parametrize(
    "text",
    [
        "date,site,load|2024-05-14,Mill,1|2024-05-15,Mill,3|2024-05-14,Quay,6",
        "site,2024-05-14,2024-05-15|Mill,1,3|Quay,6,6",
        "day,Mill,Quay|1,1,6|2,3,6",
        "date,Mill,Quay|20240514,1,6|20240515,3,6",
    ],
)
@ignore_data_warnings
def test_days_are_weights(read, text):
    assert read(text) == dc.Demand(active_users=80, spread=[2, 6])


def test_daily_totals_come_with_a_note():
    with warns("days, not hours"):
        assert fault("daily_totals.csv") == dc.Demand(active_users=100, spread=[950] * 4)


def test_the_days_that_time_column_leaves_out_are_averaged(read):
    text = "day,hour,site,load|Mon,8,Mill,5|Tue,8,Mill,15|Mon,8,Quay,30|Mon,9,Mill,60|Mon,9,Quay,20"
    assert_allclose(users(read(text, time_column="hour")), [[10, 30], [60, 20]])


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-05-14 08:00", periods=2, freq="h", tz="Asia/Kolkata"),
        pd.period_range("2024-05-14 08:00", periods=2, freq="h"),
        pd.Index(["8:00", "9:00"]),
        pd.Index([8, 9], name="hour"),
    ],
)
def test_a_data_frames_index_is_read(index):
    wide = pd.DataFrame({"Mill": [10, 60], "Quay": [30, 20]}, index=index)
    long = wide.stack().rename_axis(["time", "site"]).to_frame("load")
    for frame in (wide, wide.T, long):
        demand = dc.read_demand(frame, TWO, active_users=80)
        assert_allclose(users(demand), [[10, 30], [60, 20]])
        assert demand.clock[0].endswith("08:00")


@pytest.mark.parametrize(
    "names", [("#Mill", "=1+1"), ("007", "7"), ("NA", "1e5"), ("Day Hill", "%a"), ("ab", "AB")]
)
def test_a_name_stays_text(read, names):
    sites, (a, b) = dc.Sites(TWO.positions_km, TWO.region_km, names=names), names
    for text in (
        f"site,hour,load|{a},8,10|{b},8,30|{a},9,60|{b},9,20",
        f"site,8:00,9:00|{a},10,60|{b},30,20",
        f"hour,{a},{b}|8,10,30|9,60,20",
        f"{a},{b},hour|10,30,8|60,20,9",
        f"hour,'{a},'{b}|8,10,30|9,60,20",
    )[: 4 if a == "ab" else 5]:
        assert_allclose(users(read(text, sites)), [[10, 30], [60, 20]], err_msg=text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Mill,Quay|1,30|2,20", "Add a column called time"),
        ("Pier,Mill,Quay|5,10,30|9,60,20", "Add a column called time"),
        ("hour,site,kpi,value|8,Mill,users,1|8,Mill,drops,9", "several quantities.*where"),
        ("site,KPI name,8,9|Mill,users,1,2|Mill,drops,9,9", "several quantities"),
    ],
)
def test_what_would_be_misread_is_refused(read, text, message):
    with pytest.raises(dc.InputError, match=message):
        read(text)


def test_a_site_named_by_a_number_is_not_the_time(read):
    with pytest.raises(dc.InputError, match="Add a column called time"):
        read("0,1|3,30|4,20", dc.Sites(TWO.positions_km, TWO.region_km))


@ignore_data_warnings
def test_even_steps_under_any_heading_are_hours(read):
    assert read("t,Mill,Quay|0,1,2|3,2,1|6,1,1").clock == ("00:00", "03:00", "06:00")


def test_one_curve_for_the_whole_network_is_refused_with_a_way_out():
    with pytest.raises(dc.InputError, match="--profile"):
        fault("one_profile.csv")


@pytest.mark.parametrize(
    ("name", "note"),
    [("running_total.csv", "running totals"), ("prb_two_bandwidths.csv", "'bandwidth_mhz'")],
)
def test_values_that_are_no_amounts_are_warned_of(name, note):
    with warns(note):
        fault(name)


def test_a_running_total_under_any_heading(read):
    totals = np.random.default_rng(0).integers(1, 99, (24, 2)).cumsum(axis=0)
    with warns("running totals"):
        read("|".join(["hour,Mill,Quay", *(f"{h},{a},{b}" for h, (a, b) in enumerate(totals))]))


def test_rows_of_different_kinds_are_not_added_up_in_silence(read):
    rows = [f"{h},{s},{k},1" for h in (8, 9) for s in TWO.names for k in ("GB", "drops")]
    with warns("differ in 'what'"):
        read("|".join(["hour,site,what,value", *rows]))


@ignore_data_warnings
def test_a_counters_mark_for_no_data_is_a_gap(read):
    demand = read("hour,Mill,Quay|0,0,0|1,4294967295,10|2,40,40")
    assert_allclose(users(demand), [[0, 0], [20, 10], [40, 40]])
