"""The values that one name of a study takes."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np

from densecell._support import convert
from densecell._support.errors import InputError, check_known
from densecell._support.types import IntArray
from densecell._support.units import unit_of
from densecell._sweep import names, spacing

MOST_LISTED = 1_000_000
MOST_POINTS = 10**9

_RANGE_KEYS = ("from", "to", "points", "step", "log")


def _whole_type(values: list[Any]) -> Any:
    """Only seeds can need the last bit."""
    return np.int64 if max(values) < 2**63 else np.uint64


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
        if self.labels.dtype.kind in "iuf":
            return [self.values[self.labels.argmin()], self.values[self.labels.argmax()]]
        return self.values

    def description(self) -> dict[str, Any]:
        return {"values": list(map(names.stored, self.values))}


@dataclasses.dataclass
class Range:
    """Evenly spaced numbers, computed when they are needed."""

    start: float
    stop: float
    points: int
    log: bool
    rounded: bool = True  # false in a folder of format version 1

    def __len__(self) -> int:
        return self.points

    @property
    def whole(self) -> bool:
        return isinstance(self.start, int)

    @property
    def has_whole_step(self) -> bool:
        steps = max(1, self.points - 1)
        return self.whole and not self.log and (self.stop - self.start) % steps == 0

    def reals(self, positions: IntArray) -> Any:
        start, stop, steps = float(self.start), float(self.stop), max(1, self.points - 1)
        if not self.rounded:
            values = spacing.unrounded(start, stop, steps, self.log, positions)
        elif self.log:
            values = spacing.geometric(start, stop, steps, positions)
        else:
            values = spacing.linear(start, stop, steps, positions)
        return np.where(positions == 0, start, np.where(positions == steps, stop, values))

    def column(self, positions: IntArray) -> Any:
        if self.has_whole_step:
            step = (self.stop - self.start) // max(1, self.points - 1)
            if max(abs(self.start), abs(self.stop)) < 2**62:
                return self.start + step * positions
            exact = self.start + step * positions.astype(object)
            return exact.astype(_whole_type([self.start, self.stop]))
        values = self.reals(positions)
        return np.rint(values).astype(np.int64) if self.whole else values

    def value(self, position: int) -> Any:
        return self.column(np.array([position], dtype=np.int64)).item()

    def extremes(self) -> list[Any]:
        return [self.value(0), self.value(self.points - 1)]

    def description(self) -> dict[str, Any]:
        return {"from": self.start, "to": self.stop, "points": self.points, "log": self.log}


Axis: TypeAlias = Listed | Range


def _range(name: str, given: Mapping[str, Any]) -> Range:
    check_known(f"key in the range of {name}:", given, _RANGE_KEYS)
    if not {"from", "to"} <= given.keys() or ("points" in given) == ("step" in given):
        raise InputError(f"the range of {name} needs from, to, and either points or step")
    start, stop = (names.converted(name, given[key]) for key in ("from", "to"))
    if type(start) not in (int, float) or type(stop) is not type(start):
        raise convert.refuse(name, "a list of values", given)
    log = convert.flag("log", given.get("log", False))
    if not abs(start) + abs(stop) < 1e300 or (log and min(start, stop) <= 0):
        raise convert.refuse(f"the range of {name}", "finite, and positive with log", given)

    if "step" in given:
        step = convert.real("step", given["step"])
        steps = (stop - start) / step if 0 < abs(step) < math.inf and not log else -1
        if not (0 <= steps < MOST_POINTS and abs(steps - round(steps)) < 1e-6):
            raise convert.refuse(
                f"the step of {name}", "one that leads from one end to the other, without log", step
            )
        points = round(steps) + 1
    else:
        points = convert.whole("points", given["points"])
    if not (1 if start == stop else 2) <= points <= MOST_POINTS:
        raise convert.refuse(f"the points of {name}", f"from 2 to {MOST_POINTS:,}", points)

    axis = Range(start, stop, points, log)
    if axis.whole and not axis.has_whole_step:
        first = axis.reals(np.arange(min(points, 100), dtype=np.int64))
        if max(start, stop) >= 2**53 or not np.allclose(first, np.rint(first), 1e-12, 1e-9):
            shown = first[:4].tolist()
            raise convert.refuse(f"the range of {name}", "of whole numbers only", shown)
    return axis


def _listed(values: list[Any]) -> Listed:
    kinds = set(map(type, values))
    if kinds == {int} and (
        0 <= min(values) <= max(values) < 2**64 or max(map(abs, values)) < 2**63
    ):
        return Listed(values, np.array(values, dtype=_whole_type(values)))
    if kinds in ({float}, {bool}):
        return Listed(values, np.array(values))
    return Listed(values, np.array(list(map(names.label, values)), dtype=object))


def _items(name: str, given: Any) -> list[Any]:
    """Of a sequence from any library. A set is none, since its order would decide the grid's."""
    is_array = hasattr(given, "__array__") and getattr(given, "ndim", 1) > 0
    is_sequence = isinstance(given, Collection) and not hasattr(given, "__array__")
    if isinstance(given, str | bytes | set | frozenset) or not (is_array or is_sequence):
        raise convert.refuse(f"{name} under vary", "a list, or a range with from and to", given)
    if not 1 <= len(given[: MOST_LISTED + 1] if type(given) is range else given) <= MOST_LISTED:
        raise InputError(f"{name} under vary must list from 1 to {MOST_LISTED:,} values")
    # Items keep their unit or mask, for the check of each value to find.
    if is_sequence or unit_of(given) is not None:
        return list(given)
    return list((given if hasattr(given, "tolist") else np.asarray(given)).tolist())


def axis_from(name: str, given: object) -> Axis:
    if isinstance(given, Mapping):
        return _range(name, given)
    return _listed([names.converted(name, value) for value in _items(name, given)])


def stored_axis(entry: Mapping[str, Any], rounded: bool) -> Axis:
    """An axis of a manifest. Where its labels are text, only they are of use."""
    if "values" not in entry:
        return Range(entry["from"], entry["to"], entry["points"], entry["log"], rounded)
    values = entry["values"]
    if all(type(value) is float or value in ("inf", "-inf") for value in values):
        values = list(map(float, values))
    return _listed(values)
