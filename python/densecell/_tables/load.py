"""From a file in any format to a table."""

import dataclasses
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, Protocol

import pyproj

from densecell._formats import gis, layers, matlab
from densecell._formats.code_pages import text_of
from densecell._formats.geojson import looks_like_json
from densecell._formats.paths import as_path
from densecell._formats.unpacking import check_not_markup, format_of, unpacked
from densecell._support import convert
from densecell._support.errors import InputError
from densecell._tables import delimited, features, geojson, headings, workbook
from densecell._tables.table import Table

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # the first bytes, with those of BigTIFF

_TO_GEOTIFF = "Convert it to GeoTIFF: gdal_translate -a_srs EPSG:... FILE out.tif"
_TEXT_RASTERS = {
    "an Esri ASCII grid": re.compile(r"\s*ncols\s+\d+\s+nrows\s", re.IGNORECASE),
    "an XYZ grid with no header": re.compile(r"(?: *-?[\d.]+ +-?[\d.]+ +[-+\d.e]+ *\n){2}"),
    "a GDAL virtual raster, which names other files": re.compile(r"\s*<VRTDataset"),
}


class DataFrame(Protocol):
    """Of pandas or GeoPandas, neither of which has to be installed."""

    @property
    def iloc(self) -> Any: ...


def source_of(path: object) -> tuple[object, str]:
    """A path or a data frame, and what messages call it."""
    if hasattr(path, "iloc"):
        return path, f"<{type(path).__name__}>"
    file = as_path("path", path)
    return file, str(file)


def wanted_columns(columns: str | Sequence[str | int] | None) -> list[str]:
    if columns is None or isinstance(columns, str):
        return [] if columns is None else [columns]
    if not isinstance(columns, Sequence) or len(columns) not in (1, 2):
        raise convert.refuse("columns", "one column, or two with east first", columns)
    return [str(name) for name in columns]


def optional_choice(name: str, value: object, choices: Sequence[str]) -> str | None:
    return None if value is None else convert.choice(name, value, tuple(choices))


def table_of(
    source: object,
    wanted: Sequence[str],
    sheet: str | None = None,
    encoding: str | None = None,
    crs: pyproj.CRS | None = None,
    *,
    areas: bool = False,
    names: Collection[str] = (),
) -> Table:
    """The header is the row that has the `wanted` columns or, with none, usual coordinates.

    With `areas`, polygons are kept. A line that begins with one of the `names` is no comment.
    """

    def has_header(text: str) -> bool:
        lines = (re.split('[,;|\t"]', line) for line in text.splitlines()[:20])
        return any(headings.names_coordinates(cells, wanted) for cells in lines)

    sheet = None if sheet is None else str(sheet)
    if not isinstance(source, Path):
        if sheet is not None or encoding is not None:
            raise InputError("sheet and encoding must be left out for a data frame")
        return features.table_of(layers.from_frame(source), areas=areas)
    data = unpacked(source)
    if data.startswith(TIFF):
        raise InputError("the file is a TIFF raster. Only read_demand takes one, and only unpacked")
    format = format_of(data)
    if encoding is not None and format not in (None, "xlsx", "Shapefile"):
        raise convert.refuse("encoding", f"left out for {format}, which states its own", encoding)
    if format in gis.FORMATS:
        layer = gis.read(source, data, format, sheet, "Point", encoding)
        return features.table_of(layer, areas=areas)
    if format == "MATLAB":
        return features.table_of(features.from_variables(matlab.variables(data), wanted, sheet))
    if format is not None:
        return workbook.read(data, format, wanted, sheet)
    text, encoding, guessed = text_of(data, encoding, has_header)
    for kind, beginning in _TEXT_RASTERS.items():
        if areas and beginning.match(text):
            raise InputError(f"the file is {kind}. {_TO_GEOTIFF}")
    check_not_markup(text)
    if looks_like_json(text):
        table = geojson.read(text, wanted, sheet, crs.to_string() if crs else None, areas)
    elif sheet is not None:
        raise convert.refuse("sheet", "left out for a file that is no workbook", sheet)
    else:
        table = delimited.read(text, wanted, names)
    return dataclasses.replace(table, encoding=encoding, encoding_guessed=guessed)
