"""Computing a part's rows. `dimension` and `plan` answer one at a time, and the rest a block."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from densecell import _core
from densecell._jobs.columns import Columns, rows_of
from densecell._jobs.concerns import concerns, site_notices
from densecell._jobs.dimension import dimension
from densecell._jobs.measure import measured_for, moments_follow_density
from densecell._jobs.planning import plan
from densecell._options import flat_names
from densecell._support.errors import (
    InfeasibleError,
    InputError,
    Notice,
    holding_warnings,
    pass_on,
)
from densecell._sweep import names, table
from densecell._sweep.partition import Part
from densecell._sweep.study import Study
from densecell._sweep.table import Rows
from densecell._values.job_options import MonteCarlo
from densecell._values.layouts import Layout, Poisson
from densecell._values.results import PERCENTS, Measured
from densecell._values.scenario import SCENARIO_FIELDS, Scenario

_PERCENTILES = ("sinr_percentile", "transmit_power_percentile_w", "downlink_sinr_percentile")


@functools.lru_cache(maxsize=64)
def _measured(
    propagation: Scenario,
    layout: Layout,
    density: object,
    drops: int | None,
    seed: int,
    threads: int | None,
) -> tuple[Measured, list[Notice]]:
    with holding_warnings() as notices:
        found = measured_for(propagation, layout, density, drops=drops, seed=seed, threads=threads)
    return found, notices


def _simulated_layout(study: Study, point: Mapping[str, Any]) -> Any:
    """The layout that a point draws its networks from, or None if the bound answers it."""
    if study.job != "optimize":
        return study.layout(point) if study.job == "simulate" else None
    simulates = flat_names.searches_by_simulation(flat_names.scenario_from(point), point)
    return (study.layout(point) or Poisson()) if simulates else None


def _call_for(
    study: Study, point: Mapping[str, Any], threads: int | None
) -> Callable[[Columns], Columns]:
    scenario, layout, measured = flat_names.scenario_from(point), study.layout(point), None
    execution = threads, None
    if study.job == "simulate":
        drawing = MonteCarlo(**flat_names.simulation_keywords(point))
        return lambda rows: _core.simulate(scenario, rows, layout, drawing, False, execution)
    if (sites := _simulated_layout(study, point)) is not None:
        search = flat_names.search_options(point) | {"seed": point["seed"]}
        return lambda rows: _core.optimize_by_simulation(
            scenario, rows | search, sites, False, execution
        )
    if layout is not None:
        propagation = (name for name, field in SCENARIO_FIELDS.items() if field.propagation)
        measured, notices = _measured(
            Scenario(**{name: getattr(scenario, name) for name in propagation}),
            layout,
            point.get("bs_density") if moments_follow_density(scenario, layout) else None,
            point.get("drops"),
            point["seed"],
            threads,
        )
        pass_on(notices)
    if study.job == "evaluate":
        return lambda rows: _core.evaluate(scenario, rows, measured, False)
    options = flat_names.search_options(point)
    return lambda rows: _core.optimize(scenario, rows | options, measured, False, execution)


def _common(study: Study, point: Mapping[str, Any], held: Sequence[Notice]) -> list[Notice]:
    """The warnings that are about a whole block, each once."""
    of_files = (notice for file in study.files_at(point).values() for notice in file.notices)
    return list(dict.fromkeys([*of_files, *held]))


def rows_from(
    study: Study, point: Mapping[str, Any], results: Columns, held: Sequence[Notice]
) -> Rows:
    """The core's results as rows. `held` is what was warned of while setting up its call."""
    layout = _simulated_layout(study, point)
    found = concerns(results, layout, flat_names.power_control_from(point))
    if layout is not None:
        held = [*held, *site_notices(flat_names.scenario_from(point), layout)]
    why = "no design meets the target within the limits"
    if study.job != "optimize":
        why = "the pilots do not fit in a block, or zero-forcing has too few antennas"
    for name in _PERCENTILES if study.job == "simulate" else ():
        values = np.array([each.percentile(np.array(PERCENTS, float)) for each in results[name]])
        results |= {f"{name}_{percent}": values[:, at] for at, percent in enumerate(PERCENTS)}
    return table.with_status(study, results, _common(study, point, held), found, why)


def _block(study: Study, point: Mapping[str, Any], size: int, threads: int | None) -> Rows:
    with holding_warnings() as held:
        try:
            call = _call_for(study, point, threads)
        except InputError as error:
            return table.failed(study, size, error, _common(study, point, held))

    def rows(columns: Columns, count: int) -> Rows:
        """One bad row fails the whole call, so a call that fails is halved."""
        try:
            return rows_from(study, point, call(columns), held)
        except InputError as error:
            if count == 1:
                return table.failed(study, 1, error, _common(study, point, held))
        half = count // 2
        first, second = rows_of(columns, slice(half)), rows_of(columns, slice(half, None))
        return table.joined([rows(first, half), rows(second, count - half)])

    return rows(names.columns(study.job, point, size), size)


def _figures(study: Study, point: Mapping[str, Any], threads: int | None) -> dict[str, Any]:
    """Of `dimension` or `plan`, through the plain call."""
    scenario, layout = flat_names.scenario_from(point), study.layout(point)
    if study.job == "dimension":
        keywords = flat_names.dimension_keywords(point)
        return dimension(scenario, layout=layout, threads=threads, **keywords)._columns()
    file = study.files_at(point).get("demand")
    demand = flat_names.demand_from(point, file.value if file else None)
    found = plan(scenario, layout, demand, threads=threads, **flat_names.plan_keywords(point))
    return {name: figure(found) for name, figure in table.PLAN_FIGURES.items()}


def _single_row(study: Study, point: Mapping[str, Any], threads: int | None) -> Rows:
    try:
        with holding_warnings() as held:
            figures = _figures(study, point, threads)
    except (InfeasibleError, InputError) as error:
        return table.failed(study, 1, error, _common(study, point, []))
    row = {name: np.array([figures.get(name, np.nan)]) for name in table.result_names(study)}
    return table.with_status(study, row | {"feasible": np.ones(1)}, _common(study, point, held))


def whole_part(part: Part, threads: int | None) -> Rows:
    study = part.study
    if names.JOBS[study.job].arrays:
        runs = [_block(study, point, size, threads) for point, size in part.blocks()]
    else:
        runs = [_single_row(study, point, threads) for point, _ in part.blocks()]
    return table.beside(study, part.grid(), table.joined(runs))
