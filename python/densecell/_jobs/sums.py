"""Interference, SINR, powers and pilots for the caller's own positions and gains."""

from typing import Any

import numpy as np

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError
from densecell._support.types import ArrayLike, FloatArray, IntArray, Progress, Shape
from densecell._values.ensemble import torus_sides
from densecell._values.scenario import Scenario, checked_scenario

_SITES, _USERS = 0, 1  # the axes of received_snr


def interference(
    scenario: Scenario,
    sites_km: ArrayLike,
    users_km: ArrayLike,
    wrap_km: float | tuple[float, float] | None = None,
    *,
    tolerance: float = 1e-4,
    threads: int | None = None,
    progress: Progress | None = None,
) -> tuple[FloatArray, FloatArray]:
    """The interference sums at each site under channel inversion.

    A user reaches a foreign site with relative strength r: its path loss to its own site over its
    path loss to that one. For each site and user index k, I is the sum of r over the k-th users of
    all other cells, and J the sum of r². The time grows about linearly with the network.

    Parameters
    ----------
    scenario : Scenario
        Only its path loss matters.
    sites_km : array of shape (sites, 2)
    users_km : array of shape (sites, users, 2)
    wrap_km : float or (width, height), optional
        The size of a torus, on which each distance is the shortest one.
    tolerance : float
        Each sum is within tolerance · (1 + sum). At 0, sums are direct and in double precision.
    threads, progress : optional
        As in `optimize`.

    Returns
    -------
    sum_r, sum_r2 : arrays of shape (sites, users)
        I and J, which have no unit.

    Raises
    ------
    InputError
        If a shape is wrong, a position is not finite, or an option is out of range.

    Examples
    --------
    >>> scenario = dc.Scenario(pathloss_exponent=4)
    >>> sites, users = [[0, 0], [3, 0]], [[[1, 0]], [[4, 0]]]
    >>> sum_r, sum_r2 = dc.interference(scenario, sites, users, tolerance=0)
    >>> (1 / sum_r).round(6)
    array([[256.],
           [ 16.]])
    """
    sites = convert.points("sites_km", sites_km, "sites")
    users = convert.points("users_km", users_km, "sites", "users")
    if len(users) != len(sites):
        raise InputError(
            f"users_km must have a row for each of the {len(sites)} sites, got shape {users.shape}"
        )
    sum_r, sum_r2 = _core.interference(
        checked_scenario(scenario),
        sites,
        users,
        torus_sides(wrap_km),
        convert.real("tolerance", tolerance),
        convert.execution(threads, progress),
    )
    return sum_r.reshape(users.shape[:2]), sum_r2.reshape(users.shape[:2])


def checked_snr(received_snr: ArrayLike) -> FloatArray:
    snr = convert.reals("received_snr", received_snr)
    if snr.ndim != 2:
        raise InputError(f"received_snr must have shape (sites, users), got {snr.shape}")
    return convert.contiguous(snr)


def _check_entries(name: str, shape: Shape, snr: FloatArray, axis: int, *, or_one: bool) -> None:
    """That an argument has an entry for each site or user, or else may be and is one number."""
    if shape != (snr.shape[axis],) and (shape or not or_one):
        each = ("sites (the rows", "users (the columns")[axis]
        raise InputError(
            f"{name} must {'be a number, or ' if or_one else ''}have one entry for each of the "
            f"{snr.shape[axis]} {each} of received_snr), got shape {shape}"
        )


def indices_by_user(name: str, value: ArrayLike, snr: FloatArray) -> IntArray:
    indices = convert.wholes(name, value)
    _check_entries(name, indices.shape, snr, _USERS, or_one=False)
    return np.ascontiguousarray(indices)


def _for_each(name: str, value: ArrayLike, snr: FloatArray, axis: int) -> FloatArray:
    numbers = convert.reals(name, value)
    _check_entries(name, numbers.shape, snr, axis, or_one=True)
    return np.broadcast_to(numbers, snr.shape[axis])


