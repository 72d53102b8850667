"""Comparing the compiled core with the NumPy reference, on this machine."""

import dataclasses
import functools
import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np

import densecell as dc
from densecell import _core, link, reference
from densecell._support.types import FloatArray
from densecell.reference._scoring import score

_SCENARIOS = (
    dc.Scenario(),
    dc.Scenario(pathloss_exponent=2.1, receiver="zf", distortion="exact", impairment=0.1),
    dc.Scenario(pathloss_exponent=4, near_slopes=((0.01, 0), (0.2, 2))),
)
_PRESETS = ("urban-macro", "urban-micro", "rural-macro")
_DENSITY = 10


def _instruction_set(name: str) -> Any:
    """A context in which the whole process uses that one."""
    return mock.patch.dict(os.environ, DENSECELL_SIMD=name)


def _error(found: Any, right: Any, floor: float = 0) -> float:
    return float(np.max(np.abs(np.subtract(found, right)) / (floor + np.abs(right))))


def _errors(scenario: dc.Scenario) -> Iterator[tuple[str, float, float]]:
    with warnings.catch_warnings(action="ignore", category=dc.DataWarning):  # the box may bind
        best = dc.optimize(scenario, 1, bs_density=_DENSITY, max_antennas=250, max_users=12)
    right = reference.optimize(scenario, 1, bs_density=_DENSITY, max_antennas=250, max_users=12)
    found = [best.design.antennas, best.design.users, best.energy_efficiency]
    yield "search", _error(found, right), 1e-8

    layout = dc.Poisson(cells=800, far_field=False)
    drop = dc.sample(layout, 3, bs_density=_DENSITY)
    positions = drop.sites_km, drop.users_km, drop.wrap_km
    sums = reference.interference(scenario, *positions)
    yield "exact sums", _error(dc.interference(scenario, *positions, tolerance=0), sums, 1), 1e-12
    yield "fast sums", _error(dc.interference(scenario, *positions), sums, 1), 1e-4

    design = dc.Design(antennas=64, users=3, pilot_reuse=4, snr=10, bs_density=_DENSITY)
    run = dc.simulate(scenario, design, layout, drops=1)
    sinr = reference.sinr_from_sums(scenario, *sums, antennas=64, pilot_reuse=4, snr=10)
    efficiency = (1 - 12 / scenario.coherence_symbols) * np.log2(1 + sinr).mean()
    yield "simulation", _error(run.spectral_efficiency.mean, efficiency), 1e-4

    users = np.arange(70)
    gains = np.random.default_rng(0).lognormal(0, 2, (11, 70)), users % 11, users // 11
    sinr = reference.sinr_from_gains(scenario, *gains)
    yield "SINR from gains", _error(dc.sinr_from_gains(scenario, *gains), sinr), 1e-11
    downlink: dict[str, Any] = {
        "gain_over_noise": gains[0],
        "power_w": 2,
        "antennas": users[:11] * 8,
    }
    downlink_sinr = dc.downlink_sinr_from_gains(scenario, *gains, **downlink)
    expected = reference.downlink_sinr_from_gains(scenario, *gains, **downlink)
    yield "downlink from gains", _error(downlink_sinr, expected, 1e-9), 1e-11


@functools.cache
def _gain_percentiles_db(draw: Callable[..., Any], preset: str) -> Any:
    """Of the 10th, 50th and 90th, each has a standard error of about 0.15 dB."""
    users_km = np.random.default_rng(0).uniform(-0.5, 0.5, (40_000, 2))
    gains = draw(dc.Scenario.preset(preset), dc.Sites([[0, 0]], [-1, -1, 1, 1]), users_km)
    return 10 * np.log10(np.percentile(gains, [10, 50, 90]))


