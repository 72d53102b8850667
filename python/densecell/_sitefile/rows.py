"""Choosing a table's rows, and reading their coordinates as numbers."""

import collections
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from densecell._convert import refuse
from densecell._errors import InputError, brief, listing
from densecell._sitefile import headings, notation
from densecell._sitefile.columns import Columns
from densecell._sitefile.frame import NEEDS_SYSTEM, Frame
from densecell._sitefile.table import Row, Table
from densecell._types import FloatArray

_NOT_DEGREES = "are not degrees"
_SUMMARIES = ("total", "totals", "grand total", "subtotal", "sum", "average", "mean")


def _key(value: object) -> str:
    """The same for "O2" and "o2", and for 1, "01" and "1.0"."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).casefold().split())
    digits = text.removesuffix(".0")
    return digits.lstrip("0") if digits.isdecimal() else text


def values_in(rows: Iterable[Row], column: int) -> list[str]:
    """The different values of a column, the commonest first."""
    counts = collections.Counter(cells[column] for _, cells in rows if cells[column])
    spellings = {_key(value): value for value, _ in reversed(counts.most_common())}
    return sorted(spellings.values(), key=lambda value: -counts[value])


def matching(table: Table, where: Mapping[str, object] | None) -> list[Row]:
    if where is not None and not isinstance(where, Mapping):
        raise refuse("where", "a mapping from a column to one value or several", where)
    rows = table.rows
    for name, wanted in (where or {}).items():
        column = headings.column_named(table.header, str(name))
        values = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted
        keys = set(map(_key, values))
        kept = [row for row in rows if _key(row[1][column]) in keys]
        if not kept:
            raise InputError(
                f"no row has {brief(table.header[column])} = {brief(wanted)}. "
                f"The values present are {listing(values_in(rows, column), 20) or 'all empty'}"
            )
        rows = kept
    return rows


def _degrees(x: str, y: str) -> tuple[float, float] | str:
    lon, lat = notation.angle(x), notation.angle(y)
    if lon is None or lat is None:
        return "are not numbers"
    if lon[1] == "lat" and lat[1] == "lon":
        lon, lat = lat, lon
    if lon[1] == "lat" or lat[1] == "lon":
        return "are not a longitude and a latitude"
    if not (-180 <= lon[0] <= 360 and abs(lat[0]) <= 90):
        return _NOT_DEGREES
    return "stand for an unknown place" if lon[0] == lat[0] == 0 else (lon[0], lat[0])


def _lengths(x: str, y: str, decimal: str, on_earth: bool) -> tuple[float, float] | str:
    east, north = notation.length(x, decimal), notation.length(y, decimal)
    if east is None or north is None or not math.hypot(east, north) < 1e12:
        return "are not numbers"
    return "stand for an unknown place" if on_earth and east == north == 0 else (east, north)


def coordinates(
    table: Table, columns: Columns, frame: Frame, decimal: str | None
) -> tuple[FloatArray, Sequence[Row], list[tuple[int, str]]]:
    """The usable rows' coordinates, those rows, and the line of each other with the reason."""
    if not frame.in_degrees and decimal is None:
        decimal = notation.decimal_mark(
            (c for pair in columns.cells for c in pair), table.separator
        )
    points, usable, skipped = [], [], []
    for row, (x, y) in zip(table.rows, columns.cells, strict=True):
        point = (
            _degrees(x, y)
            if frame.in_degrees
            else _lengths(x, y, decimal or ".", frame.crs is not None)
        )
        if row[1][0].casefold().rstrip(":") in _SUMMARIES:
            point = "sum up the other rows"
        if isinstance(point, str):
            why = f"{brief(x)} and {brief(y)} {point}" if x or y else "it has no coordinates"
            skipped.append((row[0], why))
        else:
            points.append(point)
            usable.append(row)

    beyond = [entry for entry in skipped if entry[1].endswith(_NOT_DEGREES)]
    if len(beyond) > len(usable):
        raise InputError(
            f"the coordinates are not degrees: {table.line_word} {beyond[0][0]} has "
            f"{beyond[0][1].removesuffix(_NOT_DEGREES)}as longitude and latitude. {NEEDS_SYSTEM}. "
            "If they are swapped, give columns and axis_order"
        )
    skipped = sorted(skipped + table.broken)
    if not usable:
        first = f". In {table.line_word} {skipped[0][0]}, {skipped[0][1]}" if skipped else ""
        raise InputError(f"no row has usable coordinates{first}")
    return np.array(points), usable, skipped
