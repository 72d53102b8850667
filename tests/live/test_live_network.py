"""Reading an operator's four tables."""

import contextlib
import datetime
import gzip
import pickle
import shutil
import tomllib

import numpy as np
import pandas as pd
import pyproj
import pytest
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import densecell as dc
from densecell import live
from densecell.live import _cells, _export, _series
from helpers import ROOT, ignore_data_warnings, run_python

V1 = ROOT / "tests" / "data" / "live_v1"
IDS = ["007", "1e5", "#1", "=A1", "NA", "9007199254740993", "室分 é"]
CELLS = pd.DataFrame({"cell": ["a", "b"]})
NAN = np.nan


def counters(times=None, ids=("a", "b")):
    """Rows, and the grid of loads that they hold."""
    times = pd.date_range("2026-03-02 19:00", periods=30, freq="h") if times is None else times
    loads = np.random.default_rng(0).integers(0, 65, (len(times), len(ids))) / 64
    rows = pd.MultiIndex.from_product([times, ids], names=["time", "cell"]).to_frame(index=False)
    return rows.assign(load=loads.ravel()), loads


@pytest.fixture
def load(tmp_path):
    """Reads counters through a network file with these keys."""

    def run(rows, timezone=None, **keys):
        CELLS.to_csv(tmp_path / "cells.csv", index=False)
        rows.to_csv(tmp_path / "counters.csv", index=False)
        table = {"files": "counters.csv", "time": "time", "cell": "cell", "load": "load"} | keys
        document = {"version": 1, "cells": {"files": "cells.csv"}, "counters": table}
        zone = {"timezone": timezone} if timezone else {}
        (tmp_path / "network.toml").write_text(tomlkit.dumps(zone | document))
        return live.Network.load(tmp_path / "network.toml")._counters

    return run


def test_a_network_file_of_version_1_opens():
    network = pickle.loads(pickle.dumps(live.Network.load(V1 / "network.toml")))
    cells, series = network.cells, network._counters
    assert cells["cell"].tolist() == series["ids"].tolist() == ["007/L08A", "007/L18A", "008/L18B"]
    assert cells["role"].tolist() == ["coverage", "capacity", "ignore"]
    assert cells["meter"].tolist() == ["007", "007", "008"]
    assert_allclose(
        cells[["x_km", "y_km", "tilt_deg", "frequency_mhz", "bandwidth_mhz"]],
        [
            [0.1005, 0.2, 4, 806, 1.4],
            [0.1005, 0.2, 6.5, 1842.5, 1.4],
            [0.9, -0.3, NAN, 1842.5, 1.4],
        ],
    )
    assert list(map(str, series["times"])) == [f"2026-03-02 23:{m}:00+05:30" for m in (30, 45)]
    assert_allclose(series["values"]["load"], [[0.2, 0.5, 0.01], [0.4, NAN, NAN]])
    assert_allclose(series["values"]["volume"], [[7, 9, 1], [8, NAN, NAN]])
    assert_allclose(series["values"]["asleep"], [[0, 0, 0], [0, 0.75, NAN]])
    assert str(network._meters["times"][0]) == "2026-03-02 23:30:00+05:30"
    assert_allclose(network._meters["values"]["power_w"], [[1000], [800]])
    assert network.relations.to_numpy().tolist() == [["007/L18A", "007/L08A", 120]]
    assert set(network._files) == set(map(str, V1.resolve().iterdir()))
    assert network._limits == {
        "max_load": 0.7,
        "max_overload": 0.001,
        "watch_share": 0.2,
        "window": ("22:00", "06:00"),
        "min_rsrp_dbm": -105,
        "max_coverage_loss": 0.02,
    }


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "version must be 1, got 2"),
        ("version = 1", "", "version must be 1"),
        ("Asia/Kolkata", "../IST", "timezone must be a name"),
        ("max_load", "maxload", "Did you mean 'max_load'"),
        ('"06:00"', '"6"', "window must be two times"),
        ("tilt_deg", "tilt", r"\[cells\]: unknown key 'tilt'"),
        ('"Tilt"', '"Tlt"', "unknown column 'Tlt'"),
        ("scale = 0.1", "scale = true", "scale must be"),
        ("scale = 0.1", "scale = 10", "tilt_deg must be from -90 to 90, got 400 for cell '007"),
        ("value = 1.4", 'value = 1.4, column = "Tilt"', "either column or value"),
        ('site = "Node"', 'site = { column = "Node", scale = 2 }', "unknown key 'scale'"),
        ("^(L", "^(M", "'L08A' does not match"),
        (r"(L\d+)", r"L\d+", "needs a group"),
        (r"(L\d+)", r"(L\d+", "regular expression"),
        ("L08 = 806, ", "", "'L08' is not a number"),
        (', macro = ""', "", "unknown role 'macro'"),
        ('decimal = ","', "", "'100,5' is not a number"),
        ('unit = "m"', "", "x and y need a system"),
        ('"us"', '"we"', "no rows with the values in keep"),
        ("day_*", "night_*", "night_.*cannot be read"),
        ("%d/%m/%Y", "%m/%d/%Y", "minutes apart"),
        ("%d/%m/%Y", "%Q", "time_format .* cannot be used"),
        ("%d/%m/%Y", "%Y-%m-%d", "is not spelt as"),
        ('stamp = "end"', 'stamp = "middle"', "stamp must be"),
        ('volume = "MB"', 'crs = "EPSG:4326"', "unknown key 'crs'"),
        ('meter = "Node"', 'meter = "Node"\npower_w = "Wh"', "power_w or energy_kwh"),
        ('timezone = "Asia/Kolkata"', "", "only one of counters and meters has a timezone"),
    ],
)
def test_the_network_file_is_strict(tmp_path, old, new, cause):
    file = shutil.copytree(V1, tmp_path / "copy") / "network.toml"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(dc.InputError, match=cause):
        live.Network.load(file)


