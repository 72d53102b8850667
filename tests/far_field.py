"""The far field's bias, on paired drops. The tests and the benchmarks both use it."""

import functools
import math

import numpy as np
from scipy import integrate

import densecell as dc
from densecell import reference

# The paper's optimum, a noisy one, and one that only pilot contamination limits.
DESIGNS = [(91, 10, 7.076, math.inf), (200, 8, 12, 10), (400, 1, 1, math.inf)]


def _designs(scenario):
    """With the fewest antennas for one user, and for eight, from where cells reach less far."""
    fewest = [(2, 1), (9, 8)] if scenario.receiver == "zf" else [(1, 1), (1, 8)]
    return [*DESIGNS, *((antennas, users, 1, math.inf) for antennas, users in fewest)]


def _beyond_square(exponent, side):
    """The integral of distance^-exponent over the plane outside a square."""
    wedge, _ = integrate.quad(lambda angle: math.cos(angle) ** (exponent - 2), 0, math.pi / 4)
    return 8 * wedge * (side / 2) ** (2 - exponent) / (exponent - 2)


def all_pairs_and_outside(scenario, drop):
    """The sums for any number of users: every pair on the torus, and the mean outside it."""
    side, exponent = drop.wrap_km, scenario.pathloss_exponent
    sums = dc.interference(scenario, drop.sites_km, drop.users_km, side, tolerance=1e-6)
    sent = np.linalg.norm(drop.users_km - drop.sites_km[:, None], axis=2) ** exponent
    return lambda users: [
        near[:, :users]
        + (sent[:, :users] ** p).sum() / users / side**2 * _beyond_square(p * exponent, side)
        for p, near in enumerate(sums, 1)
    ]


@functools.lru_cache(64)
def _sums_of_drop(exponent, seed):
    """They are the same for both receivers."""
    drop = dc.sample(dc.Poisson(), 10, seed=seed)
    return all_pairs_and_outside(dc.Scenario(pathloss_exponent=exponent), drop)


def _by_all_pairs(scenario, seed):
    sums_for = _sums_of_drop(scenario.pathloss_exponent, seed)
    for antennas, users, reuse, snr in _designs(scenario):
        sum_r, sum_r2 = sums_for(users)
        sinr = reference.sinr_from_sums(scenario, sum_r, sum_r2, antennas, reuse, snr)
        yield (1 - reuse * users / scenario.coherence_symbols) * np.log2(1 + sinr).mean()


def relative_bias(exponent, receiver, drops):
    """Of each design's spectral efficiency, and its standard error."""
    scenario = dc.Scenario(pathloss_exponent=exponent, receiver=receiver, impairment=0)
    antennas, users, reuse, snr = np.transpose(_designs(scenario))
    designs = dc.Design(antennas=antennas, users=users, pilot_reuse=reuse, snr=snr)
    errors = np.array(
        [
            dc.simulate(scenario, designs, drops=1, seed=seed).spectral_efficiency.mean
            / list(_by_all_pairs(scenario, seed))
            - 1
            for seed in range(drops)
        ]
    )
    return errors.mean(axis=0), errors.std(axis=0, ddof=1) / math.sqrt(drops)
