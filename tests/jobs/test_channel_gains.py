"""Every link's gain, against the reference on the same draws, and against outside values."""

import math

import numpy as np
import pytest

import core_draws
import densecell as dc
from helpers import PAPER, SLOPES, assert_unbiased, table

COLUMN = {"sectors": 3, "elements_per_antenna": 8, "downtilt_deg": 9}
CHANNELS = {
    "paper": PAPER,
    "near slopes": SLOPES,
    "shadowed": dc.Scenario(shadowing_db=8, near_slopes=((0.1, 2),), site_height_m=12),
    "flat sectors": dc.Scenario(sectors=6),
    "columns": dc.Scenario(shadowing_db=5, site_height_m=30, **COLUMN),
    "uma": dc.Scenario(propagation="uma", indoor_share=0.8, carrier_ghz=0.8, high_loss_share=0.2),
    "uma columns": dc.Scenario(propagation="uma", indoor_share=1, site_height_m=17, **COLUMN),
    "umi": dc.Scenario(
        propagation="umi", indoor_share=0.5, carrier_ghz=28, sectors=2, high_loss_share=0.9
    ),
    "rma": dc.Scenario(propagation="rma", indoor_share=0.5, carrier_ghz=0.7, **COLUMN),
}
ONE_SITE = dc.Sites([[0, 0]], region=(-2, -2, 2, 2))
SEED = 2**40 + 7


def decibels(linear):
    return 10 * np.log10(linear)


def assert_every_entry(scenario, layout, users, density=None):
    network = core_draws.network_of(scenario, layout, density, SEED, 3)
    low, high = network.sites_km.min(axis=0), network.sites_km.max(axis=0)
    spare = 0.3 + (high - low) * (network.periods_km is not None)
    users_km = np.random.default_rng(users).uniform(low - spare, high + spare, (users, 2))
    found = dc.channel_gains(scenario, layout, users_km, density, SEED, drop=3)
    expected = core_draws.gains(scenario, network, users_km, SEED, 3)
    assert found.shape == expected.shape
    # In a column's null, single precision is good beside the peak, and not beside the null.
    peak = core_draws.gains(core_draws.without_column(scenario), network, users_km, SEED, 3)
    error = core_draws.shadowing_error(SEED, 3, network.site_of_cell[:, None], np.arange(users))
    allowed = (2e-4 + error) * expected + 1e-5 * np.sqrt(expected * peak)
    assert np.max(np.abs(found - expected) / allowed) < 1


def test_the_helpers_generator_gives_the_known_answer_of_random123():
    found = core_draws.threefry((0, 0, 0, 0), (0, 0, 0, 0))
    assert np.ravel(found).tolist() == [0x531C7E4F, 0x39491EE5, 0x2C855A92, 0x3D6ABF9A]


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("channel", CHANNELS)
def test_every_entry_on_masts_of_awkward_sizes(channel):
    scenario, sizes = CHANNELS[channel], (1, 3, 5, 7, 9, 15, 17, 127, 129)
    for sites, users in [*zip(sizes, reversed(sizes), strict=True), (129, 127)]:
        assert_every_entry(scenario, core_draws.masts(sites, bearings=scenario.sectors > 1), users)


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("channel", CHANNELS)
def test_every_entry_with_wrap_around(channel):
    for layout, density in (
        (dc.Poisson(40), 5),
        (dc.Poisson(40), 0.1),
        (dc.Hexagonal(), 30),
        (dc.Hexagonal(rings=1), 0.2),
        (dc.Hexagonal(rings=2), 4.6),
        (dc.Hexagonal(rings=5), 9),
    ):
        assert_every_entry(CHANNELS[channel], layout, 33, density)


def test_threads_and_later_users_change_no_bit():
    scenario, sites = CHANNELS["uma columns"], core_draws.masts(300)
    users = np.random.default_rng(0).uniform(0, 7, (500, 2))
    whole = dc.channel_gains(scenario, sites, users, threads=1)
    assert np.array_equal(dc.channel_gains(scenario, sites, users, threads=3), whole)
    assert np.array_equal(dc.channel_gains(scenario, sites, users[:37]), whole[:, :37])
    assert dc.channel_gains(scenario, sites, users[:0]).shape == (len(whole), 0)


def test_users_may_be_any_kind_of_array():
    scenario, users = CHANNELS["umi"], np.arange(12).reshape(2, 6).T
    expected = dc.channel_gains(scenario, ONE_SITE, np.ascontiguousarray(users, dtype=float))
    for given in (users, users.astype(np.float32), users.tolist(), users.repeat(2, axis=0)[::2]):
        assert np.array_equal(dc.channel_gains(scenario, ONE_SITE, given), expected)


