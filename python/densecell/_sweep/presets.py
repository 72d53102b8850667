"""A folder resumes with the presets that it was begun with, so that all its rows are comparable."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from densecell._sweep.study import Study

# What the presets stood for up to this format version, where that differs from today.
_LAST_VERSION = 2
_MACROS = ("urban-macro", "rural-macro")
_OLD_SLEEP_W, _NEW_SLEEP_W = 270.0, 420.0


def as_begun(study: Study, stored: Mapping[str, Any], format_version: int) -> Study:
    """The study with a folder's own presets. It is the same object where they are today's."""
    if format_version > _LAST_VERSION or "sleep_power_w" in study.written:
        return study
    if "preset" in study.axes and set(study.extremes("preset")) & set(_MACROS):
        old = {name: {"sleep_power_w": _OLD_SLEEP_W} for name in _MACROS}
        return dataclasses.replace(study, old_presets=old)
    there, here = (fixed.get("sleep_power_w") for fixed in (stored["fixed"], study.fixed))
    if (there, here) == (_OLD_SLEEP_W, _NEW_SLEEP_W):
        return dataclasses.replace(study, fixed=study.fixed | {"sleep_power_w": _OLD_SLEEP_W})
    return study


def notice(folder: object) -> str:
    return (
        f"{folder} was begun when the macro presets slept at {_OLD_SLEEP_W:g} W, so all its rows "
        f"keep that, which overstates the saving. For today's {_NEW_SLEEP_W:g} W, choose another "
        "folder"
    )
