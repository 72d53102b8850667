"""GIS files, workbooks, Parquet and MATLAB files, each saved by its usual writer."""

import contextlib
import functools
import http.server
import shutil
import sqlite3
import threading
import zipfile

import geopandas
import numpy as np
import pandas
import pytest
import scipy.io
import shapely
import xlwt

import densecell as dc
from densecell._formats import unpacking
from helpers import EXAMPLE_SITES, ROOT, SHARED_SITES, ignore_data_warnings, needs_real_sites

FAULTS = ROOT / "tests" / "data" / "faults"
LIST = pandas.read_csv(EXAMPLE_SITES, comment="#")
FORMATS = {
    "gpkg": "GeoPackage",
    "shp": "Shapefile",
    "zip": "Shapefile",
    "kml": "KML",
    "kmz": "KML",
    "osm": "OpenStreetMap",
    "parquet": "Parquet",
    "geoparquet": "GeoParquet",
    "ods": "ODS",
    "xls": "xls",
    "mat": "MATLAB",
}
MARK = "<Placemark><name>{0}</name><Point><coordinates>{0}.5,5{1}</coordinates></Point></Placemark>"
MARKS = "".join(MARK.format(*each) for each in ((1, 0), (2, 0), (1, 1)))


def geo(frame):
    points = geopandas.points_from_xy(frame.Longitude, frame.Latitude, crs=4326)
    return geopandas.GeoDataFrame(frame.drop(columns=["Longitude", "Latitude"]), geometry=points)


def save_xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sites")
    for row, values in enumerate([list(frame), *frame.to_numpy().tolist()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(path)


def save_osm(frame, path):
    nodes = (
        f'<node id="{-1 - at}" lat="{row.Latitude}" lon="{row.Longitude}"><tag k="name" '
        f'v="{row.Name}"/><tag k="operator" v="{row.Operator}"/><tag k="man_made" v="mast"/></node>'
        for at, row in enumerate(frame.itertuples())
    )
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{"".join(nodes)}</osm>')


def saved(frame, folder, suffix):
    path = folder / f"sites.{'shp.zip' if suffix == 'zip' else suffix}"
    if suffix in ("gpkg", "shp", "zip"):
        geo(frame).to_crs(3857).to_file(
            path, driver="GPKG" if suffix == "gpkg" else "ESRI Shapefile"
        )
    elif suffix in ("kml", "kmz"):
        geo(frame).to_file(path, driver="KML" if suffix == "kml" else "LIBKML")
    elif suffix == "mat":
        scipy.io.savemat(path, {name: frame[name].to_numpy() for name in frame})
    else:
        {
            "osm": functools.partial(save_osm, frame),
            "xls": functools.partial(save_xls, frame),
            "ods": functools.partial(frame.to_excel, index=False, engine="odf"),
            "parquet": frame.to_parquet,
            "geoparquet": geo(frame).to_parquet,
        }[suffix](path)
    return path


def assert_same(sites, expected):
    assert sites.names == expected.names
    np.testing.assert_allclose(sites.positions_km, expected.positions_km, atol=2e-5)
    assert sites.area_km2 == pytest.approx(expected.area_km2, rel=1e-4)


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format_gives_the_same_sites_or_says_that_it_is_cut_off(tmp_path, suffix):
    path, where = saved(LIST, tmp_path, suffix), {"Operator": "Alpha"}
    sites = dc.read_sites(path, where=where)
    assert sites.source.format == FORMATS[suffix]
    assert_same(sites, dc.read_sites(EXAMPLE_SITES, where=where))
    for part in [path, path.with_suffix(".dbf")] if suffix == "shp" else [path]:
        whole = part.read_bytes()
        for share in (0.1, 0.5, 0.9):
            part.write_bytes(whole[: int(share * len(whole))])
            with pytest.raises(dc.InputError, match="damaged"):
                dc.read_sites(path, where=where)
        part.write_bytes(whole)


@needs_real_sites
@pytest.mark.parametrize("suffix", FORMATS)
def test_melbourne(tmp_path, suffix):
    rows = pandas.read_csv(SHARED_SITES / "au_melbourne_optus.csv")
    columns = {"Name": rows.SITE_ID.astype(str), "Operator": "Optus"}
    frame = pandas.DataFrame(columns | {"Latitude": rows.LATITUDE, "Longitude": rows.LONGITUDE})
    sites = dc.read_sites(saved(frame, tmp_path, suffix))
    assert (len(sites), round(sites.area_km2, 3)) == (125, 1.633)


def test_data_frames():
    expected = dc.read_sites(EXAMPLE_SITES, where={"Operator": "Alpha"})
    for frame in (LIST, geo(LIST), geo(LIST).to_crs(32626).set_index("Name")):
        assert_same(dc.read_sites(frame, where={"Operator": "Alpha"}), expected)
    with pytest.raises(dc.InputError, match="Give crs"):
        dc.read_sites(geopandas.GeoSeries(shapely.points([[0, 1], [1, 1], [5, 5]])))


def test_awkward_samples():
    with pytest.warns(dc.DataWarning, match="not a point"):
        folders = dc.read_sites(FAULTS / "nested_folders.kmz")
    sectors = dc.read_sites(FAULTS / "sectors.parquet", azimuth_column="azimuth")
    assert_same(folders, sectors)
    assert len(sectors.azimuths_deg[0]) == 3
    assert len(dc.read_sites(FAULTS / "positions.mat", crs=4326)) == 6


def test_nodes_that_are_no_masts(tmp_path):
    path = saved(LIST[LIST.Operator == "Alpha"], tmp_path, "osm")
    path.write_text(path.read_text().replace('"man_made" v="mast"', '"amenity" v="cafe"', 1))
    with pytest.warns(dc.DataWarning, match="1 of the nodes"):
        dc.read_sites(path)
    dc.read_sites(path, where={"man_made": "mast"})


def test_a_shapefile_that_does_not_state_its_encoding(tmp_path):
    path, names = tmp_path / "a.shp", ("Плёс", "Тверь", "Уфа")
    rows = pandas.DataFrame({"name": names, "Longitude": [1.5, 2, 1], "Latitude": [50, 50, 51]})
    geo(rows).to_file(path, encoding="cp1251")
    path.with_suffix(".cpg").unlink()
    assert dc.read_sites(path, encoding="cp1251").names == names


def test_layers(tmp_path):
    path, area = (
        tmp_path / "all.gpkg",
        geopandas.GeoSeries([shapely.box(-31, 44, -29, 46)], crs=4326),
    )
    area.to_file(path, layer="area")
    geo(LIST[LIST.Operator == "Alpha"]).to_file(path, layer="alpha")
    assert dc.read_sites(path, region=path).area_km2 > 30_000
    geo(LIST).to_file(path, layer="all")
    with pytest.raises(dc.InputError, match="layers 'alpha', 'all'.*sheet"):
        dc.read_sites(path)
    assert len(dc.read_sites(path, sheet="Alpha")) == 120


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "kml", "parquet", "osm"])
def test_regions(tmp_path, suffix):
    box, path = (-30.02, 44.98, -29.98, 45.02), tmp_path / f"area.{suffix}"
    area = geopandas.GeoDataFrame(geometry=[shapely.box(*box)], crs=4326).to_crs(3857)
    if suffix == "osm":
        corners = enumerate(shapely.box(*box).exterior.coords[:4], 1)
        nodes = "".join(f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in corners)
        ring = "".join(f'<nd ref="{n}"/>' for n in (1, 2, 3, 4, 1))
        path.write_text(f'<osm><way id="1">{ring}<tag k="landuse" v="farm"/></way>{nodes}</osm>')
    else:
        area.to_parquet(path) if suffix == "parquet" else area.to_file(
            path, driver={"kml": "KML"}.get(suffix)
        )
    read = functools.partial(dc.read_sites, EXAMPLE_SITES, where={"Operator": "Alpha"})
    assert_same(read(region=path), read(region=box))


