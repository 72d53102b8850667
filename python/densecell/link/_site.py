"""One site's fading, pilots and beams, drawn block by block. Both directions start from these."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from densecell._support.types import FloatArray, IntArray
from densecell._values.scenario import Scenario

Complex: TypeAlias = np.ndarray[Any, np.dtype[np.complex128]]

SYMBOLS = 8  # of data in each block
_SAMPLES_AT_ONCE = 200_000


def gaussian(rng: np.random.Generator, *shape: int) -> Complex:
    return rng.normal(0, 0.5**0.5, (*shape, 2)).view(np.complex128)[..., 0]


def data_symbols(rng: np.random.Generator, blocks: int, users: int) -> Complex:
    return np.asarray(np.exp(2j * np.pi * rng.random((blocks, users, SYMBOLS))))


class Training(NamedTuple):
    """What the pilots leave. The first axis is the block."""

    fading: Complex  # by antenna and user, of unit power
    beams: Complex  # by own user and antenna: the combiner, and but for its scale the precoder
    error: FloatArray  # of each own user's estimate


@dataclasses.dataclass
class Site:
    """A site that serves the users `own`, and receives every user at `snr`."""

    scenario: Scenario
    snr: FloatArray
    own: IntArray
    pilots: IntArray
    antennas: int
    pilot_gain: float
    pilot_reuse: float
    rng: np.random.Generator

    @property
    def suppressed(self) -> IntArray:
        """The users whose pilots the receiver listens to."""
        return np.arange(len(self.snr)) if self.scenario.receiver == "m-mmse" else self.own

    @property
    def samples_per_block(self) -> int:
        pilots = max(len(self.own), len(np.unique(self.pilots[self.suppressed])))
        return len(self.snr) * (self.antennas + pilots)

    def sent(self, symbols: Complex) -> Complex:
        """What handsets of this hardware make of them."""
        level = self.scenario.impairment
        distortion = level * gaussian(self.rng, *symbols.shape)
        return np.asarray(np.sqrt(1 - level**2) * symbols + distortion)

    def train(self, blocks: int) -> Training:
        users, own = len(self.snr), self.own
        fading = gaussian(self.rng, blocks, self.antennas, users)
        channels = fading * np.sqrt(self.snr)

        # Eq. 4. Users of one cell who share a pilot also share what is received on it.
        used = np.unique(self.pilots[self.suppressed])
        pilot_of = np.searchsorted(used, self.pilots[own])
        collides = self.rng.random((blocks, users)) < 1 / self.pilot_reuse
        collides[:, own] = True
        sharing = collides[..., None] & (self.pilots[:, None] == used)
        received = channels @ (sharing * self.sent(np.ones((blocks, users, 1), complex)))
        received += gaussian(self.rng, *received.shape) / np.sqrt(self.pilot_gain)
        power = self.snr @ sharing + 1 / self.pilot_gain
        pilot, tau = received[..., pilot_of], power[:, None, pilot_of]

        # Eq. 5.
        estimate = np.sqrt((1 - self.scenario.impairment**2) * self.snr[own]) / tau * pilot
        error = (np.abs(fading[..., own] - estimate) ** 2).mean(axis=1)

        # Appendix A scales each combiner in proportion to tau; for MRC that is the pilot itself.
        beams = pilot.conj().swapaxes(1, 2)
        if self.scenario.receiver == "zf":
            beams = tau.swapaxes(1, 2) * np.linalg.solve(beams @ pilot, beams)
        elif self.scenario.receiver != "mrc":
            squares = self.snr[self.suppressed] ** 2 @ sharing[:, self.suppressed]
            beams = self.regularised(received, power, squares / power)[:, pilot_of]
        return Training(fading, beams, error)

    def regularised(self, received: Complex, tau: FloatArray, strength: FloatArray) -> Complex:
        """(Σ λ y yᴴ/τ + ρ I)⁻¹ y for each pilot's y, conjugated, by block, pilot and antenna.

        The `strength` λ is the power per antenna of the channel estimates that a pilot gives.
        """
        rho = np.ones((len(tau), 1))
        if self.scenario.receiver != "rzf":
            rho += np.maximum(self.snr.sum() - strength.sum(axis=1, keepdims=True), 0)
        # Solved by pilot and not by antenna, which gives the same vectors.
        rows = received.conj().swapaxes(1, 2)
        matrix = rows @ received * (strength / tau)[:, None] + rho[..., None] * np.eye(len(tau.T))
        # The scale matters only if pilots hop. This one is MRC's and zero-forcing's at either end.
        scale = rho + self.antennas * strength
        return np.asarray(scale[..., None] * np.linalg.solve(matrix, rows))


def batches(blocks: int, samples_per_block: int) -> Iterator[int]:
    """The blocks, in numbers that are small enough to draw at once."""
    step = max(1, _SAMPLES_AT_ONCE // samples_per_block)
    for done in range(0, blocks, step):
        yield min(step, blocks - done)
