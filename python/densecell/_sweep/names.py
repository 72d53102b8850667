"""The names that a study can fix or vary, and their values."""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from densecell._formats.export import strict_json
from densecell._formats.toml import unquoted
from densecell._options import flat_names, groups
from densecell._options.groups import Group
from densecell._support import convert
from densecell._values.layouts import Layout, Sites

LAYOUT = groups.LAYOUT | groups.READING
_COMMON = groups.SEED | groups.SCENARIO
_DROPS = groups.only(groups.MONTE_CARLO, "drops")  # for measuring a layout


class Job(NamedTuple):
    arrays: Group  # the names that one call of the core takes as arrays
    own: Group  # its other names, but for those of every job
    required: tuple[str, ...] = ()
    simulated: bool = False  # so it has no use for the paper's closed form


JOBS = {
    "optimize": Job(groups.TARGET | groups.LIMITS, groups.SEARCH | _DROPS | LAYOUT),
    "evaluate": Job(groups.DESIGN, _DROPS | LAYOUT, groups.REQUIRED_IN_DESIGN),
    "simulate": Job(
        groups.DESIGN, groups.SIMULATION | LAYOUT, groups.REQUIRED_IN_DESIGN, simulated=True
    ),
    "dimension": Job({}, groups.DIMENSIONING | groups.PROMISE | LAYOUT, simulated=True),
    "plan": Job(
        {},
        groups.PLANNING
        | groups.PROMISE
        | groups.DEMAND
        | groups.DEMAND_READING
        | groups.only(LAYOUT, "layout", "sites", *groups.READING),
        required=("active_users",),
        simulated=True,
    ),
}


def known(job: str) -> Group:
    return JOBS[job].arrays | JOBS[job].own | _COMMON


# Where jobs give a name different kinds, this has the one that holds a single number.
_FIELDS = {name: field for job in JOBS for name, field in known(job).items()} | groups.DESIGN


def _plain(name: str, value: object, depth: int = 0) -> Any:
    """Made only of what JSON has."""
    value = getattr(value, "__geo_interface__", value)
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, Mapping) and depth < 16:
        return {str(key): _plain(name, item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple) and depth < 16:
        return [_plain(name, item, depth + 1) for item in value]
    if not isinstance(value, str | int | float | os.PathLike):
        raise convert.refuse(name, "made of text, numbers, lists and tables", value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def converted(name: str, value: object) -> Any:
    """A value in its name's type, so that 3 and 3.0 make the same study."""
    if name == "layout":
        return (
            value if isinstance(value, Layout) else convert.choice(name, value, flat_names.LAYOUTS)
        )
    field = _FIELDS[name]
    if field.optional and str(value).lower() == "none":  # TOML has no null
        return None
    if field.kind is str:
        return str(convert.instance(name, value, str, int))
    if field.kind in (Path, dict, list[str], tuple[str, ...]) or name == "region":
        return _plain(name, value)
    if name == "spread" and isinstance(value, str):
        return convert.choice(name, value, ("sites", "land"))
    is_list = isinstance(value, list | tuple | np.ndarray)
    if field.kind == tuple[int, ...] or (name == "antennas" and is_list):  # a plan's steps
        return convert.wholes(name, value).tolist()
    value = unquoted(value)
    if name == "bs_density" and isinstance(value, str) and value == "best":
        return value
    if field.kind in (float, int, bool):
        return field.converted(name, value)
    return convert.reals(name, value).tolist()


def stored(value: Any) -> Any:
    """As the manifest holds it."""
    if isinstance(value, Sites):
        return f"Sites(sha256={hashlib.sha256(b''.join(value._geometry())).hexdigest()})"
    return repr(value) if isinstance(value, Layout) else strict_json(value)


def label(value: Any) -> str:
    """As a column of text shows it."""
    text = stored(value)
    return text if isinstance(text, str) else json.dumps(text, ensure_ascii=False, sort_keys=True)


def columns(job: str, point: Mapping[str, Any], size: int) -> dict[str, Any]:
    """Searches or designs, as flat arrays of one size. Those that are not given are None."""
    values = {
        name: flat_names.linear(point, name)
        for name in JOBS[job].arrays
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
