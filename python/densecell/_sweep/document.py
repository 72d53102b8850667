"""From a TOML file or a mapping to a study that is valid as a whole."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from densecell import _core
from densecell._formats.paths import as_path
from densecell._formats.toml import read_toml
from densecell._options import flat_names
from densecell._support import convert
from densecell._support.errors import (
    InputError,
    check_known,
    holding_warnings,
    located,
    pass_on,
)
from densecell._support.types import FilePath
from densecell._sweep import names
from densecell._sweep.axes import Axis, axis_from
from densecell._sweep.files import read_demand_files, read_site_lists
from densecell._sweep.study import Study
from densecell._values.design import Design
from densecell._values.job_options import MonteCarlo
from densecell._values.layouts import Hexagonal, Poisson, Sites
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


def _check_planning(point: Mapping[str, Any]) -> None:
    layout = point.get("layout", "sites" if "sites" in point else None)
    if not isinstance(layout, Sites) and layout != "sites":
        raise InputError("the job 'plan' needs sites, and takes no other layout")
    flat_names.plan_keywords(point)
    if "demand" not in point:
        flat_names.demand_from(point, None)


def _check_dimensioning(point: Mapping[str, Any], sets_density: bool) -> None:
    flat_names.dimension_keywords(point)
    if convert.optional_real("bs_density", point.get("bs_density")) is None and not sets_density:
        raise InputError("the job 'dimension' needs bs_density, user_density or sites")
    # Its densities, counts and caps have the ranges of a search's.
    _core.validate_searches(names.columns("optimize", point, 1))


def _check_point(job: str, point: Mapping[str, Any]) -> None:
    scenario = flat_names.scenario_from(point)
    on_sites = "sites" in point or isinstance(point.get("layout"), Sites)
    sets_density = on_sites or "user_density" in point
    if job != "plan":  # which alone takes a list
        convert.optional_whole("antennas", point.get("antennas"))
    if job == "plan":
        _check_planning(point)
    elif job == "optimize":
        _core.validate_searches(names.columns(job, point, 1) | flat_names.search_options(point))
        if flat_names.searches_by_simulation(scenario, point) and "drops" in point:
            raise InputError("drops must be left out: a search by simulation chooses its own")
    elif job == "dimension":
        _check_dimensioning(point, sets_density)
    else:
        Design(**names.columns(job, point, 1))
    if not sets_density and point.get("bs_density") != "best":
        density = convert.optional_real("bs_density", point.get("bs_density"))
        _core.validate_density(scenario, density)  # some channels need a finite one
    Poisson(**flat_names.among(point, flat_names.POISSON_NAMES))
    Hexagonal(rings=point.get("rings"))
    MonteCarlo(**flat_names.simulation_keywords(point))


def _check_values(study: Study) -> None:
    """Try each axis's extremes, beside the first values of the rest and then beside the last."""
    corners = [
        study.fixed | {name: axis.value(end * (len(axis) - 1)) for name, axis in study.axes.items()}
        for end in (0, 1)
    ]
    trials = [{name: value} for name, axis in study.axes.items() for value in axis.extremes()]
    for trial in trials or [{}]:
        try:
            _check_point(study.job, corners[0] | trial)
        except InputError as error:
            try:
                _check_point(study.job, corners[1] | trial)
            except InputError:
                raise error from None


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
    _check_values(study)
    if "sites" in kinds:
        read_site_lists(study, folder)
    if study.uses("demand"):
        read_demand_files(study, folder)
    return study


def study_from(source: FilePath | Mapping[str, Any]) -> Study:
    """Paths in a file are relative to its folder. Each warning is given once."""
    try:
        with holding_warnings() as held:
            if isinstance(source, Mapping):
                study = _from_document(source, Path())
            else:
                with located(path := as_path("study", source)):
                    study = _from_document(read_toml(path), path.parent)
                study.files.add(path)
    finally:
        pass_on(dict.fromkeys(held))
    study.told = set(held)
    return study
