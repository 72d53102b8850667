"""Who is kept under full load, and each user's figures, against the reference on the same draws."""

import collections
import dataclasses
import functools
from types import SimpleNamespace

import numpy as np
import pytest

import core_draws
import densecell as dc
from densecell.reference import _scoring
from densecell.reference._simulation import ratio
from helpers import PAPER, SLOPES, ignore_data_warnings

pytestmark = ignore_data_warnings

MACRO, SHADOWED = dc.Scenario.preset("urban-macro"), dc.Scenario(shadowing_db=8)
SEED, DROPS = 2**33 + 5, 2
SERVICE = dc.Service(uplink_bps=3e6, downlink_bps=15e6)
CAPPED = dc.Downlink(share=0.6, per_user_dbm=30, max_dbm=33)  # binds from two users on
# The last sector looks out of the region, from its edge, and finds nobody.
OUTWARD = dc.Sites(
    [[0.2, 0.2], [0.5, 0.8], [0.9, 0.4]],
    region=(0, 0, 0.9, 1),
    azimuths_deg=[[], [180], [270, 90]],
)


def case(scenario, layout, users, density=None, **options):
    design = dc.Design(antennas=24, users=users, pilot_reuse=2.5, snr=2, bs_density=density)
    usual = {"power_control": dc.PowerControl(max_dbm=10), "downlink": CAPPED, "service": SERVICE}
    return scenario, design, layout, usual | options


CASES = {
    "paper": case(PAPER, dc.Poisson(30, far_field=False), 3, 4, power_control=None),
    "near slopes": case(SLOPES, core_draws.masts(15, bearings=False), 5),
    "spread mrc": case(
        dataclasses.replace(SHADOWED, spread_pilots=True), dc.Hexagonal(rings=2), 4, 3
    ),
    "zf": case(
        dataclasses.replace(SHADOWED, receiver="zf", zf_j_per_operation=3e-9),
        core_draws.masts(129, bearings=False, margin_km=0.5),
        2,
        power_control=dc.PowerControl(max_dbm=5, compensation=0.95),
    ),
    "macro": case(MACRO, core_draws.masts(17, margin_km=0.2), 3),
    "most sites": case(SHADOWED, core_draws.masts(256, bearings=False), 1),
    "many masts": case(MACRO, core_draws.masts(65), 1, downlink=dc.Downlink()),
    "micro": case(dc.Scenario.preset("urban-micro"), dc.Poisson(20, far_field=False), 3, 25),
    "rural": case(
        dc.Scenario.preset("rural-macro"),
        dc.Hexagonal(rings=1),
        17,
        0.4,
        downlink=None,
        service=dc.Service(uplink_bps=3e6),
    ),
    "empty cell": case(dc.Scenario(sectors=3, receiver="zf"), OUTWARD, 7),
    "one site": case(MACRO, dc.Sites([[0, 0]], region=(-0.05, 0, 0.3, 0.6)), 9),
}


def expected_drop(scenario, design, layout, options, drop):
    """Every turn of every area, with every link drawn."""
    density, turns = design.bs_density, 20 * design.users * scenario.sectors
    network = core_draws.network_of(scenario, layout, density, SEED, drop)
    places = dc.sample(layout, turns, bs_density=density, seed=SEED, drop=drop).users_km
    area, turn = np.indices(places.shape[:2]).reshape(2, -1)
    queue = np.lexsort((core_draws.words(core_draws.PLACES, SEED, drop, area, turn)[3], turn))
    area, turn = area[queue], turn[queue]
    gains = core_draws.gains(scenario, network, places[area, turn], SEED, drop, area, turn)
    strongest = gains.argmax(axis=0)
    by_cell = [np.flatnonzero(strongest == cell)[: design.users] for cell in range(len(gains))]
    kept, loads = np.concatenate(by_cell), np.array([len(each) for each in by_cell])
    cell = strongest[kept]
    score = _scoring.score(
        scenario,
        gains[:, kept],
        cell,
        np.concatenate([np.arange(load) for load in loads]),
        antennas=design.antennas,
        pilot_symbols=design.users * design.pilot_reuse,
        pilot_reuse=design.pilot_reuse,
        snr=design.snr,
        power_control=options["power_control"],
        downlink=options["downlink"],
    )
    return SimpleNamespace(
        cell=cell,
        site=network.site_of_cell[cell],
        position_km=places[area, turn][kept],
        gain=gains[cell, kept],
        transmit_power_w=score.sent_w,
        sinr=score.uplink_sinr,
        downlink_sinr=score.downlink_sinr,
        error=core_draws.shadowing_error(
            SEED, drop, network.site_of_cell[cell], area[kept], turn[kept]
        ),
        score=score,
        loads=loads,
        site_of_cell=network.site_of_cell,
    )


