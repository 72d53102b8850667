"""A host's uneven network, in both directions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import densecell as dc
from densecell import link, reference
from densecell.reference import _sinr
from helpers import PAPER, ROOT, columns

both = pytest.mark.parametrize("package", [dc, reference], ids=["core", "reference"])
each_formula = pytest.mark.parametrize(
    "scenario",
    [
        dc.Scenario(receiver=receiver, distortion=distortion, impairment=0.1)
        for receiver, distortion in itertools.product(["mrc", "zf"], ["paper", "exact"])
    ],
    ids=repr,
)


def network(rng, scenario, sites, users, lowest_site=-1):
    """Under MRC a cell uses its pilots more than once."""
    serving = rng.integers(lowest_site, sites, users)
    pilots = np.array([np.sum(serving[:at] == site) for at, site in enumerate(serving)])
    snr = rng.lognormal(-1, 1.5, (sites, users))
    snr[serving, np.arange(users)] *= 10
    return snr, serving, pilots if scenario.receiver == "zf" else pilots % 3


def downlink_of(rng, snr):
    users = snr.shape[1]
    return {
        "gain_over_noise": snr * rng.lognormal(0, 1, users),
        "power_w": rng.uniform(0.1, 2, users),
    }


@both
def test_the_textbook(package):
    snr = np.loadtxt(ROOT / "tests" / "data" / "textbook_snr.csv", delimiter=",")
    book = columns("textbook_users")
    given, options = (snr, book["serving"], book["pilot"]), {"antennas": 24, "pilot_gain": 6}
    ideal = dc.Scenario(impairment=0)
    up = package.sinr_from_gains(ideal, *given, **options)
    down = package.downlink_sinr_from_gains(
        ideal, *given, gain_over_noise=snr, power_w=1, **options
    )
    assert 0.97 * np.log2(1 + up) == approx(book["uplink_mrc"], rel=1e-9)
    assert 0.97 * np.log2(1 + down) == approx(book["downlink_mrc"], rel=1e-9)


@pytest.mark.usefixtures("each_instruction_set")
@each_formula
def test_every_entry_at_each_size(scenario):
    rng = np.random.default_rng(0)
    for sites, users in itertools.product([1, 2, 7, 8, 9, 15, 16, 17, 33], [1, 2, 7, 8, 9, 65]):
        given = scenario, *network(rng, scenario, sites, users)
        up = {"antennas": rng.choice([0, 1, 2, 3, 16, 70], sites), "pilot_gain": 3}
        for name, options in (
            ("sinr_from_gains", up),
            ("downlink_sinr_from_gains", up | downlink_of(rng, given[1])),
        ):
            found = getattr(dc, name)(*given, **options)
            assert found == approx(getattr(reference, name)(*given, **options), rel=1e-10, abs=0)
            assert np.array_equal(found, getattr(dc, name)(*given, **options, threads=3))


@both
@pytest.mark.parametrize(("receiver", "too_few"), [("mrc", 0), ("zf", 0), ("zf", 2)])
def test_a_site_that_cannot_serve_is_as_good_as_absent(package, receiver, too_few):
    scenario, rng = dc.Scenario(receiver=receiver), np.random.default_rng(0)
    snr, pilots = rng.lognormal(0, 1, (2, 4)), [0, 1, 0, 1]

    def sinr(sites, serving, antennas):
        given = scenario, snr[:sites], serving, pilots
        down = {"gain_over_noise": snr[:sites], "power_w": 2, "antennas": antennas}
        return np.array(
            [
                package.sinr_from_gains(*given, antennas),
                package.downlink_sinr_from_gains(*given, **down),
            ]
        )

    found = sinr(2, [0, 0, 1, 1], [8, too_few])
    assert found[:, :2].all()
    assert not found[:, 2:].any()
    assert found == approx(sinr(1, [0, 0, -1, -1], 8), rel=1e-13)


@each_formula
@pytest.mark.parametrize("seed", range(4))
def test_duality(scenario, seed):
    """The powers that give each user its uplink SINR in the downlink have the uplink's total."""
    rng = np.random.default_rng(seed)
    snr, serving, pilots = network(rng, scenario, 5, 17, lowest_site=0)
    sent, options = rng.uniform(0.1, 2, 17), {"antennas": rng.integers(12, 99, 5), "pilot_gain": 4}
    given = scenario, snr, serving, pilots
    target = dc.sinr_from_gains(*given, **options)

    def power_over_sinr(power):
        down = {"gain_over_noise": snr / sent, "power_w": power}
        return power / dc.downlink_sinr_from_gains(*given, **down, **options)

    # That ratio is affine in the powers, so its slopes give a linear system for them.
    base = power_over_sinr(np.ones(17))
    slopes = np.column_stack([power_over_sinr(1 + step) - base for step in np.eye(17)])
    power = np.linalg.solve(np.diag(1 / target) - slopes, base - slopes.sum(axis=1))
    assert power / power_over_sinr(power) == approx(target, rel=1e-10)
    assert power.sum() == approx(sent.sum(), rel=1e-9)


