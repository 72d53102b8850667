"""Computing a part's rows."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from densecell import _core, _options
from densecell._columns import Columns
from densecell._design import pair_of
from densecell._errors import InputError
from densecell._layouts import Layout
from densecell._measure import measured_for, moments_follow_density
from densecell._results import Measured
from densecell._scenario import Scenario
from densecell._simulation import DEFAULT_DROPS
from densecell._sweep import arguments, table
from densecell._sweep.partition import Partition, blocks
from densecell._sweep.study import Study


def _isolating_errors(
    job: str, call: Callable[[Columns, int], Columns], columns: Columns, size: int
) -> Columns:
    """One bad row fails the whole call, so a call that fails is halved."""
    try:
        return table.with_status(job, call(columns, size))
    except InputError as error:
        if size == 1:
            return table.failed(job, 1, error)
    halves = (slice(0, size // 2), slice(size // 2, size))
    return table.joined(
        [
            _isolating_errors(
                job,
                call,
                {k: v if v is None else v[half] for k, v in columns.items()},
                half.stop - half.start,
            )
            for half in halves
        ]
    )


@functools.lru_cache(maxsize=64)
def _measured(
    propagation: Scenario,
    layout: Layout,
    density: object,
    drops: int | None,
    seed: int,
    threads: int | None,
) -> Measured:
    return measured_for(propagation, layout, density, drops=drops, seed=seed, threads=threads)


def simulation_arguments(study: Study, point: Mapping[str, Any]) -> tuple[Any, ...]:
    control = pair_of(_options.power_control_from(point))
    return study.layout(point), point.get("drops", DEFAULT_DROPS), point["seed"], control


def _call_for(
    study: Study, point: Mapping[str, Any], threads: int | None
) -> Callable[[Columns, int], Columns]:
    scenario, density, measured = arguments.scenario(point), point.get("bs_density"), None
    if study.job == "simulate":
        layout, drops, seed, control = simulation_arguments(study, point)
        return lambda designs, _: _core.simulate(
            scenario, designs, layout, drops, seed, control, False, threads, None
        )
    if (on := study.layout(point)) is not None:
        propagation = ("pathloss_exponent", "pathloss_db_at_1km", "near_slopes")
        measured = _measured(
            Scenario(**_options.among(point, propagation)),
            on,
            density if moments_follow_density(scenario, on) else None,
            point.get("drops"),
            point["seed"],
            threads,
        )
    if study.job == "evaluate":
        return lambda designs, _: _core.evaluate(scenario, designs, measured, False)
    options = point.get("at_least", False), isinstance(density, str), point.get("prune", True)
    return lambda searches, size: _core.optimize(
        scenario, searches, size, *options, measured, False, threads, None
    )


def _block(study: Study, point: Mapping[str, Any], size: int, threads: int | None) -> Columns:
    try:
        call = _call_for(study, point, threads)
    except InputError as error:
        return table.failed(study.job, size, error)
    return _isolating_errors(study.job, call, arguments.columns(study.job, point, size), size)


def whole_part(study: Study, partition: Partition, part: int, threads: int | None) -> Columns:
    results = [_block(study, *block, threads) for block in blocks(study, partition, part)]
    return table.labelled(study, partition, part, table.joined(results))
