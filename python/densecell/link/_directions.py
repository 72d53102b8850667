"""Sending data in each direction, and the SINR that the outputs show."""

from collections.abc import Iterable, Mapping

import numpy as np

from densecell._support.types import FloatArray
from densecell.link._site import SYMBOLS, Complex, Site, batches, data_symbols, gaussian


def _gain_and_power(output: Complex, symbols: Complex) -> list[FloatArray]:
    return [(output * symbols.conj()).real.mean(axis=2), (np.abs(output) ** 2).mean(axis=2)]


def _means(draws: Iterable[FloatArray]) -> tuple[FloatArray, FloatArray]:
    """Of arrays by quantity, block and user: the means over blocks, and their covariance."""
    blocks, sums, products = 0, np.zeros(()), np.zeros(())
    for values in draws:
        blocks += values.shape[1]
        sums = sums + values.sum(axis=1)
        products = products + np.einsum("ibk,jbk->ijk", values, values)
    means = sums / blocks
    return means, (products / blocks - means[:, None] * means) / (blocks - 1)


def _sinr(means: FloatArray, covariance: FloatArray) -> list[FloatArray]:
    """With its standard error. The first two quantities are the output's gain and its power."""
    gain, power = means[:2]
    rest = power - gain**2
    slopes = np.array([2 * gain * power, -(gain**2)]) / rest**2
    return [gain**2 / rest, np.sqrt(np.einsum("ik,ijk,jk->k", slopes, covariance[:2, :2], slopes))]


def measure_uplink(site: Site, blocks: int) -> FloatArray:
    """By own user: the SINR, its standard error, the estimation error and its standard error."""

    def draw(count: int) -> FloatArray:
        """Eq. 3."""
        fading, beams, error = site.train(count)
        symbols = data_symbols(site.rng, count, len(site.snr))
        received = (fading * np.sqrt(site.snr)) @ site.sent(symbols)
        received += gaussian(site.rng, count, site.antennas, SYMBOLS)
        return np.stack([*_gain_and_power(beams @ received, symbols[:, site.own]), error])

    means, covariance = _means(map(draw, batches(blocks, site.samples_per_block)))
    return np.array([*_sinr(means, covariance), means[2], np.sqrt(covariance[2, 2])])


def _mean_beam_power(site: Site, blocks: int) -> FloatArray:
    counts = batches(blocks, site.samples_per_block)
    total = sum((np.abs(site.train(count).beams) ** 2).sum(axis=(0, 2)) for count in counts)
    return np.asarray(total / blocks)


def measure_downlink(
    sites: Mapping[int, Site], gain_over_noise: FloatArray, power_w: FloatArray, blocks: int
) -> FloatArray:
    """By user: the SINR and its standard error, which are 0 where none of the sites serves it."""
    users, figures = len(power_w), np.zeros((2, len(power_w)))
    if not sites:
        return figures
    first = next(iter(sites.values()))
    rng, level = first.rng, first.scenario.impairment
    # A precoder has unit power on average, not in each block. Other blocks find its scale.
    amplitudes = {
        row: np.sqrt(power_w[site.own] / _mean_beam_power(site, blocks))[:, None]
        for row, site in sites.items()
    }

    def draw(count: int) -> FloatArray:
        symbols = data_symbols(rng, count, users)
        arriving = np.zeros_like(symbols)
        for row, site in sites.items():
            fading, beams, _ = site.train(count)
            radiated = beams.swapaxes(1, 2) @ (amplitudes[row] * symbols[:, site.own])
            arriving += (fading * np.sqrt(gain_over_noise[row])).swapaxes(1, 2) @ radiated
        # A handset distorts what it receives as much as what it sends.
        distortion, noise = gaussian(rng, 2, *symbols.shape)
        output = np.sqrt(1 - level**2) * arriving + level * np.abs(arriving) * distortion + noise
        return np.stack(_gain_and_power(output, symbols))

    largest = max(site.samples_per_block for site in sites.values())
    served = np.concatenate([site.own for site in sites.values()])
    figures[:, served] = np.array(_sinr(*_means(map(draw, batches(blocks, largest)))))[:, served]
    return figures
