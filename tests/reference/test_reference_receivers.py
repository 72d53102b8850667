"""The reference's five receivers, power control and pilot assignment, against known values."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import densecell as dc
from densecell import reference
from helpers import table

NETWORKS = {
    "small": (np.array([[10, 8, 0.5, 3], [1, 2, 10, 6]]), [0, 0, 1, 1], [0, 1, 0, 2]),
    "edges": (
        np.array([[10, 8, 0.5, 3, 1, 2], [1, 2, 10, 6, 0.3, 4], [0.5, 0.2, 1, 1, 9, 1]]),
        [0, 0, 1, 1, 2, -1],
        [0, 0, 0, 2, 1, 2],
    ),
}
POWER_W = [1, 2, 1, 0.5, 1, 1]
REGULARISED = ["rzf", "s-mmse", "m-mmse"]


def grouped(name, *keys):
    groups = {}
    for row in table(name):
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def test_both_directions_have_the_known_values():
    keys = "case", "antennas", "impairment", "distortion", "receiver"
    for (case, antennas, level, form, receiver), rows in grouped("receivers_small", *keys).items():
        scenario = dc.Scenario(impairment=level, distortion=form, receiver=receiver)
        network = scenario, *NETWORKS[case]
        options = {"antennas": [int(each) for each in antennas.split()], "pilot_gain": 3}
        up = reference.sinr_from_gains(*network, **options)
        down = reference.downlink_sinr_from_gains(
            *network, gain_over_noise=2 * network[1], power_w=POWER_W[: len(rows)], **options
        )
        assert_allclose(up, [row["uplink_sinr"] for row in rows], rtol=1e-8)
        assert_allclose(down, [row["downlink_sinr"] for row in rows], rtol=1e-8)


def test_power_control_has_the_known_values():
    keys = "case", "receiver", "direction", "goal"
    for (case, receiver, direction, goal), rows in grouped("power_control_small", *keys).items():
        network = dc.Scenario(impairment=0, receiver=receiver), *NETWORKS[case]
        options = {"antennas": 16 if case == "small" else [32, 16, 0], "pilot_gain": 3}
        if direction == "uplink":
            power = reference.allocate_power(*network, goal=goal, **options)
            sinr = reference.sinr_from_gains(*network, data_share=power, **options)
        else:
            options["gain_over_noise"] = 2 * network[1]
            power = reference.allocate_power(*network, goal=goal, cell_power_w=1, **options)
            sinr = reference.downlink_sinr_from_gains(*network, power_w=power, **options)
        assert_allclose(power, [row["power"] for row in rows], atol=2e-6)
        assert_allclose(sinr, [row["sinr"] for row in rows], atol=2e-6)


def test_pilot_assignment_has_the_known_values():
    snr, serving, _ = NETWORKS["small"]
    assert reference.assign_pilots(snr, serving, 2).tolist() == [0, 1, 1, 0]
    assert reference.assign_pilots(snr, serving, 3).tolist() == [2, 1, 2, 0]


@pytest.mark.parametrize("seed", range(10))
def test_m_mmse_is_never_beaten_in_the_uplink_and_zero_forcing_is_the_limit_of_rzf(seed):
    rng, users = np.random.default_rng(seed), np.arange(15)
    snr = rng.lognormal(0, 2, (5, 15))
    rest = users % 5, (users // 5 + users % 5) % 4, rng.integers(4, 40, 5)

    def sinr(receiver, scale=1):
        return reference.sinr_from_gains(dc.Scenario(receiver=receiver), scale * snr, *rest)

    for receiver in ("mrc", "zf", "rzf", "s-mmse"):
        assert (sinr(receiver) < sinr("m-mmse")).all()
    assert_allclose(sinr("rzf", 1e14), sinr("zf", 1e14), rtol=1e-5)


@pytest.mark.parametrize(("receiver", "order"), [("rzf", 6), ("s-mmse", 6), ("m-mmse", 21)])
def test_arithmetic_is_priced_as_for_zero_forcing(receiver, order):
    free = dc.Scenario(receiver=receiver)
    priced = dataclasses.replace(free, zf_j_per_operation=1e-9)
    watts = [reference.power_w(each, 40, 6, 1, 1e8, pilots=21) for each in (free, priced)]
    assert watts[1] - watts[0] == pytest.approx(1e-9 * (40 * order**2 + order**3 / 3) * 20e6 / 400)
    if receiver == "m-mmse":
        with pytest.raises(dc.InputError, match="pilots must be given"):
            reference.power_w(priced, 40, 6, 1, 1e8)


@pytest.mark.parametrize("receiver", REGULARISED)
def test_closed_forms_refuse_what_they_do_not_cover(receiver):
    scenario, sums = dc.Scenario(receiver=receiver), np.ones((2, 3))
    design = reference.moments(scenario), 64, 8, 4, 10
    for call in (
        lambda: reference.sinr_bound(scenario, *design),
        lambda: reference.energy_efficiency(scenario, *design),
        lambda: reference.optimize(scenario, 1, max_antennas=20, max_users=3),
        lambda: reference.sinr_from_sums(scenario, sums, sums, 64, 4),
    ):
        with pytest.raises(dc.InputError, match=f"receiver must be 'mrc' or 'zf'.*{receiver}"):
            call()
