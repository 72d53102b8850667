"""Drawing networks, and averaging over them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from densecell import _core
from densecell._jobs.columns import estimate_from, from_columns, read_only
from densecell._jobs.concerns import concerns, site_notices, warn_of, window_concerns
from densecell._support import convert
from densecell._support.errors import InputError, pass_on
from densecell._support.record import field_names
from densecell._support.types import Progress, Shape
from densecell._values.design import Design, PowerControl, columns_of
from densecell._values.ensemble import AnyLayout, Ensemble, checked_any_layout
from densecell._values.job_options import MonteCarlo, Pilots
from densecell._values.layouts import Poisson, Sites
from densecell._values.results import Drop
from densecell._values.scenario import Scenario, checked_scenario
from densecell._values.service import Downlink, Service
from densecell._values.simulation import DownlinkResults, Simulation, SiteResults, UserResults

_POISSON = Poisson()


class _LeftOut(int):
    """A default that can be told from the same number given."""


_USUAL_DROPS = _LeftOut(MonteCarlo.drops)


def simulate(
    scenario: Scenario,
    design: Design,
    layout: AnyLayout = _POISSON,
    *,
    drops: int = _USUAL_DROPS,
    seed: int = 0,
    power_control: PowerControl | None = None,
    downlink: Downlink | None = None,
    service: Service | None = None,
    keep_users: bool = False,
    pilots: Pilots | None = MonteCarlo.pilots,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Draw networks under full load, and average each user's own SINR (eq. 8).

    Users stand uniformly in each site's area and attach to the strongest cell, which keeps K.
    Memory does not grow with the number of drops. Fading and pilots are averaged in closed form;
    `densecell.link` draws them too.

    Parameters
    ----------
    scenario : Scenario
    design : Design
        An array of designs shares one set of drops, and each entry gets the very result that it
        would get alone. Those with the same interference cost little more than one. It differs
        with `bs_density` under near slopes, and with both `snr` and `bs_density` under power
        control, where 100 values can cost over 50 times one.
    layout : Poisson, Hexagonal, Sites or Ensemble
    drops : int
        How many networks to draw. On an `Ensemble` its length is the default, and the most.
    seed : int
        Fixes every result, bit for bit on one machine, whatever the number of threads.
    power_control : PowerControl, optional
        By default users invert their path loss, with no cap. It needs a finite density.
    downlink : Downlink, optional
        It takes its share of the time from the uplink, and needs a finite density.
    service : Service, optional
        Gives the result a coverage. A downlink rate needs `downlink`.
    pilots : "averaged", "random" or "pattern", optional
        Collisions count by their probability; or each cell draws its pilots in each drop; or they
        follow a hexagonal reuse pattern. The last two round reuse times users to a whole number.
        By default random for M-MMSE, and otherwise averaged.
    keep_users : bool
        Fills `per_user`, for a single design. Memory then grows with the drops.
    threads, progress : optional
        As in `optimize`.

    Returns
    -------
    Simulation
        Means in bit/symbol/user and bit/J with their standard errors, powers in watts, and
        percentiles. Each is a number or an array of the design's shape; `per_site` has a last axis
        of sites.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range, or a single design's pilots or antennas
        do not suffice. In an array, such a design has `feasible` false.

    Examples
    --------
    >>> run = dc.simulate(dc.Scenario(), dc.Design(antennas=91, users=10, pilot_reuse=7.08))
    >>> round(run.spectral_efficiency.mean, 2), round(run.sinr_percentile(5), 1)
    (1.72, 2.0)
    """
    shape, designs = columns_of(design)
    if drops is _USUAL_DROPS and isinstance(layout, Ensemble):
        drops = len(layout)
    options = MonteCarlo(
        drops=drops,
        seed=seed,
        power_control=power_control,
        downlink=downlink,
        service=service,
        keep_users=keep_users,
        pilots=pilots,
    )
    if options.keep_users and shape:
        raise InputError(f"keep_users needs a single design, got an array of shape {shape}")
    columns = _core.simulate(
        checked_scenario(scenario),
        designs,
        checked_any_layout(layout),
        options,
        not shape,
        convert.execution(threads, progress),
    )
    return simulation_from(columns, shape, scenario, layout, options)


