"""Reading the rows' coordinates as numbers, and their names."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from densecell._support.errors import InputError, brief
from densecell._support.types import BoolArray, FloatArray
from densecell._tables import headings, notation, parts
from densecell._tables.columns import Columns
from densecell._tables.frame import NEEDS_SYSTEM, Frame
from densecell._tables.table import Row, Table

GUARDED_NAME = re.compile(r"'+(\s*[-=+@]|[\t\n\r])")  # as written for a spreadsheet not to run

_NOT_DEGREES = "are not degrees"
_SUMMARIES = ("total", "totals", "grand total", "subtotal", "sum", "average", "mean")
_MISNAMED = (
    "Such numbers come about when degrees, minutes and seconds are run together (write 430159 as "
    "43 01 59), or when a spreadsheet drops the decimal mark or degrees are stored in millionths "
    "(put the mark back). Only if they are eastings and northings, give their projected crs"
)


def _degrees(x: str, y: str) -> tuple[float, float] | str:
    lon, lat = notation.angle(x), notation.angle(y)
    if lon is None or lat is None:
        return "are not numbers"
    if lon[1] == "lat" and lat[1] == "lon":
        lon, lat = lat, lon
    if lon[1] == "lat" or lat[1] == "lon":
        return "are not a longitude and a latitude"
    if not (abs(lon[0]) <= 360 and abs(lat[0]) <= 90):
        return _NOT_DEGREES
    return "stand for an unknown place" if lon[0] == lat[0] == 0 else (lon[0], lat[0])


def _lengths(x: str, y: str, decimal: str, on_earth: bool) -> tuple[float, float] | str:
    east, north = notation.length(x, decimal), notation.length(y, decimal)
    if east is None or north is None or not math.hypot(east, north) < 1e12:
        return "are not numbers"
    return "stand for an unknown place" if on_earth and east == north == 0 else (east, north)


def _summaries(points: FloatArray, rows: Sequence[Row]) -> BoolArray:
    """The rows that are called a total or an average, and that are one, to the digits shown."""
    called = np.array([cells[0].casefold().rstrip(":") in _SUMMARIES for _, cells in rows])
    found, start = np.zeros(len(rows), dtype=bool), 0
    for at in np.flatnonzero(called)[:1000].tolist():
        digits = [len(np.format_float_positional(v).partition(".")[2]) for v in points[at]]
        for others in (points[~called], points[:at], points[start:at]):
            if len(others) > 1:
                spread = np.ptp(others, axis=0).max()
                error = np.clip(0.51 / 10.0 ** np.array(digits), 1e-9 * spread, 0.1 * spread)
                sums = np.array([others.sum(axis=0), others.mean(axis=0)])
                found[at] |= (np.abs(sums - points[at]) <= error).all(axis=1).any()
        start = at + 1
    return found


def coordinates(
    table: Table, columns: Columns, frame: Frame, decimal: str | None
) -> tuple[FloatArray, Sequence[Row], list[tuple[int, str]]]:
    """The usable rows' coordinates, those rows, and the line of each other with the reason."""
    cells = columns.cells
    if frame.in_degrees and columns.places:
        east, north = columns.places
        lon, lat = parts.angles(table, east, "lon"), parts.angles(table, north, "lat")
        cells = list(zip(lon, lat, strict=True))
    if not frame.in_degrees and decimal is None:
        decimal = notation.decimal_mark((c for pair in cells for c in pair), table.separator)
    points, usable, skipped = [], [], []
    for row, (x, y) in zip(table.rows, cells, strict=True):
        if frame.in_degrees:
            point = _degrees(x, y)
        else:
            point = _lengths(x, y, decimal or ".", frame.crs is not None)
        if isinstance(point, str):
            why = f"{brief(str(x))} and {brief(str(y))} {point}"
            skipped.append((row[0], why if x or y else "it has no coordinates"))
        else:
            points.append(point)
            usable.append(row)

    beyond = [entry for entry in skipped if entry[1].endswith(_NOT_DEGREES)]
    if len(beyond) > len(usable):
        advice = f"{NEEDS_SYSTEM}. If they are swapped, give columns and axis_order"
        raise InputError(
            f"the coordinates are not degrees: {table.line_word} {beyond[0][0]} has "
            f"{beyond[0][1].removesuffix(_NOT_DEGREES)}as longitude and latitude. "
            f"{_MISNAMED if columns.misnamed else advice}"
        )
    skipped = sorted(skipped + table.broken)
    if not usable:
        first = f". In {table.line_word} {skipped[0][0]}, {skipped[0][1]}" if skipped else ""
        advice = f". {_MISNAMED}" if columns.misnamed else ""
        raise InputError(f"no row has usable coordinates{first}{advice}")
    sums = _summaries(np.array(points), usable) & (not table.written_by_us)
    for line, _ in itertools.compress(usable, sums):
        skipped.append((line, "its coordinates sum up the other rows"))
    return np.array(points)[~sums], list(itertools.compress(usable, ~sums)), sorted(skipped)


def _name_column(table: Table, rows: Sequence[Row]) -> int | None:
    """The first usual column that tells the sites apart nearly as well as any."""
    usual, possible = headings.name_columns(table.header)
    counts = {at: len({cells[at] for _, cells in rows} - {""}) for at in usual + possible}
    fit = usual + [at for at in possible if counts[at] >= 0.8 * len(rows)]
    most = max((counts[at] for at in fit), default=0)
    return next((at for at in fit if counts[at] >= 0.8 * most), None)


def names(
    table: Table, rows: Sequence[Row], name_column: str | None, distinct: Sequence[Row] = ()
) -> list[str]:
    """Each row's name. The default column tells apart the `distinct` rows, or else all."""
    if name_column is None:
        at = _name_column(table, distinct or rows)
    else:
        at = headings.column_named(table.header, str(name_column))
    given = [(line, "" if at is None else str(cells[at])) for line, cells in rows]
    found = [name or f"{table.line_word} {line}" for line, name in given]
    if table.written_by_us and table.separator:
        return [name[1:] if GUARDED_NAME.match(name) else name for name in found]
    return found
