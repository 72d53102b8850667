"""The core answers in flat arrays by name. This makes results of them."""

from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np

from densecell._jobs.concerns import concerns, warn_of
from densecell._support import convert
from densecell._support.record import Record, field_names
from densecell._support.types import Shape
from densecell._values.design import Design
from densecell._values.results import Estimate, Power, Result

R = TypeVar("R", bound=Record)


Columns: TypeAlias = dict[str, Any]


def from_columns(kind: type[R], columns: Mapping[str, Any], shape: Shape, **others: object) -> R:
    """A record whose fields, apart from `others`, are the core's flat arrays of those names."""
    names = (name for name in field_names(kind) if name not in others)
    return kind(**{name: convert.shaped(columns[name], shape) for name in names}, **others)


def read_only(columns: Mapping[str, Any]) -> Columns:
    """The same columns, with each array in its own shape and closed to edits."""
    return {
        name: convert.shaped(values, values.shape) if isinstance(values, np.ndarray) else values
        for name, values in columns.items()
    }


def estimate_from(columns: Mapping[str, Any], name: str, shape: Shape) -> Estimate:
    mean, stderr = columns[name], columns[f"{name}_stderr"]
    return Estimate(mean=convert.shaped(mean, shape), stderr=convert.shaped(stderr, shape))


def result_from(columns: Mapping[str, Any], shape: Shape, simulated_on: object = None) -> Result:
    """`simulated_on` is the layout of a search by simulation."""
    warn_of(concerns(columns, simulated_on))
    sinr = None if simulated_on is None else estimate_from(columns, "simulated_sinr", shape)
    design, power = from_columns(Design, columns, shape), from_columns(Power, columns, shape)
    cells = float(next(iter(columns.get("cells_per_site", ())), 1))  # the same in every entry
    return from_columns(
        Result,
        columns,
        shape,
        design=design,
        power=power,
        simulated_sinr=sinr,
        _cells_per_site=cells,
    )


def rows_of(columns: Mapping[str, Any], rows: object) -> Columns:
    """Some rows of each column. A column that is None stays None."""
    return {name: None if values is None else values[rows] for name, values in columns.items()}