def test_a_population_grid_of_squares():
    squares = [shapely.box(x, y, x + 1, y + 1) for x in range(4) for y in range(2)]
    grid = geopandas.GeoDataFrame({"people": range(1, 9)}, geometry=squares)
    demand = dc.read_demand(grid, dc.Sites([[1, 1]], region=(0, 0, 4, 2)), active_users=1)
    assert demand.spread[demand.spread[:, 0] < 1, 2].sum() == pytest.approx(3)


def test_matlab_positions(tmp_path):
    path, points = tmp_path / "a.mat", np.array([[0.0, 0], [900, 0], [0, 700]])
    x, y = points.T
    for variables in (
        {"BSpositions": x + 1j * y, "L": 3},
        {"p": points.T},
        {"x": x, "y": y},
        {"bs": {"x": x, "y": y}},
        {"bs": np.rec.fromarrays([x, y], names="x,y")},
    ):
        scipy.io.savemat(path, variables, do_compression=True)
        np.testing.assert_allclose(dc.read_sites(path, unit="m").positions_km, points / 1000)
    scipy.io.savemat(path, {"BS": x + 1j * y, "UE": points + 1})
    with pytest.raises(dc.InputError, match="variables 'BS', 'UE'"):
        dc.read_sites(path, unit="m")
    assert dc.read_sites(path, unit="m", sheet="UE").positions_km[0, 0] == 0.001


@ignore_data_warnings
@pytest.mark.parametrize("suffix", ["gpkg", "mat"])
@pytest.mark.parametrize("options", [{"crs": 2056}, {"crs": 2056, "unit": "km"}, {"unit": "m"}])
def test_written_sites_read_back(tmp_path, suffix, options):
    scale, path = 1000 if options.get("unit") == "km" else 1, tmp_path / f"out.{suffix}"
    x, y = (np.array([[0, 900, 0], [0, 0, 700]]) + np.array([[2.6e6], [1.2e6]])) / scale
    rows = {"name": ["=A", "Zürich", "007"], "x": x, "y": y, "az": ["10/130", "90", ""]}
    frame = pandas.DataFrame(rows | {"h": [20, None, 30]})
    sites = dc.read_sites(frame, azimuth_column="az", height_column="h", **options)
    dc.write_sites(path, sites)
    given = options if suffix == "mat" else {}
    again = dc.read_sites(path, azimuth_column="azimuths_deg", height_column="height_m", **given)
    assert_same(again, sites)
    assert again.source._true_azimuths_deg == sites.source._true_azimuths_deg
    np.testing.assert_array_equal(again.heights_m, sites.heights_m)


