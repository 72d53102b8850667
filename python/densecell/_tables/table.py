"""What every format is read into, and finding the header among rows of text."""

import collections
import contextlib
import dataclasses
import gc
import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from densecell._formats.unpacking import check_size as check_size
from densecell._support.errors import InputError
from densecell._tables import headings

MOST_ROWS_ABOVE_HEADER = 200

Row: TypeAlias = tuple[int, list[str]]  # a line number and its cells

_SAMPLE_ROWS = 200
_NUMBER = re.compile(r"[-+−]?\d[\d.,]*")
_RADIO_KINDS = ("GSM", "UMTS", "LTE", "NR", "CDMA")  # in the first column of OpenCelliD's export
_OPENCELLID = (
    "radio mcc net area cell unit lon lat range samples changeable created updated averageSignal"
)


class StoredNumber(str):
    """A cell that the file stores as a number, so that its point is surely a decimal point."""

    __slots__ = ()


@dataclasses.dataclass
class Table:
    format: str
    header: list[str]
    rows: list[Row]  # each as wide as the header
    broken: list[tuple[int, str]] = dataclasses.field(default_factory=list)
    line_word: str = "line"
    encoding: str | None = None
    encoding_guessed: bool = False
    separator: str | None = None
    has_geometry: bool = False  # the last two columns then hold its x and y
    areas: dict[int, Any] = dataclasses.field(default_factory=dict)  # polygons, by their row's line
    degrees_by_default: bool = True  # of a geometry with no system, as in GeoJSON
    crs: str | None = None  # as the file declares it
    unit: str | None = None  # likewise
    hidden: frozenset[int] = frozenset()  # the rows that a spreadsheet does not show
    notes: list[str] = dataclasses.field(default_factory=list)
    hint: str = ""  # what may be the cause, if cells turn out to be missing

    @property
    def written_by_us(self) -> bool:
        """Whether `write_sites` made the file, in which case every row is a site or a cell."""
        names = {heading.casefold() for heading in self.header}
        return {"name", "counted"} <= names and not names.isdisjoint(("area_km2", "antennas_00"))

    def sample(self, column: int) -> list[str]:
        """Some of a column's cells that are not empty, from all over the table."""
        step = max(1, len(self.rows) // _SAMPLE_ROWS)
        return [cells[column] for _, cells in self.rows[::step] if cells[column]]

    def add_geometry(self, points: Sequence[Sequence[list[str]]]) -> None:
        """Given each row's points, as x and y: repeat the row for each, or count it as broken."""
        count = sum(map(len, points))
        check_size(count, count * len(self.header))
        pairs = list(zip(self.rows, points, strict=True))
        self.rows = [(line, cells + point) for (line, cells), own in pairs for point in own]
        why = "it has no shape that can be read" if self.areas else "it is not a point"
        self.broken += [(line, why) for (line, _), own in pairs if not own]
        self.header += ["geometry x", "geometry y"]
        self.has_geometry = True


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would walk a table's rows again and again as they grow."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def mostly(flags: Sequence[object]) -> bool:
    return sum(map(bool, flags)) > len(flags) / 2


def note_on_skipped(table: Table, skipped: Sequence[tuple[int, str]]) -> list[str]:
    """A warning's text, if any rows were skipped. Each comes with its line and its reason."""
    if not skipped:
        return []
    reasons = "; ".join(f"{table.line_word} {line}: {why}" for line, why in skipped[:5])
    more = f"; and {len(skipped) - 5:,} more" if len(skipped) > 5 else ""
    hint = f". Note that {table.hint}" if table.hint else ""
    return [f"skipped {len(skipped):,} of the rows: {reasons}{more}{hint}"]


def named_header(rows: Sequence[Row], wanted: Sequence[str]) -> int | None:
    """The position of the row that names the coordinates' columns.

    A title may mention them too, so it is the fullest such row above the first that has numbers.
    """
    found = []
    for at, (_, cells) in enumerate(rows[:MOST_ROWS_ABOVE_HEADER]):
        # In a row of data, the letters N and E are hemispheres.
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        is_data = numbers > 1 and {"N", "E"} <= set(cells)
        if not is_data and headings.names_coordinates(cells, wanted):
            found.append(at)
        elif found and any(map(_NUMBER.match, cells)):
            break
    return max(found, key=lambda at: _filled(rows[at][1]), default=None)


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _split_off_header(rows: list[Row], wanted: Sequence[str]) -> tuple[list[str], list[Row]]:
    at = named_header(rows, wanted)
    if at is None:
        top = [_filled(cells) for _, cells in rows[: 2 * MOST_ROWS_ABOVE_HEADER]]
        usual = collections.Counter(reversed(top)).most_common(1)[0][0]
        at = next(at for at, count in enumerate(top) if count > usual / 2)
        first = rows[at][1]
        if len(first) == len(_OPENCELLID.split()) and first[0].upper() in _RADIO_KINDS:
            return _OPENCELLID.split(), rows[at:]
        if any(_NUMBER.fullmatch(cell) or re.search(r"\d[.°]\s?\d", cell) for cell in first):
            return [str(number + 1) for number in range(len(first))], rows[at:]
    return rows[at][1], rows[at + 1 :]


def from_rows(format: str, rows: list[Row], wanted: Sequence[str]) -> Table:
    """A table from trimmed rows that are not empty, leaving out any above the header."""
    if not rows:
        raise InputError("the file holds no rows")
    header, body = _split_off_header(rows, wanted)
    width = len(header)
    check_size(len(body), len(body) * width)
    # A stray separator shifts a row's later cells. Empty extra cells rule that out only if the
    # last column is never empty.
    last_may_be_empty = any(len(cells) == width and not cells[-1] for _, cells in body)
    table = Table(format, header, [])
    for row in body:
        line, cells = row
        if len(cells) > width and (last_may_be_empty or any(cells[width:])):
            table.broken.append((line, f"it has {len(cells)} cells, and the header {width}"))
        elif cells != header:
            table.rows.append(
                row if len(cells) == width else (line, (cells + [""] * width)[:width])
            )
    return table
