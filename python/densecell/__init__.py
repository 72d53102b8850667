"""How should a cellular network be built to carry the most bits per joule?

>>> import densecell as dc
>>> best = dc.optimize(dc.Scenario(), sinr=3)
>>> best.design.antennas, best.design.users
(91, 10)
"""

import importlib as _importlib
import sys as _sys
import typing as _typing

from densecell import _core
from densecell._jobs.channel import Channel, channel_gains
from densecell._jobs.closed_form import evaluate, optimize, power_consumption
from densecell._jobs.dimension import dimension
from densecell._jobs.measure import measure
from densecell._jobs.planning import plan, replay
from densecell._jobs.simulation import sample, simulate
from densecell._jobs.sums import (
    allocate_power,
    assign_pilots,
    downlink_sinr_from_gains,
    interference,
    sinr_from_gains,
)
from densecell._support.errors import DataWarning, InfeasibleError, InputError, PowerLimitWarning
from densecell._support.public import publish as _publish
from densecell._values.demand import Demand
from densecell._values.design import Design, PowerControl
from densecell._values.ensemble import Ensemble
from densecell._values.layouts import Hexagonal, Poisson, Sites
from densecell._values.plans import Impact, Operation, Plan
from densecell._values.results import Drop, Estimate, Measured, Moments, Power, Result
from densecell._values.scenario import Scenario
from densecell._values.service import Downlink, Service
from densecell._values.simulation import DownlinkResults, Simulation, SiteResults, UserResults
from densecell._values.site_source import SiteSource

if _typing.TYPE_CHECKING:
    from densecell import link as link
    from densecell import live as live
    from densecell import plot as plot
    from densecell import reference as reference
    from densecell import theory as theory
    from densecell._demandfile import read_demand as read_demand
    from densecell._sitefile import read_sites as read_sites
    from densecell._sitefile import write_sites as write_sites
    from densecell._sweep import SweepReport as SweepReport
    from densecell._sweep import load_results as load_results
    from densecell._sweep import sweep as sweep

__version__ = _core.version()

# The names of the optional extras are left out, so that a star import needs none of them.
__all__ = [
    "Channel",
    "DataWarning",
    "Demand",
    "Design",
    "Downlink",
    "DownlinkResults",
    "Drop",
    "Ensemble",
    "Estimate",
    "Hexagonal",
    "Impact",
    "InfeasibleError",
    "InputError",
    "Measured",
    "Moments",
    "Operation",
    "Plan",
    "Poisson",
    "Power",
    "PowerControl",
    "PowerLimitWarning",
    "Result",
    "Scenario",
    "Service",
    "Simulation",
    "SiteResults",
    "SiteSource",
    "Sites",
    "UserResults",
    "allocate_power",
    "assign_pilots",
    "channel_gains",
    "dimension",
    "downlink_sinr_from_gains",
    "evaluate",
    "interference",
    "measure",
    "optimize",
    "plan",
    "power_consumption",
    "replay",
    "sample",
    "simulate",
    "sinr_from_gains",
]

# Loaded on first use, which keeps the import quick.
_MODULES = ("link", "live", "plot", "reference", "theory")
_HOMES = {
    "read_demand": "_demandfile",
    "read_sites": "_sitefile",
    "write_sites": "_sitefile",
    "SweepReport": "_sweep",
    "load_results": "_sweep",
    "sweep": "_sweep",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _importlib.import_module(f"densecell.{name}")
        if name in _HOMES:
            return getattr(_importlib.import_module(f"densecell.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'densecell' has no attribute {name!r}")


def __dir__() -> list[str]:
    """Without the names whose extra is missing, which `help` would stumble on."""
    import contextlib

    names = [*__all__, "__version__"]
    for name in (*_MODULES, *_HOMES):
        with contextlib.suppress(ImportError):
            getattr(_importlib.import_module(__name__), name)
            names.append(name)
    return sorted(names)


_publish(globals(), __name__)

# Pickles of 0.1.0 name functions, and one error, by the private modules that held them then.
for _name in ("_closed_form", "_measure", "_simulation", "_sums"):
    _sys.modules[f"densecell.{_name}"] = _sys.modules[__name__]
_sys.modules["densecell._errors"] = _sys.modules["densecell._support.errors"]
