"""A record as one JSON file, with a schema number and a checksum. Reading runs nothing from it.

The file holds values only. Which class each becomes follows from the fields' annotations, and a
field that the file lacks keeps its default. NaN is written as null, and infinity as "inf".
"""

import json
import zlib
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from densecell._formats.export import strict_json
from densecell._formats.reading import decode, read_bytes, unicode_encoding
from densecell._formats.writing import replacing
from densecell._support import convert
from densecell._support.errors import InputError, brief, located
from densecell._support.record import Record, field_names
from densecell._support.types import IntArray

R = TypeVar("R", bound=Record)

MOST_BYTES = 250_000_000


def _plain(value: Any) -> Any:
    """Made only of what JSON has. An object that is no record is stored as its `_state`."""
    if isinstance(value, Record):
        value = {name: getattr(value, name) for name in field_names(type(value))}
    value = getattr(value, "_state", value)
    if isinstance(value, dict):
        return {name.lstrip("_"): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return strict_json(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def _fields(kind: type, name: str, value: Any) -> dict[str, Any]:
    """The fields of a record or a typed dict, each in the type of its annotation."""
    kinds = get_type_hints(kind)
    own = {
        field.lstrip("_"): field
        for field in (field_names(kind) if issubclass(kind, Record) else kinds)
    }
    for key in convert.instance(name, value, dict):
        if key not in own:
            raise InputError(f"{name} has the unknown field {brief(key)}. Upgrade densecell")
    return {own[key]: _restored(kinds[own[key]], f"{name}.{key}", value[key]) for key in value}


def _restored(kind: Any, name: str, value: Any) -> Any:
    """The inverse of `_plain`. Whatever has no annotation that is known here is an array."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType) and type(value) in (NoneType, str) and type(value) in parts:
        return value
    if len(parts) == 2 and parts[1] is NoneType:
        return _restored(parts[0], name, value)
    if origin in (tuple, list):
        items = convert.instance(name, value, list)
        kinds = parts[:1] * len(items) if origin is list or parts[-1] is ... else parts
        if len(kinds) != len(items):
            raise convert.refuse(name, f"a list of {len(kinds)}", value)
        return origin(_restored(own, name, item) for own, item in zip(kinds, items, strict=True))
    if kind is float and value in (None, "inf", "-inf"):
        return float(value or "nan")
    if kind in (float, int, bool, str) or origin is Literal:
        single = str if origin is Literal else kind
        if type(value) is not single and (single, type(value)) != (float, int):
            raise convert.refuse(name, f"of the type {single.__name__}", value)
        return single(value)
    if isinstance(kind, type) and issubclass(kind, Record):
        return kind(**_fields(kind, name, value))
    if hasattr(kind, "__annotations__") and "_state" in kind.__annotations__:
        made = kind.__new__(kind)
        made.__setstate__(_fields(kind.__annotations__["_state"], name, value))
        return made
    array = np.array(convert.instance(name, value, list), dtype=np.float64)
    return convert.shaped(convert.wholes(name, array) if kind == IntArray else array, array.shape)


def _text(plain: Any) -> str:
    return json.dumps(plain, separators=(",", ":"), sort_keys=True, allow_nan=False)


def write_record(path: Path, name: str, schema: int, value: Record) -> None:
    body = _text(_plain(value))
    head = f'"format":"densecell {name}","schema":{schema},"crc32":{zlib.crc32(body.encode())}'
    text = f'{{{head},\n"{name}":{body}}}\n'
    if len(text) > MOST_BYTES:
        raise InputError(f"this {name} is too large to store: the limit is {MOST_BYTES / 1e6:g} MB")
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def read_record(path: Path, name: str, schema: int, kind: type[R]) -> R:
    """Any schema up to `schema` opens. White space and the order of keys do not matter."""
    with located(path):
        data = read_bytes(path, MOST_BYTES)
        try:
            document = json.loads(decode(data, unicode_encoding(data) or "utf-8"))
        except (ValueError, RecursionError):
            raise InputError(f"it is no stored {name}, or is damaged or cut short") from None
        if not isinstance(document, dict) or document.get("format") != f"densecell {name}":
            raise InputError(f"it is no stored {name}")
        if (found := convert.whole("schema", document.get("schema"))) not in range(1, schema + 1):
            raise InputError(
                f"it has schema {brief(found)}, and this release reads up to {schema}. Upgrade "
                "densecell"
            )
        try:
            if zlib.crc32(_text(document[name]).encode()) != document["crc32"]:
                raise InputError("it is damaged or was edited: its checksum does not match")
            restored: R = _restored(kind, name, document[name])
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
            raise InputError(f"it is damaged: {brief(error)}") from None
    return restored
