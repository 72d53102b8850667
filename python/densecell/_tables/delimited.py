"""CSV, TSV and their relatives."""

import collections
import functools
import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from densecell._support.errors import InputError
from densecell._tables import table as tables
from densecell._tables.table import Row, Table

_SEPARATORS = "\t;,| "
_COMMENT_MARK = re.compile(r"^[^\S\t\n]*(#|//|%)", re.MULTILINE)
_NUMBER = re.compile(r"[-+−]?\d")
_QUOTED = r'"((?:[^"]++|"")*+)"'


class _Record(NamedTuple):
    line: int
    cells: list[str]
    text: str  # of its first line
    marked: bool  # it begins as a comment does
    stray_quote: bool = False  # which could have been taken to join it to later lines


@functools.cache
def _cell_pattern(separator: str, strict: bool) -> re.Pattern[str]:
    """A quoted part, a bare part, and the separator. If strict, a cell has only one of them."""
    bare, end = f"[^{separator}\n]*+", rf"(?:([{separator}])|(?=\n)|\Z)"
    if strict:
        return re.compile(f' *+(?:{_QUOTED} *?|(?!")({bare})){end}')
    return re.compile(f' *+(?:{_QUOTED}|"?)({bare}){end}')


def _scan(text: str, at: int, separator: str, strict: bool) -> tuple[list[str], int] | None:
    """The cells of the record that begins here, and where it ends. None if its quotes are wrong.

    Python's csv module limits a cell's length, by a setting that the whole process shares.
    """
    cells, pattern = [], _cell_pattern(separator, strict)
    while match := pattern.match(text, at):
        quoted, bare, more = match.groups("")
        cells.append((quoted.replace('""', '"') + bare).strip())
        at = match.end()
        if not more:
            return cells, at
    return None


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line and separator != " ":
        return [cell.strip() for cell in line.split(separator)]
    return (_scan(line.strip(" "), 0, separator, strict=False) or ([], 0))[0]


def _are_rows(lines: Sequence[str], separator: str, width: int) -> bool:
    """Whether a quoted cell's first and last lines are each a whole row, with coordinates."""
    first, last = (_split(line, separator) for line in (lines[0], lines[-1]))
    if not len(first) == len(last) == width:
        return False
    return sum(all(map(_NUMBER.match, pair)) for pair in zip(first, last, strict=True)) > 1


def _records(text: str, separator: str, names: Collection[str]) -> Iterator[_Record]:
    """Quoted cells may span lines, but a stray quote takes no row with it."""
    at, number, width = 0, 1, 0
    while at < len(text):
        end = text.find("\n", at) % (len(text) + 1)
        line = text[at:end]
        cells = _split(line, separator)
        marked = bool(_COMMENT_MARK.match(line)) and cells[0].casefold() not in names
        record = _Record(number, cells, line, marked)
        whole = _scan(text, at, separator, strict=True) if '"' in line else None
        if whole and whole[1] > end and not re.match(r" *(#|//|%) ", line):
            lines = text[at : whole[1]].split("\n")
            if _are_rows(lines, separator, width or len(whole[0])):
                record = record._replace(stray_quote=True)
            else:
                record, end = record._replace(cells=whole[0]), whole[1]
                number += len(lines) - 1
        if any(record.cells):
            width = width if record.marked else len(record.cells)
            yield record
        at, number = end + 1, number + 1


def _rows(records: Sequence[_Record], separator: str, wanted: Sequence[str]) -> list[Row]:
    """The records that are no comments."""
    plain = [(each.line, each.cells) for each in records if not each.marked]
    if len(plain) <= 1 < len(records) - len(plain):  # the rows all begin with a mark, as in "#12"
        return [(each.line, each.cells) for each in records]
    if plain and tables.named_header(plain, wanted) is None:
        # NumPy and others write the header as the last comment above the rows.
        for last in [each for each in records if each.line < plain[0][0]][-1:]:
            header = (last.line, _split(last.text.lstrip("#/% "), separator))
            if tables.named_header([header], wanted) == 0:
                return [header, *plain]
    return plain


def _separator(text: str, wanted: Sequence[str], names: Collection[str]) -> str:
    def merit(separator: str) -> tuple[bool, bool, float]:
        top: list[_Record] = []
        plain = itertools.count(1)
        for record in _records(text, separator, names):
            top.append(record)
            if not record.marked and next(plain) == 2 * tables.MOST_ROWS_ABOVE_HEADER:
                break
        rows = _rows(top, separator, wanted)
        at = tables.named_header(rows, wanted)
        widths = collections.Counter(len(cells) for _, cells in rows[at or 0 :])
        width = (
            len(rows[at][1]) if at is not None else max(widths, key=widths.__getitem__, default=0)
        )
        agreement = widths[width] / max(1, widths.total())
        if separator == " " and (at is None or any(map(_NUMBER.match, rows[at][1]))):
            return False, False, -1  # names, titles and other cells hold spaces too
        # Without names to go by, a separator has to split the header as well as the rows.
        splits_first = bool(rows) and len(rows[0][1]) == width
        return at is not None and width > 1, width > 1 and agreement > 0.5, agreement + splits_first

    return max(_SEPARATORS, key=merit)


def _add_marked_rows(table: Table, records: Sequence[_Record]) -> None:
    """A whole row that begins like a comment is a site with such a name, or was commented out."""

    def form(name: str) -> str:
        return re.sub(r"\d+", "0", name)

    whole = [each for each in records if 1 < len(table.header) == len(each.cells)]
    usual = {form(cells[0]) for _, cells in table.rows} if whole else set()
    for record in whole:
        name = record.cells[0]
        if table.written_by_us or (re.match(r"#\d|%\S", name) and form(name[1:]) not in usual):
            table.rows.append((record.line, record.cells))
        else:
            why = f"it begins with {name[0]}, and is taken for a comment. Put such a name in quotes"
            table.broken.append((record.line, why))
    table.rows.sort()


def read(text: str, wanted: Sequence[str], names: Collection[str] = ()) -> Table:
    """A line that begins with one of the `names`, such as #Mill, is no comment."""
    names = {name.casefold() for name in names}
    tables.check_size(text.count("\n"), max(map(text.count, _SEPARATORS[:-1])))
    if "\0" in text:
        number = 1 + text.count("\n", 0, text.index("\0"))
        raise InputError(
            f"line {number} has a NUL byte: the file is damaged, or is not CSV, xlsx or GeoJSON"
        )
    separator = _separator(text, wanted, names)
    if '"' in text or _COMMENT_MARK.search(text):
        records = list(_records(text, separator, names))
        rows = _rows(records, separator, wanted)
    else:  # each line is a row, which is far quicker
        lines = enumerate((_split(line, separator) for line in text.split("\n")), 1)
        records, rows = [], [row for row in lines if any(row[1])]
    table = tables.from_rows("delimited text", rows, wanted)
    table.separator = separator
    if records and separator != " ":
        taken = {line for line, _ in rows}
        _add_marked_rows(table, [r for r in records if r.line > rows[0][0] and r.line not in taken])
    for record in [each for each in records if each.stray_quote][:1]:
        table.notes.append(
            f"the quote that opens in line {record.line} was taken for a stray one, since the "
            "lines up to the next are whole rows. If they are one cell, remove its line breaks"
        )
    return table
