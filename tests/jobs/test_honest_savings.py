"""What goes into a plan, and what is said about it."""

import dataclasses

import numpy as np
import pytest
from pytest import approx

import densecell as dc
from densecell import reference
from helpers import ROOT
from small_plans import BOTH, BOX, MACRO, POSITIONS, SITES, UP, ZF, demand, masts, planned

FAULTS = ROOT / "tests/data/faults"


def test_a_sleeping_macro_cell_keeps_its_baseband():
    idle_w = 550 + 64 * 5.3
    for name in ("urban-macro", "rural-macro"):
        assert dc.Scenario.preset(name).sleep_power_w == approx(220 + 0.3 * (idle_w - 220), abs=1)


def test_all_on_is_every_cell_at_the_plans_own_settings():
    plan = planned("ZF both ways")
    all_on = dataclasses.replace(plan, antennas=plan.always_on.antennas)
    found = reference.replay(all_on, drops=150)
    assert np.all(
        abs(plan.impact.all_on_coverage - found.coverage.mean) < 4 * found.coverage.stderr + 0.002
    )
    errors = np.sqrt(0.1 / found.area_users)
    assert np.all(abs(plan.impact.all_on_area_coverage - found.area_coverage) < 4 * errors)
    assert np.all(plan.impact.all_on_coverage > plan.coverage.mean)


@pytest.mark.parametrize("case", ["ZF both ways", "a margin"])
def test_the_signal_lost_and_the_users_moved_to_the_margin(case):
    plan, rng = planned(case), np.random.default_rng(1)
    sites = plan._inputs.sites
    places = rng.uniform(0, 2.4, (40_000, 2))
    area = np.linalg.norm(places[:, None] - sites.positions_km, axis=2).argmin(axis=1)
    weights = sites.counted[area] / sites.cell_areas_km2[area]
    gains = reference.channel_gains(ZF, sites, places)
    for hour, antennas in enumerate(plan.antennas):
        awake = gains * (antennas > 0)[:, None]
        losing = gains.max(axis=0) > 10 * awake.max(axis=0)
        moved = sites.counted[gains.argmax(axis=0)] & ~sites.counted[awake.argmax(axis=0)]
        expected = np.average([losing, moved], axis=1, weights=weights)
        found = plan.impact[hour]
        assert [found.share_losing_10_db, found.share_moved_to_margin] == approx(expected, abs=0.02)


def test_a_margin_that_takes_on_users_is_warned_of():
    with pytest.warns(dc.DataWarning, match=r"margin's cells took on \d+% of the counted users"):
        dc.plan(ZF, dc.Sites(POSITIONS, BOX, margin_km=0.3), demand(30, [1]), UP)


def test_the_papers_hardware_on_a_real_list_names_preset():
    sites = dc.read_sites(ROOT / "tests/data/four_sites.csv")
    with pytest.warns(dc.DataWarning, match="paper's hardware.* Give a preset"):
        dc.plan(dc.Scenario(), sites, demand(3, [1]), dc.Service(uplink_bps=1e5))


def test_too_few_antennas_for_zero_forcing_are_named_as_the_cause():
    site = dc.Sites([[0, 0]], (-0.05, 0, 0.05, 0.1), azimuths_deg=[[0]])
    with pytest.raises(dc.InfeasibleError, match="more antennas than users.* receiver 'mrc'"):
        dc.plan(MACRO, site, demand(1, [1]), dc.Service(uplink_bps=1e5), antennas=2)
    with pytest.raises(dc.InfeasibleError) as refusal:
        dc.plan(MACRO, site, demand(1, [1]), dc.Service(uplink_bps=1e9))
    assert "receiver" not in str(refusal.value)


def test_assumed_sectors_are_given_their_part_of_the_saving():
    with pytest.warns(dc.DataWarning) as told:
        columns = {"azimuth_column": "azimuth", "height_column": "height"}
        sites = dc.read_sites(FAULTS / "indoor_cells.csv", **columns)
        plan = dc.plan(MACRO, sites, demand(40, [1]), BOTH)
    antennas = plan.antennas[0, plan.cell_sites >= 4]
    spared_w = (889.2 - np.where(antennas > 0, 550 + 5.3 * antennas, 420)).sum()
    share = spared_w / (plan.always_on.site_power_w[0] - plan.site_power_w[0])
    message = str(told[-1].message)
    assert "assumes 9 cells there" in message
    assert f"{share:.0%} of the saving" in message
    assert message.endswith("inflate it: leave them out with where")


