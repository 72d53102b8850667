"""Spread pilots and shadowing in the closed forms, and the channels that they refuse."""

import dataclasses
import math

import numpy as np
import pytest
from pytest import approx

import densecell as dc
from densecell import reference
from helpers import PAPER, SLOPES, assert_unbiased, random_scenario, random_search

SPREAD = dc.Scenario(spread_pilots=True)
SHADOWED = dc.Scenario(shadowing_db=8)


def pair(result):
    return result.design.antennas, result.design.users


def random_spread(rng):
    scenario = random_scenario(rng, every_option=True)
    shadowing = 0 if scenario.near_slopes else rng.integers(2) * rng.uniform(0, 12)
    return dataclasses.replace(scenario, spread_pilots=True, shadowing_db=shadowing)


@pytest.mark.parametrize(
    ("scenario", "density", "design", "efficiency"),
    [  # by separate brute force; the spread rows' efficiency over two million noise levels
        (SHADOWED, 1, (113, 9), 6_739_217),
        (SHADOWED, 10, (95, 10), 9_598_807),
        (SPREAD, 0.1, (330, 16), 3_361_812.3),
        (SPREAD, 1, (117, 11), 8_303_242.2),
        (SPREAD, 10, (92, 10), 9_903_331.2),
    ],
)
def test_known_optima(scenario, density, design, efficiency):
    found = dc.optimize(scenario, 3, bs_density=density)
    assert pair(found) == design
    assert found.energy_efficiency == approx(efficiency, abs=1)


@pytest.mark.parametrize("seed", range(20))
def test_pruning_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    for _ in range(8):
        scenario = random_spread(rng)
        box = {"max_antennas": [rng.integers(2, 300)], "max_users": rng.integers(1, 25)}
        search = random_search(rng, scenario) | box
        pruned, whole = (dc.optimize(scenario, **search, prune=prune) for prune in (True, False))
        assert pair(pruned) == pair(whole), (scenario, search)
        assert pruned.energy_efficiency == approx(whole.energy_efficiency, rel=1e-10, nan_ok=True)


@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_the_reference(seed):
    rng = np.random.default_rng(200 + seed)
    scenario = random_spread(rng)
    search = random_search(rng, scenario) | {"max_antennas": 80, "max_users": 4}
    *design, efficiency = reference.optimize(scenario, **search)
    if efficiency == 0:
        with pytest.raises(dc.InfeasibleError):
            dc.optimize(scenario, **search)
        return
    found = dc.optimize(scenario, **search)
    assert list(pair(found)) == design
    assert found.energy_efficiency == approx(efficiency, rel=1e-8)
    assert dc.evaluate(scenario, found.design).energy_efficiency == approx(efficiency, rel=1e-8)


@pytest.mark.parametrize("target", [1, None])
def test_spread_pilots_on_a_measured_layout(target):
    scenario = dc.Scenario(spread_pilots=True, receiver="zf")
    grid = dc.measure(PAPER, dc.Hexagonal(), drops=4, bs_density=0.5)
    box = {"bs_density": 0.5, "max_antennas": 60, "max_users": 8}
    *design, efficiency = reference.optimize(scenario, target, moments=grid.moments, **box)
    found = dc.optimize(scenario, target, layout=grid, **box)
    assert list(pair(found)) == design
    assert found.energy_efficiency == approx(efficiency, rel=1e-8)


@pytest.mark.parametrize("target", [1, 3, None])
def test_no_density_on_a_grid_beats_the_best(target):
    scenario = dataclasses.replace(SLOPES, spread_pilots=True)
    grid = dc.optimize(scenario, target, bs_density=np.geomspace(0.01, 1e4, 80))
    best = dc.optimize(scenario, target, bs_density="best").energy_efficiency
    assert 1 - 1e-9 <= best / np.nanmax(grid.energy_efficiency) < 1.01


