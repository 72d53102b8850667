"""Simulations on radio channels: outside values, the other path, equal bits, and bad input."""

import dataclasses
import math
import warnings

import hypothesis
import numpy as np
import pytest
from hypothesis import strategies as st

import core_draws
import densecell as dc
from helpers import (
    OPTIMUM,
    PAPER,
    SHARED_SITES,
    SLOPES,
    assert_unbiased,
    ignore_data_warnings,
    needs_real_sites,
    run_python,
)

MACRO, SHADOWED = dc.Scenario.preset("urban-macro"), dc.Scenario(shadowing_db=8)
SECTORED = dataclasses.replace(
    SHADOWED, sectors=3, site_height_m=25, elements_per_antenna=3, downtilt_deg=10
)
SPREAD_ZF = {"receiver": "zf", "spread_pilots": True}
SMALL = dc.Design(antennas=32, users=3, pilot_reuse=3, snr=2)
DENSE = dataclasses.replace(SMALL, bs_density=5)
RINGS, CAP = dc.Hexagonal(rings=2), dc.PowerControl()
BOTH_WAYS = {
    "power_control": CAP,
    "downlink": dc.Downlink(),
    "service": dc.Service(uplink_bps=1e6, downlink_bps=1e7),
}


def assert_near(estimate, value):
    """Within four standard errors, and the 0.5% that the outside values are good to."""
    assert abs(estimate.mean - value) < 4 * estimate.stderr + 0.005 * value, estimate


@needs_real_sites
@ignore_data_warnings
@pytest.mark.parametrize(
    ("scenario", "uplink", "megabits", "short", "downlink", "both_megabits"),
    [
        (SHADOWED, 1.760, 10.85, 0, 1.431, 10.84),
        (dataclasses.replace(SHADOWED, **SPREAD_ZF), 2.311, 14.19, 0, 2.161, 15.77),
        (SECTORED, 1.505, 9.015, 0.038, 1.219, 8.994),
        (MACRO, 2.016, 1.752, 0.035, 1.759, 1.963),
    ],
)
def test_melbourne(scenario, uplink, megabits, short, downlink, both_megabits):
    """The values are from two separate dense simulations."""
    sites = dc.read_sites(SHARED_SITES / "au_melbourne_optus.csv")
    design = dataclasses.replace(OPTIMUM, snr=10)
    if scenario is MACRO:
        design = dc.Design(antennas=64, users=8, pilot_reuse=10, snr=1)
    run = dc.simulate(scenario, design, sites, drops=20, power_control=CAP)
    assert_near(run.spectral_efficiency, uplink)
    assert_near(run.energy_efficiency, 1e6 * megabits)
    assert run.share_short == pytest.approx(short, abs=0.005)
    run = dc.simulate(scenario, design, sites, drops=20, **BOTH_WAYS)
    assert_near(run.downlink.spectral_efficiency, downlink)
    assert_near(run.energy_efficiency, 1e6 * both_megabits)


def test_the_infinite_plane():
    """The values are from a dense simulation on a torus."""
    design = dc.Design(antennas=64, users=4, pilot_reuse=4, snr=10, bs_density=10)
    assert_near(dc.simulate(SHADOWED, design, drops=10).spectral_efficiency, 2.298)
    design = dc.Design(antennas=32, users=2, pilot_reuse=5, snr=1, bs_density=8 / math.sqrt(3))
    run = dc.simulate(MACRO, design, dc.Hexagonal(), drops=10, power_control=CAP)
    assert_near(run.spectral_efficiency, 2.54)


@pytest.mark.parametrize("control", [None, dc.PowerControl(max_dbm=10, compensation=0.9)])
@pytest.mark.parametrize(
    "scenario",
    [PAPER, SLOPES, dc.Scenario(spread_pilots=True), dc.Scenario(distortion="exact", **SPREAD_ZF)],
)
def test_without_shadowing_or_sectors_the_links_give_what_the_distances_do(scenario, control):
    sites = dc.Sites(np.random.default_rng(0).uniform(0, 4, (130, 2)), margin_km=0.3)
    for design, layout in (
        (SMALL, sites),
        (DENSE, RINGS),
        (DENSE, dc.Poisson(99, far_field=False)),
    ):
        distances, links = (
            dc.simulate(scenario, design, layout, drops=3, power_control=control, keep_users=keep)
            for keep in (False, True)
        )
        for name in ("spectral_efficiency", "energy_efficiency"):
            expected = getattr(distances, name).mean
            assert getattr(links, name).mean == pytest.approx(expected, rel=1e-4)
        assert links.moments.m1 == pytest.approx(distances.moments.m1, rel=2e-4)
        assert links.moments.mean_pathloss == pytest.approx(
            distances.moments.mean_pathloss, rel=1e-4
        )
        assert links.power.total_w == pytest.approx(distances.power.total_w, rel=1e-4)


