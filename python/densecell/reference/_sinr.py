"""Each user's SINR in both directions, from a matrix of gains, one cell at a time."""

from typing import NamedTuple

import numpy as np

from densecell._support.types import ArrayLike, FloatArray, IntArray
from densecell._values.scenario import Scenario
from densecell.reference._model import constants


class Pilots(NamedTuple):
    """Two users with equal labels share a pilot with this probability.

    If the pilots are `drawn`, a cell gives each of its own users a different one.
    """

    labels: IntArray
    gain: float = 1
    probability: float = 1
    drawn: bool = False

    def sharing(self, own: IntArray) -> FloatArray:
        """π, between the users of one cell and all users. Nobody shares with itself."""
        pi = (self.labels == self.labels[own, None]) * float(self.probability)
        pi[slice(None) if self.drawn else np.arange(len(own)), own] = 0
        return np.asarray(pi)


def uplink_sinr(
    scenario: Scenario, snr: FloatArray, serving: IntArray, pilots: Pilots, antennas: ArrayLike
) -> FloatArray:
    """From received SNRs of shape (cells, users). It is 0 for a user that no cell serves."""
    e, c, s, z = constants(scenario)
    sinr = np.zeros(len(serving))
    for cell, (q, m) in enumerate(zip(snr, np.broadcast_to(antennas, len(snr)), strict=True)):
        own = np.flatnonzero(serving == cell)
        gain, pi = m - z * len(own), pilots.sharing(own)
        if gain <= 0:
            continue
        tau, p = 1 / pilots.gain + q[own] + pi @ q, pi @ q**2
        residual = 1 + q.sum() - z * c * ((q[own] ** 2 + p) / tau).sum()
        sinr[own] = gain * e**2 * q[own] ** 2 / (tau * residual + gain * (c * p + s * q[own] ** 2))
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
    e, c, s, z = constants(scenario)
    signal, disturbance = np.zeros(len(serving)), np.ones(len(serving))
    for cell, m in enumerate(np.broadcast_to(antennas, len(snr))):
        q, d, own = snr[cell], gain_over_noise[cell], np.flatnonzero(serving == cell)
        gain, pi = m - z * len(own), pilots.sharing(own)
        if gain <= 0:
            continue
        tau, p, total = 1 / pilots.gain + q[own] + pi @ q, power_w[own], power_w[own].sum()
        b = p * d[own] * q[own] / tau
        leak = d * q * (((gain * p - z * total) / tau) @ pi)
        signal[own] = gain * e**2 * b
        disturbance += d * total + c * leak
        disturbance[own] += s * gain * b - z * c * total * d[own] * q[own] / tau
    return signal / disturbance


def sinr_from_gains(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: ArrayLike = 64,
    *,
    pilot_gain: float = 1,
) -> FloatArray:
    """Each user's uplink SINR with fixed pilots, as in `densecell.sinr_from_gains`.

    Returns
    -------
    array
        Linear, of shape (users,).
    """
    snr, fixed = np.asarray(received_snr, dtype=float), Pilots(np.asarray(pilots), pilot_gain)
    return uplink_sinr(scenario, snr, np.asarray(serving), fixed, antennas)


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
