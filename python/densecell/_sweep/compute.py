"""Computing a part's rows, whole or a range of drops at a time."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from densecell import _core, _options
from densecell._closed_form import measured_for, moments_follow_density
from densecell._design import Design, pair_of
from densecell._errors import InputError
from densecell._layouts import Layout, Poisson, Sites
from densecell._record import field_names
from densecell._results import PERCENTS, Measured, Moments, Power
from densecell._scenario import Scenario
from densecell._sweep import arguments
from densecell._sweep.partition import Partition, blocks, grid_index, positions
from densecell._sweep.study import Study

Columns: TypeAlias = dict[str, Any]

_DEFAULT_DROPS = 100
_PIECE_COST = 4e7  # users times designs, and a fixed cost for each cell: a second or two
_MOST_PIECES = 1024

_BOUND_FIGURES = ("sinr", "spectral_efficiency", "rate_bps", "energy_efficiency")
_SIMULATED_FIGURES = (
    "spectral_efficiency",
    "spectral_efficiency_stderr",
    "energy_efficiency",
    "energy_efficiency_stderr",
    "harmonic_sinr",
    *(f"sinr_percentile_{percent}" for percent in PERCENTS),
    *(f"transmit_power_percentile_w_{percent}" for percent in PERCENTS),
    *field_names(Moments),
    "share_at_cap",
)


def _result_names(job: str) -> list[str]:
    figures = _SIMULATED_FIGURES if job == "simulate" else _BOUND_FIGURES
    return [*field_names(Design), *figures, *field_names(Power), "share_above_23_dbm"]


def _with_status(job: str, table: Columns) -> Columns:
    if job == "simulate":
        for name, key in (
            ("sinr_percentile", "sinr"),
            ("transmit_power_percentile_w", "transmit_power_w"),
        ):
            values = np.array([each.percentile(np.array(PERCENTS, float)) for each in table[key]])
            table |= {f"{name}_{percent}": values[:, at] for at, percent in enumerate(PERCENTS)}
    why = (
        "no design meets the target within the limits"
        if job == "optimize"
        else "the pilots do not fit in a block, or zero-forcing has too few antennas"
    )
    met = table["feasible"].astype(int)
    texts = {"status": ["infeasible", "ok"], "message": [why, ""]}
    return {name: table[name] for name in _result_names(job)} | {
        name: np.array(both, object)[met] for name, both in texts.items()
    }


def _failed(job: str, size: int, error: Exception) -> Columns:
    blank = {name: 0 if name in ("antennas", "users") else np.nan for name in _result_names(job)}
    texts = {"status": np.full(size, "error", object), "message": np.full(size, str(error), object)}
    return {name: np.full(size, value) for name, value in blank.items()} | texts


def _joined(tables: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _isolating_errors(
    job: str, call: Callable[[Columns, int], Columns], columns: Columns, size: int
) -> Columns:
    """One bad row fails the whole call, so a call that fails is halved."""
    try:
        return _with_status(job, call(columns, size))
    except InputError as error:
        if size == 1:
            return _failed(job, 1, error)
    halves = (slice(0, size // 2), slice(size // 2, size))
    return _joined(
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


def _simulation_arguments(study: Study, point: Mapping[str, Any]) -> tuple[Any, ...]:
    control = pair_of(_options.power_control_from(point))
    return study.layout(point), point.get("drops", _DEFAULT_DROPS), point["seed"], control


def _call_for(
    study: Study, point: Mapping[str, Any], threads: int | None
) -> Callable[[Columns, int], Columns]:
    scenario, density, measured = arguments.scenario(point), point.get("bs_density"), None
    if study.job == "simulate":
        layout, drops, seed, control = _simulation_arguments(study, point)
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
        return _failed(study.job, size, error)
    return _isolating_errors(study.job, call, arguments.columns(study.job, point, size), size)


def _labelled(study: Study, partition: Partition, part: int, results: Columns) -> Columns:
    """The results beside the grid. A varied name keeps its column, and may displace a result."""
    where = positions(study, partition, partition.span(part))
    table = {"point": grid_index(study, where)}
    table |= {name: axis.column(where[name]) for name, axis in study.axes.items()}
    may_differ = {
        "sinr": any(study.extremes("at_least")),
        "bs_density": "best" in study.extremes("bs_density"),
    }
    for name, values in results.items():
        if name not in study.axes:
            table[name] = values
        elif may_differ.get(name):
            table[f"{name}_result"] = values
    return table


def whole_part(study: Study, partition: Partition, part: int, threads: int | None) -> Columns:
    results = [_block(study, *block, threads) for block in blocks(study, partition, part)]
    return _labelled(study, partition, part, _joined(results))


def _split(study: Study, partition: Partition, part: int) -> _core.SplitSimulation:
    [(point, size)] = blocks(study, partition, part)
    designs = arguments.columns(study.job, point, size)
    return _core.SplitSimulation(
        arguments.scenario(point), designs, *_simulation_arguments(study, point)
    )


def drop_ranges(study: Study, partition: Partition, part: int) -> list[range]:
    """The pieces of a simulation that is large enough to split; otherwise none."""
    if study.job != "simulate":
        return []
    [(point, size)] = blocks(study, partition, part)
    layout, drops = study.layout(point), point.get("drops", _DEFAULT_DROPS)
    cells = len(layout) if isinstance(layout, Sites) else getattr(layout, "cells", 1000)
    per_user = size + (10 if isinstance(layout, Poisson) and layout.far_field else 60)
    cost = drops * cells * (150 + float(np.max(point["users"])) * per_user)
    count = min(math.ceil(cost / _PIECE_COST), drops, _MOST_PIECES)
    return [
        range(drops * at // count, drops * (at + 1) // count) for at in range(count * (count > 1))
    ]


def piece(
    study: Study, partition: Partition, part: int, drops: range, threads: int | None
) -> _core.Batch | None:
    """None if some row fails. Only computing the part whole can then tell which."""
    try:
        return _split(study, partition, part).run(drops.start, len(drops), threads)
    except InputError:
        return None


def part_from_pieces(
    study: Study,
    partition: Partition,
    part: int,
    pieces: Iterable[_core.Batch | None],
    threads: int | None,
) -> Columns:
    """The very bits of `whole_part`."""
    try:
        simulation = _split(study, partition, part)
        for batch in pieces:
            if batch is None:
                break
            simulation.add(batch)
        else:
            return _labelled(study, partition, part, _with_status(study.job, simulation.results()))
    except InputError:
        pass
    return whole_part(study, partition, part, threads)
