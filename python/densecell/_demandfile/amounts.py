"""The column of a table that says how much demand there is, and its cells as numbers."""

import re
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densecell._support.errors import InputError, brief, listing
from densecell._support.types import BoolArray, FloatArray
from densecell._tables import headings, notation
from densecell._tables.table import StoredNumber, Table, mostly

Cells: TypeAlias = NDArray[Any]  # of str objects

PEOPLE = "population pop people inhabitants residents einwohner"
WORDS = f"load traffic users demand weight density volume value {PEOPLE}"
_MARKS = "flag status quality rank id code"  # of a column that is about an amount, but is none
_LABELS = (
    "fid gid objectid index unnamed year cell sector band bandwidth earfcn azimuth height "
    "area shape length perimeter"
)
_DENSITY = re.compile(r"dens(it|id|\b)|dichte|\b(km2|sqkm)\b|per ?(sq|km|ha\b|hectare|acre)")
_QUANTITY = re.compile("(kpi|metric|counter|indicator|measure|variable|unit)(name|id|type)?")

_CELLS_THAT_VOTE = 5000  # on the decimal mark
_SURE_NO_DATA = (2**31 - 1, 2**32 - 1)
_LIKELY_NO_DATA = (9999, 32767, 65535, 99999, 999999, 9999999, 2**31, 2**32, 2.0**63, 2.0**64)
_LEAST_HUGE_NO_DATA = 1e30  # as 3.4e38 in GDAL, and 9.97e36 in NetCDF
_OUTLIER_RATIO = 10


def has_word(heading: str, words: str) -> bool:
    return not set(words.split()).isdisjoint(headings.words(heading))


def is_density(heading: str) -> bool:
    return bool(_DENSITY.search(" ".join(headings.words(heading))))


def is_numeric(table: Table, at: int) -> bool:
    cells = (cell.rstrip("% ") for cell in table.sample(at))
    return mostly([any(notation.length(c, mark) is not None for mark in ".,") for c in cells])


def column(table: Table, name: str | None, taken: Collection[int]) -> int | None:
    """The one that was named, or the only one left with numbers, or with a usual heading."""
    if name is not None:
        return headings.column_named(table.header, name)
    numeric = [
        at
        for at, heading in enumerate(table.header)
        if at not in taken and heading and not has_word(heading, _MARKS) and is_numeric(table, at)
    ]
    usual = [at for at in numeric if has_word(table.header[at], WORDS)]
    found = usual or [at for at in numeric if not has_word(table.header[at], _LABELS)]
    if len(found) > 1:
        names = listing(table.header[at] for at in found)
        raise InputError(f"each of {names} may hold the demand. Give value_column")
    return found[0] if found else None


def check_one_quantity(table: Table) -> None:
    for at, heading in enumerate(table.header):
        if _QUANTITY.fullmatch(headings.joined(heading)) and not is_numeric(table, at):
            kinds = dict.fromkeys(cells[at] for _, cells in table.rows if cells[at])
            if len(kinds) > 1:
                raise InputError(
                    f"column {brief(heading)} names several quantities, which do not add up: "
                    f"{listing(kinds, 5)}. Choose one with where"
                )


def is_no_data(values: FloatArray) -> BoolArray:
    """Which values stand for "no data" in a file that declares no such value.

    One that could be an amount must be the largest, and either recur or dwarf the others.
    """
    found: BoolArray = (values >= _LEAST_HUGE_NO_DATA) | np.isin(values, _SURE_NO_DATA)
    rest = values[~found & (values >= 0)]
    top = rest.max(initial=0)
    others = rest[rest < top]
    if others.size and np.isclose(top, _LIKELY_NO_DATA, rtol=1e-6).any():
        recurs = rest.size - others.size > 1
        found |= (values == top) & (recurs or top > _OUTLIER_RATIO * others.max())
    return found


def numbers(table: Table, cells: Cells | Sequence[str], decimal: str | None) -> FloatArray:
    """NaN for a cell that is no number, is negative or is another mark for "no data"."""
    stored = np.fromiter((type(cell) is StoredNumber for cell in cells), bool, len(cells))
    texts = pd.Series(cells, dtype="string[pyarrow]").str.rstrip("% \xa0\u202f")
    if decimal is None:
        marked = texts[~stored & texts.str.contains("[.,]")]
        voters = marked.iloc[:: 1 + len(marked) // _CELLS_THAT_VOTE]
        decimal = notation.decimal_mark(voters, table.separator)
    plain = stored | texts.str.fullmatch(f"[0-9]+([{decimal}][0-9]+)?").to_numpy(bool)
    values = np.empty(len(cells))
    values[plain] = texts[plain].str.replace(",", ".").to_numpy(object).astype(float)
    codes, others = pd.factorize(texts[~plain])
    values[~plain] = np.array([notation.length(each, decimal) for each in others], float)[codes]
    return np.where((values >= 0) & ~is_no_data(values), values, np.nan)
