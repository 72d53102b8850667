"""The link level, at which every antenna's channel is drawn.

`rates` gives the rates under correlated fading and in cell-free networks, and is fast.

`simulate` is the independent check of the SINR formulas.
It draws every channel, pilot, distortion and noise sample of the paper's eqs. 3 to 5, antenna by
antenna, and uses no formula for the SINR. It is slow, and meant for small networks.
"""

import numpy as np

from densecell import _core
from densecell._jobs.sums import checked_downlink, checked_uplink
from densecell._support import convert
from densecell._support.errors import InputError
from densecell._support.public import publish
from densecell._support.record import record
from densecell._support.tabular import Tabular
from densecell._support.types import ArrayLike, FloatArray
from densecell._values.results import Estimate
from densecell._values.scenario import Scenario, checked_scenario
from densecell.link._directions import measure_downlink, measure_uplink
from densecell.link._rates import Rates, clusters, rates
from densecell.link._site import Site

__all__ = ["Measurement", "Rates", "clusters", "rates", "simulate"]

_MOST_SAMPLES_PER_BLOCK = 10_000_000


@record
class Measurement(Tabular):
    """What was measured, user by user. Standard errors are across coherence blocks.

    Attributes
    ----------
    sinr
        The power of the output that follows the symbol with a fixed gain, over that of the rest:
        the effective SINR of Lemma 3.
    estimation_error
        The mean squared error of Lemma 2's estimate, as a share of the channel's power.
    downlink_sinr
        The same SINR at the handset, or None if no downlink was asked for.
    """

    sinr: Estimate
    estimation_error: Estimate
    downlink_sinr: Estimate | None = None


def _check_settings(
    scenario: Scenario, users: int, antennas: int, reuse: float, blocks: int
) -> None:
    if scenario.receiver == "m-mmse" and reuse != 1:
        raise convert.refuse("pilot_reuse", "1 for M-MMSE, which needs every user's pilot", reuse)
    if not reuse >= 1:
        raise convert.refuse("pilot_reuse", "at least 1", reuse)
    if not 100 <= blocks <= 10**9:
        raise convert.refuse("blocks", "from 100 to 1e9", blocks)
    if (size := users * (antennas + users)) > _MOST_SAMPLES_PER_BLOCK:
        raise convert.refuse(
            "users × (antennas + users)", f"at most {_MOST_SAMPLES_PER_BLOCK:,}", size
        )


def _measure(
    sites: dict[int, Site], users: int, downlink: tuple[FloatArray, FloatArray] | None, blocks: int
) -> Measurement:
    up = np.zeros((4, users))
    up[2] = 1  # a user that is not served has no estimate
    for site in sites.values():
        up[:, site.own] = measure_uplink(site, blocks)
    down = None if downlink is None else measure_downlink(sites, *downlink, blocks)
    return Measurement(
        sinr=Estimate(mean=up[0], stderr=up[1]),
        estimation_error=Estimate(mean=up[2], stderr=up[3]),
        downlink_sinr=None if down is None else Estimate(mean=down[0], stderr=down[1]),
    )


def simulate(
    scenario: Scenario,
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: ArrayLike = 64,
    *,
    pilot_gain: float = 1.0,
    pilot_reuse: float = 1.0,
    gain_over_noise: ArrayLike | None = None,
    power_w: ArrayLike | None = None,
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
        M-MMSE needs every user's pilot, and so refuses this.
    gain_over_noise, power_w : optional
        Give both to measure the downlink too, as in `downlink_sinr_from_gains`. The precoders'
        mean power is found on as many blocks again, and the standard errors leave out its own.
    blocks, seed : int

    Returns
    -------
    Measurement
        Linear means and their standard errors, each of shape (users,). A user that is not served
        has SINRs of 0 and an estimation error of 1.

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
    uplink = checked_uplink(received_snr, serving, pilots, antennas, pilot_gain)
    snr, cells, numbers, arrays, pilot_gain = uplink
    if (gain_over_noise is None) != (power_w is None):
        raise InputError("gain_over_noise and power_w must be given together, got only one")
    downlink = None if power_w is None else checked_downlink(gain_over_noise, power_w, snr)
    # The formula is called only for its range checks, to which only zero-forcing adds.
    checked = scenario if checked_scenario(scenario).receiver == "zf" else Scenario()
    _core.sinr_from_gains(checked, uplink, downlink, None, 1)
    reuse, blocks = convert.real("pilot_reuse", pilot_reuse), convert.whole("blocks", blocks)
    _check_settings(scenario, len(cells), int(arrays.max(initial=0)), reuse, blocks)

    rng, sites = np.random.default_rng(convert.seed(seed)), {}
    for row, count in enumerate(np.broadcast_to(arrays, len(snr)).tolist()):
        own = np.flatnonzero(cells == row)
        if len(own) and count > (len(own) if scenario.receiver == "zf" else 0):
            sites[row] = Site(scenario, snr[row], own, numbers, count, pilot_gain, reuse, rng)
    return _measure(sites, len(cells), downlink, blocks)


publish(globals(), __name__)
