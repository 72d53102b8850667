"""Reading a user's file within limits, as bytes or as text."""

import codecs
import stat
from contextlib import suppress
from pathlib import Path

from densecell._support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, most: int) -> bytes:
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise InputError(
                "it is a folder, not a file" if stat.S_ISDIR(mode) else "it is not a regular file"
            )
        if path.stat().st_size > most:
            raise InputError(f"the file is larger than the limit of {most / 1e6:g} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding that some text is in, or None if it is in a legacy code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    head = data[:4000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 8:
            return encoding
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    return None


def decode(data: bytes, encoding: str) -> str:
    """Text with every line end as a newline, and without a byte-order or end-of-file mark."""
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"the file is not valid {encoding} text: {error}") from None
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