def by_link(name: str, value: ArrayLike, snr: FloatArray) -> FloatArray:
    matrix = convert.reals(name, value)
    if matrix.shape != snr.shape:
        raise InputError(
            f"{name} must have the shape of received_snr, {snr.shape}, got {matrix.shape}"
        )
    return convert.contiguous(matrix)


def checked_uplink(
    received_snr: ArrayLike, serving: ArrayLike, pilots: ArrayLike, antennas: ArrayLike, gain: float
) -> tuple[FloatArray, IntArray, IntArray, IntArray, float]:
    snr = checked_snr(received_snr)
    indices = indices_by_user("serving", serving, snr), indices_by_user("pilots", pilots, snr)
    counts = convert.wholes("antennas", antennas)
    _check_entries("antennas", counts.shape, snr, _SITES, or_one=True)
    return snr, *indices, counts, convert.real("pilot_gain", gain)


def checked_downlink(reach: Any, power_w: Any, snr: FloatArray) -> tuple[FloatArray, FloatArray]:
    return by_link("gain_over_noise", reach, snr), _for_each("power_w", power_w, snr, _USERS)


def sinr_from_gains(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: ArrayLike = 64,
    *,
    pilot_gain: float = 1.0,
    data_share: ArrayLike | None = None,
    threads: int = 1,
) -> FloatArray:
    """Each user's uplink SINR, for any gains, powers, cells and pilots.

    This is how to bring shadowing, antenna patterns, a scheduler or your own power control. Cells
    may be empty or unequal. Fading is Rayleigh and uncorrelated, and is averaged in closed form.

    Parameters
    ----------
    scenario : Scenario
        Only `impairment`, `distortion` and `receiver` matter. `spread_pilots` changes nothing,
        since you give `pilot_gain`. Choose `distortion="exact"`: with unequal gains, "paper" is
        13% to 23% off in the uplink, for zero-forcing too.
    received_snr : array of shape (sites, users)
        Each user's mean SNR per antenna at each site, linear.
    serving, pilots : int arrays of shape (users,)
        Each user's site and pilot, from 0. A user whose site is -1 only interferes. Under
        zero-forcing a cell's pilots must differ.
    antennas : int, or int array of shape (sites,)
        A site with 0, or under zero-forcing with no more than it has users, serves nobody. Its
        users still send. A single number must suffice for every site.
    pilot_gain : float
        A pilot's processing gain: 1 for the paper's single symbol, or the symbols that it fills.
    data_share : float, or array of shape (users,), optional
        Each user's data power over its pilot power, from 0 to 1. `received_snr` is the pilots'.
    threads : int

    Returns
    -------
    array of shape (users,)
        Linear, and 0 for a user that is not served.

    Raises
    ------
    InputError
        If a value is out of range or the shapes disagree.

    Examples
    --------
    >>> snr = [[10, 0.5], [1, 10]]
    >>> dc.sinr_from_gains(dc.Scenario(), snr, serving=[0, 1], pilots=[0, 1]).round(1)
    array([44.7, 43. ])
    """
    uplink = checked_uplink(received_snr, serving, pilots, antennas, pilot_gain)
    shares = None if data_share is None else _for_each("data_share", data_share, uplink[0], _USERS)
    threads = convert.whole("threads", threads)
    return _core.sinr_from_gains(checked_scenario(scenario), uplink, None, shares, threads)


