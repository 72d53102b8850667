"""Which cells of a long or a wide table are sites, times and traffic."""

import dataclasses
import itertools
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from densecell._demandfile import amounts, hours
from densecell._demandfile.amounts import Cells
from densecell._demandfile.request import Request, note
from densecell._support.convert import refuse
from densecell._support.errors import InputError, brief, listing
from densecell._support.types import IntArray
from densecell._tables import headings
from densecell._tables.table import Table, mostly
from densecell._tables.where import key_of_value

NO_CELL = -1  # the table does not tell a site's cells apart

_DAYS = "date day weekday datum fecha"
_HOURS = "time timestamp datetime hour hours hr period heure stunde zeit uhrzeit hora"
_TIMES = f"{_DAYS} {_HOURS}"
_SHARES = "load utilization utilisation usage occupancy percent pct prb"
_SITES = "site sites station bs bts name mast tower enodeb gnodeb enb gnb node"
_CELL = re.compile("((ln|nr|w|eutran|local)?cell?|sector|band|carrier)(name|id|no|number)?")
_STAMP = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|^1\d{9}")
_LIKE_AN_HOUR = re.compile(r"^\W*\d\d?(?![\dgG])|\d:\d|noon|mid(day|night)", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")  # which a workbook adds to a date
_WRITE_TIMES = "Write times as 13, 13:00 or 2023-01-31 13:00"


class Entries(NamedTuple):
    """Flat arrays, with an item for each value of the table."""

    line: IntArray
    name: Cells
    cell: IntArray
    day: IntArray  # a number for each of the days that `time_column` leaves out
    time: Cells
    amount: Cells


class About(NamedTuple):
    heading: str  # of the amounts, in a long table
    counts_days: bool  # the times' heading says that they are days


def name_key(name: str) -> str:
    """Also drops the marks that keep a spreadsheet from changing a name: '=A1 or ="007"."""
    return key_of_value(re.sub(r'^="(.*)"$', r"\1", name).lstrip("'"))


def _counts_up(cells: Sequence[str]) -> bool:
    steps = itertools.pairwise(map(hours.moment_of, cells))
    return mostly([a and b and b.local_s - a.local_s == hours.HOUR_S for a, b in steps])


def _are_numbers(cells: Sequence[str]) -> bool:
    return mostly([(m := hours.moment_of(c)) and m.kind == hours.Kind.NUMBER for c in cells])


def with_header(table: Table, sites: Collection[str]) -> Table:
    """A header with numbers in it, as of hours or of sites, was taken for the first row."""
    numbered = table.header == [str(at + 1) for at in range(len(table.header))]
    if not numbered or not table.rows:
        return table
    first, keys = table.rows[0][1], set(map(name_key, sites))
    usual = not first[0] or amounts.has_word(first[0], f"{_TIMES} {_SITES} cell id")
    usual = usual or (len(first) > 3 and _counts_up(first[1:]))
    worded = {name_key(cell) for cell in first if not cell.isdecimal()}
    is_wide = len(worded & keys) > 1 or not (worded - keys).isdisjoint(_TIMES.split())
    is_wide = is_wide or (len(keys) > 1 and set(map(name_key, first)) == keys)
    if is_wide or (usual and name_key(first[0]) not in keys):
        return dataclasses.replace(table, header=first, rows=table.rows[1:])
    return table


def _names_time(heading: str) -> bool:
    """As "Start time" does, and "Busy hour traffic" does not."""
    return amounts.has_word(heading, _TIMES) and not amounts.has_word(heading, amounts.WORDS)


def _joined(parts: Sequence[str]) -> str:
    """A time, or a date and a time of day, as one text."""
    return " ".join([*(_MIDNIGHT.sub("", date) for date in parts[:-1]), parts[-1]])


def _groups(cells: pd.DataFrame, columns: Sequence[int]) -> IntArray:
    """A number for each row, which rows share if they agree in these columns."""
    if not columns:
        return np.zeros(len(cells), dtype=np.int64)
    return np.asarray(cells.groupby(sorted(set(columns)), sort=False).ngroup(), np.int64)


def _times(cells: pd.DataFrame, columns: list[int], ends: Sequence[Sequence[str]] = ((),)) -> Cells:
    """Of shape (rows, ends): each row's time in these columns, followed by each of the `ends`."""
    groups = _groups(cells, columns)
    distinct = cells[columns].to_numpy()[np.unique(groups, return_index=True)[1]].tolist()
    texts = [[_joined([*parts, *end] or ["0"]) for end in ends] for parts in distinct]
    return np.array(texts, dtype=object)[groups]


def _time_columns(table: Table, request: Request, sites: Collection[str] = ()) -> list[int]:
    """One, or a date and then a time of day. `sites` are keys, and their columns never count."""
    if request.time_column is not None:
        return [headings.column_named(table.header, request.time_column)]
    named = (request.name_column, request.value_column)
    taken = [headings.column_named(table.header, name) for name in named if name is not None]
    found = [
        at
        for at, heading in enumerate(table.header)
        if at not in taken
        and _names_time(heading)
        and name_key(heading) not in sites
        and not hours.is_time(heading)
        and mostly([hours.is_time(cell) for cell in table.sample(at)])
    ]
    # One number in every row is the length of the period.
    lengths = [at for at in found if _are_numbers(table.sample(at)) and not _varies(table, at)]
    found = [at for at in found if at not in lengths] or found
    if len(found) < 2:
        return found
    for pair in (found, found[::-1]) if len(found) == 2 else ():
        if mostly([hours.is_time(_joined([row[at] for at in pair])) for _, row in table.rows[:20]]):
            return pair
    names = listing(table.header[at] for at in found)
    raise InputError(f"each of {names} may hold the time. Give time_column")


def _untitled_times(table: Table, sites: Collection[str]) -> list[int]:
    """In a table with a column for each site: its first column, or a data frame's index."""
    at = table.header.index("index") if "index" in table.header else 0
    heading, cells = table.header[at], [row[at] for _, row in table.rows[:200]]
    if name_key(heading) in sites or amounts.has_word(heading, f"{_SITES} id"):
        return []
    if heading and _are_numbers(cells) and not _counts_up(cells):
        steps = np.diff([moment.local_s for moment in map(hours.moment_of, cells) if moment])
        if len(steps) < 2 or not steps[0] or np.ptp(steps):  # an unknown site's traffic
            return []
    return [at] if mostly([hours.is_time(cell) for cell in cells]) else []


def _cell_columns(table: Table) -> list[int]:
    return [at for at, name in enumerate(table.header) if _CELL.fullmatch(headings.joined(name))]


def _varies(table: Table, at: int) -> bool:
    return any(cells[at] != table.rows[0][1][at] for _, cells in table.rows)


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
    return any(_names_time(name) and _varies(table, at) for at, name in enumerate(table.header))


def _name_column(table: Table, name: str | None, known: Sequence[str], taken: list[int]) -> int:
    keys = set(map(name_key, known))
    free = [at for at in range(len(table.header)) if at not in taken]
    free = free if name is None else [headings.column_named(table.header, name)]
    named = [at for at in free if amounts.has_word(table.header[at], _SITES)]
    # Sites that are named by numbers would match any column of counts, so headings come first.
    for columns in (named, [at for at in free if not named or not all(map(str.isdecimal, keys))]):
        found = [keys & set(map(name_key, {c[at] for _, c in table.rows})) for at in columns]
        if any(found):
            return columns[found.index(max(found, key=len))]
    if name is None and not taken and any(name_key(each) in keys for each in table.header):
        raise InputError(
            f"the sites have a column each, but the first holds no times: "
            f"{listing(table.sample(0), 3)}. Add a column called time, or give time_column. "
            f"{_WRITE_TIMES}"
        )
    if name is None and taken and not named and all(amounts.is_numeric(table, at) for at in free):
        raise InputError(
            f"it has times, but none of its columns {listing(table.header, 8)} is a site or names "
            "one. For one curve of the whole network, give each hour's share of the peak as "
            "Demand's profile (--profile). If the columns are sites under other names, give "
            "in_order (--demand-in-order)"
        )
    theirs = [dict.fromkeys(cells[at] for _, cells in table.rows) for at in (named or free)[:1]]
    raise InputError(
        f"no name in the file matches a site. Its columns are {listing(table.header, 8)}, with "
        f"names such as {listing(theirs[0] if theirs else [], 3)}, and the sites are called "
        f"{listing(known, 3)}. Read the sites with the name_column that has these names, or match "
        "them by order with in_order (--demand-in-order). If the rows are places, give their "
        "columns, east first"
    )


def _check_merged_rows(
    table: Table, cells: pd.DataFrame, keys: list[int], values: list[int], request: Request
) -> None:
    """Rows that agree in the `keys` are merged, which is wrong if they differ in time or kind."""
    groups, doubts = _groups(cells, keys).max() + 1, []
    for at, heading in enumerate(table.header if groups < len(cells) else []):
        if at in keys or at in values or _groups(cells, [*keys, at]).max() < groups:
            continue
        sample = table.sample(at)
        likely = sample and (_names_time(heading) or mostly([_STAMP.search(c) for c in sample]))
        if likely and request.time_column is None:
            raise InputError(
                f"column {at + 1}, {brief(heading)}, seems to hold times such as "
                f"{brief(str(sample[-1]))}, but was not read as such. {_WRITE_TIMES}, and give "
                "time_column. If they are no times of traffic, remove the column"
            )
        if sample and not amounts.is_numeric(table, at):
            doubts.append(
                f"rows that differ in {brief(heading)} were taken for parts of one site's traffic: "
                f"{listing(dict.fromkeys(sample), 3)}. If they do not add up, choose with where"
            )
    note(*doubts[:1])


def _check_bandwidths(table: Table, value: int) -> None:
    heading = table.header[value]
    is_share = amounts.has_word(heading, _SHARES) or "%" in "".join([heading, *table.sample(value)])
    for at, name in enumerate(table.header):
        if is_share and amounts.has_word(name, "bandwidth bw mhz") and _varies(table, at):
            note(
                f"{brief(heading)} seems to be a share of each cell's capacity, and the cells "
                f"differ in {brief(name)}. Narrow cells then get too many users. Multiply the two, "
                "and give that column as value_column"
            )
            return


def _other_days(table: Table, taken: list[int], request: Request) -> list[int]:
    """The columns of days that the caller's `time_column` leaves out."""
    return [
        at
        for at, name in enumerate(table.header if request.time_column is not None else [])
        if at not in taken
        and (
            (_names_time(name) and amounts.has_word(name, f"{_DAYS} week month"))
            or mostly([_STAMP.search(c) and not c.isdecimal() for c in table.sample(at)])
        )
    ]


def _flat(table: Table, *columns: Any) -> Entries:
    """From arrays that broadcast to the shape (rows, columns of values)."""
    lines = np.array([line for line, _ in table.rows])[:, None]
    return Entries(*(each.ravel() for each in np.broadcast_arrays(lines, *columns)))


def _by_site(table: Table, cells: pd.DataFrame, times: list[int], days: list[int]) -> Entries:
    columns = [at for at, name in enumerate(table.header) if name and at not in times + days]
    names, day = np.array(table.header, dtype=object)[columns], _groups(cells, days)[:, None]
    return _flat(table, names, columns, day, _times(cells, times), cells[columns])


def _by_row(
    table: Table, cells: pd.DataFrame, site: int, times: list[int], request: Request
) -> tuple[Entries, str]:
    """Also the heading of the amounts."""
    header = table.header
    unread = [at for at, name in enumerate(header) if _names_time(name)]
    value = amounts.column(table, request.value_column, [site, *times, *unread])
    if value is None:
        raise InputError(f"none of {listing(header)} seems to hold the demand. Give value_column")
    parts = [at for at in _cell_columns(table) if at not in (site, value)]
    days = _other_days(table, [site, value, *parts, *times], request)
    _check_merged_rows(table, cells, [site, *parts, *times, *days], [value], request)
    _check_bandwidths(table, value)
    cell, day = _groups(cells, parts)[:, None] if parts else NO_CELL, _groups(cells, days)[:, None]
    found = _flat(table, cells[[site]], cell, day, _times(cells, times), cells[[value]])
    return found, header[value]


def _by_hour(
    table: Table, cells: pd.DataFrame, site: int, dates: list[int], columns: list[int]
) -> Entries:
    """A site's rows are its cells, on one day or on each of the `dates`."""
    for at in sorted({columns[0] - 1, columns[-1] + 1} - {-1, len(table.header), site, *dates}):
        if _LIKE_AN_HOUR.search(table.header[at]):
            raise InputError(
                f"column {at + 1}, {brief(table.header[at])}, seems to be an hour, but was not "
                f"read as one. {_WRITE_TIMES}, or remove the column"
            )
    parts = _cell_columns(table)
    rank = cells.groupby([cells[site].map(name_key), _groups(cells, dates + parts)]).cumcount()
    cell = _groups(cells, parts) * len(cells) + rank.to_numpy()
    times = _times(cells, dates, [[table.header[at]] for at in columns])
    return _flat(table, cells[[site]], cell[:, None], 0, times, cells[columns])


def entries_of(table: Table, known: Sequence[str], request: Request) -> tuple[Entries, About]:
    if not table.rows:
        raise InputError("the file has a header, but no rows")
    keys, names = set(map(name_key, known)), set(map(name_key, table.header))
    has_names = request.name_column is not None or not (names - keys).isdisjoint(_SITES.split())
    by_site = not has_names and not names.isdisjoint(keys)
    times = _time_columns(table, request, keys if by_site else ())
    times = times or (_untitled_times(table, keys) if by_site else [])
    by_hour = [] if by_site and times else _hour_columns(table, times)
    if request.value_column is not None and ((by_site and times) or by_hour):
        raise refuse("value_column", "left out for a wide table", request.value_column)
    cells = pd.DataFrame([row for _, row in table.rows], dtype=object)
    titles = " ".join(table.header[at] for at in times)
    daily = amounts.has_word(titles, _DAYS) and not (amounts.has_word(titles, _HOURS) or by_hour)
    if by_site and times:
        sites = [at for at, name in enumerate(table.header) if name_key(name) in keys]
        days = _other_days(table, sites + times, request)
        return _by_site(table, cells, times, days), About("", daily)
    site = _name_column(table, request.name_column, known, times + by_hour)
    if by_hour:
        _check_merged_rows(table, cells, [site, *_cell_columns(table), *times], by_hour, request)
        return _by_hour(table, cells, site, times, by_hour), About("", daily)
    found, heading = _by_row(table, cells, site, times, request)
    return found, About(heading, daily)


def own_names(table: Table, request: Request) -> tuple[list[str], str | None]:
    """The file's sites as they first appear, and their column unless they are headings."""
    header, times = table.header, _time_columns(table, request)
    free = [at for at in range(len(header)) if at not in times and header[at]]
    named = [at for at in free if amounts.has_word(header[at], _SITES)]
    named = [at for at in named if at not in _cell_columns(table)] or named
    if request.name_column is not None:
        named = [headings.column_named(header, request.name_column)]
    if len(named) == 1:
        texts = dict.fromkeys(cells[named[0]] for _, cells in table.rows)
        return list({name_key(text): text for text in texts if text}.values()), header[named[0]]
    moments = {tuple(cells[at] for at in times) for _, cells in table.rows}
    if not times or len(moments) < len(table.rows):
        raise InputError(f"any of {listing(header)} may name the sites. Give name_column")
    return list({name_key(header[at]): header[at] for at in free}.values()), None
