"""Interference and SINR for the caller's own positions and gains."""

import numpy as np

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError
from densecell._support.types import ArrayLike, FloatArray, IntArray, Progress
from densecell._values.ensemble import torus_sides
from densecell._values.scenario import Scenario, checked_scenario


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


def checked_gains(
    received_snr: ArrayLike, serving: ArrayLike, pilots: ArrayLike
) -> tuple[FloatArray, IntArray, IntArray]:
    snr = convert.reals("received_snr", received_snr)
    if snr.ndim != 2:
        raise InputError(f"received_snr must have shape (sites, users), got {snr.shape}")
    serving, pilots = convert.wholes("serving", serving), convert.wholes("pilots", pilots)
    for name, values in (("serving", serving), ("pilots", pilots)):
        if values.shape != snr.shape[1:]:
            raise InputError(
                f"{name} must have one entry for each of the {snr.shape[1]} users (the columns of "
                f"received_snr), got shape {values.shape}"
            )
    return convert.contiguous(snr), serving, pilots


def checked_antennas(antennas: ArrayLike, snr: FloatArray) -> IntArray:
    counts = convert.wholes("antennas", antennas)
    if counts.shape not in ((), snr.shape[:1]):
        raise InputError(
            f"antennas must be a number, or have one entry for each of the {len(snr)} sites (the "
            f"rows of received_snr), got shape {counts.shape}"
        )
    return counts


def checked_downlink(
    gain_over_noise: ArrayLike, power_w: ArrayLike, snr: FloatArray
) -> tuple[FloatArray, FloatArray]:
    reach = convert.reals("gain_over_noise", gain_over_noise)
    if reach.shape != snr.shape:
        raise InputError(
            f"gain_over_noise must have the shape of received_snr, {snr.shape}, got {reach.shape}"
        )
    power = convert.reals("power_w", power_w)
    if power.shape not in ((), snr.shape[1:]):
        raise InputError(
            f"power_w must be a number, or have one entry for each of the {snr.shape[1]} users, "
            f"got shape {power.shape}"
        )
    return convert.contiguous(reach), np.broadcast_to(power, snr.shape[1:])


def _uplink(
    received_snr: ArrayLike, serving: ArrayLike, pilots: ArrayLike, antennas: ArrayLike, gain: float
) -> tuple[FloatArray, IntArray, IntArray, IntArray, float]:
    snr, cells, numbers = checked_gains(received_snr, serving, pilots)
    return snr, cells, numbers, checked_antennas(antennas, snr), convert.real("pilot_gain", gain)


def sinr_from_gains(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: ArrayLike = 64,
    *,
    pilot_gain: float = 1.0,
    threads: int = 1,
) -> FloatArray:
    """Each user's uplink SINR, for any gains, powers, cells and pilots.

    This is how to bring shadowing, antenna patterns, a scheduler or your own power control. Cells
    may be empty or unequal. Fading is Rayleigh and uncorrelated, and is averaged in closed form.

    Parameters
    ----------
    scenario : Scenario
        Only `impairment`, `distortion` and `receiver` matter. `spread_pilots` changes nothing,
        since you give `pilot_gain`.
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
    uplink = _uplink(received_snr, serving, pilots, antennas, pilot_gain)
    threads = convert.whole("threads", threads)
    return _core.sinr_from_gains(checked_scenario(scenario), uplink, None, threads)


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
    uplink = _uplink(received_snr, serving, pilots, antennas, pilot_gain)
    downlink = checked_downlink(gain_over_noise, power_w, uplink[0])
    threads = convert.whole("threads", threads)
    return _core.sinr_from_gains(checked_scenario(scenario), uplink, downlink, threads)
