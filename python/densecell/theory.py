"""The paper's results, one function each.

Numeric arguments broadcast as in NumPy. Theorem 2 has no function: it is why `bs_density`
defaults to infinity.

Spread pilots count, and so does shadowing under one slope. Other channels have no closed form, and
are refused.
"""

import math

from densecell import _core
from densecell._jobs.columns import from_columns, result_from
from densecell._support import convert
from densecell._support.public import publish
from densecell._support.record import record
from densecell._support.tabular import Tabular
from densecell._support.types import ArrayLike, FloatArray, Reals
from densecell._values.results import Moments, Result
from densecell._values.scenario import Scenario, checked_scenario

__all__ = [
    "Path",
    "alternate",
    "distance_cdf",
    "distance_pdf",
    "integer_search",
    "mean_transmit_power_w",
    "moments",
    "optimal_antennas_per_user",
    "optimal_pilot_reuse",
    "optimal_users",
    "sinr_limit",
]


def _arrays(**arguments: object) -> list[FloatArray]:
    arrays = {name: convert.reals(name, value) for name, value in arguments.items()}
    convert.common_shape(arrays)
    return list(arrays.values())


def _numbers(**arguments: object) -> list[float]:
    return [convert.real(name, value) for name, value in arguments.items()]


def _or_infinite(bs_density: ArrayLike | None) -> ArrayLike:
    return math.inf if bs_density is None else bs_density


def distance_pdf(distance_km: ArrayLike, bs_density: ArrayLike) -> Reals:
    """Lemma 1: the density, per km, of the distance to the nearest site: 2πλd exp(−πλd²).

    Returns
    -------
    float or array
        Per km, in the arguments' broadcast shape.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range.
    """
    return _core.distance_pdf(*_arrays(distance_km=distance_km, bs_density=bs_density))


def distance_cdf(distance_km: ArrayLike, bs_density: ArrayLike) -> Reals:
    """Lemma 1: the chance that the nearest site is within a distance, 1 − exp(−πλd²).

    Returns
    -------
    float or array
        From 0 to 1, in the arguments' broadcast shape.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range.

    Examples
    --------
    >>> round(dc.theory.distance_cdf(0.5, bs_density=1), 3)
    0.544
    """
    return _core.distance_cdf(*_arrays(distance_km=distance_km, bs_density=bs_density))


def moments(scenario: Scenario, bs_density: ArrayLike | None = None) -> Moments:
    """Appendix B: the moments for a user dropped anywhere in a Poisson network.

    With one slope m1 = 2/(α − 2) and m2 = 1/(α − 1). With several they depend on the density.
    Shadowing multiplies the mean path loss by exp(−σ²/α), with σ = `shadowing_db` · ln(10)/10.

    Returns
    -------
    Moments
        Linear, each a number or an array of the shape of `bs_density`.

    Raises
    ------
    InputError
        If the density is not positive, or is infinite under near slopes.

    Examples
    --------
    >>> dc.theory.moments(dc.Scenario(pathloss_exponent=3))
    Moments(m1=2, m2=0.5, same=4.5, other=4.5, mean_pathloss=0)
    """
    [densities] = _arrays(bs_density=_or_infinite(bs_density))
    return from_columns(
        Moments, _core.moments(checked_scenario(scenario), densities), densities.shape
    )


def mean_transmit_power_w(scenario: Scenario, snr: ArrayLike, bs_density: ArrayLike) -> Reals:
    """Eq. 2: a user's mean transmit power, snr · σ²W · ω Γ(α/2 + 1) / (πλ)^(α/2).

    Shadowing lowers it, as in `moments`.

    Returns
    -------
    float or array
        Watts, in the arguments' broadcast shape.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range.
    """
    return _core.mean_transmit_power_w(
        checked_scenario(scenario), *_arrays(snr=snr, bs_density=bs_density)
    )


def sinr_limit(scenario: Scenario, bs_density: ArrayLike | None = None) -> Reals:
    """Lemma 4: every target below this can be met with enough antennas, and no other.

    Returns
    -------
    float or array
        The SINR, linear, in the shape of `bs_density`.

    Raises
    ------
    InputError
        If an argument is out of range, or the result does not hold in this scenario.

    Examples
    --------
    >>> round(dc.theory.sinr_limit(dc.Scenario(pathloss_exponent=3, coherence_symbols=200)), 1)
    199.5
    """
    return _core.sinr_limit(
        checked_scenario(scenario), *_arrays(bs_density=_or_infinite(bs_density))
    )


