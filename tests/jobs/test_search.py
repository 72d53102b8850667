import dataclasses
import math
import re

import numpy as np
import pytest
from pytest import approx

import densecell as dc
from densecell import reference
from helpers import PAPER, SLOPES, columns, random_scenario, random_search, table


def pair(result):
    return result.design.antennas, result.design.users


def test_surface():
    right = columns("surface")
    found = dc.optimize(PAPER, 3, antennas=right["antennas"], users=right["users"])
    feasible = right["ee_bit_per_joule"] > 0
    assert np.array_equal(found.feasible, feasible)
    assert found.energy_efficiency[feasible] == approx(
        right["ee_bit_per_joule"][feasible], rel=1e-8
    )
    assert found.design.pilot_reuse[feasible] == approx(right["pilot_reuse"][feasible], rel=1e-8)


@pytest.mark.parametrize("name", ["impairments", "optima"])
def test_known_optima(name):
    for row in table(name):
        scenario = dc.Scenario(
            **{k: row[k] for k in ("receiver", "distortion", "impairment") if k in row}
        )
        found = dc.optimize(
            scenario,
            row["sinr"],
            bs_density=row.get("bs_density"),
            user_density=row.get("user_density"),
        )
        assert pair(found) == (row["antennas"], row["users"]), row
        assert found.energy_efficiency == approx(row["ee_bit_per_joule"], rel=1e-8), row


@pytest.mark.parametrize("box", [{}, {"max_antennas": 250, "max_users": 40}])
def test_never_below_the_authors_search(box):
    right = columns("density")
    found = dc.optimize(PAPER, right["sinr"], bs_density=right["bs_density"], **box)
    ratio = found.energy_efficiency / right["ee_bit_per_joule"]
    assert ratio.min() > 1 - 1e-12
    assert ratio[right["bs_density"] >= 1] == approx(1, abs=1e-8)


@pytest.mark.parametrize(
    ("density", "design", "sinr", "efficiency"),
    [
        (None, (70, 17), 1.2957, 11_230_627),
        (10, (76, 16), 1.3754, 10_113_433),
        (1, (112, 11), 1.9026, 5_811_400),
    ],
)
def test_no_target(density, design, sinr, efficiency):
    found = dc.optimize(PAPER, bs_density=density)
    assert pair(found) == design
    assert found.sinr == approx(sinr, abs=1e-4)
    assert found.energy_efficiency == approx(efficiency, abs=1)


def test_at_least_exceeds_only_a_low_target():
    assert dc.optimize(PAPER, 0.5, at_least=True).energy_efficiency == approx(11_230_627, abs=1)
    assert dc.optimize(PAPER, 0.5).energy_efficiency < 10.3e6
    assert dc.optimize(PAPER, 3, at_least=True).energy_efficiency == approx(
        10_156_258.575, rel=1e-8
    )


@pytest.mark.parametrize(
    ("density", "m1", "m2", "loss_db", "design", "efficiency"),
    [
        (1, 1.003735, 0.334982, 123.0680, (123, 9), 5_961_891),
        (10, 1.235202, 0.430697, 103.4486, (91, 9), 8_863_573),
        (100, 3.111903, 0.894875, 91.0512, (92, 5), 5_212_474),
    ],
)
def test_several_slopes(density, m1, m2, loss_db, design, efficiency):
    for moments in (dc.theory.moments(SLOPES, density), reference.moments(SLOPES, density)):
        assert (moments.m1, moments.m2) == approx((m1, m2), abs=1e-6)
        assert 10 * math.log10(moments.mean_pathloss) == approx(loss_db, abs=1e-4)
    found = dc.optimize(SLOPES, 3, bs_density=density)
    assert pair(found) == design
    assert found.energy_efficiency == approx(efficiency, abs=1)


def test_best_density():
    found = dc.optimize(SLOPES, 3, bs_density="best")
    assert pair(found) == (99, 10)
    assert found.design.bs_density == approx(6.67, abs=0.005)
    assert found.energy_efficiency == approx(9_042_654, abs=1)
    assert dc.optimize(PAPER, 3, bs_density="best") == dc.optimize(PAPER, 3)


@pytest.mark.parametrize("seed", range(8))
def test_no_density_on_a_grid_beats_the_best(seed):
    rng = np.random.default_rng(seed)
    slopes = ((0.01, rng.integers(2)), (rng.uniform(0.05, 0.5), 2))
    scenario = dataclasses.replace(random_scenario(rng, every_option=True), near_slopes=slopes)
    target = [1, 2, None][seed % 3]
    grid = dc.optimize(scenario, target, bs_density=np.geomspace(0.01, 1e4, 80))
    best = dc.optimize(scenario, target, bs_density="best").energy_efficiency
    assert 1 - 1e-9 <= best / np.nanmax(grid.energy_efficiency) < 1.01


def test_infinite_density_is_refused_with_several_slopes():
    with pytest.raises(dc.InputError, match="bs_density.*near_slopes"):
        dc.optimize(SLOPES, 3)


@pytest.mark.parametrize("seed", range(20))
def test_pruning_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    for _ in range(8):
        scenario = random_scenario(rng, every_option=True)
        search = random_search(rng, scenario) | {
            "max_antennas": [rng.integers(2, 300)],
            "max_users": rng.integers(1, 25),
        }
        pruned, whole = (dc.optimize(scenario, **search, prune=prune) for prune in (True, False))
        assert pair(pruned) == pair(whole), (scenario, search)
        assert pruned.energy_efficiency == approx(whole.energy_efficiency, rel=1e-10, nan_ok=True)


