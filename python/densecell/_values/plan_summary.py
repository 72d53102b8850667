"""What the command line and sweeps say of a plan as a whole."""

from densecell._support.types import BoolArray, IntArray
from densecell._values.plans import Plan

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