@pytest.mark.parametrize(
    ("model", "km", "clear", "blocked", "probability", "deviation"),
    [
        ("uma", 0.4, 96.14, 126.14, 0.0467, 6),
        ("umi", 0.6, 110.27, 132.06, 0.0300, 7.82),
        ("rma", 1.5, 109.76, 137.22, 0.2254, 8),
    ],
)
def test_single_links_are_those_of_sionna(model, km, clear, blocked, probability, deviation):
    users = np.tile([km, 0], (20_000, 1))
    loss = -decibels(dc.channel_gains(dc.Scenario(propagation=model), ONE_SITE, users))
    draws = core_draws.link_draws(0, 0, 1, np.arange(len(users)), 0)
    seen, hidden = draws.u < probability - 1e-4, draws.u > probability + 1e-4
    np.testing.assert_allclose((loss + 4 * draws.shadow_normal)[seen], clear, atol=0.02)
    np.testing.assert_allclose((loss + deviation * draws.shadow_normal)[hidden], blocked, atol=0.02)


def test_the_antenna():
    def dbi(facing, user_deg):
        site = dc.Sites([[0, 0]], region=(-1, -1, 1, 1), azimuths_deg=[facing])
        user = [[math.sin(math.radians(user_deg)), math.cos(math.radians(user_deg))]]
        return 130 + decibels(dc.channel_gains(dc.Scenario(sectors=3), site, user)[:, 0])

    assert dbi([350], 10) == pytest.approx(6.86, abs=0.005)
    east, *others = dbi([90, 210, 330], 90)
    assert east == pytest.approx(8, abs=1e-3)
    assert east - decibels(sum(10 ** (np.array(others) / 10))) == pytest.approx(27, abs=0.05)


def test_indoor_users_have_the_right_depth_and_walls():
    """At 6 km no link has line of sight, so two sites share the walls and nothing else."""
    scenario = dc.Scenario(propagation="umi", indoor_share=1)
    sites = dc.Sites([[-6, 0], [6, 0]], region=(-7, -1, 7, 1))
    loss = -decibels(dc.channel_gains(scenario, sites, np.zeros((400_000, 2))))
    loss -= 22.4 + 35.3 * math.log10(6000) + 21.3 * math.log10(3.5)
    mean = (12.70 + 26.85) / 2 + 0.5 * 25 / 3 - 0.3 * 7.5
    assert_unbiased(loss[0], mean, slack=0.005)
    assert_unbiased((loss[0] - loss[1]) ** 2 / 2, 7**2)
    walls = (4.4**2 + 6.5**2) / 2 + ((26.85 - 12.70) / 2) ** 2
    depth, floors = 0.5**2 * 25**2 / 18, 0.9**2 * (37 / 12 + 0.5)
    assert_unbiased((loss - mean).prod(axis=0), walls + depth + floors, slack=0.07)


def test_shadowing_is_normal_and_drawn_once_for_each_user_and_site():
    sites, users = dc.Sites([[0, 0], [2, 0]], region=(-1, -1, 3, 1)), np.ones((100_000, 2))
    plain = dc.channel_gains(dc.Scenario(sectors=3), sites, users)
    shadowed = dc.channel_gains(dc.Scenario(sectors=3, shadowing_db=8), sites, users)
    shadows = decibels(shadowed / plain) / 8
    np.testing.assert_allclose(shadows, shadows[[0, 0, 0, 3, 3, 3]], atol=1e-4)
    for power, moment in enumerate((0, 1, 0, 3), start=1):
        assert_unbiased(shadows[0] ** power, moment)
    assert_unbiased(shadows[0] * shadows[3], 0)
    assert_unbiased(shadows[0, 1:] * shadows[0, :-1], 0)


@pytest.mark.parametrize(
    ("model", "spacing_km", "nearest_km", "dbm"), [("uma", 0.5, 0.035, 49), ("umi", 0.2, 0.01, 44)]
)
@pytest.mark.parametrize("moving", [False, True])
def test_the_calibration_of_3gpp(model, spacing_km, nearest_km, dbm, moving):
    antenna = {"sectors": 3, "elements_per_antenna": 10, "downtilt_deg": 12}
    scenario = dc.Scenario(propagation=model, carrier_ghz=6, indoor_share=0.8, **antenna)
    grid, density = dc.Hexagonal(rings=2), 2 / math.sqrt(3) / spacing_km**2
    drop = dc.sample(grid, 10_000, bs_density=density)
    far_enough = np.linalg.norm(drop.users_km - drop.sites_km[:, None], axis=-1) >= nearest_km
    users = drop.users_km[far_enough]
    if moving:  # A channel is one map of shadowing, and the calibration is over many.
        parts = enumerate(np.array_split(np.random.default_rng(0).permutation(users), 100))
        gains = np.hstack(
            [
                dc.Channel(scenario, grid, density, seed).gains(part, np.arange(len(part)))
                for seed, part in parts
            ]
        )
    else:
        gains = dc.channel_gains(scenario, grid, users, density)
    best, noise = gains.max(axis=0), 10 ** ((-165 - dbm) / 10) * 20e6
    others = gains.sum(axis=0) - best
    found = {"coupling_gain": best, "sir": best / others, "sinr": best / (others + noise)}
    rows = [row for row in table("calibration") if row["model"] == model]
    assert len(rows) == 57
    for row in rows:
        value = decibels(np.percentile(found[row["metric"]], row["percentile"]))
        allowed = 1.6 if row["metric"] == "coupling_gain" else 0.6
        assert value == pytest.approx(row["mean_db"], abs=allowed), row
