import dataclasses
import pickle

import numpy as np
import pandas
import pyproj
import pytest

import densecell as dc
from helpers import EXAMPLE_SITES, SHARED_SITES, ignore_data_warnings, needs_real_sites

SITES = dc.Sites([[1, 1], [3, 1]], region=(0, 0, 4, 2), names=["Mill", "Quay"])


@pytest.fixture
def read(tmp_path):
    def run(text, sites=SITES, **options):
        (tmp_path / "demand.csv").write_text(text.replace("|", "\n"))
        return dc.read_demand(tmp_path / "demand.csv", sites, active_users=80, **options)

    return run


def users(demand):
    return demand.active_users * demand.spread / demand.spread.sum() * demand.profile


def middle(demand):
    return np.average(demand.spread[:, :2], weights=demand.spread[:, 2], axis=0)


def test_a_demand_keeps_its_own_copy_and_pickles():
    weights = np.array([1.0, 2])
    demand = dc.Demand(active_users=5, spread=weights, profile=[[1, 1]])
    weights[0] = 9
    assert demand.spread[0] == 1
    assert pickle.loads(pickle.dumps(demand)) == demand


@pytest.mark.parametrize(
    "fields",
    [
        {"spread": "sea"},
        {"spread": 3},
        {"spread": [[1, 2]]},
        {"profile": []},
        {"profile": 1},
        {"profile": [[1, 1, 1]], "spread": [1, 2]},
        {"grid_km": 1},
        {"clock": ["19:00"]},
        {"clock": "ab", "profile": [1, 1]},
        {"clock": [19, 20], "profile": [1, 1]},
        {"clock": ["19:00", "20\n00"], "profile": [1, 1]},
    ],
)
def test_wrong_shapes_are_refused(fields):
    with pytest.raises(dc.InputError, match=next(iter(fields))):
        dc.Demand(active_users=5, **fields)


@pytest.mark.parametrize(
    "text",
    [
        "hour,Quay,Mill|9,20,60|8,30,10",
        ",Mill,Quay|2023-01-01T08:00+01:00,10,30|2023-01-01T08:00Z,60,20",
        "site,8,9|mill,10,60|QUAY,30,20",
        "Site;11 PM;24:00|Mill;4,5;50|Mill;5,5;10|Quay;30;20",
        "Time,BS,load|1/2/23 0:00,Mill,60|1/2/23 0:00,Quay,20|1/1/23 23:00,Mill,10|"
        "1/1/23 23:00,Quay,30",
        "date,hour,site,GB|31/1/2023,23,Mill,1|31/1/2023,23,Mill,0|31/1/2023,23,Quay,3|"
        "1/2/2023,0,Mill,5|1/2/2023,0,Mill,1|1/2/2023,0,Quay,2",
        "site,date,22,23|Mill,2023-01-31,10,60|Quay,2023-01-31,30,20",
        "hour,site,busy hour users|8,Mill,1|8,Quay,3|9,Mill,6|9,Quay,2",
        "time,Mill,Quay|8:00,5,30|8:30,15,30|9:00,60,20",
    ],
)
def test_every_shape_of_traffic_gives_the_same_users(read, text):
    np.testing.assert_allclose(users(read(text)), [[10, 30], [60, 20]])


@pytest.mark.parametrize(
    ("heading", "late", "early"),
    [
        ("time", "31 Jan 2024 23:00", "1 Feb 2024 00:00"),
        ("time", "31-JAN-24 11 PM", "01-FEB-24 12 AM"),
        ("time", "Wed, January 31, 2024 23:00", "Thu, February 1, 2024 0:00"),
        ("time", "45322.9583", "45323"),
        ("time", "20240131T2300", "20240201T0000"),
        ("hour", "9.000000000000000000e+00", "1.000000000000000000e+01"),
        ("date;hour", "2024-01-31 00:00:00;23", "2024-02-01 00:00:00;0"),
        ("day;hour", "45322;23.0", "45323;0.0"),
    ],
)
def test_times_as_spreadsheets_and_programs_write_them(read, heading, late, early):
    wide = f"{heading};Mill;Quay|{early};60;20|{late};10;30"
    long = f"{heading};site;load|{early};Mill;60|{early};Quay;20|{late};Mill;10|{late};Quay;30"
    for text in (wide, long):
        np.testing.assert_allclose(users(read(text)), [[10, 30], [60, 20]])


