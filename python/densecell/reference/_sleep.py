"""Sleep rules run over an operator's counters, with a dense matrix of shares."""

import numpy as np

from densecell._support.types import BoolArray, FloatArray, IntArray


def backtest(
    minutes: IntArray,
    load: FloatArray,
    traffic: FloatArray,
    watts: FloatArray,
    shares: FloatArray,
    is_coverage: BoolArray,
    watched: BoolArray,
    rules: FloatArray,
    *,
    interval_minutes: int = 60,
    max_load: float = 0.6,
) -> tuple[float, float, float, int]:
    """What `live.backtest` does, from arrays.

    `minutes` are the intervals' starts after midnight. `load` and `traffic` are (intervals, cells),
    with a load of NaN where a cell is not available. `watts` is (3, cells): idle, load and sleep.
    `shares` and `watched` are (cells, neighbours). `rules` is (5, cells): the window's start and
    end in minutes, and the three loads, which are 0 for a cell with no rule.

    Returns
    -------
    tuple
        The kWh saved, the kWh before, the overload, and the number of wakes.
    """
    (idle_w, load_w, sleep_w), (start, end, sleep_below, cover_below, wake_above) = watts, rules
    usable = (load > 0) & (load < 0.9)
    capacity = np.sum(traffic, 0, where=usable) / np.sum(load, 0, where=usable)
    anchor = np.argmax(shares * is_coverage, axis=1)
    step = min(15, interval_minutes)
    asleep, carried = np.zeros(len(shares), bool), load[0]
    saved = before = overloaded = total = wakes = 0
    for first, measured, own in zip(minutes, load, traffic, strict=True):
        available = ~np.isnan(measured)
        for minute in range(first, first + interval_minutes, step):
            inside = (start == end) | ((minute - start) % 1440 < (end - start) % 1440)
            allowed = inside & available & available[anchor]
            watch = np.max(watched * np.nan_to_num(carried), axis=1)
            falls = ~asleep & allowed & (carried < sleep_below) & (watch < cover_below)
            woken = asleep & (~allowed | (watch > wake_above))
            asleep, wakes = falls | (asleep & ~woken), wakes + woken.sum()

            room = shares[asleep] * capacity * (available & ~asleep)
            taken = own[asleep] @ (room / room.sum(axis=1, keepdims=True))
            carried = np.where(asleep, 0, measured + taken / capacity)
            before_w = idle_w + load_w * np.minimum(measured, 1)
            after_w = np.where(asleep, sleep_w, idle_w + load_w * np.minimum(carried, 1))
            before += np.nansum(before_w) * step / 60_000
            saved += np.nansum(before_w - after_w) * step / 60_000
            overloaded += (own + taken)[(carried > max_load) & (carried > measured + 0.02)].sum()
            total += own[available].sum()
    return float(saved), float(before), float(overloaded / total), int(wakes)
