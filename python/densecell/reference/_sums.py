"""Interference sums under channel inversion, pair by pair, and the SINR that they give."""

import math

import numpy as np

from densecell._support.types import ArrayLike, FloatArray
from densecell._values.scenario import Scenario
from densecell.reference import _model
from densecell.reference._model import Values, constants, pathloss, require_defaults


def interference(
    scenario: Scenario, sites_km: ArrayLike, users_km: ArrayLike, wrap_km: Values = None
) -> tuple[FloatArray, FloatArray]:
    """I and J, as in `densecell.interference`.

    Returns
    -------
    sum_r, sum_r2 : arrays of shape (sites, users)
        I and J, which have no unit. No input is checked.
    """
    require_defaults(
        scenario, "interference", "propagation", "sectors", "site_height_m", "shadowing_db"
    )
    # By coordinate, user and cell: NumPy is quickest along a long last axis.
    sites = np.asarray(sites_km, dtype=float).T[:, None]
    users = np.asarray(users_km, dtype=float).T.copy()

    def loss(offset: FloatArray) -> FloatArray:
        if wrap_km is not None:
            sides = np.reshape(wrap_km, (-1, 1, 1))
            offset = offset - np.round(offset / sides) * sides
        return np.asarray(pathloss(scenario, np.sqrt(offset[0] ** 2 + offset[1] ** 2)))

    own = loss(users - sites)
    sum_r, sum_r2 = np.empty((2, *own.T.shape))
    for cell in range(len(sum_r)):
        on_the_way = loss(users - sites[..., [cell]])
        on_the_way[:, cell] = np.inf  # a cell's own users do not count
        r = own / on_the_way
        sum_r[cell], sum_r2[cell] = r.sum(axis=1), (r**2).sum(axis=1)
    return sum_r, sum_r2


def sinr_from_sums(
    scenario: Scenario,
    i: FloatArray,
    j: FloatArray,
    antennas: int,
    pilot_reuse: float,
    snr: float = math.inf,
) -> FloatArray:
    """Eq. 8: each user's SINR under channel inversion and random pilots.

    `i` and `j` are the `sum_r` and `sum_r2` of `interference`.

    Returns
    -------
    array of shape (sites, users)
        The SINR, linear. No input is checked.
    """
    e, c, s, z = constants(scenario)
    users, n = i.shape[-1], 1 / snr
    gain = antennas - z * users
    tau = 1 + i / pilot_reuse + n / _model.pilot_gain(scenario, users, pilot_reuse)
    nulled = z * c * ((1 + j / pilot_reuse) / tau).sum(axis=-1, keepdims=True)
    total = users + i.sum(axis=-1, keepdims=True) + n
    return np.asarray(gain * e**2 / (tau * (total - nulled) + gain * (c * j / pilot_reuse + s)))
