"""The names that a study can fix or vary, and their values."""

import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from densecell._formats.export import strict_json
from densecell._formats.toml import unquoted
from densecell._support import convert
from densecell._values import flat_names
from densecell._values.layouts import Layout, Sites
from densecell._values.scenario import SCENARIO_FIELDS

DESIGN = ("antennas", "users", "pilot_reuse", "snr", "snr_db", "bs_density")
SEARCH = (
    "sinr",
    "sinr_db",
    "bs_density",
    "user_density",
    "antennas",
    "users",
    "max_antennas",
    "max_users",
)
LAYOUT = ("layout", "sites", "rings", *flat_names.POISSON_NAMES, *flat_names.READING_NAMES)
_SERVICE = (*flat_names.RATE_NAMES, "downlink", "downlink_share", "downlink_max_dbm")


class Job(NamedTuple):
    arrays: tuple[str, ...]  # the names that one call of the core takes as arrays
    own: tuple[str, ...]  # its other names, but for those of every job
    required: tuple[str, ...] = ()
    simulated: bool = False  # so it has no use for the paper's closed form


JOBS = {
    "optimize": Job(SEARCH, ("at_least", "prune", "drops")),
    "evaluate": Job(DESIGN, ("drops",), required=DESIGN[:3]),
    "simulate": Job(
        DESIGN,
        (*flat_names.CONTROL_NAMES, *_SERVICE, "per_user_dbm", "drops"),
        required=DESIGN[:3],
        simulated=True,
    ),
    "dimension": Job(
        (),
        ("bs_density", *flat_names.LIMIT_NAMES, *flat_names.CONTROL_NAMES, *_SERVICE, "coverage"),
        simulated=True,
    ),
    "plan": Job(
        (),
        (
            *(*flat_names.PLAN_NAMES, *flat_names.CONTROL_NAMES, *_SERVICE, "coverage"),
            *(*flat_names.DEMAND_NAMES, "demand", *flat_names.DEMAND_READING),
        ),
        required=("active_users",),
        simulated=True,
    ),
}

# The type of each name that holds a single value. Those that are left out are floats.
_KINDS = {
    **{name: field.kind for name, field in SCENARIO_FIELDS.items()},
    **dict.fromkeys(("antennas", "users", "max_antennas", "max_users", "drops", "rings"), int),
    **dict.fromkeys(("at_least", "prune", "far_field", "downlink", "sleep"), bool),
    **dict.fromkeys(("preset", "crs", "unit", "axis_order", "name_column"), str),
    **dict.fromkeys(("azimuth_column", "height_column", "decimal", "encoding", "sheet"), str),
    **dict.fromkeys(("value_column", "time_column", "anchor"), str),
    "in_order": bool,
}
_OPTIONAL = [name for name, field in SCENARIO_FIELDS.items() if field.optional] + ["rings"]


def known(job: str) -> tuple[str, ...]:
    layout = ("layout", "sites", *flat_names.READING_NAMES) if job == "plan" else LAYOUT
    common = ("seed", "scenario", "preset", *SCENARIO_FIELDS, *layout)
    return (*JOBS[job].arrays, *JOBS[job].own, *common)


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
    if name in _OPTIONAL and str(value).lower() == "none":  # TOML has no null
        return None
    own = flat_names.DEMAND_READING.get(name, name)
    kind = _KINDS.get(own, float)
    if kind is str:
        return str(convert.instance(name, value, str, int))
    if own in ("where", "region", "columns", "sites", "demand", "keep_awake"):
        return _plain(name, value)
    if name == "spread" and isinstance(value, str):
        return convert.choice(name, value, ("sites", "land"))
    if name == "antennas" and isinstance(value, list | tuple | np.ndarray):
        return convert.wholes(name, value).tolist()  # the steps of a plan
    value = unquoted(value)
    if name in ("near_slopes", "crop", "spread", "profile"):
        return convert.reals(name, value).tolist()
    if kind is bool:
        return convert.flag(name, value)
    if name == "seed":
        return convert.seed(value)
    if name == "bs_density" and isinstance(value, str) and value == "best":
        return value
    return convert.whole(name, value) if kind is int else convert.real(name, value)


def stored(value: Any) -> Any:
    """As the manifest holds it."""
    if isinstance(value, Sites):
        return f"Sites(sha256={hashlib.sha256(b''.join(value._geometry())).hexdigest()})"
    return repr(value) if isinstance(value, Layout) else strict_json(value)


def label(value: Any) -> str:
    """As a column of text shows it."""
    text = stored(value)
    return text if isinstance(text, str) else json.dumps(text, ensure_ascii=False, sort_keys=True)
