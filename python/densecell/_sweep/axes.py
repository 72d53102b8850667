"""The values that one name of a study takes."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from densecell import _convert
from densecell._errors import InputError, unknown
from densecell._sweep import names
from densecell._types import IntArray

MOST_LISTED = 1_000_000
MOST_POINTS = 10**9

_RANGE_KEYS = ("from", "to", "points", "step", "log")


@dataclasses.dataclass
class Listed:
    values: list[Any]
    labels: Any  # an array: the values as the results show them

    def __len__(self) -> int:
        return len(self.values)

    def value(self, position: int) -> Any:
        return self.values[position]

    def column(self, positions: IntArray) -> Any:
        return self.labels[positions]

    def extremes(self) -> list[Any]:
        """Values that are all valid only if every one is."""
        if self.labels.dtype.kind in "if":
            return [self.values[self.labels.argmin()], self.values[self.labels.argmax()]]
        return self.values


@dataclasses.dataclass
class Range:
    """Evenly spaced numbers, computed when they are needed."""

    start: float
    stop: float
    points: int
    log: bool
    whole: bool

    def __len__(self) -> int:
        return self.points

    def exact(self, positions: IntArray) -> Any:
        start, stop = map(math.log10 if self.log else float, (self.start, self.stop))
        spaced = start + positions * ((stop - start) / max(1, self.points - 1))
        values = np.where(
            positions == self.points - 1, self.stop, 10**spaced if self.log else spaced
        )
        return np.where(positions == 0, self.start, values)

    def column(self, positions: IntArray) -> Any:
        values = self.exact(positions)
        return np.rint(values).astype(np.int64) if self.whole else values

    def value(self, position: int) -> Any:
        return self.column(np.array([position])).item()

    def extremes(self) -> list[Any]:
        return [self.value(0), self.value(self.points - 1)]


Axis: TypeAlias = Listed | Range


def _range(name: str, given: Mapping[str, Any]) -> Range:
    for key in given.keys() - _RANGE_KEYS:
        raise unknown(f"key in the range of {name}:", key, _RANGE_KEYS)
    if not {"from", "to"} <= given.keys() or ("points" in given) == ("step" in given):
        raise InputError(f"the range of {name} needs from, to, and either points or step")
    start, stop = (names.converted(name, given[key]) for key in ("from", "to"))
    if type(start) not in (int, float) or type(stop) is not type(start):
        raise _convert.refuse(name, "a list of values", given)
    log = _convert.flag("log", given.get("log", False))
    if not abs(start) + abs(stop) < 1e300 or (log and min(start, stop) <= 0):
        raise _convert.refuse(f"the range of {name}", "finite, and positive with log", given)

    if "step" in given:
        step = _convert.real("step", given["step"])
        steps = (stop - start) / step if 0 < abs(step) < math.inf and not log else -1
        if not (0 <= steps < MOST_POINTS and abs(steps - round(steps)) < 1e-6):
            raise _convert.refuse(
                f"the step of {name}", "one that leads from one end to the other, without log", step
            )
        points = round(steps) + 1
    else:
        points = _convert.whole("points", given["points"])
    if not 1 + (start != stop) <= points <= MOST_POINTS:
        raise _convert.refuse(f"the points of {name}", f"from 2 to {MOST_POINTS:,}", points)

    axis = Range(start, stop, points, log, isinstance(start, int))
    first = axis.exact(np.arange(min(points, 100)))
    if axis.whole and not (
        max(start, stop) < 2**53 and np.allclose(first, np.rint(first), rtol=1e-12, atol=1e-9)
    ):
        raise _convert.refuse(f"the range of {name}", "of whole numbers only", first[:4].tolist())
    return axis


def axis_from(name: str, given: object) -> Axis:
    if isinstance(given, Mapping):
        return _range(name, given)
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, list | tuple | range):
        raise _convert.refuse(f"{name} under vary", "a list, or a range with from and to", given)
    if not given or given[MOST_LISTED:]:
        raise InputError(f"{name} under vary must list from 1 to {MOST_LISTED:,} values")
    values = [names.converted(name, value) for value in given]
    if len(kinds := set(map(type, values))) == 1 and kinds <= {int, float, bool}:
        return Listed(values, np.array(values))
    return Listed(values, np.array(list(map(names.label, values)), dtype=object))