@functools.cache
def expected_drops(name):
    return [expected_drop(*CASES[name], drop) for drop in range(DROPS)]


def simulated(name):
    *arguments, options = CASES[name]
    return dc.simulate(*arguments, drops=DROPS, seed=SEED, keep_users=True, **options)


def sums_by_site(name):
    """For each quantity, a list by drop of its sum over each site's users or cells."""
    sums, service = collections.defaultdict(list), CASES[name][3]["service"]
    for drop in expected_drops(name):
        score, sites = drop.score, drop.site_of_cell[-1] + 1
        by_user = {"up": score.uplink_bps, "down": score.downlink_bps, "sent": score.sent_w}
        by_user |= {"users": None, "covered": score.covered(service), "inverse": 1 / drop.sinr}
        by_cell = {
            "cells": None,
            "watts": score.power_w,
            "short": drop.loads < CASES[name][1].users,
        }
        for owners, values in ((drop.site, by_user), (drop.site_of_cell, by_cell)):
            for key, weights in values.items():
                sums[key].append(np.bincount(owners, weights, minlength=sites))
    return sums


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("name", CASES)
def test_every_user(name):
    users = simulated(name).per_user
    for drop, expected in enumerate(expected_drops(name)):
        theirs = users.drop == drop
        assert np.array_equal(users.cell[theirs], expected.cell)
        assert np.array_equal(users.site[theirs], expected.site)
        np.testing.assert_allclose(users.position_km[theirs], expected.position_km, atol=1e-9)
        figures = ["gain", "transmit_power_w", "sinr"]
        for figure in figures + ["downlink_sinr"] * (CASES[name][3]["downlink"] is not None):
            found = getattr(users, figure)[theirs]
            # At the cap, an SINR goes with the square of the gain.
            allowed = (2e-4 + expected.error) * (2 if "sinr" in figure else 1)
            assert np.max(np.abs(found / getattr(expected, figure) - 1) / allowed) < 1, figure


@pytest.mark.parametrize("name", CASES)
def test_the_totals_are_those_of_the_counted_cells(name):
    (scenario, _, layout, _), run = CASES[name], simulated(name)
    counted = layout.counted if isinstance(layout, dc.Sites) else slice(None)
    sums = sums_by_site(name)
    total = {key: np.array([drop[counted].sum() for drop in sums[key]]) for key in sums}
    symbols = scenario.bandwidth_hz * total["users"]
    pairs = [
        (run.spectral_efficiency, ratio(total["up"], symbols)),
        (run.energy_efficiency, ratio(total["up"] + total["down"], total["watts"])),
        (run.coverage, ratio(total["covered"], total["users"])),
    ]
    if run.downlink:
        pairs.append((run.downlink.spectral_efficiency, ratio(total["down"], symbols)))
    for found, expected in pairs:
        assert found.mean == pytest.approx(expected.mean, rel=1e-4)
        assert found.stderr == pytest.approx(expected.stderr, abs=1e-4 * expected.mean)
    assert run.share_short == pytest.approx(total["short"].sum() / total["cells"].sum())
    assert run.power.total_w == pytest.approx(total["watts"].sum() / total["cells"].sum(), rel=1e-4)
    assert run.harmonic_sinr == pytest.approx(
        total["users"].sum() / total["inverse"].sum(), rel=2e-4
    )


@pytest.mark.parametrize("name", [name for name in CASES if isinstance(CASES[name][2], dc.Sites)])
def test_every_site(name):
    found = simulated(name).per_site
    total = {key: np.sum(drops, axis=0) for key, drops in sums_by_site(name).items()}
    symbols = CASES[name][0].bandwidth_hz * total["users"]
    with np.errstate(invalid="ignore"):
        expected = {
            "spectral_efficiency": total["up"] / symbols,
            "downlink_spectral_efficiency": total["down"] / symbols,
            "transmit_power_w": total["sent"] / total["users"],
            "energy_efficiency": (total["up"] + total["down"]) / total["watts"],
            "coverage": total["covered"] / total["users"],
        }
    for figure, values in expected.items():
        np.testing.assert_allclose(getattr(found, figure), values, rtol=2e-4, err_msg=figure)


def test_the_cases_have_short_and_empty_cells_margins_and_binding_caps():
    assert expected_drops("empty cell")[0].loads[-1] == 0
    assert any(0 < load < 9 for drop in expected_drops("one site") for load in drop.loads)
    for name in ("zf", "macro"):
        run = simulated(name)
        assert 0 < run.share_at_cap < 1
        assert 0 < run.coverage.mean < 1
        assert not CASES[name][2].counted.all()
