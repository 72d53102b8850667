"""Traffic by site and hour: a table's entries, added up and with their gaps filled."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from densecell._demandfile import amounts, gaps, hours
from densecell._demandfile.entries import NO_CELL, Entries, entries_of, name_key, own_names
from densecell._demandfile.request import Request, note
from densecell._support.errors import InputError, brief, listing
from densecell._support.types import FloatArray
from densecell._tables.table import Table, check_size, note_on_skipped
from densecell._values.demand import Demand

_SHORTEST_DAY_S = 23 * hours.HOUR_S
_TOTALS = "total cumulative cum accumulated running counter sum"
_LEAST_RISING_HOURS = 12  # of a running total, unless its heading suggests one
_MOST_RESETS = 0.05  # of a running total, per hour


def _meanings(texts: Sequence[str], known: Mapping[str, object]) -> list[tuple[str, ...]]:
    """For each text, the name that it is, or else those that it is another spelling of."""
    spellings: dict[str, list[str]] = {}
    for name in known:
        spellings.setdefault(name_key(name), []).append(name)
    return [(t,) if t in known else tuple(spellings.get(name_key(t), ())) for t in texts]


def _readings(table: Table, entries: Entries, decimal: str | None) -> pd.DataFrame:
    """The entries that have a time and an amount, as numbers."""
    codes, texts = pd.factorize(entries.time)
    found = hours.moments_of(texts)
    timed = np.array([text in found for text in texts], dtype=bool)[codes]
    values = amounts.numbers(table, entries.amount, decimal)
    skipped = dict(table.broken)
    for line, text in zip(entries.line[~timed].tolist(), entries.time[~timed], strict=True):
        skipped[line] = f"{brief(str(text))} is not a time"
    notes = note_on_skipped(table, sorted(skipped.items()))
    if len(odd := entries.amount[timed & np.isnan(values) & (entries.amount != "")]):
        notes.append(
            f"{len(odd):,} of the values are no amounts, and count as missing: "
            f"{listing(map(str, pd.unique(odd)), 5)}"
        )
    usable = timed & ~np.isnan(values)
    if not values[usable].any():
        raise InputError(". It ".join(["no site has any traffic in the file", *notes]))
    note(*notes)
    moments = pd.DataFrame([found.get(text, hours.Moment(0, hours.Kind.NUMBER)) for text in texts])
    moments["text"] = pd.Categorical(texts)
    moments["instant"] = moments.local_s - moments.offset_s
    # Hours begin on the local clock, which in some zones is half an hour off UTC.
    moments["hour"] = moments.instant - moments.local_s % hours.HOUR_S
    own = {"name": entries.name, "cell": entries.cell, "day": entries.day, "value": values}
    readings: pd.DataFrame = moments.iloc[codes].assign(**own)[usable]
    return readings.reset_index(drop=True)


def _repeated_hours(rows: "pd.Series[int]") -> list[int]:
    """The lone hours in which every site has twice its usual rows, as when the clocks go back."""
    doubled = (rows == 2 * rows.groupby("series").transform("median")).groupby("hour").all()
    found = set(doubled.index[doubled])
    return [hour for hour in found if found.isdisjoint((hour - hours.HOUR_S, hour + hours.HOUR_S))]


def _hourly(readings: pd.DataFrame, labels: "pd.Series[str]") -> pd.DataFrame:
    """A row for each hour and a column for each series, whose names are the `labels`.

    Rows of one site and time are its cells and add up, unless the table says that they are one
    cell. The readings within an hour are averaged, and so are the days of a `day` column.
    """
    groups = readings.groupby(["series", "hour", "instant", "day"])
    sums, rows, one_cell = groups.value.sum(), groups.size(), groups.cell.first() != NO_CELL
    repeated = rows.index.isin(_repeated_hours(rows[~one_cell]), level="hour")
    copies = rows.where(one_cell, 1).mask(repeated & ~one_cell, 2)
    if repeats := int((rows - rows // copies).sum()):
        note(
            f"{repeats:,} of the values repeat a cell and a time, as when the clocks go back, and "
            "were averaged"
        )
    added = (rows / copies)[~one_cell].groupby("series").agg(["min", "max", "size"])
    doubtful = added.index[
        (added["max"] > added["min"]) | (added["size"] == 1) & (added["max"] > 1)
    ]
    if len(doubtful):
        note(
            f"several rows were added up for {len(doubtful):,} of the sites: "
            f"{listing(labels[doubtful], 5)}. If they are cells, tell them apart in a column "
            "called cell. If they differ in time, give time_column, and if they are repeated, "
            "remove them"
        )
    check_size(0, readings.hour.nunique() * len(labels))
    return (sums / copies).groupby(["hour", "series"]).mean().unstack()


def _are_running_totals(hourly: pd.DataFrame, heading: str) -> bool:
    """A running total rises by uneven steps, and falls only when its counter is reset."""
    if len(hourly) < (4 if amounts.has_word(heading, _TOTALS) else _LEAST_RISING_HOURS):
        return False
    steps = np.diff(hourly, axis=0)
    uneven = (np.abs(np.diff(steps, axis=0)) > 1e-6 * np.abs(steps[1:])).mean() > 0.5
    return bool(uneven and (steps < 0).sum() <= _MOST_RESETS * (steps > 0).sum())


def _by_site(
    cells: FloatArray, owners: Sequence[tuple[int, ...]], names: Sequence[str]
) -> FloatArray:
    """Of shape (hours, sites), from a column for each cell and the sites that share it."""
    check_size(0, len(cells) * len(names))
    traffic, present = np.zeros((len(cells), len(names))), np.zeros(len(names), dtype=bool)
    for column, sites in zip(cells.T, map(list, owners), strict=True):
        traffic[:, sites] += column[:, None] / len(sites)
        present[sites] = True
    traffic[:, ~present] = traffic[:, present].mean(axis=1, keepdims=True)
    if absent := [names[at] for at in np.flatnonzero(~present).tolist()]:
        note(
            f"{len(absent):,} of the sites have no values, and get the mean of the others: "
            f"{listing(absent, 5)}"
        )
    if shared := dict.fromkeys(names[sites[0]] for sites in owners if len(sites) > 1):
        note(f"sites of one name share its traffic equally: {listing(shared, 5)}")
    return traffic


def read(table: Table, request: Request, indices: Mapping[str, Sequence[int]]) -> Demand:
    """`indices` leads from each name that the file may use to its places among the sites."""
    entries, about = entries_of(table, list(indices), request)
    codes, texts = pd.factorize(entries.name)
    meanings = pd.Series(_meanings(texts.tolist(), indices))
    matched, (meaning_codes, distinct) = meanings.map(len).to_numpy() > 0, pd.factorize(meanings)
    entries = entries._replace(name=meaning_codes[codes])
    entries = Entries(*(column[matched[codes]] for column in entries))
    if strangers := list(map(str, texts[~matched])):
        note(
            f"{len(strangers):,} of the names match no site, and are left out: "
            f"{listing(strangers, 5)}"
        )
    readings = _readings(table, entries, request.decimal)

    readings["series"] = readings.groupby(["name", "cell"]).ngroup()
    meant = [distinct[code] for code in readings.groupby("series").name.first()]
    owners = [tuple(sorted({at for name in each for at in indices[name]})) for each in meant]
    hourly = _hourly(readings, pd.Series([each[0] for each in meant]))
    if _are_running_totals(hourly, about.heading):
        note(
            "the values hardly ever fall, so they seem to be running totals. They were taken as "
            "each hour's traffic, so the last hour is the peak. Give their differences instead"
        )

    starts = readings.drop_duplicates("hour").sort_values("hour")
    steps, clock = np.diff(starts.hour), starts.local_s.to_numpy() // hours.HOUR_S
    numbered_days = about.counts_days and (starts.kind == hours.Kind.NUMBER).all()
    daily = len(steps) > 0 and (numbered_days or steps.min() >= _SHORTEST_DAY_S)
    daily = daily and (numbered_days or (starts.kind >= hours.Kind.DATED).all())
    sites = pd.factorize(pd.Series(owners))[0]
    cells = gaps.filled(hourly, 24 * np.arange(len(clock)) if daily else clock, sites)
    traffic = _by_site(cells, owners, request.sites.names)
    if daily:
        note(
            f"its {len(traffic):,} times are days, not hours. Each site's mean is its weight, and "
            "the hours are those of the default day"
        )
    elif before := starts.text.iloc[:-1][steps > hours.HOUR_S].tolist():
        note(f"hours with no value at all are left out, after {listing(map(str, before), 5)}")

    weights = traffic.mean(axis=0)
    if daily or (len(traffic) == 1 and request.time_column is None):
        return Demand(active_users=request.active_users, spread=weights)
    shares = np.where(weights > 0, weights / weights.sum(), 1)
    profile = traffic / traffic.sum(axis=1).max() / shares
    labels = hours.labels(clock, starts.kind.to_numpy())
    return Demand(active_users=request.active_users, spread=weights, profile=profile, clock=labels)


def read_in_order(table: Table, request: Request) -> Demand:
    """The same, where the file's first site is the first of the list, and so on."""
    (theirs, column), names = own_names(table, request), request.sites.names
    pairs = (f"{brief(own)} is {brief(name)}" for own, name in zip(theirs[:3], names, strict=False))
    note(
        f"its {len(theirs):,} sites are matched with the list's {len(names):,} by order, not by "
        f"name: {', '.join(pairs)}{', and so on' * (min(len(theirs), len(names)) > 3)}"
    )
    indices = {name: [at] for at, name in enumerate(theirs[: len(names)])}
    return read(table, request._replace(name_column=column), indices)
