"""Evaluating designs by the closed-form bound, and optimising them by it or by simulation."""

import contextlib
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from densecell import _core
from densecell._jobs.columns import Columns, from_columns, result_from, rows_of
from densecell._jobs.concerns import site_notices
from densecell._jobs.measure import measure, measured_for, moments_follow_density
from densecell._support import convert
from densecell._support.errors import InfeasibleError, InputError, pass_on
from densecell._support.types import ArrayLike, Execution, Progress, Shape
from densecell._values.design import Design, columns_of
from densecell._values.ensemble import AnyLayout, Ensemble, checked_any_layout
from densecell._values.job_options import Pilots, Search
from densecell._values.layouts import Hexagonal, Poisson, Sites
from densecell._values.results import Measured, Power, Result
from densecell._values.scenario import Scenario, checked_scenario


def evaluate(
    scenario: Scenario,
    design: Design,
    layout: AnyLayout | Measured | None = None,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """A design's SINR, spectral efficiency, power and energy efficiency, by the closed-form bound.

    The SINR is eq. 10, with the layout's moments in place of the paper's where one is given. The
    model is the uplink with Rayleigh fading, channel inversion and random pilots; it has no
    limit on transmit power.

    Parameters
    ----------
    scenario : Scenario
    design : Design
        Array entries whose pilots do not fit in a block, or that have too few antennas for
        zero-forcing, come back infeasible. A scalar one raises `InputError`.
    layout : Poisson, Hexagonal, Sites, Ensemble, Measured or None
        None is the paper's closed form. Any other is measured first, unless it already is. A 3GPP
        model, sectors, a site height, and shadowing with near slopes have no closed form, and
        raise `InputError` without a layout.
    threads, progress : optional
        For measuring it, as in `optimize`.

    Returns
    -------
    Result
        Linear SINR, bit/symbol/user, bit/s, bit/J and watts, each a number or an array of the
        design's shape.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range, a `Measured` layout was made for
        another path loss, or the receiver is neither MRC nor ZF.

    Examples
    --------
    >>> result = dc.evaluate(dc.Scenario(), dc.Design(antennas=91, users=10, pilot_reuse=7.08))
    >>> f"{result.sinr:.2f}, {result.energy_efficiency / 1e6:.2f} Mbit/J"
    '3.00, 10.16 Mbit/J'
    """
    checked_scenario(scenario)
    shape, designs = columns_of(design)

    def call(columns: Columns, measured: Measured | None) -> Columns:
        return _core.evaluate(scenario, columns, measured, not shape)

    return _by_bound(call, scenario, designs, shape, layout, threads=threads, progress=progress)


def optimize(
    scenario: Scenario,
    sinr: ArrayLike | None = None,
    *,
    bs_density: ArrayLike | Literal["best"] | None = None,
    user_density: ArrayLike | None = None,
    antennas: ArrayLike | None = None,
    users: ArrayLike | None = None,
    max_antennas: ArrayLike | None = None,
    max_users: ArrayLike | None = None,
    at_least: bool = Search.at_least,
    layout: AnyLayout | Measured | None = None,
    prune: bool = Search.prune,
    pilots: Pilots | None = Search.pilots,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The design with the most bits per joule.

    The search covers all whole numbers of antennas and users, each pair with its best pilot reuse
    and SNR. Every pair is either evaluated or excluded by a proven bound. Numeric arguments
    broadcast as in NumPy.

    RZF, the MMSE receivers and drawn pilots have no bound. For them the search is local and by
    simulation: it takes about a second for each entry, and its efficiency is good to about 1%.

    Parameters
    ----------
    scenario : Scenario
    sinr : float, array or None
        The target, linear. With None the best SINR is found too.
    bs_density : float, array, "best" or None
        Base stations per km². None is the layout's own where it has one, otherwise infinite.
        "best" finds it, which with a single slope gives infinity (Theorem 2).
    user_density : float, array or None
        Users per km², in place of `bs_density`, which is then this over the users per site:
        K times its cells, one for each sector.
    antennas, users : int, array or None
        Fix M or K.
    max_antennas, max_users : int, array or None
        Cap them. A `DataWarning` says when a cap binds.
    at_least : bool
        Let the SINR exceed the target.
    layout : Poisson, Hexagonal, Sites, Ensemble, Measured or None
        As in `evaluate`. A search by simulation refuses a `Measured`, and None is `Poisson()`.
    prune : bool
        If false, evaluate every pair. Both M and K must then be fixed or capped.
    pilots : "averaged", "random" or "pattern", optional
        As in `simulate`.
    seed : int, optional
        For simulating or measuring the layout; by default 0. It is refused if nothing is drawn.
    threads : int, optional
        By default, as many as the job has been given.
    progress : function, optional
        Called with the share that is done, about ten times a second. An exception cancels the call.

    Returns
    -------
    Result
        The best `design`, with its `energy_efficiency` in bit/J and its other figures. Each is a
        number, or an array of the shape that the arguments broadcast to.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range, or contradicts another.
    InfeasibleError
        If a scalar call has no design. In an array, such entries have `feasible` false.

    Examples
    --------
    >>> best = dc.optimize(dc.Scenario(), sinr=3)
    >>> best.design.antennas, best.design.users, round(best.energy_efficiency / 1e6, 3)
    (91, 10, 10.156)
    >>> dc.optimize(dc.Scenario(), sinr=[1, 7, 1000]).design.antennas
    array([ 65, 126,   0])
    """
    checked_scenario(scenario)
    best_density = isinstance(bs_density, str)
    if best_density and bs_density != "best":
        raise convert.refuse("bs_density", "a number or 'best'", bs_density)
    reals = {
        "sinr": sinr,
        "bs_density": None if best_density else bs_density,
        "user_density": user_density,
    }
    wholes = {
        "antennas": antennas,
        "users": users,
        "max_antennas": max_antennas,
        "max_users": max_users,
    }
    shape, searches = convert.flatten(
        {name: None if v is None else convert.reals(name, v) for name, v in reals.items()}
        | {name: None if v is None else convert.wholes(name, v) for name, v in wholes.items()}
    )
    options = vars(Search(at_least=at_least, prune=prune, best_density=best_density, pilots=pilots))
    drawing = {} if seed is None else {"seed": convert.seed(seed)}
    execution = convert.execution(threads, progress)
    if _core.needs_simulation(scenario, options):
        return _by_simulation(scenario, searches | options | drawing, shape, layout, execution)
    if drawing and not isinstance(layout, AnyLayout):
        raise InputError(
            "seed must be left out, since the closed form draws nothing. It is for a layout that "
            "has yet to be measured, or a search by simulation"
        )
    if isinstance(layout, AnyLayout):
        _core.validate_searches(searches | options)  # before measuring

    def call(columns: Columns, measured: Measured | None) -> Columns:
        return _core.optimize(scenario, columns | options, measured, not shape, execution)

    measuring = {**drawing, "threads": threads, "progress": progress}
    return _by_bound(call, scenario, searches, shape, layout, **measuring)


def _by_bound(
    call: Callable[[Columns, Measured | None], Columns],
    scenario: Scenario,
    columns: Columns,
    shape: Shape,
    layout: AnyLayout | Measured | None,
    **measuring: Any,
) -> Result:
    """Run `call` with the layout's moments, measuring them as often as they differ."""
    if layout is None or isinstance(layout, Measured):
        return result_from(call(columns, layout), shape, layout.cells_per_site if layout else 1)
    convert.instance("layout", layout, Poisson, Hexagonal, Sites, Ensemble, Measured)
    densities = columns["bs_density"]
    if densities is None or not moments_follow_density(scenario, layout):
        # Measuring can take a minute. One row on one drop finds most mistakes first.
        if isinstance(layout, Sites | Ensemble):
            with contextlib.suppress(InfeasibleError):
                rough = measure(scenario, layout, drops=1, threads=measuring["threads"])
                call(rows_of(columns, slice(1)), rough)
        measured = measured_for(scenario, layout, None, **measuring)
        return result_from(call(columns, measured), shape, measured.cells_per_site)

    # Entries without a design have no density, and need no moments.
    blank = np.isnan(densities)
    rows, parts = [np.flatnonzero(blank)], []
    if blank.any() or not densities.size:
        parts.append(call(rows_of(columns, blank), None))
    for density in np.unique(densities[~blank]):
        rows.append(np.flatnonzero(densities == density))
        measured = measured_for(scenario, layout, density, **measuring)
        parts.append(call(rows_of(columns, rows[-1]), measured))
    order = np.argsort(np.concatenate(rows))
    found = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    return result_from(found, shape, scenario.sectors)


def _by_simulation(
    scenario: Scenario,
    searches: Columns,
    shape: Shape,
    layout: AnyLayout | Measured | None,
    execution: Execution,
) -> Result:
    if isinstance(layout, Measured):
        raise InputError(
            "layout must be the layout itself, not a Measured: five moments do not give the SINR "
            "of RZF, the MMSE receivers or drawn pilots"
        )
    layout = Poisson() if layout is None else checked_any_layout(layout)
    found = _core.optimize_by_simulation(scenario, searches, layout, not shape, execution)
    pass_on(site_notices(scenario, layout))
    cells: float = scenario.sectors
    if isinstance(layout, Sites):
        cells = len(_core.cells(scenario, layout._cells)["cell_sites"]) / len(layout)
    return result_from(found, shape, cells, layout)


def power_consumption(
    scenario: Scenario,
    *,
    antennas: ArrayLike,
    users: ArrayLike,
    radiated_w: ArrayLike,
    rate_bps: ArrayLike,
    downlink_radiated_w: ArrayLike = 0,
    pilots: ArrayLike = 0,
) -> Power:
    """What a base station and its users consume (eq. 13), given your own powers and rates.

    Parameters
    ----------
    scenario : Scenario
    antennas, users : int or array
        `users` may be 0. With 0 antennas the cell sleeps, and `static_w` is `sleep_power_w`.
    radiated_w : float or array
        The time average of all that the cell's users send.
    rate_bps : float or array
        Of the whole cell, in both directions.
    downlink_radiated_w : float or array
        The time average of what the cell itself sends.
    pilots : int or array
        Their number. It is needed only where `zf_j_per_operation` prices M-MMSE.

    Returns
    -------
    Power
        Watts, term by term, each a number or an array of the arguments' broadcast shape.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range.

    Examples
    --------
    >>> idle = dc.power_consumption(dc.Scenario(), antennas=50, users=0, radiated_w=0, rate_bps=0)
    >>> idle.total_w
    20.0
    """
    shape, columns = convert.flatten(
        {
            "antennas": convert.wholes("antennas", antennas),
            "users": convert.wholes("users", users),
            "radiated_w": convert.reals("radiated_w", radiated_w),
            "rate_bps": convert.reals("rate_bps", rate_bps),
            "downlink_radiated_w": convert.reals("downlink_radiated_w", downlink_radiated_w),
            "pilots": convert.wholes("pilots", pilots),
        }
    )
    return from_columns(Power, _core.power_consumption(checked_scenario(scenario), columns), shape)
