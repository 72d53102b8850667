"""What the command line, the report and sweeps say of a plan as a whole."""

import numpy as np

from densecell._support.types import BoolArray, IntArray
from densecell._values.plans import Operation, Plan

ON_SAVINGS = (
    "Savings depend on the hardware figures, and those of the presets are illustrative. "
    "Published savings run from 9% to 53%."
)


def counted_cells(plan: Plan) -> BoolArray:
    """Shape (cells,): false in the margin."""
    counted: BoolArray = plan._inputs.sites.counted[plan.cell_sites]
    return counted


def cells_awake(plan: Plan) -> IntArray:
    """Shape (hours,), without the margin."""
    awake: IntArray = (plan.antennas[:, counted_cells(plan)] > 0).sum(axis=1)
    return awake


def antennas_on(plan: Plan) -> IntArray:
    """Shape (hours,), without the margin."""
    antennas: IntArray = plan.antennas[:, counted_cells(plan)].sum(axis=1)
    return antennas


def worst_hour(plan: Plan) -> int:
    """That of the lowest coverage."""
    return int(np.argmin(np.nan_to_num(plan.coverage.mean, nan=np.inf)))


def missed_hours(plan: Plan, operation: Operation) -> list[int]:
    """Those in which the plan, or a yardstick, is over two standard errors below the promise."""
    most = np.asarray(operation.coverage.mean + 2 * operation.coverage.stderr)
    return [int(hour) for hour in np.flatnonzero(most < plan._inputs.service.coverage)]


def saving(plan: Plan, yardstick: Operation) -> tuple[float, float]:
    """In kWh a year, and as a share of the yardstick's, which is NaN if that uses nothing."""
    saved = yardstick.kwh_per_year - plan.kwh_per_year
    return saved, saved / yardstick.kwh_per_year if yardstick.kwh_per_year else np.nan
