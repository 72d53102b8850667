"""Text from bytes whose encoding may have to be guessed."""

import codecs
from collections.abc import Callable
from contextlib import suppress

import charset_normalizer

from densecell._formats.reading import decode, unicode_encoding
from densecell._support.convert import refuse
from densecell._support.errors import brief

_CODE_PAGES = (
    "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 "
    "cp932 gb18030 cp949 cp950 cp850 mac_roman"
)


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


def note_on_guess(encoding: str | None, example: str, way_out: str) -> str:
    return (
        f"the file does not state its encoding, and was read as {encoding}. "
        f"If names such as {brief(example)} look wrong, {way_out}"
    )


def text_of(
    data: bytes, encoding: str | None, makes_sense: Callable[[str], bool] = bool
) -> tuple[str, str, bool]:
    """The text, its encoding, and whether that is a guess."""
    if encoding is not None:
        try:
            b" ".decode(encoding, errors="ignore")
        except (LookupError, TypeError, ValueError):
            raise refuse("encoding", "the name of one, such as 'cp1250'", encoding) from None
        return decode(data, encoding), codecs.lookup(encoding).name, False
    known = unicode_encoding(data)
    encoding = known or _sensible_code_page(data, makes_sense)
    return decode(data, encoding), encoding, known is None
