"""The core answers in flat arrays by name. This makes results of them."""

from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np

from densecell._jobs.concerns import concerns, warn_of
from densecell._support import convert
from densecell._support.record import Record
from densecell._support.types import Shape
from densecell._values.results import Estimate, Result

R = TypeVar("R", bound=Record)
Columns: TypeAlias = dict[str, Any]


def from_columns(kind: type[R], columns: Mapping[str, Any], shape: Shape, **others: object) -> R:
    """A record, and those nested in it, from the arrays of their fields' names and `others`."""
    for name, field in kind.__dataclass_fields__.items():
        if name in others:
            continue
        if field.type is Estimate:
            others[name] = estimate_from(columns, name, shape)
        elif isinstance(field.type, type) and issubclass(field.type, Record):
            others[name] = from_columns(field.type, columns, shape)
        else:
            others[name] = convert.shaped(columns[name], shape)
    return kind(**others)


def read_only(columns: Mapping[str, Any]) -> Columns:
    """The same columns, with each array in its own shape and closed to edits."""
    return {
        name: convert.shaped(values, values.shape) if isinstance(values, np.ndarray) else values
        for name, values in columns.items()
    }


def estimate_from(columns: Mapping[str, Any], name: str, shape: Shape) -> Estimate:
    mean, stderr = columns[name], columns[f"{name}_stderr"]
    return Estimate(mean=convert.shaped(mean, shape), stderr=convert.shaped(stderr, shape))


def result_from(
    columns: Mapping[str, Any], shape: Shape, cells_per_site: float = 1, simulated_on: object = None
) -> Result:
    """`simulated_on` is the layout of a search by simulation."""
    warn_of(concerns(columns, simulated_on))
    sinr = None if simulated_on is None else estimate_from(columns, "simulated_sinr", shape)
    cells = float(cells_per_site)
    return from_columns(Result, columns, shape, simulated_sinr=sinr, _cells_per_site=cells)


def rows_of(columns: Mapping[str, Any], rows: object) -> Columns:
    """Some rows of each column. A column that is None stays None."""
    return {name: None if values is None else values[rows] for name, values in columns.items()}
