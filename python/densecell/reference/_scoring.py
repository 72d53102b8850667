"""One drop's SINRs, rates and watts, given its gains and who is served where."""

import math
from typing import NamedTuple

import numpy as np

from densecell._support.types import ArrayLike, BoolArray, FloatArray, IntArray
from densecell._values.design import PowerControl
from densecell._values.scenario import Scenario
from densecell._values.service import Downlink, Service
from densecell.reference._model import power_w
from densecell.reference._sinr import Links

NOISELESS_SNR = 1e30  # stands for an infinite one


class Score(NamedTuple):
    """The first five are for each user, and the last two for each cell."""

    uplink_sinr: FloatArray
    downlink_sinr: FloatArray
    uplink_bps: FloatArray
    downlink_bps: FloatArray
    sent_w: FloatArray  # by the handset, while it sends
    handsets_w: FloatArray  # drawn by the amplifiers of the cell's handsets
    power_w: FloatArray  # all that the cell draws, those amplifiers included

    def covered(self, service: Service) -> BoolArray:
        """Which users get both rates."""
        uplink = self.uplink_bps >= (service.uplink_bps or 0)
        return uplink & (self.downlink_bps >= (service.downlink_bps or 0))


def watts(dbm: float) -> float:
    return 10 ** (dbm / 10 - 3)


def send(
    scenario: Scenario,
    gains: FloatArray,
    serving: IntArray,
    snr: float,
    control: PowerControl | None,
) -> tuple[FloatArray, FloatArray]:
    """Each handset's power, and the SNR at which each cell receives it."""
    noise_w = watts(scenario.noise_dbm_per_hz) * scenario.bandwidth_hz
    cap, compensation = (watts(control.max_dbm), control.compensation) if control else (math.inf, 1)
    unit_w = noise_w / gains[serving, np.arange(len(serving))] ** compensation

    def sent_w(target: float) -> FloatArray:
        return np.where(serving >= 0, np.minimum(cap, target * unit_w), 0)

    return sent_w(snr), gains * sent_w(min(snr, NOISELESS_SNR)) / noise_w


def score(
    scenario: Scenario,
    gains: FloatArray,
    serving: IntArray,
    index: IntArray | None,
    *,
    antennas: ArrayLike,
    pilot_symbols: float,
    snr: float,
    pilot_reuse: float | None = None,
    power_control: PowerControl | None = None,
    downlink: Downlink | None = None,
    per_user_dbm: float | None = None,
    promised_bps: float | None = None,
) -> Score:
    """Score gains of shape (cells, users). A user whose serving cell is -1 is silent.

    Under full load, users with the same `index` in their cells share a pilot with probability
    1 / `pilot_reuse`; at a reuse of 1, `index` is simply the pilot. Scattered users have neither,
    and share with 1 / `pilot_symbols`. A cell with 0 antennas sleeps. Coding is paid on the rates
    reached, or on each user's `promised_bps`. `per_user_dbm` takes the place of the downlink's own.
    """
    cells, served = len(gains), serving >= 0

    def per_cell(values: ArrayLike) -> FloatArray:
        weights = np.broadcast_to(values, len(serving))[served]
        return np.bincount(serving[served], weights, minlength=cells).astype(float)

    m, k = np.broadcast_to(antennas, cells), per_cell(1.0)
    g = pilot_symbols if scenario.spread_pilots else 1
    labels = np.zeros_like(serving) if index is None else index
    sent_w, q = send(scenario, gains, serving, snr, power_control)
    links = Links(scenario, q, serving, labels, m, g, 1 / (pilot_reuse or pilot_symbols))
    up = links.uplink_sinr()

    share, down, radiated_w = 0.0, np.zeros(len(serving)), np.zeros(cells)
    if downlink is not None:
        share, working = downlink.share, m > k * (scenario.receiver == "zf")
        each_w = watts(downlink.per_user_dbm if per_user_dbm is None else per_user_dbm)
        radiated_w[:] = working * np.minimum(k * each_w, watts(downlink.max_dbm))
        d = gains / (watts(scenario.handset_noise_dbm_per_hz) * scenario.bandwidth_hz)
        down = links.downlink_sinr(d, (radiated_w / np.maximum(k, 1))[serving])

    data = 1 - pilot_symbols / scenario.coherence_symbols
    up_bps = scenario.bandwidth_hz * data * (1 - share) * np.log1p(up) / math.log(2)
    down_bps = scenario.bandwidth_hz * data * share * np.log1p(down) / math.log(2)
    coded_bps = per_cell(up_bps + down_bps if promised_bps is None else promised_bps)
    mean_sent_w = per_cell(sent_w) * (g / scenario.coherence_symbols + data * (1 - share))
    handsets_w = mean_sent_w / scenario.amplifier_efficiency
    awake_w = power_w(scenario, m, k, 0, coded_bps, pilots=pilot_symbols)
    awake_w = awake_w + radiated_w * data * share / scenario.site_amplifier_efficiency
    total_w = np.where(m > 0, awake_w, scenario.sleep_power_w) + handsets_w
    return Score(up, down, up_bps, down_bps, sent_w, handsets_w, total_w)
