"""A plan under scattered users, hour by hour and drop by drop, with every link drawn."""

from typing import Literal, NamedTuple

import numpy as np

from densecell._support.types import BoolArray, FloatArray, IntArray
from densecell._values.plans import Operation, Plan, PlanInputs
from densecell._values.results import Estimate
from densecell.reference._channel import draw_gains
from densecell.reference._demand import draw_hour
from densecell.reference._model import require_mrc_or_zf
from densecell.reference._scoring import score
from densecell.reference._simulation import networks, ratio


class Replayed(NamedTuple):
    """Each has a first axis of hours, and the last two a second of sites."""

    coverage: Estimate
    power_w: Estimate
    site_power_w: Estimate
    area_coverage: FloatArray
    area_users: FloatArray  # in all the drops together


def admit(gains: FloatArray, antennas: IntArray, pilots: int) -> IntArray:
    """Each user's strongest awake cell, or -1 for those who come after its first `pilots`."""
    if not antennas.any():
        return np.full(gains.shape[1], -1)
    cell = np.where(antennas[:, None] > 0, gains, -1).argmax(axis=0)
    arrived = (cell == np.arange(len(gains))[:, None]).cumsum(axis=1)
    return np.where(arrived[cell, np.arange(len(cell))] <= pilots, cell, -1)


def score_drop(
    inputs: PlanInputs, operation: Operation, hour: int, gains: FloatArray
) -> tuple[BoolArray, FloatArray, FloatArray]:
    """Which users are covered, what each one's amplifier draws, and what each cell does."""
    antennas, pilots = operation.antennas[hour], int(operation.pilots[hour])
    service, serving = inputs.service, admit(gains, antennas, pilots)
    scored = score(
        inputs.scenario,
        gains,
        serving,
        None,
        antennas=antennas,
        pilot_symbols=pilots,
        snr=operation.snr[hour],
        power_control=inputs.power_control,
        downlink=inputs.downlink,
        per_user_dbm=operation.per_user_dbm[hour],
        promised_bps=(service.uplink_bps or 0) + (service.downlink_bps or 0),
    )
    sent_w = scored.sent_w.sum()
    handset_w = scored.sent_w * (scored.handsets_w.sum() / sent_w if sent_w else 0)
    return scored.covered(service), handset_w, scored.power_w - scored.handsets_w


def replay(
    plan: Plan,
    yardstick: Literal["no_sleep", "always_on"] | None = None,
    *,
    drops: int = 100,
    seed: int = 0,
) -> Replayed:
    """Score a plan, or one of its baselines, on `drops` sets of NumPy's users in each hour.

    Only the plan's inputs and choices are read: its antennas, pilots, SNR and downlink power. A
    seed gives the plan and its baselines the same users.

    Returns
    -------
    named tuple
        `coverage`, `power_w` and `site_power_w` as in `Plan`, each with a standard error.
        `area_coverage`, and the `area_users` that it rests on, of shape (hours, sites).
    """
    inputs, rng = plan._inputs, np.random.default_rng(seed)
    require_mrc_or_zf(inputs.scenario, "a plan")
    operation = plan if yardstick is None else getattr(plan, yardstick)
    network, areas, counted_cells = next(networks(inputs.scenario, inputs.sites, None, rng))
    hours, sites = len(operation.antennas), len(network.sites_km)
    counted = np.isin(np.arange(sites), network.site_of_cell[counted_cells])

    users, covered = np.zeros((2, hours, drops, sites))
    handsets_w, sites_w = np.zeros((2, hours, drops))
    for hour in range(hours):
        for drop, (users_km, area) in enumerate(draw_hour(inputs.demand, hour, areas, drops, rng)):
            gains = draw_gains(inputs.scenario, network, users_km, rng)
            met, handset_w, cell_w = score_drop(inputs, operation, hour, gains)
            users[hour, drop] = np.bincount(area, minlength=sites)
            covered[hour, drop] = np.bincount(area, met, minlength=sites)
            handsets_w[hour, drop] = handset_w[counted[area]].sum()
            sites_w[hour, drop] = cell_w[counted_cells].sum()

    with np.errstate(invalid="ignore"):
        area_coverage = covered.sum(axis=1) / users.sum(axis=1)
    return Replayed(
        coverage=ratio(covered @ counted, users @ counted),
        power_w=ratio(sites_w + handsets_w, np.ones_like(sites_w)),
        site_power_w=ratio(sites_w, np.ones_like(sites_w)),
        area_coverage=area_coverage,
        area_users=users.sum(axis=1),
    )