def downlink_in_fractions(scenario, snr, serving, pilots, gain_over_noise, power_w, antennas):
    """The manual's formula, where nothing cancels."""
    q, d, p = (np.vectorize(Fraction)(each) for each in (snr, gain_over_noise, power_w))
    e, z = 1 - Fraction(scenario.impairment) ** 2, int(scenario.receiver == "zf")
    total = [p[serving == site].sum() for site in range(len(q))]
    gain = [antennas - z * int(np.sum(serving == site)) for site in range(len(q))]
    tau = [1 + q[j, pilots == pilots[k]].sum() for k, j in enumerate(serving)]
    for k, j in enumerate(serving):
        b = p[k] * d[j, k] * q[j, k] / tau[k]
        leak = sum(
            d[site, k] * q[site, k] * (gain[site] * p[i] - z * total[site]) / tau[i]
            for i, site in enumerate(serving)
            if i != k and pilots[i] == pilots[k]
        )
        rest = 1 + d[:, k] @ total - z * e * total[j] * b / p[k] + e * leak
        yield float(gain[j] * e**2 * b / (rest + e * (1 - e) * gain[j] * b))


@pytest.mark.parametrize("receiver", ["mrc", "zf"])
@pytest.mark.parametrize("impairment", [0, 1e-9, 0.05])
@pytest.mark.parametrize("strong", [1e3, 1e9, 1e25])
def test_no_digits_are_lost_to_a_strong_user(receiver, impairment, strong):
    rng, scenario = np.random.default_rng(0), dc.Scenario(receiver=receiver, impairment=impairment)
    for sites, users in ((1, 1), (1, 5), (3, 7), (9, 20)):
        snr, serving, pilots = network(rng, scenario, sites, users, lowest_site=0)
        snr[serving[::2], np.arange(users)[::2]] *= strong  # at their own sites
        snr[0, -1] *= strong  # perhaps at a foreign one
        given, options = (scenario, snr, serving, pilots), downlink_of(rng, snr)
        options["power_w"][0] *= strong
        assert dc.downlink_sinr_from_gains(*given, **options, antennas=10**6) == approx(
            list(downlink_in_fractions(*given, **options, antennas=10**6)), rel=1e-13, abs=0
        )


