"""Each user's SINR in both directions, from a matrix of gains, one cell at a time."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from densecell._support.types import ArrayLike, FloatArray, IntArray
from densecell._values.scenario import Scenario
from densecell.reference._model import Values, distortion_constants

NEWTON_TOLERANCE = 1e-13  # of a step, relative
MOST_NEWTON_STEPS = 200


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


@dataclasses.dataclass
class Links:
    """Received SNRs of shape (cells, users), with each user's cell and pilot.

    With a `probability` below 1, users with equal `pilots` share one only that often, and never
    within one cell.
    """

    scenario: Scenario
    snr: Values
    serving: Values
    pilots: Values
    antennas: ArrayLike
    pilot_gain: float = 1
    probability: float = 1

    def __post_init__(self) -> None:
        self.snr = np.asarray(self.snr, dtype=float)
        self.serving, self.pilots = np.asarray(self.serving), np.asarray(self.pilots)

    def pilots_seen_by(self, own: IntArray) -> tuple[FloatArray, IntArray]:
        """π, how often each user is on each pilot, by pilot and user; and the pilots of `own`."""
        if self.probability == 1:
            used, pilot_of = np.unique(self.pilots, return_inverse=True)
            return (self.pilots == used[:, None]).astype(float), pilot_of[own]
        pi = (self.pilots == self.pilots[own, None]) * self.probability
        pi[:, own] = np.eye(len(own))  # each own user stands for a pilot
        return pi, np.arange(len(own))

    def beams(self, data_share: Values = 1) -> Iterator[Beams]:
        """For each cell that has users and an array gain. The five receivers differ only in κ."""
        (e, c, s), receiver = distortion_constants(self.scenario), self.scenario.receiver
        antennas = np.broadcast_to(self.antennas, len(self.snr))
        for cell, (q, m) in enumerate(zip(self.snr, antennas, strict=True)):
            own = np.flatnonzero(self.serving == cell)
            if len(own) == 0 or m <= len(own) * (receiver == "zf"):
                continue
            pi, b = self.pilots_seen_by(own)
            tau = 1 / self.pilot_gain + pi @ q

            kappa = np.zeros(len(tau))
            if receiver == "zf":
                kappa[b] = 1
            elif receiver != "mrc":
                suppressed = (self.serving == cell) | (receiver == "m-mmse")
                strength = c * (pi @ (data_share * q**2 * suppressed)) / tau
                rest = max(1, 1 + (data_share * q).sum() - strength.sum())
                kappa = suppression(strength, 1 if receiver == "rzf" else rest, m)
            gain, z = m - kappa @ kappa, kappa * (2 - kappa)

            coherent = c * pi[b]
            coherent[np.arange(len(own)), own] = s
            leak = 1 - c * q * ((z / tau) @ pi) + gain * coherent * q / tau[b, None]
            yield Beams(cell, own, e**2 * gain * q[own] / tau[b], leak)

    def uplink_sinr(self, data_share: Values = 1) -> FloatArray:
        """It is 0 for a user that no cell serves."""
        sinr = np.zeros(len(self.serving))
        for cell, own, signal, leak in self.beams(data_share):
            received = data_share * self.snr[cell]
            sinr[own] = signal * received[own] / (1 + leak @ received)
        return sinr

    def downlink_sinr(self, gain_over_noise: Values, power_w: Values) -> FloatArray:
        """The hardening bound, for precoders of unit mean power."""
        d, p = np.asarray(gain_over_noise, float), np.broadcast_to(power_w, len(self.serving))
        wanted, disturbance = np.zeros(len(p)), np.ones(len(p))
        for cell, own, signal, leak in self.beams():
            wanted[own] = signal * d[cell, own] * p[own]
            disturbance += d[cell] * (p[own] @ leak)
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
    links = Links(scenario, received_snr, serving, pilots, antennas, pilot_gain)
    return links.uplink_sinr(1 if data_share is None else np.asarray(data_share, dtype=float))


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
    links = Links(scenario, received_snr, serving, pilots, antennas, pilot_gain)
    return links.downlink_sinr(gain_over_noise, power_w)
