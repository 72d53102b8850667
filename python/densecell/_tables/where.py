"""Choosing a table's rows by their values."""

import collections
import dataclasses
import unicodedata
from collections.abc import Iterable, Mapping

from densecell._support.convert import refuse
from densecell._support.errors import InputError, brief, listing
from densecell._tables import headings, operators
from densecell._tables.table import Row, Table


def key_of_value(value: object) -> str:
    """The same for "O2" and "o2", and for 1 and "1.0"."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).casefold().split())
    return text.removesuffix(".0") if text.removesuffix(".0").isdecimal() else text


def _same_number(first: str, second: str) -> bool:
    return first.isdecimal() and second.isdecimal() and first.lstrip("0") == second.lstrip("0")


def values_in(rows: Iterable[Row], column: int) -> list[str]:
    """The different values of a column, the commonest first."""
    counts = collections.Counter(cells[column] for _, cells in rows if cells[column])
    spellings: dict[str, str] = {}
    for value, _ in counts.most_common():
        spellings.setdefault(key_of_value(value), value)
    return list(spellings.values())


def _resembles(value: str, wanted: str, is_operator: bool) -> bool:
    if not any(map(str.isalpha, wanted)):
        # 1 may be 01 that lost its zero, but the network codes 01 and 001 differ.
        return _same_number(value, wanted) and not value[0] == wanted[0] == "0"
    spaced_value, spaced_wanted = (f" {' '.join(headings.words(v))} " for v in (value, wanted))
    if spaced_wanted in spaced_value or headings.joined(value) == headings.joined(wanted):
        return True
    begins = len(wanted) > 3 and headings.joined(value).startswith(headings.joined(wanted))
    return is_operator and (
        (begins and not wanted[-1].isdigit()) or operators.nearly_same(value, wanted)
    )


def _chosen(table: Table, column: int, wanted: object) -> Table:
    values = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted
    try:
        asked = set(map(key_of_value, values))
    except (TypeError, ValueError):  # an array with no axes, or an integer with no end of digits
        raise refuse("each value of where", "text, a number or a list of them", wanted) from None
    key_of = {cell: key_of_value(cell) for cell in {cells[column] for _, cells in table.rows}}
    present, name = values_in(table.rows, column), brief(table.header[column])
    keys = asked & set(key_of.values())
    notes = list(table.notes)
    for missing in sorted(asked - keys):  # only then do leading zeros not count
        padded = [value for value in present if _same_number(key_of[value], missing)]
        keys.update(key_of[value] for value in padded)
        if len(padded) > 1:
            notes.append(f"{name} = {missing} keeps each of {listing(padded)}. Give one as text")
    if not keys:
        raise InputError(
            f"no row has {name} = {brief(wanted)}. "
            f"The values present are {listing(present, 20) or 'all empty'}"
        )
    is_operator = column == operators.column_of(table)
    # A long list of wanted values was made by a program, from the file's own spellings.
    others = [value for value in present if key_of[value] not in keys] if len(asked) <= 20 else []
    if near := [v for v in others if any(_resembles(key_of[v], a, is_operator) for a in asked)]:
        notes.append(
            f"{name} = {brief(wanted)} leaves out rows with the similar values {listing(near)}. "
            "If they mean the same, give them all in where"
        )
    rows = [row for row in table.rows if key_of[row[1][column]] in keys]
    return dataclasses.replace(table, rows=rows, notes=notes)


def matching(table: Table, where: Mapping[str, object] | None) -> tuple[Table, set[int]]:
    """The table with only the rows that match, and the columns that chose them."""
    if where is not None and not isinstance(where, Mapping):
        raise refuse("where", "a mapping from a column to one value or several", where)
    columns = set()
    for name, wanted in (where or {}).items():
        column = headings.column_named(table.header, str(name))
        table = _chosen(table, column, wanted)
        columns.add(column)
    return table, columns