def _radio_errors(scenario: dc.Scenario, preset: str) -> Iterator[tuple[str, float, float]]:
    """The reference has its own random numbers, so a random channel is compared by percentiles."""
    found = _gain_percentiles_db.__wrapped__(dc.channel_gains, preset)  # anew for each kernel
    right = _gain_percentiles_db(reference.channel_gains, preset)
    yield "3GPP gains in dB", _error(found, right), 1e-2

    antennas: dict[str, Any] = {"sectors": 3, "elements_per_antenna": 3, "downtilt_deg": 6}
    scenario = dataclasses.replace(scenario, site_height_m=25, spread_pilots=True, **antennas)
    design = dc.Design(antennas=64, users=3, pilot_reuse=4, snr=10, bs_density=_DENSITY)
    layout = dc.Hexagonal(rings=1)
    powers: dict[str, Any] = {"power_control": dc.PowerControl(), "downlink": dc.Downlink()}
    users = dc.simulate(scenario, design, layout, drops=1, keep_users=True, **powers).per_user
    assert users is not None
    gains = reference.channel_gains(scenario, layout, users.position_km, _DENSITY)
    yield "sector gains", _error(users.gain, gains.max(axis=0)), 1e-3

    place = np.arange(len(users.cell)) - np.searchsorted(users.cell, users.cell)
    settings: dict[str, Any] = {"antennas": 64, "pilot_symbols": 12, "pilot_reuse": 4, "snr": 10}
    right = score(scenario, gains, users.cell, place, **settings, **powers)
    yield "uplink by links", _error(users.sinr, right.uplink_sinr), 1e-3
    yield "downlink by links", _error(users.downlink_sinr, right.downlink_sinr), 1e-3

    # With a single pilot, the reference need not know how the core deals them.
    scenario = dataclasses.replace(scenario, receiver="m-mmse")
    design = dataclasses.replace(design, users=1, pilot_reuse=1)
    users = dc.simulate(scenario, design, layout, drops=1, keep_users=True, **powers).per_user
    assert users is not None
    gains = reference.channel_gains(scenario, layout, users.position_km, _DENSITY)
    right = score(scenario, gains, users.cell, None, antennas=64, pilot_symbols=1, snr=10, **powers)
    both = [right.uplink_sinr, right.downlink_sinr]
    yield "M-MMSE by links", _error([users.sinr, users.downlink_sinr], both), 1e-3


@functools.cache
def _small_plan() -> tuple[dc.Plan, FloatArray, FloatArray]:
    """With settings that leave many users unserved, so that any error in their SINR shows.

    The other two are its coverage by area under the baseline kernels, and by the reference.
    """
    scenario = dc.Scenario(receiver="zf", spread_pilots=True, shadowing_db=6)
    sites = dc.Sites([[0.0, 0.0], [0.3, 0.0], [0.0, 0.3]], [-0.2, -0.2, 0.5, 0.5])
    demand = dc.Demand(active_users=17, profile=[1])
    service = dc.Service(uplink_bps=4e6, downlink_bps=12e6, coverage=0.5)
    settings = {"antennas": [[24, 0, 13]], "pilots": [12], "snr": [1.0], "per_user_dbm": [15.0]}
    edits: dict[str, Any] = {name: np.array(value) for name, value in settings.items()}
    with _instruction_set("baseline"):
        found = dc.plan(scenario, sites, demand, service, 64, sleep=False)
        edited = dataclasses.replace(found, **edits)
        by_baseline = dc.replay(edited).area_coverage
    return edited, by_baseline, reference.replay(edited, drops=300).area_coverage


def _plan_errors() -> Iterator[tuple[str, float, float]]:
    """Every instruction set draws the same users. The reference has its own, and so is noisier."""
    edited, by_baseline, by_reference = _small_plan()
    found = dc.replay(edited).area_coverage
    yield "plan, to baseline set", _error(found, by_baseline, 1), 1e-3
    yield "plan, to reference", _error(found, by_reference, 1), 0.05


def _link_errors() -> Iterator[tuple[str, float, float]]:
    """The reference has its own random numbers. Its standard error is under 0.5%."""
    network = [[40, 9, 3], [5, 7, 30]], [0, 0, 1], [0, 1, 0], 7
    options: dict[str, Any] = {"angles_deg": [[0, 40, 20], [-50, 10, 30]], "blocks": 4000}
    right = reference.link_rates(*network, **options)[0]
    yield "link level", _error(link.rates(*network, **options).uplink.mean, right), 0.03


def compare() -> list[dict[str, Any]]:
    """The worst relative error of several scenarios, for each stage on each instruction set."""
    comparisons = []
    for kernels in _core.instruction_sets():
        with _instruction_set(kernels), warnings.catch_warnings(action="ignore"):
            stages = [*zip(*map(_errors, _SCENARIOS), strict=True)]
            stages += zip(*map(_radio_errors, _SCENARIOS, _PRESETS), strict=True)
            stages += [(each,) for each in (*_plan_errors(), *_link_errors())]
            for stage in stages:
                name, _, tolerance = stage[0]
                error = float(np.max([error for _, error, _ in stage]))
                verdict = {"error": error, "tolerance": tolerance, "passed": error <= tolerance}
                comparisons.append({"name": name, "instruction_set": kernels, **verdict})
    return comparisons
