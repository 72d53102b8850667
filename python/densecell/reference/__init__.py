"""The model again, in plain NumPy, written to be read beside the paper.

Nothing here calls the compiled core, which is tested against it. It is slow, and checks no input,
but refuses a channel or a receiver that a formula does not cover.
"""

from densecell._support.public import publish
from densecell.reference._allocation import allocate_power, assign_pilots
from densecell.reference._channel import channel_gains
from densecell.reference._link import link_rates
from densecell.reference._model import energy_efficiency, moments, pathloss, power_w, sinr_bound
from densecell.reference._replay import replay
from densecell.reference._search import optimize
from densecell.reference._simulation import simulate
from densecell.reference._sinr import downlink_sinr_from_gains, sinr_from_gains
from densecell.reference._sleep import backtest
from densecell.reference._sums import interference, sinr_from_sums

__all__ = [
    "allocate_power",
    "assign_pilots",
    "backtest",
    "channel_gains",
    "downlink_sinr_from_gains",
    "energy_efficiency",
    "interference",
    "link_rates",
    "moments",
    "optimize",
    "pathloss",
    "power_w",
    "replay",
    "simulate",
    "sinr_bound",
    "sinr_from_gains",
    "sinr_from_sums",
]
publish(globals(), __name__)
