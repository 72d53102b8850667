"""The closed forms: path loss, moments, the SINR bound and the power model."""

import itertools
import math
from typing import Any, TypeAlias

import numpy as np

from densecell._support.errors import InputError
from densecell._support.types import FloatArray
from densecell._values.results import Moments
from densecell._values.scenario import Scenario

Values: TypeAlias = Any  # a number, or an array that broadcasts with the others


def distortion_constants(scenario: Scenario) -> tuple[float, float, float]:
    """e, c and s of the manual's model page."""
    e = 1 - scenario.impairment**2
    c, s = (1, 1 - e**2) if scenario.distortion == "exact" else (e, e * scenario.impairment**2)
    return e, c, s


def require_mrc_or_zf(scenario: Scenario, job: str) -> None:
    if scenario.receiver not in ("mrc", "zf"):
        raise InputError(f"receiver must be 'mrc' or 'zf' for {job}, got {scenario.receiver!r}")


def constants(scenario: Scenario) -> tuple[float, float, float, int]:
    """e, c, s and the closed forms' z, which only MRC and zero-forcing have."""
    require_mrc_or_zf(scenario, "the reference's closed forms")
    return *distortion_constants(scenario), int(scenario.receiver == "zf")


def require_defaults(scenario: Scenario, function: str, *names: str) -> None:
    """Refuse the fields that a formula does not cover."""
    for name in names:
        if getattr(scenario, name) != getattr(Scenario, name):
            raise InputError(f"{name} is not covered by reference.{function}")


def pilot_gain(scenario: Scenario, users: Values, pilot_reuse: Values) -> Values:
    """g, the symbols that one pilot fills."""
    return pilot_reuse * users if scenario.spread_pilots else 1


def pathloss(scenario: Scenario, distance_km: Values) -> Values:
    """The path loss at a distance along the ground. A site's height counts.

    Returns
    -------
    float or array
        Linear, in the shape of `distance_km`. No input is checked.
    """
    require_defaults(scenario, "pathloss", "propagation")
    if scenario.site_height_m is not None:
        distance_km = np.hypot(distance_km, (scenario.site_height_m - 1.5) / 1000)
    return along_slopes(scenario, distance_km)


def along_slopes(scenario: Scenario, distance_km: Values) -> Values:
    """L(d) = ω d^α, bent at the limit of each near slope."""
    outer = scenario.pathloss_exponent
    edges = [0.0, *(limit for limit, _ in scenario.near_slopes)]
    loss = 10 ** (scenario.pathloss_db_at_1km / 10) * np.maximum(distance_km, edges[-1]) ** outer
    for start, (limit, exponent) in zip(edges, scenario.near_slopes, strict=False):
        loss = loss * (np.clip(distance_km, start, limit) / limit) ** exponent
    return loss


