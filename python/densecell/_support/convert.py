"""Turns what users pass into the types that the core takes. Ranges are the core's to check."""

import math
import numbers
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from densecell._support.errors import InputError, brief
from densecell._support.record import check_overrides
from densecell._support.types import BoolArray, Execution, FloatArray, IntArray, Progress, Shape
from densecell._support.units import unit_of, warn_if_dropped

T = TypeVar("T")

MOST_BROADCAST_ENTRIES = 20_000_000


def refuse(name: str, allowed: str, value: object) -> InputError:
    return InputError(f"{name} must be {allowed}, got {brief(value)}")


def _parts(value: object) -> list[object]:
    """A value, or all in its nested lists, but for the plain numbers. NumPy would flatten them."""
    parts, waiting, opened = [], [value], set()
    while waiting:
        item = waiting.pop()
        if isinstance(item, np.ndarray) and type(item) is np.ndarray and item.dtype.kind == "O":
            inner: Iterable[object] = item.flat
        elif isinstance(item, list | tuple | deque):
            inner = item
        else:
            parts.append(item)
            continue
        if id(item) not in opened:  # a list can hold itself
            opened.add(id(item))
            waiting += [each for each in inner if type(each) not in (float, int)]
    return parts


def _magnitude(value: object) -> object:
    """pint keeps the numbers inside, where astropy's quantities are arrays themselves."""
    return value.magnitude if hasattr(type(value), "magnitude") else value  # type: ignore[attr-defined]


def _check_nothing_is_lost(name: str, value: object, kind: str) -> None:
    """Making an array drops masks and units, and turns True into 1."""
    units = []
    for part in _parts(value):
        if isinstance(part, bool | np.bool_):
            raise refuse(name, kind, value)
        if type(part) is np.ndarray or isinstance(part, np.generic | float | int):
            continue
        if np.any(getattr(_magnitude(part), "_mask", False)):
            raise refuse(name, "free of masked values", value)
        if (unit := unit_of(part)) is not None:
            units.append(unit)
    if units:
        warn_if_dropped(name, units)


def _numbers(name: str, value: object, kind: str) -> np.ndarray[Any, Any]:
    if isinstance(value, range) and value[MOST_BROADCAST_ENTRIES:]:
        raise refuse(name, f"at most {MOST_BROADCAST_ENTRIES:,} values", value)
    if type(value) not in (float, int):
        _check_nothing_is_lost(name, value, kind)
    try:
        array = np.asarray(_magnitude(value))
        if array.dtype.kind == "O" and all(
            isinstance(item, numbers.Real) and not isinstance(item, bool) for item in array.flat
        ):
            array = array.astype(np.float64)
    except (ValueError, TypeError, OverflowError):
        raise refuse(name, f"{kind}, or a rectangular array of them", value) from None
    if array.dtype.kind not in "iuf":
        raise refuse(name, kind, value)
    return array


def reals(name: str, value: object) -> FloatArray:
    return _numbers(name, value, "a number").astype(np.float64, copy=False)


def wholes(name: str, value: object) -> IntArray:
    array = _numbers(name, value, "a whole number")
    if array.dtype.kind != "i":
        bad = ~((array == np.floor(array)) & (np.abs(array.astype(np.float64)) < 2.0**63))
        if bad.any():
            first = array[bad][0].item()
            size = " of ordinary size" if math.isfinite(first) and first % 1 == 0 else ""
            raise refuse(name, f"a whole number{size}", first)
    return array.astype(np.int64, copy=False)


def _single(name: str, array: np.ndarray[Any, Any]) -> Any:
    if array.ndim:
        raise InputError(f"{name} must be a single number, got an array of shape {array.shape}")
    return array.item()


def real(name: str, value: object) -> float:
    return value if type(value) is float else float(_single(name, reals(name, value)))


def whole(name: str, value: object) -> int:
    return int(_single(name, wholes(name, value)))


def optional_real(name: str, value: object) -> float | None:
    return None if value is None else real(name, value)


def optional_whole(name: str, value: object) -> int | None:
    return None if value is None else whole(name, value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refuse(name, "True or False", value)
    return bool(value)


def flags(name: str, value: object) -> BoolArray:
    if np.any(getattr(value, "_mask", False)):
        raise refuse(name, "free of masked values", value)
    with suppress(ValueError, TypeError):  # it is ragged, or holds no numbers
        array = np.asarray(value)
        if array.dtype == bool or (array.dtype.kind in "iufO" and np.isin(array, (0, 1)).all()):
            return array.astype(bool, copy=False)
    raise refuse(name, "a mask of true and false, or of 1 and 0", value)


def choice(name: str, value: object, options: tuple[str, ...]) -> str:
    if not (isinstance(value, str) and value.lower() in options):
        raise refuse(name, " or ".join(map(repr, options)), value)
    return value.lower()


def seed(value: object) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not 0 <= int(value) < 2**64
    ):
        raise refuse("seed", "a whole number from 0 to 2**64 - 1", value)
    return int(value)


def instance(name: str, value: T, *kinds: type) -> T:
    if not isinstance(value, kinds):
        raise refuse(name, " or ".join(f"a {kind.__name__}" for kind in kinds), value)
    if type(value) not in kinds:
        check_overrides(value, next(kind for kind in kinds if isinstance(value, kind)))
    return value


def callback(name: str, value: T) -> T:
    if value is not None and not callable(value):
        raise refuse(name, "a function or None", value)
    return value


def execution(threads: object, progress: Progress | None = None) -> Execution:
    return optional_whole("threads", threads), callback("progress", progress)


def points(name: str, value: object, *axes: str) -> FloatArray:
    """An array with the named axes and then one for x and y."""
    array = reals(name, value)
    if array.ndim != len(axes) + 1 or array.shape[-1] != 2:
        raise InputError(f"{name} must have shape ({', '.join(axes)}, 2), got {array.shape}")
    return contiguous(array)


def contiguous(array: FloatArray) -> FloatArray:
    """The core would make this copy itself, but report a lack of memory as a `TypeError`."""
    return np.ascontiguousarray(array)


def check_count(what: str, count: int) -> None:
    """For what has to be copied before the core sees it."""
    if count > MOST_BROADCAST_ENTRIES:
        raise refuse(f"the number of {what}", f"at most {MOST_BROADCAST_ENTRIES:,}", count)


def common_shape(arrays: Mapping[str, Any]) -> Shape:
    shapes = {name: np.shape(array) for name, array in arrays.items() if array is not None}
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        each = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(f"these shapes do not broadcast together: {each}") from None
    if math.prod(shape) > MOST_BROADCAST_ENTRIES:
        raise InputError(
            f"one call takes at most {MOST_BROADCAST_ENTRIES:,} entries, got shape {shape}. "
            "A sweep takes more"
        )
    return shape


def flatten(arrays: Mapping[str, Any]) -> tuple[Shape, dict[str, Any]]:
    """The arrays' common shape, and each of them broadcast to it and made flat. None stays None."""
    shape = common_shape(arrays)
    flat = dict.fromkeys(arrays)
    for name, array in arrays.items():
        if array is not None:
            flat[name] = (np.broadcast_to(array, shape) if shape else np.asarray(array)).ravel()
    return shape, flat


def shaped(values: np.ndarray[Any, Any], shape: Shape) -> Any:
    """A flat array in the caller's shape, read-only, or a plain number after a scalar call."""
    if not shape:
        return values.item()
    array = values.reshape(shape)
    array.flags.writeable = False
    return array
