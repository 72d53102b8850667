"""An operator's own network: its cells, counters and meters, and what follows from them."""

from densecell._support.errors import extra
from densecell._support.public import publish

with extra("live"):
    from densecell.live._network import Network
    from densecell.live._overlaps import overlaps
    from densecell.live._report import report
    from densecell.live._result import Backtest
    from densecell.live._sleep import backtest, tune
    from densecell.live._watts import HardwareFit, fit_hardware

__all__ = [
    "Backtest",
    "HardwareFit",
    "Network",
    "backtest",
    "fit_hardware",
    "overlaps",
    "report",
    "tune",
]
publish(globals(), __name__)
