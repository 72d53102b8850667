"""A part's rows as Arrow holds them: the same types on every machine, and null for no value."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densecell._sweep.axes import stored_axis


def _array(values: Any) -> pa.Array:
    if values.dtype.kind == "f":
        missing = np.isnan(values)
        return pa.array(values, pa.float64(), mask=missing if missing.any() else None)
    types = {"i": pa.int64(), "u": pa.uint64(), "b": pa.bool_(), "O": pa.string()}
    return pa.array(values, types[values.dtype.kind])


def table_of(columns: Mapping[str, Any]) -> pa.Table:
    return pa.table({name: _array(values) for name, values in columns.items()})


def migrated(table: pa.Table, study: Mapping[str, Any]) -> pa.Table:
    """A part of format version 1, which may hold NaN, 32-bit integers and seeds as floats."""
    columns = {name: table[name].to_numpy() for name in table.column_names}
    axes = [axis["name"] for axis in study["vary"]]
    if "seed" in axes:
        seeds, *inner = (stored_axis(each, False) for each in study["vary"][axes.index("seed") :])
        positions = columns["point"] // math.prod(map(len, inner)) % len(seeds)
        columns["seed"] = seeds.column(positions)
    return table_of(columns)


def blames_environment(table: pa.Table) -> bool:
    """Whether a part of format version 1 holds errors that its study did not cause."""
    return bool(pc.any(pc.starts_with(table["message"], "DENSECELL_SIMD")).as_py())
