"""The NumPy reference's channel and full load, against answers from outside this project."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest

import densecell as dc
from densecell import reference
from densecell.reference import _areas, _channel, _network, _scoring
from helpers import OPTIMUM, PAPER, SHARED_SITES, assert_unbiased, needs_real_sites, table

DOWNLINK = SimpleNamespace(share=0.75, per_user_dbm=20, max_dbm=46)


def decibels(linear):
    return 10 * np.log10(linear)


def outdoor_link_db(scenario, metres, *, u=0.0, user_deg=0, facing=(0,)):
    """The gain of each sector of one site to one user, with no shadowing."""
    offset = (
        metres / 1000 * np.array([[[np.sin(np.radians(user_deg)), np.cos(np.radians(user_deg))]]])
    )
    no, zero = np.array([False]), np.zeros(1)
    user = _channel.UserDraws(no, zero + 1.5, zero, no, zero)
    link = _channel.LinkDraws(*np.array([u, 0, 0, 0]).reshape(4, 1, 1))
    cells = np.zeros(len(facing), dtype=int), np.array(facing)
    return decibels(_channel.link_gains(scenario, offset, zero + np.nan, *cells, user, link))[:, 0]


@pytest.mark.parametrize(
    ("model", "metres", "clear", "blocked", "probability"),
    [
        ("uma", 400, 96.14, 126.14, 0.0467),
        ("umi", 600, 110.27, 132.06, 0.0300),
        ("rma", 1500, 109.76, 137.22, 0.2254),
    ],
)
def test_single_links_are_those_of_sionna(model, metres, clear, blocked, probability):
    for u, loss in ((probability - 1e-4, clear), (probability + 1e-4, blocked)):
        gain = outdoor_link_db(dc.Scenario(propagation=model), metres, u=u)
        assert gain == pytest.approx(-loss, abs=0.02)


def test_the_antenna():
    sectored, isotropic = dc.Scenario(sectors=3), outdoor_link_db(PAPER, 1000)
    assert isotropic == pytest.approx(-130)
    across_north = outdoor_link_db(sectored, 1000, user_deg=10, facing=[350])
    assert across_north - isotropic == pytest.approx(6.86, abs=0.005)
    east, *others = outdoor_link_db(sectored, 1000, user_deg=90, facing=[90, 210, 330])
    assert east - isotropic == pytest.approx(8)
    assert east - decibels(sum(10 ** (np.array(others) / 10))) == pytest.approx(27, abs=0.05)


def test_a_column_points_below_the_horizon_and_the_distance_is_slant():
    tilted = dc.Scenario(sectors=3, elements_per_antenna=4, downtilt_deg=30, site_height_m=51.5)
    expected = 8 - 12 * (30 / 65) ** 2 + decibels(4) - (130 - 37.6)
    assert outdoor_link_db(tilted, 50 * math.sqrt(3)) == pytest.approx(expected)


def test_indoor_users():
    scenario = dc.Scenario(propagation="uma", indoor_share=1)
    users = _channel.draw_users(scenario, 100_000, np.random.default_rng(0))
    assert_unbiased(users.depth_m, 25 / 3)
    assert_unbiased(users.height_m, 9)
    assert_unbiased(users.heavy_wall, 0.5)
    walls = _channel.indoor_loss_db(scenario, users) - 0.5 * users.depth_m
    for heavy, mean, deviation in ((False, 12.70, 4.4), (True, 26.85, 6.5)):
        assert_unbiased(walls[users.heavy_wall == heavy], mean, slack=0.005)
        assert_unbiased((walls[users.heavy_wall == heavy] - mean) ** 2, deviation**2)


def test_shadowing_is_drawn_once_for_each_user_and_site():
    sites, users = dc.Sites([[0, 0], [2, 0]], region=(-1, -1, 3, 1)), np.ones((20_000, 2))
    plain = reference.channel_gains(dc.Scenario(sectors=3), sites, users)
    shadowed = reference.channel_gains(dc.Scenario(sectors=3, shadowing_db=8), sites, users)
    shadows = decibels(shadowed / plain)
    np.testing.assert_allclose(shadows, shadows[[0, 0, 0, 3, 3, 3]], atol=1e-9)
    assert_unbiased(shadows[0] ** 2, 64)
    assert_unbiased(shadows[0] * shadows[3], 0)


def test_a_site_has_its_own_bearings_and_height_or_the_scenarios():
    own = {"azimuths_deg": [[90], []], "heights_m": [301.5, np.nan]}
    sites = dc.Sites([[0, 0], [0.4, -1]], region=(-1, -2, 1, 1), **own)
    gains = decibels(reference.channel_gains(dc.Scenario(sectors=2), sites, [[0.4, 0]]))[:, 0]
    slanted = 8 - 12 * (math.degrees(math.asin(0.6)) / 65) ** 2 - 130 - 37.6 * math.log10(0.5)
    assert gains == pytest.approx([slanted, 8 - 130, 8 - 30 - 130])


@pytest.mark.parametrize("rings", [1, 2, 3])
def test_with_wrap_around_every_site_is_in_the_middle(rings):
    network = _network.hexagonal_rings(PAPER, rings, 2 / math.sqrt(3))
    distances = np.linalg.norm(_network.offsets_km(network, network.sites_km), axis=-1)
    expected = np.sort(np.linalg.norm(network.sites_km, axis=-1))
    assert len(expected) == 1 + 3 * rings * (rings + 1)
    np.testing.assert_allclose(np.sort(distances) - expected, 0, atol=1e-12)


def test_users_are_uniform_in_their_own_areas():
    rng, square = np.random.default_rng(0), np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    network = _network.with_sectors(PAPER, np.array([[0.5, 0.5], [1.5, 0.5]]))
    hole = square / 2 + np.array([1.25, 0.25])
    areas = _areas.Areas(network, [square * [2, 1], hole])
    users = np.array([areas.draw(rng) for _ in range(2000)])
    squared = ((users - network.sites_km) ** 2).sum(axis=-1)
    assert_unbiased(squared[:, 0], 1 / 6)
    assert_unbiased(squared[:, 1], (1 / 6 - 1 / 96) / 0.75)


@pytest.mark.parametrize(
    ("model", "spacing_km", "nearest_km", "dbm"), [("uma", 0.5, 0.035, 49), ("umi", 0.2, 0.01, 44)]
)
def test_the_calibration_of_3gpp(model, spacing_km, nearest_km, dbm):
    antenna = {"sectors": 3, "elements_per_antenna": 10, "downtilt_deg": 12}
    scenario = dc.Scenario(propagation=model, carrier_ghz=6, indoor_share=0.8, **antenna)
    network = _network.hexagonal_rings(scenario, 2, 2 / math.sqrt(3) / spacing_km**2)
    rng, areas = np.random.default_rng(0), _areas.Areas(network, [])
    users = np.array([areas.draw(rng) for _ in range(2000)])
    users = users[np.linalg.norm(users - network.sites_km, axis=-1) >= nearest_km]
    gains = _channel.draw_gains(scenario, network, users, rng)
    best, noise = gains.max(axis=0), 10 ** ((-165 - dbm) / 10) * 20e6
    others = gains.sum(axis=0) - best
    found = {"coupling_gain": best, "sir": best / others, "sinr": best / (others + noise)}
    for row in (row for row in table("calibration") if row["model"] == model):
        value = decibels(np.percentile(found[row["metric"]], row["percentile"]))
        allowed = 1.6 if row["metric"] == "coupling_gain" else 0.6
        assert value == pytest.approx(row["mean_db"], abs=allowed), row


@pytest.mark.parametrize("layout", [dc.Poisson(40, far_field=False), "sites"])
def test_without_shadowing_full_load_is_the_papers_model(layout):
    design = dataclasses.replace(OPTIMUM, snr=3, bs_density=2)
    if layout == "sites":
        layout = dc.Sites(np.random.default_rng(0).uniform(0, 4, (30, 2)), margin_km=0.3)
        design = dataclasses.replace(design, bs_density=None)
    control = dc.PowerControl(max_dbm=15)
    ours = reference.simulate(PAPER, design, layout, drops=20, power_control=control)
    core = dc.simulate(PAPER, design, layout, drops=2000, power_control=control)
    assert ours.share_short == 0
    for name in ("spectral_efficiency", "energy_efficiency"):
        a, b = getattr(ours, name), getattr(core, name)
        assert abs(a.mean - b.mean) < 4 * math.hypot(a.stderr, b.stderr)


def test_scattered_users_and_a_sleeping_cell():
    """Cell 1 sleeps and user 2 is refused, so users 0 and 1 disturb only each other."""
    scenario = dc.Scenario(impairment=0, sleep_power_w=2)
    gains = 1e-12 * np.array([[1, 0.5, 1], [9, 9, 9], [0.25, 1, 1]])
    settings = {"antennas": [8, 0, 16], "pilot_symbols": 4, "snr": 2, "downlink": DOWNLINK}
    scored = _scoring.score(scenario, gains, np.array([0, 2, -1]), None, **settings)
    assert scored.uplink_sinr[0] == pytest.approx(8 * 4 / (3.25 * 4 + 8 / 4))
    received = 0.1e-12 / (10**-19.5 * 20e6)
    leak = 0.25 * 0.5 * 16 / 4 / 3.125
    expected = 8 * 2 / 3.25 / (1 / received + 1.25 + leak)
    assert scored.downlink_sinr[0] == pytest.approx(expected)
    assert scored.power_w[1] == 2
    assert scored.sent_w == pytest.approx([0.4, 0.4, 0])
    service = SimpleNamespace(uplink_bps=1e6, downlink_bps=None)
    assert scored.covered(service).tolist() == [True, True, False]


@pytest.mark.parametrize("layout", [dc.Poisson(), dc.Hexagonal()])
def test_an_infinite_plane_is_refused(layout):
    with pytest.raises(dc.InputError, match="draws every link"):
        reference.channel_gains(PAPER, layout, [[0, 0]], 1)
    with pytest.raises(dc.InputError, match="draws every link"):
        reference.simulate(PAPER, dataclasses.replace(OPTIMUM, bs_density=1), layout)


SECTORS = {"sectors": 3, "site_height_m": 25, "elements_per_antenna": 3, "downtilt_deg": 10}
MELBOURNE = [
    (dc.Scenario(shadowing_db=8), 1.760, 1.431, 10.84, 0),
    (dc.Scenario(shadowing_db=8, receiver="zf", spread_pilots=True), 2.311, 2.161, 15.77, 0),
    (dc.Scenario(shadowing_db=8, **SECTORS), 1.505, 1.219, 8.994, 0.038),
    (dc.Scenario.preset("urban-macro"), 2.016, 1.759, 1.963, 0.035),
]


@needs_real_sites
@pytest.mark.parametrize(("scenario", "uplink", "downlink", "megabits", "short"), MELBOURNE)
def test_melbourne(scenario, uplink, downlink, megabits, short):
    """The values, from two separate simulations, are good to 0.5%, and one drop to about 0.7%."""
    sites = dc.read_sites(SHARED_SITES / "au_melbourne_optus.csv")
    design = dataclasses.replace(OPTIMUM, snr=10)
    if scenario.propagation == "uma":
        design = dc.Design(antennas=64, users=8, pilot_reuse=10, snr=1)
    run = reference.simulate(
        scenario, design, sites, drops=1, power_control=dc.PowerControl(), downlink=DOWNLINK
    )
    assert run.spectral_efficiency.mean == pytest.approx(0.25 * uplink, rel=0.03)
    assert run.downlink_spectral_efficiency.mean == pytest.approx(downlink, rel=0.03)
    assert run.energy_efficiency.mean == pytest.approx(1e6 * megabits, rel=0.03)
    assert run.share_short == pytest.approx(short, abs=0.015)
