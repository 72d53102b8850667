"""The base of the package's frozen values."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np

from densecell._support.errors import InputError, check_known

T = TypeVar("T")


def _equal(a: object, b: object) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(np.asarray(a), np.asarray(b), equal_nan=True)
    return bool(a == b) or (a != a and b != b)


def _show(value: object, exact: bool) -> str:
    if isinstance(value, np.ndarray):
        text = np.array2string(value, precision=4, threshold=8, edgeitems=2, separator=", ")
        return f"<array of shape {value.shape}>" if value.ndim > 1 else text.replace("\n", "")
    return f"{value:.6g}" if isinstance(value, float) and not exact else repr(value)


def html_table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table for a notebook. Each row begins with its label, and all text is escaped."""
    import html

    def cell(tag: str, value: object) -> str:
        text = value if isinstance(value, str) else _show(value, exact=False)
        # Notebooks would set what stands between dollar signs as a formula.
        return f"<{tag}>{html.escape(text).replace('$', '<span>$</span>')}</{tag}>"

    lines = ["".join(cell("th", heading) for heading in headings)] if headings else []
    lines += [cell("th", label) + "".join(cell("td", v) for v in rest) for label, *rest in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div style="overflow-x: auto"><table>{cell("caption", caption)}{body}</table></div>'


def field_names(kind: "type[Record]") -> tuple[str, ...]:
    return tuple(kind.__dataclass_fields__)


class Record:
    """Equality that understands arrays and NaN, a readable repr, and help with misspelt fields."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]
    _exact_repr: ClassVar[bool] = False

    def __new__(cls, /, *_values: object, **named: object) -> Self:
        check_known(f"{cls.__name__} field", named, field_names(cls))
        return super().__new__(cls)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = (name for name, field in self.__dataclass_fields__.items() if field.compare)
        return all(_equal(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        values = (getattr(self, name) for name in field_names(type(self)))
        return hash(tuple(v for v in values if isinstance(v, int | float | str) and v == v))

    def __repr__(self) -> str:
        shown = [
            f"{name}={_show(getattr(self, name), self._exact_repr)}"
            for name in field_names(type(self))
            if not name.startswith("_")
        ]
        line = f"{type(self).__name__}({', '.join(shown)})"
        if len(line) <= 100:
            return line
        body = "".join(f"\n{item},".replace("\n", "\n    ") for item in shown)
        return f"{type(self).__name__}({body}\n)"

    def _repr_html_(self) -> str:
        names = (name for name in field_names(type(self)) if not name.startswith("_"))
        return html_table(type(self).__name__, [], [(name, getattr(self, name)) for name in names])


def check_overrides(value: object, base: type) -> None:
    """Refuse an instance of a subclass whose overrides would have no effect.

    A class lists in `_computed_by_core` the members that the core works out for itself.
    """
    kind = type(value)
    for name in getattr(base, "_computed_by_core", ()):
        if getattr(kind, name) is not getattr(base, name):
            raise InputError(
                f"{kind.__name__} overrides {base.__name__}.{name}, which the core never calls, so "
                f"it would be ignored. Give {base.__name__} other arguments, or bring your own "
                "gains to sinr_from_gains"
            )
    for name, field in getattr(base, "__dataclass_fields__", {}).items():
        # A subclass that is a dataclass itself declares its fields anew, and its defaults count.
        inherited = getattr(kind, "__dataclass_fields__", {}).get(name) is field
        declared = getattr(kind, name, field.default)
        if not inherited or hasattr(declared, "__get__") or _equal(declared, field.default):
            continue
        if _equal(getattr(value, name), field.default):
            raise InputError(
                f"{kind.__name__} sets {name} in its class body, where it would be ignored. Pass "
                f"it as an argument: {base.__name__}({name}=...)"
            )


@dataclass_transform(
    frozen_default=True, kw_only_default=True, field_specifiers=(dataclasses.field,)
)
def record(cls: type[T]) -> type[T]:
    """Make a `Record` subclass a frozen, keyword-only dataclass."""
    return dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