def test_results_from_the_command_line(tmp_path, cli):
    sites = ["--sites", EXAMPLE_SITES, "--where", "Operator=Alpha", "--drops", 2]
    design = ["--antennas", 64, "--users", 4, "--pilot-reuse", 3]
    for name in ("out.gpkg", "out.mat"):
        cli("simulate", *sites, *design, "--out", tmp_path / name)
    layer, variables = geopandas.read_file(tmp_path / "out.gpkg"), scipy.io.loadmat(tmp_path / name)
    assert (layer.crs, variables["spectral_efficiency"].shape) == (4326, (120, 1))
    np.testing.assert_array_equal(layer.spectral_efficiency, variables["spectral_efficiency"][:, 0])


@pytest.fixture
def server():
    """The address of a server on this machine, which must get no request."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.requestline)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}/more"
        running.shutdown()
    assert requests == []


def test_links_are_not_followed(tmp_path, server):
    path, other = tmp_path / "a.kml", tmp_path / "other.kml"
    other.write_text(f"<kml><Document>{MARK.format(3, 3)}</Document></kml>")
    for target in (server, other):
        link = f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink>"
        styled = MARKS.replace("<Point>", f"<styleUrl>{target}#a</styleUrl><Point>")
        path.write_text(f"<kml><Document>{link}{styled}</Document></kml>")
        with pytest.warns(dc.DataWarning, match="links are not followed"):
            assert len(dc.read_sites(path)) == 3
        source = f'<OGRVRTLayer name="a"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
        for text in (
            f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{target}">]><kml>{MARKS}&e;</kml>',
            f'<!DOCTYPE osm [<!ENTITY e SYSTEM "{target}">]><osm>&e;</osm>',
            f"<OGRVRTDataSource>{source}</OGRVRTDataSource>",
            f"<OGRVRTDataSource><!-- <kml> -->{source}</OGRVRTDataSource>",
            f"<OGRVRTDataSource><!-- <osm> -->{source}</OGRVRTDataSource>",
            f'{{"crs": "+proj=longlat +nadgrids={target}", "coordinates": [1, 2]}}',
        ):
            path.write_text(text)
            with pytest.raises(dc.InputError):
                dc.read_sites(path)
            with pytest.raises(dc.InputError):
                dc.read_sites(EXAMPLE_SITES, region=path)


def test_a_geopackage_runs_nothing(tmp_path, server):
    path = saved(LIST[LIST.Operator == "Alpha"], tmp_path, "gpkg")
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(f"""
            CREATE VIEW seen AS SELECT * FROM far;
            INSERT INTO gpkg_contents (table_name, data_type) VALUES ('seen', 'attributes');
            PRAGMA writable_schema = ON;
            INSERT INTO sqlite_master VALUES
                ('table', 'far', 'far', 0, 'CREATE VIRTUAL TABLE far USING VirtualOGR("{server}")');
        """)
    with pytest.warns(dc.DataWarning, match="views are not read: 'seen'"):
        assert len(dc.read_sites(path)) == 120
    for name in ("seen", "far"):
        with pytest.raises(dc.InputError, match="unknown layer"):
            dc.read_sites(path, sheet=name)


def test_limits_hold_for_what_a_file_unpacks_to(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", f"<kml>{MARKS * 1000}</kml>")
    scipy.io.savemat(tmp_path / "a.mat", {"p": np.zeros((20_000, 2))}, do_compression=True)
    pandas.DataFrame({"name": ["x" * 1000] * 1000}).to_parquet(tmp_path / "a.parquet")
    with zipfile.ZipFile(saved(LIST[:3], tmp_path, "ods")) as book:
        content = book.read("content.xml")
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        repeated = b'<table:table-row table:number-rows-repeated="999999999">'
        archive.writestr("content.xml", content.replace(b"<table:table-row>", repeated))
    monkeypatch.setattr(unpacking, "MOST_BYTES", 100_000)
    for path in tmp_path.glob("a.*"):
        with pytest.raises(dc.InputError, match="(unpacks to|has) more than"):
            dc.read_sites(path)


def test_a_shapefile_needs_its_other_files(tmp_path):
    path = saved(LIST, tmp_path, "shp")
    path.with_suffix(".prj").unlink()
    with pytest.raises(dc.InputError, match="Give crs"):
        dc.read_sites(path)
    with pytest.raises(dc.InputError, match="lacks 'alone.shx'"):
        dc.read_sites(shutil.copy(path, tmp_path / "alone.shp"))
