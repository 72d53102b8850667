"""What folders of earlier format versions need, to open and to resume."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from densecell._sweep.axes import stored_axis
from densecell._sweep.study import Study
from densecell._sweep.table import to_arrow

# What the presets stood for up to this format version, where that differs from today.
_LAST_VERSION = 2
_MACROS = ("urban-macro", "rural-macro")
_OLD_SLEEP_W, _NEW_SLEEP_W = 270.0, 420.0


def as_begun(study: Study, stored: Mapping[str, Any], format_version: int) -> Study:
    """The study with a folder's own presets, so that all its rows are comparable.

    It is the same object where they are today's.
    """
    if format_version > _LAST_VERSION or "sleep_power_w" in study.written:
        return study
    if "preset" in study.axes and set(study.extremes("preset")) & set(_MACROS):
        old = {name: {"sleep_power_w": _OLD_SLEEP_W} for name in _MACROS}
        return dataclasses.replace(study, old_presets=old)
    there, here = (fixed.get("sleep_power_w") for fixed in (stored["fixed"], study.fixed))
    if (there, here) == (_OLD_SLEEP_W, _NEW_SLEEP_W):
        return dataclasses.replace(study, fixed=study.fixed | {"sleep_power_w": _OLD_SLEEP_W})
    return study


def notice_of_presets(folder: object) -> str:
    return (
        f"{folder} was begun when the macro presets slept at {_OLD_SLEEP_W:g} W, so all its rows "
        f"keep that, which overstates the saving. For today's {_NEW_SLEEP_W:g} W, choose another "
        "folder"
    )


def migrated(table: pa.Table, study: Mapping[str, Any]) -> pa.Table:
    """A part of format version 1, which may hold NaN, 32-bit integers and seeds as floats."""
    columns = {name: table[name].to_numpy() for name in table.column_names}
    axes = [axis["name"] for axis in study["vary"]]
    if "seed" in axes:
        seeds, *inner = (stored_axis(each, False) for each in study["vary"][axes.index("seed") :])
        positions = columns["point"] // math.prod(map(len, inner)) % len(seeds)
        columns["seed"] = seeds.column(positions)
    return to_arrow(columns)


def blames_environment(table: pa.Table) -> bool:
    """Whether a part of format version 1 holds errors that its study did not cause."""
    return bool(pc.any(pc.starts_with(table["message"], "DENSECELL_SIMD")).as_py())