AWKWARD = ["", "\0", "*", "(", "(.)", "%d%d", "hex", "utf-16", "unix_ms", "Node", "meters.csv"]
TOML_VALUES = st.recursive(
    st.sampled_from(AWKWARD) | st.integers() | st.floats() | st.booleans() | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["column", "value", "pattern", "Node"]), inner)
    ),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def open_as_network_file(tmp_path_factory):
    """Only an `InputError` may come of it."""
    file = shutil.copytree(V1, tmp_path_factory.mktemp("damaged") / "copy") / "network.toml"

    def run(content):
        file.write_bytes(content)
        with contextlib.suppress(dc.InputError):
            live.Network.load(file)

    return run


def entries(table):
    for key, value in table.items():
        yield table, key
        if isinstance(value, dict):
            yield from entries(value)


@ignore_data_warnings
@settings(max_examples=60)
@given(place=st.integers(0, 1000), value=TOML_VALUES)
def test_any_value_in_a_network_file_is_read_or_refused(open_as_network_file, place, value):
    document = tomllib.loads((V1 / "network.toml").read_text())
    every = list(entries(document))
    table, key = every[place % len(every)]
    table[key] = value
    open_as_network_file(tomlkit.dumps(document).encode())


@ignore_data_warnings
@settings(max_examples=30)
@given(at=st.integers(0, 1000), new=st.binary(max_size=2))
def test_a_damaged_network_file_is_read_or_refused(open_as_network_file, at, new):
    content = (V1 / "network.toml").read_bytes()
    open_as_network_file(content[:at] + new + content[at + 1 :])


SAVERS = {
    "csv": lambda rows, path: rows.to_csv(path, index=False),
    "gzip": lambda rows, path: path.write_bytes(gzip.compress(rows.to_csv().encode())),
    "zip": lambda rows, path: rows.to_csv(path, index=False, compression="zip"),
    "utf-16": lambda rows, path: rows.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "title": lambda rows, path: path.write_bytes(
        f"\ufeffReport\n\n{rows.to_csv(index=False, sep=';')}\n;;\n".replace("\n", "\r\n").encode()
    ),
    "parquet": lambda rows, path: rows.to_parquet(path),
    "json": lambda rows, path: rows.to_json(path, orient="records", date_format="iso"),
}


