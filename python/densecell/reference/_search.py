"""The search by brute force: every (M, K) of a box, each with line searches of its own."""

import math
from collections.abc import Callable

import numpy as np

from densecell._support.record import field_names
from densecell._values.results import Moments
from densecell._values.scenario import Scenario
from densecell.reference import _model
from densecell.reference._model import Values


def _maximum(function: Callable[[Values], Values], low: Values, high: Values) -> Values:
    """The greatest value of a unimodal function, by golden section in the logarithm."""
    shrink = (math.sqrt(5) - 1) / 2
    low, high = np.log(low), np.log(high)
    inner = high - shrink * (high - low)
    best = function(np.exp(inner))
    for _ in range(64):
        # The trial lies in the longer part, which is kept towards `high`.
        trial = low + shrink * (high - low)
        value = function(np.exp(trial))
        better = value > best
        low, high = np.where(better, inner, trial), np.where(better, high, low)
        inner, best = np.where(better, trial, inner), np.where(better, value, best)
    return best


def _at_target(
    scenario: Scenario, m: Moments, antennas: Values, users: Values, sinr: Values
) -> Values:
    """Each design's best energy efficiency with exactly this SINR; 0 where it cannot have it."""
    most_reuse = scenario.coherence_symbols / users

    def reuse_at(n: Values) -> Values:  # Theorem 1
        signal, b1, b2 = _model.bound_terms(scenario, m, antennas, users, n)
        return b1 * sinr / (signal - b2 * sinr)

    def efficiency(n: Values) -> Values:
        return _model.energy_efficiency(scenario, m, antennas, users, reuse_at(n), 1 / n)

    def noise_at(reuse: Values) -> Values:  # the root of square n² + linear n + constant
        signal, b1, b2 = _model.bound_terms(scenario, m, antennas, users, 0)
        square = 1 / _model.pilot_gain(scenario, users, reuse)
        linear = square * users * (1 + m.m1) + 1 + m.m1 / reuse
        constant = b2 + b1 / reuse - signal / sinr
        return -2 * constant / (linear + np.sqrt(linear**2 - 4 * square * constant))

    if np.all(m.mean_pathloss == 0):
        noiseless = np.zeros(())
        return np.where((reuse_at(0) >= 1) & (reuse_at(0) <= most_reuse), efficiency(noiseless), 0)
    high = noise_at(most_reuse)
    best = _maximum(efficiency, np.fmax(noise_at(1), 1e-20 * high), high)
    return np.where(high > 0, best, 0)


def optimize(
    scenario: Scenario,
    sinr: float | None,
    *,
    max_antennas: int,
    max_users: int,
    bs_density: float = math.inf,
    user_density: float | None = None,
    at_least: bool = False,
    moments: Moments | None = None,
) -> tuple[int, int, float]:
    """The best M, K and energy efficiency within a box. The last is 0 if nothing is feasible.

    `moments` replace the paper's. The other arguments are as in `densecell.optimize`.

    Returns
    -------
    antennas, users, energy_efficiency
        Two whole numbers, and bit/J. No input is checked.
    """
    antennas = np.arange(1.0, max_antennas + 1)[:, None]
    users = np.arange(1.0, min(max_users, scenario.coherence_symbols - 1) + 1)
    if moments is None and user_density is not None:
        each = [_model.moments(scenario, user_density / k) for k in users]
        moments = Moments(
            **{name: np.array([getattr(m, name) for m in each]) for name in field_names(Moments)}
        )
    m = moments or _model.moments(scenario, bs_density)

    with np.errstate(all="ignore"):
        if sinr is not None and not at_least:
            table = _at_target(scenario, m, antennas, users, sinr)
        else:
            noiseless = [
                _model.sinr_bound(scenario, m, antennas, users, reuse, math.inf)
                for reuse in (1, scenario.coherence_symbols / users)
            ]
            low = np.maximum(
                sinr or 0, noiseless[0] * (1 + 1e-14 if np.all(m.mean_pathloss == 0) else 1e-6)
            )
            table = _maximum(
                lambda target: _at_target(scenario, m, antennas, users, target), low, noiseless[1]
            )
            table = np.where(low < noiseless[1], table, 0)
    table = np.where((scenario.receiver == "mrc") | (antennas > users), np.nan_to_num(table), 0)
    row, column = np.unravel_index(table.argmax(), table.shape)
    return int(row) + 1, int(column) + 1, float(table[row, column])
