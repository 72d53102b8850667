import dataclasses
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import densecell as dc
from densecell import reference, theory
from helpers import PAPER, SLOPES, columns, random_scenario


def test_distance_law_is_rayleigh():
    law, distances = stats.rayleigh(scale=(2 * math.pi * 7) ** -0.5), np.linspace(0, 1, 20)
    assert theory.distance_pdf(distances, 7) == approx(law.pdf(distances))
    assert theory.distance_cdf(distances, 7) == approx(law.cdf(distances))


@pytest.mark.parametrize("scenario", [PAPER, SLOPES])
def test_mean_transmit_power(scenario):
    loss, _ = integrate.quad(
        lambda d: reference.pathloss(scenario, d) * theory.distance_pdf(d, 7),
        0,
        3,
        points=[0.01, 0.2],
    )
    assert theory.mean_transmit_power_w(scenario, 5, 7) == approx(5 * 1e-20 * 20e6 * loss)


def test_feasibility_example():
    assert theory.sinr_limit(dc.Scenario(pathloss_exponent=3, coherence_symbols=200)) == approx(
        199.5, abs=0.05
    )


@pytest.mark.parametrize("receiver", ["mrc", "zf"])
@pytest.mark.parametrize("distortion", ["paper", "exact"])
def test_the_limit_parts_feasible_from_infeasible(receiver, distortion):
    scenario = dc.Scenario(receiver=receiver, distortion=distortion)
    targets = theory.sinr_limit(scenario) * np.array([0.999, 1.001])
    assert dc.optimize(scenario, targets).feasible.tolist() == [True, False]


def test_theorem_1_gives_the_target():
    reuse = theory.optimal_pilot_reuse(PAPER, 3, 120, 10, snr=2)
    assert reference.sinr_bound(PAPER, reference.moments(PAPER), 120, 10, reuse, 2) == approx(3)


def test_theorem_2_efficiency_rises_with_density():
    found = dc.optimize(PAPER, [[1], [3], [7]], bs_density=[*np.geomspace(0.1, 1e4, 60), np.inf])
    assert (np.diff(found.energy_efficiency) > 0).all()


def efficiency(scenario, sinr, antennas, users):
    """At the reuse that SciPy finds for the target; 0 if there is none."""
    moments, most = reference.moments(scenario), scenario.coherence_symbols / users

    def excess(reuse):
        return reference.sinr_bound(scenario, moments, antennas, users, reuse, math.inf) - sinr

    if most <= 1 or excess(1) > 1e-12 * sinr or excess(most) < 0:
        return 0
    reuse = optimize.brentq(excess, 0.5, most, xtol=1e-14)
    return float(reference.energy_efficiency(scenario, moments, antennas, users, reuse, math.inf))


def maximiser(function, low, high):
    """By ever finer grids, which need no smoothness at the edge of what is feasible."""
    for points in (600, *[9] * 12):
        grid = np.geomspace(low, high, points)
        at = np.argmax([function(x) for x in grid])
        low, high = grid[max(at - 1, 0)], grid[min(at + 1, points - 1)]
    return grid[at]


@pytest.mark.parametrize("seed", range(10))
def test_theorems_3_and_4_maximise(seed):
    rng = np.random.default_rng(seed)
    scenario, sinr, users = random_scenario(rng), rng.uniform(0.5, 4), rng.uniform(1, 6)
    ratio = theory.optimal_antennas_per_user(scenario, sinr, users)
    assert ratio == approx(
        maximiser(lambda c: efficiency(scenario, sinr, c * users, users), 0.1, 1e3), rel=1e-5
    )
    best = theory.optimal_users(scenario, sinr, ratio)
    assert best == approx(
        maximiser(lambda k: efficiency(scenario, sinr, ratio * k, k), 0.1, 800), rel=1e-5
    )


@pytest.mark.parametrize("seed", range(6))
def test_theorem_4_stops_at_reuse_1(seed):
    rng = np.random.default_rng(seed)
    scenario = dataclasses.replace(random_scenario(rng), static_power_w=1e5, coherence_symbols=100)
    sinr, users = rng.uniform(0.1, 0.5), rng.uniform(10, 30)
    ratio = theory.optimal_antennas_per_user(scenario, sinr, users)
    assert theory.optimal_pilot_reuse(scenario, sinr, ratio * users, users) == approx(1)
    assert ratio == approx(
        maximiser(lambda c: efficiency(scenario, sinr, c * users, users), 0.01, 1e3), rel=1e-5
    )


def test_alternating_path():
    path, right = theory.alternate(PAPER, 3), columns("alternating")
    steps = np.minimum(right["step"].astype(int), len(path.users) - 1)  # it stops once converged
    assert path.antennas[steps] == approx(right["antennas"], rel=1e-10)
    assert path.users[steps] == approx(right["users"], rel=1e-10)
    assert path.energy_efficiency[steps] == approx(right["ee_bit_per_joule"], rel=1e-10)
    assert (path.antennas[-1], path.users[-1]) == approx((91.6, 10.1), abs=0.05)
    assert path.energy_efficiency[-1] == approx(10.157e6, abs=500)


@pytest.mark.parametrize("seed", range(10))
def test_integer_search_finds_the_optimum(seed):
    scenario = random_scenario(np.random.default_rng(seed))
    best = dc.optimize(scenario, 2)
    start = dc.optimize(scenario, 2, users=1).design
    path = theory.alternate(scenario, 2, start.antennas, start.users)
    assert path.energy_efficiency[-1] >= best.energy_efficiency
    assert theory.integer_search(scenario, 2, path.antennas[-1], path.users[-1]) == best


def test_the_papers_optimum():
    best = dc.optimize(PAPER, 3)
    power = best.power
    terms = [power.static_w, power.users_w, power.antennas_w, power.processing_w, power.coding_w]
    assert [round(100 * term / power.total_w) for term in terms] == [31, 3, 56, 9, 1]
    assert best.design.pilot_reuse == approx(7.08, abs=0.005)
    small_cell = dc.optimize(PAPER, 3, antennas=10, users=1)
    assert best.energy_efficiency / small_cell.energy_efficiency == approx(3.14, abs=0.005)


@pytest.mark.parametrize("scenario", [SLOPES, dc.Scenario(receiver="zf")])
@pytest.mark.parametrize(
    "function", [theory.optimal_users, theory.optimal_antennas_per_user, theory.alternate]
)
def test_theorems_refuse_other_models(scenario, function):
    with pytest.raises(dc.InputError, match="receiver|near_slopes"):
        function(scenario, 3, 20)
