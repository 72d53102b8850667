"""Site lists that are easily misread. Each gives its sites, a warning, or a refusal that helps."""

import codecs
import csv
import io
import json
import re
import zipfile

import numpy as np
import openpyxl
import pyproj
import pytest
import shapely
from pytest import approx

import densecell as dc
from densecell._tables.workbook import _simplified
from helpers import ROOT
from test_site_files import LON_LAT, NAMES, SITES, dms, read, text, workbook, zipped  # noqa: F401

# ruff: noqa: F811 - the fixture `read` is imported

FILES = ROOT / "tests" / "data" / "faults"
SPELLINGS = ["Alphâ Net S.A.", "ALPHA NET S.A.", "Alphâ Net S/A"]


@pytest.mark.parametrize(
    ("name", "options", "count", "area"),
    [
        ("east_west_column.csv", {}, 8, 29.41),
        ("mnc_zeros.csv", {"where": {"mnc": "01"}}, 4, 17.39),
        ("operator_spellings.csv", {"where": {"Operator": SPELLINGS}}, 8, 29.41),
        ("dms_in_four_columns.txt", {}, 8, 751),
        ("dms_in_four_columns.txt", {"columns": ("COR_NB_DG_LON", "COR_NB_DG_LAT")}, 8, 751),
        ("split_masts.csv", {"merge_m": 10}, 8, None),
        ("merged_cells.xlsx", {"where": {"Operator": "A"}}, 8, None),
        ("two_line_cells.csv", {}, 12, None),
        ("letter_inside_dms.xlsx", {}, 6, None),
        ("longitude_below_180.csv", {}, 8, 29.41),
        ("coordinates_array.json", {}, 8, 29.41),
        ("keyed_records.json", {"crs": 28992}, 6, None),
        ("one_csv.zip", {}, 6, None),
        ("gbk.csv", {}, 12, None),
        ("xy_suffix.csv", {"crs": 2039}, 6, None),
    ],
)
def test_read_without_a_warning(name, options, count, area):
    sites = dc.read_sites(FILES / name, **options)
    assert len(sites) == count
    assert area is None or sites.area_km2 == approx(area, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("operator_spellings.csv", {"where": {"Operator": SPELLINGS[0]}}, "NET S.A.', '.*S/A'"),
        ("operators_as_company.csv", {}, "several operators.*'company'"),
        ("mnc_zeros.csv", {}, "several operators.*'01', '001'"),
        ("mnc_zeros.csv", {"where": {"mnc": 1}}, "each of '01', '001'"),
        ("split_masts.csv", {}, "8 sites of these 24, give merge_m 10$"),
    ],
)
def test_read_with_a_warning(name, options, message):
    with pytest.warns(dc.DataWarning, match=message):
        dc.read_sites(FILES / name, **options)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("packed_dms.csv", "run together.*43 01 59"),
        ("xy_suffix.csv", "'X_ITM', 'Y_ITM' need.*Give crs"),
        ("positions.mat", "Give crs"),
    ],
)
def test_refused_with_a_way_out(name, message):
    with pytest.raises(dc.InputError, match=message):
        dc.read_sites(FILES / name)


def test_the_ways_out_of_degrees_that_are_too_large(read):
    packed = (FILES / "packed_dms.csv").read_text()
    spaced = read(re.sub(r"(\d\d)(\d\d)(\d\d)", r"\1 \2 \3", packed))
    assert spaced.area_km2 == approx(29.41, rel=0.01)
    swiss = "lat,lon\n1200000,2600000\n1201000,2600000\n1200000,2601000\n"
    assert read(swiss, crs=2056).area_km2 == approx(0.5, rel=1e-3)


def records():
    return [{"name": n, "lat": lat, "lon": lon} for n, lat, lon in SITES]


def unsigned(header, row):
    return text(header, '"{name}",' + row, number=abs)


def rewritten(book, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(old, new, source.read(name)))
    return file.getvalue()