def figures(run):
    estimates = run.spectral_efficiency, run.energy_efficiency, run.downlink.spectral_efficiency
    percentiles = run.sinr_percentile(5), run.downlink.sinr_percentile(5)
    means = [each.mean for each in (*estimates, run.coverage)]
    return np.array([*means, *percentiles, run.share_short, run.moments.m1, run.power.total_w])


@ignore_data_warnings
@pytest.mark.parametrize("drops", [1, 3])
@pytest.mark.parametrize("layout", [RINGS, dc.Poisson(300), core_draws.masts(300, margin_km=1)])
def test_threads_and_other_designs_change_no_bit(layout, drops):
    columns = {"antennas": [16, 32, 32], "users": [1, 3, 2], "snr": [1, 1, 5]}
    if not isinstance(layout, dc.Sites):
        columns["bs_density"] = [5, 5, 9]

    def run(threads, **design):
        design = dc.Design(pilot_reuse=4, **design)
        return figures(
            dc.simulate(MACRO, design, layout, drops=drops, threads=threads, **BOTH_WAYS)
        )

    together = run(3, **columns)
    for at in range(3):
        alone = run(1, **{name: values[at] for name, values in columns.items()})
        assert alone.tolist() == together[:, at].tolist()


def test_a_shadowed_poisson_network_is_an_unshadowed_one_of_another_density():
    """The closed form is for a typical user, whom `channel_gains` gives."""
    rng, samples = np.random.default_rng(0), []
    for drop in range(100):
        users = rng.uniform(0, 20, (100, 2))
        gains = dc.channel_gains(SHADOWED, dc.Poisson(400), users, 1, drop=drop)
        best = gains.max(axis=0)
        samples.append([np.mean(1 / best), np.mean(((gains / best) ** 2).sum(axis=0) - 1)])
    closed = dc.theory.moments(SHADOWED, 1)
    assert_unbiased(np.array(samples)[:, 0], closed.mean_pathloss)
    assert_unbiased(np.array(samples)[:, 1], closed.m2)


def test_shadowing_lowers_the_measured_path_loss_nearly_as_the_closed_form_says():
    """Only nearly: with K users in every cell, those of small cells count for more."""
    layout = dc.Poisson(200)
    plain, shadowed = (
        dc.measure(scenario, layout, bs_density=1, drops=60).moments
        for scenario in (PAPER, SHADOWED)
    )
    factor = math.exp(-((0.8 * math.log(10)) ** 2) / 3.76)
    assert shadowed.mean_pathloss / plain.mean_pathloss == pytest.approx(factor, rel=0.06)


@ignore_data_warnings
@pytest.mark.parametrize("scenario", [SECTORED, MACRO, dc.Scenario.preset("urban-micro")])
def test_the_bound_and_the_search_work_on_measured_channels(scenario):
    measured = dc.measure(scenario, RINGS, bs_density=5, drops=200)
    assert measured.cells_per_site == 3
    best = dc.optimize(scenario, 3, bs_density=5, layout=measured)
    again = dc.evaluate(scenario, best.design, layout=measured)
    assert again.energy_efficiency == pytest.approx(best.energy_efficiency)
    bound = dc.evaluate(scenario, DENSE, layout=measured)
    runs = [dc.simulate(scenario, DENSE, RINGS, drops=10, seed=seed) for seed in range(1, 11)]
    assert_unbiased([run.harmonic_sinr for run in runs], bound.sinr, slack=0.01 * bound.sinr)
    assert bound.spectral_efficiency < runs[0].spectral_efficiency.mean


