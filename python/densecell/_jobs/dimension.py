"""The most efficient design that real handsets can use."""

import dataclasses

import numpy as np

from densecell import _core
from densecell._jobs.simulation import simulation_from
from densecell._support import convert
from densecell._support.types import Progress
from densecell._values.design import PowerControl
from densecell._values.job_options import MonteCarlo
from densecell._values.layouts import Hexagonal, Layout, Poisson, Sites
from densecell._values.scenario import Scenario, checked_scenario
from densecell._values.service import Downlink, Service
from densecell._values.simulation import Simulation, searched_downlink

_HANDSET = PowerControl()


def dimension(
    scenario: Scenario,
    service: Service,
    layout: Layout,
    bs_density: float | None = None,
    *,
    user_density: float | None = None,
    antennas: int | None = None,
    users: int | None = None,
    max_antennas: int | None = None,
    max_users: int | None = None,
    power_control: PowerControl = _HANDSET,
    downlink: Downlink | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Find the design with the most bits per joule that gives a service its coverage.

    It chooses M, K, the pilot reuse, the SNR and the downlink's power per user, by simulation under
    full load. All candidates are scored on the same drops, and the winner on others.

    Parameters
    ----------
    scenario : Scenario
    service : Service
    layout : Poisson, Hexagonal or Sites
    bs_density, user_density : float, optional
        Per km². A Poisson or hexagonal layout needs one of them. With the second, the density of
        sites follows K.
    antennas, users, max_antennas, max_users : int, optional
        Fix or cap M and K.
    power_control : PowerControl
        By default a cap of 23 dBm.
    downlink : Downlink, optional
        Its share of the time and its cap. A service with a downlink rate implies the default one.
    seed : int
    threads, progress : optional
        As in `optimize`.

    Returns
    -------
    Simulation
        Of the winner, on drops that the search never saw. Its `design` and `downlink` can be passed
        to `simulate`. The coverage has a standard error under 0.2 points, and is at most two of
        them below the service's.

    Raises
    ------
    InfeasibleError
        If no design meets the service. The message gives the share that can be served, and the
        direction that fails.
    InputError
        If an argument is of the wrong type or out of range.

    Examples
    --------
    >>> service = dc.Service(uplink_bps=5e6)
    >>> best = dc.dimension(dc.Scenario(), service, dc.Hexagonal(rings=2), bs_density=10)
    >>> best.coverage.mean > 0.945
    True
    """
    counts = {
        "antennas": antennas,
        "users": users,
        "max_antennas": max_antennas,
        "max_users": max_users,
    }
    downlink = searched_downlink(downlink)
    choices = {
        "bs_density": convert.optional_real("bs_density", bs_density),
        "user_density": convert.optional_real("user_density", user_density),
        **{name: convert.optional_whole(name, value) for name, value in counts.items()},
        "power_control": convert.instance("power_control", power_control, PowerControl),
        "downlink": downlink,
        "seed": convert.seed(seed),
    }
    columns = _core.dimension(
        checked_scenario(scenario),
        convert.instance("service", service, Service),
        convert.instance("layout", layout, Poisson, Hexagonal, Sites),
        choices,
        convert.execution(threads, progress),
    )
    found_dbm = float(columns["downlink_per_user_dbm"][0])
    if not np.isnan(found_dbm):
        downlink = dataclasses.replace(downlink or Downlink(), per_user_dbm=found_dbm)
    options = MonteCarlo(
        drops=columns["drops"][0], power_control=power_control, downlink=downlink, service=service
    )
    return simulation_from(columns, (), scenario, layout, options)
