"""Workbooks: xlsx, xls and ODS."""

import bisect
import dataclasses
import io
import re
import zipfile
from collections.abc import Iterable, Sequence

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple
from openpyxl.utils.escape import unescape

from densecell._formats import layers, spreadsheets
from densecell._support.errors import InputError, listing, unknown
from densecell._tables import table as tables
from densecell._tables.table import Row, StoredNumber, Table

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_EMPTY_ROW = re.compile(rb'<row r="[^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?:(?<=/)>|></c>))*+</row>)')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^<>]*hidden="(?:1|true)")[^<>]*?\br="(\d+)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+):[A-Z]+(\d+)"')
_FORMULA_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v>([^<]*))?")
_NO_VALUES = (
    "the sheet has formulas with no stored value. Open it in a spreadsheet program, recalculate "
    "and save it"
)


@dataclasses.dataclass
class _Sheet:
    rows: list[Row]
    xml: bytes  # for what openpyxl leaves out when it streams a sheet


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(value)
    text = "" if value is None else unescape(str(value)).encode(errors="replace").decode()
    return re.sub("\r\n?", "\n", text).strip()


def _rows(values: Iterable[Sequence[object]]) -> list[Row]:
    rows, cells = [], 0
    for number, row in enumerate(values, 1):
        cells += len(row)
        tables.check_size(number, cells)
        if row and any(texts := [_text(value) for value in row]):
            rows.append((number, texts))
    # A cell beyond the header is a remark: in a sheet nothing can have shifted.
    width = max((len(texts) for _, texts in rows), default=0)
    tables.check_size(0, width * len(rows))
    return [(number, texts + [""] * (width - len(texts))) for number, texts in rows]


def _fill_merged(sheet: _Sheet) -> None:
    """A cell that is merged down a column holds for each of its rows."""
    numbers, filled = [number for number, _ in sheet.rows], 0
    for corner, bottom in _MERGED.findall(sheet.xml):
        top, column = coordinate_to_tuple(corner.decode())
        rows = sheet.rows[bisect.bisect_left(numbers, top) : bisect.bisect(numbers, int(bottom))]
        filled += len(rows)
        tables.check_size(0, filled)
        if rows and rows[0][0] == top and column <= len(rows[0][1]):
            for _, cells in rows[1:]:
                cells[column - 1] = rows[0][1][column - 1]


def _simplified(data: bytes) -> io.BytesIO:
    """The workbook without its empty rows, and in the usual dialect if it is Strict OOXML."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as simple:
        for name in dict.fromkeys(archive.namelist()):
            with archive.open(name) as source, simple.open(name, "w") as target:
                while piece := source.read(1 << 22):  # a row that two pieces share just stays
                    piece = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", piece)
                    target.write(_EMPTY_ROW.sub(b"", piece))
    return copy


def _sheets(data: bytes, name: str | None) -> dict[str, _Sheet]:
    book = openpyxl.load_workbook(
        _simplified(data), read_only=True, data_only=True, keep_links=False
    )
    sheets = {}
    for sheet in book.worksheets:
        if name is None or sheet.title.casefold() == name.casefold():
            sheet.reset_dimensions()  # many programs state them wrongly
            with sheet._get_source() as source:  # type: ignore[attr-defined]
                rows = _rows(sheet.iter_rows(values_only=True))
                sheets[sheet.title] = _Sheet(rows, source.read())
            _fill_merged(sheets[sheet.title])
    if name is not None and not sheets:
        raise unknown("sheet", name, book.sheetnames)
    return {title: sheet for title, sheet in sheets.items() if sheet.rows}


def _other_sheets(data: bytes, format: str, name: str | None) -> dict[str, _Sheet]:
    found = spreadsheets.xls(data) if format == "xls" else spreadsheets.ods(data)
    titles = list(found) if name is None else [layers.chosen("sheet", [], list(found), name)]
    return {title: _Sheet(rows, b"") for title in titles if (rows := _rows(found[title]))}


def _holds_numbers(sheet: _Sheet) -> bool:
    """Whether most rows have two cells that begin with a digit, unlike those of a cover sheet."""
    counts = [sum(cell.lstrip("-")[:1].isdigit() for cell in cells) for _, cells in sheet.rows]
    return tables.mostly([count > 1 for count in counts])


def read(data: bytes, format: str, wanted: Sequence[str], name: str | None) -> Table:
    with layers.reading("OpenDocument" if format == "ODS" else "Excel"):
        sheets = _sheets(data, name) if format == "xlsx" else _other_sheets(data, format, name)
    lists = (
        [title for title in sheets if tables.named_header(sheets[title].rows, wanted) is not None]
        or [title for title in sheets if _holds_numbers(sheets[title])]
        or list(sheets)
    )
    if len(lists) > 1:
        raise InputError(f"the sheets {listing(lists)} may each hold sites. Give sheet")
    sheet = sheets[lists[0]] if lists else _Sheet([], b"")
    table = tables.from_rows(format, sheet.rows, wanted)
    table.line_word = "row"
    table.hidden = frozenset(int(number[:9]) for number in _HIDDEN_ROW.findall(sheet.xml))
    # Programs that cannot calculate store nothing, or 0, for every formula.
    values = set(_FORMULA_VALUE.findall(sheet.xml))
    table.hint = _NO_VALUES if values and values <= {b"", b"0"} else ""
    return table
