"""Results as CSV that a spreadsheet can open safely, and as strict JSON."""

import codecs
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from densecell._formats.writing import replacing


def inert(text: str) -> str:
    """Text that a spreadsheet will show rather than run."""
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs else text


def write_csv(path: Path, tables: Iterable[Mapping[str, Iterable[object]]]) -> None:
    """Tables with the same columns, one after another."""
    import csv

    with replacing(path) as draft:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(file)
            for number, columns in enumerate(tables):
                if number == 0:
                    writer.writerow(map(inert, columns))
                for row in zip(*columns.values(), strict=True):
                    writer.writerow(inert(cell) if isinstance(cell, str) else cell for cell in row)
        _mark_unless_ascii(draft)


def _mark_unless_ascii(path: Path) -> None:
    """Without a byte-order mark, Excel takes UTF-8 for the local code page."""
    with path.open("rb+") as file:
        if all(piece.isascii() for piece in iter(lambda: file.read(1 << 20), b"")):
            return
        file.seek(0)
        text = file.read()
        file.seek(0)
        file.writelines([codecs.BOM_UTF8, text])


def strict_json(value: Any) -> Any:
    """A value with infinity as "inf" and NaN as None, since JSON has neither."""
    if isinstance(value, Mapping):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
