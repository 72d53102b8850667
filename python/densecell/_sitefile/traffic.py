"""Traffic by site and hour, from a long or a wide table."""

import dataclasses
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from densecell._sitefile import amounts, headings, hours, notes
from densecell._sitefile.table import Table, check_size, mostly
from densecell._sitefile.where import key_of_value
from densecell._support.convert import refuse
from densecell._support.errors import InputError, brief, listing
from densecell._support.types import FloatArray, IntArray

_TIMES = "time timestamp datetime date hour hours hr period heure stunde zeit datum hora fecha"
_SITES = "site sites station bs bts name mast tower enodeb gnodeb enb gnb node"
_CELL = re.compile("(cell|sector|band|carrier)(name|id|no|number)?")


class _Entry(NamedTuple):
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


def with_header(table: Table) -> Table:
    """A header with numbers in it, as of hours or of sites, was taken for the first row."""
    numbered = table.header == [str(at + 1) for at in range(len(table.header))]
    if not numbered or not table.rows:
        return table
    first = table.rows[0][1]
    if first[0] and not amounts.has_word(first[0], f"{_TIMES} {_SITES} cell id"):
        return table
    return dataclasses.replace(table, header=first, rows=table.rows[1:])


def _time_columns(table: Table, name: str | None) -> list[int]:
    """One, or a date and then a time of day."""
    if name is not None:
        return [headings.column_named(table.header, name)]
    found = [
        at
        for at, heading in enumerate(table.header)
        if amounts.has_word(heading, _TIMES)
        and not hours.is_time(heading)
        and mostly([hours.is_time(cell) for cell in table.sample(at)])
    ]
    if len(found) < 2:
        return found
    for date, clock in (found[:2], found[1::-1]):
        joined = [f"{cells[date]} {cells[clock]}" for _, cells in table.rows[:20]]
        if len(found) == 2 and mostly([hours.is_time(text) for text in joined]):
            return [date, clock]
    names = listing(table.header[at] for at in found)
    raise InputError(f"each of {names} may hold the time. Give time_column")


def _hour_columns(table: Table) -> list[int]:
    found = [at for at, heading in enumerate(table.header) if hours.is_time(heading)]
    return found if 1 < len(found) < len(table.header) else []


