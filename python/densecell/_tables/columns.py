"""Which cells of a table are its coordinates, and which way round."""

import dataclasses
import re
from collections.abc import Sequence

import pyproj

from densecell._support.errors import InputError, brief, listing
from densecell._tables import headings, notation
from densecell._tables.table import Table, mostly

_TOO_MANY_DIGITS = re.compile(r"[-+NSEW]?0*(?:[1-9]\d{3}|\d{1,3}(?:[.,]\d{3}){2,}$)")


@dataclasses.dataclass
class Columns:
    """Each row's two coordinates as text, east first."""

    names: tuple[str, ...]
    cells: list[tuple[str, str]]
    degrees: bool = False  # the file says so
    degrees_by_default: bool = False  # as in GeoJSON
    unit: str | None = None
    crs: str | None = None
    places: tuple[int, int] | None = None  # of two columns, whose angles may have further parts
    misnamed: bool = False  # headed as degrees, but far too large
    bare_xy: bool = False  # only the letters x and y say which is east


def _angle(cell: str) -> tuple[float, str]:
    """Its degrees, and the axis that its letter names. A cell that is no angle has 0 and none."""
    return notation.angle(cell) or (0, "")


def _refuse_several(table: Table, columns: Sequence[int]) -> InputError:
    names = listing(table.header[at] for at in columns)
    return InputError(f"each of {names} may be a coordinate. Give columns, east first")


def _one(table: Table, axis: str) -> int:
    found = headings.axis_columns(table.header, axis)
    found = [at for at in found if table.sample(at)] or found[:1]
    whole = [at for at in found if headings.part_of(table.header[at], axis) in (None, "degrees")]
    found = whole or found
    if len(found) > 1:
        raise _refuse_several(table, found)
    return found[0]


def _named_pair(table: Table, first: str, second: str) -> tuple[int, int] | None:
    if not all(headings.axis_columns(table.header, axis) for axis in (first, second)):
        return None
    return _one(table, first), _one(table, second)


def _lettered_pair(table: Table) -> tuple[int, int] | None:
    """The two columns whose hemispheres' letters say what they are, under any headings."""
    found: dict[str, list[int]] = {"lon": [], "lat": []}
    for column in range(min(len(table.header), headings.MOST_SEARCHED)):
        sample = [cell for cell in table.sample(column)[:20] if len(cell) > 5]
        axes = [_angle(cell)[1] for cell in sample]
        for axis, columns in found.items():
            if mostly([each == axis for each in axes]):
                columns.append(column)
    lon, lat = found.values()
    return (lon[0], lat[0]) if len(lon) == len(lat) == 1 else None


def _two_columns(table: Table, east: int, north: int, found: bool) -> Columns:
    names = table.header[east], table.header[north]
    degrees = all(
        any(headings.axis_columns([name], axis) for axis in ("lon", "lat")) for name in names
    ) or mostly([notation.is_marked_as_angle(cell) for cell in table.sample(north)])
    units = {headings.unit_of(name) for name in names}
    if len(units) > 1 and not degrees:
        raise InputError(f"{listing(names)} must be in the same unit")
    cells = [(row[east], row[north]) for _, row in table.rows]
    if not degrees:
        bare_xy = found and "x" in headings.joined(names[0])
        return Columns(names, cells, unit=units.pop(), bare_xy=bare_xy, places=(east, north))
    if mostly([_TOO_MANY_DIGITS.match(cell) for cell in table.sample(north)]):
        return Columns(names, cells, degrees=True, misnamed=True)
    return Columns(names, cells, degrees=True, places=(east, north))


def _order_by_values(pairs: Sequence[tuple[str, str]]) -> str | None:
    """Only a longitude can exceed 90 degrees."""
    first, second = (mostly([90 < abs(_angle(p[at])[0]) <= 360 for p in pairs]) for at in (0, 1))
    if first == second:
        return None
    return "lonlat" if first else "latlon"


