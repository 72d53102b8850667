"""`optimize` for the receivers and pilots that have no closed form, and the calls around it."""

import functools
import pickle

import numpy as np
import pytest
from pytest import approx

import densecell as dc
from densecell import _core
from helpers import EXAMPLE_SITES, ROOT

MMSE = dc.Scenario(receiver="m-mmse")
SITES = dc.read_sites(EXAMPLE_SITES, where={"Operator": "Alpha"})
SMALL = {"antennas": 16, "users": 2}  # leaves only the pilots to find, which is quick
RECEIVERS = pytest.mark.parametrize("receiver", ["rzf", "s-mmse", "m-mmse"])


@functools.cache
def best_for(seed):
    return dc.optimize(MMSE, 3, seed=seed)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_best_design_for_multicell_mmse(seed):
    """An independent search in NumPy, on 80,000 cells, found 15.93 Mbit/J."""
    best = best_for(seed)
    assert best.energy_efficiency == approx(15.93e6, rel=0.015)
    assert best.sinr == 3
    reached, error = best.simulated_sinr.mean, best.simulated_sinr.stderr
    assert 0 < error < 0.015
    assert reached + error >= 3
    again = dc.simulate(MMSE, best.design, seed=100 + seed, drops=100).harmonic_sinr
    assert again == approx(reached, abs=4 * np.sqrt(2) * error)


def test_the_estimate_is_indexed_stored_and_absent_from_the_bound():
    assert best_for(0) != best_for(1)
    assert pickle.loads(pickle.dumps(best_for(0))) == best_for(0)
    assert best_for(0).to_pandas()["simulated_sinr_stderr"][0] == best_for(0).simulated_sinr.stderr
    assert dc.optimize(dc.Scenario(), 3, pilots="averaged").simulated_sinr is None
    stored = pickle.loads((ROOT / "tests/data/objects_0.1.0.pickle").read_bytes())
    values = stored.values() if isinstance(stored, dict) else stored
    assert {each.simulated_sinr for each in values if isinstance(each, dc.Result)} == {None}


def test_an_array_has_the_bits_of_single_searches_on_any_threads_and_one_progress():
    shares = []
    many = dc.optimize(MMSE, [3, 1e4, 2], **SMALL, threads=3, progress=shares.append)
    assert many.feasible.tolist() == [True, False, True]
    assert np.isnan(many.simulated_sinr.mean[1])
    assert many[2] == dc.optimize(MMSE, 2, **SMALL, threads=1)
    assert shares == sorted(shares)
    assert all(0 <= share < 1 for share in shares)
    assert dc.optimize(MMSE, []).simulated_sinr.mean.shape == (0,)


@pytest.mark.parametrize(
    ("receiver", "layout", "search"),
    [("mrc", dc.Hexagonal(), {"sinr": 3.0}), ("zf", SITES, {"sinr": 1.0, "at_least": True})],
)
def test_it_finds_the_closed_forms_optimum(receiver, layout, search):
    """Under zero-forcing, the bound lies up to 3% below the harmonic mean."""
    scenario = dc.Scenario(receiver=receiver)
    found = _core.optimize_by_simulation(scenario, search, layout, True, (None, None))
    exact = dc.optimize(scenario, layout=layout, **search)
    assert found["energy_efficiency"][0] == approx(exact.energy_efficiency, rel=0.015)


def test_a_capped_search_for_a_pattern_equals_brute_force():
    layout, options = dc.Hexagonal(), {"pilots": "pattern"}
    with pytest.warns(dc.DataWarning, match="max_antennas binds"):
        best = dc.optimize(MMSE, max_antennas=4, max_users=3, layout=layout, **options)
    antennas, users, reuse = np.ix_([1, 2, 3, 4], [1, 2, 3], [1, 3, 4, 7])
    grid = dc.Design(antennas=antennas, users=users, pilot_reuse=reuse)
    sinr = dc.simulate(MMSE, grid, layout, drops=10, **options).harmonic_sinr
    rate = 20e6 * users * (1 - reuse * users / 400) * np.log2(1 + sinr)
    power = dc.power_consumption(MMSE, antennas=antennas, users=users, radiated_w=0, rate_bps=rate)
    assert best.energy_efficiency == approx((rate / power.total_w).max(), rel=0.01)


@pytest.mark.parametrize(
    ("receiver", "antennas", "users"), [("s-mmse", 2, 3), ("zf", 10**9, 2), ("zf", 3, 2)]
)
def test_fixed_counts_are_kept(receiver, antennas, users):
    counts = {"antennas": antennas, "users": users}
    best = dc.optimize(dc.Scenario(receiver=receiver), pilots="random", **counts)
    assert (best.design.antennas, best.design.users) == (antennas, users)


def test_a_cap_on_users_binds():
    with pytest.warns(dc.DataWarning, match="max_users binds"):
        assert dc.optimize(MMSE, 3, antennas=32, max_users=2).design.users == 2


