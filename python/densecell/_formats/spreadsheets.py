"""The cells of xls and ODS workbooks, as rows of values under each sheet's title."""

import io
import zipfile
from typing import Any

from densecell._formats.unpacking import check_size, check_unpacked

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_SPACES = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}c"


def _whole(value: Any) -> Any:
    """Both formats store 7 as 7.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def xls(data: bytes) -> dict[str, list[list[Any]]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:  # which is stored as a number
            return xlrd.error_text_from_code.get(cell.value)
        return _whole(cell.value)

    sheets, filled = {}, 0
    for sheet in book.sheets():
        rows = sheets[sheet.name] = [list(map(value, row)) for row in sheet.get_rows()]
        for top, end, column, _ in sheet.merged_cells:
            check_size(0, filled := filled + end - top)
            for row in rows[top + 1 : end]:
                if column < min(len(row), len(rows[top])):
                    row[column] = rows[top][column]
    return sheets


def _check_repeats(data: bytes) -> None:
    """A few bytes of ODS can repeat a cell, or a space, a billion times."""
    from defusedxml import ElementTree

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        root = ElementTree.fromstring(archive.read("content.xml"))
    cells = size = 0
    for table in root.iter(f"{_TABLE}table"):
        down = height = width = 0
        for row in table.iter(f"{_TABLE}table-row"):
            rows, across = abs(int(row.get(f"{_TABLE}number-rows-repeated", 1))), 0
            down += rows
            for cell in row:
                across += (times := abs(int(cell.get(f"{_TABLE}number-columns-repeated", 1))))
                if len(cell) or any("value" in key for key in cell.attrib):
                    height, width = down, max(width, across)
                    spaces = sum(abs(int(each.get(_SPACES, 0))) for each in cell.iter())
                    size += rows * times * (spaces + sum(map(len, cell.itertext())))
        check_size(height, cells := cells + height * width)
    check_unpacked(size)


def ods(data: bytes) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    _check_repeats(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        title: [
            list(map(_whole, row))
            for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        ]
        for title in book.sheet_names
    }
