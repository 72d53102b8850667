"""Which cells of a long or a wide table are sites, times and traffic."""

import collections
import dataclasses
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from densecell._demandfile import amounts, hours
from densecell._support.convert import refuse
from densecell._support.errors import InputError, brief, listing
from densecell._tables import headings
from densecell._tables.table import Table, mostly
from densecell._tables.where import key_of_value

_TIMES = (
    "time timestamp datetime date day weekday hour hours hr period "
    "heure stunde zeit uhrzeit datum hora fecha"
)
_SITES = "site sites station bs bts name mast tower enodeb gnodeb enb gnb node"
_CELL = re.compile("(cell|sector|band|carrier)(name|id|no|number)?")
_STAMP = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|^1\d{9}")
_LIKE_AN_HOUR = re.compile(r"^\W*\d\d?(?![\dgG])|\d:\d|noon|mid(day|night)", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")  # which a workbook adds to a date
_WRITE_TIMES = "Write times as 13, 13:00 or 2023-01-31 13:00"


class Entry(NamedTuple):
    line: int
    site: str
    cell: tuple[str, ...]  # empty if the table does not tell a site's cells apart
    time: str
    amount: str


@dataclasses.dataclass(frozen=True)
class Choices:
    """The caller's, each None unless given."""

    name_column: str | None
    time_column: str | None
    value_column: str | None
    decimal: str | None


def _counts_up(cells: Sequence[str]) -> bool:
    steps = itertools.pairwise(map(hours.hour_of, cells))
    return mostly([one is not None and other == one + 1 for one, other in steps])


def with_header(table: Table, sites: Sequence[str]) -> Table:
    """A header with numbers in it, as of hours or of sites, was taken for the first row."""
    numbered = table.header == [str(at + 1) for at in range(len(table.header))]
    if not numbered or not table.rows:
        return table
    first = table.rows[0][1]
    if key_of_value(first[0]) in map(key_of_value, sites):
        return table
    usual = not first[0] or amounts.has_word(first[0], f"{_TIMES} {_SITES} cell id")
    if usual or (len(first) > 3 and _counts_up(first[1:])):
        return dataclasses.replace(table, header=first, rows=table.rows[1:])
    return table


def _names_time(heading: str) -> bool:
    """As "Start time" does, and "Busy hour traffic" does not."""
    return amounts.has_word(heading, _TIMES) and not amounts.has_word(heading, amounts.WORDS)


def _joined(parts: Sequence[str]) -> str:
    """A time, or a date and a time of day, as one text."""
    return " ".join([*(_MIDNIGHT.sub("", date) for date in parts[:-1]), parts[-1]])


def _time_in(cells: Sequence[str], columns: Sequence[int]) -> str:
    return _joined([cells[at] for at in columns]) if columns else "0"


def _time_columns(table: Table, choices: Choices) -> list[int]:
    """One, or a date and then a time of day."""
    if choices.time_column is not None:
        return [headings.column_named(table.header, choices.time_column)]
    named = (choices.name_column, choices.value_column)
    taken = [headings.column_named(table.header, name) for name in named if name is not None]
    found = [
        at
        for at, heading in enumerate(table.header)
        if at not in taken
        and _names_time(heading)
        and not hours.is_time(heading)
        and mostly([hours.is_time(cell) for cell in table.sample(at)])
    ]
    if len(found) < 2:
        return found
    for pair in (found, found[::-1]) if len(found) == 2 else ():
        if mostly([hours.is_time(_time_in(cells, pair)) for _, cells in table.rows[:20]]):
            return pair
    names = listing(table.header[at] for at in found)
    raise InputError(f"each of {names} may hold the time. Give time_column")


def _hour_columns(table: Table, dates: list[int]) -> list[int]:
    day = [table.sample(at)[0] for at in dates if table.sample(at)]
    found = [
        at
        for at, heading in enumerate(table.header)
        if hours.is_time(heading) and hours.is_time(_joined([*day, heading]))
    ]
    return found if 1 < len(found) < len(table.header) else []


def has_times(table: Table) -> bool:
    """Whether a column of times varies, unlike the date of a census."""
    return any(
        _names_time(heading) and len({cells[at] for _, cells in table.rows}) > 1
        for at, heading in enumerate(table.header)
    )


def _name_column(table: Table, name: str | None, known: Sequence[str], taken: list[int]) -> int:
    keys = set(map(key_of_value, known))
    free = [at for at in range(len(table.header)) if at not in taken]
    free = free if name is None else [headings.column_named(table.header, name)]
    named = [at for at in free if amounts.has_word(table.header[at], _SITES)]
    # Sites that are named by numbers would match any column of counts, so headings come first.
    for columns in (named, [at for at in free if not named or not all(map(str.isdecimal, keys))]):
        found = [keys & set(map(key_of_value, {c[at] for _, c in table.rows})) for at in columns]
        if any(found):
            return columns[found.index(max(found, key=len))]
    if name is None and not taken and any(key_of_value(each) in keys for each in table.header):
        raise InputError(
            f"the sites have a column each, but the first holds no times: "
            f"{listing(table.sample(0), 3)}. {_WRITE_TIMES}"
        )
    theirs = [dict.fromkeys(cells[at] for _, cells in table.rows) for at in (named or free)[:1]]
    raise InputError(
        f"no name in the file matches a site. Its columns are {listing(table.header, 8)}, with "
        f"names such as {listing(theirs[0] if theirs else [], 3)}, and the sites are called "
        f"{listing(known, 3)}. Read the sites with the name_column that has these names, or match "
        "them by order with in_order (--demand-in-order). If the rows are places, give their "
        "columns, east first"
    )


def _check_no_time_is_missed(table: Table, keys: list[int], values: list[int]) -> None:
    """Rows that agree in the `keys` are merged, which is wrong if they are of different times."""

    def distinct(columns: list[int]) -> int:
        return len({tuple(cells[at] for at in columns) for _, cells in table.rows})

    for at, heading in enumerate(table.header):
        sample = [] if at in keys or at in values else table.sample(at)
        likely = sample and (_names_time(heading) or mostly([_STAMP.search(c) for c in sample]))
        if likely and distinct([*keys, at]) > distinct(keys):
            raise InputError(
                f"column {at + 1}, {brief(heading)}, seems to hold times such as "
                f"{brief(str(sample[-1]))}, but was not read as such. {_WRITE_TIMES}, and give "
                "time_column. If they are no times of traffic, remove the column"
            )


def _by_row(table: Table, site: int, times: list[int], choices: Choices) -> list[Entry]:
    header = table.header
    parts = [at for at, name in enumerate(header) if _CELL.fullmatch(headings.joined(name))]
    unread = [at for at, name in enumerate(header) if _names_time(name)]
    value = amounts.column(table, choices.value_column, [site, *times, *unread])
    if value is None:
        raise InputError(f"none of {listing(header)} seems to hold the demand. Give value_column")
    parts = [at for at in parts if at not in (site, value)]
    if choices.time_column is None:
        _check_no_time_is_missed(table, [site, *parts, *times], [value])
    return [
        Entry(line, row[site], tuple(row[at] for at in parts), _time_in(row, times), row[value])
        for line, row in table.rows
    ]


def _by_hour(table: Table, site: int, dates: list[int], columns: list[int]) -> list[Entry]:
    """A site's rows are its cells, on one day or on each of the `dates`."""
    _check_no_time_is_missed(table, [site, *dates], columns)
    for at in sorted({columns[0] - 1, columns[-1] + 1} - {-1, len(table.header), site, *dates}):
        if _LIKE_AN_HOUR.search(table.header[at]):
            raise InputError(
                f"column {at + 1}, {brief(table.header[at])}, seems to be an hour, but was not "
                f"read as one. {_WRITE_TIMES}, or remove the column"
            )
    seen: collections.Counter[tuple[str, ...]] = collections.Counter()
    found = []
    for line, cells in table.rows:
        day = [cells[at] for at in dates]
        seen[key := (key_of_value(cells[site]), *day)] += 1
        for at in columns:
            time = _joined([*day, table.header[at]])
            found.append(Entry(line, cells[site], (str(seen[key]),), time, cells[at]))
    return found


def entries_of(table: Table, known: Sequence[str], choices: Choices) -> list[Entry]:
    if not table.rows:
        raise InputError("the file has a header, but no rows")
    header, times = table.header, _time_columns(table, choices)
    keys, names = set(map(key_of_value, known)), set(map(key_of_value, header))
    has_names = choices.name_column is not None or not (names - keys).isdisjoint(_SITES.split())
    by_site = not has_names and not names.isdisjoint(keys)
    if by_site and not times and mostly([hours.is_time(cell) for cell in table.sample(0)]):
        times = [] if amounts.has_word(header[0], f"{_SITES} id") else [0]
    by_hour = [] if by_site and times else _hour_columns(table, times)
    if choices.value_column is not None and ((by_site and times) or by_hour):
        raise refuse("value_column", "left out for a wide table", choices.value_column)
    if by_site and times:
        columns = [at for at in range(len(header)) if at not in times and header[at]]
        return [
            Entry(line, header[at], (str(at),), _time_in(cells, times), cells[at])
            for line, cells in table.rows
            for at in columns
        ]
    site = _name_column(table, choices.name_column, known, times + by_hour)
    if not by_hour:
        return _by_row(table, site, times, choices)
    return _by_hour(table, site, times, by_hour)


def own_names(table: Table, choices: Choices) -> tuple[list[str], str | None]:
    """The file's sites as they first appear, and their column unless they are headings."""
    header, times = table.header, _time_columns(table, choices)
    free = [at for at in range(len(header)) if at not in times and header[at]]
    named = [at for at in free if amounts.has_word(header[at], _SITES)]
    named = [at for at in named if not _CELL.fullmatch(headings.joined(header[at]))] or named
    if choices.name_column is not None:
        named = [headings.column_named(header, choices.name_column)]
    if len(named) == 1:
        texts = (cells[named[0]] for _, cells in table.rows)
        return list({key_of_value(text): text for text in texts if text}.values()), header[named[0]]
    moments = {tuple(cells[at] for at in times) for _, cells in table.rows}
    if not times or len(moments) < len(table.rows):
        raise InputError(f"any of {listing(header)} may name the sites. Give name_column")
    return list({key_of_value(header[at]): header[at] for at in free}.values()), None
