"""Counters and meters on one grid of times, and what each meter says about its cells.

A meter reads a constant plus, for each of its cells, load_w * load - saving_w * asleep, where
saving_w is idle_w - sleep_w. Those two are the cell's slopes.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from densecell._support.errors import InputError
from densecell.live._network import Network
from densecell.live._series import Series

Array: TypeAlias = np.ndarray[Any, Any]

SPREAD_W = np.array([50.0, 15.0])  # of the two slopes within a type: their unit in the regression
_SPARE_READINGS = 6  # that a meter needs beyond its number of slopes
_MAX_SHIFT = pd.Timedelta(hours=3)
_SHIFT_EVIDENCE = 20  # the gain in log-likelihood for which a meter leaves the commonest shift
_OUTLIER = 0.03  # a residual of this share of a meter's median power halves a reading's weight
_MIN_NOISE = 0.003  # as such a share
_REPEATS = 3  # errors are autocorrelated, so this many readings count as one independent one
_RIDGE = 1e-3  # keeps a regression solvable where loads move together or nothing sleeps
_SHIFT_ROUNDS, _FINAL_ROUNDS = 2, 5  # of iteratively reweighted least squares
_BATCH_VALUES = 200_000


def _resampled(series: Series, values: Array, grid: pd.DatetimeIndex, step: pd.Timedelta) -> Array:
    """Means over the grid's intervals, which are no shorter. Any gap within one makes it NaN."""
    start = np.asarray((series["times"] - grid[0]) / step)
    first, length = np.floor(start), series["interval"] / step
    inside = np.minimum(first + 1 - start, length)
    share, row = np.r_[inside, length - inside], np.r_[first, first + 1].astype(int)
    keep = (share > 1e-9) & (row >= 0) & (row < len(grid))
    places = row[keep], np.tile(np.arange(len(start)), 2)[keep]
    weights = sparse.csr_array((share[keep], places), (len(grid), len(start)), np.float32)
    means = weights @ values
    means[~np.isclose(weights.sum(axis=1), 1)] = np.nan
    return np.ascontiguousarray(means.T)