@pytest.mark.parametrize("kind", [*SAVERS, "frame"])
def test_ids_stay_text_and_every_value_finds_its_place(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(_export, "_BATCH_BYTES", 1001)
    monkeypatch.setattr(_export, "_BATCH_ROWS", 37)
    monkeypatch.setattr(_export, "_HEAD_BYTES", 500)
    rows, loads = counters(ids=IDS)
    rows = rows.sample(frac=1, random_state=1).reset_index(drop=True)
    tables = [
        pd.DataFrame({"cell": IDS, "site": IDS}),
        rows,
        rows.rename(columns={"cell": "meter", "load": "energy_kwh"}),
        pd.DataFrame({"cell": IDS, "neighbour": np.roll(IDS, 1), "share": 0.5}),
    ]
    if kind == "zip":  # the site reader's rule: a line that begins with # may be a comment
        tables = [table.assign(first="x").iloc[:, ::-1] for table in tables]
    paths = [tmp_path / str(at) for at in range(4)]
    for table, path in zip(tables, paths, strict=True):
        SAVERS.get(kind, SAVERS["csv"])(table, path)
    network = live.Network(*(tables if kind == "frame" else paths))
    assert network.cells["cell"].tolist() == network.relations["cell"].tolist() == IDS
    grid = network._counters["values"]["load"]
    assert_array_equal(grid, loads)
    assert (grid.dtype, grid.flags.c_contiguous) == (np.float32, True)
    order = network._meters["ids"].get_indexer(IDS)
    assert_array_equal(network._meters["values"]["power_w"][:, order], 1000 * loads)
    assert str(network._counters["times"][0]) == "2026-03-02 19:00:00"


def test_a_workbook_and_frames_of_any_type(tmp_path):
    rows, loads = counters(ids=(7, 8))
    rows.to_excel(tmp_path / "counters.xlsx", index=False)
    cells = pd.DataFrame({"cell": [7.0, 8.0], "site": [1, None], "radio": ["x", 3]})
    mixed = rows.astype({"cell": "category", "load": object}).set_index(["time", "cell"])
    for table in (tmp_path / "counters.xlsx", mixed, rows.convert_dtypes(dtype_backend="pyarrow")):
        network = live.Network(cells, table)
        assert_array_equal(network._counters["values"]["load"], loads)
    assert network.cells.iloc[:, :5].to_numpy().tolist() == [
        ["7", "1", "1", "x", None],
        ["8", None, None, "3", None],
    ]
    pd.testing.assert_frame_equal(live.Network(network.cells).cells, network.cells)


def test_headings_may_be_written_as_words():
    cells = pd.DataFrame({" Cell": ["a"], "Height (m)": [30], "AZIMUTH DEG": [-90]})
    assert live.Network(cells).cells.loc[0, ["height_m", "azimuth_deg"]].tolist() == [30, 270]


def test_channel_numbers_become_frequencies():
    """The values are those of TS 36.101 and TS 38.104."""
    lte = {0: 2110, 1300: 1815, 3050: 2650, 6300: 806, 9410: 778, 38400: 1895, 66886: 2155}
    nr = {152_600: 763, 636_666: 3549.99, 2_079_165: 27999.96}
    cells = pd.concat([pd.DataFrame({"earfcn": list(lte)}), pd.DataFrame({"nrarfcn": list(nr)})])
    found = live.Network(cells.assign(cell=range(10))).cells["frequency_mhz"]
    assert found.tolist() == [*lte.values(), *nr.values()]
    with pytest.raises(dc.InputError, match="earfcn 19300 is in no known downlink band"):
        live.Network(CELLS.assign(earfcn=19300))


def test_the_lowest_carrier_of_a_site_is_coverage_unless_it_is_ignored():
    cells = {
        "cell": list("abcdefg"),
        "site": ["s", "s", "s", "s", "t", "t", None],
        "frequency_mhz": [700, 800, 1800, 2600, 2600, None, 800],
        "role": ["Ignore", None, None, "coverage", "", None, None],
    }
    roles = live.Network(pd.DataFrame(cells)).cells["role"].tolist()
    assert roles == ["ignore", "coverage", "capacity", "coverage", "coverage", None, None]


def test_positions_keep_their_distances_and_bearings():
    import geopandas

    lon, lat = [-0.2, -0.1, 0], [50.8, 50.9, 0]
    cells = pd.DataFrame({"cell": list("abc"), "lon": lon, "lat": lat})
    points = geopandas.points_from_xy(lon, lat, crs=4326).to_crs(3857)
    bearing, _, metres = pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])
    for table in (cells, geopandas.GeoDataFrame(cells[["cell"]], geometry=points)):
        found = live.Network(table).cells
        east, north = found[["x_km", "y_km"]].diff().iloc[1]
        assert np.hypot(east, north) == pytest.approx(metres / 1000, rel=1e-6)
        assert np.degrees(np.arctan2(east, north)) == pytest.approx(bearing, abs=0.1)
        assert_allclose(found["lat"], [50.8, 50.9, NAN])


