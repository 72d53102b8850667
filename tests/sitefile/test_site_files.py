import csv
import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pyproj
import pytest
import shapely
from pytest import approx

import densecell as dc
from densecell._formats import unpacking
from helpers import EXAMPLE_SITES, OPTIMUM, PAPER, ignore_data_warnings

SITES = [
    ("Žďár, střed města", -49.125, -16.5),
    ("Příliš žluťoučký kůň", -49.25, -16.625),
    ("Dvůr Králové", -49.0625, -16.75),
    ("Třebíč", -49.1875, -16.5625),
]
NAMES = tuple(name for name, _, _ in SITES)
LON_LAT = np.array([(lon, lat) for _, lat, lon in SITES])


def text(header="name,lat,lon", row='"{name}",{lat},{lon}', end="\n", number=str):
    rows = [row.format(name=n, lat=number(lat), lon=number(lon)) for n, lat, lon in SITES]
    return end.join([header, *rows]) + end


def dms(value, form="{}°{}'{}\""):
    minutes, seconds = divmod(round(abs(value) * 3600), 60)
    return form.format(*divmod(minutes, 60), seconds)


def features():
    return [
        {
            "type": "Feature",
            "properties": {"Name": n},
            "geometry": {"type": "Point", "coordinates": [lon, lat, 12]},
        }
        for n, lat, lon in SITES
    ]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "list").write_bytes(data.encode() if isinstance(data, str) else data)
        return dc.read_sites(tmp_path / "list", **options)

    return read


FORMS = {
    "plain": text(),
    **{
        encoding: text().encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    },
    "crlf": text(end="\r\n"),
    "cr": text(end="\r"),
    "empty rows": text(end="\n\n,,\n"),
    "tabs": text("Name\tLATITUDE\tLongitude", "{name}\t{lat}\t{lon}"),
    "pipes": text("Lng | Site name | Lat", "{lon} | {name} | {lat}"),
    "spaces": text("name  lat   lon", '"{name}"   {lat}  {lon}'),
    "decimal commas": text(
        "name;lat;lon", "{name};{lat};{lon}", number=lambda v: str(v).replace(".", ",")
    ),
    "quoted commas": text(
        row='"{name}","{lat}","{lon}"', number=lambda v: str(v).replace(".", ",")
    ),
    "minus sign": text(number=lambda v: str(v).replace("-", "−")),
    "full-width": text(number=lambda v: "".join(chr(ord(c) + 0xFEE0) for c in str(v))),
    "exponents": text(number="{:e}".format),
    "title": "Mast locations; lat, lon\nExported 2026\n\n" + text(),
    "sep line": "sep=;\n" + text("name;lat;lon", "{name};{lat};{lon}"),
    "comments": '# a "remark, with lat, lon\n' + text() + "# the end\n",
    "commented header": text("# name,lat,lon"),
    "repeated header": text() + text(),
    "trailing separators": text(row='"{name}",{lat},{lon},,'),
    "units in headings": text("name,Latitude (WGS84),Longitude [deg]"),
    "other headings": text("name,site_lat_dd,SiteLong"),
    "degrees and x, y": text("name,x,y,lat,lon", '"{name}",1,2,{lat},{lon}'),
    "cell of two lines": text("name,lat,lon,note", '"{name}",{lat},{lon},"a\nb"'),
    "stray quotes": text("name,lat,lon,note", '"{name}",{lat},{lon},"tall'),
    "dms": text("name;lat;lon", "{name};{lat}S;{lon} W", number=dms),
    "dms with primes": text(row='"{name}",S {lat},W {lon}', number=lambda v: dms(v, "{}° {}′ {}″")),
    "dms with colons": text(row='"{name}",-{lat},-{lon}', number=lambda v: dms(v, "{}:{}:{}")),
    "dms in columns": text(
        "name,lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir",
        '"{name}",{lat},S,{lon},W',
        number=lambda v: dms(v, "{},{},{}"),
    ),
    "d, m and s": text(
        "name,Lat_D,Lat_M,Lat_S,Lon_D,Lon_M,Lon_S",
        '"{name}",-{lat},-{lon}',
        number=lambda v: dms(v, "{},{},{}"),
    ),
    "pair with letters": text("name;GPS", "{name};{lon}W,{lat}S", number=dms),
    "pair with spaces": text("name;where", "{name};S {lat} W {lon}", number=dms),
    "pair in order": text("name,LatLng", '"{name}","({lat}, {lon})"'),
    "wkt": text("name,shape", '"{name}",POINT Z ({lon} {lat} 3)'),
    "ewkt": text("name,shape", '"{name}",SRID=4326;Point({lon} {lat})'),
    "gzip": gzip.compress(text().encode()),
    "geojson": json.dumps({"type": "FeatureCollection", "features": features()}),
    "bare features": json.dumps(features()).encode("utf-16"),
    "json lines": "\n".join(map(json.dumps, features())),
    "records": json.dumps([{"name": n, "lat": lat, "lon": lon} for n, lat, lon in SITES]),
    "xlsx": workbook(Notes=[["Read me"]], Sites=[["Masts"], [], ["Name", "Lat", "Lon"], *SITES]),
}


