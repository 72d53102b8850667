"""CSV, TSV and their relatives."""

import collections
import csv
from collections.abc import Iterator, Sequence

from densecell._errors import InputError
from densecell._sitefile import table as tables
from densecell._sitefile.table import Row, Table

_SEPARATORS = "\t;,| "
_COMMENT_MARKS = ("#", "//", "%")


def _cells(lines: Iterator[str], separator: str, strict: bool) -> Iterator[list[str]]:
    for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict):
        yield [cell.strip() for cell in cells]


def _split(number: int, line: str, separator: str) -> list[str]:
    try:
        return next(_cells(iter([line.strip(" ")]), separator, strict=False), [])
    except csv.Error as error:
        raise InputError(f"line {number} cannot be split into cells: {error}") from None


def _rows(lines: Sequence[tuple[int, str]], separator: str) -> list[Row]:
    """Quoted cells may span lines. If any quote is unbalanced none may, so that no row is lost."""
    rows: list[Row] = []
    taken: list[int] = []

    def feed() -> Iterator[str]:
        for number, line in lines:
            taken.append(number)
            yield line.strip(" ") + "\n"

    try:
        for cells in _cells(feed(), separator, strict=True):
            # Lines that each look like a whole row are rows between two stray quotes.
            if len(taken) > 1 and sum(
                cell.count(separator) for cell in cells if "\n" in cell
            ) >= max(1, len(cells) - 1) * (len(taken) - 1):
                raise csv.Error
            rows.append((taken[0], cells))
            taken.clear()
    except csv.Error:
        rows = [(number, _split(number, line, separator)) for number, line in lines]
    return [row for row in rows if any(row[1])]


def _separator(lines: Sequence[tuple[int, str]], wanted: Sequence[str]) -> str:
    def merit(separator: str) -> tuple[bool, bool, float]:
        rows = _rows(lines[: 2 * tables.MOST_ROWS_ABOVE_HEADER], separator)
        at = tables.named_header(rows, wanted)
        widths = collections.Counter(len(cells) for _, cells in rows[at or 0 :])
        width = (
            len(rows[at][1]) if at is not None else max(widths, key=widths.__getitem__, default=0)
        )
        agreement = widths[width] / max(1, widths.total())
        if at is None and separator == " ":
            return False, False, -1  # names and titles hold spaces too
        # Without names to go by, a separator has to split the header as well as the rows.
        splits_first = bool(rows) and len(rows[0][1]) == width
        return at is not None and width > 1, width > 1 and agreement > 0.5, agreement + splits_first

    return max(_SEPARATORS, key=merit)


def read(text: str, wanted: Sequence[str]) -> Table:
    tables.check_size(text.count("\n"), max(map(text.count, _SEPARATORS[:-1])))
    if "\0" in text:
        number = 1 + text.count("\n", 0, text.index("\0"))
        raise InputError(
            f"line {number} has a NUL byte: the file is damaged, or is not CSV, xlsx or GeoJSON"
        )
    lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    marked = {at: line.lstrip() for at, line in lines if line.lstrip().startswith(_COMMENT_MARKS)}
    plain = [(at, line) for at, line in lines if at not in marked]
    if len(plain) <= 1 < len(marked):  # the rows themselves begin with the mark, as in "#12"
        marked, plain = {}, lines

    separator = _separator(plain, wanted)
    if plain and tables.named_header(_rows(plain[:400], separator), wanted) is None:
        # NumPy and others write the header as the last comment above the rows.
        for at in [at for at in marked if at < plain[0][0]][-1:]:
            headed = [(at, marked[at].lstrip("#/% ")), *plain]
            other = _separator(headed, wanted)
            if tables.named_header(_rows(headed[:1], other), wanted) == 0:
                plain, separator = headed, other

    table = tables.from_rows("delimited text", _rows(plain, separator), wanted)
    table.separator = separator
    for at, line in marked.items():
        is_a_row = 1 < len(table.header) == len(_split(at, line, separator)) and separator != " "
        if is_a_row and at > plain[0][0]:
            table.broken.append((at, f"it begins with {line[0]}, and is taken for a comment"))
    return table
