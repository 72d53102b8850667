"""Power control and pilot assignment, with dense matrices."""

from typing import Literal

import numpy as np

from densecell._support.types import ArrayLike, FloatArray, IntArray
from densecell._values.scenario import Scenario
from densecell.reference._sinr import Links

TOLERANCE = 1e-9  # of a step in any power, relative
MOST_STEPS = 100_000
MAX_MIN_DAMPING = 0.8


def _within_budget(price: FloatArray, budget: float) -> FloatArray:
    """The powers 1/(y + μ), with the least Lagrange multiplier μ that keeps the budget."""
    p = 1 / price
    while p.sum() > budget * (1 + TOLERANCE):
        price = price + (p.sum() / budget - 1) * p.sum() / (p @ p)
        p = 1 / price
    return p


def allocate_power(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: ArrayLike,
    *,
    goal: Literal["max-min", "max-product"] = "max-min",
    pilot_gain: float = 1,
    gain_over_noise: ArrayLike | None = None,
    cell_power_w: ArrayLike | None = None,
) -> FloatArray:
    """The powers p that meet a goal for SINR = a p/(1 + F p), as in `densecell.allocate_power`.

    Returns
    -------
    array of shape (users,)
        The uplink's `data_share`, or with the last two arguments the downlink's `power_w`.
    """
    links = Links(scenario, received_snr, serving, pilots, antennas, pilot_gain)
    q, cells = links.snr, links.serving
    uplink, users = gain_over_noise is None, len(cells)
    gains = q if uplink else np.asarray(gain_over_noise, dtype=float)
    # Each budget has an owner: a handset in the uplink, and a cell in the downlink.
    owner = np.arange(users) if uplink else cells
    budget = np.broadcast_to(np.asarray(1 if uplink else cell_power_w, dtype=float), len(q))[cells]

    def terms(p: FloatArray) -> tuple[FloatArray, FloatArray]:
        a, f = np.zeros(users), np.zeros((users, users))
        for cell, own, signal, leak in links.beams(p if uplink else 1):
            a[own], f[own] = signal * gains[cell, own], leak * gains[cell]
        return a, f if uplink else f.T

    served = (terms(np.ones(users))[0] > 0) & (budget > 0)
    groups = [served & (owner == each) for each in np.unique(owner[served])]
    p = np.full(users, float(uplink))
    for group in groups:
        p[group] = budget[group] / group.sum()
    for _ in range(MOST_STEPS if groups else 0):
        (a, f), before = terms(p), p.copy()
        disturbance = 1 + f[served] @ p
        if goal == "max-min":
            p[served] /= (a[served] * p[served] / disturbance) ** MAX_MIN_DAMPING
        else:
            price = (1 / disturbance) @ f[served]
            for group in groups:
                p[group] = _within_budget(price[group], budget[group][0])
        p[served] /= max(p[group].sum() / budget[group][0] for group in groups)
        if np.allclose(p, before, rtol=TOLERANCE, atol=0):
            break
    return p


def assign_pilots(received_snr: ArrayLike, serving: ArrayLike, count: int) -> IntArray:
    """From the weakest user up, the cheapest free pilot, as in `densecell.assign_pilots`.

    Returns
    -------
    array of shape (users,)
        Pilots from 0 to `count` - 1.
    """
    q, cells = np.asarray(received_snr, dtype=float), np.asarray(serving)
    own = q[cells, np.arange(len(cells))]
    contamination = (q[cells] / own[:, None]) ** 2  # of the row's user by the column's
    cost = np.where(cells == cells[:, None], np.inf, contamination + contamination.T)
    pilots = np.full(len(cells), -1)
    for user in np.argsort(own, kind="stable"):
        placed = pilots >= 0
        pilots[user] = np.bincount(pilots[placed], cost[user, placed], count).argmin()
    return pilots