@pytest.mark.parametrize("form", FORMS)
def test_resaved_forms_give_the_same_sites(read, form):
    sites = read(FORMS[form])
    assert sites.names == NAMES
    assert sites.source.coordinates == approx(LON_LAT, abs=1e-12)


def test_a_code_page_is_detected_but_not_silently(read):
    data = text().encode("cp1250")
    with pytest.warns(dc.DataWarning, match="give encoding"):
        assert read(data).source.coordinates == approx(LON_LAT)
    assert read(data, encoding="cp1250").names == NAMES


def test_opencellid_needs_no_header(read):
    sites = read(text("", "LTE,230,1,1,77,0,{lon},{lat},1,1,1,1,1,0"), where={"net": 1})
    assert sites.source.coordinates == approx(LON_LAT)


SQUARE = "0,0\n3000,0\n0,4000\n3000,4000\n"


@pytest.mark.parametrize(
    ("data", "message", "options", "area"),
    [
        ("x,y\n" + SQUARE, "coordinate system or a unit", {"unit": "m"}, 12),
        (
            "Easting,Northing\n" + SQUARE,
            "coordinate system or a unit",
            {"unit": "ft"},
            12 * 0.3048**2,
        ),
        (SQUARE, "Give columns", {"columns": (1, 2), "unit": "m"}, 12),
        (
            "a,b\n" + SQUARE,
            "among the columns 'a', 'b'",
            {"columns": ("A", "b"), "unit": "km"},
            12e6,
        ),
        ("x_m;y_m\n1,000;1,000\n4,000;1,000\n1,000;5,000\n", "Give decimal", {"decimal": "."}, 6),
        ("x_km;y_km\n1.000;1.000\n4.000;1.000\n1.000;5.000\n", "Give decimal", {"decimal": "."}, 6),
        (
            'gps\n"0.01, 50"\n"0, 50.01"\n"0, 50"\n',
            "Give axis_order",
            {"axis_order": "lonlat"},
            0.3987,
        ),
        (
            "lat,lon\n100.01,50\n100,50.01\n100,50\n",
            "swapped",
            {"columns": ("lat", "lon"), "axis_order": "lonlat"},
            0.3987,
        ),
        (
            "lat,lon,Latitude\n50,0.01,1\n50.01,0,2\n50,0,3\n",
            "each of 'lat', 'Latitude'",
            {"columns": ("lat", "lon")},
            0.3987,
        ),
        (
            workbook(A=[["x_km", "y_km"], [0, 0], [1, 0], [0, 1]], B=[["x", "y"], [1, 1]]),
            "Give sheet",
            {"sheet": "a"},
            0.5,
        ),
    ],
    ids=range(10),
)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(
    read, data, message, options, area
):
    with pytest.raises(dc.InputError, match=message):
        read(data)
    assert read(data, **options).area_km2 == approx(area, rel=1e-3)


@pytest.mark.parametrize("row", ["{x:,.1f};{y:,.1f}", "{x:_.0f};{y:_.0f}", "{x:.2f};{y:.2f}"])
@pytest.mark.parametrize("marks", [",.'", ".,."])
def test_grouped_digits(read, row, marks):
    rows = [row.format(x=2_600_000 + x, y=200_000 + y) for x, y in ((0, 0), (3000, 0), (0, 4000))]
    assert read(
        "X (m);Y (m)\n" + "\n".join(rows).translate(str.maketrans(",._", marks))
    ).area_km2 == approx(6)


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:32618", "EPSG:2263"])
def test_projected_systems_give_true_distances(read, crs):
    """Web Mercator stretches them by a third here, and the last system is in feet."""
    lon, lat = [-74, -73.9, -73.95], [40.7, 40.7, 40.8]
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    sites = read("Y,X\n" + "".join(f"{b},{a}\n" for a, b in zip(x, y, strict=True)), crs=crs)
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(lon, lat)
    assert sites.area_km2 == approx(area / 1e6, rel=1e-5)


