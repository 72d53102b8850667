"""Each site's bearings and height, from the forms that users give them in."""

from collections.abc import Mapping, Sequence, Set
from typing import Any, TypeAlias

import numpy as np

from densecell._support import convert
from densecell._support.types import ArrayLike, FloatArray

Bearings: TypeAlias = tuple[tuple[float, ...], ...]
BearingsLike: TypeAlias = Sequence[Sequence[float | None] | ArrayLike | None] | ArrayLike
HeightsLike: TypeAlias = Sequence[float | None] | ArrayLike


def _with_gaps(name: str, value: Any) -> FloatArray:
    """Numbers, with NaN for None."""
    if isinstance(value, np.ndarray) and type(value) is np.ndarray and value.dtype.kind == "O":
        value = value.tolist()
    if isinstance(value, list | tuple):
        value = [np.nan if entry is None else entry for entry in value]
    return convert.reals(name, np.nan if value is None else value)


def bearings_from(value: Any, count: int) -> Bearings:
    if value is None:
        return ((),) * count
    allowed = f"a list of bearings for each of the {count} positions"
    if hasattr(value, "to_numpy"):  # a data frame would yield its headings
        value = value.to_numpy()
    try:
        entries = list(value) if len(value) == count else None
    except TypeError:
        entries = None
    if entries is None or isinstance(value, str | bytes | Mapping | Set):
        raise convert.refuse("azimuths_deg", allowed, value)
    rows = [_with_gaps("each of azimuths_deg", entry) for entry in entries]
    # A flat list could mean one bearing for each site, or the same ones for all.
    if any(row.ndim != 1 and not np.isnan(row).all() for row in rows):
        raise convert.refuse("azimuths_deg", allowed, value)
    return tuple(tuple((row[~np.isnan(row)] + 0.0).tolist()) for row in rows)


def heights_from(value: object, count: int) -> FloatArray:
    heights = _with_gaps("heights_m", value)
    if heights.shape not in ((), (count,)):
        raise convert.refuse("heights_m", f"one, or one for each of the {count} positions", value)
    return np.broadcast_to(heights, count)
