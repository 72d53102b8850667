"""The columns of a sweep's results."""

import collections
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from densecell._jobs.columns import Columns
from densecell._jobs.concerns import Concern
from densecell._options import groups
from densecell._support.errors import InfeasibleError, Notice
from densecell._support.record import field_names
from densecell._sweep import names
from densecell._sweep.study import Study
from densecell._values.design import Design
from densecell._values.plan_summary import cells_awake, counted_cells, worst_hour
from densecell._values.plans import Plan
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
_PLAN_COUNTS: dict[str, Callable[[Plan], Any]] = {
    "hours": lambda plan: len(plan.antennas),
    "cells": lambda plan: counted_cells(plan).sum(),
    "fewest_cells_awake": lambda plan: cells_awake(plan).min(),
    "most_cells_awake": lambda plan: cells_awake(plan).max(),
}
PLAN_FIGURES: dict[str, Callable[[Plan], Any]] = {
    "kwh_per_year": lambda plan: plan.kwh_per_year,
    "no_sleep_kwh_per_year": lambda plan: plan.no_sleep.kwh_per_year,
    "always_on_kwh_per_year": lambda plan: plan.always_on.kwh_per_year,
    "worst_coverage": lambda plan: plan.coverage[worst_hour(plan)].mean,
    "worst_coverage_stderr": lambda plan: plan.coverage[worst_hour(plan)].stderr,
    "least_site_power_w": lambda plan: plan.site_power_w.min(),
    "most_site_power_w": lambda plan: plan.site_power_w.max(),
    **_PLAN_COUNTS,
}
_COUNTS = ("antennas", "users", "drops", *_PLAN_COUNTS)

Tally: TypeAlias = collections.Counter[Notice]  # how many rows each warning is about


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
        return list(PLAN_FIGURES)
    simulated = names.JOBS[study.job].simulated
    figures = _SIMULATED_FIGURES if simulated else _BOUND_FIGURES
    power = [name for name in field_names(Power) if name != "downlink_w"]
    radio = _radio_names(study) if simulated else []
    fresh = ["simulated_sinr", "simulated_sinr_stderr"] if study.searches_by_simulation() else []
    return [*field_names(Design), *figures, *power, "share_above_23_dbm", *radio, *fresh]


def _messages(reasons: Sequence[tuple[str, Any]], common: Sequence[Notice]) -> Any:
    """Each row's: the reasons whose mask holds it, then what is common to all."""
    codes = sum(mask.astype(np.int64) << bit for bit, (_, mask) in enumerate(reasons))
    texts = np.empty(1 << len(reasons), dtype=object)
    for code in np.flatnonzero(np.bincount(codes)):
        own = [text for bit, (text, _) in enumerate(reasons) if code >> bit & 1]
        texts[code] = " | ".join([*own, *(notice.message for notice in common)])
    return texts[codes]


def with_status(
    study: Study,
    results: Columns,
    common: Sequence[Notice],
    found: Sequence[Concern] = (),
    why: str = "",
    failure: str = "infeasible",
) -> Rows:
    """Results, with the warnings that are common to all and those that were found in some.

    Rows that are not feasible get the status `failure`, and their message begins with `why`.
    """
    met = results["feasible"].astype(bool)
    texts = {
        "status": np.array([failure, "ok"], object)[met.astype(np.intp)],
        "message": _messages([(why, ~met), *((c.message, c.entries) for c in found)], common),
    }
    warnings = collections.Counter(dict.fromkeys(common, len(met)))
    warnings.update({Notice(c.category, c.message): int(c.entries.sum()) for c in found})
    return Rows({name: results[name] for name in result_names(study)} | texts, warnings)


def failed(study: Study, size: int, error: Exception, common: Sequence[Notice] = ()) -> Rows:
    blank = {
        name: np.zeros(size, np.int64) if name in (*_COUNTS, "feasible") else np.full(size, np.nan)
        for name in (*result_names(study), "feasible")
    }
    failure = "infeasible" if isinstance(error, InfeasibleError) else "error"
    return with_status(study, blank, common, why=str(error), failure=failure)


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


def beside(study: Study, grid: Columns, results: Rows) -> Rows:
    """The results beside the grid. A varied name keeps its column, and may displace a result."""
    table = dict(grid)
    may_differ = {
        "coverage": True,
        "pilot_reuse": study.draws_pilots(),
        "sinr": any(study.extremes("at_least")),
        "bs_density": "best" in study.extremes("bs_density"),
    }
    for name, values in results.columns.items():
        if name not in study.axes:
            table[name] = values
        elif may_differ.get(name):
            table[f"{name}_result"] = values
    return Rows(table, results.warnings)


def _array(values: Any) -> pa.Array:
    if values.dtype.kind == "f":
        missing = np.isnan(values)
        return pa.array(values, pa.float64(), mask=missing if missing.any() else None)
    types = {"i": pa.int64(), "u": pa.uint64(), "b": pa.bool_(), "O": pa.string()}
    return pa.array(values, types[values.dtype.kind])


def to_arrow(columns: Mapping[str, Any]) -> pa.Table:
    """With the same types on every machine, and null for no value."""
    return pa.table({name: _array(values) for name, values in columns.items()})