def _quadrature(start: float, stop: float, knees: list[float]) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights for an integral over a distance, in panels of its logarithm."""
    marks = np.geomspace(start, stop, 2 + int(math.log(stop / start)))
    edges = np.log(np.unique([*marks, *(knee for knee in knees if start < knee < stop)]))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    panels = list(itertools.pairwise(edges))
    x = np.exp(np.concatenate([(a + b + (b - a) * nodes) / 2 for a, b in panels]))
    return x, x * np.concatenate([(b - a) / 2 * weights for a, b in panels])


def moments(scenario: Scenario, bs_density: float = math.inf) -> Moments:
    """The moments for a user dropped anywhere in a Poisson network (eq. 2 and Appendix B).

    Returns
    -------
    Moments
        Single linear numbers. No input is checked.
    """
    require_defaults(scenario, "moments", "propagation", "sectors", "site_height_m")
    alpha, area = scenario.pathloss_exponent, math.pi * bs_density
    if not scenario.near_slopes:
        sigma = scenario.shadowing_db * math.log(10) / 10
        area *= math.exp(2 * sigma**2 / alpha**2)  # shadowing acts as a higher density
        m1, m2 = 2 / (alpha - 2), 1 / (alpha - 1)
        loss = pathloss(scenario, 1.0) * math.gamma(alpha / 2 + 1) / area ** (alpha / 2)
    else:
        require_defaults(scenario, "moments under near_slopes", "shadowing_db")
        knees = [limit for limit, _ in scenario.near_slopes]
        d, weights = _quadrature(1e-6 / math.sqrt(area), 8 / math.sqrt(area), knees)
        rayleigh = weights * 2 * area * d * np.exp(-area * d**2)

        def beyond(own: float, power: int) -> Values:
            edge = 2 * max(own, knees[-1])  # from here on, one slope and a closed form
            x, dx = _quadrature(own, edge, knees)
            inside = np.sum((pathloss(scenario, own) / pathloss(scenario, x)) ** power * x * dx)
            at_edge = (pathloss(scenario, own) / pathloss(scenario, edge)) ** power
            return 2 * area * (inside + at_edge * edge**2 / (power * alpha - 2))

        m1, m2 = (float(rayleigh @ [beyond(own, power) for own in d]) for power in (1, 2))
        loss = rayleigh @ pathloss(scenario, d)
    return Moments(m1=m1, m2=m2, same=m1**2 + m2, other=m1**2 + m2, mean_pathloss=float(loss))


def bound_terms(
    scenario: Scenario, m: Moments, antennas: Values, users: Values, n: Values
) -> tuple[Values, Values, Values]:
    """G e², B1 and B2 of Theorem 1, with n = 1/SNR."""
    e, c, s, z = constants(scenario)
    gain = antennas - z * users
    b1 = (users + n) * m.m1 + m.same + (users - 1) * m.other + (gain - z * users) * c * m.m2
    received = users + n + users * m.m1
    if scenario.spread_pilots:
        return gain * e**2, b1 + received * n / users, received + gain * s - z * c * users
    b2 = received * (1 + n) + gain * s - z * c * users
    return gain * e**2, b1, b2


def sinr_bound(
    scenario: Scenario,
    moments: Moments,
    antennas: Values,
    users: Values,
    pilot_reuse: Values,
    snr: Values,
) -> Values:
    """Eq. 10.

    Returns
    -------
    float or array
        The SINR, linear, in the arguments' broadcast shape. No input is checked.
    """
    signal, b1, b2 = bound_terms(scenario, moments, antennas, users, 1 / snr)
    return signal / (b1 / pilot_reuse + b2)


def power_w(
    scenario: Scenario,
    antennas: Values,
    users: Values,
    radiated_w: Values,
    rate_bps: Values,
    *,
    pilots: Values = None,
) -> Values:
    """Eq. 13, per base station. To price M-MMSE's arithmetic, give the number of `pilots`.

    Returns
    -------
    float or array
        Watts, in the arguments' broadcast shape. No input is checked.
    """
    blocks_per_second = scenario.bandwidth_hz / scenario.coherence_symbols
    order = users  # of the matrix that the receiver inverts
    if scenario.receiver == "m-mmse" and scenario.zf_j_per_operation > 0:
        if pilots is None:
            raise InputError("pilots must be given to price M-MMSE's arithmetic")
        order = pilots * (users > 0)
    zf_operations = (antennas * order**2 + order**3 / 3) * (scenario.receiver != "mrc")
    return (
        radiated_w / scenario.amplifier_efficiency
        + scenario.static_power_w
        + scenario.circuit_power_per_user_w * users
        + scenario.circuit_power_per_antenna_w * antennas
        + scenario.processing_j_per_symbol * scenario.bandwidth_hz * antennas * users
        + scenario.zf_j_per_operation * zf_operations * blocks_per_second
        + scenario.coding_j_per_bit * rate_bps
    )


def energy_efficiency(
    scenario: Scenario,
    moments: Moments,
    antennas: Values,
    users: Values,
    pilot_reuse: Values,
    snr: Values,
) -> Values:
    """Bit/J by Proposition 1 and eqs. 11 to 14. A mean path loss of 0 is infinite density.

    Returns
    -------
    float or array
        Bit/J, in the arguments' broadcast shape. No input is checked.
    """
    pilots, symbols = pilot_reuse * users, scenario.coherence_symbols
    sinr = sinr_bound(scenario, moments, antennas, users, pilot_reuse, snr)
    rate = scenario.bandwidth_hz * users * (1 - pilots / symbols) * np.log1p(sinr) / math.log(2)
    noise_w = 10 ** (scenario.noise_dbm_per_hz / 10 - 3) * scenario.bandwidth_hz
    sent_w = np.where(moments.mean_pathloss == 0, 0, snr) * noise_w * moments.mean_pathloss
    radiated_w = (
        users * (1 - (pilots - pilot_gain(scenario, users, pilot_reuse)) / symbols) * sent_w
    )
    return rate / power_w(scenario, antennas, users, radiated_w, rate)
