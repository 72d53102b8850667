"""A field that is declared once. Its conversion, flag, study key and help all follow from that."""

import dataclasses
import functools
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin

from densecell._support import convert
from densecell._support.record import Record

T = TypeVar("T")
C = TypeVar("C", bound=type)

_CONVERSIONS = {float: convert.real, int: convert.whole, bool: convert.flag}


class Field(NamedTuple):
    """`kind` is float, int, bool, str for a choice, a class, or one of `_options.groups`."""

    kind: Any
    text: str
    default: Any = None
    choices: tuple[str, ...] = ()
    optional: bool = False  # whether it may be None, which must then be its default
    propagation: bool = False  # whether what `measure` finds depends on it

    def converted(self, name: str, value: object) -> Any:
        """The value in the field's own type. Its range is the core's to check."""
        if self.optional and value is None:
            return None
        if self.choices:
            return convert.choice(name, value, self.choices)
        if name == "seed":
            return convert.seed(value)
        if self.kind in _CONVERSIONS:
            return _CONVERSIONS[self.kind](name, value)
        if isinstance(self.kind, type):
            return convert.instance(name, value, self.kind)
        return value  # the record converts any other kind itself


def declare(default: T, text: str, **details: Any) -> T:
    """A dataclass field with its help. `details` set other attributes of its `Field`."""
    return dataclasses.field(default=default, metadata={"text": text, **details})


@functools.cache
def _all_fields(record: type) -> dict[str, Field]:
    """Each field by name. Its kind is read from an annotation: `X`, `X | None` or `Literal`."""
    fields = {}
    for each in dataclasses.fields(record):
        kind, choices, optional = each.type, (), type(None) in get_args(each.type)
        if optional:
            kind = get_args(kind)[0]
        if get_origin(kind) is Literal:
            kind, choices = str, get_args(kind)
        field = Field(kind, "", each.default, choices, optional)
        fields[each.name] = field._replace(**each.metadata)
    return fields


def declared_fields(record: type) -> dict[str, Field]:
    """Those that have a help text."""
    return {name: field for name, field in _all_fields(record).items() if field.text}


def convert_fields(value: Record, kind: type) -> None:
    """Give each field of a class its own type, while the record is being made."""
    for name, field in _all_fields(kind).items():
        value._set(name, field.converted(name, getattr(value, name)))


def documented(record: C) -> C:
    """Put the declared fields in place of `{fields}` in a docstring's Parameters section."""
    entries = []
    for name, field in declared_fields(record).items():
        kind = " or ".join(map(repr, field.choices)) or field.kind.__name__
        entries.append(f"{name} : {kind}, default {field.default!r}\n        {field.text}")
    record.__doc__ = (record.__doc__ or "").replace("{fields}", "\n    ".join(entries))
    return record
