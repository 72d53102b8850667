"""Counters and meters, as arrays on a regular grid of time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Series:
    """The readings of many cells or meters."""

    times: pd.DatetimeIndex  # the intervals' starts, evenly spaced in real time, on the local clock
    interval: pd.Timedelta
    ids: pd.Index
    values: dict[str, NDArray[np.float32]]  # each (times, ids), with NaN where there is no reading
