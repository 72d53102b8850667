"""What the caller of `read_demand` asked for, and the way to tell them of a doubt."""

from typing import NamedTuple

import pyproj

from densecell._support.errors import DataWarning, warn
from densecell._values.layouts import Sites


class Request(NamedTuple):
    """The arguments of the same names, checked."""

    sites: Sites
    active_users: float
    value_column: str | None
    name_column: str | None
    time_column: str | None
    crs: pyproj.CRS | None
    unit: str | None
    anchor: str | None
    decimal: str | None


def note(*doubts: str) -> None:
    """`read_demand` holds these back, and gives them under the file's name if it succeeds."""
    for doubt in doubts:
        warn(doubt, DataWarning)
