"""A study's flat names, as the arguments of the core."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from densecell._options import flat_names
from densecell._support import convert
from densecell._sweep import names
from densecell._values.scenario import SCENARIO_FIELDS, Scenario, with_preset


def scenario(point: Mapping[str, Any]) -> Scenario:
    return Scenario(**with_preset(flat_names.among(point, (*SCENARIO_FIELDS, "preset"))))


def columns(job: str, point: Mapping[str, Any], size: int) -> dict[str, Any]:
    """Searches or designs, as flat arrays of one size. Those that are not given are None."""
    values = {
        name: flat_names.linear(point, name)
        for name in names.JOBS[job].arrays
        if not name.endswith("_db")
    }
    if isinstance(values["bs_density"], str):
        if job != "optimize":
            raise convert.refuse("bs_density", f"a number for the job {job!r}", "best")
        values["bs_density"] = None
    if job != "optimize" and values["snr"] is None:
        values["snr"] = math.inf
    return {
        name: None if value is None else np.broadcast_to(value, size)
        for name, value in values.items()
    }
