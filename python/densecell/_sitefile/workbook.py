"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence

import openpyxl

from densecell import _content
from densecell._errors import InputError, listing, unknown
from densecell._sitefile import table as tables
from densecell._sitefile.table import Row, Table


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _rows(values: Iterable[Sequence[object]]) -> list[Row]:
    rows, cells = [], 0
    for number, row in enumerate(values, 1):
        cells += len(row)
        tables.check_size(number, cells)
        if any(texts := [_text(value) for value in row]):
            rows.append((number, texts))
    # A cell beyond the header is a remark: in a sheet nothing can have shifted.
    width = max((len(texts) for _, texts in rows), default=0)
    tables.check_size(0, width * len(rows))
    return [(number, texts + [""] * (width - len(texts))) for number, texts in rows]


def _sheets(data: bytes, name: str | None) -> dict[str, list[Row]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _content.MOST_BYTES:
            raise InputError(f"the file unpacks to more than {_content.MOST_BYTES / 1e6:g} MB")
        if not any(member.startswith("xl/") for member in archive.namelist()):
            raise InputError(
                "the file is a zip archive but no xlsx workbook. Unpack it, or save it as CSV"
            )
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    sheets = {}
    for sheet in book.worksheets:
        if name is None or sheet.title.casefold() == name.casefold():
            sheet.reset_dimensions()  # many programs state them wrongly
            sheets[sheet.title] = _rows(sheet.iter_rows(values_only=True))
    if name is not None and not sheets:
        raise unknown("sheet", name, book.sheetnames)
    return {title: rows for title, rows in sheets.items() if rows}


def read(data: bytes, wanted: Sequence[str], sheet: str | None) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            sheets = _sheets(data, sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises nearly anything for a damaged file
        raise InputError(f"the workbook is damaged: {str(error)[:200]!r}") from None
    lists = [
        title for title, rows in sheets.items() if tables.named_header(rows, wanted) is not None
    ] or list(sheets)
    if len(lists) > 1:
        raise InputError(f"the sheets {listing(lists)} may each hold sites. Give sheet")
    table = tables.from_rows("xlsx", sheets[lists[0]] if lists else [], wanted)
    table.line_word = "row"
    return table
