import csv
import json
import warnings

import numpy as np
import pyproj
import pytest
from pytest import approx

import densecell as dc
from densecell._values.layouts import assumed_sectors_warning
from helpers import SHARED_SITES, ignore_data_warnings, needs_real_sites

pytestmark = ignore_data_warnings

BOTH = {"azimuth_column": "azimuth", "height_column": "height"}
WRITTEN = {"azimuth_column": "azimuths_deg", "height_column": "height_m"}


def saved(tmp_path, header, rows):
    with (tmp_path / "list.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return tmp_path / "list.csv"


def read(tmp_path, bearings=("90",), heights=("30",), heading="height", **options):
    """Three sites, the first with a row for each cell given, and the others among its rows."""
    rows = [(0, 0, cell, "") for cell in bearings] + [(0, 0, "", cell) for cell in heights]
    rows[1:1] = [(1, 0, 10, 20), (0, 1, 20, 40)]
    path = saved(tmp_path, ("x_km", "y_km", "azimuth", heading), rows)
    return dc.read_sites(path, azimuth_column="azimuth", height_column=heading, **options)


@pytest.mark.parametrize(
    ("cells", "sectors"),
    [
        (["240", "0", "120", "120"], (0, 120, 240)),
        (["0", "360", "180"], (0, 180)),
        (["100", "100", "115", "131"], (107.5, 131)),
        (["350", "2", "14", "180"], (2, 180)),
        (["0/120/240"], (0, 120, 240)),
        (["[113, 301, 225]"], (113, 225, 301)),
        (["[30,90]", "['200', null]"], (30, 90, 200)),
        (["0,120,240", "60,180"], (0, 60, 120, 180, 240)),
        (["0-120-240", "60 180"], (0, 60, 120, 180, 240)),
        (["30,5; 150,5", "270 deg", "-40°"], (30.5, 150.5, 270, 320)),
    ],
)
def test_bearings(tmp_path, cells, sectors):
    sites = read(tmp_path, cells)
    assert sites.azimuths_deg == (sectors, (10,), (20,))
    assert sites.source.notes == ()
    assert assumed_sectors_warning(sites) is None


@pytest.mark.parametrize("cell", ["", "omni", "-1", "999", "1e999", "N", "Sector 1", "0", "360"])
def test_assumed_sectors_are_reported(tmp_path, cell):
    with pytest.warns(dc.DataWarning) as caught:
        sites = read(tmp_path, [cell])
    said = " ".join(str(each.message) for each in caught)
    assert sites.azimuths_deg == ((), (10,), (20,))
    assert "1 of the 3 sites have no usable bearing" in said
    assert ("1 of them have 0 alone" in said) == (cell in ("0", "360"))
    assert (f"'{cell}' in line 2" in said) == (cell not in ("", "0", "360"))
    assert assumed_sectors_warning(sites).startswith("1 of the 3 sites")


def test_bearings_all_round_face_nowhere(tmp_path):
    assert read(tmp_path, range(0, 360, 10)).azimuths_deg[0] == ()


def test_a_doubtful_comma_is_not_guessed(tmp_path):
    with pytest.raises(dc.InputError, match="Give decimal"):
        read(tmp_path, ["30,90"])
    assert read(tmp_path, ["30,90"], decimal=".").azimuths_deg[0] == (30, 90)
    assert read(tmp_path, ["30,90"], decimal=",").azimuths_deg[0] == (30.9,)


@pytest.mark.parametrize(
    ("cells", "heading", "metres"),
    [
        (["10", "50", "12", "0", "roof"], "height", 12),
        (["220'"], "height", 67.056),
        (["100/200 ft"], "height", 45.72),
        (["1000"], "Height (ft)", 304.8),
        (["30 m"], "height_ft", 30),
        (["12,5"], "height", 12.5),
        *(([cell], "height", np.nan) for cell in ("", "roof", "1.5", "-3", "4'")),
    ],
)
def test_heights(tmp_path, cells, heading, metres):
    sites = read(tmp_path, heights=cells, heading=heading)
    assert sites.heights_m[0] == approx(metres, nan_ok=True)
    assert ("1 of the 3 sites have no usable height" in str(sites.source.notes)) == np.isnan(metres)


def test_altitudes_and_unknown_columns_are_refused(tmp_path):
    with pytest.raises(dc.InputError, match=r"'612'.*altitudes \(line 7\)"):
        read(tmp_path, heights=["30", "30", "612"])
    with pytest.raises(dc.InputError, match="azimuth"):
        dc.read_sites(tmp_path / "list.csv", azimuth_column="azimut")


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "order"),
    [
        (4326, 15, 65, 1),
        (4326, 180, -40, 1),
        (2154, 3, 46, 1),
        (3031, 100, -75, 1),
        (5513, 16, 49.5, 1),
        (5513, 16, 49.5, -1),
        (2053, 29, -26, 1),
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "geojson"])
def test_a_sector_aimed_at_a_site_faces_it_on_the_plane(tmp_path, crs, lon, lat, order, suffix):
    earth, aims = pyproj.Geod(ellps="WGS84"), [20, 135, 250, 359.9]
    masts = [(lon + east, lat + north) for east, north in ((-2, 0), (2, 0.5), (0, -1), (1, 1))]
    targets = [earth.fwd(*mast, aim, 500)[:2] for mast, aim in zip(masts, aims, strict=True)]
    convert = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    cells = zip(masts + targets, aims + [""] * 4, [30.5, ""] * 4, strict=True)
    rows = [(*convert(*place)[::order], aim, height) for place, aim, height in cells]
    path = saved(tmp_path, ("a", "b", "azimuth", "height"), rows)
    sites = dc.read_sites(path, crs=crs, columns=("a", "b"), **BOTH)
    seen = np.degrees(np.arctan2(*(sites.positions_km[4:] - sites.positions_km[:4]).T)) % 360
    assert np.ravel(sites.azimuths_deg[:4]) == approx(seen, abs=0.01)
    assert abs(seen[0] - aims[0]) > 0.5

    dc.write_sites(out := tmp_path / f"out.{suffix}", sites)
    assert "[359.9]" in out.read_text()
    back = dc.read_sites(out, crs=crs, **WRITTEN)
    assert back.azimuths_deg == sites.azimuths_deg
    np.testing.assert_array_equal(back.heights_m, sites.heights_m)