def has_times(table: Table) -> bool:
    """Whether a column of times varies, unlike the date of a census."""
    return any(
        amounts.has_word(heading, _TIMES) and len({cells[at] for _, cells in table.rows}) > 1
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
    theirs = [dict.fromkeys(cells[at] for _, cells in table.rows) for at in (named or free)[:1]]
    raise InputError(
        f"no name in the file matches a site. Its columns are {listing(table.header, 8)}, with "
        f"names such as {listing(theirs[0] if theirs else [], 3)}, and the sites are called "
        f"{listing(known, 3)}. Read the sites with the name_column that has these names, or match "
        "them by order with in_order (--demand-in-order). If the rows are places, give their "
        "columns, east first"
    )


def _entries(table: Table, known: Sequence[str], choices: Choices) -> list[_Entry]:
    header, times = table.header, _time_columns(table, choices.time_column)
    keys = set(map(key_of_value, known))
    by_site = choices.name_column is None and any(key_of_value(name) in keys for name in header)
    if by_site and not times and mostly([hours.is_time(cell) for cell in table.sample(0)]):
        times = [] if amounts.has_word(header[0], f"{_SITES} id") else [0]
    by_hour = [] if times else _hour_columns(table)
    if choices.value_column is not None and ((by_site and times) or by_hour):
        raise refuse("value_column", "left out for a wide table", choices.value_column)
    rows = [
        (line, cells, " ".join(cells[at] for at in times) or "0" * (not times))
        for line, cells in table.rows
    ]
    if by_site and times:
        columns = [at for at in range(len(header)) if at not in times and header[at]]
        return [
            _Entry(line, header[at], (str(at),), time, cells[at])
            for line, cells, time in rows
            for at in columns
        ]

    site = _name_column(table, choices.name_column, known, times + by_hour)
    if by_hour:
        return [
            _Entry(line, cells[site], (str(line),), header[at], cells[at])
            for line, cells, _ in rows
            for at in by_hour
        ]
    value = amounts.column(table, choices.value_column, [site, *times])
    if value is None:
        raise InputError(f"none of {listing(header)} seems to hold the demand. Give value_column")
    parts = [at for at, name in enumerate(header) if _CELL.fullmatch(headings.joined(name))]
    parts = [at for at in parts if at not in (site, value)]
    return [
        _Entry(line, cells[site], tuple(cells[at] for at in parts), time, cells[value])
        for line, cells, time in rows
    ]


def _filled(series: FloatArray, clock: IntArray) -> FloatArray:
    """A gap gets the mean of that hour on other days, or else a line between its neighbours."""
    there = ~np.isnan(series)
    days = np.bincount(clock[there] % 24, minlength=24)[clock % 24]
    sums = np.bincount(clock[there] % 24, series[there], minlength=24)[clock % 24]
    line = np.interp(clock, clock[there], series[there])
    return np.where(there, series, np.where(days, sums / np.maximum(days, 1), line))


def _by_site(
    entries: Sequence[_Entry], values: FloatArray, times: dict[str, float]
) -> tuple[dict[str, FloatArray], list[str]]:
    """Each site's traffic by hour. Its cells add up, and readings within an hour are averaged."""
    readings: dict[tuple[str, tuple[str, ...]], dict[float, list[float]]] = {}
    for entry, value in zip(entries, values.tolist(), strict=True):
        series = readings.setdefault((key_of_value(entry.site), entry.cell), {})
        series.setdefault(times[entry.time], []).append(value)
    labels = {int(times[entry.time] // 1): entry.time for entry in entries}
    clock = np.array(sorted(labels))
    check_size(0, len(clock) * len(readings))
    totals: dict[str, FloatArray] = {}
    gaps = repeats = rare = 0
    fullest: dict[str, int] = {}
    for (site, _), series in readings.items():
        fullest[site] = max(fullest.get(site, 0), len(series))
    for (site, cell), series in readings.items():
        # Rows for one site and time are its cells, unless the table says that they are one cell.
        once = [sum(each) / (len(each) if cell else 1) for each in series.values()]
        repeats += sum(len(each) - 1 for each in series.values() if cell)
        at = np.searchsorted(clock, np.floor(list(series)))
        counts = np.bincount(at, minlength=len(clock))
        hourly = np.bincount(at, once, len(clock)) / np.where(counts, counts, np.nan)
        if len(series) < fullest[site] / 2:  # mostly off, or a misspelling of another cell
            rare += 1
            totals[site] = totals.get(site, 0) + np.nan_to_num(hourly)
            continue
        gaps += int((counts == 0).sum())
        totals[site] = totals.get(site, 0) + _filled(hourly, clock)

    doubts = []
    if gaps:
        doubts.append(
            f"{gaps:,} of the {len(clock) * len(readings):,} hourly values are missing. Each got "
            "its cell's mean for that hour on other days, or else a value between its neighbours"
        )
    if rare:
        doubts.append(f"{rare:,} of the cells have values in few hours, and count only in those")
    if repeats:
        doubts.append(f"{repeats:,} of the values repeat a cell and a time, and were averaged")
    if before := [labels[hour] for hour in clock[:-1][np.diff(clock) > 1].tolist()]:
        doubts.append(f"hours with no value at all are left out, after {listing(before, 5)}")
    return totals, doubts


def read(table: Table, names: Sequence[str], choices: Choices) -> tuple[FloatArray, list[str]]:
    """The traffic, of shape (hours, sites), and notes on it."""
    entries = _entries(table, names, choices)
    places: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        places.setdefault(key_of_value(name), []).append(at)
    theirs = dict.fromkeys(entry.site for entry in entries)
    strangers = {name: None for name in theirs if key_of_value(name) not in places}
    entries = [entry for entry in entries if entry.site not in strangers]
    times = hours.hours_of(entry.time for entry in entries)
    values = amounts.numbers(table, [entry.amount for entry in entries], choices.decimal)
    skipped = dict(table.broken)
    for at, entry in enumerate(entries):
        if entry.time not in times:
            skipped[entry.line], values[at] = f"{brief(entry.time)} is not a time", np.nan
    doubts = notes.on_skipped(table, sorted(skipped.items()))
    usable = np.flatnonzero(~np.isnan(values))
    if not values[usable].any():
        raise InputError(". It ".join(["no site has any traffic in the file", *doubts]))
    unusable = (entries[at] for at in np.flatnonzero(np.isnan(values)))
    if odd := [entry.amount for entry in unusable if entry.amount and entry.time in times]:
        doubts.append(
            f"{len(odd):,} of the values are no amounts, and count as missing: "
            f"{listing(dict.fromkeys(odd), 5)}"
        )
    totals, more = _by_site([entries[at] for at in usable], values[usable], times)

    mean = np.mean(list(totals.values()), axis=0)
    check_size(0, len(mean) * len(names))
    traffic = np.tile(mean[:, None], len(names))
    for key, total in totals.items():
        traffic[:, places[key]] = total[:, None] / len(places[key])
    if strangers:
        more.append(
            f"{len(strangers):,} of the names match no site, and are left out: "
            f"{listing(strangers, 5)}"
        )
    if absent := [name for name in names if key_of_value(name) not in totals]:
        more.append(
            f"{len(absent):,} of the sites have no values, and get the mean of the others: "
            f"{listing(absent, 5)}"
        )
    if shared := [names[places[key][0]] for key in totals if len(places[key]) > 1]:
        more.append(f"sites of one name share its traffic equally: {listing(shared, 5)}")
    return traffic, doubts + more


def _own_names(table: Table, choices: Choices) -> tuple[list[str], str | None]:
    """The file's sites as they first appear, and their column unless they are headings."""
    header, times = table.header, _time_columns(table, choices.time_column)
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


def read_in_order(
    table: Table, names: Sequence[str], choices: Choices
) -> tuple[FloatArray, list[str]]:
    """The same, where the file's first site is the first of `names`, and so on."""
    theirs, column = _own_names(table, choices)
    # The sites that are left over must match nothing in the file, whatever they are called.
    rest = [f"{names[at]} (site {at + 1})" for at in range(len(theirs), len(names))]
    choices = dataclasses.replace(choices, name_column=column)
    traffic, doubts = read(table, [*theirs[: len(names)], *rest], choices)
    pairs = (f"{brief(own)} is {brief(name)}" for own, name in zip(theirs[:3], names, strict=False))
    note = (
        f"its {len(theirs):,} sites are matched with the list's {len(names):,} by order, not by "
        f"name: {', '.join(pairs)}{', and so on' * (min(len(theirs), len(names)) > 3)}"
    )
    return traffic, [note, *doubts]
