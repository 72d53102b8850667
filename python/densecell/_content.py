"""A site list's or a region's bytes, unpacked, and its text."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import charset_normalizer

from densecell import _files
from densecell._convert import refuse
from densecell._errors import InputError, listing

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
_CODE_PAGES = (
    "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 "
    "cp932 gb18030 cp949 cp950 cp850 mac_roman"
)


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
    data = _files.read_bytes(path, MOST_BYTES)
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


def _code_page(data: bytes) -> str:
    lines = [line for line in data[:2_000_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:2000])
    matches = charset_normalizer.from_bytes(
        sample, cp_isolation=_CODE_PAGES.split(), preemptive_behaviour=False
    )
    best = matches.best()
    if best is None:
        return "latin-1"
    # A few accents are too little to tell code pages apart by, so the commonest wins a near tie.
    for match in matches:
        near = match.chaos <= best.chaos + 0.02 and match.coherence >= best.coherence - 0.02
        if "cp1252" in match.could_be_from_charset and (near or len(lines) < 20):
            return "cp1252"
    return best.encoding


def _sensible_code_page(data: bytes, makes_sense: Callable[[str], bool]) -> str:
    """The likeliest code page, unless the text's beginning makes sense only in another."""
    likeliest = _code_page(data)
    for encoding in (likeliest, *_CODE_PAGES.split()):
        with suppress(UnicodeError):
            if makes_sense(data[:10_000].decode(encoding, errors="replace")):
                data.decode(encoding)
                return encoding
    return likeliest


def text_of(
    data: bytes, encoding: str | None, makes_sense: Callable[[str], bool] = bool
) -> tuple[str, str, bool]:
    """The text, its encoding, and whether that is a guess."""
    if encoding is not None:
        try:
            b" ".decode(encoding, errors="ignore")
        except (LookupError, TypeError, ValueError):
            raise refuse("encoding", "the name of one, such as 'cp1250'", encoding) from None
        return _files.decode(data, encoding), codecs.lookup(encoding).name, False
    known = _files.unicode_encoding(data)
    encoding = known or _sensible_code_page(data, makes_sense)
    return _files.decode(data, encoding), encoding, known is None


def check_not_markup(text: str) -> None:
    if text.lstrip().startswith(("<?xml", "<!", "<html", "<kml")):
        kind = f"KML. {_CONVERT}" if "<kml" in text[:2000] else f"XML or a web page. {_SAVE}"
        raise InputError(f"the file is {kind}")
