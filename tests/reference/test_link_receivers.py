"""The gain formulas of RZF and the MMSE receivers against the link level.

Running this file measures the table of docs/evidence.md.
"""

import numpy as np
import pytest

import densecell as dc
from densecell import link, reference
from densecell.reference import _sinr

RECEIVERS = ["rzf", "s-mmse", "m-mmse"]
CELLS, USERS, PILOTS = 3, 8, 16
# By impairment and antennas, the error allowed in single users' SINR, in %: RMS and worst.
ALLOWED = {
    (0, 1): (9, 53),
    (0, 2): (5, 26),
    (0, 4): (2.1, 8),
    (0, 8): (1.5, 5),
    (0, 16): (0.6, 2.4),
    (0, 64): (0.2, 1.2),
    (0.05, 16): (0.7, 2.2),
    (0.05, 64): (1.2, 4.4),
    (0.175, 16): (2.7, 7),
    (0.175, 64): (4.7, 10),
}


def errors(receiver, impairment, antennas, blocks, seed=0):
    """The formula's error and the link level's standard error, in %, by direction and user."""
    rng, serving = np.random.default_rng(seed), np.repeat(np.arange(CELLS), USERS)
    snr = 10 ** (rng.normal(np.where(serving == np.arange(CELLS)[:, None], 5, -5), 5) / 10)
    pilots = np.concatenate([rng.permutation(PILOTS)[:USERS] for _ in range(CELLS)])
    scenario = dc.Scenario(receiver=receiver, impairment=impairment, distortion="exact")
    network, up = (scenario, snr, serving, pilots), {"antennas": antennas, "pilot_gain": PILOTS}
    down = up | {"gain_over_noise": snr, "power_w": 1}
    drawn = link.simulate(*network, **down, blocks=blocks, seed=seed)
    formulas = (
        reference.sinr_from_gains(*network, **up),
        reference.downlink_sinr_from_gains(*network, **down),
    )
    means = np.array([drawn.sinr.mean, drawn.downlink_sinr.mean])
    stderr = np.array([drawn.sinr.stderr, drawn.downlink_sinr.stderr])
    return 100 * (formulas / means - 1), 100 * stderr / means


def rms(values):
    return np.sqrt((values**2).mean(axis=-1))


@pytest.mark.parametrize(("impairment", "antennas"), [(0, 4), (0, 16), (0.175, 16)])
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_single_users_err_no_more_than_stated(receiver, impairment, antennas):
    error, stderr = errors(receiver, impairment, antennas, blocks=1500)
    typical, worst = ALLOWED[impairment, antennas]
    # The RMS of 24 normal errors is under 1.6 of their own, but for one time in 20,000.
    assert (rms(error / (typical + 1.6 * stderr)) < 1).all()
    measured = stderr < 10  # a very weak user's estimate is far from normal
    assert (np.abs(error) < worst + 4 * stderr)[measured].all()
    assert measured.mean() > 0.75


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_shared_pilots_a_sleeping_site_and_an_interferer(receiver):
    snr = np.array([[10, 8, 0.5, 3, 1, 2], [1, 2, 10, 6, 0.3, 4], [0.5, 0.2, 1, 1, 9, 1]])
    scenario = dc.Scenario(receiver=receiver, impairment=0)
    network = scenario, snr, [0, 0, 1, 1, 2, -1], [0, 0, 0, 2, 1, 2], [32, 16, 0]
    drawn = link.simulate(*network, pilot_gain=3, blocks=4000).sinr
    formula = reference.sinr_from_gains(*network, pilot_gain=3)
    assert (np.abs(drawn.mean - formula) <= 4 * drawn.stderr).all()


@pytest.mark.parametrize("receiver", ["rzf", "s-mmse"])
def test_averaged_pilots_stand_for_pilots_that_hop(receiver):
    rng, (serving, index) = np.random.default_rng(0), np.divmod(np.arange(6), 2)
    snr = np.where(serving == np.arange(3)[:, None], 5, rng.uniform(0, 2, (3, 6)))
    scenario = dc.Scenario(receiver=receiver, impairment=0)
    drawn = link.simulate(scenario, snr, serving, index, 16, pilot_reuse=3, blocks=4000).sinr
    formula = _sinr.Links(scenario, snr, serving, index, 16, probability=1 / 3).uplink_sinr()
    assert (np.abs(drawn.mean - formula) < 0.015 * formula + 4 * drawn.stderr).all()


def test_m_mmse_refuses_pilots_that_hop():
    with pytest.raises(dc.InputError, match="pilot_reuse.*1 for M-MMSE"):
        link.simulate(dc.Scenario(receiver="m-mmse"), [[1]], [0], [0], pilot_reuse=2)


if __name__ == "__main__":
    for level, count in ALLOWED:
        blocks = min(20_000, 200_000 // count)
        runs = [errors(each, level, count, blocks) for each in RECEIVERS]
        error, stderr = np.concatenate(runs, axis=1)
        excess = np.sqrt(max(0, (rms(error) ** 2 - rms(stderr) ** 2).max()))
        print(
            f"impairment {level}, {count} antennas: RMS {rms(error).max():.1f}%, of which"
            f" {excess:.1f}% is not noise; worst {np.abs(error).max():.1f}%;"
            f" standard error {rms(stderr).max():.1f}%"
        )
