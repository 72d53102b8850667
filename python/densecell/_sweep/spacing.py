"""Evenly spaced numbers, each the float nearest to its exact value: 0.05, not 0.04999…"""

import functools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from densecell._support.types import FloatArray, IntArray


def _meant(number: float) -> Fraction:
    """The exact number that a float most likely stands for."""
    for digits, slack in ((15, 0.0), (9, 1e-15)):
        text = f"{number:.{digits}g}"
        if math.isclose(float(text), number, rel_tol=slack):
            return Fraction(text)
    simple = Fraction(number).limit_denominator(1000)
    return simple if float(simple) == number else Fraction(number)


def linear(start: float, stop: float, steps: int, positions: IntArray) -> FloatArray:
    first = _meant(start)
    step = (_meant(stop) - first) / steps
    scale = math.lcm(first.denominator, step.denominator)
    offset, stride = int(first * scale), int(step * scale)
    # Dividing one whole number by another rounds once. Floats hold those below 2**53 exactly.
    fits = max(scale, abs(offset) + abs(stride) * steps) < 2**53
    counts: Any = positions if fits else positions.astype(object)
    return np.asarray((offset + stride * counts) / scale, dtype=np.float64)


def _whole_root(number: int, degree: int) -> int | None:
    low, high = 1, 2 << (number.bit_length() // degree)
    while low < high:
        middle = (low + high) // 2
        if middle**degree < number:
            low = middle + 1
        else:
            high = middle
    return low if low**degree == number else None


@functools.lru_cache(maxsize=64)
def _landmarks(start: float, stop: float, steps: int) -> FloatArray:
    """Those of a geometric series' values that are fractions. They are evenly spread over it."""
    first = _meant(start)
    ratio = _meant(stop) / first
    most = min(steps, max(ratio.numerator, ratio.denominator).bit_length())
    for degree in range(most, 1, -1):
        if steps % degree == 0:
            above, below = (_whole_root(part, degree) for part in ratio.as_integer_ratio())
            if above and below:
                factor = Fraction(above, below)
                return np.array([float(first * factor**power) for power in range(degree + 1)])
    return np.array([start, stop], dtype=np.float64)


def unrounded(start: float, stop: float, steps: int, log: bool, positions: IntArray) -> FloatArray:
    """What floating-point arithmetic gives. Folders of format version 1 hold these very values."""
    low, high = map(math.log10 if log else float, (start, stop))
    spaced = low + positions * ((high - low) / steps)
    return np.asarray(10**spaced if log else spaced, dtype=np.float64)


def _geometric(start: float, stop: float, steps: int, positions: IntArray) -> FloatArray:
    if start == stop:
        return np.full(len(positions), start, dtype=np.float64)
    landmarks = _landmarks(start, stop, steps)
    landmark, beyond = np.divmod(positions, steps // (len(landmarks) - 1))
    others = unrounded(start, stop, steps, True, positions)
    return np.where(beyond == 0, landmarks[landmark], others)


@functools.lru_cache(maxsize=16)
def _whole_series(start: float, stop: float, steps: int) -> FloatArray:
    return _geometric(start, stop, steps, np.arange(steps + 1))


def geometric(start: float, stop: float, steps: int, positions: IntArray) -> FloatArray:
    """A short series is worked out once, since a grid asks for each value many times."""
    if steps > 100_000:
        return _geometric(start, stop, steps, positions)
    return _whole_series(start, stop, steps)[positions]
