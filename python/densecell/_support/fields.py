"""A field that is declared once. Its conversion, flag, study key and help all follow from that."""

import dataclasses
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin

from densecell._support import convert

T = TypeVar("T")

_CONVERSIONS = {float: convert.real, int: convert.whole, bool: convert.flag}


def declare(default: T, text: str, *, propagation: bool = False) -> T:
    """A dataclass field with its help. `propagation` says that `measure` depends on it."""
    return dataclasses.field(default=default, metadata={"declared": (text, propagation)})


class Field(NamedTuple):
    name: str
    default: Any
    kind: Any  # float, int, bool, or str for a choice. The record converts any other kind itself
    choices: tuple[str, ...]
    optional: bool  # whether it may be None, which must then be its default
    text: str
    propagation: bool

    def converted(self, value: object) -> Any:
        """The value in the field's own type. Its range is the core's to check."""
        if self.choices:
            return convert.choice(self.name, value, self.choices)
        if self.kind not in _CONVERSIONS or (self.optional and value is None):
            return value
        return _CONVERSIONS[self.kind](self.name, value)


def declared_fields(record: type) -> dict[str, Field]:
    """Each field by name. Its kind is read from an annotation: `X`, `X | None` or `Literal`."""
    fields = {}
    for each in dataclasses.fields(record):
        kind, choices, optional = each.type, (), type(None) in get_args(each.type)
        if optional:
            kind = get_args(kind)[0]
        elif get_origin(kind) is Literal:
            kind, choices = str, get_args(kind)
        text, propagation = each.metadata["declared"]
        fields[each.name] = Field(
            each.name, each.default, kind, choices, optional, text, propagation
        )
    return fields


def parameters_text(fields: dict[str, Field]) -> str:
    """The body of a docstring's Parameters section."""
    entries = []
    for name, field in fields.items():
        kind = " or ".join(map(repr, field.choices)) or field.kind.__name__
        entries.append(f"{name} : {kind}, default {field.default!r}\n        {field.text}")
    return "\n    ".join(entries)
