"""People in rasters, in areas and at points."""

import shutil
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pytest import approx

import densecell as dc
from densecell._demandfile import raster
from helpers import ROOT, SHARED_SITES, ignore_data_warnings, needs_real_sites

FAULTS = ROOT / "tests/data/faults"
PLANE = dc.Sites([[1, 1], [3, 1]], region=(0, 0, 4, 2))


def read(path, sites=None, **options):
    sites = sites or dc.read_sites(FAULTS / "sites.csv")
    return dc.read_demand(path, sites, active_users=100, **options)


def people(demand):
    return demand.spread[:, 2].sum()


def geotiff(path, values, place=(0.01, 0, 10, 0, -0.01, 50.03), **options):
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    options = {"crs": "EPSG:4326", "transform": rasterio.Affine(*place), **size, **options}
    with rasterio.open(path, "w", driver="GTiff", dtype=bands.dtype, **options) as file:
        file.write(bands)
    return path


@pytest.mark.parametrize("heading", ["site,lat,lon,traffic", "site,lat,lon,population"])
def test_values_at_the_masts_are_weights_by_site(tmp_path, heading):
    rows = ["Mill,50,10,5", "Quay,50,10.04,1", "Park,50.03,10,2", "Hill,50.03,10.04,0"]
    (path := tmp_path / "both.csv").write_text("\n".join([heading, *rows, "Mill,50,10,4"]))
    assert read(path, dc.read_sites(path)) == dc.Demand(active_users=100, spread=[9, 1, 2, 0])


def test_the_order_and_the_rounding_of_the_masts_do_not_matter():
    rows = pd.DataFrame({"x_km": [3.004, 1, 0.2], "y_km": [1, 0.997, 0.3], "GB": [3, 1, 1]})
    with pytest.warns(dc.DataWarning, match="1 rows are at no site"):
        assert read(rows, PLANE).spread.tolist() == [2, 3]


@pytest.mark.parametrize("seed", range(3))
@ignore_data_warnings
def test_each_square_has_its_share_of_each_area(seed):
    rng = np.random.default_rng(seed)
    rings = [shapely.Point(at).buffer(0.9, 2) for at in rng.uniform([0, 0], [4, 2], (3, 2))]
    shapes = [ring.difference(ring.centroid.buffer(0.3, 1)) for ring in rings]
    counts = rng.integers(1, 999, 3)
    demand = read(geopandas.GeoDataFrame({"people": counts}, geometry=shapes), PLANE)
    (x, y, found), half = demand.spread.T, demand.grid_km / 2
    boxes = shapely.box(x - half, y - half, x + half, y + half)
    shares = [shapely.area(shapely.intersection(boxes, each)) / each.area for each in shapes]
    np.testing.assert_allclose(found, counts @ shares, rtol=1e-3, atol=1e-9)
    inside = [each.intersection(shapely.box(0, 0, 4, 2)).area / each.area for each in shapes]
    assert found.sum() == approx(counts @ inside, rel=1e-3)


@ignore_data_warnings
def test_districts_fill_the_town():
    town = dc.read_sites(FAULTS / "town.csv", azimuth_column="azimuth")
    demand = read(FAULTS / "wards.gpkg", town)
    assert people(demand) == approx(1080 + 650 + 1105)
    density = demand.spread[:, 2] / demand.grid_km**2
    assert np.median(density) == approx(1254, rel=0.01)
    assert density.max() < 1260


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "kml", "parquet", "csv"])
def test_areas_in_every_format(tmp_path, suffix):
    squares, path = geopandas.read_file(FAULTS / "squares.geojson"), tmp_path / f"a.{suffix}"
    writers = {"parquet": squares.to_parquet, "csv": squares.to_csv}
    writers["kml"] = lambda path: squares.to_file(path, driver="KML")
    writers.get(suffix, squares.to_file)(path)
    demand = read(path)
    assert people(demand) == approx(600)
    np.testing.assert_allclose(demand.spread, read(FAULTS / "squares.geojson").spread, atol=1e-6)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ("POLYGON ((0 0, 1 0, nan 1, 0 0))", "no finite number"),
        ("LINESTRING (0 0, inf 1)", "no finite number"),
        ("CURVEPOLYGON (CIRCULARSTRING (0 0, 1 1, 0 0))", "curved shapes.*ogr2ogr"),
    ],
)
def test_shapes_that_are_refused(shape, message):
    rows = pd.DataFrame({"shape": [shape, *["POLYGON ((0 0, 1 0, 1 1, 0 0))"] * 2], "people": 5})
    with pytest.raises(dc.InputError, match=message):
        read(rows, PLANE, unit="km")


def test_a_density_is_multiplied_by_its_area():
    for west, expected in ((0, 957), (1, 8610)):
        areas = geopandas.read_file(FAULTS / "density_areas.gpkg")[west : west + 1]
        assert people(read(areas)) == approx(expected, abs=0.5)
    assert people(read(FAULTS / "density_areas.gpkg")) == approx(957 + 8610, abs=1)


def test_a_table_of_styles_is_no_demand():
    corners = pd.DataFrame({"x": [615e3, 621e3] * 2, "y": [5449e3] * 2 + [5454e3] * 2})
    assert people(read(FAULTS / "styled.gpkg", dc.read_sites(corners, crs=32633))) == approx(10000)


def test_the_points_of_one_feature_share_its_people():
    shapes = [shapely.MultiPoint([(0.2, 0.3), (2, 1.7)]), shapely.Point(3.9, 0.1)]
    demand = read(geopandas.GeoDataFrame({"people": [10, 7]}, geometry=shapes), PLANE)
    assert demand.spread[:, 2].tolist() == [5, 5, 7]


