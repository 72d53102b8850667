"""Errors and warnings."""

import reprlib
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple


class InputError(ValueError):
    """An argument or a file is not allowed. The message names the cause and what is allowed."""


class InfeasibleError(ValueError):
    """The arguments are valid, but no design meets them. The message says what can be met."""


class PowerLimitWarning(UserWarning):
    """At least 1% of the handsets need over 23 dBm, or `snr` is infinite where power matters."""


class DataWarning(UserWarning):
    """A result is doubtful or limited, as by skipped rows, a tiny window or a cap that binds."""


class Notice(NamedTuple):
    """A warning that has not been given yet."""

    category: type[Warning]
    message: str


_held: ContextVar[list[Notice] | None] = ContextVar("held", default=None)


@contextmanager
def holding_warnings() -> Iterator[list[Notice]]:
    """Collect what `warn` would give in this thread. `warnings.catch_warnings` affects them all."""
    notices: list[Notice] = []
    token = _held.set(notices)
    try:
        yield notices
    finally:
        _held.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the nearest caller outside this package."""
    if (held := _held.get()) is not None:
        held.append(Notice(category, message))
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("densecell."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def pass_on(notices: Iterable[Notice]) -> None:
    for notice in notices:
        warn(notice.message, notice.category)


class _Brief(reprlib.Repr):
    def repr_instance(self, x: object, level: int) -> str:
        """A result that prints as many lines shows only its kind."""
        text = super().repr_instance(x, level)
        is_long_record = "\n" in text and hasattr(x, "__dataclass_fields__")
        return f"{type(x).__name__}(...)" if is_long_record else text


def brief(value: object) -> str:
    """A value as a message shows it: quoted, with control characters escaped, and short."""
    limits = _Brief()
    limits.maxstring = limits.maxother = 60
    try:
        return limits.repr(value)
    except ValueError:  # an integer with thousands of digits
        return "a huge number"


def listing(values: Iterable[object], most: int = 12) -> str:
    """The first few values, and how many more there are."""
    every = list(values)
    shown = ", ".join(map(brief, every[:most]))
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def unknown(kind: str, name: object, known: Iterable[str], most: int = 40) -> InputError:
    """The error for a name that does not exist, suggesting the nearest one that does."""
    import difflib

    names = {option.casefold(): option for option in known}
    near = difflib.get_close_matches(str(name)[:100].strip().casefold(), names, n=1)
    hint = f"Did you mean {brief(names[near[0]])}? " if near else ""
    return InputError(
        f"unknown {kind} {brief(name)}. {hint}Known: {listing(names.values(), most) or 'none'}"
    )


def check_known(kind: str, names: Iterable[object], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown(kind, name, known)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Begin the message of any `InputError` from inside with the file or line it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class MissingExtraError(ImportError):
    """A package of an optional extra is not installed."""


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Turn a failed import inside into a message that says what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"this needs {error.name}, from densecell's '{name}' extra. "
            f'In the densecell folder, run: pip install ".[{name}]"'
        ) from None
