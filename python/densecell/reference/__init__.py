"""The model again, in plain NumPy, written to be read beside the paper.

Nothing here calls the compiled core, which is tested against it. It is slow, and checks no input.
"""

from densecell._support.public import publish
from densecell.reference._model import energy_efficiency, moments, pathloss, power_w, sinr_bound
from densecell.reference._search import optimize
from densecell.reference._sums import interference, sinr_from_gains, sinr_from_sums

__all__ = [
    "energy_efficiency",
    "interference",
    "moments",
    "optimize",
    "pathloss",
    "power_w",
    "sinr_bound",
    "sinr_from_gains",
    "sinr_from_sums",
]
publish(globals(), __name__)