@pytest.mark.parametrize("mark", ["65535", "2147483647", "4294967295", "3.4e38"])
def test_a_mark_for_no_data_is_no_crowd(tmp_path, mark):
    path = tmp_path / "grid.csv"
    path.write_text((FAULTS / "nodata_65535.csv").read_text().replace("65535", mark))
    with pytest.warns(dc.DataWarning, match=f"'{mark}'"):
        assert people(read(path)) == approx(500)
    values = np.where(np.arange(12).reshape(3, 4) < 2, float(mark), 50)
    with pytest.warns(dc.DataWarning, match="declares no value"):
        assert people(read(geotiff(tmp_path / "a.tif", values))) == approx(500)
    assert people(read(geotiff(tmp_path / "b.tif", values, nodata=float(mark)))) == approx(500)


def test_a_town_may_have_65535_people():
    rows = pd.DataFrame({"x_km": [0.3, 2.2], "y_km": [0.3, 1.7], "people": [65535, 30000]})
    assert people(read(rows, PLANE)) == 95535


def test_a_flag_is_no_amount():
    rows = pd.DataFrame({"x_km": [0.3, 2.2], "y_km": 0.3, "Einwohner": [7, 9], "value_flag": 1})
    assert people(read(rows, PLANE)) == 16


def test_a_raster_is_its_grid_of_points():
    with pytest.warns(dc.DataWarning):
        grid = read(FAULTS / "nodata_65535.csv")
    demand = read(FAULTS / "people.tif")
    assert people(demand) == approx(500)
    np.testing.assert_allclose(demand.spread, grid.spread, atol=1e-6)


@pytest.mark.parametrize("most", [10**6, 200])
def test_only_the_window_counts_in_whatever_pieces_it_is_read(tmp_path, monkeypatch, most):
    monkeypatch.setattr(raster, "_MOST_CELLS_KEPT", most)
    monkeypatch.setattr(raster, "_CELLS_PER_READ", 130)
    values = np.random.default_rng(0).integers(0, 99, (37, 61), dtype="uint8")
    path = geotiff(tmp_path / "a.tif", values, (100, 0, -700, 0, -100, 2500), crs=None, nodata=98)
    window = np.where(values == 98, 0, values)[5:25, 7:47]
    x, y, found = read(path, PLANE, unit="m").spread.T
    sums = np.histogram2d(2 - y, x, [2, 4], [[0, 2], [0, 4]], weights=found)[0]
    np.testing.assert_allclose(sums, window.reshape(2, 10, 4, 10).sum(axis=(1, 3)))


def test_bands_and_densities(tmp_path):
    path = geotiff(tmp_path / "pop_density.tif", np.full((2, 3, 4), [[[1]], [[1000]]], "int16"))
    with pytest.raises(dc.InputError, match="bands '1', '2'.*value_column"):
        read(path)
    assert people(read(path, value_column="2")) == approx(957 + 8610, abs=1)


@pytest.mark.parametrize(
    ("made", "given", "message"),
    [
        ({"place": (0.01, 0, 20, 0, -0.01, 50)}, {}, "does not reach"),
        ({"place": (0.01, 0.001, 10, 0, -0.01, 50.03)}, {}, "rotated"),
        ({"place": (90, 0, -180, 0, -60, 90)}, {}, "finer grid"),
        ({"crs": None}, {}, "Give crs"),
        ({}, {"crs": 2056}, "the file's own"),
        ({}, {"anchor": "corner"}, "anchor must be left out for a raster"),
    ],
)
def test_rasters_that_are_refused(tmp_path, made, given, message):
    with pytest.raises(dc.InputError, match=message):
        read(geotiff(tmp_path / "a.tif", np.ones((3, 4)), **made), **given)


def test_a_raster_that_is_too_small_or_cut_off(tmp_path):
    with pytest.warns(dc.DataWarning, match="only part of the region"):
        assert people(read(geotiff(tmp_path / "a.tif", np.ones((3, 1))))) == approx(3)
    (tmp_path / "a.tif").write_bytes((FAULTS / "people.tif").read_bytes()[:100])
    with pytest.raises(dc.InputError, match="damaged or cut off"):
        read(tmp_path / "a.tif")


def test_a_raster_opens_no_other_file(tmp_path):
    path = shutil.copy(FAULTS / "people.tif", tmp_path / "a.tif")
    band = '<PAMRasterBand band="1"><NoDataValue>50</NoDataValue></PAMRasterBand>'
    (tmp_path / "a.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    with rasterio.open(path) as file:
        assert file.nodata == 50
    assert people(read(path)) == approx(500)
    (tmp_path / "b.tif").write_text(f"<VRTDataset><SourceFilename>{path}</SourceFilename>")
    with pytest.raises(dc.InputError, match="virtual raster"):
        read(tmp_path / "b.tif")


def test_without_rasterio(monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(ImportError, match=r"\.\[raster\]"):
        read(FAULTS / "people.tif")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("people.asc", "Esri ASCII grid.*gdal_translate"),
        ("people.xyz", "XYZ grid.*gdal_translate"),
        ("inspire_ids.csv", "INSPIRE grid codes.*x_llc"),
    ],
)
def test_other_grids_are_refused_by_name(name, message):
    with pytest.raises(dc.InputError, match=message):
        read(FAULTS / name)


@needs_real_sites
def test_bujumbura():
    corners = pd.DataFrame({"lon": [29.3, 29.4, 29.35], "lat": [-3.4, -3.4, -3.35]})
    sites = dc.read_sites(corners, region=(29.25, -3.45, 29.45, -3.3))
    assert people(read(SHARED_SITES / "bi_worldpop.tif", sites)) == approx(419_683)
