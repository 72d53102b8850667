"""Each site's sectors and height, from the cells of the rows that were merged into it."""

import functools
import math
import re
import statistics
from collections.abc import Sequence

import numpy as np

from densecell._support.errors import InputError, brief, listing
from densecell._support.types import FloatArray, IntArray
from densecell._tables import headings, notation
from densecell._tables.table import Row, Table, mostly
from densecell._values.masts import Bearings

_ONE_SECTOR_DEG = 15
_UNKNOWN_BEARINGS = (-1, -99)
_FULL_TURN_RAD = 6.3
_INDOORS_M = 1.5
_ALTITUDE_M = 500
_FOOT_M = 1000 * headings.KM_PER_UNIT["ft"]

_BEARING_WORD = re.compile(
    r"\w*a[sz][iy]mut\w*|azi?m?\d?|acimut|bearings?\d?|direction|orientation|boresight"
    r"|\w*richtung|азимут\w*|.*方[位向]角.*|.*방위각.*"
)
_HEIGHT_WORD = re.compile(
    r"\w*heights?\d?|(?:ant|antenna)?(?:ht|hgt)|agl|hauteur|altura|altezza|\w*hoe?he|\w*hoogte"
    r"|vyska|wysokosc|высота|.*[挂站]高.*"
)
_ALTITUDE_WORD = re.compile(
    r"a?m?sl|\w*(?:amsl|sealevel)|sea|terrain|altitud[eo]?|elevation|geoid|ellipsoid\w*"
    r"|mer|ngf|nh?n|m?snm|slm|nap|\w*meer\w*|.*海拔.*"
)
_ABOVE_GROUND = re.compile(r"agl|above(?:the)?(?:ground|terrain)")
# By a word of the heading: the degrees or the metres in one unit.
_ANGLE_UNITS = {"rad|radians?": math.degrees(1), "gons?|gradians?": 0.9}
_HEIGHT_UNITS = {
    "mm|millimet(?:re|er)s?": 0.001,
    "cm|centimet(?:re|er)s?": 0.01,
    "dm|decimet(?:re|er)s?": 0.1,
    "inch(?:es)?": 0.0254,
    "foot|pieds|pies|piedi|pes|fuss|voet": _FOOT_M,
}
_NESTED = re.compile(r"""\[?\{["']""")
_FEET = re.compile(r"(?:'|′|’|ft\.?|feet|foot)$", re.IGNORECASE)
_METRES = re.compile(r"(?:m|met(?:re|er)s?)$", re.IGNORECASE)


def _column(table: Table, name: str) -> int:
    """Neither a column of nested records, nor a key within them, is read."""
    for at, heading in enumerate(table.header[: headings.MOST_SEARCHED]):
        nested = "".join(filter(_NESTED.match, table.sample(at)[:5]))
        is_key = name not in table.header and re.search(f"""["']{re.escape(name)}["']:""", nested)
        if is_key or (nested and heading == name):
            raise InputError(
                f"{brief(heading)} holds nested JSON records, whose bearings and heights are not "
                "read. Flatten the file to a row for each antenna, with its site's coordinates"
            )
    return headings.column_named(table.header, name)


def _cells_by_site(rows: Sequence[Row], site_of_row: IntArray, at: int) -> list[list[str]]:
    sites: list[list[str]] = [[] for _ in range(site_of_row.max() + 1)]
    for site, (_, cells) in zip(site_of_row.tolist(), rows, strict=True):
        sites[site].append(cells[at])
    return sites


def _unit_size(heading: str, units: dict[str, float]) -> float | None:
    words = headings.words(heading)
    named = (size for unit, size in units.items() if any(re.fullmatch(unit, w) for w in words))
    return next(named, None)


def _entries(cell: str) -> list[str]:
    """The items of a list in one cell. Outside brackets, a bare comma may be a decimal mark."""
    text = cell.removeprefix("=").lstrip("'")
    bracketed = text.startswith(("[", "(", "{")) and not re.search("[/;|]", text)
    items = re.split("," if bracketed else r"[/;|\n]|,\s", text.strip("[](){}"))
    items = [re.sub(r"^'(.*)'$", r"\1", item.strip().strip('"')) for item in items]
    return [item for item in items if item.casefold() not in ("", "null", "none", "nan")]