def downlink_sinr_from_gains(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    *,
    gain_over_noise: ArrayLike,
    power_w: ArrayLike,
    antennas: ArrayLike = 64,
    pilot_gain: float = 1.0,
    threads: int = 1,
) -> FloatArray:
    """Each user's downlink SINR, for any gains, powers, cells and pilots.

    It is the hardening bound: a handset knows only its channel's mean gain. Sites precode as the
    scenario's `receiver` combines, from the uplink pilots, with precoders of unit mean power.

    Parameters
    ----------
    scenario, received_snr, serving, pilots, antennas, pilot_gain, threads
        As in `sinr_from_gains`. A site that serves nobody radiates nothing.
    gain_over_noise : array of shape (sites, users)
        Each link's linear gain, over the handset's noise power in W.
    power_w : float, or array of shape (users,)
        What each user's site sends to it, if it is served.

    Returns
    -------
    array of shape (users,)
        Linear, and 0 for a user that is not served.

    Raises
    ------
    InputError
        If a value is out of range or the shapes disagree.

    Examples
    --------
    >>> snr = [[10, 0.5], [1, 10]]
    >>> dc.downlink_sinr_from_gains(
    ...     dc.Scenario(), snr, [0, 1], [0, 1], gain_over_noise=snr, power_w=1, antennas=[64, 0]
    ... ).round(1)
    array([46.5,  0. ])
    """
    uplink = checked_uplink(received_snr, serving, pilots, antennas, pilot_gain)
    downlink = checked_downlink(gain_over_noise, power_w, uplink[0])
    threads = convert.whole("threads", threads)
    return _core.sinr_from_gains(checked_scenario(scenario), uplink, downlink, None, threads)


def allocate_power(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: ArrayLike,
    *,
    goal: str = "max-min",
    pilot_gain: float = 1.0,
    gain_over_noise: ArrayLike | None = None,
    cell_power_w: ArrayLike | None = None,
) -> FloatArray:
    """The data powers that maximise the least of the served users' SINRs, or their product.

    Parameters
    ----------
    scenario, received_snr, serving, pilots, antennas, pilot_gain
        As in `sinr_from_gains`.
    goal : "max-min" or "max-product"
        Max-min gives the whole network one SINR.
    gain_over_noise : array of shape (sites, users), optional
    cell_power_w : float, or array of shape (sites,), optional
        Each site's budget. Give both for the downlink, and neither for the uplink.

    Returns
    -------
    array of shape (users,)
        The downlink's `power_w`, or the uplink's `data_share`. A user that is not served gets
        0 W, or keeps a share of 1.

    Raises
    ------
    InputError
        As `sinr_from_gains` does, and if a served user can get no signal.
    InfeasibleError
        If the iteration has not converged to a relative 1e-4 after 20,000 steps.

    Examples
    --------
    >>> network = dc.Scenario(), [[10, 0.5], [1, 2]], [0, 1], [0, 1], 64
    >>> shares = dc.allocate_power(*network)
    >>> dc.sinr_from_gains(*network, data_share=shares).round(1)
    array([25.4, 25.4])
    """
    uplink = checked_uplink(received_snr, serving, pilots, antennas, pilot_gain)
    snr, downlink = uplink[0], None
    if gain_over_noise is not None and cell_power_w is not None:
        budgets = _for_each("cell_power_w", cell_power_w, snr, _SITES)
        downlink = by_link("gain_over_noise", gain_over_noise, snr), budgets
    elif gain_over_noise is not None or cell_power_w is not None:
        raise InputError(
            "give both gain_over_noise and cell_power_w for the downlink, or neither for the uplink"
        )
    goal = convert.choice("goal", goal, ("max-min", "max-product"))
    return _core.allocate_power(checked_scenario(scenario), uplink, downlink, goal)


def assign_pilots(received_snr: ArrayLike, serving: ArrayLike, count: int) -> IntArray:
    """A pilot for each user, chosen greedily to keep pilot contamination low.

    From the weakest user up, each takes the pilot, unused in its cell, on which it suffers and
    causes the least contamination. The time is quadratic in the users.

    Parameters
    ----------
    received_snr, serving
        As in `sinr_from_gains`, but every user needs a site that hears it.
    count : int
        The number of pilots: at least the users of the largest cell.

    Returns
    -------
    int array of shape (users,)
        From 0 to `count` - 1.

    Raises
    ------
    InputError
        If a value is out of range or the shapes disagree.

    Examples
    --------
    >>> dc.assign_pilots([[10, 8, 0.5, 3], [1, 2, 10, 6]], serving=[0, 0, 1, 1], count=2)
    array([0, 1, 1, 0])
    """
    snr = checked_snr(received_snr)
    cells = indices_by_user("serving", serving, snr)
    return _core.assign_pilots(snr, cells, convert.whole("count", count))
