"""The columns of a sweep's results."""

import collections
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from densecell._jobs.columns import Columns
from densecell._jobs.concerns import Concern
from densecell._options import groups
from densecell._support.errors import Notice
from densecell._support.record import field_names
from densecell._sweep import names
from densecell._sweep.partition import Partition, grid_index, positions
from densecell._sweep.study import Study
from densecell._sweep.warned import Tally
from densecell._values.design import Design
from densecell._values.results import PERCENTS, Moments, Power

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
_DOWNLINK_FIGURES = (
    "downlink_spectral_efficiency",
    "downlink_spectral_efficiency_stderr",
    *(f"downlink_sinr_percentile_{percent}" for percent in PERCENTS),
    "downlink_w",
)
_PLAN_COUNTS = ("hours", "cells", "fewest_cells_awake", "most_cells_awake")
_PLAN_FIGURES = (
    "kwh_per_year",
    "no_sleep_kwh_per_year",
    "always_on_kwh_per_year",
    "worst_coverage",
    "worst_coverage_stderr",
    "least_site_power_w",
    "most_site_power_w",
    *_PLAN_COUNTS,
)
_COUNTS = ("antennas", "users", "drops", *_PLAN_COUNTS)
_PERCENTILES = ("sinr_percentile", "transmit_power_percentile_w", "downlink_sinr_percentile")


class Rows(NamedTuple):
    columns: Columns
    warnings: Tally


def _radio_names(study: Study) -> list[str]:
    """Only a study that needs them has them, so that older folders keep their columns."""
    columns = ["share_short"] if study.has_uneven_channel() else []
    if study.uses("downlink", "downlink_bps", *groups.DOWNLINK_FIELDS):
        columns += _DOWNLINK_FIGURES
        columns += ["per_user_dbm"] if study.job == "dimension" else []
    if study.uses(*groups.RATES):
        columns += ["coverage", "coverage_stderr"]
    return [*columns, "drops"] if study.job == "dimension" else columns


def result_names(study: Study) -> list[str]:
    if study.job == "plan":
        return list(_PLAN_FIGURES)
    simulated = names.JOBS[study.job].simulated
    figures = _SIMULATED_FIGURES if simulated else _BOUND_FIGURES
    power = [name for name in field_names(Power) if name != "downlink_w"]
    radio = _radio_names(study) if simulated else []
    fresh = ["simulated_sinr", "simulated_sinr_stderr"] if study.searches_by_simulation() else []
    return [*field_names(Design), *figures, *power, "share_above_23_dbm", *radio, *fresh]


def _message(texts: Sequence[str]) -> str:
    return " | ".join(texts)


def _messages(reasons: Sequence[tuple[str, Any]], common: Sequence[Notice]) -> Any:
    """Each row's: the reasons whose mask holds it, then what is common to all."""
    codes = sum(mask.astype(np.int64) << bit for bit, (_, mask) in enumerate(reasons))
    texts = np.empty(1 << len(reasons), dtype=object)
    for code in np.flatnonzero(np.bincount(codes)):
        own = [text for bit, (text, _) in enumerate(reasons) if code >> bit & 1]
        texts[code] = _message([*own, *(notice.message for notice in common)])
    return texts[codes]


def with_status(
    study: Study, table: Columns, found: Sequence[Concern], common: Sequence[Notice]
) -> Rows:
    """The core's results, with the warnings that were found in some and are common to all."""
    if names.JOBS[study.job].simulated:
        for name in _PERCENTILES:
            values = np.array([each.percentile(np.array(PERCENTS, float)) for each in table[name]])
            table |= {f"{name}_{percent}": values[:, at] for at, percent in enumerate(PERCENTS)}
    why = "the pilots do not fit in a block, or zero-forcing has too few antennas"
    if study.job == "optimize":
        why = "no design meets the target within the limits"
    met = table["feasible"].astype(bool)
    texts = {
        "status": np.array(["infeasible", "ok"], object)[met.astype(np.intp)],
        "message": _messages([(why, ~met), *((c.message, c.entries) for c in found)], common),
    }
    warnings = collections.Counter(dict.fromkeys(common, len(met)))
    warnings.update({Notice(c.category, c.message): int(c.entries.sum()) for c in found})
    return Rows({name: table[name] for name in result_names(study)} | texts, warnings)


def _all_alike(columns: Columns, status: str, why: list[str], common: Sequence[Notice]) -> Rows:
    size = len(next(iter(columns.values())))
    message = _message([*why, *(notice.message for notice in common)])
    texts = {"status": np.full(size, status, object), "message": np.full(size, message, object)}
    return Rows(columns | texts, collections.Counter(dict.fromkeys(common, size)))


def succeeded(columns: Columns, common: Sequence[Notice]) -> Rows:
    return _all_alike(columns, "ok", [], common)


def failed(
    study: Study,
    size: int,
    error: Exception | str,
    common: Sequence[Notice] = (),
    status: str = "error",
) -> Rows:
    blank = {
        name: np.zeros(size, np.int64) if name in _COUNTS else np.full(size, np.nan)
        for name in result_names(study)
    }
    return _all_alike(blank, status, [str(error)], common)


def joined(runs: Sequence[Rows]) -> Rows:
    if len(runs) == 1:
        return runs[0]
    warnings: Tally = collections.Counter()
    for run in runs:
        warnings.update(run.warnings)
    columns = {
        name: np.concatenate([run.columns[name] for run in runs]) for name in runs[0].columns
    }
    return Rows(columns, warnings)


def labelled(study: Study, partition: Partition, part: int, results: Rows) -> Rows:
    where = positions(study, partition, partition.span(part))
    grid = {"point": grid_index(study, where)}
    grid |= {name: axis.column(where[name]) for name, axis in study.axes.items()}
    return Rows(beside(study, grid, results.columns), results.warnings)


def beside(study: Study, grid: Columns, results: Columns) -> Columns:
    """The results beside the grid. A varied name keeps its column, and may displace a result."""
    table = dict(grid)
    may_differ = {
        "coverage": True,
        "pilot_reuse": study.draws_pilots(),
        "sinr": any(study.extremes("at_least")),
        "bs_density": "best" in study.extremes("bs_density"),
    }
    for name, values in results.items():
        if name not in study.axes:
            table[name] = values
        elif may_differ.get(name):
            table[f"{name}_result"] = values
    return table
