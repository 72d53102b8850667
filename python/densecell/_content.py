"""A site list's or a region's bytes, unpacked, and its text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

import charset_normalizer

from densecell import _files
from densecell._convert import refuse
from densecell._errors import InputError

MOST_BYTES = 250_000_000  # packed or unpacked

_GZIP = b"\x1f\x8b"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"\x00\x00\x27\x0a": "a shapefile",
    b"SQLite format": "a GeoPackage or another database",
    b"PAR1": "Parquet",
    b"%PDF": "a PDF",
    b"\xfd7zXZ": "packed with xz",
    b"BZh9": "packed with bzip2",
}
_CODE_PAGES = (
    "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 "
    "cp932 gb18030 cp949 cp950 cp850 mac_roman"
)


def unpacked(path: Path) -> bytes:
    data = _files.read_bytes(path, MOST_BYTES)
    if data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"the gzip file is damaged: {error}") from None
        if len(data) > MOST_BYTES:
            raise InputError(f"the file unpacks to more than {MOST_BYTES / 1e6:g} MB")
    if data.startswith(_GZIP):
        raise InputError("the file is gzipped more than once. Unpack it first")
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"the file is {kind}. Save it as CSV, xlsx or GeoJSON")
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


def text_of(data: bytes, encoding: str | None) -> tuple[str, str, bool]:
    """The text, its encoding, and whether that is a guess."""
    if encoding is not None:
        try:
            b" ".decode(encoding, errors="ignore")
        except (LookupError, TypeError, ValueError):
            raise refuse("encoding", "the name of one, such as 'cp1250'", encoding) from None
        return _files.decode(data, encoding), codecs.lookup(encoding).name, False
    known = _files.unicode_encoding(data)
    encoding = known or _code_page(data)
    return _files.decode(data, encoding), encoding, known is None
