"""What the command line, the report and sweeps say of a plan as a whole."""

import numpy as np

from densecell import _core
from densecell._support.types import BoolArray, IntArray
from densecell._values.plans import Operation, Plan

ON_SAVINGS = "Savings depend on the hardware figures, and those of the presets are illustrative."
PLAN_ERRORS = 2  # standard errors by which `plan` lets a coverage be below the promise
_KWH_A_YEAR_PER_W = 365.25 * 24 / 1000


def counted_cells(plan: Plan) -> BoolArray:
    """Shape (cells,): false in the margin."""
    counted: BoolArray = plan.sites.counted[plan.cell_sites]
    return counted


def cells_awake(plan: Plan) -> IntArray:
    """Shape (hours,), without the margin."""
    awake: IntArray = (plan.antennas[:, counted_cells(plan)] > 0).sum(axis=1)
    return awake


def antennas_on(plan: Plan) -> IntArray:
    """Shape (hours,), without the margin."""
    antennas: IntArray = plan.antennas[:, counted_cells(plan)].sum(axis=1)
    return antennas


def hour_labels(plan: Plan) -> tuple[str, ...]:
    """The local clock or, failing that, each hour's number."""
    return plan.clock or tuple(map(str, range(len(plan.antennas))))


def never_awake(plan: Plan) -> BoolArray:
    """Shape (cells,), without the margin."""
    asleep: BoolArray = (plan.antennas == 0).all(axis=0) & counted_cells(plan)
    return asleep


def worst_hour(plan: Plan) -> int:
    """That of the lowest coverage."""
    return int(np.argmin(np.nan_to_num(plan.coverage.mean, nan=np.inf)))


def missed_hours(plan: Plan, operation: Operation, errors: float = PLAN_ERRORS) -> list[int]:
    """Those in which the plan, or a baseline, is over so many standard errors below the promise."""
    most = np.asarray(operation.coverage.mean + errors * operation.coverage.stderr)
    return [int(hour) for hour in np.flatnonzero(most < plan.service.coverage)]


def saving(plan: Plan, baseline: Operation) -> tuple[float, float]:
    """In kWh a year, and as a share of the baseline's, which is NaN if that uses nothing."""
    saved = baseline.kwh_per_year - plan.kwh_per_year
    return saved, saved / baseline.kwh_per_year if baseline.kwh_per_year else np.nan


def _idle_w(plan: Plan, antennas: IntArray) -> float:
    """What cells with these antennas draw together, before any traffic."""
    steps, counts = np.unique(antennas, return_counts=True)
    idle = ("users", "radiated_w", "rate_bps", "downlink_radiated_w", "pilots")
    columns = {"antennas": steps, **dict.fromkeys(idle, np.zeros_like(steps))}
    return float(_core.power_consumption(plan.scenario, columns)["total_w"] @ counts)


def saving_of_cells(plan: Plan, cells: BoolArray) -> tuple[float, float]:
    """These cells' part of the saving against `always_on`: in kWh a year, and as a share of it.

    It is the idle power that they spare, but no more than the whole saving, since the cells that
    take their traffic draw more.
    """
    chosen = cells & counted_cells(plan)
    before, after = (_idle_w(plan, way.antennas[:, chosen]) for way in (plan.always_on, plan))
    whole = max(saving(plan, plan.always_on)[0], 0.0)
    kwh = min((before - after) / len(plan.antennas) * _KWH_A_YEAR_PER_W, whole)
    return kwh, kwh / whole if whole else 0.0
