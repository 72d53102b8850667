"""Time stamps into a regular grid of real time, on the local clock."""

from typing import Any

import numpy as np
import pandas as pd

from densecell._support.errors import InputError, brief
from densecell._support.types import IntArray
from densecell.live._mapping import Source

_INTERVALS_MIN = (5, 15, 30, 60)
_MINUTE = pd.Timedelta(minutes=1)
_LEAST_FILLED = 0.1  # the share of a period's intervals that must have a row
_OFFSET = r":\d\d(?:\.\d+)? ?(Z|[-+]\d\d(?::?\d\d)?)$"


def parsed(texts: "pd.Index[str]", time_format: str) -> tuple[pd.DatetimeIndex, bool]:
    """The times, and whether their offsets from UTC differ, in which case they are in UTC."""
    offsets = texts.str.extract(_OFFSET, expand=False)
    if offsets.isna().any() and offsets.notna().any():
        raise InputError("some times have an offset from UTC, and some have none")
    is_mixed = offsets.nunique() > 1
    try:
        if time_format in ("unix_s", "unix_ms"):
            unit: Any = time_format.removeprefix("unix_")
            numbers = pd.to_numeric(texts.to_numpy(object), errors="coerce")
            times = pd.to_datetime(numbers, unit=unit, utc=True, errors="coerce")
        elif time_format == "ISO8601" or "%" in time_format:
            times = pd.to_datetime(texts, format=time_format, utc=is_mixed, errors="coerce")
        else:
            raise ValueError("it is not ISO8601, unix_s, unix_ms or a format with % codes")
    except Exception as error:  # a bad format fails in pandas or in its regular expression
        raise InputError(f"time_format {brief(time_format)} cannot be used: {error}") from None
    if times.hasnans:
        raise InputError(
            f"the time {brief(texts[times.isna()][0])} is not spelt as {time_format}. In the "
            'network file, give a time_format such as "%d/%m/%Y %H:%M"'
        )
    return pd.DatetimeIndex(times), is_mixed


def _stamps(rows: pd.DataFrame, key: str, source: Source) -> tuple[pd.DatetimeIndex, IntArray]:
    """The stamps to the minute, and which of them each row has."""
    codes, distinct = pd.factorize(rows["time"])
    if isinstance(distinct, pd.DatetimeIndex):
        stamps, is_mixed = distinct, False
    else:
        stamps, is_mixed = parsed(distinct.astype(str), source.time_format)
    if is_mixed and source.timezone is None:
        raise InputError("the times' offset from UTC changes. Give timezone in the network file")
    if stamps.tz is not None:
        return stamps.tz_convert("UTC").round("min").tz_convert(source.timezone or stamps.tz), codes
    rounded = stamps.round("min")
    stamps = rounded.unique()
    codes = stamps.get_indexer(rounded)[codes]
    if source.timezone is None:
        return stamps, codes
    first, second = (
        stamps.tz_localize(source.timezone, np.full(len(stamps), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    if first.hasnans:
        raise InputError(f"the clock of {source.timezone} skips {stamps[first.isna()][0]}")
    # In the hour that the clock repeats, only the order of the rows tells which is the later.
    twice = np.flatnonzero((first != second)[codes])[:: 1 if stamps[0] < stamps[-1] else -1]
    turn = rows.iloc[twice].groupby([codes[twice], key], observed=True).cumcount().to_numpy()
    codes[twice] += len(stamps) * (turn % 2)
    codes, used = pd.factorize(codes)
    return pd.DatetimeIndex(first.append(second))[used], codes


def grid_of(rows: pd.DataFrame, key: str, source: Source) -> tuple[pd.DatetimeIndex, IntArray]:
    """The starts of all the period's intervals, and each row's place among them."""
    stamps, codes = _stamps(rows, key, source)
    ordered = stamps.unique().sort_values()
    gaps = np.asarray((ordered[1:] - ordered[:-1]) // _MINUTE)
    if not len(gaps):
        raise InputError(f"every row has the time {ordered[0]}, but a series is needed")
    minutes = int(pd.Series(gaps).mode()[0])
    if minutes not in _INTERVALS_MIN:
        kind = {1440: ": they are daily", 10080: ": they are weekly"}.get(minutes, "")
        raise InputError(
            f"the times are {minutes:,} minutes apart{kind}. To follow the load through the day, "
            "export intervals of 5, 15, 30 or 60 minutes"
        )
    # Three equal gaps in a row, of an hour at most, are a longer interval and no accident.
    odd = gaps % minutes != 0
    odd[2:] |= (
        (np.diff(gaps, 2) == 0) & (gaps[2:] == gaps[:-2]) & (gaps[2:] > minutes) & (gaps[2:] <= 60)
    )
    if odd.any():
        at = int(odd.argmax())
        raise InputError(
            f"most times are {minutes} minutes apart, but {ordered[at + 1]} follows {ordered[at]}"
        )
    count, interval = gaps.sum() // minutes + 1, minutes * _MINUTE
    if len(ordered) < _LEAST_FILLED * count:
        at = int(gaps.argmax())
        raise InputError(
            f"most of the period has no rows, as from {ordered[at]} to {ordered[at + 1]}. Look for "
            "a stray date, and check the order of day and month in time_format"
        )
    start = ordered[0] - interval if source.stamp == "end" else ordered[0]
    places = np.asarray((stamps - ordered[0]) // interval)
    return pd.date_range(start, periods=count, freq=interval), places[codes]