def simulation_from(
    columns: Mapping[str, Any],
    shape: Shape,
    scenario: Scenario,
    layout: AnyLayout,
    options: MonteCarlo,
) -> Simulation:
    """The core's answer as a result, with its warnings."""
    warn_of(concerns(columns, layout, options.power_control))
    pass_on(site_notices(scenario, layout))
    sites = layout if isinstance(layout, Sites) else None
    downlink = None
    if options.downlink is not None:
        downlink = DownlinkResults(
            **{name: getattr(options.downlink, name) for name in field_names(Downlink)},
            spectral_efficiency=estimate_from(columns, "downlink_spectral_efficiency", shape),
            _sinr=tuple(columns["downlink_sinr_percentile"]),
        )
    return from_columns(
        Simulation,
        columns,
        shape,
        drops=options.drops,
        per_site=None if sites is None else _per_site(columns["per_site"], shape, sites, options),
        downlink=downlink,
        coverage=None if options.service is None else estimate_from(columns, "coverage", shape),
        per_user=_per_user(columns["per_user"], options) if options.keep_users else None,
        _sinr=tuple(columns["sinr_percentile"]),
        _transmit_power_w=tuple(columns["transmit_power_percentile_w"]),
        _sites=sites,
        _sectors=scenario.sectors,
    )


def _per_site(
    columns: Mapping[str, Any], shape: Shape, sites: Sites, options: MonteCarlo
) -> SiteResults:
    absent: dict[str, None] = {}
    if options.downlink is None:
        absent.update(downlink_spectral_efficiency=None)
    if options.service is None:
        absent.update(coverage=None, coverage_stderr=None)
    return from_columns(
        SiteResults, columns, (*shape, len(sites)), area_km2=sites.cell_areas_km2, **absent
    )


def _per_user(columns: dict[str, Any], options: MonteCarlo) -> UserResults:
    positions = np.column_stack([columns.pop("x_km"), columns.pop("y_km")])
    if options.downlink is None:
        columns["downlink_sinr"] = None
    return UserResults(**read_only(columns | {"position_km": positions}))


def sample(
    layout: AnyLayout,
    users: int = 10,
    *,
    bs_density: float | None = None,
    seed: int = 0,
    drop: int = 0,
    threads: int | None = None,
) -> Drop:
    """Draw one network: sites, and users exactly uniform in each Voronoi cell.

    Parameters
    ----------
    layout : Poisson, Hexagonal, Sites or Ensemble
    users : int
        Per cell. Asking for more keeps the earlier ones.
    bs_density : float, optional
        Sites per km². By default the layout's own, or 1.
    seed, drop : int
        The result is the very network that `simulate` uses as that drop of that seed.
    threads : int, optional

    Returns
    -------
    Drop
        In km: sites of shape (sites, 2) and users of shape (sites, users, 2). Cell areas are in
        km².

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range.

    Examples
    --------
    >>> drop = dc.sample(dc.Poisson(cells=100), users=4)
    >>> drop.users_km.shape[1:], drop.wrap_km, round(float(drop.cell_areas_km2.sum()), 9)
    ((4, 2), 10.0, 100.0)
    """
    users = convert.whole("users", users)
    sites, positions, areas, wrap = _core.sample(
        checked_any_layout(layout),
        users,
        convert.optional_real("bs_density", bs_density),
        convert.seed(seed),
        convert.whole("drop", drop),
        convert.execution(threads),
    )
    warn_of(window_concerns(layout, empty_drops=0 if len(sites) else 1, fewest_cells=1))
    return Drop(
        sites_km=sites,
        users_km=positions.reshape(len(sites), users, 2),
        cell_areas_km2=areas,
        wrap_km=wrap[0] if wrap and wrap[0] == wrap[1] else wrap,
    )
