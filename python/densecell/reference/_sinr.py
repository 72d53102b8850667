"""Each user's SINR in both directions, from a matrix of gains, one cell at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from densecell._support.types import ArrayLike, FloatArray, IntArray
from densecell._values.scenario import Scenario
from densecell.reference._model import distortion_constants

NEWTON_TOLERANCE = 1e-13  # of a step, relative
MOST_NEWTON_STEPS = 200


class Pilots(NamedTuple):
    """Users with equal labels share a pilot.

    With a `probability` below 1 they share it that often, and never within one cell.
    """

    labels: IntArray
    gain: float = 1
    probability: float = 1

    def seen_by(self, own: IntArray) -> tuple[FloatArray, IntArray]:
        """π, how often each user is on each pilot, by pilot and user; and the pilots of `own`."""
        if self.probability == 1:
            used, pilot_of = np.unique(self.labels, return_inverse=True)
            return (self.labels == used[:, None]).astype(float), pilot_of[own]
        pi = (self.labels == self.labels[own, None]) * self.probability
        pi[:, own] = np.eye(len(own))  # each own user stands for a pilot
        return pi, np.arange(len(own))


class Beams(NamedTuple):
    """Of one cell, a beam for each own user. They hold for both directions, in units of a gain."""

    cell: int
    own: IntArray
    signal: FloatArray  # e² G w, by beam
    leak: FloatArray  # h, by beam and user


def suppression(strength: FloatArray, rho: float, antennas: float) -> FloatArray:
    """κ for each pilot's λ, at the root γ of ρ γ + Σ κ = M. Newton's method rises to it."""
    gamma = max((antennas - np.count_nonzero(strength)) / rho, antennas / (rho + strength.sum()))
    for _ in range(MOST_NEWTON_STEPS):
        left = 1 / (1 + strength * gamma)
        kappa = strength * gamma * left
        step = (antennas - rho * gamma - kappa.sum()) / (rho + strength @ left**2)
        if step <= NEWTON_TOLERANCE * gamma:
            break
        gamma += step
    return np.asarray(kappa)


def beams(
    scenario: Scenario,
    snr: FloatArray,
    serving: IntArray,
    pilots: Pilots,
    antennas: ArrayLike,
    data_share: FloatArray | float = 1,
) -> Iterator[Beams]:
    """For each cell that has users and an array gain. The five receivers differ only in κ."""
    (e, c, s), receiver = distortion_constants(scenario), scenario.receiver
    for cell, (q, m) in enumerate(zip(snr, np.broadcast_to(antennas, len(snr)), strict=True)):
        own = np.flatnonzero(serving == cell)
        if len(own) == 0 or m <= len(own) * (receiver == "zf"):
            continue
        pi, b = pilots.seen_by(own)
        tau = 1 / pilots.gain + pi @ q

        kappa = np.zeros(len(tau))
        if receiver == "zf":
            kappa[b] = 1
        elif receiver != "mrc":
            suppressed = (serving == cell) | (receiver == "m-mmse")
            strength = c * (pi @ (data_share * q**2 * suppressed)) / tau
            rest = max(1, 1 + (data_share * q).sum() - strength.sum())
            kappa = suppression(strength, 1 if receiver == "rzf" else rest, m)
        gain, z = m - kappa @ kappa, kappa * (2 - kappa)

        coherent = c * pi[b]
        coherent[np.arange(len(own)), own] = s
        leak = 1 - c * q * ((z / tau) @ pi) + gain * coherent * q / tau[b, None]
        yield Beams(cell, own, e**2 * gain * q[own] / tau[b], leak)


def uplink_sinr(
    scenario: Scenario,
    snr: FloatArray,
    serving: IntArray,
    pilots: Pilots,
    antennas: ArrayLike,
    data_share: FloatArray | float = 1,
) -> FloatArray:
    """From received SNRs of shape (cells, users). It is 0 for a user that no cell serves."""
    sinr = np.zeros(len(serving))
    for cell, own, signal, leak in beams(scenario, snr, serving, pilots, antennas, data_share):
        received = data_share * snr[cell]
        sinr[own] = signal * received[own] / (1 + leak @ received)
    return sinr


def downlink_sinr(
    scenario: Scenario,
    snr: FloatArray,
    serving: IntArray,
    pilots: Pilots,
    antennas: ArrayLike,
    gain_over_noise: FloatArray,
    power_w: FloatArray,
) -> FloatArray:
    """The hardening bound, for precoders of unit mean power, with a power for each user."""
    wanted, disturbance = np.zeros(len(serving)), np.ones(len(serving))
    for cell, own, signal, leak in beams(scenario, snr, serving, pilots, antennas):
        wanted[own] = signal * gain_over_noise[cell, own] * power_w[own]
        disturbance += gain_over_noise[cell] * (power_w[own] @ leak)
    return wanted / disturbance


def sinr_from_gains(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: ArrayLike = 64,
    *,
    pilot_gain: float = 1,
    data_share: ArrayLike | None = None,
) -> FloatArray:
    """Each user's uplink SINR with fixed pilots, as in `densecell.sinr_from_gains`.

    Returns
    -------
    array
        Linear, of shape (users,).
    """
    snr, fixed = np.asarray(received_snr, dtype=float), Pilots(np.asarray(pilots), pilot_gain)
    x = 1 if data_share is None else np.asarray(data_share, dtype=float)
    return uplink_sinr(scenario, snr, np.asarray(serving), fixed, antennas, x)


def downlink_sinr_from_gains(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    *,
    gain_over_noise: ArrayLike,
    power_w: ArrayLike,
    antennas: ArrayLike = 64,
    pilot_gain: float = 1,
) -> FloatArray:
    """The same for the downlink, as in `densecell.downlink_sinr_from_gains`.

    Returns
    -------
    array
        Linear, of shape (users,).
    """
    snr, fixed = np.asarray(received_snr, dtype=float), Pilots(np.asarray(pilots), pilot_gain)
    d = np.asarray(gain_over_noise, dtype=float)
    p = np.broadcast_to(np.asarray(power_w, dtype=float), snr.shape[1])
    return downlink_sinr(scenario, snr, np.asarray(serving), fixed, antennas, d, p)
