"""Files as other programs leave them: half edited, loosely written, or in odd units."""

import contextlib
import json
import math
import os
import sqlite3
import subprocess
import zipfile

import geopandas
import numpy as np
import pandas
import pyproj
import pytest
import shapely
from pytest import approx

import densecell as dc
from densecell._formats import gis
from helpers import program, run_python
from test_formats import FAULTS, MARKS, server  # noqa: F401

# ruff: noqa: F811 - the fixture `server` is imported

CITIES = ("Москва", "Тверь", "Орёл", "Тула", "Омск")
PLACES = {"lon": [10, 10.02, 10, 10.02, 10.01], "lat": [50, 50, 50.02, 50.02, 50.01]}


def save(path, names=CITIES, **options):
    points = geopandas.points_from_xy(*PLACES.values(), crs=4326)
    geopandas.GeoDataFrame({"name": names}, geometry=points).to_file(path, **options)
    return path


def with_column(heading, values):
    return pandas.DataFrame(PLACES | {heading: values})


@pytest.mark.parametrize(
    ("name", "count"),
    [("point_and_model.kml", 4), ("undeclared_prefix.kml", 5), ("with_string.mat", 5)],
)
def test_read_without_a_warning(name, count):
    assert len(dc.read_sites(FAULTS / name)) == count


@pytest.mark.parametrize(
    "shape",
    [
        "<Model><Location><longitude>1</longitude></Location></Model>",
        "<MultiGeometry><MultiGeometry><Model/></MultiGeometry></MultiGeometry>",
        "<MultiGeometry><gx:Track><gx:coord>1 50 0</gx:coord></gx:Track></MultiGeometry>",
        "<LineString><coordinates>1,50</coordinates></LineString>",
        "<Polygon><outerBoundaryIs><LinearRing><coordinates>1, 50 2,50</coordinates></LinearRing>"
        "</outerBoundaryIs></Polygon>",
    ],
)
def test_an_odd_shape_costs_only_its_own_placemark(tmp_path, shape):
    (tmp_path / "a.kml").write_text(f"<kml>{MARKS}<Placemark>{shape}</Placemark></kml>")
    with pytest.warns(dc.DataWarning, match="feature 4: it is not a point"):
        assert dc.read_sites(tmp_path / "a.kml").names == ("1", "2", "1")


def test_an_open_ring_is_closed():
    path = FAULTS / "open_ring.kml"
    with pytest.warns(dc.DataWarning, match="feature 4: it is not a point"):
        assert len(dc.read_sites(path)) == 3
    ring = gis.read(path, path.read_bytes(), "KML", None, "Polygon").shapes[3]
    assert ring.equals(shapely.Polygon([(16.6, 49.2), (16.61, 49.2), (16.61, 49.21)]))


def test_the_encoding_of_xml(tmp_path):
    data, path = (FAULTS / "declared_1251.kml").read_bytes(), tmp_path / "a.kml"
    assert dc.read_sites(FAULTS / "declared_1251.kml").names == CITIES
    path.write_bytes(data.decode("cp1251").encode())  # saved again, with the old declaration
    assert dc.read_sites(path).names == CITIES
    for declared in (b"UTF-8", b"unheard-of"):
        path.write_bytes(data.replace(b"windows-1251", declared))
        with pytest.warns(dc.DataWarning, match="look wrong, save it as UTF-8"):
            dc.read_sites(path)


def test_the_encoding_of_a_shapefile_with_no_cpg(tmp_path):
    path = save(tmp_path / "a.shp", encoding="utf-8")
    path.with_suffix(".cpg").unlink()
    assert dc.read_sites(path).names == CITIES

    save(path, encoding="cp1251").with_suffix(".cpg").unlink()
    with pytest.warns(dc.DataWarning, match="look wrong, give encoding"):
        dc.read_sites(path)
    assert dc.read_sites(path, encoding="cp1251").names == CITIES
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = 0xC9  # dBASE's number for Windows-1251
    path.with_suffix(".dbf").write_bytes(table)
    assert dc.read_sites(path).names == CITIES


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1255", "חיפה"), ("mac_roman", "Zürich"), ("latin-1", "Malmö"), ("cp932", "表参道")],
)
def test_a_shapefile_in_a_given_encoding(tmp_path, encoding, name):
    blank = "Q" * len(name.encode(encoding))
    table = save(tmp_path / "a.shp", [blank] * 5).with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(blank.encode(), name.encode(encoding)))
    assert dc.read_sites(tmp_path / "a.shp", encoding=encoding).names == (name,) * 5


@pytest.mark.parametrize("mark", ['action="delete"', 'visible="false"'])
def test_deleted_nodes_are_no_sites(tmp_path, mark):
    data = (FAULTS / "deleted.osm").read_bytes().replace(b'action="delete"', mark.encode())
    (tmp_path / "a.osm").write_bytes(data)
    assert dc.read_sites(tmp_path / "a.osm").names == ("Líšeň", "Černá Pole", "Komín", "Štýřice")