def test_the_scale_of_a_load_is_stated_and_checked(load):
    rows, loads = counters()
    percent = rows.assign(load=100 * rows["load"])
    assert_array_equal(
        load(percent, load={"column": "load", "scale": 0.01})["values"]["load"], loads
    )
    blocks = load(percent.assign(all=100), load={"column": "load", "divide_by": "all"})
    assert_array_equal(blocks["values"]["load"], loads)
    with pytest.raises(dc.InputError, match="load must be from 0 to 1, got 85.9375 for cell 'a'"):
        load(percent)
    with pytest.warns(dc.DataWarning, match="no load is above 0.01"):
        load(rows, load={"column": "load", "scale": 0.01})


@pytest.mark.parametrize(
    ("decimal", "texts"),
    [(".", ["1,234.5", "1,234", "12%", " 1e3"]), (",", ["1.234,5", "1 234", "12 %", "1,0E3"])],
)
def test_numbers_follow_the_stated_decimal_mark(load, decimal, texts):
    rows = counters()[0][:4].assign(load=1, volume=texts)
    found = load(rows, volume="volume", decimal=decimal)["values"]["volume"]
    assert found.ravel().tolist() == [1234.5, 1234, 12, 1000]
    with pytest.raises(dc.InputError, match="is not a number"):
        load(rows, volume="volume", decimal=".,".replace(decimal, ""))


def test_gaps_are_never_filled(load):
    rows, loads = counters()
    rows = rows.astype({"load": object})
    rows.loc[2:5, "load"] = ["", "NIL", "/0", "-"]
    loads.ravel()[2:9] = NAN
    assert_array_equal(load(rows.drop([6, 7, 8]))["values"]["load"], loads)


@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_intervals_go_by_their_start(load, minutes, stamp):
    starts = pd.date_range("2026-03-02 19:00", periods=9, freq=f"{minutes}min")
    rows, loads = counters(starts + (stamp == "end") * minutes * pd.Timedelta(minutes=1))
    rows["time"] += pd.to_timedelta(np.random.default_rng(0).integers(-900, 900, 18), "ms")
    series = load(rows, stamp=stamp)
    assert series["times"].tolist() == starts.tolist()
    assert series["interval"] == pd.Timedelta(minutes=minutes)
    assert_array_equal(series["values"]["load"], loads)


@pytest.mark.parametrize("day", ["2026-03-28", "2026-10-24"])
@pytest.mark.parametrize("step", ["15min", "h"])
def test_the_clock_changes(load, day, step):
    times = pd.date_range(f"{day} 22:00", periods=25, freq=step, tz="Europe/London")
    rows, loads = counters(times)
    naive = rows.assign(time=rows["time"].dt.tz_localize(None))
    by_cell = naive.sort_values("cell", kind="stable")
    for table in (rows, naive, naive[::-1], by_cell, pd.concat([naive, naive])):
        series = load(table, "Europe/London")
        assert list(map(str, series["times"])) == list(map(str, times))
        assert_array_equal(series["values"]["load"], loads)
    assert live.Network(CELLS, rows)._counters["times"].equals(times)
    for table in (rows, naive) if "-10-" in day else (rows,):
        with pytest.raises(dc.InputError, match="timezone"):
            load(table)


