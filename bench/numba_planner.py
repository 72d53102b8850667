"""What a capable user would write instead of `plan`: greedy switch-off for one hour, in Numba.

Every trial scores all users against all cells, with spread pilots and no floor.
`gain` is (users, cells), over the uplink's noise power. Drop d holds the users from starts[d] to
starts[d + 1].
"""

import itertools
import math
from typing import NamedTuple

import numba
import numpy as np


class Case(NamedTuple):
    """The defaults are the paper's hardware, with zero-forcing and 1 W asleep."""

    bandwidth: float = 20e6
    block: float = 400.0
    share: float = 0.75
    uplink_bps: float = 1e6
    downlink_bps: float = 10e6
    coverage: float = 0.95
    e: float = 1 - 0.05**2
    c: float = 1 - 0.05**2
    s: float = (1 - 0.05**2) * 0.05**2
    z: float = 1.0
    handset_w: float = 10**-0.7
    site_w: float = 10**1.6
    noise_ratio: float = 10**0.5  # a handset's over a site's
    static_w: float = 10.0
    user_w: float = 0.1
    antenna_w: float = 0.2
    processing_j: float = 1.56e-10
    coding_j: float = 1.15e-9
    sleep_w: float = 1.0
    handset_efficiency: float = 0.39
    site_efficiency: float = 0.3


URBAN_MACRO = Case(
    bandwidth=100e6,
    downlink_bps=20e6,
    c=1.0,
    s=1 - (1 - 0.05**2) ** 2,
    noise_ratio=10**0.4,
    static_w=550.0,
    antenna_w=5.3,
    processing_j=0.0,
    coding_j=0.0,
    sleep_w=420.0,
    site_efficiency=0.28,
)
STEPS = np.array([8, 16, 32, 64])

Users = tuple[np.ndarray, np.ndarray]  # `gain` and `starts`
Settings = tuple[float, int, float]  # the SNR, the pilots and the downlink's watts per user


