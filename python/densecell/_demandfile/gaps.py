"""Telling the hours in which a cell's counter failed from those in which the cell was off."""

import numpy as np
import pandas as pd
from scipy import ndimage

from densecell._demandfile.request import note
from densecell._support.types import FloatArray, IntArray

_LONGEST_BRIDGED_HOURS = 2


def _usual_day(hourly: pd.DataFrame, clock: IntArray) -> pd.DataFrame:
    """Each cell's mean by hour of the day. NaN where it has no value on most of its days."""
    days, hours = np.divmod(clock, 24)
    there = hourly.notna()
    chances = there.groupby(days).transform("any").groupby(hours).sum()
    usual = hourly.groupby(hours).mean().where(2 * there.groupby(hours).sum() >= chances)
    # One day cannot show a habit, so the length of the gap decides. It may span midnight.
    turns = 3 if len(usual) == 24 else 1
    too_long = np.ones((_LONGEST_BRIDGED_HOURS + 1, 1))
    long_gaps = ndimage.binary_opening(np.tile(usual.isna(), (turns, 1)), too_long)
    bridged = ~np.split(long_gaps, turns)[turns // 2] & (chances <= 1)
    return usual.mask(bridged, usual.interpolate("index", limit_direction="both"))


def filled(hourly: pd.DataFrame, clock: IntArray, sites: IntArray) -> FloatArray:
    """A table of hours by cells with no NaN left.

    `clock` has each row's hour on the local clock, and `sites` a number for each column's site.
    """
    missing, counts = hourly.isna().to_numpy(), hourly.count()
    # Such a cell is mostly off, or is a misspelling of another.
    rare = (counts < counts.groupby(sites).transform("max") / 2).to_numpy()
    guesses = np.where(rare, np.nan, _usual_day(hourly, clock).loc[clock % 24])
    off = missing & np.isnan(guesses)
    if gaps := int((missing & ~off).sum()):
        note(
            f"{gaps:,} of the {hourly.size:,} hourly values are missing. Each got its cell's mean "
            "for that hour on other days, or else a value between its neighbours"
        )
    if off.any():
        note(
            f"{off.any(axis=0).sum():,} of the cells or sites lack values for hours on end, or at "
            f"the same hour on most days. They count as having no traffic in those {off.sum():,} "
            "hours. If the values were lost instead, the demand is too low there: fill them in"
        )
    return np.where(missing, np.nan_to_num(guesses), hourly)
