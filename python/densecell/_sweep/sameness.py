"""Whether a study is the one that a folder holds, however each of them is spelt.

Both come as `Study.description()` gives them, and as a manifest stores them.
"""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from densecell._options import flat_names, groups
from densecell._support.errors import brief
from densecell._sweep import names
from densecell._sweep.axes import Range, stored_axis
from densecell._values.scenario import SCENARIO_FIELDS

_CASELESS = ["unit", "axis_order", "encoding", "crs", "pilots"]
_CASELESS += [name for name, field in SCENARIO_FIELDS.items() if field.choices]


def _meaning(name: str, value: Any, hashes: Mapping[str, str]) -> Any:
    """A value without its spelling. A file stands for its contents."""
    if name in ("sites", "demand") and isinstance(value, Mapping):
        own = {key: _meaning(key, item, hashes) for key, item in value.items()}
        return own["path"] if own.keys() == {"path"} else own
    if not isinstance(value, str):
        return value
    if name in ("sites", "path", "region", "demand"):
        return hashes.get(value, value)
    if name == "layout" and value == "Hexagonal()":
        return "hexagonal"
    return value.lower().removeprefix("epsg:") if name in _CASELESS else value


def _without_default(
    job: str, given: Mapping[str, Any], varied: Mapping[str, Any]
) -> Iterator[str]:
    """The names for which giving the default is not the same as leaving them out."""
    if "preset" in varied:  # a field that is written out then overrides the presets
        yield from SCENARIO_FIELDS
    if job != "simulate":  # measuring a layout takes as many as it needs
        yield "drops"
    elif not given.keys() & groups.CONTROL:  # either turns power control on
        yield from groups.CONTROL


def _settings(study: Mapping[str, Any]) -> dict[str, Any]:
    """The fixed names, with all that is implied filled in."""
    fixed, varied = dict(study["fixed"]), {axis["name"]: axis for axis in study["vary"]}
    job, given = study["job"], fixed | varied
    # A folder that was made before a name existed has its default.
    implied = {name: names.stored(field.default) for name, field in names.known(job).items()}
    implied["downlink"] = bool(given.keys() & {*groups.DOWNLINK_FIELDS, "downlink_bps"})
    implied |= dict.fromkeys(_without_default(job, given, varied))
    if "layout" not in given:
        implied["layout"] = flat_names.layout_kind(given, names.JOBS[job].simulated)
    if match := re.fullmatch(r"Poisson\(cells=(.+), far_field=(\w+)\)", fixed.get("layout", "")):
        fixed |= {"layout": "poisson", "cells": float(match[1]), "far_field": match[2] == "True"}
    if match := re.fullmatch(r"Hexagonal\(rings=(\d+)\)", fixed.get("layout", "")):
        fixed |= {"layout": "hexagonal", "rings": int(match[1])}
    layouts = varied["layout"]["values"] if "layout" in varied else [fixed.get("layout", "")]
    on_sites = "sites" in given or any(layout.startswith("Sites") for layout in layouts)
    if not on_sites and "user_density" not in given:
        implied["bs_density"] = "inf"
    for name in ("sinr", "snr"):
        if (decibels := fixed.pop(f"{name}_db", None)) is not None:
            linear = float(flat_names.linear({f"{name}_db": float(decibels)}, name))
            fixed[name] = names.stored(linear)
    return {name: value for name, value in implied.items() if name not in varied} | fixed


def _same_numbers(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """For two axes of which one is a range, whose values others may round differently."""
    axes = stored_axis(one, rounded=True), stored_axis(other, rounded=True)
    if len(axes[0]) != len(axes[1]):
        return False
    if all(isinstance(axis, Range) for axis in axes):
        positions = np.array([0, len(axes[0]) // 2, len(axes[0]) - 1], dtype=np.int64)
    else:
        positions = np.arange(len(axes[0]), dtype=np.int64)
    first, second = (axis.column(positions) for axis in axes)
    if first.dtype.kind != "f" or second.dtype.kind != "f":
        return bool(first.tolist() == second.tolist())
    spaced = next(axis for axis in axes if isinstance(axis, Range))
    near_zero = 0 if spaced.log else 4 * math.ulp(max(abs(spaced.start), abs(spaced.stop)))
    return bool(np.allclose(first, second, rtol=1e-14, atol=near_zero))


def _differing_axes(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> Iterator[str]:
    there, here = ({axis["name"]: axis for axis in study["vary"]} for study in (stored, wanted))
    if there.keys() == here.keys() and list(there) != list(here):
        yield f"the order of [vary] ({', '.join(there)} in the folder)"
    for name in there | here:
        if name not in there or name not in here:
            yield f"{name} under [vary] ({'only' if name in there else 'not'} in the folder)"
            continue
        if "values" in there[name] and "values" in here[name]:
            old, new = (
                [_meaning(name, value, study["sha256"]) for value in axes[name]["values"]]
                for study, axes in ((stored, there), (wanted, here))
            )
            same = old == new
        else:
            same = _same_numbers(there[name], here[name])
        if not same:
            spelt = {key: value for key, value in there[name].items() if key != "name"}
            yield f"{name} under [vary] ({brief(spelt.get('values', spelt))} in the folder)"


def _differing_settings(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> Iterator[str]:
    there, here = _settings(stored), _settings(wanted)
    varied = {axis["name"] for study in (stored, wanted) for axis in study["vary"]}
    for name in sorted((there.keys() | here.keys()) - varied):
        old, new = there.get(name), here.get(name)
        if _meaning(name, old, stored["sha256"]) != _meaning(name, new, wanted["sha256"]):
            old, new = ("not given" if value is None else brief(value) for value in (old, new))
            yield f"{name} under [fixed] ({old} in the folder, {new} now)"


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """In words, each by its key. There are none only if the two have the same results."""
    if stored["job"] != wanted["job"]:
        return [f"job ({stored['job']!r} in the folder, {wanted['job']!r} now)"]
    hashes = wanted["sha256"]
    changed = [path for path, old in stored["sha256"].items() if hashes.get(path, old) != old]
    if changed:
        return [f"the contents of its files ({', '.join(changed)})"]
    return [*_differing_settings(stored, wanted), *_differing_axes(stored, wanted)]
