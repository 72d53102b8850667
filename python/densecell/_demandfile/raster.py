"""A GeoTIFF of people, of which only the window around the sites' region is read."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from densecell._demandfile import amounts, plane, population
from densecell._demandfile.request import Request, note
from densecell._formats.unpacking import MOST_BYTES
from densecell._support.errors import InputError, extra, listing
from densecell._support.types import FloatArray
from densecell._tables import headings
from densecell._tables.columns import Columns
from densecell._tables.frame import Frame, frame_for, unwrapped
from densecell._tables.load import TIFF
from densecell._values.demand import Demand
from densecell._values.layouts import Sites

_MOST_CELLS_READ = 2_000_000_000
_MOST_CELLS_KEPT = 500_000  # beyond which blocks of cells are added up
_CELLS_PER_READ = 4_000_000
_NAME_FOR_GDAL = "raster.tif"
_WARP = "Save it again with gdalwarp -r sum -co TILED=YES"


def is_raster(path: Path) -> bool:
    with suppress(OSError):  # the reader of tables names the cause
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) in TIFF
    return False


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """GDAL gets this one file through Python, and may read it only as a GeoTIFF.

    Its other drivers, and the files that may lie beside a raster, can name any file or URL.
    """
    with extra("raster"):
        import rasterio

    def only_this_file(name: str, mode: str = "rb") -> BinaryIO:
        if name != _NAME_FOR_GDAL:
            raise FileNotFoundError(name)
        return path.open("rb")

    settings = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of a missing position, which is refused
            rasterio.Env(GDAL_CACHEMAX=MOST_BYTES, **settings),
            rasterio.open(_NAME_FOR_GDAL, driver="GTiff", opener=only_this_file) as raster,
        ):
            yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        cause = str(error.__cause__ or error).rpartition(_NAME_FOR_GDAL)[2].strip(":, ")
        raise InputError(f"the GeoTIFF file is damaged or cut off: {cause[:200]!r}") from None


def _band(raster: Any, name: str | None) -> int:
    """Counted from 0."""
    titles = [title or str(at) for at, title in enumerate(raster.descriptions, 1)]
    if name is None and len(titles) > 1:
        raise InputError(f"each of the bands {listing(titles)} may hold people. Give value_column")
    band = headings.column_named(titles, name or "1")
    if math.prod(raster.block_shapes[band]) * raster.count > MOST_BYTES / 4:
        raise InputError(f"the raster is stored in blocks too large to read. {_WARP}")
    return band


def _window(raster: Any, frame: Frame, sites: Sites) -> tuple[range, range]:
    """The rows and the columns around the region."""
    place, around = raster.transform, plane.outline(frame, sites)
    if frame.in_degrees:  # the raster may run from 0° to 360°
        around[:, 0] = unwrapped(around[:, 0], place.c + place.a * raster.width / 2)
        if np.ptp(around[:, 0]) > 180:
            raise InputError(f"the region spans the raster's seam. {_WARP}, with a local -t_srs")
    cells = (around - [place.c, place.f]) / [place.a, place.e]
    wanted = np.array([np.floor(cells.min(axis=0)), np.ceil(cells.max(axis=0))])
    held = wanted.clip(0, [raster.width, raster.height])
    columns, rows = (range(int(first), int(last)) for first, last in held.T)
    if len(rows) * len(columns) > _MOST_CELLS_READ:
        raise InputError(
            f"the region has over {_MOST_CELLS_READ:,} cells. {_WARP}, with a wider -tr"
        )
    if not (rows and columns):
        raise InputError("the raster does not reach the sites' region. Check crs")
    if np.abs(wanted - held).max() > 1:
        note("it covers only part of the region, and the rest has no users")
    return rows, columns


def _block_sums(raster: Any, band: int, rows: range, columns: range, block: int) -> FloatArray:
    """The window's values, added up in squares of `block` cells a side."""
    height = block * max(1, _CELLS_PER_READ // (block * len(columns)))
    sums, marks = [], set()
    for top in rows[::height]:
        window = (top, min(top + height, rows.stop)), (columns.start, columns.stop)
        stored = raster.read(band + 1, window=window, masked=True, out_dtype="float64")
        values = stored.filled(np.nan)
        if raster.nodata is None:
            undeclared = amounts.is_no_data(values)
            marks.update(np.unique(values[undeclared]).tolist())
            values[undeclared] = np.nan
        values = values * raster.scales[band] + raster.offsets[band]
        values[~((values > 0) & np.isfinite(values))] = 0
        for axis in (0, 1):
            values = np.add.reduceat(values, np.arange(0, values.shape[axis], block), axis)
        sums.append(values)
    if marks:
        found = listing(sorted(marks), 3)
        note(f"it declares no value for 'no data', and {found} was taken for one")
    return np.vstack(sums)


def read(path: Path, request: Request) -> Demand:
    sites = request.sites
    with _opened(path) as raster:
        place = raster.transform
        if place.is_identity or place.b or place.d or not 0 < abs(place.determinant) < math.inf:
            raise InputError(f"the raster is rotated, or does not itself say where it is. {_WARP}")
        declared = Columns(("the raster",), [], crs=raster.crs.to_wkt() if raster.crs else None)
        frame = plane.of_sites(frame_for(declared, request.crs, request.unit), sites)
        band = _band(raster, request.value_column)
        rows, columns = _window(raster, frame, sites)
        block = math.ceil(math.sqrt(len(rows) * len(columns) / _MOST_CELLS_KEPT))
        rows = range(rows.start, min(raster.height, rows.stop + -len(rows) % block))
        columns = range(columns.start, min(raster.width, columns.stop + -len(columns) % block))
        sums = _block_sums(raster, band, rows, columns, block)
        titles = raster.descriptions[band], raster.units[band], path.stem
    down, across = np.nonzero(sums)
    cells = block * (np.column_stack([across, down]) + 0.5) + [columns.start, rows.start]
    centres, people = cells * [place.a, place.e] + [place.c, place.f], sums[down, across]
    if any(amounts.is_density(title or "") for title in titles):
        people = people * abs(place.determinant) * plane.km2_per_unit(centres, frame)
    steps = block * np.abs([place.a, place.e])
    spread, side = population.in_region(centres, people, steps, frame, sites)
    return population.demand_of(spread, side, request)
