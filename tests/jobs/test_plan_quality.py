"""How good the plans are: ceilings on their watts, an oracle, and what no planner may violate."""

import dataclasses
import functools

import numpy as np
import pytest
from pytest import approx

import densecell as dc
import enumeration
from helpers import SHARED_SITES, ignore_data_warnings, needs_real_sites
from small_plans import BOTH, MACRO, SITES, ZF, demand, planned

STEPS = (8, 16, 32, 64)
# The mean watts of the hours, 2% to 3% above the worst of three seeds.
CEILINGS_W = {
    "ZF up, a day": 97,
    "ZF both ways": 187,
    "MRC both ways, by weight": 118,
    "own bearings": 6050,
    "assumed sectors": 7640,
    "a grid": 132,
    "by site and hour": 107,
    "a margin": 71,
    "a high floor": 126,
}


@pytest.mark.parametrize(("case", "ceiling_w"), CEILINGS_W.items())
def test_ceilings_of_small_networks(case, ceiling_w):
    assert planned(case).power_w.mean() < ceiling_w


@needs_real_sites
@pytest.mark.parametrize(("users", "ceiling_w"), [(1000, 1750), (400, 715), (100, 262)])
def test_ceilings_in_melbourne(users, ceiling_w):
    sites = dc.read_sites(SHARED_SITES / "au_melbourne_optus.csv")
    assert dc.plan(ZF, sites, demand(users, [1]), BOTH, floor=0).power_w[0] < ceiling_w


@needs_real_sites
@ignore_data_warnings
def test_a_ceiling_in_central_paris():
    read = dc.read_sites(
        SHARED_SITES / "fr_paris_region_arcep_lambert93.csv",
        crs="EPSG:2154",
        where={"Operateur": "20801"},
        crop=(653_000, 6_858_000, 656_000, 6_861_000),
    )
    sites = dc.Sites(read.positions_km, read.region_km, azimuths_deg=[[0, 120, 240]] * len(read))
    service = dc.Service(uplink_bps=1e6, downlink_bps=20e6)
    assert dc.plan(MACRO, sites, demand(270, [1]), service, floor=0).power_w[0] < 122_500


@pytest.mark.parametrize("seed", [0, 3])
def test_against_every_choice_in_a_tiny_network(seed):
    ours, best = enumeration.compared(seed, count=20_000)
    assert len(best.cells) > 1
    assert ours.watts < 1.04 * best.watts


@functools.cache
def crowded_w(network, uplink_bps=5e6, antennas=STEPS, seed=0):
    """Two cells can just serve these users, with nearly as many pilots as antennas."""
    positions = np.random.default_rng(network).uniform(0, 1.15, (20, 2))
    scenario = dc.Scenario(shadowing_db=8, receiver="zf", spread_pilots=True)
    sites, service = dc.Sites(positions, (0, 0, 1.15, 1.15)), dc.Service(uplink_bps=uplink_bps)
    return dc.plan(scenario, sites, demand(100, [1]), service, antennas, seed=seed).power_w[0]


@pytest.mark.parametrize("network", [9, 10])
class TestNoPlannerMayViolate:
    def test_a_weaker_promise_costs_no_more(self, network):
        assert crowded_w(network, 1e6) < 1.05 * crowded_w(network)
        assert crowded_w(network) < 1.05 * crowded_w(network, 8e6)

    def test_more_antenna_steps_cost_no_more(self, network):
        assert crowded_w(network, antennas=(*STEPS, 1024)) < 1.05 * crowded_w(network)

    def test_seeds_agree(self, network):
        watts = [crowded_w(network), *(crowded_w(network, seed=seed) for seed in (1, 2, 3))]
        assert max(watts) < 1.08 * min(watts)


def test_equal_hardware_gives_the_same_plan_however_it_is_split():
    """Each user gets the promised rates, so joules for each bit are also watts for each user."""
    plan, rate_bps = planned("ZF both ways"), BOTH.uplink_bps + BOTH.downlink_bps
    user_w = ZF.circuit_power_per_user_w + ZF.coding_j_per_bit * rate_bps
    for split in (
        {"circuit_power_per_user_w": user_w, "coding_j_per_bit": 0},
        {"circuit_power_per_user_w": 0, "coding_j_per_bit": user_w / rate_bps},
    ):
        other = dc.plan(dataclasses.replace(ZF, **split), SITES, demand(), BOTH)
        assert np.array_equal(other.antennas, plan.antennas)
        assert other.power_w == approx(plan.power_w, rel=1e-6)


def test_watts_that_no_choice_avoids_change_no_plan():
    plan = planned("ZF both ways")
    fans = {"static_power_w": ZF.static_power_w + 500, "sleep_power_w": ZF.sleep_power_w + 500}
    other = dc.plan(dataclasses.replace(ZF, **fans), SITES, demand(), BOTH)
    assert np.array_equal(other.antennas, plan.antennas)
    assert other.power_w == approx(plan.power_w + 500 * len(SITES))


def test_equal_hours_get_one_plan_and_one_score():
    plan = planned("ZF up, a day")
    assert np.array_equal(plan.antennas[0], plan.antennas[3])
    assert plan.coverage.mean[0] == plan.coverage.mean[3]
