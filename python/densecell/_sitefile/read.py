"""`read_sites`: the steps from a file to a layout, in order."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from densecell import _content, _convert, _files, _geojson, _region
from densecell._errors import DataWarning, InputError, brief, listing, located, warn
from densecell._layouts import Sites
from densecell._site_source import SiteSource
from densecell._sitefile import columns as column_finder
from densecell._sitefile import delimited, geojson, headings, places, workbook
from densecell._sitefile import rows as row_reader
from densecell._sitefile.frame import MOST_RADIUS_KM, Frame, crs_from, frame_for
from densecell._sitefile.table import Row, Table
from densecell._types import FilePath, FloatArray


def _table(path: Path, wanted: Sequence[str], encoding: str | None, sheet: str | None) -> Table:
    data = _content.unpacked(path)
    if data.startswith(b"PK\x03\x04"):
        return workbook.read(data, wanted, None if sheet is None else str(sheet))
    if sheet is not None:
        raise _convert.refuse("sheet", "left out for a file that is no workbook", sheet)
    text, encoding, guessed = _content.text_of(data, encoding)
    if text.lstrip().startswith(("<?xml", "<!", "<html", "<kml")):
        raise InputError("the file is XML or a web page. Save it as CSV, xlsx or GeoJSON")
    table = geojson.read(text) if _geojson.looks_like(text) else delimited.read(text, wanted)
    return dataclasses.replace(table, encoding=encoding, encoding_guessed=guessed)


def _wanted_columns(columns: str | Sequence[str | int] | None) -> list[str]:
    if columns is None or isinstance(columns, str):
        return [] if columns is None else [columns]
    if not isinstance(columns, Sequence) or len(columns) not in (1, 2):
        raise _convert.refuse("columns", "one column, or two with east first", columns)
    return [str(name) for name in columns]


def _names(table: Table, rows: Sequence[Row], name_column: str | None) -> list[str]:
    at = headings.name_column(table.header)
    if name_column is not None:
        at = headings.column_named(table.header, str(name_column))
    return [(at is not None and cells[at]) or f"{table.line_word} {line}" for line, cells in rows]


def _check_width(
    frame: Frame, coordinates: FloatArray, positions: FloatArray, names: Sequence[str]
) -> None:
    far = ~(np.hypot(*positions.T) <= MOST_RADIUS_KM)
    if frame.crs is not None and far.any():
        hint = "" if far.all() else f", such as {places.box_text(coordinates[~far], frame)}"
        raise InputError(
            f"the file is too wide for one plane: {far.sum():,} of its rows lie over "
            f"{MOST_RADIUS_KM:,} km from the middle ({listing(np.array(names, object)[far], 5)}). "
            f"Give crop{hint}"
        )


def _outlier_note(frame: Frame, coordinates: FloatArray, sites: Sites) -> list[str]:
    distances, far = places.remoteness(sites.positions_km)
    if not far.any():
        return []
    farthest = [sites.names[at] for at in np.argsort(-distances)[: far.sum()]]
    return [
        f"{far.sum():,} of the sites lie far from the rest, up to {distances.max():,.0f} km away, "
        f"and stretch the area served: {listing(farthest, 5)}. To drop them, give crop, such as "
        f"{places.box_text(coordinates[~far], frame)}"
    ]


def _table_notes(
    table: Table, rows: Sequence[Row], skipped: Sequence[tuple[int, str]], names: Sequence[str]
) -> list[str]:
    notes = []
    if skipped:
        reasons = "; ".join(f"{table.line_word} {line}: {why}" for line, why in skipped[:5])
        more = f"; and {len(skipped) - 5:,} more" if len(skipped) > 5 else ""
        notes.append(f"skipped {len(skipped):,} of the rows: {reasons}{more}")
    column = headings.operator_column(table.header)
    if column is not None and len(operators := row_reader.values_in(rows, column)) > 1:
        notes.append(
            f"the file seems to hold several operators, which are taken as one network: "
            f"{brief(table.header[column])} has {listing(operators)}. Give where to keep one"
        )
    if table.encoding_guessed and (foreign := [name for name in names if not name.isascii()]):
        notes.append(
            f"the file does not state its encoding, and was read as {table.encoding}. "
            f"If names such as {brief(foreign[0])} look wrong, give encoding"
        )
    return notes


def read_sites(
    path: FilePath,
    *,
    crs: object = None,
    where: Mapping[str, object] | None = None,
    crop: Sequence[float] | None = None,
    region: _region.RegionLike | None = None,
    margin_km: float = 0.0,
    merge_m: float = 1.0,
    unit: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    axis_order: str | None = None,
    name_column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sites:
    """Read a site list from CSV, TSV, xlsx or GeoJSON, gzipped or not.

    Nothing that could move a site is guessed: where the file is ambiguous, the error names the
    argument that settles it. Whatever is doubtful raises a `DataWarning`, and the result's `source`
    accounts for every row.

    Parameters
    ----------
    path : str or path
    crs : optional
        The coordinate system, as pyproj takes it, such as "EPSG:2154". Degrees need none.
    where : mapping, optional
        Keeps the rows whose columns have these values, or one of a list. Letter case is ignored.
    crop : (west, south, east, north), optional
        Drops the sites outside, in the file's coordinates. West may exceed east across 180°.
    region, margin_km : optional
        As in `Sites`, but with the region in the file's coordinates.
    merge_m : float
        Rows within this many metres of each other are one site, at the first row's position.
    unit : {"m", "km", "ft", "mi"}, optional
        For plane coordinates that have no system.
    columns : one column or two, optional
        Those with the coordinates, east first, by heading or by number from 1.
    axis_order : {"lonlat", "latlon"}, optional
        The order within a cell that holds both, or of the two `columns`.
    name_column : str, optional
        The column with the sites' names. By default a usual one, or else the line number.
    decimal : {".", ","}, optional
        The decimal mark of plane coordinates, where 1,234 could be read two ways.
    encoding, sheet : str, optional
        The text's encoding, and the workbook's sheet.

    Examples
    --------
    >>> dc.read_sites("examples/made_up_sites.csv", where={"Operator": "Alpha"})
    <Sites: 120 in ... km²>
    """
    file, wanted = _files.as_path("path", path), _wanted_columns(columns)
    files_read = _files.files_among(file, region)
    system = None if crs is None else crs_from(crs)
    unit = None if unit is None else _convert.choice("unit", unit, tuple(headings.KM_PER_UNIT))
    order = (
        None
        if axis_order is None
        else _convert.choice("axis_order", axis_order, ("lonlat", "latlon"))
    )
    decimal = None if decimal is None else _convert.choice("decimal", decimal, (".", ","))
    merge_m = _convert.real("merge_m", merge_m)
    if not (merge_m == 0 or 1e-6 <= merge_m <= 1e4):
        raise _convert.refuse("merge_m", "0, or from 1e-6 to 10,000 metres", merge_m)

    with located(file):
        whole = _table(file, wanted, encoding, sheet)
        table = dataclasses.replace(whole, rows=row_reader.matching(whole, where))
        found = column_finder.find(
            table, wanted, order, bool(unit or (system and system.is_projected))
        )
        frame = frame_for(found, system, unit)
        coordinates, rows, skipped = row_reader.coordinates(table, found, frame, decimal)

        areas = (
            {}
            if _region.follows_sites(region)
            else {"region": places.area_from("region", region, frame)}
        )
        if crop is not None:
            areas["crop"] = places.area_from("crop", _convert.reals("crop", crop), frame)
        inside = np.ones(len(rows), dtype=bool)
        for area in areas.values():
            inside &= places.within(area, coordinates, frame)
        if not inside.any():
            raise InputError(
                f"{' and '.join(areas)} must hold a site. In the file's coordinates the sites lie "
                f"within {places.box_text(coordinates, frame)} (west, south, east, north)"
            )
        coordinates, rows = coordinates[inside], list(itertools.compress(rows, inside))

        names, project = _names(table, rows, name_column), frame.projection(coordinates)
        positions = project(coordinates)
        _check_width(frame, coordinates, positions, names)
        kept = places.first_of_each_site(positions, merge_m / 1000)
        if "region" in areas:
            region = places.projected_area(areas["region"], project, positions[kept], frame)
        sites = Sites(
            positions[kept], region, margin_km=margin_km, names=[names[at] for at in kept]
        )

    notes = _table_notes(table, rows, skipped, sites.names)
    notes += [] if "region" in areas else _outlier_note(frame, coordinates[kept], sites)
    sites._state["files_read"] = files_read
    sites._state["source"] = SiteSource(
        path=str(file),
        format=table.format,
        encoding=table.encoding,
        columns=found.names,
        crs=frame.crs.to_string() if frame.crs else None,
        unit=frame.unit,
        rows=len(inside) + len(skipped),
        unmatched=len(whole.rows) - len(table.rows),
        skipped=tuple(skipped),
        outside=len(inside) - len(rows),
        merged=len(rows) - len(kept),
        notes=tuple(notes),
        coordinates=coordinates[kept],
        _axes=frame.axes,
    )
    for note in notes:
        warn(f"{file}: {note}", DataWarning)
    return sites
