"""Inputs at the edge of the model, where a number could mislead."""

import dataclasses
import math

import numpy as np
import pytest

import densecell as dc
from densecell import _core
from helpers import PAPER, SLOPES, ignore_data_warnings


def test_a_loss_at_one_metre_is_doubted():
    with pytest.warns(dc.DataWarning, match=r"at 1 m, give 128\.1"):
        dc.Scenario(pathloss_db_at_1km=15.3)


def test_slopes_in_metres_are_doubted_and_explain_a_failure():
    with pytest.warns(dc.DataWarning, match=r"200 m is 0\.2"):
        scenario = dc.Scenario(pathloss_exponent=4, near_slopes=((10, 0), (200, 2)))
    with pytest.raises(dc.InfeasibleError, match=r"cannot be met.*200 m is 0\.2"):
        dc.optimize(scenario, 3, bs_density=100)
    with pytest.raises(dc.InputError, match="kilometres"):
        dc.Scenario(near_slopes=((1500, 2),))


@pytest.mark.parametrize(
    "fields",
    [
        {"pathloss_db_at_1km": 91.5, "pathloss_exponent": 2.1},  # nearly free space, 900 MHz
        {"pathloss_db_at_1km": 65, "pathloss_exponent": 4, "near_slopes": ((6, 2),)},  # two rays
        {"near_slopes": SLOPES.near_slopes},
    ],
)
def test_real_channels_are_not_doubted(fields, recwarn):
    dc.Scenario(**fields)
    assert not recwarn


@ignore_data_warnings
def test_a_best_density_below_the_searched_range_is_refused():
    """Without noise only interference counts, and that falls as the network thins."""
    quiet = dc.Scenario(
        pathloss_exponent=4, near_slopes=((500, 2),), pathloss_db_at_1km=1, noise_dbm_per_hz=-250
    )
    rates = dc.optimize(quiet, 3, bs_density=[1e-7, 1e-6]).energy_efficiency
    assert rates[0] > rates[1]
    with pytest.raises(dc.InfeasibleError, match="as the density falls to 1e-06"):
        dc.optimize(quiet, 3, bs_density="best")
    assert not dc.optimize(quiet, [3], bs_density="best").feasible.any()


@ignore_data_warnings
@pytest.mark.parametrize("snr", [math.inf, 1e12])
def test_moments_are_nan_when_every_handset_is_at_the_cap(snr):
    design = dc.Design(antennas=64, users=8, pilot_reuse=4, snr=snr, bs_density=1)
    run = dc.simulate(PAPER, design, drops=2, power_control=dc.PowerControl(max_dbm=-60))
    assert run.share_at_cap == 1
    *interference, loss = dataclasses.astuple(run.moments)
    assert np.isnan(interference).all()
    assert loss > 0


@pytest.mark.parametrize("name", ["BASELINE", " Baseline\n"])
def test_an_instruction_set_may_be_named_in_any_case(name, monkeypatch):
    monkeypatch.setenv("DENSECELL_SIMD", name)
    assert _core.instruction_set() == "baseline"