@pytest.mark.parametrize("seed", range(12))
def test_no_box_is_as_good_as_a_wide_one(seed):
    rng = np.random.default_rng(100 + seed)
    scenario = random_scenario(rng, every_option=True)
    search = random_search(rng, scenario) | {"sinr": rng.uniform(0.5, 3)}
    free = dc.optimize(scenario, **search)
    box = {"max_antennas": 2 * free.design.antennas, "max_users": 2 * free.design.users + 2}
    assert pair(dc.optimize(scenario, **search, **box, prune=False)) == pair(free)


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_the_reference(seed):
    rng = np.random.default_rng(200 + seed)
    scenario = random_scenario(rng, every_option=True)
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


def test_zero_forcing_pays_for_its_arithmetic():
    design = dc.Design(antennas=60, users=9, pilot_reuse=4)
    free, priced = (
        dc.evaluate(dc.Scenario(receiver="zf", zf_j_per_operation=j), design).power
        for j in (0, 1e-9)
    )
    assert priced.processing_w - free.processing_w == approx(1e-9 * (60 * 81 + 243) * 20e6 / 400)
    assert dc.evaluate(dc.Scenario(zf_j_per_operation=1e-9), design) == dc.evaluate(PAPER, design)


def test_arrays_broadcast_and_equal_scalar_calls():
    targets, densities = np.array([[1], [3], [1e4]]), [1, 10]
    found = dc.optimize(PAPER, targets, bs_density=densities)
    assert found.feasible.tolist() == [[True, True], [True, True], [False, False]]
    assert found.energy_efficiency[1, 1] == dc.optimize(PAPER, 3, bs_density=10).energy_efficiency
    assert np.isnan(dc.evaluate(PAPER, found.design).energy_efficiency[2]).all()
    run = dc.simulate(PAPER, found.design, drops=1)
    assert np.array_equal(np.isnan(run.spectral_efficiency.mean), ~found.feasible)
    assert dc.optimize(PAPER, []).design.shape == (0,)


def assert_each_is_as_if_alone(scenario, options, **arrays):
    together = dc.optimize(scenario, **options, **arrays, threads=2)
    for at in range(len(together.feasible)):
        alone = dc.optimize(scenario, **options, **{k: v[at : at + 1] for k, v in arrays.items()})
        for name in ("antennas", "users", "pilot_reuse", "snr"):
            np.testing.assert_equal(
                getattr(together.design, name)[at], getattr(alone.design, name)[0]
            )


@pytest.mark.parametrize("seed", range(12))
def test_a_search_does_not_depend_on_the_one_before(seed):
    rng = np.random.default_rng(300 + seed)
    scenario = random_scenario(rng, every_option=True)
    arrays = {"sinr": 10 ** rng.uniform(-1, 1.5, 40)}
    if kind := rng.integers(bool(scenario.near_slopes), 3):
        arrays[["bs_density", "user_density"][kind - 1]] = 10 ** rng.uniform(-2, 3, 40)
    if seed % 2:
        arrays |= {"max_antennas": rng.integers(1, 300, 40), "max_users": rng.integers(1, 30, 40)}
    assert_each_is_as_if_alone(scenario, {"at_least": seed % 3 == 0}, **arrays)


def test_nor_does_one_that_rounding_decides():
    # The best M is in the tens of millions, where its neighbours cost the same to 1e-16.
    scenario = dc.Scenario(circuit_power_per_antenna_w=1e-9, processing_j_per_symbol=0)
    densities = np.random.default_rng(0).uniform(1, 10, 40)
    assert_each_is_as_if_alone(scenario, {"sinr": 3}, bs_density=densities)


def test_an_infeasible_target_gives_the_range_that_can_be_met():
    with pytest.raises(dc.InfeasibleError, match="at_least") as low:
        dc.optimize(PAPER, 0.1, antennas=91, users=10)
    least, most = (
        dc.evaluate(PAPER, dc.Design(antennas=91, users=10, pilot_reuse=b)).sinr for b in (1, 40)
    )
    numbers = [float(n) for n in re.findall(r"\d+\.\d+", str(low.value))]
    assert approx(least, rel=1e-3) in numbers
    assert approx(most, rel=1e-3) in numbers
    with pytest.raises(dc.InfeasibleError, match=f"{dc.theory.sinr_limit(PAPER):.4g}"):
        dc.optimize(PAPER, 1000)


def test_free_antennas_need_a_cap():
    scenario = dc.Scenario(circuit_power_per_antenna_w=0, processing_j_per_symbol=0)
    with pytest.raises(dc.InputError, match="max_antennas"):
        dc.optimize(scenario, 3)
    assert dc.optimize(scenario, 3, max_antennas=500).design.antennas == 500


def test_infinite_snr_at_a_finite_density_costs_infinite_power():
    with pytest.warns(dc.PowerLimitWarning, match="Give snr"):
        result = dc.evaluate(PAPER, dc.Design(antennas=91, users=10, pilot_reuse=7, bs_density=10))
    assert (result.power.transmit_w, result.energy_efficiency) == (math.inf, 0)


def test_costs_become_power():
    scenario = PAPER.with_costs(price_per_kwh=0.5, per_site=4383, per_antenna=43.83, per_user=4.383)
    assert scenario.static_power_w == approx(1010)
    assert scenario.circuit_power_per_antenna_w == approx(10.2)
    assert scenario.circuit_power_per_user_w == approx(1.1)
    sectored = dc.Scenario(sectors=4).with_costs(price_per_kwh=0.5, per_site=4383)
    assert sectored.static_power_w == approx(260)
