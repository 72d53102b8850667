"""`dimension` by SciPy's Nelder-Mead, over either of two dense NumPy simulations."""

import math

import numpy as np
from scipy.optimize import minimize

import densecell as dc
from densecell.reference import _scoring, _simulation
from radio_baselines import Drops, Score, score_of

SEARCH_DROPS = 24
LEAST = {"antennas": 16, "users": 1, "reuse": 1, "snr": 0.01, "milliwatts": 0.1}
MOST = {"antennas": 256, "users": 32, "reuse": 30, "snr": 1000, "milliwatts": 40_000}
Candidate = tuple[int, int, float, float, float]


class PlainDrops:
    """The same as `Drops`, drawn once and scored by the reference, in double precision."""

    def __init__(self, scenario: dc.Scenario, sites: dc.Sites, users: int, drops: range) -> None:
        rng = np.random.default_rng(drops.start)
        network, areas, _ = next(_simulation.networks(scenario, sites, None, rng))
        self.scenario = scenario
        self.drops = [_simulation.fill_cells(scenario, network, areas, users, rng) for _ in drops]

    def score(
        self, service: dc.Service, m: int, k: int, reuse: float, snr: float, dbm: float
    ) -> Score:
        design = {"antennas": m, "pilot_symbols": reuse * k, "pilot_reuse": reuse, "snr": snr}
        powers = {"power_control": dc.PowerControl(), "downlink": dc.Downlink(per_user_dbm=dbm)}
        totals = []
        for gains, serving, rank in self.drops:
            kept = rank < k
            users = gains[:, kept], serving[kept], rank[kept]
            found = _scoring.score(self.scenario, *users, **design, **powers)
            rate = found.uplink_bps.sum() + found.downlink_bps.sum()
            totals.append([rate, found.power_w.sum(), found.covered(service).sum(), kept.sum()])
        rate, watts, served, counts = np.transpose(totals)
        return score_of(rate.sum() / watts.sum(), served, counts)


Simulator = type[Drops] | type[PlainDrops]


def candidate_at(x: np.ndarray) -> Candidate:
    m, k, reuse, snr, milliwatts = np.exp(x).tolist()
    return round(m), round(k), reuse, snr, 10 * math.log10(milliwatts)


def dimension(
    scenario: dc.Scenario, service: dc.Service, sites: dc.Sites, simulator: Simulator
) -> Score:
    """Searches over the logarithms of M, K, the reuse, the SNR and the downlink's power.

    It starts in the middle of wide bounds, and starts again from its answer until that gains under
    0.1%. Candidates are scored on common drops, which are drawn again only for a larger K. A winner
    that falls short on 30,000 fresh users is searched for again with a higher aim.
    """
    most_users, aim = 8, service.coverage + 0.001
    common = simulator(scenario, sites, most_users, range(SEARCH_DROPS))

    def cost(x: np.ndarray) -> float:
        nonlocal common, most_users
        antennas, users, reuse, _, _ = candidate = candidate_at(x)
        if antennas <= users or users * reuse >= scenario.coherence_symbols:
            return math.inf
        if users > most_users:
            most_users = math.ceil(1.5 * users)
            common = simulator(scenario, sites, most_users, range(SEARCH_DROPS))
        found = common.score(service, *candidate)
        return 10 * max(0, aim - found.coverage) - math.log(found.energy_efficiency)

    bounds = np.log([list(LEAST.values()), list(MOST.values())]).T
    x, first_fresh = bounds.mean(axis=1), 0
    while True:
        gained, least = math.inf, cost(x)
        while gained > 1e-3:
            simplex = np.vstack([x, x + 0.3 * np.diag([1, 1, 1, 3, 3])])
            options = {"initial_simplex": simplex, "xatol": math.inf, "fatol": 1e-3}
            result = minimize(cost, x, method="Nelder-Mead", bounds=bounds, options=options)
            x, gained, least = result.x, least - result.fun, result.fun
        winner, first_fresh = candidate_at(x), first_fresh + 1000
        drops = range(first_fresh, first_fresh + math.ceil(30_000 / (len(sites) * winner[1])))
        found = simulator(scenario, sites, winner[1], drops).score(service, *winner)
        if service.coverage - found.coverage <= 1.5 * found.coverage_stderr:
            return found
        aim += service.coverage - found.coverage