def _comma_parts_bearings(cells: Sequence[str], table: Table) -> bool:
    """Whether 30,90 is two bearings, going by the rest of the column and of the file."""
    items = [item for cell in cells for item in _entries(cell)]
    pairs = [item for item in items if re.fullmatch(r"[-+]?\d+,\d+\D*", item)]
    if any(item.count(",") > 1 for item in items):
        return True
    doubtful = [item for item in pairs if re.search(r",(?:[1-9]\d|[1-3]\d\d)(?!\d)", item)]
    # No list of whole bearings looks like the 49,18056 of a file with decimal commas.
    others = (cell for _, row in table.rows[:20] for cell in row)
    if any("." in item for item in items):
        doubtful = pairs
    elif any(re.fullmatch(r"[-+]?\d+,\d{4,}", cell) for cell in others):
        doubtful = []
    if doubtful:
        raise InputError(
            f"{brief(doubtful[0])} may be one bearing or two. Give decimal, as ',' for one or "
            "'.' for two"
        )
    return False


def _bearings_in(cell: str, comma_parts: bool, unit_deg: float = 1) -> list[float] | None:
    """From 0 to under 360. None if the cell holds anything else."""
    found = []
    for item in _entries(cell):
        text = re.sub(r"\s?(?:[°º˚]|deg(?:rees?)?)(?!\d)", "", item, flags=re.IGNORECASE)
        comma = "|," if comma_parts or text.count(",") > 1 else ""
        for part in re.split(rf"\s+|(?<=\d)-(?=\d){comma}", text):
            angle, hemisphere = notation.angle(part) or (np.nan, "")
            degrees = angle if unit_deg == 1 else round(angle * unit_deg, 6)
            slack = 0 if unit_deg == 1 else 0.5  # π is written as 3.142
            if hemisphere or not -180 - slack <= degrees <= 360 + slack:
                return None
            if angle in _UNKNOWN_BEARINGS:
                return None
            found.append(degrees % 360 % 360)  # the first rounds a tiny negative up to 360
    return found


def _sectors(bearings: Sequence[float]) -> tuple[float, ...]:
    """The mean of each chain of near bearings. A chain all the way round faces nowhere."""
    angles = np.unique(bearings)
    gaps = np.diff(angles, append=angles[:1] + 360)
    starts = np.flatnonzero(gaps > _ONE_SECTOR_DEG + 1e-9) + 1
    twice_round = np.concatenate([angles, angles])
    ends = [*starts[1:], *(starts[:1] + len(angles))]
    chains = (twice_round[start:end] for start, end in zip(starts, ends, strict=True))
    return tuple(sorted(float((c[0] + np.mean((c - c[0]) % 360)) % 360) for c in chains))


def _on_unusable(table: Table, at: int, rows: Sequence[Row], what: str) -> list[str]:
    if not rows:
        return []
    line, cells = min(rows)
    return [
        f"{brief(table.header[at])} holds no {what} in {len(rows):,} of the rows, such as "
        f"{brief(str(cells[at]))} in {table.line_word} {line}"
    ]


def _angle_unit(heading: str, texts: Sequence[str], comma_parts: bool) -> tuple[float, list[str]]:
    """The degrees in one unit of a column, and a note if heading and values disagree on radians."""
    unit = _unit_size(heading, _ANGLE_UNITS) or 1
    sizes = {min(b, 360 - b) for text in texts for b in _bearings_in(text, comma_parts) or ()}
    small = mostly([size < _FULL_TURN_RAD for size in sizes])
    if unit > 1 and sizes and not small:
        return 1, [f"{brief(heading)} is too large for radians, and was read as degrees"]
    if unit == 1 and small and any(size % 1 for size in sizes) and max(sizes) < _FULL_TURN_RAD:
        return 1, [
            f"{brief(heading)} was read as degrees, so every sector faces north. If it holds "
            "radians, put rad in its heading"
        ]
    return unit, []


def bearings(
    table: Table,
    rows: Sequence[Row],
    site_of_row: IntArray,
    column: str | None,
    decimal: str | None,
) -> tuple[Bearings | None, list[str]]:
    """Each site's sectors from true north, and notes on what was assumed."""
    if column is None:
        return None, []
    at = _column(table, str(column))
    sites = _cells_by_site(rows, site_of_row, at)
    texts = list(dict.fromkeys(cell for cells in sites for cell in cells))
    comma_parts = decimal == "." if decimal else _comma_parts_bearings(texts, table)
    unit_deg, notes = _angle_unit(table.header[at], texts, comma_parts)
    read = {text: _bearings_in(text, comma_parts, unit_deg) for text in texts}
    given = [tuple(b for cell in cells for b in read[cell] or ()) for cells in sites]
    # What `write_sites` wrote are sectors already, however near each other or to north.
    by_us = table.written_by_us
    exact = [by_us and len(cells) == 1 for cells in sites]
    zero = [set(each) == {0} and not ours for each, ours in zip(given, exact, strict=True)]
    sectors = functools.cache(_sectors)
    found = tuple(
        each if ours else () if omni else sectors(each)
        for each, ours, omni in zip(given, exact, zero, strict=True)
    )
    notes += _on_unusable(table, at, [row for row in rows if read[row[1][at]] is None], "bearing")
    if assumed := found.count(()):
        omni = f"; {sum(zero):,} of them have 0 alone, as omnidirectional antennas often do"
        notes.append(
            f"{assumed:,} of the {len(sites):,} sites have no usable bearing in "
            f"{brief(table.header[at])}, and get the scenario's sectors, evenly spaced from north, "
            f"which a plan switches together{omni * any(zero)}"
        )
    return found, notes