def test_systems_that_do_not_fit_are_refused(read):
    swiss = "x,y\n1200000,2600000\n1201000,2600000\n1200000,2601000\n"
    with pytest.raises(dc.InputError, match="far from its area"):
        read(swiss, crs=2056)
    assert read(swiss, crs=2056, columns=("y", "x")).area_km2 == approx(0.5, rel=1e-3)
    with pytest.raises(dc.InputError, match="northing as x"):
        read("x,y\n500000,400000\n", crs=2180)
    with pytest.raises(dc.InputError, match="are degrees"):
        read(text(), crs=2056)
    with pytest.raises(dc.InputError, match="crs must be"):
        read(text(), crs="EPSG:0")


def test_the_180th_meridian_is_no_seam(read):
    rows = "lon,lat\n{0},-17\n{1},-17\n{1},-17.2\n{0},-17.2\n"
    across, plain = rows.format(179.9, -179.9), rows.format(-0.1, 0.1)
    assert read(across).area_km2 == approx(read(plain).area_km2)
    assert len(read(across + "170,-17\n", crop=(179, -18, -179, -16))) == 4
    assert read(across, region=(179, -18, -179, -16)).area_km2 == approx(
        read(plain, region=(-1, -18, 1, -16)).area_km2
    )


def test_a_region_is_in_the_files_coordinates(read, tmp_path):
    region = shapely.box(-16.7, -49.25, -16.5, -49)  # two sites lie on its edge, and one outside
    (tmp_path / "region.geojson").write_text(shapely.to_geojson(region))
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(region.segmentize(1e-3))
    for given in (region, region.bounds, tmp_path / "region.geojson"):
        sites = read(text(), region=given)
        assert (len(sites), sites.source.outside) == (3, 1)
        assert sites.area_km2 == approx(area / 1e6, rel=1e-5)
    with pytest.raises(dc.InputError, match="crop must hold a site.*-16.75"):
        read(text(), crop=(0, 0, 1, 1))


def test_near_rows_merge_in_any_order(read):
    rows = ["a,0,0", "b,0.9,0", "c,1.8,0", "d,3,0", "e,0,500"]
    assert read("\n".join(["id,x_m,y_m", *rows])).names == ("a", "d", "e")
    assert read("\n".join(["id,x_m,y_m", *rows[::2], *rows[1::2]])).names == ("a", "e", "d")
    assert (
        read(
            "\n".join(["id,x_m,y_m", *rows, "f,0,0"]), merge_m=0, region=(0, 0, 5, 500)
        ).source.merged
        == 1
    )


def test_unusable_rows_are_reported_by_line(read):
    with pytest.warns(dc.DataWarning, match="skipped 7 .*line 6: .*unknown place"):
        sites = read(text() + "a,0,0\nb,,\nc,#N/A,1\nd,91,1\ne,nan,inf\nf,3,-49,-16\n#g,-49,-16\n")
    assert sites.names == NAMES
    assert [line for line, _ in sites.source.skipped] == list(range(6, 13))
    assert sites.source.rows == 11


def test_a_row_of_totals_is_no_site(read):
    with pytest.warns(dc.DataWarning, match="line 5: .*sum up"):
        assert read("id,x_km,y_km\na,0,0\nb,1,0\nc,0,1\nTotal,1,1\n").area_km2 == 0.5


def test_where_sees_through_invisible_differences(read):
    data = "op,x_km,y_km\nT Télé,0,0\nT\xa0Télé,1,0\nt  te\u0301le\u0301,0,1\n"
    assert len(read(data, where={"op": "T Télé"})) == 3


def test_where_and_operators():
    with pytest.warns(dc.DataWarning, match="several operators.*'Alpha', 'Beta'"):
        both = dc.read_sites(EXAMPLE_SITES)
    beta = dc.read_sites(EXAMPLE_SITES, where={"operator": "BETA", "Band": [800, 2600.0]})
    assert (len(both), len(beta), beta.source.merged, beta.source.unmatched) == (160, 40, 7, 140)
    with pytest.raises(dc.InputError, match="values present are 'Alpha', 'Beta'"):
        dc.read_sites(EXAMPLE_SITES, where={"Operator": "O2"})
    with pytest.raises(dc.InputError, match="Did you mean 'Operator'"):
        dc.read_sites(EXAMPLE_SITES, where={"Operater": "Beta"})


