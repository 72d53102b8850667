"""From a TOML file or a mapping to a study that is valid as a whole."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from densecell._formats.paths import as_path
from densecell._formats.toml import read_toml
from densecell._options import flat_names
from densecell._support import convert
from densecell._support.errors import InputError, check_known, holding_warnings, located, warn
from densecell._support.types import FilePath
from densecell._sweep import names
from densecell._sweep.axes import Axis, axis_from
from densecell._sweep.checks import check_values
from densecell._sweep.files import read_demand_files, read_site_lists
from densecell._sweep.study import Study
from densecell._values.scenario import SCENARIO_FIELDS, Scenario, keys_in_file, with_preset

MOST_ROWS = 10**10


def _section(document: Mapping[str, Any], key: str, job: str) -> dict[str, Any]:
    section = document.get(key, {})
    if not isinstance(section, Mapping):
        raise convert.refuse(key, "a table of names", section)
    check_known(f"name for the job {job!r}:", section, names.known(job))
    return {name: value for name, value in section.items() if value is not None}


def _base_scenario(given: object, preset: str | None, folder: Path) -> dict[str, Any]:
    """The keys that a study's `scenario` stands for."""
    if not isinstance(given, Scenario):
        return keys_in_file(folder / as_path("scenario", given), preset)
    if preset is not None:
        raise InputError("give a preset or a Scenario, which sets every field, not both")
    convert.instance("scenario", given, Scenario)
    changed = (name for name in SCENARIO_FIELDS if getattr(given, name) != getattr(Scenario, name))
    return {name: getattr(given, name) for name in changed}


def _with_fields(fixed: dict[str, Any], axes: Mapping[str, Axis], folder: Path) -> dict[str, Any]:
    """The fixed names, with fields in place of a `scenario` and of a `preset` that is fixed."""
    keys = dict(fixed)
    if "scenario" in keys:
        preset = axes["preset"].value(0) if "preset" in axes else keys.get("preset")
        keys = _base_scenario(keys.pop("scenario"), preset, folder) | keys
    if "preset" not in axes:
        keys = with_preset(keys)
    return {name: value for name, value in keys.items() if name not in axes and value is not None}


def _from_document(document: Mapping[str, Any], folder: Path) -> Study:
    for key in document:
        if any(key in names.known(job) for job in names.JOBS):
            raise InputError(f"{key} must stand under [fixed] or [vary]")
        check_known("key", [key], ("job", "fixed", "vary"))
    job = convert.choice("job", document.get("job"), tuple(names.JOBS))
    fixed, vary = _section(document, "fixed", job), _section(document, "vary", job)
    if both := fixed.keys() & vary.keys():
        raise InputError(f"{min(both)} must be either fixed or varied, not both")
    if "scenario" in vary:
        raise InputError("scenario must be fixed. Vary its fields")
    for name in names.JOBS[job].required:
        if name not in fixed | vary:
            raise InputError(f"the job {job!r} needs {name}, under [fixed] or [vary]")

    axes = {name: axis_from(name, given) for name, given in vary.items()}
    settings = _with_fields(fixed, axes, folder)
    study = Study(job, {name: names.converted(name, settings[name]) for name in settings}, axes)
    study.written = {*fixed, *vary}
    if "scenario" in fixed and not isinstance(fixed["scenario"], Scenario):
        study.written |= keys_in_file(folder / as_path("scenario", fixed["scenario"])).keys()
        study.files.add(folder / as_path("scenario", fixed["scenario"]))
    if "rings" in settings | axes and not study.uses("layout", "sites"):
        study.fixed["layout"] = "hexagonal"  # also where rings is "none"
    if "seed" not in vary:
        study.fixed.setdefault("seed", 0)
    if study.rows > MOST_ROWS:
        raise convert.refuse("the number of points", f"at most {MOST_ROWS:,}", study.rows)
    kinds = study.layout_kinds()
    flat_names.check_all_apply(study.fixed | study.axes, kinds)
    unused_seed = "seed" in vary and not study.searches_by_simulation()
    if kinds == {"paper"} and ("drops" in fixed | vary or unused_seed):
        raise InputError("drops and seed apply only where there is a layout to measure")
    check_values(study)
    if "sites" in kinds:
        read_site_lists(study, folder)
    if study.uses("demand"):
        read_demand_files(study, folder)
    return study


def _from_source(source: FilePath | Mapping[str, Any]) -> Study:
    if isinstance(source, Mapping):
        return _from_document(source, Path())
    path = as_path("study", source)
    with located(path):
        study = _from_document(read_toml(path), path.parent)
    study.files.add(path)
    return study


def study_from(source: FilePath | Mapping[str, Any]) -> Study:
    """Paths in a file are relative to its folder. Each warning is given once."""
    try:
        with holding_warnings() as held:
            study = _from_source(source)
    finally:
        for notice in dict.fromkeys(held):
            warn(notice.message, notice.category)
    study.told = set(held)
    return study