@numba.njit(fastmath={"reassoc", "contract", "arcp"})
def needs(
    case: Case,
    gain: np.ndarray,
    starts: np.ndarray,
    awake: np.ndarray,
    antennas: np.ndarray,
    snr: float,
    pilots: int,
    per_user_w: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each user's cell and the antennas it needs; each cell's load and watts, bar the antennas'."""
    e, c, s, z = case.e, case.c, case.s, case.z
    data = 1 - pilots / case.block
    up = 2 ** (case.uplink_bps / (case.bandwidth * data * (1 - case.share))) - 1
    down = 2 ** (case.downlink_bps / (case.bandwidth * data * case.share)) - 1
    users, cells = gain.shape
    serving, need = np.empty(users, np.int64), np.full(users, np.inf)
    sent, tau, on = np.zeros(users), np.zeros(users), np.where(awake)[0]
    mean_load, watts = np.zeros(cells), np.zeros(cells)
    for drop in range(len(starts) - 1):
        here = range(starts[drop], starts[drop + 1])
        load, total, first, second = (
            np.zeros(cells),
            np.ones(cells),
            np.zeros(cells),
            np.zeros(cells),
        )
        for u in here:
            j = on[0]
            for cell in on:
                if gain[u, cell] > gain[u, j]:
                    j = cell
            serving[u] = j
            if load[j] < pilots:
                load[j] += 1
                sent[u] = min(case.handset_w, snr / gain[u, j])
                watts[j] += sent[u] * (1 - data * case.share) / case.handset_efficiency
                kept = first[j], second[j]
                for cell in range(cells):
                    q = sent[u] * gain[u, cell]
                    total[cell] += q
                    first[cell] += q
                    second[cell] += q * q
                first[j], second[j] = kept
        per_tau = np.zeros(cells)
        for u in here:
            if sent[u] > 0:
                j = serving[u]
                q = sent[u] * gain[u, j]
                tau[u] = q + (1 + first[j]) / pilots
                total[j] -= z * c * (q * q + second[j] / pilots) / tau[u]
                per_tau[j] += 1 / tau[u]
        radiated = np.minimum(load * per_user_w, case.site_w)
        leak = (
            c
            / pilots
            * per_tau
            * radiated
            * (np.maximum(antennas - z * load, 0) / np.maximum(load, 1) - z)
        )
        mean_load += load
        watts += radiated * data * case.share / case.site_efficiency
        for u in here:
            j = serving[u]
            q = sent[u] * gain[u, j]
            room = (e * e - up * s) * q * q - up * c * second[j] / pilots
            if sent[u] > 0 and room > 0:
                beam = radiated[j] / load[j] * gain[u, j] * q / tau[u]
                heard = case.noise_ratio - gain[u, j] * leak[j] * q - z * c * load[j] * beam
                for cell in range(cells):
                    heard += gain[u, cell] * (radiated[cell] + leak[cell] * sent[u] * gain[u, cell])
                need[u] = z * load[j] + max(
                    up * tau[u] * total[j] / room, down * heard / ((e * e - down * s) * beam)
                )
    mean_load /= len(starts) - 1
    per_user = case.user_w + case.coding_j * (case.uplink_bps + case.downlink_bps)
    return (
        serving,
        need,
        mean_load,
        case.static_w + per_user * mean_load + watts / (len(starts) - 1),
    )


def size(
    case: Case,
    users: Users,
    awake: np.ndarray,
    antennas: np.ndarray,
    settings: Settings,
    rounds: int = 1,
) -> tuple[float, np.ndarray]:
    """The watts and each cell's antennas, at the least price on a miss that covers enough."""
    cells = np.arange(len(awake))
    for _ in range(rounds):
        serving, need, load, watts = needs(case, *users, awake, antennas, *settings)
        missed = np.stack([np.bincount(serving, need > step, len(cells)) for step in STEPS], axis=1)
        cost = (case.antenna_w + case.processing_j * case.bandwidth * load)[:, None] * STEPS
        allowed, low, high = (1 - case.coverage) * len(serving), -12.0, 12.0
        if missed[:, -1].sum() > allowed:
            return math.inf, antennas
        for _ in range(30):
            middle = (low + high) / 2
            pick = (cost + math.exp(middle) * missed).argmin(axis=1)
            low, high = (middle, high) if missed[cells, pick].sum() > allowed else (low, middle)
        pick = (cost + math.exp(high) * missed).argmin(axis=1)
        antennas = STEPS[pick]
    return np.where(awake, watts + cost[cells, pick], case.sleep_w).sum(), antennas


def tune(
    case: Case, users: Users, awake: np.ndarray, antennas: np.ndarray, settings: Settings
) -> tuple[float, np.ndarray, Settings]:
    """Coordinate descent over the SNR, the pilots and the downlink's power per user."""
    best = (*size(case, users, awake, antennas, settings, 2), settings)
    while True:
        before = best[0]
        for factors in ((2, 1, 1), (0.5, 1, 1), (1, 1.25, 1), (1, 0.8, 1), (1, 1, 2), (1, 1, 0.5)):
            snr, pilots, per_user_w = np.multiply(best[2], factors)
            settings = snr, min(round(pilots), 300), per_user_w
            best = min(
                best,
                (*size(case, users, awake, best[1], settings, 2), settings),
                key=lambda x: x[0],
            )
        if best[0] == before:
            return best


def plan(case: Case, gain: np.ndarray, starts: np.ndarray) -> tuple[float, np.ndarray, Settings]:
    """The watts, each cell's antennas (0 if asleep) and the settings."""
    users, awake = (gain, starts), np.ones(gain.shape[1], bool)
    antennas = np.full(len(awake), STEPS[-1])
    settings = max(
        itertools.product((0.03, 0.1, 0.5), (40, 80, 160), (0.1, 0.4, 1.6, 6.4)),
        key=lambda tried: (needs(case, *users, awake, antennas, *tried)[1] <= STEPS[-1]).sum(),
    )
    watts, antennas, settings = tune(case, users, awake, antennas, settings)
    while True:
        before, flips = watts, np.eye(len(awake), dtype=bool)
        trials = [
            size(case, users, a, antennas, settings)[0] if a.any() else math.inf
            for a in awake ^ flips
        ]
        for cell in np.argsort(trials):
            if trials[cell] < before and (awake ^ flips[cell]).any():
                tried = size(case, users, awake ^ flips[cell], antennas, settings, 2)
                if tried[0] < watts:
                    (watts, antennas), awake = tried, awake ^ flips[cell]
        watts, antennas, settings = tune(case, users, awake, antennas, settings)
        if not watts < 0.999 * before:
            return watts, antennas * awake, settings


def score(
    case: Case, users: Users, antennas: np.ndarray, settings: Settings
) -> tuple[float, float]:
    """The watts and the coverage of a plan just as it is."""
    awake = antennas > 0
    serving, need, load, watts = needs(case, *users, awake, antennas, *settings)
    watts += (case.antenna_w + case.processing_j * case.bandwidth * load) * antennas
    return np.where(awake, watts, case.sleep_w).sum(), np.mean(need <= antennas[serving])
