"""Counters and meters, as arrays on a regular grid of time."""

from typing import TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densecell._support.errors import DataWarning, InputError, brief, warn
from densecell.live._columns import check_ranges, require, row_name
from densecell.live._mapping import RANGES, Source
from densecell.live._times import grid_of

MOST_READINGS = 100_000_000  # intervals × cells, or intervals × meters

_LEAST_STEPS = 20  # fewer say too little of a series' kind
_LEAST_PEAK_LOAD = 0.01  # or a share was scaled as a percentage
_RISING_SHARE = 0.9  # of a running total's steps. The others are its resets


class Series(TypedDict):
    """The readings of many cells or meters. It is a dict, so that pickles name no private class."""

    times: pd.DatetimeIndex  # the intervals' starts, evenly spaced in real time, on the local clock
    interval: pd.Timedelta
    ids: pd.Index
    values: dict[str, NDArray[np.float32]]  # each (times, ids), with NaN where there is no reading


def _check_kind(name: str, grid: NDArray[np.float32], ids: pd.Index) -> None:
    """Refuse running totals, and a series whose interval is longer than the others'."""
    rises, falls = (grid[1:] > grid[:-1]).sum(axis=0), (grid[1:] < grid[:-1]).sum(axis=0)
    totals = (rises >= _LEAST_STEPS) & (rises > _RISING_SHARE * (rises + falls))
    if (totals := totals & (grid > 1).any(axis=0)).any():
        raise InputError(
            f"{name} is a running total: that of {brief(ids[totals][0])} hardly ever falls. Export "
            "each interval's own value"
        )
    known = ~np.isnan(grid)
    sparse = (known.sum(axis=0) >= _LEAST_STEPS) & ~(known[1:] & known[:-1]).any(axis=0)
    if sparse.any():
        raise InputError(f"{brief(ids[sparse][0])} has a longer interval than the others")


def series_of(rows: pd.DataFrame, source: Source, key: str, ids: pd.Index | None) -> Series:
    """With `ids`, the rows of any others are left out."""
    require(rows, "time")
    if key not in rows:  # a wrong interval is the deeper cause
        grid_of(rows.assign(**{key: 0}), key, source)
    times, places = grid_of(rows, require(rows, key), source)
    interval = times[1] - times[0]
    ids = pd.Index(rows[key].unique().astype(str)) if ids is None else ids
    if len(times) * len(ids) > MOST_READINGS:
        raise InputError(
            f"{len(ids):,} {key}s from {times[0]} to {times[-1]} make more than "
            f"{MOST_READINGS:,} readings. Take fewer days or {key}s"
        )
    columns = ids.get_indexer(rows[key].cat.categories)[rows[key].cat.codes]
    places = places * len(ids) + columns
    if (columns < 0).any():
        rows, places = rows[columns >= 0], places[columns >= 0]
    values = {}
    for name in (name for name in RANGES if name in rows):
        given = rows[name].to_numpy()
        grid = values[name] = np.full((len(times), len(ids)), np.nan, np.float32)
        grid.put(places, given)
        kept = grid.take(places)
        if (differs := (kept != given) & ~(np.isnan(kept) & np.isnan(given))).any():
            advice = ". If the clock was put back then, give timezone in the network file"
            raise InputError(
                f"{row_name(rows, int(differs.argmax()))} is there twice, with another {name}"
                f"{advice if times.tz is None else ''}"
            )
        _check_kind(name, grid, ids)
    needed = require(rows, "load") if key == "cell" else require(rows, "power_w", "energy_kwh")
    check_ranges(rows)
    if np.isnan(values[needed]).all():
        raise InputError(f"no {key} of the network has any {needed}. Check that the ids agree")
    if needed == "load" and 0 < np.nanmax(values[needed]) <= _LEAST_PEAK_LOAD:
        warn(f"no load is above {_LEAST_PEAK_LOAD}. Check its scale", DataWarning)
    if needed == "energy_kwh":
        values = {"power_w": values[needed] * (1000 * (pd.Timedelta(hours=1) / interval))}
    return Series(times=times, interval=interval, ids=ids, values=values)
