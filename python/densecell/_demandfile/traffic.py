"""Traffic by site and hour: a table's entries, added up and with their gaps filled."""

import dataclasses
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from densecell._demandfile import amounts, hours
from densecell._demandfile.entries import Choices, Entry, entries_of, own_names
from densecell._support.errors import InputError, brief, listing
from densecell._support.types import FloatArray, IntArray
from densecell._tables.table import Table, check_size, note_on_skipped
from densecell._tables.where import key_of_value

_Readings: TypeAlias = dict[tuple[str, tuple[str, ...]], dict[float, list[float]]]


def _filled(series: FloatArray, clock: IntArray) -> FloatArray:
    """A gap gets the mean of that hour on other days, or else a line between its neighbours."""
    there = ~np.isnan(series)
    days = np.bincount(clock[there] % 24, minlength=24)[clock % 24]
    sums = np.bincount(clock[there] % 24, series[there], minlength=24)[clock % 24]
    line = np.interp(clock, clock[there], series[there])
    return np.where(there, series, np.where(days, sums / np.maximum(days, 1), line))


def _on_sums(readings: _Readings) -> list[str]:
    """Rows that are taken for a site's cells may instead be repeated, or of different times."""
    counts = {
        site: list(map(len, each.values())) for (site, cell), each in readings.items() if not cell
    }
    doubtful = [site for site, n in counts.items() if len(set(n)) > 1 or len(n) == 1 < n[0]]
    if not doubtful:
        return []
    return [
        f"several rows were added up for {len(doubtful):,} of the sites: {listing(doubtful, 5)}. "
        "If they are cells, tell them apart in a column called cell. If they differ in time, give "
        "time_column, and if they are repeated, remove them"
    ]


def _by_site(
    entries: Sequence[Entry], values: FloatArray, times: dict[str, float]
) -> tuple[dict[str, FloatArray], list[str]]:
    """Each site's traffic by hour. Its cells add up, and readings within an hour are averaged."""
    readings: _Readings = {}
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

    doubts = _on_sums(readings)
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
    entries = entries_of(table, names, choices)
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
    doubts = note_on_skipped(table, sorted(skipped.items()))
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


def read_in_order(
    table: Table, names: Sequence[str], choices: Choices
) -> tuple[FloatArray, list[str]]:
    """The same, where the file's first site is the first of `names`, and so on."""
    theirs, column = own_names(table, choices)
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