def test_hardware_with_no_circuit_power_has_a_plan():
    free = dict.fromkeys(("static_power_w", "circuit_power_per_antenna_w", "sleep_power_w"), 0)
    scenario = dc.Scenario.preset("urban-macro", circuit_power_per_user_w=0, **free)
    plan = dc.plan(scenario, masts(*[[30, 150, 270]] * 4), demand(20, [1]), BOTH)
    assert plan.coverage.mean > 0.945


def test_zeros_and_ones_could_be_flags_or_indices():
    sites = dc.Sites(SITES.positions_km[:4] / 4)
    with pytest.raises(dc.InputError, match="keep_awake is ambiguous"):
        dc.plan(ZF, sites, demand(3, [1]), UP, keep_awake=[0, 0, 0, 1])
    assert dc.plan(ZF, sites, demand(3, [1]), UP, keep_awake=[0, 1]).antennas[0, :2].all()


def test_the_downlink_of_a_result_can_be_passed_to_a_search():
    best = dc.dimension(ZF, BOTH, SITES, antennas=32, users=4, downlink=dc.Downlink(share=0.6))
    plan = dc.plan(ZF, SITES, demand(10, [1]), BOTH, downlink=best.downlink)
    assert plan._inputs.downlink == dc.Downlink(share=0.6)
    again = dc.dimension(ZF, BOTH, SITES, antennas=32, users=4, downlink=best.downlink)
    assert again.downlink.per_user_dbm == best.downlink.per_user_dbm


def test_an_hour_that_cannot_be_served_is_named_by_its_clock():
    evening = demand(3000, [0.01, 1], clock=["19:00", "20:00"])
    with pytest.raises(dc.InfeasibleError, match=r"hour 1 \(20:00\)"):
        dc.plan(ZF, SITES, evening, UP)


def test_power_consumption_counts_sleep_and_the_downlink():
    given = {"users": [0, 8], "radiated_w": [0, 0.39], "rate_bps": [0, 1e9]}
    power = dc.power_consumption(MACRO, antennas=[0, 64], downlink_radiated_w=[0, 28], **given)
    assert power.total_w == approx([420, 550 + 64 * 5.3 + 0.8 + 1 + 100])
    assert power.downlink_w == approx([0, 100])
    with pytest.raises(dc.InputError, match="asleep"):
        dc.power_consumption(MACRO, antennas=0, **given)


@pytest.mark.parametrize(("share", "coverage"), [(0, 0.96), (0.5, 0.84), (1, 0.73)])
def test_the_share_of_high_loss_walls(share, coverage):
    run = dc.simulate(
        dataclasses.replace(MACRO, high_loss_share=share),
        dc.Design(antennas=64, users=8, pilot_reuse=10, snr=1, bs_density=4.6),
        dc.Hexagonal(rings=2),
        power_control=dc.PowerControl(),
        downlink=dc.Downlink(),
        service=dc.Service(uplink_bps=1e6, downlink_bps=20e6),
        drops=30,
    )
    assert run.coverage.mean == approx(coverage, abs=0.005 + 4 * run.coverage.stderr)


@pytest.mark.parametrize(
    "fields", [{}, {"propagation": "uma"}, {"propagation": "rma", "indoor_share": 1}]
)
def test_walls_that_nobody_is_behind_are_refused(fields):
    with pytest.raises(dc.InputError, match="high_loss_share would be ignored"):
        dc.Scenario(high_loss_share=0.2, **fields)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"propagation": "rma", "carrier_ghz": 60}, "RMa is specified from 0.5 to 30 GHz"),
        ({"propagation": "rma", "site_height_m": 2}, "RMa is specified for masts of 10 to 150 m"),
        ({"propagation": "uma", "site_height_m": 3}, "UMa is specified for masts of 25 m"),
        ({"propagation": "uma", "site_height_m": 300}, "UMa is specified for masts of 25 m"),
        ({"propagation": "umi", "site_height_m": 60}, "UMi is specified for masts of 10 m"),
    ],
)
def test_a_scenario_outside_its_models_range_is_warned_of(fields, words):
    with pytest.warns(dc.DataWarning, match=words):
        dc.Scenario(**fields)


def test_a_lists_own_masts_outside_the_range_are_warned_of():
    sites = dc.Sites([[0, 0], [0.3, 0], [0, 0.3]], heights_m=[3, 25, None])
    design = dc.Design(antennas=8, users=1, pilot_reuse=3, snr=1e-9)
    with pytest.warns(dc.DataWarning, match="1 of the 3 sites are too low or too high: UMa"):
        dc.simulate(dc.Scenario(propagation="uma"), design, sites, drops=2)