@pytest.mark.parametrize(
    "call",
    [
        "dc.simulate(macro, design, drops=10**6)",
        "dc.simulate(macro, design, dc.Poisson(100_000), drops=1, downlink=dc.Downlink())",
        "dc.measure(macro, dc.Hexagonal(), bs_density=5, drops=10**5)",
        "dc.dimension(macro, dc.Service(uplink_bps=1e5), dc.Poisson(30_000), 5)",
    ],
)
def test_ctrl_c_ends_a_long_call_and_the_next_works(call):
    code = f"""
import os, signal, threading
import densecell as dc
macro = dc.Scenario.preset("urban-macro")
design = dc.Design(antennas=64, users=8, pilot_reuse=4, snr=1, bs_density=5)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {call}
except KeyboardInterrupt:
    print(dc.simulate(macro, design, dc.Hexagonal(rings=1), drops=1).feasible)
"""
    assert run_python(code) == "True"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dc.channel_gains(MACRO, RINGS, [[0, math.nan]]), "users_km"),
        (lambda: dc.channel_gains(MACRO, RINGS, [[0, 1e300]]), "users_km"),
        (lambda: dc.channel_gains(MACRO, RINGS, [[0, 1, 2]]), "users_km"),
        (lambda: dc.channel_gains(MACRO, RINGS, [[0, 0]], math.inf), "bs_density"),
        (lambda: dc.channel_gains(MACRO, RINGS, [[0, 0]], drop=-1), "drop"),
        (lambda: dc.channel_gains(PAPER, core_draws.masts(5), [[0, 0]]), "bearings"),
        (lambda: dc.simulate(PAPER, SMALL, core_draws.masts(5)), "bearings"),
        (lambda: dc.measure(PAPER, core_draws.masts(5)), "bearings"),
        (lambda: dc.simulate(MACRO, SMALL), "bs_density"),
        (lambda: dc.simulate(PAPER, SMALL, downlink=dc.Downlink()), "bs_density"),
        (lambda: dc.simulate(PAPER, DENSE, service=dc.Service(downlink_bps=1e6)), "downlink"),
        (lambda: dc.simulate(MACRO, DENSE, dc.Poisson(1e7)), "number of"),
        (lambda: dc.simulate(MACRO, DENSE, drops=10**9, keep_users=True), "keep_users|kept"),
        (lambda: dc.Hexagonal(rings=10**6), "rings"),
        (lambda: dc.Scenario(sectors=10**6), "sectors"),
        (lambda: dc.Scenario(propagation="uma", carrier_ghz=3.5e9), "GHz"),
        (lambda: dc.Scenario(propagation="uma", carrier_ghz=3500), "GHz"),
        (lambda: dc.Scenario(site_height_m=0.025), "metres"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(dc.InputError, match=message):
        call()


def test_drops_without_a_site():
    layout = dc.Poisson(0.5)
    with pytest.warns(dc.DataWarning):
        run = dc.simulate(MACRO, DENSE, layout, drops=40, keep_users=True, **BOTH_WAYS)
    assert np.isfinite(figures(run)).all()
    empty = min(set(range(40)) - set(run.per_user.drop))
    assert dc.channel_gains(MACRO, layout, [[0, 0]], 5, drop=empty).shape == (0, 1)


@ignore_data_warnings
@pytest.mark.parametrize("scenario", [SHADOWED, MACRO])
def test_sites_that_nearly_coincide_or_lie_on_a_line(scenario):
    for count in (20, 300):
        line = np.column_stack([np.linspace(0, 3, count), np.zeros(count)])
        sites = dc.Sites(np.vstack([line, line[5] + 1e-12, line[5] - 1e-12]), region=(-1, -1, 4, 1))
        run = dc.simulate(scenario, SMALL, sites, drops=1, **BOTH_WAYS)
        assert np.isfinite(figures(run)).all()


@ignore_data_warnings
@pytest.mark.parametrize("count", [30, 300])
def test_coordinates_in_the_millions(count):
    positions = np.random.default_rng(0).integers(0, 2**20, (count, 2)) / 2**22
    results = []
    for shift in (0, 2**22):
        sites = dc.Sites(positions + shift)
        gains = dc.channel_gains(SECTORED, sites, positions[:9] + 2**-7 + shift)
        run = dc.simulate(SECTORED, SMALL, sites, drops=1, **BOTH_WAYS)
        results.append([*gains.max(axis=0), *figures(run)[:3]])
    np.testing.assert_allclose(*results, rtol=1e-3)


@ignore_data_warnings
@hypothesis.settings(max_examples=120)
@hypothesis.given(
    channel=st.fixed_dictionaries(
        {
            "shadowing_db": st.sampled_from([1e-300, 8, 20]),
            "pathloss_exponent": st.sampled_from([2.01, 4, 10]),
        }
    )
    | st.fixed_dictionaries(
        {
            "propagation": st.sampled_from(["uma", "umi", "rma"]),
            "carrier_ghz": st.sampled_from([0.5, 7, 30, 100]),
            "indoor_share": st.sampled_from([0, 1e-9, 1]),
        }
    ),
    antenna=st.just({})
    | st.fixed_dictionaries(
        {
            "sectors": st.sampled_from([2, 12]),
            "elements_per_antenna": st.sampled_from([2, 64]),
            "downtilt_deg": st.sampled_from([-30, 0, 45, 90]),
        }
    ),
    height=st.sampled_from([None, 1.5001, 13.5, 500]),
    density=st.sampled_from([1e-9, 1e-3, 5, 1e5, 1e12]),
    snr=st.sampled_from([1e-9, 1, 1e12]),
    layout=st.sampled_from([dc.Hexagonal(rings=1), dc.Poisson(12)]),
)
def test_extreme_fields_give_numbers_or_a_refusal(channel, antenna, height, density, snr, layout):
    design = dc.Design(antennas=8, users=2, pilot_reuse=2, snr=snr, bs_density=density)
    try:
        scenario = dc.Scenario(site_height_m=height, **channel, **antenna)
        gains = dc.channel_gains(scenario, layout, [[0, 0], [0.01, 1], [1e4, 0]], density)
        with warnings.catch_warnings(action="ignore", category=dc.DataWarning):
            run = dc.simulate(scenario, design, layout, drops=1, keep_users=True, **BOTH_WAYS)
    except dc.InputError:
        return
    for values in (gains, run.per_user.sinr, run.per_user.downlink_sinr, figures(run)[:4]):
        assert (np.isfinite(values) & (values >= 0)).all()