def test_a_row_for_each_site_and_day_with_a_column_for_each_hour(read):
    loads = np.arange(1, 97).reshape(2, 2, 24)  # days, sites, hours
    rows = [
        ",".join(map(str, [name, f"2024-03-0{day + 1}", *loads[day, site]]))
        for day in (1, 0)
        for site, name in enumerate(SITES.names)
    ]
    demand = read("|".join(["Standort,Datum," + ",".join(map(str, range(24))), *rows]))
    expected = loads.transpose(0, 2, 1).reshape(48, 2)
    np.testing.assert_allclose(users(demand), 80 * expected / (72 + 96))


def test_a_clock_becomes_a_tuple_and_counts_for_equality():
    demand = dc.Demand(active_users=5, profile=[1, 1], clock=np.array(["19:00", "20:00"]))
    assert demand.clock == ("19:00", "20:00")
    assert demand != dataclasses.replace(demand, clock=None)
    assert hash(demand) == hash(pickle.loads(pickle.dumps(demand)))


def test_a_changed_demand_still_knows_its_file(read, tmp_path):
    demand = dataclasses.replace(read("site,users|Mill,1|Quay,3"), active_users=3)
    assert demand._files_read == (str(tmp_path / "demand.csv"),)
    assert demand == dc.Demand(active_users=3, spread=[1, 3])


def test_sites_named_by_numbers(read):
    sites = dc.Sites(SITES.positions_km, SITES.region_km)
    for text in ("hour,1,0|0,3,1|1,2,6", "site,0,1|0,1,6|1,3,2"):
        np.testing.assert_allclose(users(read(text, sites)), [[10, 30], [60, 20]])


@pytest.mark.parametrize("heading", ["users", "Busy hour traffic"])
def test_traffic_without_times_is_weights(read, heading):
    assert read(f"site,{heading}|Quay,3|Mill,1") == dc.Demand(active_users=80, spread=[1, 3])


@pytest.mark.parametrize(
    ("text", "note", "expected"),
    [
        ("hour,Mill,Quay|0,0,0|1,,10|2,40,40", "1 of the 6", [[0, 0], [20, 10], [40, 40]]),
        ("hour,Mill,Quay,Pier|0,1,3,9|1,1,3,9", "no site.*Pier", [[20, 60], [20, 60]]),
        (
            "hour,site,load|0,Mill,1|0,Quay,2|1,Mill,1|1,Mill,1|1,Quay,2",
            "added up for 1 of the sites",
            [[20, 40], [40, 40]],
        ),
        ("hour,Mill|0,1|1,2", "no values.*Quay", [[20, 20], [40, 40]]),
        ("hour,Mill,Quay|0,1,3|5,1,3", "left out, after '0'", [[20, 60], [20, 60]]),
    ],
)
def test_what_is_missing_is_reported(read, text, note, expected):
    with pytest.warns(dc.DataWarning, match=note):
        np.testing.assert_allclose(users(read(text)), expected)


def test_times_under_an_unknown_heading_are_not_added_up_in_silence(read):
    text = "t,site,load|8,Mill,10|8,Quay,30|9,Mill,60|9,Quay,20"
    with pytest.warns(dc.DataWarning, match="give time_column"):
        read(text)
    np.testing.assert_allclose(users(read(text, time_column="t")), [[10, 30], [60, 20]])


def test_other_columns_beside_the_hours_are_left_alone(read):
    demand = read("site,5G cells,8:00,9:00,Total|Mill,3,10,60,70|Quay,2,30,20,50")
    np.testing.assert_allclose(users(demand), [[10, 30], [60, 20]])


def test_a_rare_cell_counts_only_where_it_has_values(read):
    rows = [f"{hour},{name},a,1" for hour in range(3) for name in SITES.names]
    with pytest.warns(dc.DataWarning, match="1 of the cells"):
        demand = read("|".join(["hour,site,cell,load", *rows, "1,Mill,b,2"]))
    np.testing.assert_allclose(users(demand), [[20, 20], [60, 20], [20, 20]])