def test_a_spread_pilot_is_sent_all_the_time_and_beats_the_noise():
    reuse = dc.theory.optimal_pilot_reuse(SPREAD, 2, 100, 7, snr=0.3)
    design = dc.Design(antennas=100, users=7, pilot_reuse=reuse, snr=0.3, bs_density=10)
    result = dc.evaluate(SPREAD, design)
    assert result.sinr == approx(2)
    sent_w = dc.theory.mean_transmit_power_w(SPREAD, 0.3, 10)
    assert result.power.transmit_w == approx(7 * sent_w / 0.39)
    assert dc.optimize(SPREAD, 3) == dc.optimize(PAPER, 3)

    alone = np.zeros((1, 7))
    by_sums = reference.sinr_from_sums(SPREAD, alone, alone, 100, 3, 0.3)
    by_gains = dc.sinr_from_gains(PAPER, alone + 0.3, [0] * 7, range(7), 100, pilot_gain=21)
    assert by_sums[0] == approx(by_gains)


def test_shadowing_against_drawn_networks():
    rng = np.random.default_rng(0)
    distances = np.sqrt(rng.exponential(size=(10_000, 300)).cumsum(axis=1) / math.pi)
    shadows = 10 ** rng.normal(0, 0.8, distances.shape)
    losses = (1e13 * distances**3.76 * shadows).min(axis=1)
    assert_unbiased(losses, dc.theory.moments(SHADOWED, 1).mean_pathloss)
    sent_w = 2 * PAPER.noise_power_w * losses
    assert_unbiased(sent_w, dc.theory.mean_transmit_power_w(SHADOWED, 2, 1))
    design = dc.Design(antennas=64, users=4, pilot_reuse=4, snr=2, bs_density=1)
    assert_unbiased(sent_w > 10**-0.7, dc.evaluate(SHADOWED, design).share_above_23_dbm)


CHANNELS = [{"propagation": "uma"}, {"sectors": 3}, {"site_height_m": 25}]


@pytest.mark.parametrize("fields", [*CHANNELS, {"shadowing_db": 8, "near_slopes": ((0.1, 2),)}])
def test_other_channels_have_no_closed_form(fields):
    scenario, name = dc.Scenario(**fields), next(iter(fields))
    for function, *arguments in [
        (dc.evaluate, dc.Design(antennas=64, users=4, pilot_reuse=4, bs_density=1)),
        (dc.optimize, 3),
        (dc.theory.moments, 1),
        (dc.theory.mean_transmit_power_w, 1, 1),
        (dc.theory.sinr_limit, 1),
        (dc.theory.optimal_pilot_reuse, 3, 91, 10),
        (dc.theory.integer_search, 3, 91, 10),
    ]:
        with pytest.raises(dc.InputError, match=f"{name}.*a layout must be measured"):
            function(scenario, *arguments)
    for function in (dc.theory.optimal_users, dc.theory.optimal_antennas_per_user):
        with pytest.raises(dc.InputError, match=f"{name}|near_slopes"):
            function(scenario, 3, 10)
    with pytest.raises(dc.InputError, match=name):
        reference.moments(scenario, 1)


@pytest.mark.parametrize("fields", [*CHANNELS, {"shadowing_db": 8}])
@pytest.mark.parametrize("module", [dc, reference])
def test_interference_knows_only_flat_distances(module, fields):
    with pytest.raises(dc.InputError, match=next(iter(fields))):
        module.interference(dc.Scenario(**fields), [[0, 0], [1, 0]], [[[0, 0.1]], [[1, 0.1]]])


@pytest.mark.parametrize("pathloss", [dc.Scenario.pathloss, reference.pathloss])
def test_pathloss_counts_the_height_and_refuses_3gpp(pathloss):
    tall = dc.Scenario(site_height_m=31.5, sectors=3, shadowing_db=8)
    assert pathloss(tall, np.array([0, 0.04])) == approx(PAPER.pathloss([0.03, 0.05]))
    with pytest.raises(dc.InputError, match="propagation"):
        pathloss(dc.Scenario(propagation="rma"), 1)
