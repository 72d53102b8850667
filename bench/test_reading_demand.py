"""Reading demand: many rows of traffic, and a city out of a whole country's raster."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import densecell as dc
from conftest import Race
from workloads import peak_bytes, random_list

COUNTRY_CELLS = 40_000  # a side, of 3″ each
TILE = 512
CELLS = ("a", "b", "c")


def traffic_file(path: Path, sites: dc.Sites) -> Path:
    """A week of three cells to a site, with one value in fifty missing."""
    rng, times = np.random.default_rng(0), pd.date_range("2026-03-02", periods=168, freq="h")
    rows = pd.MultiIndex.from_product([times, sites.names, CELLS], names=["time", "site", "cell"])
    loads = np.where(rng.random(len(rows)) < 0.02, np.nan, rng.gamma(2, 5, len(rows)).round(4))
    pd.DataFrame({"traffic": loads}, index=rows).to_csv(path)
    return path


def country_files(folder: Path) -> None:
    """A raster with every tile written, and the corners of a city of 30 km in its middle."""
    size = {"width": COUNTRY_CELLS, "height": COUNTRY_CELLS, "count": 1, "dtype": "float32"}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1 / 1200, 0, 0, 0, -1 / 1200, 60)}
    packing = {"tiled": True, "blockxsize": TILE, "blockysize": TILE, "compress": "zstd"}
    band = np.tile(np.arange(1, 17, dtype="float32"), (TILE, COUNTRY_CELLS // 16))
    with rasterio.open(
        folder / "country.tif", "w", zstd_level=1, **size, **place, **packing
    ) as tif:
        for top in range(0, COUNTRY_CELLS, TILE):
            rows = band[: COUNTRY_CELLS - top]
            tif.write(rows, 1, window=((top, top + len(rows)), (0, COUNTRY_CELLS)))
    (folder / "city.csv").write_text("lon,lat\n16,43\n16.37,43\n16,43.27\n16.37,43.27\n")


@pytest.mark.filterwarnings("ignore::densecell.DataWarning")
def test_ten_times_the_traffic(race: Race, tmp_path: Path) -> None:
    def reader(count: int) -> Callable[[], object]:
        sites = random_list(count)
        path = traffic_file(tmp_path / f"{count}.csv", sites)
        return lambda: dc.read_demand(path, sites, active_users=1)

    many, few = race(reader(2000), reader(200), rounds=3)
    race.report(
        "A million rows of traffic, against a tenth",
        many / few,
        f"{many:.1f} s; {few:.2f} s",
        most=12,
    )


def test_a_city_out_of_a_country(race: Race, tmp_path: Path) -> None:
    country_files(tmp_path)
    country, city = str(tmp_path / "country.tif"), str(tmp_path / "city.csv")
    sites = dc.read_sites(city)
    (seconds,) = race(lambda: dc.read_demand(country, sites, active_users=1), rounds=3)
    detail = f"{sites.area_km2:.0f} km²"
    race.report("A city out of 40,000 × 40,000 cells", seconds, detail, most=10, unit=" s")
    peak = peak_bytes(f"dc.read_demand({country!r}, dc.read_sites({city!r}), active_users=1)")
    race.report("Its process's memory", peak / 1e6, detail, most=1000, unit=" MB")
