"""`Channel`: users keep their draws by id, and shadowing and line of sight belong to the place."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import densecell as dc
from helpers import ignore_data_warnings

MACRO = dc.Scenario.preset("urban-macro")
SHADOWED = dc.Scenario(shadowing_db=8)
LONE = dc.Sites([[0, 0]], region=(-1, -1, 1, 1))
SCENARIOS = [MACRO, dc.Scenario.preset("urban-micro"), dc.Scenario.preset("rural-macro"), SHADOWED]


def db(gains):
    return 10 * np.log10(gains)


@pytest.mark.parametrize("scenario", [*SCENARIOS, dc.Scenario()])
@pytest.mark.parametrize("layout", [dc.Hexagonal(rings=2), dc.Poisson(17)])
def test_any_subset_gets_the_same_bits(scenario, layout, each_instruction_set):
    rng, channel = np.random.default_rng(0), dc.Channel(scenario, layout, 4.6)
    places, ids = rng.uniform(0, 2, (600, 2)), rng.integers(0, 2**64, 600, dtype=np.uint64)
    whole = channel.gains(places, ids)
    for count in (0, 1, 15, 17, 63, 65, 257):
        some = rng.permutation(600)[:count]
        assert np.array_equal(channel.gains(places[some], ids[some], threads=3), whole[:, some])
    assert np.array_equal(pickle.loads(pickle.dumps(channel)).gains(places, ids.tolist()), whole)


def test_without_shadowing_it_is_channel_gains():
    scenario, places = dc.Scenario(sectors=3, site_height_m=25), [[0.1, 0.2], [0.7, -0.3]]
    expected = dc.channel_gains(scenario, dc.Hexagonal(rings=1), places, 4.6)
    found = dc.Channel(scenario, dc.Hexagonal(rings=1), 4.6).gains(places, [5, 9])
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@ignore_data_warnings
@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("km", [0.06, 0.4])
def test_each_link_has_the_distribution_of_channel_gains(scenario, km):
    """Sites within a metre of one another stand for many draws of one link."""
    corners = np.stack(np.unravel_index(np.arange(100), (10, 10)), axis=1) * 1e-4
    sites = dc.Sites(corners, region=(-1e-4, -1e-4, 1e-3, 1e-3))
    count, places = 100 * scenario.sectors, np.tile([km, km / 2], (100, 1))
    ours, theirs = [], []
    for seed in range(100):  # each user and each site is used once
        channel = dc.Channel(scenario, sites, seed=seed)
        links = (np.arange(0, count, scenario.sectors), np.arange(100))
        ours.append(channel.gains(places, np.arange(100) << 40)[links])
        theirs.append(dc.channel_gains(scenario, sites, places, seed=seed)[links])
    assert stats.ks_2samp(np.ravel(ours), np.ravel(theirs)).pvalue > 1e-4


def shadowing(channel, scenario, sites, places):
    """In standard deviations, by site and place."""
    mean = dc.channel_gains(dc.Scenario(), sites, places)
    return db(channel.gains(places, np.arange(len(places))) / mean) / scenario.shadowing_db


@pytest.mark.parametrize("decorrelation_m", [None, 12])
def test_the_correlation_is_exponential_in_every_direction(decorrelation_m):
    sites = dc.Sites([[0, 0], [0.001, 0], [3, 1]], region=(-9, -9, 9, 9))
    channel = dc.Channel(SHADOWED, sites, decorrelation_m=decorrelation_m)
    places = np.random.default_rng(0).uniform(-20, 20, (40_000, 2))
    here = shadowing(channel, SHADOWED, sites, places)
    assert stats.kstest(here[0], "norm").statistic < 0.012
    assert np.abs(np.corrcoef(here) - np.eye(3)).max() < 0.025
    for angle in np.radians([0, 45, 70, 90]):
        for apart in (0.05, 0.1, 0.25, 0.5, 1, 2, 4):
            step = apart * (decorrelation_m or 50) / 1000 * np.array([np.cos(angle), np.sin(angle)])
            there = shadowing(channel, SHADOWED, sites, places + step)
            assert abs(np.mean(here * there) / here.var() - np.exp(-apart)) < 0.05


def on_a_ring(name, radius_km, apart_m, indoor, **options):
    """The gains in dB of one user for each seed, at pairs of places as far from a lone site."""
    scenario = dc.Scenario(propagation=name)
    first = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    angles = np.append(first, first + 2 * np.arcsin(apart_m / 2000 / radius_km))
    places = radius_km * np.column_stack([np.cos(angles), np.sin(angles)])
    channels = (dc.Channel(scenario, LONE, seed=seed, **options) for seed in range(1000))
    gains = [each.gains(places, [0] * 24, indoor, threads=1)[0] for each in channels]
    return db(np.reshape(gains, (-1, 2, 12))).swapaxes(0, 1)


@pytest.mark.parametrize(
    ("name", "radius_km", "indoor", "decorrelation_m"),
    [
        ("uma", 0.018, False, 37),  # within 18 m there is always line of sight
        ("umi", 0.018, False, 10),
        ("uma", 60, False, 50),  # and far away there is next to none
        ("umi", 60, False, 13),
        ("rma", 20, False, 120),
        ("uma", 60, True, 7),
        ("umi", 60, True, 7),
        ("rma", 20, True, 120),
    ],
)
def test_the_shadowing_distances_of_3gpp(name, radius_km, indoor, decorrelation_m):
    apart_m = 0.7 * decorrelation_m
    here, there = on_a_ring(name, radius_km, apart_m, indoor)
    # Differences within a seed are free of the user's own floor and wall.
    variance = (here.var(axis=1, ddof=1) if indoor else here.var()).mean()
    correlation = 1 - np.mean((here - there) ** 2) / 2 / variance
    assert correlation == pytest.approx(np.exp(-0.7), abs=0.06)


@pytest.mark.parametrize(("name", "radius_km", "distance_m"), [("uma", 0.1, 50), ("umi", 0.1, 50)])
def test_the_line_of_sight_distances_of_3gpp(name, radius_km, distance_m):
    """With shadowing that is the same all round the ring, a gain has two values for each seed."""
    gains = on_a_ring(name, radius_km, 0.7 * distance_m, False, decorrelation_m=1e5)
    pairs = gains.swapaxes(0, 1).reshape(-1, 24)
    changed = np.mean(np.abs(pairs[:, :12] - pairs[:, 12:]) > 1)
    metres, scale_m = 1000 * radius_km, {"uma": 63, "umi": 36}[name]
    share = 18 / metres + np.exp(-metres / scale_m) * (1 - 18 / metres)

    def changes(correlation):
        normal = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
        return 2 * (share - normal.cdf([stats.norm.ppf(share)] * 2))

    assert changes(np.exp(-0.7) + 0.07) < changed < changes(np.exp(-0.7) - 0.07)


def test_the_place_has_the_shadowing_and_the_user_its_wall():
    channel, place = dc.Channel(MACRO, LONE), np.tile([0.2, 0.1], (50, 1))
    outdoors = channel.gains(place, np.arange(50), indoor=False)
    indoors = channel.gains(place, np.arange(50), indoor=True)
    drawn = channel.gains(place, np.arange(50))
    assert np.all(outdoors == outdoors[:, :1])
    assert len(np.unique(indoors[0])) == 50
    assert np.all((drawn == indoors) | (drawn == outdoors))
    assert 30 < np.sum(drawn[0] == indoors[0]) < 50
    assert len(np.unique(channel.gains(place[:3], [1, 2**32 + 1, 2**63 + 1], indoor=True)[0])) == 3


def test_a_user_who_wraps_around_finds_the_same_place():
    wrap_km = dc.sample(dc.Poisson(20), 1, bs_density=4).wrap_km
    channel, places = dc.Channel(SHADOWED, dc.Poisson(20), 4), np.array([[0.3, 0.4], [1.1, 2]])
    moved = channel.gains(places + np.multiply(wrap_km, [1, -2]), [0, 1])
    np.testing.assert_allclose(moved, channel.gains(places, [0, 1]), rtol=1e-3)


def test_it_writes_into_out():
    channel, out = dc.Channel(MACRO, LONE), np.empty((3, 1))
    assert channel.gains([[0.1, 0]], [4], out=out) is out
    assert np.array_equal(out, channel.gains([[0.1, 0]], [4]))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"ids": [1, 2]}, "ids"),
        ({"ids": [1.5]}, "ids"),
        ({"ids": [2**64]}, "ids"),
        ({"users_km": [[np.nan, 0]]}, "users_km"),
        ({"indoor": [True]}, "3GPP"),
        ({"indoor": [0.5]}, "indoor"),
        ({"indoor": [np.ones((2, 2)), np.ones((2, 3))]}, "indoor"),
        ({"indoor": np.ma.array([True], mask=True)}, "indoor.*masked"),
        ({"ids": np.ma.array([1], mask=True)}, "ids.*masked"),
        ({"out": np.empty((1, 1), "f4")}, "out"),
        ({"out": np.empty((2, 1))}, "out"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(dc.InputError, match=cause):
        dc.Channel(SHADOWED, LONE).gains(**{"users_km": [[0.1, 0]], "ids": [1]} | given)


def test_no_id_passes_through_a_float():
    channel, places, ids = dc.Channel(MACRO, LONE), [[0.2, 0.1]] * 2, [2**63 + 1, 2**53 + 1]
    right = channel.gains(places, ids, indoor=True)
    for given in np.array(ids, object), [np.uint64(ids[0]), np.int64(ids[1])], pd.Series(ids):
        assert (channel.gains(places, given, indoor=True) == right).all()


def test_a_decorrelation_needs_shadowing():
    with pytest.raises(dc.InputError, match="no shadowing"):
        dc.Channel(dc.Scenario(), LONE, decorrelation_m=20)
