import numpy as np
import pytest
from pytest import approx

import densecell as dc
from densecell import link, reference
from helpers import PAPER

UNEVEN = np.repeat([0, 1, 3], [4, 1, 2]), np.array([0, 1, 2, 3, 0, 1, 3])  # site 2 is empty


def uneven_snr():
    snr = np.random.default_rng(0).lognormal(-1, 1, (4, 7))
    snr[UNEVEN[0], np.arange(7)] *= 10
    return snr


def inverted_channels(scenario, users):
    """A drop as received SNRs of 5, and its sums."""
    drop = dc.sample(dc.Sites([[0, 0], [1, 0], [0, 1], [0.6, 0.7]], (-0.2, -0.2, 1.2, 1.2)), users)
    serving, pilots = np.divmod(np.arange(4 * users), users)
    loss = reference.pathloss(
        scenario, np.linalg.norm(drop.users_km.reshape(-1, 2) - drop.sites_km[:, None], axis=2)
    )
    snr = 5 * loss[serving, np.arange(4 * users)] / loss
    return (snr, serving, pilots), reference.interference(scenario, drop.sites_km, drop.users_km)


def errors(estimate, right):
    return np.abs(estimate.mean - np.ravel(right)) / estimate.stderr


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("seed", range(12))
def test_matches_the_reference(seed):
    rng = np.random.default_rng(seed)
    scenario = dc.Scenario(
        receiver=["mrc", "zf"][seed % 2], distortion=["paper", "exact"][seed % 3 % 2]
    )
    sites, users = rng.integers(1, 40), rng.integers(1, 200)
    serving = rng.integers(0, sites, users)
    pilots = rng.integers(0, 5, users) * 1000
    if scenario.receiver == "zf":
        pilots = np.array([np.sum(serving[:at] == site) for at, site in enumerate(serving)])
    arguments = scenario, rng.lognormal(0, 2, (sites, users)), serving, pilots, 256
    found = dc.sinr_from_gains(*arguments, pilot_gain=3)
    assert found == approx(reference.sinr_from_gains(*arguments, pilot_gain=3), rel=1e-10)
    assert np.array_equal(found, dc.sinr_from_gains(*arguments, pilot_gain=3, threads=3))


@pytest.mark.parametrize("receiver", ["mrc", "zf"])
def test_channel_inversion_gives_eq_8_at_reuse_1(receiver):
    scenario = dc.Scenario(receiver=receiver)
    gains, sums = inverted_channels(scenario, 5)
    assert dc.sinr_from_gains(scenario, *gains, 30) == approx(
        reference.sinr_from_sums(scenario, *sums, 30, 1, 5).ravel(), rel=1e-12
    )


@pytest.mark.parametrize("reuse", [1, 2.5])
@pytest.mark.parametrize("impairment", [0, 0.175])
def test_the_link_level_sinr_matches_the_exact_formula(impairment, reuse):
    paper, exact = (dc.Scenario(impairment=impairment, distortion=d) for d in ("paper", "exact"))
    gains, sums = inverted_channels(paper, 2)
    measured = link.simulate(paper, *gains, 32, pilot_reuse=reuse, blocks=12_000).sinr
    assert errors(measured, reference.sinr_from_sums(exact, *sums, 32, reuse, 5)).max() < 4
    by_eq_8 = errors(measured, reference.sinr_from_sums(paper, *sums, 32, reuse, 5))
    assert by_eq_8.max() < 4 if impairment == 0 else by_eq_8.min() > 4


@pytest.mark.parametrize(("receiver", "impairment"), [("mrc", 0.15), ("zf", 0)])
def test_an_uneven_network_matches_the_link_level(receiver, impairment):
    scenario = dc.Scenario(receiver=receiver, impairment=impairment, distortion="exact")
    measured = link.simulate(scenario, uneven_snr(), *UNEVEN, 16, pilot_gain=2, blocks=15_000)
    assert (
        errors(
            measured.sinr, dc.sinr_from_gains(scenario, uneven_snr(), *UNEVEN, 16, pilot_gain=2)
        ).max()
        < 4
    )
    serving, pilots = UNEVEN
    heard = uneven_snr()[serving]
    tau = 0.5 + (heard * (pilots == pilots[:, None])).sum(axis=1)
    assert (
        errors(measured.estimation_error, 1 - (1 - impairment**2) * heard.diagonal() / tau).max()
        < 4
    )


