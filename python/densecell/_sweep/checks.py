"""Refusing a study's values before any work, by trying its extremes."""

from collections.abc import Mapping
from typing import Any

from densecell import _core
from densecell._options import flat_names
from densecell._support import convert
from densecell._support.errors import InputError
from densecell._sweep import arguments
from densecell._sweep.study import Study
from densecell._values.design import Design
from densecell._values.job_options import MonteCarlo
from densecell._values.layouts import Hexagonal, Poisson, Sites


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
    _core.validate_searches(arguments.columns("optimize", point, 1))


def _check_point(job: str, point: Mapping[str, Any]) -> None:
    scenario = arguments.scenario(point)
    on_sites = "sites" in point or isinstance(point.get("layout"), Sites)
    sets_density = on_sites or "user_density" in point
    if job != "plan":  # which alone takes a list
        convert.optional_whole("antennas", point.get("antennas"))
    if job == "plan":
        _check_planning(point)
    elif job == "optimize":
        _core.validate_searches(arguments.columns(job, point, 1) | flat_names.search_options(point))
        if flat_names.searches_by_simulation(scenario, point) and "drops" in point:
            raise InputError("drops must be left out: a search by simulation chooses its own")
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


def check_values(study: Study) -> None:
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
