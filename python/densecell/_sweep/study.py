"""A study: read, validated whole, and holding all that a worker needs."""

import dataclasses
import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from densecell import _core
from densecell._formats.paths import as_path
from densecell._formats.toml import read_toml
from densecell._support import convert
from densecell._support.errors import (
    InputError,
    Notice,
    check_known,
    holding_warnings,
    located,
    warn,
)
from densecell._support.types import FilePath
from densecell._sweep import arguments, names
from densecell._sweep.axes import Axis, Listed, axis_from, stored_axis
from densecell._values import flat_names
from densecell._values.demand import Demand
from densecell._values.design import Design
from densecell._values.layouts import Hexagonal, Layout, Poisson, Sites
from densecell._values.monte_carlo import MonteCarlo
from densecell._values.scenario import SCENARIO_FIELDS, Scenario, keys_in_file, with_preset

MOST_ROWS = 10**10
MOST_SITE_LISTS = 10_000

_SITE_NAMES = ("sites", *flat_names.READING_NAMES)
_DEMAND_FILE_NAMES = ("layout", *_SITE_NAMES, "demand", *flat_names.DEMAND_READING)


@dataclasses.dataclass
class Study:
    job: str
    fixed: dict[str, Any]
    axes: dict[str, Axis]  # in grid order: the last changes fastest
    hashes: dict[str, str] = dataclasses.field(default_factory=dict)  # of the files it reads
    files: set[Path] = dataclasses.field(default_factory=set)
    site_lists: dict[str, Sites] = dataclasses.field(default_factory=dict)
    site_warnings: dict[str, list[Notice]] = dataclasses.field(default_factory=dict)
    demand_files: dict[str, tuple[Demand, list[Notice]]] = dataclasses.field(default_factory=dict)
    told: set[Notice] = dataclasses.field(default_factory=set)  # warnings given while reading it

    @property
    def rows(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def extremes(self, name: str) -> list[Any]:
        """Every value of a name, or the least and greatest number. [None] if it is not given."""
        return self.axes[name].extremes() if name in self.axes else [self.fixed.get(name)]

    def uses(self, *any_of: str) -> bool:
        """Whether some point gives one of these names a value, other than false."""
        values = (value for name in any_of for value in self.extremes(name))
        return any(value is not None and value is not False for value in values)

    def has_uneven_channel(self) -> bool:
        """Whether some user's strongest cell may be another than that of its nearest site."""
        plain = {"propagation": "slopes", "shadowing_db": 0, "sectors": 1}
        return self.uses("preset", "height_column") or any(
            value not in (None, plain[name]) for name in plain for value in self.extremes(name)
        )

    def description(self) -> dict[str, Any]:
        """As a manifest stores it."""
        vary = [{"name": name, **axis.description()} for name, axis in self.axes.items()]
        fixed = {name: names.stored(self.fixed[name]) for name in sorted(self.fixed)}
        return {"job": self.job, "fixed": fixed, "vary": vary, "sha256": self.hashes}

    def adopt_axes(self, stored: Mapping[str, Any], rounded: bool) -> None:
        """Take on the very numbers and labels of a folder that holds the same study."""
        for entry in stored["vary"]:
            own, theirs = self.axes[entry["name"]], stored_axis(entry, rounded)
            if isinstance(own, Listed) and isinstance(theirs, Listed):
                theirs = Listed(own.values, theirs.labels)
            self.axes[entry["name"]] = theirs

    def layout(self, setting: Mapping[str, Any]) -> Layout | None:
        given = setting.get("layout")
        if isinstance(given, Layout):
            return given
        kind = flat_names.layout_kind(setting, names.JOBS[self.job].simulated)
        if kind == "sites":
            return self.site_lists[_site_key(setting)]
        return flat_names.layout_from(setting, kind)

    def site_warnings_at(self, setting: Mapping[str, Any]) -> list[Notice]:
        """What reading a point's site list warned of."""
        if not self.site_warnings or setting.get("layout", "sites") != "sites":
            return []
        return self.site_warnings[_site_key(setting)]

    def demand_file_at(self, setting: Mapping[str, Any]) -> tuple[Demand | None, list[Notice]]:
        """What a point's demand file holds, if it has one, and what reading it warned of."""
        return self.demand_files[_demand_key(setting)] if "demand" in setting else (None, [])

    def layout_kinds(self) -> set[str]:
        first = {name: self.extremes(name)[0] for name in names.LAYOUT}
        simulated, given = names.JOBS[self.job].simulated, self.extremes("layout")
        named = [each for each in given if not isinstance(each, Layout)]
        kinds = {flat_names.layout_kind(first | {"layout": each}, simulated) for each in named}
        return kinds if len(named) == len(given) else kinds | {"given"}


def _site_key(setting: Mapping[str, Any]) -> str:
    return json.dumps(flat_names.among(setting, _SITE_NAMES), sort_keys=True)


def _demand_key(setting: Mapping[str, Any]) -> str:
    given = flat_names.among(setting, _DEMAND_FILE_NAMES)
    if isinstance(sites := given.get("layout"), Sites):  # traffic is matched by their names
        given["layout"] = [names.stored(sites), list(sites.names)]
    return json.dumps(given, sort_keys=True)


def _settings(study: Study, of: tuple[str, ...], what: str) -> Iterator[dict[str, Any]]:
    """Every combination of the values of some names."""
    varied = {name: axis for name, axis in study.axes.items() if name in of}
    if math.prod(map(len, varied.values())) > MOST_SITE_LISTS:
        raise InputError(f"a study can read at most {MOST_SITE_LISTS:,} {what}")
    for positions in itertools.product(*(range(len(axis)) for axis in varied.values())):
        yield study.fixed | {
            name: varied[name].value(at) for name, at in zip(varied, positions, strict=True)
        }


def _note_file(study: Study, given: str, path: Path) -> None:
    study.files.add(path.resolve())
    with path.open("rb") as file:
        study.hashes[given] = hashlib.file_digest(file, "sha256").hexdigest()


def _passed_on(held: list[Notice], given: str, path: Path) -> list[Notice]:
    """Rows name the file as the study does, so that they are the same wherever it lies."""
    notices = [Notice(category, message.replace(str(path), given)) for category, message in held]
    for notice in notices:
        warn(notice.message, notice.category)
    return notices


def _read_site_lists(study: Study, folder: Path) -> None:
    from densecell._sitefile import read_sites  # only a study of site lists needs that extra

    for setting in _settings(study, _SITE_NAMES, "site lists"):
        options = flat_names.among(setting, _SITE_NAMES)
        if isinstance(own := options["sites"], Mapping):  # a file with options of its own
            check_known("key of sites:", own, ("path", *flat_names.READING_NAMES))
            options |= {**own, "sites": own.get("path")}
        files = {"sites": options["sites"]}
        if isinstance(options.get("region"), str) and options["region"] not in ("hull", "box"):
            files["region"] = options["region"]
        paths = {name: folder / as_path(name, given) for name, given in files.items()}
        with holding_warnings() as held:
            reading = flat_names.among(options | paths, flat_names.READING_NAMES)
            sites = read_sites(paths["sites"], **reading)
        study.site_warnings[_site_key(setting)] = _passed_on(held, files["sites"], paths["sites"])
        study.site_lists[_site_key(setting)] = sites
        for name, path in paths.items():
            _note_file(study, files[name], path)


def _read_demand_files(study: Study, folder: Path) -> None:
    from densecell._sitefile import read_demand

    for setting in _settings(study, _DEMAND_FILE_NAMES, "demand files"):
        given, reading = setting["demand"], flat_names.demand_reading(setting)
        if isinstance(given, Mapping):  # a file with options of its own
            check_known("key of demand:", given, ("path", *flat_names.DEMAND_READING.values()))
            reading |= given
            given = reading.pop("path", None)
        path, sites = folder / as_path("demand", given), study.layout(setting)
        assert isinstance(sites, Sites)
        with holding_warnings() as held:
            demand = read_demand(path, sites, **reading)
        study.demand_files[_demand_key(setting)] = demand, _passed_on(held, given, path)
        _note_file(study, given, path)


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
    _core.validate_searches(arguments.columns("optimize", point, 1), 1, False, True)


def _check_point(job: str, point: Mapping[str, Any]) -> None:
    scenario = arguments.scenario(point)
    on_sites = "sites" in point or isinstance(point.get("layout"), Sites)
    sets_density = on_sites or "user_density" in point
    if job != "plan":  # which alone takes a list
        convert.optional_whole("antennas", point.get("antennas"))
    if job == "plan":
        _check_planning(point)
    elif job == "optimize":
        best_density = point.get("bs_density") == "best"
        searches = arguments.columns(job, point, 1)
        _core.validate_searches(searches, 1, best_density, point.get("prune", True))
    elif job == "dimension":
        _check_dimensioning(point, sets_density)
    else:
        Design(**arguments.columns(job, point, 1))
    if not sets_density and point.get("bs_density") != "best":
        density = convert.optional_real("bs_density", point.get("bs_density"))
        _core.validate_density(scenario, density)  # some channels need a finite one
    Poisson(**flat_names.among(point, flat_names.POISSON_NAMES))
    Hexagonal(rings=point.get("rings"))
    MonteCarlo(**flat_names.simulation_keywords(point))


def _check_values(study: Study) -> None:
    """A value is refused unless it makes sense beside the first values of the rest, or the last."""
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
    if "scenario" in fixed and not isinstance(fixed["scenario"], Scenario):
        study.files.add(folder / as_path("scenario", fixed["scenario"]))
    if "rings" in settings | axes and not study.uses("layout", "sites"):
        study.fixed["layout"] = "hexagonal"  # also where rings is "none"
    if "seed" not in vary:
        study.fixed.setdefault("seed", 0)
    if study.rows > MOST_ROWS:
        raise convert.refuse("the number of points", f"at most {MOST_ROWS:,}", study.rows)
    kinds = study.layout_kinds()
    flat_names.check_all_apply(study.fixed | study.axes, kinds)
    if kinds == {"paper"} and ("drops" in fixed | vary or "seed" in vary):
        raise InputError("drops and seed apply only where there is a layout to measure")
    _check_values(study)
    if "sites" in kinds:
        _read_site_lists(study, folder)
    if study.uses("demand"):
        _read_demand_files(study, folder)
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