@pytest.mark.parametrize(("receiver", "impairment"), [("mrc", 0), ("mrc", 0.175), ("zf", 0)])
def test_fixed_pilots_match_the_link_level(receiver, impairment):
    scenario = dc.Scenario(receiver=receiver, impairment=impairment, distortion="exact")
    rng, serving = np.random.default_rng(0), np.array([0, 0, 0, 1, 1, 2, -1])
    snr = rng.lognormal(-1, 1, (3, 7)) * np.where(serving == np.arange(3)[:, None], 10, 1)
    given = scenario, snr, serving, [0, 1, 2 if receiver == "zf" else 0, 0, 1, 0, 1]
    up, down = {"antennas": [16, 8, 0], "pilot_gain": 2}, downlink_of(rng, snr)
    measured = link.simulate(*given, **up, **down)
    for found, right in (
        (measured.sinr, dc.sinr_from_gains(*given, **up)),
        (measured.downlink_sinr, dc.downlink_sinr_from_gains(*given, **up, **down)),
    ):
        assert (np.abs(found.mean - right) <= 4 * found.stderr).all()
        assert (found.stderr <= 0.02 * right).all()


@pytest.mark.parametrize(("receiver", "impairment"), [("mrc", 0.175), ("zf", 0)])
def test_random_pilots_at_the_link_level(receiver, impairment):
    """The formula is exact for MRC, and for zero-forcing cautious on average."""
    scenario = dc.Scenario(receiver=receiver, impairment=impairment, distortion="exact")
    rng, (serving, index) = np.random.default_rng(0), np.divmod(np.arange(6), 2)
    snr = np.where(serving == np.arange(3)[:, None], 5, rng.uniform(0, 2, (3, 6)))
    down = downlink_of(rng, snr)
    found = link.simulate(scenario, snr, serving, index, 16, pilot_reuse=3, **down).downlink_sinr
    formula = _sinr.Links(scenario, snr, serving, index, 16, probability=1 / 3).downlink_sinr(
        **down
    )
    if receiver == "mrc":
        assert (np.abs(found.mean - formula) < 4 * found.stderr).all()
    else:
        assert (found.mean > 0.994 * formula - 4 * found.stderr).all()
        assert (found.mean < 1.04 * formula + 4 * found.stderr).all()
        assert (found.mean / formula).mean() > 1


def test_no_users_and_no_antennas():
    down = {"gain_over_noise": np.ones((2, 0)), "power_w": 1, "antennas": [4, 4]}
    assert dc.downlink_sinr_from_gains(PAPER, np.ones((2, 0)), [], [], **down).shape == (0,)
    asleep = link.simulate(PAPER, [[1]], [0], [0], [0], gain_over_noise=[[1]], power_w=1)
    assert asleep.sinr.mean == asleep.downlink_sinr.mean == 0
    assert asleep.estimation_error.mean == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"received_snr": [[1, 1], [np.nan, 1]]}, "received_snr.*nan for site 1 and user 0"),
        ({"gain_over_noise": [[1, -90], [1, 1]]}, "gain_over_noise.*-90.*dB"),
        ({"gain_over_noise": [[1, 1], [1, np.inf]], "antennas": [4, 0]}, "gain_over_noise.*inf"),
        ({"gain_over_noise": [1, 1, 1, 1]}, "gain_over_noise.*shape"),
        ({"power_w": -3}, "power_w.*-3.*dBm"),
        ({"power_w": [1, np.nan]}, "power_w.*nan"),
        ({"power_w": [1]}, "power_w.*2 users"),
        ({"power_w": None}, "power_w"),
        ({"antennas": [4]}, "antennas.*2 sites"),
        ({"antennas": []}, "antennas.*2 sites"),
        ({"antennas": [4, -1]}, "antennas.*-1"),
        ({"antennas": [4, 2.5]}, "antennas.*2.5"),
        ({"antennas": 0}, "antennas.*0"),
        ({"serving": [0, -2]}, "serving.*-2"),
    ],
)
@pytest.mark.parametrize("function", [dc.downlink_sinr_from_gains, link.simulate])
def test_bad_input(function, change, message):
    good = {"received_snr": np.ones((2, 2)), "serving": [0, 1], "pilots": [0, 0]}
    with pytest.raises(dc.InputError, match=message):
        function(PAPER, **good | {"gain_over_noise": np.ones((2, 2)), "power_w": 1} | change)