def test_a_geopackage_that_is_being_edited(tmp_path):
    path = save(tmp_path / "a.gpkg", SPATIAL_INDEX="NO")
    (link := tmp_path / "link.gpkg").symlink_to(path)
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; DELETE FROM a WHERE fid = 5")
        editor.execute("BEGIN").execute("DELETE FROM a WHERE fid = 4")
        assert dc.read_sites(path).names == dc.read_sites(link).names == CITIES[:4]
        editor.rollback()
        editor.executescript("PRAGMA journal_mode = DELETE; PRAGMA synchronous = OFF")
        editor.execute("BEGIN").execute("DELETE FROM a WHERE fid = 4")
        with pytest.raises(dc.InputError, match="middle of a change. Close it"):
            dc.read_sites(path)


def test_sqlite_in_defensive_mode(tmp_path, monkeypatch):
    path, connect = save(tmp_path / "a.gpkg"), sqlite3.connect

    def defensive(*args, **options):
        database = connect(*args, **options)
        if hasattr(database, "setconfig"):  # from Python 3.12
            database.setconfig(sqlite3.SQLITE_DBCONFIG_DEFENSIVE)
        database.set_authorizer(lambda _, name, *rest: int(name == "writable_schema"))
        return database

    monkeypatch.setattr(sqlite3, "connect", defensive)
    assert dc.read_sites(path).names == CITIES


def test_a_table_of_styles_is_never_the_layer():
    path = FAULTS / "styled.gpkg"
    layer = gis.read(path, path.read_bytes(), "GeoPackage", None, "Point")
    assert shapely.equals(layer.shapes, geopandas.read_file(path, layer="districts").geometry).all()


@pytest.mark.parametrize(
    "members",
    [
        ["licensed_sites.csv"],
        ["./sites.csv"],
        ["licences.txt"],
        ["./licence_holders.csv", "./LICENSE", "./licence_fr.txt", "./README.md", "./.DS_Store"],
    ],
)
def test_the_one_list_in_an_archive(tmp_path, members):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(members[0], with_column("name", CITIES).to_csv())
        for name in members[1:]:
            archive.writestr(name, "No sites")
    assert dc.read_sites(tmp_path / "a.zip").names == CITIES


def test_a_shapefile_zipped_from_its_own_folder(tmp_path):
    save(tmp_path / "licensed.shp")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in tmp_path.glob("licensed.*"):
            archive.writestr(f"./{part.name}", part.read_bytes())
    assert dc.read_sites(tmp_path / "a.zip").names == CITIES


def test_a_minus_on_the_minutes_or_seconds():
    sites = dc.read_sites(FAULTS / "minus_on_minutes.csv")
    hull = shapely.multipoints(sites.source.coordinates).convex_hull
    area_m2, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(hull)
    assert sites.area_km2 == approx(abs(area_m2) / 1e6) == approx(29.41, abs=0.01)
    seconds = [-107, 29, -102, -124, 129, -38, 47, -104]
    assert sites.source.coordinates[:, 0] * 3600 == approx(seconds)
    parts = {"lon_deg": [-1, 0, 0, -1], "lon_min": [-30, 0, -6, 15], "lon_sec": [-36, -36, 36, 0]}
    sites = dc.read_sites(pandas.DataFrame(parts | {"lat": [50, 50.5, 51, 51.5]}))
    assert sites.source.coordinates[:, 0] == approx([-1.51, -0.01, -0.11, -1.25])


def test_a_blank_part_of_an_angle():
    parts = {"lon_deg": [1, 1, 1, None, 1], "lon_min": [6, 3, 0, 2, None]}
    frame = pandas.DataFrame(parts | {"lon_sec": [None, 36, 36, 5, 9], "lat": PLACES["lat"]})
    with pytest.warns(dc.DataWarning, match=r"skipped 2 of the rows: row 4: '\? 2"):
        assert dc.read_sites(frame).source.coordinates[:, 0] == approx([1.1, 1.06, 1.01])


@pytest.mark.parametrize("option", ["azimuth_column", "height_column"])
@pytest.mark.parametrize("column", ["antennas", "angle"])
def test_nested_antennas_are_refused(option, column):
    assert len(dc.read_sites(FAULTS / "nested_antennas.json", crs=28992)) == 4
    with pytest.raises(dc.InputError, match="'antennas' holds nested JSON.*row for each antenna"):
        dc.read_sites(FAULTS / "nested_antennas.json", crs=28992, **{option: column})


def test_pbf_is_named(tmp_path):
    (tmp_path / "a.osm.pbf").write_bytes(b"\0\0\0\x0d\x0a\x09OSMHeader\x18\x2f")
    with pytest.raises(dc.InputError, match="OpenStreetMap's PBF. Convert"):
        dc.read_sites(tmp_path / "a.osm.pbf")


def test_octaves_own_formats_are_named_and_the_way_out_works(tmp_path):
    script = "x = [0 1 0]; y = [0 0 1]; save a x y; save -binary b x y; save -v7 c x y"
    command = [program("octave"), "--norc", "--eval", script]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    for name in "ab":
        with pytest.raises(dc.InputError, match="Octave's own format.*save -v7"):
            dc.read_sites(tmp_path / name, unit="km")
    assert dc.read_sites(tmp_path / "c", unit="km").area_km2 == approx(0.5)