def optimal_pilot_reuse(
    scenario: Scenario,
    sinr: ArrayLike,
    antennas: ArrayLike,
    users: ArrayLike,
    *,
    snr: ArrayLike = math.inf,
    bs_density: ArrayLike | None = None,
) -> Reals:
    """Theorem 1: the pilot reuse that gives exactly `sinr`, for real M and K.

    It is usable from 1 to S/K, but may lie outside, and is infinite if no reuse is enough.

    Returns
    -------
    float or array
        β, in the arguments' broadcast shape.

    Raises
    ------
    InputError
        If an argument is out of range, or the result does not hold in this scenario.

    Examples
    --------
    >>> round(dc.theory.optimal_pilot_reuse(dc.Scenario(), sinr=3, antennas=91, users=10), 2)
    7.08
    """
    arrays = _arrays(
        sinr=sinr, antennas=antennas, users=users, snr=snr, bs_density=_or_infinite(bs_density)
    )
    return _core.optimal_pilot_reuse(checked_scenario(scenario), *arrays)


def optimal_users(scenario: Scenario, sinr: ArrayLike, antennas_per_user: ArrayLike) -> Reals:
    """Theorem 3: the best real K at a fixed M/K, at infinite density, for MRC and one slope.

    Returns
    -------
    float or array
        Users per cell, in the arguments' broadcast shape.

    Raises
    ------
    InputError
        If an argument is out of range, or the result does not hold in this scenario.
    InfeasibleError
        If the target cannot be met.
    """
    return _core.optimal_users(
        checked_scenario(scenario), *_arrays(sinr=sinr, antennas_per_user=antennas_per_user)
    )


def optimal_antennas_per_user(scenario: Scenario, sinr: ArrayLike, users: ArrayLike) -> Reals:
    """Theorem 4: the best real M/K at a fixed K, at infinite density, for MRC and one slope.

    It is eq. 31, or eq. 32 where that would need a pilot reuse below 1.

    Returns
    -------
    float or array
        M/K, in the arguments' broadcast shape.

    Raises
    ------
    InputError
        If an argument is out of range, or the result does not hold in this scenario.
    InfeasibleError
        If the target cannot be met.
    """
    return _core.optimal_antennas_per_user(
        checked_scenario(scenario), *_arrays(sinr=sinr, users=users)
    )


@record
class Path(Tabular):
    """The steps of the alternating algorithm, from its start to the real-valued optimum."""

    antennas: FloatArray
    users: FloatArray
    energy_efficiency: FloatArray


def alternate(scenario: Scenario, sinr: float, antennas: float = 20, users: float = 1) -> Path:
    """The alternating algorithm: Theorem 3, then Theorem 4, until M and K stop changing.

    Parameters
    ----------
    scenario : Scenario
    sinr : float
    antennas, users : float
        A start that can meet the target. The default is the paper's.

    Returns
    -------
    Path
        M, K and the energy efficiency in bit/J, each of shape (steps,).

    Raises
    ------
    InputError
        If an argument is out of range, or the result does not hold in this scenario.
    InfeasibleError
        If the start cannot meet the target.

    Examples
    --------
    >>> path = dc.theory.alternate(dc.Scenario(), sinr=3)
    >>> f"{path.antennas[-1]:.1f}, {path.users[-1]:.1f}"
    '91.6, 10.1'
    """
    numbers = _numbers(sinr=sinr, antennas=antennas, users=users)
    return Path(**_core.alternate(checked_scenario(scenario), *numbers))


def integer_search(scenario: Scenario, sinr: float, antennas: float, users: float) -> Result:
    """The best whole M and K at infinite density, searching outward from a real-valued solution.

    The search stops when convexity excludes all that is left, so it agrees with `optimize`.

    Returns
    -------
    Result
        One design and its figures, as from `optimize`.

    Raises
    ------
    InputError
        If an argument is out of range, or the result does not hold in this scenario.
    InfeasibleError
        If the target cannot be met.

    Examples
    --------
    >>> design = dc.theory.integer_search(dc.Scenario(), sinr=3, antennas=91.6, users=10.1).design
    >>> design.antennas, design.users
    (91, 10)
    """
    numbers = _numbers(sinr=sinr, antennas=antennas, users=users)
    return result_from(_core.integer_search(checked_scenario(scenario), *numbers), ())


publish(globals(), __name__)
