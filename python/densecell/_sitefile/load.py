"""From a file in any format to a table."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

import pyproj

from densecell._formats.code_pages import text_of
from densecell._formats.geojson import looks_like_json
from densecell._formats.unpacking import ZIP, check_not_markup, unpacked
from densecell._sitefile import delimited, geojson, headings, workbook
from densecell._sitefile.table import Table
from densecell._support import convert


def wanted_columns(columns: str | Sequence[str | int] | None) -> list[str]:
    if columns is None or isinstance(columns, str):
        return [] if columns is None else [columns]
    if not isinstance(columns, Sequence) or len(columns) not in (1, 2):
        raise convert.refuse("columns", "one column, or two with east first", columns)
    return [str(name) for name in columns]


def optional_choice(name: str, value: object, choices: Sequence[str]) -> str | None:
    return None if value is None else convert.choice(name, value, tuple(choices))


def table_of(
    path: Path,
    wanted: Sequence[str],
    sheet: str | None,
    encoding: str | None,
    crs: pyproj.CRS | None,
) -> Table:
    """The header is the row that has the `wanted` columns or, with none, usual coordinates."""

    def has_header(text: str) -> bool:
        lines = (re.split('[,;|\t"]', line) for line in text.splitlines()[:20])
        return any(headings.names_coordinates(cells, wanted) for cells in lines)

    data = unpacked(path)
    if data.startswith(ZIP):
        return workbook.read(data, wanted, sheet)
    text, encoding, guessed = text_of(data, encoding, has_header)
    check_not_markup(text)
    if looks_like_json(text):
        table = geojson.read(text, wanted, sheet, crs.to_string() if crs else None)
    elif sheet is not None:
        raise convert.refuse("sheet", "left out for a file that is no workbook", sheet)
    else:
        table = delimited.read(text, wanted)
    return dataclasses.replace(table, encoding=encoding, encoding_guessed=guessed)
