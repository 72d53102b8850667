"""`plan` and `replay`: the rules that a plan keeps, checked by the NumPy reference."""

import numpy as np
import pytest
from pytest import approx

import densecell as dc
from densecell import reference
from helpers import ignore_data_warnings, run_python
from small_plans import BOTH, CASES, MACRO, MARGINED, SITES, UP, ZF, demand, planned


def assert_replays(plan, yardstick=None, users=12_000):
    """The reference finds the coverage and the watts that are claimed. Returns what it found."""
    claimed = plan if yardstick is None else getattr(plan, yardstick)
    promised = plan._inputs.service.coverage
    assert np.all(claimed.coverage.stderr < 0.002)
    assert np.all(claimed.coverage.mean >= promised - 2 * claimed.coverage.stderr)

    found = reference.replay(plan, yardstick, drops=round(users / plan.active_users.mean()))
    error = np.hypot(found.coverage.stderr, claimed.coverage.stderr)
    assert np.all(abs(found.coverage.mean - claimed.coverage.mean) < 4 * error)
    for name in ("power_w", "site_power_w"):
        theirs, ours = getattr(found, name), getattr(claimed, name)
        assert np.all(abs(theirs.mean - ours) < 0.002 * ours + 4 * theirs.stderr)
    return found


def shortfalls_below_floor(plan, found):
    """For each hour and area, in standard errors. A floor is at most what all cells give."""
    floors = np.minimum(plan._inputs.floor, plan.impact.all_on_area_coverage)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (floors - 0.02 - found.area_coverage) / np.sqrt(0.16 / found.area_users)


@pytest.mark.parametrize("case", CASES)
def test_the_reference_finds_the_coverage_floor_and_power(case):
    plan = planned(case)
    shortfalls = shortfalls_below_floor(plan, assert_replays(plan))
    assert np.nanmax(shortfalls[:, plan._inputs.sites.counted]) < 4


@pytest.mark.parametrize("yardstick", ["no_sleep", "always_on"])
def test_the_reference_finds_the_yardsticks(yardstick):
    assert_replays(planned("ZF both ways"), yardstick)


@ignore_data_warnings
def test_a_network_that_is_searched_on_shortlists():
    positions = np.random.default_rng(1).uniform(0, 2.6, (60, 2))
    sites = dc.Sites(positions, region=(0, 0, 2.6, 2.6))
    plan = dc.plan(MACRO, sites, demand(500, [1, 0.3]), BOTH)
    assert plan.antennas.shape == (2, 180)
    assert np.all(plan.power_w < plan.no_sleep.power_w)
    assert np.nanmax(shortfalls_below_floor(plan, assert_replays(plan, users=8000))) < 4


@pytest.mark.parametrize("case", CASES)
def test_the_rules_of_a_plan(case):
    plan = planned(case)
    steps = plan._inputs.antennas
    assert np.isin(plan.antennas, [0, *steps]).all()
    assert np.isin(plan.no_sleep.antennas, steps).all()
    assert np.all(plan.always_on.antennas == max(steps))
    assert plan.kwh_per_year <= plan.no_sleep.kwh_per_year <= plan.always_on.kwh_per_year
    assert plan.kwh_per_year == approx(plan.site_power_w.mean() * 8.76, rel=1e-3)
    nested = plan.active_users[:, None] >= plan.sleep_below_users
    assert np.array_equal(plan.antennas > 0, nested)


def test_assumed_sectors_act_as_one_and_known_ones_alone():
    plan = planned("assumed sectors")
    assert np.ptp(plan.antennas[0, plan.cell_sites > 0].reshape(3, 3), axis=1).max() == 0
    own = planned("own bearings")
    assert any(np.ptp(own.antennas[:, own.cell_sites == site], axis=1).any() for site in (0, 3))


def test_the_margin_keeps_its_antennas_and_counts_in_no_total():
    plan = planned("a margin")
    outside = ~MARGINED.counted
    assert outside.any()
    assert np.all(plan.antennas[:, outside] == 64)
    assert plan.always_on.site_power_w[0] < planned("ZF both ways").always_on.site_power_w[0]


def test_sites_that_are_kept_awake():
    sleepers = np.flatnonzero(planned("ZF up, a day").antennas[2] == 0)[:3]
    names = [SITES.names[site] for site in sleepers]
    plan = dc.plan(ZF, SITES, demand(24, [1]), UP, keep_awake=names)
    assert plan.antennas[0, sleepers].all()
    assert not plan.antennas.all()
    assert dc.plan(ZF, SITES, demand(24, [1]), UP, sleep=False).antennas.all()


def test_threads_change_no_bit():
    shares, plan = [], planned("ZF both ways")
    for threads in (1, 3):
        shares.clear()
        again = dc.plan(ZF, SITES, demand(), BOTH, threads=threads, progress=shares.append)
        for name in ("antennas", "snr", "per_user_dbm", "power_w", "area_coverage"):
            assert np.array_equal(getattr(again, name), getattr(plan, name))
        assert shares == sorted(shares)


def test_a_demand_that_cannot_be_served_names_its_hour():
    with pytest.raises(dc.InfeasibleError, match=r"hour 1, with 3000 .* about [\d.]+% of them"):
        dc.plan(ZF, SITES, demand(3000, [0.01, 1]), UP)


def test_an_edit_is_scored_as_the_reference_scores_it():
    plan = planned("ZF both ways")
    antennas = np.where(np.arange(17) % 3 == 0, 0, 23) * np.ones((2, 1), dtype=int)
    antennas[1, 0] = 100
    edited = dc.replay(plan, antennas=antennas)
    found = reference.replay(edited, drops=150)
    error = np.hypot(found.coverage.stderr, edited.coverage.stderr)
    assert np.all(abs(found.coverage.mean - edited.coverage.mean) < 4 * error)
    assert edited.power_w == approx(found.power_w.mean, rel=0.01)
    assert np.isnan(edited.sleep_below_users[0])


def test_other_demand_takes_the_next_busier_hour():
    plan = planned("ZF up, a day")
    other = dc.replay(plan, demand=demand(240, [1, 0.3, 0.01]))
    assert np.array_equal(other.antennas, plan.antennas[[1, 4, 2]])
    assert other.coverage.mean[0] < 0.94 < other.coverage.mean[1]


def test_ctrl_c_ends_a_long_plan_and_the_next_works():
    code = """
import os, signal, threading
import numpy as np
import densecell as dc
points, service = np.random.default_rng(0).uniform(0, 9, (2000, 2)), dc.Service(uplink_bps=1e6)
scenario, hours = dc.Scenario(shadowing_db=8), np.linspace(0.1, 1, 5000)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    dc.plan(scenario, dc.Sites(points), dc.Demand(active_users=5000, profile=hours), service)
except KeyboardInterrupt:
    few = dc.Demand(active_users=9, profile=[1])
    print(dc.plan(scenario, dc.Sites(points[:4] / 30), few, service).antennas.shape)
"""
    assert run_python(code) == "(1, 4)"