def test_one_network_code_in_two_countries():
    for where in (None, {"net": 1}):
        with pytest.warns(dc.DataWarning, match="several operators.*'mcc' has '998', '999'"):
            dc.read_sites(FAULTS / "two_countries.csv", where=where)
    assert len(dc.read_sites(FAULTS / "two_countries.csv", where={"mcc": 998})) == 4
    assert len(dc.read_sites(with_column("mcc", [310] * 4 + [311]).assign(operator="A"))) == 5


@pytest.mark.parametrize(
    ("heading", "turn"), [("azimuth_rad", math.tau), ("Az (radians)", math.tau), ("az_gon", 400)]
)
def test_bearings_in_other_units(heading, turn):
    degrees = np.array([30, 120, -180, 345, -90])
    frame = with_column(heading, (degrees * turn / 360).round(3))
    found = dc.read_sites(frame, azimuth_column=heading).source._true_azimuths_deg
    assert np.ravel(found) == approx(degrees % 360, abs=0.03)


def test_a_heading_and_values_that_disagree_on_radians():
    with pytest.warns(dc.DataWarning, match="put rad in its heading"):
        dc.read_sites(with_column("az", [0.52, 2.09, 4.19, 6.02, -1.57]), azimuth_column="az")
    with pytest.warns(dc.DataWarning, match="too large for radians"):
        sites = dc.read_sites(with_column("rad az", [5, 90, 180, 9, 9]), azimuth_column="rad az")
    assert sites.source._true_azimuths_deg[:3] == ((5,), (90,), (180,))


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        ("height_cm", 0.01),
        ("Height [mm]", 0.001),
        ("hauteur (pieds)", 0.3048),
        ("Höhe in Fuß", 0.3048),
        ("height above terrain", 1),
        ("elevation_agl", 1),
    ],
)
def test_heights_in_other_units(heading, metres):
    heights = np.array([3, 4.5, 25, 30, 60])
    sites = dc.read_sites(with_column(heading, heights / metres), height_column=heading)
    assert sites.heights_m == approx(heights)


@pytest.mark.parametrize(
    "heading", ["height above sea level", "HeightAMSL", "Höhe ü. NN", "altitude"]
)
def test_heights_above_the_sea(heading):
    with pytest.warns(dc.DataWarning, match="above sea level.*too tall"):
        dc.read_sites(with_column(heading, [120] * 5), height_column=heading)


@pytest.mark.parametrize("form", ["PROJJSON", "JSON", "WKT1_GDAL", "WKT2_2019", "gpkg", "parquet"])
def test_a_system_that_names_a_grid(tmp_path, form):
    grid = {"proj": "longlat", "ellps": "bessel", "nadgrids": str(tmp_path / "shift.gsb")}
    crs, path = pyproj.CRS(grid), tmp_path / "a"
    if "JSON" in form:
        text = crs.to_json() if form == "PROJJSON" else json.dumps(grid)
        path.write_text(json.dumps({"crs": text, "coordinates": [10, 50]}))
    elif form == "parquet":
        geopandas.GeoDataFrame(geometry=[shapely.Point(10, 50)], crs=crs).to_parquet(path)
    elif form == "gpkg":
        with contextlib.closing(sqlite3.connect(path := save(tmp_path / "a.gpkg"))) as database:
            database.execute("UPDATE gpkg_spatial_ref_sys SET definition = ?", [crs.to_wkt()])
            database.commit()
    else:
        (path := save(tmp_path / "a.shp")).with_suffix(".prj").write_text(crs.to_wkt(form))
    with pytest.raises(dc.InputError, match="names another file.*EPSG code"):
        dc.read_sites(path)


def test_web_mercators_empty_grid_is_no_file(tmp_path):
    crs = "+proj=merc +a=6378137 +b=6378137 +nadgrids=@null +wktext"
    points = [[1e6, 1e6], [1.001e6, 1e6], [1e6, 1.001e6]]
    (tmp_path / "a").write_text(
        json.dumps({"crs": crs, "type": "MultiPoint", "coordinates": points})
    )
    assert len(dc.read_sites(tmp_path / "a")) == 3


def test_proj_stays_off_the_network(tmp_path, server):
    (tmp_path / "a.csv").write_text("x,y\n545000,258000\n546000,258000\n545000,259000\n")
    code = """
import densecell as dc, pyproj.network
sites = dc.read_sites("a.csv", crs=27700)  # PROJ knows of a grid for Britain
dc.write_sites("a.geojson", sites)
dc.write_sites("a.gpkg", sites)
print(len(dc.read_sites("a.gpkg")), pyproj.network.is_network_enabled())
"""
    settings = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": server, "no_proxy": "127.0.0.1"}
    settings["PROJ_USER_WRITABLE_DIRECTORY"] = str(tmp_path)
    assert run_python(code, cwd=tmp_path, env=os.environ | settings) == "3 True"
