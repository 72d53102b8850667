"""A link-level simulator: the independent check of the SINR formulas.

It draws every channel, pilot, distortion and noise sample of the paper's eqs. 3 to 5, antenna by
antenna, and uses no formula for the SINR. It is slow, and meant for small networks.
"""

import dataclasses
from typing import Any, TypeAlias

import numpy as np

from densecell._jobs.sums import checked_gains, sinr_from_gains
from densecell._support import convert
from densecell._support.public import publish
from densecell._support.record import Record, record
from densecell._support.types import ArrayLike, FloatArray, IntArray
from densecell._values.results import Estimate
from densecell._values.scenario import Scenario

__all__ = ["Measurement", "simulate"]

_Complex: TypeAlias = np.ndarray[Any, np.dtype[np.complex128]]

_SYMBOLS = 8  # of data in each block
_SAMPLES_AT_ONCE = 200_000
_MOST_SAMPLES_PER_BLOCK = 10_000_000


@record
class Measurement(Record):
    """What was measured, user by user. Standard errors are across coherence blocks.

    Attributes
    ----------
    sinr
        The power of the output that follows the symbol with a fixed gain, over that of the rest:
        the effective SINR of Lemma 3.
    estimation_error
        The mean squared error of Lemma 2's estimate, as a share of the channel's power.
    """

    sinr: Estimate
    estimation_error: Estimate


@dataclasses.dataclass
class _Receiver:
    """One site."""

    scenario: Scenario
    snr: FloatArray
    own: IntArray
    pilots: IntArray
    antennas: int
    pilot_gain: float
    pilot_reuse: float
    rng: np.random.Generator

    def _gaussian(self, *shape: int) -> _Complex:
        return self.rng.normal(0, 0.5**0.5, (*shape, 2)).view(np.complex128)[..., 0]

    def _sent(self, symbols: _Complex) -> _Complex:
        level = self.scenario.impairment
        return np.asarray(np.sqrt(1 - level**2) * symbols + level * self._gaussian(*symbols.shape))

    def draw(self, blocks: int) -> FloatArray:
        """By block and own user: the output's gain, its power, and the estimate's error."""
        users, own, antennas = len(self.snr), self.own, self.antennas
        fading = self._gaussian(blocks, antennas, users)
        channels = fading * np.sqrt(self.snr)

        # Eq. 4. Users of one cell who share a pilot also share what is received on it.
        used, pilot_of = np.unique(self.pilots[own], return_inverse=True)
        collides = self.rng.random((blocks, users)) < 1 / self.pilot_reuse
        collides[:, own] = True
        sharing = collides[..., None] & (self.pilots[:, None] == used)
        pilot = channels @ (sharing * self._sent(np.ones((blocks, users, 1), complex)))
        pilot = (pilot + self._gaussian(*pilot.shape) / np.sqrt(self.pilot_gain))[..., pilot_of]
        tau = (self.snr @ sharing + 1 / self.pilot_gain)[:, None, pilot_of]

        # Eq. 5.
        estimate = np.sqrt((1 - self.scenario.impairment**2) * self.snr[own]) / tau * pilot
        error = (np.abs(fading[..., own] - estimate) ** 2).mean(axis=1)

        # Appendix A scales each combiner in proportion to tau; for MRC that is the pilot itself.
        combiner = pilot.conj().swapaxes(1, 2)
        if self.scenario.receiver == "zf":
            combiner = tau.swapaxes(1, 2) * np.linalg.solve(combiner @ pilot, combiner)

        # Eq. 3.
        symbols = np.exp(2j * np.pi * self.rng.random((blocks, users, _SYMBOLS)))
        received = channels @ self._sent(symbols) + self._gaussian(blocks, antennas, _SYMBOLS)
        output = combiner @ received
        gain = (output * symbols[:, own].conj()).real.mean(axis=2)
        return np.stack([gain, (np.abs(output) ** 2).mean(axis=2), error])

    def measure(self, blocks: int) -> FloatArray:
        """The SINR, its standard error, the estimation error and its standard error."""
        sums, products = np.zeros((3, len(self.own))), np.zeros((3, 3, len(self.own)))
        step = max(1, _SAMPLES_AT_ONCE // (len(self.snr) * (self.antennas + len(self.own))))
        for done in range(0, blocks, step):
            values = self.draw(min(step, blocks - done))
            sums += values.sum(axis=1)
            products += np.einsum("ibk,jbk->ijk", values, values)
        gain, power, error = means = sums / blocks
        covariance = (products / blocks - means[:, None] * means) / (blocks - 1)
        rest = power - gain**2
        slopes = np.array([2 * gain * power, -(gain**2)]) / rest**2
        variance = np.einsum("ik,ijk,jk->k", slopes, covariance[:2, :2], slopes)
        return np.array([gain**2 / rest, np.sqrt(variance), error, np.sqrt(covariance[2, 2])])


def simulate(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: int = 64,
    *,
    pilot_gain: float = 1.0,
    pilot_reuse: float = 1.0,
    blocks: int = 10_000,
    seed: int = 0,
) -> Measurement:
    """Measure each user's SINR and estimation error over many coherence blocks.

    Parameters
    ----------
    scenario : Scenario
        Only `impairment` and `receiver` matter. Distortion is drawn, so it is always exact.
    received_snr, serving, pilots, antennas, pilot_gain
        As in `sinr_from_gains`.
    pilot_reuse : float
        Above 1, pilots are random as in the paper: in each block a user of another cell collides
        with the user who has the same entry in `pilots` with a chance of one in `pilot_reuse`.
    blocks, seed : int

    Returns
    -------
    Measurement
        Linear means and their standard errors, each of shape (users,).

    Raises
    ------
    InputError
        As `sinr_from_gains` does, and if `blocks` or `pilot_reuse` is out of range or the network
        is too large.

    Examples
    --------
    >>> network = dict(received_snr=[[10, 0.5], [1, 10]], serving=[0, 1], pilots=[0, 0], antennas=8)
    >>> scenario = dc.Scenario(distortion="exact")
    >>> sinr = dc.link.simulate(scenario, **network).sinr
    >>> bool((abs(sinr.mean - dc.sinr_from_gains(scenario, **network)) < 4 * sinr.stderr).all())
    True
    """
    snr, cells, numbers = checked_gains(received_snr, serving, pilots)
    # Only for its range checks.
    sinr_from_gains(scenario, snr, cells, numbers, antennas, pilot_gain=pilot_gain)
    antennas, blocks = convert.whole("antennas", antennas), convert.whole("blocks", blocks)
    reuse = convert.real("pilot_reuse", pilot_reuse)
    if not reuse >= 1:
        raise convert.refuse("pilot_reuse", "at least 1", reuse)
    if not 100 <= blocks <= 10**9:
        raise convert.refuse("blocks", "from 100 to 1e9", blocks)
    if (size := len(cells) * (antennas + len(cells))) > _MOST_SAMPLES_PER_BLOCK:
        raise convert.refuse(
            "users × (antennas + users)", f"at most {_MOST_SAMPLES_PER_BLOCK:,}", size
        )

    rng, figures = np.random.default_rng(convert.seed(seed)), np.empty((4, len(cells)))
    for site in np.unique(cells):
        own = np.flatnonzero(cells == site)
        receiver = _Receiver(scenario, snr[site], own, numbers, antennas, pilot_gain, reuse, rng)
        figures[:, own] = receiver.measure(blocks)
    return Measurement(
        sinr=Estimate(mean=figures[0], stderr=figures[1]),
        estimation_error=Estimate(mean=figures[2], stderr=figures[3]),
    )


publish(globals(), __name__)