def test_users_of_one_cell_may_share_a_pilot_under_mrc():
    scenario, pilots = dc.Scenario(distortion="exact"), UNEVEN[1] % 2
    measured = link.simulate(scenario, uneven_snr(), UNEVEN[0], pilots, 16)
    assert (
        errors(
            measured.sinr, dc.sinr_from_gains(scenario, uneven_snr(), UNEVEN[0], pilots, 16)
        ).max()
        < 4
    )


def link_over_zf_formula(impairment, reuse, antennas, blocks):
    scenario = dc.Scenario(receiver="zf", impairment=impairment, distortion="exact")
    gains, sums = inverted_channels(scenario, 3)
    measured = link.simulate(scenario, *gains, antennas, pilot_reuse=reuse, blocks=blocks).sinr
    return measured.mean / reference.sinr_from_sums(scenario, *sums, antennas, reuse, 5).ravel()


@pytest.mark.parametrize(
    ("impairment", "reuse", "antennas"), [(0, 3, 32), (0.05, 3, 32), (0.1, 1, 16), (0.175, 3, 16)]
)
def test_zero_forcing_is_near_the_link_level_elsewhere(impairment, reuse, antennas):
    assert link_over_zf_formula(impairment, reuse, antennas, 12_000) == approx(1, abs=0.04)


def test_the_zero_forcing_formula_is_cautious_where_distortion_limits_the_sinr():
    """The manual states this limit."""
    assert 1.05 < link_over_zf_formula(0.175, 3, 64, 3000).mean() < 1.10


def test_a_large_zero_forcing_array_nears_its_limit_and_not_the_formula():
    """In the limit only the pilots' distortion is random, and the estimate's norm divides it."""
    scenario = dc.Scenario(receiver="zf", impairment=0.175, distortion="exact")
    snr, clean = np.array([[5, 0.5], [0.5, 5]]), 1 - 0.175**2
    noise = np.random.default_rng(0).normal(0, 0.5**0.5, (2, 10**6, 2)).view(complex)[..., 0]
    pilots = clean**0.5 + 0.175 * noise
    gains = snr[0, :, None] * pilots / (1 + snr[0] @ abs(pilots) ** 2)
    signal = clean * abs(gains[0].mean()) ** 2
    limit = signal / ((abs(gains) ** 2).sum(axis=0).mean() - signal)

    measured = link.simulate(scenario, snr, [0, 1], [0, 0], 256, blocks=3000).sinr
    formula = dc.sinr_from_gains(scenario, snr, [0, 1], [0, 0], 10**9)
    finite = dc.sinr_from_gains(scenario, snr, [0, 1], [0, 0], 256) / formula
    assert errors(measured, limit * finite).max() < 4
    assert limit / formula == approx(1.16, abs=0.01)


@pytest.mark.parametrize(
    ("scenario", "change", "message"),
    [
        (PAPER, {"received_snr": [[1, -1], [1, 1]]}, "received_snr.*-1"),
        (PAPER, {"received_snr": [[1, 1], [np.nan, 1]]}, "received_snr.*nan"),
        (PAPER, {"received_snr": [[1, 1], [np.inf, 1]]}, "received_snr.*inf"),
        (PAPER, {"received_snr": [1, 1]}, "shape"),
        (PAPER, {"serving": [0, 2]}, "serving.*2"),
        (PAPER, {"serving": [0]}, "serving"),
        (PAPER, {"pilots": [0, -1]}, "pilots.*-1"),
        (PAPER, {"pilot_gain": 0}, "pilot_gain"),
        (dc.Scenario(receiver="zf"), {"serving": [0, 0]}, "pilots"),
        (dc.Scenario(receiver="zf"), {"antennas": 1}, "antennas"),
    ],
)
@pytest.mark.parametrize("function", [dc.sinr_from_gains, link.simulate])
def test_bad_gains(function, scenario, change, message):
    with pytest.raises(dc.InputError, match=message):
        function(
            scenario,
            **{"received_snr": np.ones((2, 2)), "serving": [0, 1], "pilots": [0, 0]} | change,
        )
