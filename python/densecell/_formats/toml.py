"""Scenario and study files."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from densecell._formats.reading import decode, read_bytes, unicode_encoding
from densecell._support.errors import InputError, brief

MOST_TOML_BYTES = 1_000_000


def read_toml(path: Path) -> dict[str, Any]:
    import tomllib

    data = read_bytes(path, MOST_TOML_BYTES)
    # In a legacy code page only comments and names can be affected, never a number or a key.
    text = decode(data, unicode_encoding(data) or "latin-1")
    if not text.strip():
        raise InputError("the file is empty")
    lines = text.split("\n")
    # The parser takes quadratic time over a long dotted key.
    if any(line.partition("=")[0].count(".") > 1000 for line in lines if "," not in line):
        raise InputError("the file is nested too deeply")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the file is nested too deeply") from None
    except ValueError as error:
        # Quoting the line shows what the eye misses, such as a no-break space.
        place = re.search(r"at line (\d+)", str(error)[-50:])
        quoted = f" in {brief(lines[int(place[1]) - 1])}" if place else ""
        raise InputError(
            f"not valid TOML: {str(error)[:200]}{quoted}. Lines read name = value, with a point in "
            "decimals and straight quotes around words"
        ) from None


def unquoted(value: Any) -> Any:
    """A TOML value with any number, true or false that was written in quotes taken out of them."""
    if isinstance(value, list):
        return [unquoted(item) for item in value]
    if isinstance(value, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
        return {"true": True, "false": False}.get(value.strip().lower(), value)
    return value
