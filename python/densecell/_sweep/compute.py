"""Computing a part's rows."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from densecell import _core
from densecell._jobs.columns import Columns, rows_of
from densecell._jobs.concerns import concerns, site_concerns
from densecell._jobs.measure import measured_for, moments_follow_density
from densecell._options import flat_names
from densecell._support.errors import InputError, Notice, holding_warnings, warn
from densecell._sweep import arguments, pointwise, table
from densecell._sweep.partition import Partition, blocks
from densecell._sweep.study import Study
from densecell._sweep.table import Rows
from densecell._values.job_options import MonteCarlo
from densecell._values.layouts import Layout, Poisson
from densecell._values.results import Measured
from densecell._values.scenario import SCENARIO_FIELDS, Scenario


def _isolating_errors(
    study: Study,
    call: Callable[[Columns], Rows],
    columns: Columns,
    size: int,
    common: Sequence[Notice],
) -> Rows:
    """One bad row fails the whole call, so a call that fails is halved."""
    try:
        return call(columns)
    except InputError as error:
        if size == 1:
            return table.failed(study, 1, error, common)
    runs = []
    for half in (slice(0, size // 2), slice(size // 2, size)):
        runs.append(
            _isolating_errors(study, call, rows_of(columns, half), half.stop - half.start, common)
        )
    return table.joined(runs)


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


def simulation_arguments(study: Study, point: Mapping[str, Any]) -> tuple[Layout, MonteCarlo]:
    layout = study.layout(point)
    assert layout is not None
    return layout, MonteCarlo(**flat_names.simulation_keywords(point))


def _simulated_layout(study: Study, point: Mapping[str, Any]) -> Layout | None:
    """The layout that a point draws its networks from, or None if the bound answers it."""
    if study.job == "optimize" and flat_names.searches_by_simulation(
        arguments.scenario(point), point
    ):
        return study.layout(point) or Poisson()
    return study.layout(point) if study.job == "simulate" else None


def _call_for(
    study: Study, point: Mapping[str, Any], threads: int | None
) -> Callable[[Columns], Columns]:
    scenario, density, measured = arguments.scenario(point), point.get("bs_density"), None
    if study.job == "simulate":
        shared = simulation_arguments(study, point)
        return lambda designs: _core.simulate(scenario, designs, *shared, False, (threads, None))
    if (sites := _simulated_layout(study, point)) is not None:
        search = flat_names.search_options(point) | {"seed": point["seed"]}
        return lambda rows: _core.optimize_by_simulation(
            scenario, rows | search, sites, False, (threads, None)
        )
    if (layout := study.layout(point)) is not None:
        propagation = (name for name, field in SCENARIO_FIELDS.items() if field.propagation)
        measured, notices = _measured(
            Scenario(**{name: getattr(scenario, name) for name in propagation}),
            layout,
            density if moments_follow_density(scenario, layout) else None,
            point.get("drops"),
            point["seed"],
            threads,
        )
        for notice in notices:
            warn(notice.message, notice.category)
    if study.job == "evaluate":
        return lambda designs: _core.evaluate(scenario, designs, measured, False)
    options = flat_names.search_options(point)
    return lambda rows: _core.optimize(scenario, rows | options, measured, False, (threads, None))


def _common(study: Study, point: Mapping[str, Any], held: Sequence[Notice]) -> list[Notice]:
    """The warnings that are about a whole block, each once."""
    return list(dict.fromkeys([*study.site_warnings_at(point), *held]))


def rows_from(
    study: Study, point: Mapping[str, Any], results: Columns, held: Sequence[Notice]
) -> Rows:
    """The core's results as rows. `held` is what was warned of while setting up its call."""
    layout = _simulated_layout(study, point)
    found = concerns(results, layout, flat_names.power_control_from(point))
    if layout is not None:
        doubts = site_concerns(arguments.scenario(point), layout)
        held = [*held, *(Notice(each.category, each.message) for each in doubts)]
    return table.with_status(study, results, found, _common(study, point, held))


def _block(study: Study, point: Mapping[str, Any], size: int, threads: int | None) -> Rows:
    if study.job in pointwise.CALLS:
        return pointwise.row(study, point, threads)
    with holding_warnings() as held:
        try:
            call = _call_for(study, point, threads)
        except InputError as error:
            return table.failed(study, size, error, _common(study, point, held))
    return _isolating_errors(
        study,
        lambda columns: rows_from(study, point, call(columns), held),
        arguments.columns(study.job, point, size),
        size,
        _common(study, point, held),
    )


def whole_part(study: Study, partition: Partition, part: int, threads: int | None) -> Rows:
    results = [_block(study, *block, threads) for block in blocks(study, partition, part)]
    return table.labelled(study, partition, part, table.joined(results))