def test_a_cells_gap_is_filled_from_other_days(read):
    rows = [f"{h},{s},{c},{h % 24 % 5 + 1}" for h in range(48) for s in SITES.names for c in "ab"]
    whole = read("|".join(["hour,site,cell,load", *rows]))
    with pytest.warns(dc.DataWarning, match="1 of the 192"):
        assert read("|".join(["hour,site,cell,load", *rows[:16], *rows[17:]])) == whole


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("hour,site,load|0,B_0,1|1,B_0,1", {}, "no name.*B_0.*Mill"),
        ("hour,site,up,down|0,Mill,1,2", {}, "Give value_column"),
        ("time,Mill|1/5/2023,1|3/2/2023,1", {}, "day or the month"),
        ("time,site,load|noon,Mill,1|dusk,Mill,2", {}, "'time', seems to hold times"),
        ("day,hour,site,load|Mon,1,Mill,1|Tue,1,Mill,2", {}, "'day', seems to hold times"),
        ("ts,site,load|8:00,Mill,1|9:00,Mill,2", {}, "'ts', seems to hold times.*time_column"),
        ("time,Mill,Quay|noon,1,2|dusk,2,1", {}, "holds no times: 'noon'"),
        ("site,10:00,11:00,noon|Mill,1,2,3", {}, "column 4, 'noon', seems to be an hour"),
        ("site,8 o'clock,9:00,10:00|Mill,1,2,3", {}, "column 2, .* seems to be an hour"),
        ("hour,site,load", {}, "no rows"),
        ("hour,Mill|0,0|1,0", {}, "no site has any traffic"),
        ("hour,Mill|0,1|1,1", {"crs": 4326}, "crs must be left out"),
        ("lon,lat,pop|8,47,1", {}, "no place on Earth"),
        ("x_km,y_km,pop|8,47,1", {}, "no demand lies in"),
        ("x_km,y_km,pop|1,1,0", {}, "no demand lies in"),
    ],
)
def test_errors_name_the_cause(read, text, options, message):
    with pytest.raises(dc.InputError, match=message):
        read(text, **options)


def test_points_in_any_system_land_on_the_sites_plane(read):
    sites = dc.read_sites(EXAMPLE_SITES, where={"Operator": "Alpha"}, region=(-31, 44, -29, 46))
    for crs in (4326, 32626):
        to = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
        rows = [f"{x!r},{y!r},2" for x, y in to.itransform(sites.source.coordinates.tolist())]
        demand = read("|".join(["x,y,people", *rows]), sites, crs=crs)
        np.testing.assert_allclose(demand.spread[:, :2], sites.positions_km, atol=1e-7)
        assert demand.grid_km is None


def test_corners_and_centres_give_one_grid(read):
    def grid(header, shift, **options):
        rows = [f"{x + shift},{y + shift},{1 + x}" for x in range(4) for y in range(2)]
        return read("|".join([header, *rows]), **options)

    centres = grid("x,y,pop", 0.5)
    np.testing.assert_allclose(middle(centres), [2.5, 1])
    assert len(centres.spread) * centres.grid_km**2 == pytest.approx(8)
    assert grid("x_llc,y_llc,pop", 0) == grid("x,y,pop", 0, anchor="corner") == centres
    with pytest.warns(dc.DataWarning, match="south-west corner"):
        assert grid("x,y,pop", 0) == centres
    with pytest.warns(dc.DataWarning, match="40% of the demand lies outside"):
        grid("x,y,pop", 0.5, sites=dc.Sites([[1, 1]], region=(0, 0, 3, 2)))


@needs_real_sites
@ignore_data_warnings
def test_the_swiss_population():
    sites = dc.read_sites(SHARED_SITES / "ch_bakom_5g_lv95.json", crs=2056)
    demand = dc.read_demand(SHARED_SITES / "ch_population_1km.csv.gz", sites, active_users=1e4)
    people = demand.spread[:, 2].sum() * 6 * demand.grid_km**2  # per km², and cut 2 by 3
    assert people == pytest.approx(8.79e6, rel=0.02)


@needs_real_sites
@ignore_data_warnings
def test_the_itu_loads():
    city = dc.read_sites(SHARED_SITES / "au_melbourne_optus.csv")
    sites = dc.Sites(city.positions_km, city.region_km, names=[f"B_{n}" for n in range(125)])
    found = users(dc.read_demand(SHARED_SITES / "itu_cell_load.csv.gz", sites, active_users=900))
    assert found.shape == (167, 125)
    assert found.sum(axis=1).max() == pytest.approx(900)
    rows = pandas.read_csv(SHARED_SITES / "itu_cell_load.csv.gz")
    cells = rows[rows.Time == "1/2/2023 5:00"].groupby("BS").load
    whole = (cells.size() == rows.groupby("BS").CellName.nunique())[list(sites.names)].to_numpy()
    ratios = (found[28] / cells.sum()[list(sites.names)].to_numpy())[whole]
    assert len(ratios) > 100
    np.testing.assert_allclose(ratios, ratios[0])
