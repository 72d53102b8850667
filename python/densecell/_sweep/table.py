"""The columns of a sweep's results."""

from collections.abc import Sequence

import numpy as np

from densecell._columns import Columns
from densecell._design import Design
from densecell._record import field_names
from densecell._results import PERCENTS, Moments, Power
from densecell._sweep.partition import Partition, grid_index, positions
from densecell._sweep.study import Study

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


def result_names(job: str) -> list[str]:
    figures = _SIMULATED_FIGURES if job == "simulate" else _BOUND_FIGURES
    return [*field_names(Design), *figures, *field_names(Power), "share_above_23_dbm"]


def with_status(job: str, table: Columns) -> Columns:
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
    return {name: table[name] for name in result_names(job)} | {
        name: np.array(both, object)[met] for name, both in texts.items()
    }


def failed(job: str, size: int, error: Exception) -> Columns:
    blank = {name: 0 if name in ("antennas", "users") else np.nan for name in result_names(job)}
    texts = {"status": np.full(size, "error", object), "message": np.full(size, str(error), object)}
    return {name: np.full(size, value) for name, value in blank.items()} | texts


def joined(tables: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def labelled(study: Study, partition: Partition, part: int, results: Columns) -> Columns:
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
