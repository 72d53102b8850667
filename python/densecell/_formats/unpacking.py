"""Unpacking a site list or a region, and naming the formats that cannot be read."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from densecell._formats.reading import read_bytes
from densecell._support.errors import InputError, listing

MOST_BYTES = 250_000_000  # packed or unpacked

ZIP = b"PK\x03\x04"

_GZIP = b"\x1f\x8b"
_SAVE = "Save it as CSV, xlsx or GeoJSON"
_CONVERT = "Convert it to GeoJSON or CSV, with QGIS or ogr2ogr for example"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": f"an old or encrypted Excel workbook. {_SAVE}",
    b"\x00\x00\x27\x0a": f"a shapefile. {_CONVERT}",
    b"SQLite format": f"a GeoPackage or another database. {_CONVERT}",
    b"fgb\x03": f"FlatGeobuf. {_CONVERT}",
    b"PAR1": "Parquet. Save it as CSV, with pandas.read_parquet(path).to_csv(...) for example",
    b"MATLAB 5.0 MAT": "a MATLAB file. Save the positions as CSV, with writematrix or writetable",
    b"MATLAB 7.3 MAT": "a MATLAB file. Save the positions as CSV, with writematrix or writetable",
    b"\x89HDF": f"HDF5. {_SAVE}",
    b"\x93NUMPY": "a NumPy array. Load it, and pass the positions to Sites",
    b"%PDF": f"a PDF. {_SAVE}",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"BZh9": "packed with bzip2. Unpack it first",
}
_OTHER_ARCHIVES = {
    ".kml": f"KMZ. {_CONVERT}, with all of its folders",
    ".shp": f"a zipped shapefile. {_CONVERT}",
    "content.xml": f"an OpenDocument file. {_SAVE}",
    "xl/workbook.bin": f"a binary Excel workbook. {_SAVE}",
}
_NO_DATA = re.compile(r"__MACOSX/|(^|/)(\.|read_?me|licen[cs]e)|(/|\.pdf)$", re.IGNORECASE)


def _check_unpacked(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"the file unpacks to more than {MOST_BYTES / 1e6:g} MB")


def _unzipped(data: bytes, may_be_nested: bool = True) -> bytes:
    """The one file in a zip archive. A workbook stays as it is."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_unpacked(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not _NO_DATA.search(name)]
        for ending, kind in _OTHER_ARCHIVES.items():
            if any(name.lower().endswith(ending) for name in names):
                raise InputError(f"the file is {kind}")
        if any(name.startswith("xl/") for name in names):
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
        _check_unpacked(len(data))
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
        if data.startswith(mark):
            raise InputError(f"the file is {kind}")
    return data


def check_not_markup(text: str) -> None:
    if text.lstrip().startswith(("<?xml", "<!", "<html", "<kml")):
        kind = f"KML. {_CONVERT}" if "<kml" in text[:2000] else f"XML or a web page. {_SAVE}"
        raise InputError(f"the file is {kind}")
