"""`read_sites`: the steps from a file to a layout, in order."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
from shapely.geometry.base import BaseGeometry

from densecell._formats.paths import files_among
from densecell._sitefile import masts, notes, places
from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, listing, located, warn
from densecell._support.types import BoolArray, FilePath, FloatArray
from densecell._tables import columns as column_finder
from densecell._tables import headings, load
from densecell._tables import rows as row_reader
from densecell._tables.frame import MOST_RADIUS_KM, Frame, crs_from, frame_for
from densecell._tables.table import note_on_skipped, without_collection
from densecell._tables.where import matching
from densecell._values import regions
from densecell._values.layouts import Sites
from densecell._values.site_source import SiteSource

_USUAL_MERGE_M = 1.0


def _merge_distance(value: object) -> float:
    merge_m = convert.real("merge_m", value)
    if not (merge_m == 0 or 1e-6 <= merge_m <= 1e4):
        raise convert.refuse("merge_m", "0, or from 1e-6 to 10,000 metres", merge_m)
    return merge_m


@contextmanager
def _explained_by(causes: Sequence[str]) -> Iterator[None]:
    """End the message of any `InputError` from inside with what may lie behind it."""
    try:
        yield
    except InputError as error:
        raise InputError(". Note that ".join([str(error), *filter(None, causes)])) from None


def _inside(
    coordinates: FloatArray, frame: Frame, region: object, crop: object
) -> tuple[BoolArray, BaseGeometry | None]:
    """Which rows `region` and `crop` keep, and the region if the sites do not set it."""
    given = {"region": None if regions.follows_sites(region) else region, "crop": crop}
    areas = {
        name: places.area_from(name, value, frame, coordinates)
        for name, value in given.items()
        if value is not None
    }
    inside = np.ones(len(coordinates), dtype=bool)
    for area in areas.values():
        inside &= places.within(area, coordinates, frame)
    if not inside.any():
        raise InputError(
            f"{' and '.join(areas)} must hold a site. In the file's coordinates the sites lie "
            f"within {places.box_text(coordinates, frame)} (west, south, east, north)"
        )
    return inside, areas.get("region")


def _check_width(
    frame: Frame, coordinates: FloatArray, positions: FloatArray, names: Sequence[str]
) -> None:
    far = ~(np.hypot(*positions.T) <= MOST_RADIUS_KM)
    if frame.crs is None or not far.any():
        return
    # Between two large groups the middle is empty, and the plane says little about either.
    if far.mean() > 0.1 and not (main := places.main_group(frame.degrees(coordinates) * 111)).all():
        far = ~main
    hint = "" if far.all() else f", such as {places.box_text(coordinates[~far], frame)}"
    raise InputError(
        f"the file is too wide for one plane, which reaches {MOST_RADIUS_KM:,} km from the middle: "
        f"{far.sum():,} of its rows lie far off ({listing(np.array(names, object)[far], 5)}). "
        f"Give crop{hint}"
    )


def read_sites(
    path: FilePath | load.DataFrame,
    *,
    crs: object = None,
    where: Mapping[str, object] | None = None,
    crop: Sequence[float] | None = None,
    region: regions.RegionLike | None = None,
    margin_km: float = 0.0,
    merge_m: float = _USUAL_MERGE_M,
    unit: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    axis_order: str | None = None,
    name_column: str | None = None,
    azimuth_column: str | None = None,
    height_column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sites:
    """Read a site list from text, a workbook, a GIS file, Parquet, MATLAB or a data frame.

    The formats are CSV, TSV, JSON, xlsx, xls, ODS, GeoJSON, GeoPackage, Shapefile, KML, KMZ,
    OpenStreetMap XML, Parquet, GeoParquet and .mat. A file may be gzipped or zipped.

    Nothing that could move a site is guessed: where the file is ambiguous, the error names the
    argument that settles it. Whatever is doubtful raises a `DataWarning`, and the result's `source`
    accounts for every row.

    Parameters
    ----------
    path : str, path, DataFrame or GeoDataFrame
    crs : optional
        The coordinate system, as pyproj takes it, such as "EPSG:2154". Degrees need none.
    where : mapping, optional
        Keeps the rows whose columns have these values, or one of a list. Letter case is ignored.
    crop : (west, south, east, north), optional
        Drops the sites outside, in the file's coordinates. West may exceed east across 180°.
    region, margin_km : optional
        As in `Sites`, but the region is in the file's coordinates unless it names its own system.
    merge_m : float
        Rows within this many metres of each other are one site, at the first row's position and
        under its name. The result's `indices_by_name` has the other rows' names too.
    unit : {"m", "km", "ft", "mi"}, optional
        For plane coordinates that have no system.
    columns : one column or two, optional
        Those with the coordinates, east first, by heading or by number from 1.
    axis_order : {"lonlat", "latlon"}, optional
        The order within a cell that holds both, or of the two `columns`.
    name_column : str, optional
        The column with the sites' names. By default a usual one, or else the line number.
    azimuth_column : str, optional
        The column with bearings, clockwise from true north, in degrees unless the heading says rad
        or gon. The distinct bearings of a site's rows become its sectors, and are turned to the
        plane's y axis.
    height_column : str, optional
        The column with heights above the ground, in metres unless a cell or the heading names
        another unit. A site has the median of its rows.
    decimal : {".", ","}, optional
        The decimal mark of lengths and bearings, where 1,234 could be read two ways.
    encoding, sheet : str, optional
        The text's encoding, and which sheet, layer, MATLAB variable or JSON key has the sites.

    Returns
    -------
    Sites
        With positions of shape (sites, 2), in km on a plane.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous or holds no usable site, or an argument is not
        allowed.

    Examples
    --------
    >>> dc.read_sites("examples/made_up_sites.csv", where={"Operator": "Alpha"})
    <Sites: 120 in ... km²>
    """
    source, file = load.source_of(path)
    crs = None if crs is None else crs_from(crs)
    merge_m = _merge_distance(merge_m)
    unit = load.optional_choice("unit", unit, list(headings.KM_PER_UNIT))
    wanted = load.wanted_columns(columns)
    axis_order = load.optional_choice("axis_order", axis_order, ("lonlat", "latlon"))
    decimal = load.optional_choice("decimal", decimal, (".", ","))
    with located(file), without_collection():
        whole = load.table_of(source, wanted, sheet, encoding, crs)

    with located(file), _explained_by([whole.hint, *notes.on_encoding(whole, whole.header)]):
        table, chosen_by = matching(whole, where)
        found = column_finder.find(table, wanted, axis_order, crs, unit)
        frame = frame_for(found, crs, unit)
        coordinates, rows, skipped = row_reader.coordinates(table, found, frame, decimal)
        frame = frame.oriented(coordinates)
        doubts = table.notes + notes.on_coordinates(frame, coordinates)

    with located(file), _explained_by(doubts):
        inside, area = _inside(coordinates, frame, region, crop)
        coordinates, rows = coordinates[inside], list(itertools.compress(rows, inside))
        frame = frame.centred(coordinates)
        positions = frame.to_plane(coordinates)
        _check_width(frame, coordinates, positions, row_reader.names(table, rows, name_column))

        kept, site_of_row = places.merged(positions, merge_m / 1000)
        coordinates, positions = coordinates[kept], positions[kept]
        bearings, on_bearings = masts.bearings(table, rows, site_of_row, azimuth_column, decimal)
        heights, on_heights = masts.heights(table, rows, site_of_row, height_column, decimal)
        turned = bearings and masts.turned(bearings, frame.north_deg(coordinates))
        border = region if area is None else places.projected_area(area, positions, frame)
        row_names = row_reader.names(table, rows, name_column, [rows[at] for at in kept])
        names = [row_names[at] for at in kept]
        sites = Sites._in_known_unit(positions, border, margin_km, names, turned, heights)

    doubts = note_on_skipped(table, skipped) + notes.on_rows(table, rows, chosen_by) + doubts
    doubts += notes.on_encoding(table, names) + on_bearings + on_heights
    if area is None:
        doubts += notes.on_outliers(frame, coordinates, sites)
    if merge_m == _USUAL_MERGE_M:
        doubts += notes.on_split_masts(sites)
    sites._state["files_read"] = files_among(source, region)
    sites._state["source"] = SiteSource(
        path=file,
        format=table.format,
        encoding=table.encoding,
        columns=tuple(map(str, found.names)),
        crs=frame.crs.to_string() if frame.crs else None,
        unit=frame.unit,
        rows=len(inside) + len(skipped),
        unmatched=len(whole.rows) - len(table.rows),
        skipped=tuple(skipped),
        outside=len(inside) - len(rows),
        merged=len(rows) - len(kept),
        notes=tuple(doubts),
        coordinates=coordinates,
        likely_azimuth_columns=() if bearings else masts.likely_bearing_columns(table),
        likely_height_columns=masts.likely_height_columns(table) if heights is None else (),
        _axes=frame.axes,
        _true_azimuths_deg=bearings,
        _middle=frame.middle,
        _row_names=tuple(zip(row_names, site_of_row.tolist(), strict=True)),
    )
    for note in doubts:
        warn(f"{file}: {note}", DataWarning)
    return sites
