"""Which cells of a table are its coordinates, and which way round."""

import dataclasses
from collections.abc import Sequence

from densecell._errors import InputError, brief, listing
from densecell._sitefile import headings, notation
from densecell._sitefile.table import Table

_SAMPLE_ROWS = 200


@dataclasses.dataclass
class Columns:
    """Each row's two coordinates as text, east first."""

    names: tuple[str, ...]
    cells: list[tuple[str, str]]
    degrees: bool = False  # the file says so
    degrees_by_default: bool = False  # as in GeoJSON
    unit: str | None = None
    crs: str | None = None
    bare_xy: bool = False  # only the letters x and y say which is east


def _sample(table: Table, column: int) -> list[str]:
    step = max(1, len(table.rows) // _SAMPLE_ROWS)
    return [cells[column] for _, cells in table.rows[::step] if cells[column]]


def _mostly(flags: Sequence[object]) -> bool:
    return sum(map(bool, flags)) > len(flags) / 2


def _one(table: Table, axis: str) -> int | None:
    found = headings.axis_columns(table.header, axis)
    found = [at for at in found if _sample(table, at)] or found[:1]
    if len(found) > 1:
        names = listing(table.header[at] for at in found)
        raise InputError(f"each of {names} may be a coordinate. Give columns, east first")
    return found[0] if found else None


def _named_pair(table: Table, first: str, second: str) -> tuple[int, int] | None:
    if not all(headings.axis_columns(table.header, axis) for axis in (first, second)):
        return None
    east, north = _one(table, first), _one(table, second)
    return None if east is None or north is None else (east, north)


def _with_parts(table: Table, column: int, axis: str) -> list[int]:
    """A column, and those that hold its minutes, seconds and hemisphere."""
    kinds = [{"dir", "direction", "hemisphere", "ns", "ew", "ref"}]
    if {"d", "deg", "degree", "degrees"} & set(headings.words(table.header[column])):
        kinds = [{"m", "min", "minute", "minutes"}, {"s", "sec", "second", "seconds"}, *kinds]
    return [column] + [
        at
        for kind in kinds
        for at, name in enumerate(table.header)
        if headings.mentions(name, axis) and kind & set(headings.words(name))
    ]


def _two_columns(table: Table, east: int, north: int, found: bool) -> Columns:
    names = table.header[east], table.header[north]
    degrees = all(
        any(headings.axis_columns([name], axis) for axis in ("lon", "lat")) for name in names
    ) or _mostly([notation.is_marked_as_angle(cell) for cell in _sample(table, north)])
    x, y = (
        _with_parts(table, column, axis) if degrees else [column]
        for column, axis in ((east, "lon"), (north, "lat"))
    )
    units = {headings.unit_of(name) for name in names}
    if len(units) > 1 and not degrees:
        raise InputError(f"{listing(names)} must be in the same unit")
    return Columns(
        names,
        [
            (" ".join(cells[at] for at in x).strip(), " ".join(cells[at] for at in y).strip())
            for _, cells in table.rows
        ],
        degrees=degrees,
        unit=None if degrees else units.pop(),
        bare_xy=found and not degrees and "x" in "".join(headings.words(names[0])),
    )


def _order_by_values(pairs: Sequence[tuple[str, str]]) -> str | None:
    """Only a longitude can exceed 90 degrees."""
    beyond = [
        _mostly([90 < abs((notation.angle(pair[at]) or (0, ""))[0]) <= 360 for pair in pairs])
        for at in (0, 1)
    ]
    return None if beyond[0] == beyond[1] else "lonlat" if beyond[0] else "latlon"


def _one_column(table: Table, column: int, order: str | None) -> Columns:
    name, texts = table.header[column], [cells[column] for _, cells in table.rows]
    if _mostly([notation.wkt_point(text) for text in _sample(table, column)]):
        points = [notation.wkt_point(text) or (text, text, None) for text in texts]
        systems = {f"EPSG:{number}" for _, _, number in points if number}
        if len(systems) > 1:
            raise InputError(f"the points must share one system, not {listing(sorted(systems))}")
        cells = [(y, x) if order == "latlon" else (x, y) for x, y, _ in points]
        return Columns((name,), cells, degrees_by_default=True, crs=next(iter(systems), None))

    pairs = [notation.halves(text) or (text, "") for text in texts]
    axes = [(notation.angle(first) or (0, ""))[1] for first, _ in pairs]
    order = order or headings.pair_order(name) or _order_by_values(pairs)
    unlettered = [
        text for text, axis, pair in zip(texts, axes, pairs, strict=True) if pair[1] and not axis
    ]
    if order is None and unlettered:
        raise InputError(
            f"column {brief(name)} does not say which coordinate comes first in "
            f"{brief(unlettered[0])}. Give axis_order, as latlon or lonlat"
        )
    cells = [
        (second, first) if (axis or (order or "")[:3]) == "lat" else (first, second)
        for (first, second), axis in zip(pairs, axes, strict=True)
    ]
    return Columns((name,), cells, degrees=any(axes), degrees_by_default=True)


def _pair_columns(table: Table) -> list[int]:
    def holds_pairs(column: int) -> bool:
        sample = _sample(table, column)[:20]
        halves = [notation.halves(text) for text in sample]
        if headings.may_hold_pair(table.header[column]) and _mostly(halves):
            return True
        return _mostly([notation.wkt_point(text) for text in sample]) or _mostly(
            [pair and all(map(notation.is_marked_as_angle, pair)) for pair in halves]
        )

    return [column for column in range(min(len(table.header), 2000)) if holds_pairs(column)]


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


def find(table: Table, wanted: Sequence[str], order: str | None, projected: bool) -> Columns:
    """`projected` says that the caller gave a unit or a projected system, so x and y come first."""
    if wanted:
        return _as_asked(table, wanted, order)
    if table.has_geometry:
        cells = [(c[-1], c[-2]) if order == "latlon" else (c[-2], c[-1]) for _, c in table.rows]
        return Columns(("geometry",), cells, degrees_by_default=True, crs=table.crs)

    plane_first = _named_pair(table, "x", "y") if projected else None
    pair = plane_first or _named_pair(table, "lon", "lat")
    if pair is None and (single := _pair_columns(table)):
        if len(single) > 1:
            names = listing(table.header[at] for at in single)
            raise InputError(f"each of {names} may hold the coordinates. Give columns")
        return _one_column(table, single[0], order)
    pair = pair or _named_pair(table, "x", "y")
    if pair is None:
        raise InputError(
            f"no coordinates were found among the columns {listing(table.header, 30)}. "
            "Give columns, east first"
        )
    if order is not None:
        raise InputError("axis_order needs columns, or both coordinates in one cell")
    return _two_columns(table, *pair, found=True)