def turned(bearings: Bearings, north_deg: FloatArray) -> list[FloatArray]:
    """From the plane's y axis, given where true north lies at each site."""
    return [(north + np.array(own)) % 360 for own, north in zip(bearings, north_deg, strict=True)]


def _without_unit(item: str) -> str:
    return _METRES.sub("", _FEET.sub("", item)).strip()


def _heights_in(cell: str, unit_m: float, decimal: str) -> list[float] | None:
    """In metres. None if the cell holds anything else."""
    found, items = [], _entries(cell)
    for item in reversed(items):  # the unit of "90/120 ft" holds for both
        unit_m = _FOOT_M if _FEET.search(item) else 1 if _METRES.search(item) else unit_m
        # A number that the file stores as one is a kind of text that must stay as it is.
        number = _without_unit(item)
        height = notation.length(cell if number == cell else number, decimal)
        if height is None:
            return None
        found.append(height * unit_m)
    return found


def _names_altitude(heading: str) -> bool:
    named = any(map(_ALTITUDE_WORD.fullmatch, headings.words(heading)))
    return named and not _ABOVE_GROUND.search(headings.joined(heading))


def heights(
    table: Table,
    rows: Sequence[Row],
    site_of_row: IntArray,
    column: str | None,
    decimal: str | None,
) -> tuple[FloatArray | None, list[str]]:
    """Each site's median height or NaN, and notes on what was assumed."""
    if column is None:
        return None, []
    at = _column(table, str(column))
    heading = table.header[at]
    name, usual = brief(heading), headings.unit_of(heading) or "m"
    unit_m = _unit_size(heading, _HEIGHT_UNITS) or 1000 * headings.KM_PER_UNIT[usual]
    sites = _cells_by_site(rows, site_of_row, at)
    texts = list(dict.fromkeys(cell for cells in sites for cell in cells))
    numbers = (
        text if (number := _without_unit(item)) == text else number
        for text in texts
        for item in _entries(text)
    )
    decimal = decimal or notation.decimal_mark(numbers, table.separator)
    read = {text: _heights_in(text, unit_m, decimal) for text in texts}
    if high := [row for row in rows if max(read[row[1][at]] or [0]) > _ALTITUDE_M]:
        raise InputError(
            f"{name} has heights over {_ALTITUDE_M} m, such as {brief(str(high[0][1][at]))}, which "
            f"are probably altitudes ({table.line_word} {listing([n for n, _ in high], 5)}). Give "
            "height_column the height above the ground, with ft in its heading if it is in feet"
        )
    given = [[h for cell in cells for h in read[cell] or ()] for cells in sites]
    found = np.array(
        [statistics.median([h for h in each if h > _INDOORS_M] or [np.nan]) for each in given]
    )
    notes = _on_unusable(table, at, [row for row in rows if read[row[1][at]] is None], "height")
    if _names_altitude(heading):
        notes.append(
            f"{name} seems to hold heights above sea level, but was read as above the ground, so "
            "masts may be too tall and reach too far. Subtract the ground's altitude, or leave "
            "out height_column"
        )
    if assumed := np.isnan(found).sum():
        low = sum(max(each) <= _INDOORS_M for each in given if each)
        indoors = f"; {low:,} of them stand at {_INDOORS_M} m or less, as indoor cells do"
        notes.append(
            f"{assumed:,} of the {len(sites):,} sites have no usable height in {name}, and get "
            f"the scenario's{indoors * bool(low)}"
        )
    return found, notes


def likely_bearing_columns(table: Table) -> tuple[str, ...]:
    return tuple(
        str(name)
        for at, name in enumerate(table.header[: headings.MOST_SEARCHED])
        if any(map(_BEARING_WORD.fullmatch, headings.words(name)))
        and any(_bearings_in(cell, comma_parts=False) for cell in table.sample(at))
    )


def likely_height_columns(table: Table) -> tuple[str, ...]:
    """An antenna's height comes before any other, such as that of its tower."""
    found = [
        str(name)
        for at, name in enumerate(table.header[: headings.MOST_SEARCHED])
        if any(map(_HEIGHT_WORD.fullmatch, headings.words(name)))
        and not _names_altitude(name)
        and any(_heights_in(cell, 1, mark) for cell in table.sample(at) for mark in ".,")
    ]
    return tuple(sorted(found, key=lambda name: "ant" not in headings.joined(name)))
