"""Whatever a parser is fed, it gives a result or an InputError."""

import io
import json
import zipfile

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import densecell as dc
from helpers import ROOT, ignore_data_warnings
from test_site_files import FORMS, features

pytestmark = ignore_data_warnings

SPLINTERS = [
    *(bytes([c]) for c in b"\0\n\r\t ,;\"'#[]{}=.-e9\xff"),
    b"1e999",
    b"nan",
    b"9" * 5000,
    "²٣".encode(),
    b"\\ud800",
]

JSON_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from(["Point", "Polygon", "MultiPoint", "MultiPolygon", ""]),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(
            st.sampled_from(
                ["type", "coordinates", "geometry", "features", "properties", "crs", "name"]
            ),
            inner,
            max_size=3,
        )
    ),
    max_leaves=12,
)


def damaged(data, rng):
    data = bytearray(data.encode() if isinstance(data, str) else data)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(data) + 1)
        replacement = [b"", rng.bytes(1), SPLINTERS[rng.integers(len(SPLINTERS))]][rng.integers(3)]
        data[at : at + rng.choice([0, 1, 1, 5, 30, len(data)])] = replacement
    return bytes(data)


def outcome(read, path, data):
    path.write_bytes(data)
    try:
        return read(path)
    except dc.InputError as error:
        assert 0 < len(str(error)) < 3000
        return None


@pytest.mark.parametrize("seed", range(len(FORMS)))
def test_site_lists(tmp_path, seed):
    rng, data = np.random.default_rng(seed), list(FORMS.values())[seed]
    for _ in range(40):
        sites = outcome(dc.read_sites, tmp_path / "list", damaged(data, rng))
        if sites is not None:
            source = sites.source
            assert source.rows == len(sites) + len(source.skipped) + source.merged


@pytest.mark.parametrize(
    "text",
    [
        "date,hour,site,cell,load\n31 Jan 2024,23,0,a,1.5\n1 Feb 2024,0,0,a,2\n",
        "time,0,1\n2024-01-31T23:00+01:00,1,2\n2024-02-01T00:00+01:00,3,4\n",
        "site,date,8:00,9:00\n0,31/1/2024,1,2\n1,31/1/2024,3,4\n",
        "x_km,y_km,people\n0.5,0.5,1\n1.5,0.5,2\n0.5,1.5,3\n1.5,1.5,4\n",
    ],
    ids=["long", "by site", "by hour", "grid"],
)
def test_demand_files(tmp_path, text):
    rng, sites = np.random.default_rng(0), dc.Sites([[0, 1], [2, 1]], region=(0, 0, 2, 2))

    def read(path):
        return dc.read_demand(path, sites, active_users=1)

    results = [outcome(read, tmp_path / "demand", damaged(text, rng)) for _ in range(40)]
    assert any(results)
    for demand in filter(None, results):
        assert np.isfinite(demand.spread).all()
        assert demand.profile is None or np.isfinite(demand.profile).all()


@pytest.mark.parametrize("value", [np.array(1), 10**5000], ids=["no axes", "huge"])
def test_values_of_where_that_have_no_text(value):
    with pytest.raises(dc.InputError, match="each value of where"):
        dc.read_sites(ROOT / "tests/data/four_sites.csv", where={1: value})


def test_an_axis_of_files_that_are_huge_numbers():
    with pytest.raises(dc.InputError, match="sites must be a path"):
        dc.sweep(
            {"job": "optimize", "fixed": {"sinr": 1}, "vary": {"sites": [10**30]}}, dry_run=True
        )


def test_the_inside_of_a_workbook(tmp_path):
    rng, original, results = (
        np.random.default_rng(0),
        zipfile.ZipFile(io.BytesIO(FORMS["xlsx"])),
        [],
    )
    for _ in range(60):
        file, victim = io.BytesIO(), rng.choice(original.namelist())
        with zipfile.ZipFile(file, "w") as archive:
            for name in original.namelist():
                data = original.read(name)
                archive.writestr(name, damaged(data, rng) if name == victim else data)
        results.append(outcome(dc.read_sites, tmp_path / "list", file.getvalue()))
    assert None in results


def region(path):
    return dc.Sites([[0.5, 0.5]], path)


@pytest.mark.parametrize(
    ("read", "data"),
    [
        (dc.Scenario.load, (ROOT / "examples" / "city.toml").read_text()),
        (lambda path: dc.sweep(path, dry_run=True), (ROOT / "examples" / "study.toml").read_text()),
        (region, shapely.to_geojson(shapely.box(0, 0, 9, 9) - shapely.box(2, 2, 3, 3))),
        (
            lambda path: dc.load_results(path.parent),
            (ROOT / "tests/data/sweep_v1/manifest.json").read_text(),
        ),
    ],
    ids=["scenario", "study", "region", "manifest"],
)
def test_other_files(tmp_path, read, data):
    rng = np.random.default_rng(0)
    results = [outcome(read, tmp_path / "manifest.json", damaged(data, rng)) for _ in range(400)]
    assert 0 < sum(result is None for result in results) < 400


@settings(max_examples=200)
@given(JSON_VALUES)
def test_json_of_any_shape(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "any.json"
    for document in (value, [*features(), value], {"type": "Polygon", "coordinates": value}):
        for read in (dc.read_sites, region):
            assert isinstance(outcome(read, path, json.dumps(document).encode()), dc.Sites | None)


@settings(max_examples=300)
@given(
    st.sampled_from(["fixed", "vary"]),
    st.sampled_from(
        ["sinr", "users", "seed", "layout", "sites", "near_slopes", "scenario", "cells", "prune"]
    ),
    JSON_VALUES
    | st.dictionaries(
        st.sampled_from(["from", "to", "points", "step", "log"]),
        st.floats() | st.integers() | st.booleans(),
        min_size=3,
    ),
)
def test_studies_of_any_shape(section, name, value):
    try:
        report = dc.sweep({"job": "optimize", section: {name: value}}, dry_run=True)
    except dc.InputError:
        return
    assert report.rows == report.missing > 0
