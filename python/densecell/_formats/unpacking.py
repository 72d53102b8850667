"""Unpacking a site list or a region, within limits, and telling its format."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from densecell._formats.reading import read_bytes
from densecell._support.errors import InputError, listing

MOST_BYTES = 250_000_000  # packed or unpacked
MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000

ZIP = b"PK\x03\x04"
SHAPEFILE = b"\x00\x00\x27\x0a"

_GZIP = b"\x1f\x8b"
_SAVE = "Save it as CSV, xlsx or GeoJSON"
_CONVERT = "Convert it to GeoJSON or CSV, with QGIS or ogr2ogr for example"
_FORMATS = {
    b"\xd0\xcf\x11\xe0": "xls",
    SHAPEFILE: "Shapefile",
    b"SQLite format 3\0": "GeoPackage",
    b"PAR1": "Parquet",
    b"MATLAB 5.0 MAT": "MATLAB",
}
_ARCHIVES = {  # by a file in them
    r"xl/.*": "xlsx",
    r"content\.xml": "ODS",
    r".*\.shp": "Shapefile",
    r".*\.kml": "KML",
}
_ROOT = re.compile(rb"<(?:\w+:)?(kml|osm)[\s>]")
_OTHER_FORMATS = {  # by a pattern for the first bytes
    rb"(?s).{6}OSMHeader": "OpenStreetMap's PBF. Convert it to .osm, as by osmium cat",
    rb"# Created by Octave|# name: \w+\s+# type: |Octave-1-[LB]": (
        "in Octave's own format. Save it again with save -v7"
    ),
    b"fgb\x03": f"FlatGeobuf. {_CONVERT}",
    b"MATLAB 7.3 MAT": "a MATLAB file of version 7.3. Save it again with -v7",
    b"\x89HDF": f"HDF5. {_SAVE}",
    b"\x93NUMPY": "a NumPy array. Load it, and pass the positions to Sites",
    b"%PDF": f"a PDF. {_SAVE}",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"BZh9": "packed with bzip2. Unpack it first",
}
_NO_DATA = re.compile(r"__MACOSX/|(^|/)\.(?!\.?/)|(/|\.pdf)$", re.IGNORECASE)
_DOCUMENT = re.compile(
    r"(^|/)(read_?me.*|licen[cs]e([^.]*|s?\.\w+|.*\.(txt|md|rst|html?|rtf|docx?|xml)))$",
    re.IGNORECASE,
)


def check_unpacked(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"the file unpacks to more than {MOST_BYTES / 1e6:g} MB")


def check_size(rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise InputError(f"the file has more than {MOST_ROWS:,} rows or {MOST_CELLS:,} cells")


def members(archive: zipfile.ZipFile) -> list[str]:
    """Those that may hold data. One that is named like a licence counts if there is no other."""
    names = [name for name in archive.namelist() if not _NO_DATA.search(name)]
    return [name for name in names if not _DOCUMENT.search(name)] or names


def _archive_format(names: list[str]) -> str | None:
    if "xl/workbook.bin" in names:
        raise InputError(f"the file is a binary Excel workbook. {_SAVE}")
    for pattern, format in _ARCHIVES.items():
        if any(re.fullmatch(pattern, name, re.IGNORECASE) for name in names):
            return format
    return None


def format_of(data: bytes) -> str | None:
    """Of what `unpacked` gives. None for plain text and JSON."""
    if data.startswith(ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _archive_format(members(archive))
    head = data[:8000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if head.startswith(b"<") and (root := _ROOT.search(head)):
        return "KML" if root[1] == b"kml" else "OpenStreetMap"
    return next((format for mark, format in _FORMATS.items() if data.startswith(mark)), None)


def _unzipped(data: bytes, may_be_nested: bool = True) -> bytes:
    """The one file in a zip archive. A format that is such an archive stays as it is."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        names = members(archive)
        if _archive_format(names):
            return data
        if len(names) != 1 or not may_be_nested:
            raise InputError(
                f"the zip archive holds {listing(names, 5) or 'no data'}. Unpack it, and give "
                "one file"
            )
        inner = archive.read(names[0])
    return _unzipped(inner, may_be_nested=False) if inner.startswith(ZIP) else inner


def unpacked(path: Path) -> bytes:
    data = read_bytes(path, MOST_BYTES)
    if data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"the gzip file is damaged: {error}") from None
        check_unpacked(len(data))
    if data.startswith(ZIP):
        try:
            data = _unzipped(data)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each method of packing has errors of its own
            raise InputError(
                f"the zip archive or workbook is damaged or encrypted: {str(error)[:200]!r}"
            ) from None
    if data.startswith(_GZIP):
        raise InputError("the file is packed more than once. Unpack it first")
    for mark, kind in _OTHER_FORMATS.items():
        if re.match(mark, data):
            raise InputError(f"the file is {kind}")
    return data


def check_not_markup(text: str) -> None:
    if text.lstrip().startswith(("<?xml", "<!", "<html")):
        raise InputError(f"the file is a web page, or XML other than KML and OSM. {_SAVE}")