def test_an_odd_offset_stays_on_the_local_clock(load):
    zone = datetime.timezone(datetime.timedelta(hours=5.5))
    rows, _ = counters(pd.date_range("2026-03-02 19:00", periods=5, freq="h", tz=zone))
    in_utc = rows.assign(time=rows["time"].dt.tz_convert("UTC"))
    for series in (load(rows), load(in_utc, "Asia/Kolkata")):
        assert str(series["times"][0]) == "2026-03-02 19:00:00+05:30"


def spaced(*steps):
    minutes = np.cumsum([each for step, count in steps for each in [step] * count])
    return counters(pd.Timestamp("2026-03-02") + pd.to_timedelta(minutes, "min"))[0]


ROWS, LONG = counters()[0], spaced((15, 100))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (spaced((1440, 5)), "they are daily"),
        (spaced((10080, 5)), "they are weekly"),
        (spaced((1440, 5))[["time"]], "they are daily"),
        (ROWS.assign(volume=ROWS["load"].cumsum()), "volume is a running total"),
        (ROWS.assign(volume=ROWS["load"].cumsum()).drop(columns="load"), "running total"),
        (pd.concat([ROWS, ROWS[:1].assign(load=0.5)]), "cell 'a', time '2026.* is there twice"),
        (pd.concat([ROWS, ROWS[:1].assign(load=NAN)]), "is there twice"),
        (pd.concat([ROWS, ROWS[:1].assign(time=pd.Timestamp(0))]), "stray date"),
        (spaced((15, 20), (60, 5)), "most times are 15 minutes apart"),
        (spaced((15, 20), (7, 1)), "most times are 15 minutes apart"),
        (LONG[(LONG["cell"] == "a") | (LONG["time"].dt.minute == 0)], "'b' has a longer interval"),
        (ROWS[:2], "a series is needed"),
        (ROWS[:0], "no rows"),
        (ROWS.drop(columns="load"), "column load is needed"),
        (ROWS.assign(load=np.inf), "from 0 to 1, got inf"),
        (ROWS.assign(load=True), "is not a number"),
        (ROWS.assign(cell=["a", None] * 30), "a row has no cell"),
        (ROWS.assign(cell=["x", "y"] * 30), "ids agree"),
    ],
)
def test_bad_counters_are_refused_with_the_cause(rows, cause):
    with pytest.raises(dc.InputError, match=cause):
        live.Network(CELLS, rows)


def test_exact_repeats_count_once():
    rows, loads = counters()
    relation = pd.DataFrame({"cell": "a", "neighbour": ["b", "b"], "share": 1})
    network = live.Network(pd.concat([CELLS, CELLS]), pd.concat([rows, rows]), None, relation)
    assert (len(network.cells), len(network.relations)) == (2, 1)
    assert_array_equal(network._counters["values"]["load"], loads)
    with pytest.raises(dc.InputError, match="cell 'a' is there twice, with another height_m"):
        live.Network(pd.DataFrame({"cell": "a", "height_m": [20, 30]}))


def test_what_has_no_match_is_counted_and_named():
    rows, loads = counters(ids=("x", "b"))
    with pytest.warns(dc.DataWarning) as told:
        network = live.Network(CELLS, rows)
    assert [str(each.message) for each in told] == [
        "Cells with no counters: 1, namely 'a'",
        "Counters with no cell: 1, namely 'x'",
    ]
    assert_array_equal(network._counters["values"]["load"], loads * [NAN, 1])


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (_export, "MOST_ROWS"),
        (_export, "MOST_BYTES"),
        (_cells, "MOST_CELLS"),
        (_series, "MOST_READINGS"),
    ],
)
def test_more_than_a_limit_is_refused(tmp_path, monkeypatch, module, limit):
    ROWS.to_csv(tmp_path / "counters.csv")
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(dc.InputError, match="more than 1 |larger than the limit"):
        live.Network(CELLS, tmp_path / "counters.csv")


def test_a_missing_extra_gives_the_install_command():
    code = """
import sys
sys.modules["pyarrow"] = None
import densecell as dc
try:
    dc.live
except ImportError as error:
    print(error)
"""
    assert run_python(code).endswith('pip install ".[live]"')
