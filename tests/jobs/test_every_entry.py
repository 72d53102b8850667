"""Every single entry against the NumPy reference, at the sizes where a method or a group changes.

A mean hides one wrong site among hundreds, and a round size hides a group of one.
"""

import dataclasses
import functools
import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import densecell as dc
import far_field
from densecell import reference
from helpers import PAPER, SLOPES, ignore_data_warnings

pytestmark = [pytest.mark.usefixtures("each_instruction_set"), ignore_data_warnings]

ZF = dc.Scenario(receiver="zf", distortion="exact", impairment=0.1)
NOISE_W = 2e-13


def around(*sizes):
    return sorted({size + step for size in sizes for step in (-1, 0, 1)} - {0})


# Vectors hold 2, 4, 8 or 16 numbers, a tile 16 sites, and a run of direct sums 256 cells.
FEW_SITES = around(2, 4, 8, 16, 32, 48, 256, 512)
USERS = around(2, 4, 8, 16, 32)


def scattered(sites, seed=0):
    side = math.sqrt(sites)
    return dc.Sites(side * np.random.default_rng(seed).random((sites, 2)), (0, 0, side, side))


def random_layout(rng, sites):
    """Scattered, clustered, on a grid or on a line."""
    kind = rng.integers(4)
    positions = rng.random((sites, 2))
    if kind == 1:
        positions[: sites // 2] = 0.3 + 0.01 * positions[: sites // 2]
    elif kind == 2:
        columns = math.ceil(math.sqrt(sites))
        positions = (np.column_stack(np.divmod(np.arange(sites), columns)) + 0.5) / columns
    elif kind == 3:
        positions[:, 1] = 0.5
    side = math.sqrt(sites) * 10 ** rng.uniform(-1, 0)
    return dc.Sites(side * positions, (0, 0, side, side))


def random_channel(rng):
    slopes = [(), (), ((0.1, 2),), ((0.01, 0), (0.3, 1))][rng.integers(4)]
    return dc.Scenario(
        pathloss_exponent=rng.uniform(2.05, 7),
        near_slopes=slopes,
        receiver=["mrc", "zf"][rng.integers(2)],
        distortion=["paper", "exact"][rng.integers(2)],
    )


def random_size(rng, most_tiles):
    """Often one site more than whole tiles."""
    return int(16 * rng.integers(most_tiles) + rng.choice([1, 1, 2, rng.integers(1, 17)]))


def own_loss(scenario, drop):
    distances = np.linalg.norm(drop.users_km - drop.sites_km[:, None], axis=2)
    return reference.pathloss(scenario, distances)


@functools.cache
def sums_of(scenario, layout, users):
    """Drop 0, and its sums by the reference. Every instruction set draws the same drop."""
    drop = dc.sample(layout, users)
    return drop, reference.interference(scenario, drop.sites_km, drop.users_km, drop.wrap_km)


def assert_sums(scenario, sites, users, wrap, right, tolerances=(0, 1e-7, 1e-4)):
    for tolerance in tolerances:
        found = dc.interference(scenario, sites, users, wrap, tolerance=tolerance)
        errors = np.abs(np.subtract(found, right)) / (1 + np.asarray(right))
        assert errors.max() <= max(tolerance, 1e-11), (tolerance, errors.argmax())


def assert_interference(scenario, layout, users):
    drop, right = sums_of(scenario, layout, users)
    assert_sums(scenario, drop.sites_km, drop.users_km, drop.wrap_km, right)


# The tree starts at 600 sites, and above 4,096 it is built in several tasks.
@pytest.mark.parametrize("sites", [*FEW_SITES, *around(600, 608, 624, 640, 1024), 4096, 4097])
def test_interference_at_each_number_of_sites(sites):
    for users in (1, 2) if sites < 2000 else (1,):
        assert_interference(PAPER, scattered(sites), users)


@pytest.mark.parametrize("users", USERS)
@pytest.mark.parametrize("sites", [17, 609])
def test_interference_at_each_number_of_users(sites, users):
    assert_interference(SLOPES if users % 3 == 0 else PAPER, scattered(sites), users)


@pytest.mark.parametrize("seed", range(30))
def test_interference_on_random_layouts_and_channels(seed):
    rng = np.random.default_rng(seed)
    layout = random_layout(rng, random_size(rng, 70))
    assert_interference(random_channel(rng), layout, int(rng.integers(1, 4)))


@pytest.mark.parametrize("sites", [1, 2, 17, 609, 610, 624, 625])
@pytest.mark.parametrize("wraps", [False, True])
def test_no_site_hears_its_own_users_however_far_they_stand(sites, wraps):
    """All of a tile's users are then a distant group, which its own sites must not expand."""
    rng = np.random.default_rng(sites)
    positions = rng.random((sites, 2)) * [1, 1e-3]
    users = positions[:, None] + [0.3, 0.4] + 1e-3 * rng.random((sites, 2, 2))
    wrap = (1.5, 4) if wraps else None
    right = reference.interference(PAPER, positions, users, np.array(wrap) if wraps else None)
    assert_sums(PAPER, positions, users, wrap, right, (0, 1e-7, 1e-4, 0.1))


def moments_of(sum_r, sum_r2, loss):
    users = sum_r.shape[1]
    crossed = (sum_r.sum(axis=1) ** 2 - (sum_r**2).sum(axis=1)).mean()
    other = crossed / (users * (users - 1)) if users > 1 else math.nan
    return sum_r.mean(), sum_r2.mean(), (sum_r**2).mean(), other, loss.mean()


def assert_simulation(scenario, layout, users):
    drop, sums = sums_of(scenario, layout, users)
    design = dc.Design(antennas=64, users=users, pilot_reuse=2, snr=5)
    run = dc.simulate(scenario, design, layout, drops=1)
    sinr = reference.sinr_from_sums(scenario, *sums, 64, 2, 5)
    loss = own_loss(scenario, drop)
    efficiency = (1 - 2 * users / 400) * np.log2(1 + sinr).mean(axis=1)
    assert run.per_site.spectral_efficiency == approx(efficiency, rel=3e-4)
    assert run.per_site.transmit_power_w == approx(5 * NOISE_W * loss.mean(axis=1), rel=1e-9)
    assert run.sinr_percentile([0, 100]) == approx([sinr.min(), sinr.max()], rel=5e-4)
    assert dataclasses.astuple(run.moments) == approx(
        moments_of(*sums, loss), rel=2e-4, abs=1e-9, nan_ok=True
    )


# The tree starts above 1,500 sites.
@pytest.mark.parametrize("sites", [*FEW_SITES, 609, *around(1500, 1504, 1520), 4097])
def test_simulation_at_each_number_of_sites(sites):
    for scenario, users in ((PAPER, 1), (ZF, 2)) if sites < 2000 else ((PAPER, 1),):
        assert_simulation(scenario, scattered(sites), users)


@pytest.mark.parametrize(
    ("sites", "users"), [*((17, users) for users in USERS), *((1505, users) for users in (3, 4, 5))]
)
def test_simulation_at_each_number_of_users(sites, users):
    assert_simulation(ZF if users % 2 else SLOPES, scattered(sites), users)


@pytest.mark.parametrize("seed", range(20))
def test_simulation_on_random_layouts_and_channels(seed):
    rng = np.random.default_rng(100 + seed)
    sites = random_size(rng, 12) + 1504 * (seed % 2)
    assert_simulation(random_channel(rng), random_layout(rng, sites), int(rng.integers(1, 4)))


@pytest.mark.parametrize("sites", [1, 2, 16, 17, 1505])
@pytest.mark.parametrize("scenario", [PAPER, ZF], ids=["mrc", "zf"])
def test_simulation_under_a_power_cap(scenario, sites):
    layout = scattered(sites)
    drop = dc.sample(layout, 1)
    design = dc.Design(antennas=16, users=1, pilot_reuse=1, snr=5)
    run = dc.simulate(scenario, design, layout, drops=1, power_control=dc.PowerControl())
    distances = np.linalg.norm(drop.users_km[:, 0] - drop.sites_km[:, None], axis=2)
    loss = reference.pathloss(scenario, distances)
    sent = np.minimum(10**-0.7, 5 * NOISE_W * loss.diagonal())
    sinr = reference.sinr_from_gains(
        scenario, sent / loss / NOISE_W, np.arange(sites), np.zeros(sites), 16
    )
    assert run.per_site.spectral_efficiency == approx(0.9975 * np.log2(1 + sinr), rel=3e-4)
    assert run.per_site.transmit_power_w == approx(sent, rel=1e-9)


@pytest.mark.parametrize("cells", [1, 2, 3, 16, 17, 33, 257])
@pytest.mark.parametrize("users", [1, 2])
def test_simulation_on_a_torus(cells, users):
    """It has no results by site, but a wrong one would move the least SINR or the moments."""
    layout = dc.Poisson(cells, far_field=False)
    seed = next(s for s in range(9999) if len(dc.sample(layout, 1, seed=s).sites_km) == cells)
    drop = dc.sample(layout, users, seed=seed)
    sums = reference.interference(PAPER, drop.sites_km, drop.users_km, drop.wrap_km)
    design = dc.Design(antennas=64, users=users, pilot_reuse=2, snr=5)
    run = dc.simulate(PAPER, design, layout, drops=1, seed=seed)
    sinr = reference.sinr_from_sums(PAPER, *sums, 64, 2, 5)
    assert run.sinr_percentile([0, 100]) == approx([sinr.min(), sinr.max()], rel=5e-4)
    assert dataclasses.astuple(run.moments) == approx(
        moments_of(*sums, own_loss(PAPER, drop)), rel=2e-4, abs=1e-9, nan_ok=True
    )


@pytest.mark.parametrize("cells", [3, 17, 199, 200, 257])
@pytest.mark.parametrize("users", [1, 7, 8])
def test_simulation_on_the_infinite_plane(cells, users):
    """Below 200 cells all pairs are summed. From there, distant ones are replaced by their mean."""
    layout = dc.Poisson(cells)
    sums = far_field.all_pairs_and_outside(PAPER, dc.sample(layout, users, seed=1))(users)
    design = dc.Design(antennas=64, users=users, pilot_reuse=2, snr=5)
    run = dc.simulate(PAPER, design, layout, drops=1, seed=1)
    sinr = reference.sinr_from_sums(PAPER, *sums, 64, 2, 5)
    within = 1e-4 if cells < 200 else 2e-2
    assert run.sinr_percentile([0, 100]) == approx([sinr.min(), sinr.max()], rel=within)
    assert run.moments.m1 == approx(sums[0].mean(), rel=within / 10)


@pytest.mark.parametrize("sites", [1, 2, *around(16, 256), 1500, 1505])
def test_measured_moments(sites):
    layout = scattered(sites)
    drop, sums = sums_of(PAPER, layout, 16)
    assert dataclasses.astuple(dc.measure(PAPER, layout, drops=1).moments) == approx(
        moments_of(*sums, own_loss(PAPER, drop)), rel=1e-4
    )


def random_gains(rng, sites, users):
    """Some cells are empty, and no pilot is used twice in a cell."""
    serving = rng.integers(0, sites, users)
    pilots = np.array([np.sum(serving[:at] == site) for at, site in enumerate(serving)])
    return rng.lognormal(0, 2, (sites, users)), serving, pilots


@pytest.mark.parametrize("sites", around(2, 4, 8, 16))
@pytest.mark.parametrize("scenario", [PAPER, ZF], ids=["mrc", "zf"])
def test_sinr_from_gains_at_each_size(scenario, sites):
    rng = np.random.default_rng(sites)
    for users in [*USERS, *around(64)]:
        arguments = scenario, *random_gains(rng, sites, users), 66
        right = reference.sinr_from_gains(*arguments)
        for threads in (1, 3):
            assert dc.sinr_from_gains(*arguments, threads=threads) == approx(right, rel=1e-10)


def exact_zero_forcing(snr, serving, pilots, antennas, impairment):
    """The manual's formula in fractions, where nothing cancels."""
    e = 1 - Fraction(impairment) ** 2
    sinr = []
    for user, site in enumerate(serving):
        q = np.array([Fraction(value) for value in snr[site]])
        cell = np.flatnonzero(serving == site)
        tau = {k: 1 + q[pilots == pilots[k]].sum() for k in cell}
        squares = {k: (q[pilots == pilots[k]] ** 2).sum() for k in cell}
        residual = 1 + q.sum() - e * sum(squares[k] / tau[k] for k in cell)
        gain, own = antennas - len(cell), q[user] ** 2
        coherent = e * (squares[user] - own) + e * (1 - e) * own
        sinr.append(float(gain * e**2 * own / (tau[user] * residual + gain * coherent)))
    return sinr


@pytest.mark.parametrize("impairment", [0, 1e-9, 0.05])
@pytest.mark.parametrize("strong", [1e3, 1e5, 1e7, 1e9, 1e17, 1e25])
def test_zero_forcing_loses_no_digits_to_a_strong_user(strong, impairment):
    rng, scenario = np.random.default_rng(0), dc.Scenario(receiver="zf", impairment=impairment)
    for sites, users in ((1, 1), (1, 3), (3, 7), (9, 20)):
        snr, serving, pilots = random_gains(rng, sites, users)
        snr[serving[::2], np.arange(users)[::2]] *= strong  # at their own sites
        snr[0, -1] *= strong  # perhaps at a foreign one
        assert dc.sinr_from_gains(scenario, snr, serving, pilots, 64) == approx(
            exact_zero_forcing(snr, serving, pilots, 64, impairment), rel=1e-8, abs=0
        )


@pytest.mark.parametrize("snr", [10, 1e9, 1e17, 1e25])
def test_a_lone_zero_forcing_cell_has_its_closed_form(snr):
    scenario, lone = dc.Scenario(receiver="zf", impairment=0), scattered(1)
    design = dc.Design(antennas=64, users=4, pilot_reuse=1, snr=snr)
    right = 60 * snr**2 / (1 + 5 * snr)
    assert dc.simulate(scenario, design, lone, drops=1).harmonic_sinr == approx(right, rel=1e-9)