@pytest.mark.parametrize("suffix", ["csv", "geojson"])
def test_written_sectors_are_never_merged(tmp_path, suffix):
    bearings = [[0], [20, 10, 10], [], np.arange(24) * 14.123456789]
    places, heights = [[0, 0], [1, 0], [0, 1], [1, 1]], [12.345, None, 500, 2]
    sites = dc.Sites(places, azimuths_deg=bearings, heights_m=heights)
    dc.write_sites(out := tmp_path / f"out.{suffix}", sites)
    assert dc.read_sites(out, **WRITTEN) == sites
    assert dc.read_sites(out).source.likely_azimuth_columns == ("azimuths_deg",)


def test_likely_columns_are_named_but_not_read(tmp_path):
    header = ("x_km", "y_km", "tower_height", "AntHt", "height_amsl", "Azimut", "direction")
    rows = [(x, y, 40, 30, 300, 90, "up") for x, y in ((0, 0), (1, 0), (0, 1))]
    with warnings.catch_warnings(action="error"):
        sites = dc.read_sites(saved(tmp_path, header, rows))
    assert sites.azimuths_deg is sites.heights_m is None
    assert sites.source.likely_height_columns == ("AntHt", "tower_height")
    assert assumed_sectors_warning(sites).endswith("azimuth_column, such as 'Azimut'")


def test_the_command(tmp_path, cli):
    path = read(tmp_path, ["0/120"]).source.path
    assert "--azimuth-column with 'azimuth'" in cli("sites", path).out
    printed = cli("sites", path, "--azimuth-column", "azimuth", "--height-column", "4", "--json")
    said = json.loads(printed.out)
    assert (said["with_azimuths"], said["with_heights"]) == (3, 3)


def test_a_study_reads_masts(tmp_path):
    path = saved(tmp_path, ("x_km", "y_km", "azimuth", "height"), [(0, 0, 90, 612)])
    fixed = {"sites": str(path), "sinr": 3, **BOTH}
    with pytest.raises(dc.InputError, match="altitudes"):
        dc.sweep(
            {"job": "optimize", "fixed": fixed, "vary": {"max_antennas": [64]}}, tmp_path / "out"
        )


@needs_real_sites
def test_prince_edward_island():
    sites = dc.read_sites(
        SHARED_SITES / "ca_pei_sectors.csv.gz",
        where={"licensee_name*": "Bell Mobility Inc."},
        azimuth_column="tx_ant_azimuth",
        height_column="tx_ant_height",
    )
    assert len(sites) == 102
    assert "0 alone" in str(sites.source.notes)