def _one_column(table: Table, column: int, order: str | None) -> Columns:
    name, texts = table.header[column], [cells[column] for _, cells in table.rows]
    if mostly([notation.point(text) for text in table.sample(column)]):
        points = [notation.point(text) or (text, text, None) for text in texts]
        systems = {f"EPSG:{number}" for _, _, number in points if number}
        if len(systems) > 1:
            raise InputError(f"the points must share one system, not {listing(sorted(systems))}")
        cells = [(y, x) if order == "latlon" else (x, y) for x, y, _ in points]
        return Columns((name,), cells, degrees_by_default=True, crs=next(iter(systems), None))

    pairs = [notation.halves(text) or (text, "") for text in texts]
    axes = [_angle(first)[1] for first, _ in pairs]
    order = order or headings.pair_order(name) or _order_by_values(pairs)
    unlettered = [
        text for text, axis, pair in zip(texts, axes, pairs, strict=True) if pair[1] and not axis
    ]
    if order is None and unlettered:
        raise InputError(
            f"column {brief(name)} does not say which coordinate comes first in "
            f"{brief(unlettered[0])}. Give axis_order, as latlon or lonlat"
        )
    lat_first = [axis == "lat" if axis else order == "latlon" for axis in axes]
    cells = [(b, a) if swap else (a, b) for (a, b), swap in zip(pairs, lat_first, strict=True)]
    return Columns((name,), cells, degrees=any(axes), degrees_by_default=True)


def _pair_columns(table: Table) -> list[int]:
    def holds_pairs(column: int) -> bool:
        sample = table.sample(column)[:20]
        halves = [notation.halves(text) for text in sample]
        if headings.may_hold_pair(table.header[column]) and mostly(halves):
            return True
        return mostly([notation.point(text) for text in sample]) or mostly(
            [pair and all(map(notation.is_marked_as_angle, pair)) for pair in halves]
        )

    def place(column: int) -> tuple[float, ...]:
        cell = table.sample(column)[0]
        pair = (notation.point(cell) or notation.halves(cell) or ())[:2]
        return tuple(sorted(round(_angle(half)[0], 4) for half in pair))

    found = [
        column
        for column in range(min(len(table.header), headings.MOST_SEARCHED))
        if holds_pairs(column)
    ]
    if len(set(map(place, found))) == 1:  # one place in several notations; a point states its order
        return [max(found, key=lambda column: bool(notation.point(table.sample(column)[0])))]
    return found


def _as_asked(table: Table, wanted: Sequence[str], order: str | None) -> Columns:
    first, *rest = (headings.column_named(table.header, name) for name in wanted)
    if not rest:
        return _one_column(table, first, order)
    if first == rest[0]:
        raise InputError(f"columns must be two different ones, got {brief(wanted)}")
    if order is None and headings.axis_columns([table.header[first]], "lat"):
        order = "latlon"
    east, north = (rest[0], first) if order == "latlon" else (first, rest[0])
    return _two_columns(table, east, north, found=False)


def find(
    table: Table, wanted: Sequence[str], order: str | None, crs: pyproj.CRS | None, unit: str | None
) -> Columns:
    """If the caller gave a unit or a projected system, x and y come before degrees."""
    if wanted:
        return _as_asked(table, wanted, order)
    if table.has_geometry:
        cells = [(c[-1], c[-2]) if order == "latlon" else (c[-2], c[-1]) for _, c in table.rows]
        return Columns(
            ("geometry",),
            cells,
            degrees_by_default=table.degrees_by_default,
            crs=table.crs,
            unit=table.unit,
        )

    projected = unit or (crs and crs.is_projected)
    plane_first = _named_pair(table, "x", "y") if projected else None
    if projected and plane_first is None and len(twins := headings.twins(table.header)) == 1:
        plane_first = twins[0]
    pair = plane_first or _named_pair(table, "lon", "lat")
    if pair is None and (single := _pair_columns(table)):
        if len(single) > 1:
            names = listing(table.header[at] for at in single)
            raise InputError(f"each of {names} may hold the coordinates. Give columns")
        return _one_column(table, single[0], order)
    pair = pair or _named_pair(table, "x", "y") or _lettered_pair(table)
    if pair is None and (twins := headings.twins(table.header)):
        if len(twins) > 1:
            raise _refuse_several(table, [at for twin in twins for at in twin])
        pair = twins[0]
    if pair is None:
        raise InputError(
            f"no coordinates were found among the columns {listing(table.header, 30)}. "
            "Give columns, east first"
        )
    if order is not None:
        raise InputError("axis_order needs columns, or both coordinates in one cell")
    return _two_columns(table, *pair, found=True)
