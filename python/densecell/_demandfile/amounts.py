"""The column of a table that says how much demand there is, and its cells as numbers."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from densecell._support.errors import InputError, listing
from densecell._support.types import FloatArray
from densecell._tables import headings, notation
from densecell._tables.table import Table, mostly

_PLAIN = re.compile(r"[0-9]+(\.[0-9]+)?")
WORDS = "load traffic users demand weight population pop people inhabitants density volume value"
_LABELS = "id fid index unnamed code year cell sector band"


def _number(cell: str, decimal: str) -> float | None:
    if decimal == "." and _PLAIN.fullmatch(cell):  # far quicker
        return float(cell)
    return notation.length(cell[:-1] if cell.endswith("%") else cell, decimal)


def has_word(heading: str, words: str) -> bool:
    return not set(words.split()).isdisjoint(headings.words(heading))


def column(table: Table, name: str | None, taken: Collection[int]) -> int | None:
    """The one that was named, or the only one left with numbers, or with a usual heading."""
    if name is not None:
        return headings.column_named(table.header, name)
    numeric = [
        at
        for at, heading in enumerate(table.header)
        if at not in taken
        and heading
        and mostly([{_number(c, "."), _number(c, ",")} != {None} for c in table.sample(at)])
    ]
    usual = [at for at in numeric if has_word(table.header[at], WORDS)]
    found = usual or [at for at in numeric if not has_word(table.header[at], _LABELS)]
    if len(found) > 1:
        names = listing(table.header[at] for at in found)
        raise InputError(f"each of {names} may hold the demand. Give value_column")
    return found[0] if found else None


def numbers(table: Table, cells: Sequence[str], decimal: str | None) -> FloatArray:
    """NaN for a cell that is no number, or is negative, as marks for "no data" are."""
    decimal = decimal or notation.decimal_mark(cells, table.separator)
    values = np.array([_number(cell, decimal) for cell in cells], dtype=float)
    return np.where((values >= 0) & (values < 1e100), values, np.nan)
