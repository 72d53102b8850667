"""Drawing networks, and averaging over them."""

from collections.abc import Mapping
from typing import Any

from densecell import _core
from densecell._jobs.columns import from_columns
from densecell._jobs.concerns import concerns, warn_of, window_concerns
from densecell._support import convert
from densecell._support.types import Progress, Shape
from densecell._values.design import Design, PowerControl, columns_of, pair_of
from densecell._values.layouts import Layout, Poisson, Sites, checked_layout
from densecell._values.results import Drop, Estimate, Moments, Power, Simulation, SiteResults
from densecell._values.scenario import Scenario, checked_scenario

DEFAULT_DROPS = 100

_POISSON = Poisson()


def simulate(
    scenario: Scenario,
    design: Design,
    layout: Layout = _POISSON,
    *,
    drops: int = DEFAULT_DROPS,
    seed: int = 0,
    power_control: PowerControl | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Draw networks with K uniform users in every cell, and average each user's own SINR (eq. 8).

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
    layout : Poisson, Hexagonal or Sites
    drops : int
        How many networks to draw.
    seed : int
        Fixes every result, bit for bit on one machine, whatever the number of threads.
    power_control : PowerControl, optional
        By default users invert their path loss, with no cap. It needs a finite density.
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
    drops = convert.whole("drops", drops)
    columns = _core.simulate(
        checked_scenario(scenario),
        designs,
        checked_layout(layout),
        drops,
        convert.seed(seed),
        pair_of(power_control),
        not shape,
        convert.optional_whole("threads", threads),
        convert.callback("progress", progress),
    )
    warn_of(concerns(columns, layout, pair_of(power_control)))
    sites, per_site = None, None
    if isinstance(layout, Sites):
        sites, areas = layout, layout.cell_areas_km2
        per_site = from_columns(
            SiteResults, columns["per_site"], (*shape, len(areas)), area_km2=areas
        )
    return from_columns(
        Simulation,
        columns,
        shape,
        design=from_columns(Design, columns, shape),
        drops=drops,
        spectral_efficiency=_estimate(columns, "spectral_efficiency", shape),
        energy_efficiency=_estimate(columns, "energy_efficiency", shape),
        power=from_columns(Power, columns, shape),
        moments=from_columns(Moments, columns, shape),
        per_site=per_site,
        _sinr=tuple(columns["sinr"]),
        _transmit_power_w=tuple(columns["transmit_power_w"]),
        _sites=sites,
        _sectors=scenario.sectors,
    )


def _estimate(columns: Mapping[str, Any], name: str, shape: Shape) -> Estimate:
    mean, stderr = columns[name], columns[f"{name}_stderr"]
    return Estimate(mean=convert.shaped(mean, shape), stderr=convert.shaped(stderr, shape))


def sample(
    layout: Layout,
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
    layout : Poisson, Hexagonal or Sites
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
        checked_layout(layout),
        users,
        convert.optional_real("bs_density", bs_density),
        convert.seed(seed),
        convert.whole("drop", drop),
        convert.optional_whole("threads", threads),
    )
    warn_of(window_concerns(layout, empty_drops=0 if len(sites) else 1, fewest_cells=1))
    return Drop(
        sites_km=sites,
        users_km=positions.reshape(len(sites), users, 2),
        cell_areas_km2=areas,
        wrap_km=wrap[0] if wrap and wrap[0] == wrap[1] else wrap,
    )