@pytest.mark.parametrize(
    ("place", "kind", "message"),
    [("-40,-16", dc.DataWarning, "far from the rest"), ("49,16", dc.InputError, "too wide")],
)
def test_remote_sites_are_named_with_a_crop_that_drops_them(read, place, kind, message):
    with pytest.raises(kind, match=f"{message}.*'Stray'.*crop") as caught:
        read(text() + f"Stray,{place}\n")
    crop = [float(edge) for edge in str(caught.value).split()[-1].split(",")]
    assert read(text() + f"Stray,{place}\n", crop=crop).names == NAMES


def zipped(name, data, *other_names):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for each in (name, *other_names):
            archive.writestr(each, data)
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no rows"),
        (b"lat,lon\n", "no row has usable coordinates"),
        (b"1" * 200_001, "larger than"),
        (gzip.compress(b"1" * 200_001), "unpacks to more"),
        (zipped("xl/a.xml", b"1" * 200_001), "unpacks to more"),
        (zipped("a.csv", text(), "b.csv"), "Unpack it"),
        (gzip.compress(FORMS["gzip"]), "more than once"),
        (FORMS["gzip"][:-9], "damaged"),
        (FORMS["xlsx"][:-99], "damaged"),
        (b"[" * 100_000, "nested"),
        (b"\xd0\xcf\x11\xe0", "damaged"),
        (b'{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}', "no Point"),
    ],
    ids=range(12),
)
def test_refused_files(read, monkeypatch, data, message):
    monkeypatch.setattr(unpacking, "MOST_BYTES", 200_000)
    with pytest.raises(dc.InputError, match=message):
        read(data)


@ignore_data_warnings
@pytest.mark.parametrize("suffix", [".csv", ".geojson"])
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (text(), {}),
        ("id,x,y\nA,2600000,1200000\nB,2601000,1200000\nC,2600000,1201000\n", {"crs": 2056}),
        ("x_m,y_m\n" + SQUARE, {"unit": "m"}),
    ],
    ids=["degrees", "projected", "plane"],
)
def test_written_results_read_back(read, tmp_path, suffix, data, options):
    sites = read(data, **options)
    run, path = dc.simulate(PAPER, OPTIMUM, sites, drops=2), tmp_path / f"out{suffix}"
    dc.write_sites(path, run)
    assert dc.read_sites(path, **options) == sites
    if suffix == ".csv":
        rows = list(csv.DictReader(path.read_text("utf-8").splitlines()))
    else:
        rows = [each["properties"] for each in json.loads(path.read_text())["features"]]
    assert [
        float(row["spectral_efficiency"]) for row in rows
    ] == run.per_site.spectral_efficiency.tolist()
    assert rows[0]["transmit_power_w"] == "inf"


def test_names_never_become_formulas(tmp_path):
    dc.write_sites(
        tmp_path / "out.csv", dc.Sites([[0, 0], [-1, 0], [0, 1]], names=["=1+1", " @x", "a,\n=b"])
    )
    with (tmp_path / "out.csv").open(newline="") as file:
        assert [row[:2] for row in csv.reader(file)][1:] == [
            ["'=1+1", "0.0"],
            ["' @x", "-1.0"],
            ["a,\n=b", "0.0"],
        ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_scenario_files(tmp_path, encoding):
    lines = '# café\r\nimpairment = "0.1"\r\nreceiver = "ZF"\r\nnear_slopes = [["0.1", 2]]\r\n'
    (tmp_path / "a.toml").write_bytes(lines.encode(encoding))
    assert dc.Scenario.load(tmp_path / "a.toml") == dc.Scenario(
        impairment=0.1, receiver="zf", near_slopes=[(0.1, 2)]
    )


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("impairement = 0.1", "a.toml.*Did you mean 'impairment'"),
        ("impairment = 0,1", "line 1"),
        ("impairment = true", "impairment must be a number"),
        ("cls = 1", "unknown"),
        ("", "empty"),
        ("a = " + "[" * 5000, "nested"),
    ],
    ids=range(6),
)
def test_bad_scenario_files(tmp_path, lines, message):
    (tmp_path / "a.toml").write_text(lines)
    with pytest.raises(dc.InputError, match=message):
        dc.Scenario.load(tmp_path / "a.toml")