def test_user_density_counts_sectors_and_layouts_are_warned_of():
    sectored = dc.Scenario(receiver="rzf", sectors=3)
    with pytest.warns(dc.DataWarning, match="window is too small"):
        best = dc.optimize(sectored, 1, user_density=60, layout=dc.Poisson(20), **SMALL)
    assert (best.design.bs_density, best._cells_per_site) == (approx(10), 3)
    with pytest.warns(dc.DataWarning, match="no bearings"):
        best = dc.optimize(sectored, 1, layout=SITES, **SMALL)
    assert (best.design.bs_density, best._cells_per_site) == (SITES.bs_density, 3)


def test_drawn_pilots_are_whole_on_an_ensemble():
    layout = dc.Ensemble(list(np.random.default_rng(0).random((3, 200, 2))), 1)
    best = dc.optimize(dc.Scenario(), 1, pilots="random", layout=layout, antennas=32, users=3)
    assert 3 * best.design.pilot_reuse == approx(round(3 * best.design.pilot_reuse))
    assert best.simulated_sinr.mean > 0.99


def test_a_lone_user_may_have_nearly_the_whole_block_as_pilots():
    best = dc.optimize(dc.Scenario(receiver="s-mmse"), 265, users=1)
    assert best.design.pilot_reuse > 256


def test_a_seed_measures_a_layout():
    scenario = dc.Scenario()
    measured = dc.measure(scenario, SITES, seed=5)
    seeded = dc.optimize(scenario, 3, layout=SITES, seed=5)
    assert seeded == dc.optimize(scenario, 3, layout=measured)
    with pytest.raises(dc.InputError, match="seed must be left out"):
        dc.optimize(scenario, 3, layout=measured, seed=5)
    with pytest.raises(dc.InputError, match="layout itself, not a Measured"):
        dc.optimize(MMSE, 3, layout=measured)


@pytest.mark.parametrize(
    ("receiver", "options", "error", "message"),
    [
        ("mrc", {"seed": 0}, dc.InputError, "seed must be left out"),
        ("m-mmse", {"seed": -1}, dc.InputError, "seed must be a whole number"),
        ("m-mmse", {"pilots": "averaged"}, dc.InputError, "'random' or 'pattern'"),
        ("m-mmse", {"pilots": "drawn"}, dc.InputError, "pilots must be"),
        ("m-mmse", {"layout": "poisson"}, dc.InputError, "layout must be"),
        ("m-mmse", {"prune": False, **SMALL}, dc.InputError, "prune cannot"),
        ("m-mmse", {"users": [*[10] * 1000, 0]}, dc.InputError, "users must be"),
        ("zf", {"pilots": "pattern"}, dc.InputError, "hexagonal"),
        ("rzf", {"max_antennas": 1}, dc.InfeasibleError, "more antennas than users"),
        ("m-mmse", {"users": 400}, dc.InfeasibleError, "a symbol for data"),
        ("s-mmse", {"antennas": 2, "users": 2}, dc.InfeasibleError, "highest that the search"),
    ],
)
def test_refusals(receiver, options, error, message):
    with pytest.raises(error, match=message):
        dc.optimize(dc.Scenario(receiver=receiver), 3, **options)


def test_multicell_mmse_pays_for_each_pilot():
    load = {"antennas": 64, "users": 10, "radiated_w": 0, "rate_bps": 0}
    priced = dc.Scenario(receiver="m-mmse", zf_j_per_operation=1e-10, processing_j_per_symbol=0)
    pilots = np.array([10, 70])
    expected = 1e-10 * 20e6 / 400 * (64 * pilots**2 + pilots**3 / 3)
    assert dc.power_consumption(priced, **load, pilots=pilots).processing_w == approx(expected)
    with pytest.raises(dc.InputError, match="pilots must be given"):
        dc.power_consumption(priced, **load)


@RECEIVERS
def test_no_other_call_takes_them_for_maximum_ratio(receiver, tmp_path):
    scenario, service = dc.Scenario(receiver=receiver), dc.Service(uplink_bps=1e6)
    design = dc.Design(antennas=16, users=2, pilot_reuse=2)
    for call in [
        lambda: dc.evaluate(scenario, design),
        lambda: dc.evaluate(scenario, design, dc.Hexagonal()),
        lambda: dc.dimension(scenario, service, SITES),
        lambda: dc.plan(scenario, SITES, dc.Demand(active_users=10), service),
        lambda: dc.plot.figures(scenario, tmp_path),
        lambda: dc.theory.moments(scenario),
        lambda: dc.theory.sinr_limit(scenario),
        lambda: dc.theory.optimal_pilot_reuse(scenario, 3, 100, 10),
        lambda: dc.theory.optimal_users(scenario, 3, 10),
        lambda: dc.theory.optimal_antennas_per_user(scenario, 3, 10),
        lambda: dc.theory.alternate(scenario, 3),
        lambda: dc.theory.integer_search(scenario, 3, 20, 2),
    ]:
        with pytest.raises(dc.InputError, match="receiver must be 'mrc'"):
            call()


@RECEIVERS
def test_moments_do_not_depend_on_the_receiver(receiver):
    scenario, plain = dc.Scenario(receiver=receiver), dc.Scenario()
    assert dc.measure(scenario, SITES, drops=2) == dc.measure(plain, SITES, drops=2)
