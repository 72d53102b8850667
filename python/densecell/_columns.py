"""The core answers in flat arrays by name. This makes results of them."""

from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np

from densecell import _convert
from densecell._design import Design
from densecell._errors import PowerLimitWarning, warn
from densecell._record import Record, field_names
from densecell._results import Power, Result
from densecell._types import Shape

R = TypeVar("R", bound=Record)


Columns: TypeAlias = dict[str, Any]


def from_columns(kind: type[R], columns: Mapping[str, Any], shape: Shape, **others: object) -> R:
    """A record whose fields, apart from `others`, are the core's flat arrays of those names."""
    names = (name for name in field_names(kind) if name not in others)
    return kind(**{name: _convert.shaped(columns[name], shape) for name in names}, **others)


def result_from(columns: Mapping[str, Any], shape: Shape) -> Result:
    warn_of_power(columns)
    design, power = from_columns(Design, columns, shape), from_columns(Power, columns, shape)
    return from_columns(Result, columns, shape, design=design, power=power)


def warn_of_power(columns: Mapping[str, Any]) -> None:
    if np.isinf(columns["transmit_w"]).any():
        warn(
            "an infinite snr (the default) at a finite density needs infinite power, so the energy "
            "efficiency is 0. Give snr",
            PowerLimitWarning,
        )
        return
    shares = columns["share_above_23_dbm"]
    excessive = shares[shares >= 0.01]
    if not excessive.size:
        return
    who = f"{excessive.max():.0%} of the users"
    if shares.size > 1:
        who = f"in {excessive.size:,} of {shares.size:,} designs, up to {who}"
    warn(
        f"{who} need more than a handset's 23 dBm. A simulation with max_dbm shows the effect",
        PowerLimitWarning,
    )