BOOK = workbook(Sites=[["Name", "Lat", "Lon"], *SITES])
WITH_NOTE = "name,lat,lon,note", '"{name}",{lat},{lon},'
FORMS = {
    "sign before": unsigned("name,NS,lat,EW,lon", "S,{lat},W,{lon}"),
    "sign in words": unsigned("name,lat,lon,North/South,East/West", "{lat},{lon},South,west"),
    "sign without a heading": unsigned("name,lat,,lon,", "{lat},S,{lon},W"),
    "sign as a sign": unsigned("name,lat,lon,lat_sign,lon_sign", "{lat},{lon},-,-1"),
    "quadrant": unsigned("name,lat,lon,Hemisphere", "{lat},{lon},SW"),
    "sign in the heading": unsigned("name,Latitude (°S),Longitude West", "{lat},{lon}"),
    "sign after an exponent": text(
        "name,lat,N/S,lon,E/W", '"{name}",{lat},S,{lon},W', number=lambda v: f"{-v:e}"
    ),
    "sign as a word": unsigned("name,lat,lon", "{lat} South,{lon} west"),
    "bare minutes": text(
        "name,lat,min,sec,lon,min,sec",
        '"{name}",-{lat},-{lon}',
        number=lambda v: dms(v, "{},{},{}"),
    ),
    "unspaced headings": text("name,基站纬度,基站经度"),
    "typed records": json.dumps(
        [{"name": n, "type": "macro", "coordinates": [lon, lat]} for n, lat, lon in SITES]
    ),
    "sign twice": text("name,lat,N/S,lon,E/W", '"{name}",{lat},S,{lon},W'),
    "no sign": text("name,lat,Indoor,lon,Region", '"{name}",{lat},N,{lon},East'),
    "dictionary": text(
        "name,shape", "\"{name}\",\"{{'type': 'Point', 'coordinates': ({lon}, {lat})}}\""
    ),
    "keyed point": text("name,place", "\"{name}\",\"{{'lat': {lat}, 'lon': {lon}}}\""),
    "records under a key": json.dumps({"meta": {"n": 4}, "result": {"sites": records()}}),
    "keyed records": json.dumps({"sites": dict(enumerate(records()))}),
    "zipped workbook": zipped("sites.xlsx", BOOK),
    "strict": rewritten(
        BOOK,
        rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/",
        rb"http://purl.oclc.org/ooxml/\1/",
    ),
    "long cell": text(*WITH_NOTE).replace(",\n", ',"' + "a, b\n" * 40_000 + '"\n', 1),
    "cell like rows": text(WITH_NOTE[0], WITH_NOTE[1] + '"a\n\n# ""b""\nc,1,2,d\ne"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_that_give_the_same_sites(read, form):
    sites = read(FORMS[form])
    assert sites.names == NAMES
    assert sites.source.coordinates == approx(LON_LAT, abs=1e-12)


def test_hemispheres_under_other_headings(read):
    data = (FILES / "east_west_column.csv").read_text()
    assert read(data.replace(",W", ",O").replace("E/W", "E/O")).area_km2 == approx(29.41, rel=1e-3)
    renamed = data.replace("Longitude", "a").replace("Latitude", "b")
    assert read(renamed, columns=("a", "b"), crs=4326).area_km2 == approx(29.41, rel=1e-3)
    assert read(data.replace("E/W", "Półkula")).area_km2 == approx(29.41, rel=1e-3)
    with pytest.warns(dc.DataWarning, match="'Side' was not used.*head it E/W"):
        read(data.replace("E/W", "Side").replace(",W", ",West"))
    headless = read(data.partition("\n")[2], columns=(4, 2), crs=4326)
    assert (len(headless), headless.area_km2) == (8, approx(29.41, rel=1e-3))
    tiny = read(workbook(A=[["lat", "lon", "E/W"], [43, 5e-5, "W"], [44, 1, "E"], [43, 1, "E"]]))
    assert tiny.source.coordinates[0, 0] == -5e-5


@pytest.mark.parametrize(
    "header", ["lat_s,lon_s", "lat_sw,lon_sw", "Lat (D M S),Lon", "Site's latitude,longitude"]
)
def test_letters_in_a_heading_that_are_no_hemisphere(read, header):
    assert (read(f"{header}\n43.1,21\n43,21.1\n43,21\n").source.coordinates > 0).all()


def test_seconds_are_not_dropped_in_silence(read):
    rows = "".join(f"43,{n},7,21,{n * n},9\n" for n in range(3))
    with pytest.warns(dc.DataWarning, match="3' was not used.*head it l.._sec"):
        read("lat_deg,lat_min,lat_3,lon_deg,lon_min,lon_3\n" + rows, columns=(4, 1))


def test_whole_degrees_are_doubted(read):
    with pytest.warns(dc.DataWarning, match="whole degrees"):
        read("lat,a,lon,b\n44,52,30,5\n45,3,30,11\n45,9,29,55\n")
    with pytest.raises(dc.InputError, match="whole degrees"):
        read("lat,a,lon,b\n44,52,30,5\n44,3,30,11\n44,9,30,55\n")


def test_two_stray_quotes_take_no_row(read):
    with pytest.warns(dc.DataWarning, match="line 2 was taken for a stray"):
        assert len(read('id,x_km,y_km,note\na,0,0,"tall\nb,1,0,\nc,0,1,5"\n')) == 3


def test_stored_numbers_are_never_read_as_text(read):
    rows = [[1.125, 1.125], [6.125, 1.125], [1.125, 6.125], [6.125, 6.125], ["2,5", "2,5"]]
    as_json = json.dumps([{"x_km": x, "y_km": y} for x, y in rows])
    for data in (workbook(Sites=[["x_km", "y_km"], *rows]), as_json):
        for options in ({}, {"decimal": ","}):
            sites = read(data, **options)
            assert (len(sites), sites.area_km2) == (5, approx(25))
    with pytest.raises(dc.InputError, match="'1.125' may have.*Give decimal"):
        read("x_km;y_km\n" + "".join(f"{x};{y}\n" for x, y in rows))


@pytest.mark.parametrize(
    ("heading", "wanted", "other", "similar"),
    [
        ("Operator", "Alpha", "Alpha Mobile Ltd", True),
        ("Operator", "Alpha Ltd", "Alpha Limited", True),
        ("Operator", "Vodafone", "Vodaphone", True),
        ("Town", "Saint-Lô", "Saint Lo", True),
        ("mnc", "1", "01", True),
        ("Operator", "Operator A", "Operator B", False),
        ("Operator", "MNO1", "MNO10", False),
        ("Status", "Active", "Inactive", False),
        ("Band", "800", "1800", False),
    ],
)
def test_where_tells_of_similar_values(read, recwarn, heading, wanted, other, similar):
    data = f"{heading},x_km,y_km\n{wanted},0,0\n{wanted},1,0\n{wanted},0,1\n{other},1,1\n"
    assert len(read(data, where={heading: wanted})) == 3
    assert [repr(other) in str(each.message) for each in recwarn] == [True] * similar


@pytest.mark.parametrize(
    ("heading", "values", "several"),
    [
        *(
            (heading, "AB", True)
            for heading in ("Nazwa Operatora", "licensee_name*", "Empresa", "运营商", "Оператор")
        ),
        ("Yhtiö", ("Alpha Oy", "Beta Mobile"), True),
        ("Operator", ("Alpha S.A.", "Alphâ SA"), False),
        ("Carrier frequency", ("L800", "L1800"), False),
        ("Operational status", ("on", "off"), False),
        ("Tower owner", ("Alpha Ltd", "Beta Ltd"), False),
    ],
)
def test_operators_under_any_heading(read, recwarn, heading, values, several):
    read(f"{heading},x_km,y_km\n" + "".join(f"{values[n % 2]},{n},{n % 3}\n" for n in range(6)))
    assert ["several operators" in str(each.message) for each in recwarn] == [True] * several


def suggested_crop(message):
    return [float(edge) for edge in str(message).split()[-1].split(",")]


def test_a_far_group_gets_a_crop():
    with pytest.warns(dc.DataWarning, match="6 of the sites lie far") as caught:
        dc.read_sites(FILES / "wrong_hemisphere.csv")
    sites = dc.read_sites(FILES / "wrong_hemisphere.csv", crop=suggested_crop(caught[0].message))
    assert (len(sites), round(sites.area_km2)) == (24, 27)


@pytest.mark.parametrize("far", [1, 9, 14, 15])
@pytest.mark.parametrize("latitude", [0.5, 3, 50])
def test_a_far_group_of_any_size(read, far, latitude):
    points = np.random.default_rng(far).uniform(0, 0.06, (30, 2)) + np.array([20, latitude])
    points[:far, 1] *= -1
    data = "lon,lat\n" + "".join(f"{x},{y}\n" for x, y in points)
    with pytest.raises((dc.DataWarning, dc.InputError), match="crop, such as") as caught:
        read(data)
    assert len(read(data, crop=suggested_crop(caught.value))) == 30 - far


@pytest.mark.parametrize("columns", [("x", "y"), ("y", "x"), None])
def test_westings_and_southings_in_either_order(tmp_path, columns):
    path = FILES / "westing_southing.csv"
    sites = dc.read_sites(path, crs=5513, columns=columns)
    check = dc.read_sites(path, crs=4326, columns=("check_east", "check_north"))
    assert sites.positions_km == approx(check.positions_km, abs=0.005)
    for name in ("out.csv", "out.geojson"):
        dc.write_sites(tmp_path / name, sites)
        assert dc.read_sites(tmp_path / name, crs=5513) == sites


@pytest.mark.parametrize("columns", [None, "geo_shape", "geo_point_2d"])
def test_points_as_portals_write_them(columns):
    sites = dc.read_sites(FILES / "geojson_in_cell.csv", columns=columns)
    assert (len(sites), sites.source.coordinates[0].tolist()) == (6, [-30.01584, 44.97619])


def test_swapped_eastings_and_northings_are_doubted():
    with pytest.warns(dc.DataWarning, match="inside it if the two coordinates are swapped"):
        dc.read_sites(FILES / "xy_suffix.csv", crs=2039, columns=("Y_ITM", "X_ITM"))


def test_a_cover_sheet_holds_no_sites(read):
    rows = [["a", "b"], ["18E29'", "55N31'"], ["18E30'", "55N31'"], ["18E29'", "55N28'"]]
    assert len(read(workbook(Cover=[["Read me"], ["Made in", 2026]], Masts=rows))) == 3


def test_several_lists_in_one_file(read):
    data = json.dumps({"sites": records(), "users": records()[:3]})
    with pytest.raises(dc.InputError, match="'sites', 'users'.*sheet"):
        read(data)
    assert read(data, sheet="sites").names == NAMES


def test_names_come_from_a_column_that_tells_sites_apart(read):
    assert dc.read_sites(FILES / "cell_names.csv").names[0] == "Mast 0"
    assert read("name,id,x_km,y_km\nmast,a,0,0\nmast,b,1,0\nmast,c,0,1\n").names == tuple("abc")


def test_names_that_look_like_something_else(read):
    names = ("Average", "Total", "#1", "%b", "-5")
    data = "name,x_km,y_km\n" + "".join(f"{name},{n},{n * n}\n" for n, name in enumerate(names))
    assert read(data).names == names
    with pytest.warns(dc.DataWarning, match="line 7: .*sum up.*line 8: .*comment"):
        assert read(data + "Mean,2,6\n#-7,9,9\n").names == names


@pytest.mark.parametrize("suffix", [".csv", ".geojson"])
def test_any_name_reads_back(read, tmp_path, suffix):
    names = ["#1", "Average", "Total", "%b", "-5", "'-5", "=a", "# c", "//d", "e\n\n#f", '"g"', "é"]
    sites = read(
        json.dumps(
            [{"name": name, "lon": 9 + n / 99, "lat": n % 3 / 99} for n, name in enumerate(names)]
        )
    )
    dc.write_sites(tmp_path / f"out{suffix}", sites)
    assert dc.read_sites(tmp_path / f"out{suffix}").names == tuple(names)


@pytest.mark.parametrize(("name", "marked"), [("Žďár", True), ("Zdar", False)])
def test_only_accents_bring_a_byte_order_mark(tmp_path, name, marked):
    dc.write_sites(tmp_path / "a.csv", dc.Sites([[0, 0], [1, 0], [0, 1]], names=["a", "b", name]))
    data = (tmp_path / "a.csv").read_bytes()
    assert data.startswith(codecs.BOM_UTF8 * marked + b"name,")
    assert list(csv.reader(data.decode().splitlines()))[-1][0] == name


@pytest.mark.parametrize(
    ("name", "options"),
    [("keyed_records.json", {"crs": 28992}), ("longitude_below_180.csv", {})],
)
def test_geojson_is_written_in_wgs84(tmp_path, name, options):
    sites, path = dc.read_sites(FILES / name, **options), tmp_path / "out.geojson"
    dc.write_sites(path, sites)
    document = json.loads(path.read_text())
    points = np.array([each["geometry"]["coordinates"] for each in document["features"]])
    assert "crs" not in document and (np.abs(points) <= [180, 90]).all()
    assert dc.read_sites(path).positions_km == approx(sites.positions_km, abs=1e-6)


def test_a_plane_is_marked_in_geojson(tmp_path):
    for sites in (dc.read_sites(FILES / "plane_km.csv"), dc.Sites([[0, 0], [1, 0], [0, 1]])):
        with pytest.warns(dc.DataWarning, match="no place on Earth"):
            dc.write_sites(tmp_path / "out.geojson", sites)
        assert dc.read_sites(tmp_path / "out.geojson") == sites


def test_a_region_cut_at_180_degrees_has_no_seam(read):
    data = "lon,lat\n179.85,-17\n179.99,-17.1\n-179.99,-16.9\n-179.9,-17\n"
    cut = shapely.box(179.8, -17.2, 180, -16.8) | shapely.box(-180, -17.2, -179.8, -16.8)
    sites = read(data, region=cut, margin_km=8)
    whole = read(data, region=(179.8, -17.2, -179.8, -16.8), margin_km=8)
    assert sites.counted.tolist() == whole.counted.tolist() == [False, True, True, True]
    assert sites.cell_areas_km2 == approx(whole.cell_areas_km2)


@pytest.mark.parametrize("of_list", [4326, 2154])
@pytest.mark.parametrize(("of_region", "named"), [(4326, False), (4326, True), (3857, True)])
def test_a_region_in_another_system(read, of_list, of_region, named):
    def into(crs):
        transformer = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
        return lambda points: np.column_stack(transformer.transform(*points.T))

    box = shapely.box(2, 48, 2.2, 48.2)
    region = shapely.geometry.mapping(shapely.transform(box, into(of_region)))
    if named:
        region["crs"] = {"type": "name", "properties": {"name": f"EPSG:{of_region}"}}
    points = into(of_list)(np.array([[2.05, 48.05], [2.15, 48.1], [2.3, 48.1]]))
    sites = read("x,y\n" + "".join(f"{x},{y}\n" for x, y in points), crs=of_list, region=region)
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box.segmentize(1e-3))
    assert (len(sites), sites.area_km2) == (2, approx(area / 1e6, rel=1e-5))


@pytest.mark.parametrize("region", [None, shapely.box(0, 0, 9, 9) - shapely.box(2, 2, 4, 4)])
def test_a_layouts_region_serves_another(region):
    sites = dc.Sites(np.random.default_rng(0).uniform(0, 9, (80, 2)), region)
    for count in (60, len(sites)):
        fewer = dc.Sites(sites.positions_km[:count], region=sites.region_km)
        assert (len(fewer), fewer.area_km2) == (count, approx(sites.area_km2))


@pytest.mark.parametrize(
    ("width", "corner", "unit"),
    [(0.13, (0.1, 52), "degrees"), (0.13, (0, 0), "degrees"), (9000, (5e5, 4e6), "metres")],
)
def test_positions_in_another_unit(width, corner, unit):
    with pytest.warns(dc.DataWarning, match=f"implausible.*{unit}.*read_sites"):
        dc.Sites(np.random.default_rng(0).uniform(0, width, (80, 2)) + corner)


def test_what_a_workbook_hides(read):
    book, file = openpyxl.load_workbook(io.BytesIO(BOOK)), io.BytesIO()
    book["Sites"].row_dimensions[3].hidden = True
    book["Sites"]["A2"] = "a_x000D_\nb_x000D_"
    book.save(file)
    with pytest.warns(dc.DataWarning, match="1 of the rows are hidden.*: 3"):
        assert read(file.getvalue()).names == ("a\nb", *NAMES[1:])
    with pytest.raises(dc.InputError, match="formulas with no stored value"):
        read(workbook(Sites=[["name", "lat", "lon"], ["a", "=1+1", "=2+2"]]))


def test_empty_formatted_rows_cost_little(read):
    row = b'<row r="%d" s="0" customFormat="1"><c r="A%d" s="0"/></row>'
    rows = b"".join(row % (n, n) for n in range(9, 300_000))
    data = rewritten(BOOK, b"</sheetData>", lambda end: rows + end[0])
    assert read(data).names == NAMES
    assert len(_simplified(data).getvalue()) < len(rows) / 100  # what openpyxl gets