class Readings:
    """A row for each cell or meter, NaN in gaps. `power_w` runs `reach` steps beyond each end."""

    def __init__(self, network: Network) -> None:
        counters, meters = network._counters, network._meters
        if counters is None or meters is None:
            lacking = "meters" if meters is None else "counters"
            raise InputError(f"fitting watts needs counters and meters, and there are no {lacking}")
        coarser = max(counters, meters, key=lambda series: series["interval"])
        self.step = step = coarser["interval"]
        self.reach = reach = _MAX_SHIFT // step
        start = counters["times"][0] - (counters["times"][0] - coarser["times"][0]) % step
        grid = pd.date_range(start, counters["times"][-1], freq=step)
        wider = pd.date_range(start - reach * step, grid[-1] + reach * step, freq=step)

        load = counters["values"]["load"]
        asleep = counters["values"].get("asleep", np.zeros_like(load))
        load = np.where(np.isnan(load) & (asleep > 0), 0, load)
        self.load, self.asleep = (_resampled(counters, each, grid, step) for each in (load, asleep))
        watts = meters["values"]["power_w"]
        watts = np.where(watts > 0, watts, np.nan)
        watts[:, np.fmax.reduce(watts) == np.fmin.reduce(watts)] = np.nan  # a stuck meter
        self.power_w = _resampled(meters, watts, wider, step)

        self.cells, self.ids = network.cells, meters["ids"]
        self.meter = meter = self.ids.get_indexer(pd.Index(self.cells["meter"]))  # -1 for none
        self.alone = np.bincount(meter[meter >= 0], minlength=len(self.ids)) == 1
        # These cells' watts become part of their meter's constant.
        meter[np.isnan(self.load + self.asleep).all(axis=1) | (self.cells["role"] == "ignore")] = -1

    def aligned(self, meters: Array, shifts: Array) -> Array:
        """Those meters' power at the counters' times."""
        windows = np.lib.stride_tricks.sliding_window_view(self.power_w, self.load.shape[1], 1)
        return np.asarray(windows[meters, self.reach + shifts])

    def batches(self, end: int | None) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Meters of one size, their cells, terms as (meter, slope, time), and times with no gap."""
        cells = np.argsort(self.meter, kind="stable")[np.sum(self.meter < 0) :]
        meters, firsts, sizes = np.unique(self.meter[cells], return_index=True, return_counts=True)
        times = self.load.shape[1]
        for size in np.unique(sizes[sizes < times]):
            group, most = np.flatnonzero(sizes == size), _BATCH_VALUES // (size * times) + 1
            for batch in np.split(group, range(most, len(group), most)):
                own = cells[firsts[batch, None] + np.arange(size)]
                terms = np.stack([self.load[own], -self.asleep[own]], axis=2, dtype=float)
                terms = terms.reshape(len(batch), 2 * size, times)
                known = ~np.isnan(terms).any(axis=1) & (np.arange(times) < (end or times))
                yield meters[batch], own, np.where(known[:, None], terms, 0), known


class _Regression:
    """Of each meter in a batch on its own terms, with Cauchy weights. Gaps have no weight."""

    def __init__(self, terms: Array, known: Array, power_w: Array, rounds: int) -> None:
        valid = known & ~np.isnan(power_w)
        self.count = valid.sum(axis=1)
        ordered = np.sort(np.where(valid, power_w, np.inf), axis=1)
        median = np.take_along_axis(ordered, self.count[:, None] // 2, axis=1).astype(float)
        self.median_w = np.where(np.isfinite(median), median, 1)
        power = np.where(valid, power_w / self.median_w, 1)

        weights = valid / (1 + (power - 1) ** 2) ** 2
        for _ in range(rounds):
            total = np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
            self.mean = np.sum(weights * power, axis=1, keepdims=True) / total
            self.mean_terms = terms @ (weights / total)[..., None]
            centred = terms - self.mean_terms
            weighted = centred * weights[:, None]
            self.gram = weighted @ centred.swapaxes(1, 2)
            self.moment = weighted @ (power - self.mean)[..., None]
            slopes = np.linalg.solve(self.gram + _RIDGE * np.eye(terms.shape[1]), self.moment)
            squares = (power - self.mean - (slopes.swapaxes(1, 2) @ centred)[:, 0]) ** 2
            weights = valid / (1 + squares / _OUTLIER**2)

        spare = self.count - np.count_nonzero(self.gram.diagonal(0, 1, 2), axis=1)
        self.usable = spare >= _SPARE_READINGS
        logs = np.sum(np.log(squares + _MIN_NOISE**2), axis=1, where=valid)
        self.loss = np.where(self.usable, logs / np.maximum(self.count, 1), np.inf)
        self.variance = np.sum(weights * squares, axis=1) / np.maximum(spare, 1) + _MIN_NOISE**2


def _shifts(readings: Readings, end: int | None) -> Array:
    """How many intervals each meter's clock is ahead of the counters'."""
    shifts = np.array(sorted(range(-readings.reach, readings.reach + 1), key=abs))
    loss = np.full((len(readings.ids), len(shifts)), np.inf)
    count = np.zeros_like(loss)
    for meters, _, terms, known in readings.batches(end):
        for at, shift in enumerate(shifts):
            fit = _Regression(terms, known, readings.aligned(meters, shift), _SHIFT_ROUNDS)
            loss[meters, at], count[meters, at] = fit.loss, fit.count
    best, least = loss.argmin(axis=1), loss.min(axis=1)
    common = np.bincount(best[np.isfinite(least)], minlength=1).argmax()
    with np.errstate(invalid="ignore"):  # of meters that no shift makes usable
        departs = (loss[:, common] - least) * count[:, common] / 2 > _SHIFT_EVIDENCE
    return shifts[np.where(departs, best, common)]


class Evidence:
    """What the readings before step `end` say, meter by meter.

    Given prior slopes p, two for each cell, the posterior ones are p + pull - gain @ p.
    """

    def __init__(self, readings: Readings, end: int | None = None) -> None:
        self.readings, self.shift = readings, _shifts(readings, end)
        self.pull, self.mean_terms = np.zeros((2, 2 * len(readings.meter)))
        self.mean_w, self.usable = np.zeros(len(self.shift)), np.zeros(len(self.shift), bool)
        blocks = [[np.empty(0, int)] * 3]
        for meters, own, terms, known in readings.batches(end):
            power_w = readings.aligned(meters, self.shift[meters])
            fit = _Regression(terms, known, power_w, _FINAL_ROUNDS)
            unit = (np.tile(SPREAD_W, own.shape[1]) / fit.median_w)[..., None]
            precision = (fit.usable / (_REPEATS * fit.variance))[:, None, None]
            information = precision * unit * fit.gram * unit.swapaxes(1, 2)
            covariance = np.linalg.inv(information + np.eye(terms.shape[1]))
            slopes = (2 * own[..., None] + [0, 1]).reshape(len(own), -1, 1)
            self.pull[slopes] = covariance @ (precision * unit * fit.moment)
            self.mean_terms[slopes] = fit.mean_terms
            self.mean_w[meters], self.usable[meters] = (fit.mean * fit.median_w)[:, 0], fit.usable
            block = np.broadcast_arrays(covariance @ information, slopes, slopes.swapaxes(1, 2))
            blocks.append([each.ravel() for each in block])
        values, *places = map(np.concatenate, zip(*blocks, strict=True))
        self.gain = sparse.csr_array((values, places), (len(self.pull), len(self.pull)))
