"""Comparing the compiled core with the NumPy reference, on this machine."""

import dataclasses
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from densecell import _core, reference
from densecell._jobs.closed_form import optimize
from densecell._jobs.simulation import sample, simulate
from densecell._jobs.sums import downlink_sinr_from_gains, interference, sinr_from_gains
from densecell._support.errors import DataWarning
from densecell._values.design import Design
from densecell._values.layouts import Poisson
from densecell._values.scenario import Scenario

_SCENARIOS = (
    Scenario(),
    Scenario(pathloss_exponent=2.1, receiver="zf", distortion="exact", impairment=0.1),
    Scenario(pathloss_exponent=4, near_slopes=((0.01, 0), (0.2, 2))),
)
_DENSITY = 10


@dataclasses.dataclass
class Comparison:
    name: str
    instruction_set: str
    error: float  # the largest, relative
    tolerance: float
    passed: bool


@contextmanager
def instruction_set(name: str) -> Iterator[None]:
    """Use that instruction set inside. It holds for the whole process."""
    before = os.environ.get("DENSECELL_SIMD")
    os.environ["DENSECELL_SIMD"] = name
    try:
        yield
    finally:
        del os.environ["DENSECELL_SIMD"]
        if before is not None:
            os.environ["DENSECELL_SIMD"] = before


def _error(found: Any, right: Any, floor: float = 0) -> float:
    return float(np.max(np.abs(np.subtract(found, right)) / (floor + np.abs(right))))


def _errors(scenario: Scenario) -> Iterator[tuple[str, float, float]]:
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # the box may bind
        best = optimize(scenario, 1, bs_density=_DENSITY, max_antennas=250, max_users=12)
    right = reference.optimize(scenario, 1, bs_density=_DENSITY, max_antennas=250, max_users=12)
    found = [best.design.antennas, best.design.users, best.energy_efficiency]
    yield "search", _error(found, right), 1e-8

    layout = Poisson(cells=800, far_field=False)
    drop = sample(layout, 3, bs_density=_DENSITY)
    positions = drop.sites_km, drop.users_km, drop.wrap_km
    sums = reference.interference(scenario, *positions)
    yield "exact sums", _error(interference(scenario, *positions, tolerance=0), sums, 1), 1e-12
    yield "fast sums", _error(interference(scenario, *positions), sums, 1), 1e-4

    design = Design(antennas=64, users=3, pilot_reuse=4, snr=10, bs_density=_DENSITY)
    run = simulate(scenario, design, layout, drops=1)
    sinr = reference.sinr_from_sums(scenario, *sums, antennas=64, pilot_reuse=4, snr=10)
    efficiency = (1 - 12 / scenario.coherence_symbols) * np.log2(1 + sinr).mean()
    yield "simulation", _error(run.spectral_efficiency.mean, efficiency), 1e-4

    users = np.arange(70)
    gains = np.random.default_rng(0).lognormal(0, 2, (11, 70)), users % 11, users // 11
    sinr = reference.sinr_from_gains(scenario, *gains)
    yield "SINR from gains", _error(sinr_from_gains(scenario, *gains), sinr), 1e-11
    downlink: dict[str, Any] = {
        "gain_over_noise": gains[0],
        "power_w": 2,
        "antennas": users[:11] * 8,
    }
    found = downlink_sinr_from_gains(scenario, *gains, **downlink)
    expected = reference.downlink_sinr_from_gains(scenario, *gains, **downlink)
    yield "downlink from gains", _error(found, expected, 1e-9), 1e-11


def compare() -> list[Comparison]:
    """The worst of several scenarios, for each stage on each instruction set."""
    comparisons = []
    for kernels in _core.instruction_sets():
        with instruction_set(kernels), warnings.catch_warnings(action="ignore"):
            for stage in zip(*map(_errors, _SCENARIOS), strict=True):
                name, _, tolerance = stage[0]
                error = float(np.max([error for _, error, _ in stage]))
                comparisons.append(Comparison(name, kernels, error, tolerance, error <= tolerance))
    return comparisons
