"""Coordinates as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from densecell._support.errors import InputError, brief
from densecell._tables.table import StoredNumber

_LOOKALIKES = str.maketrans("−–º˚′’‘´″”“\xa0\u202f\u2009", "--°°''''\"\"\"   ")
_PART = r"\d{1,3}(?:[.,]\d+)?"
_DECIMAL = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?")
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])?(?P<degrees>{_PART})"
    rf"(?:(?: ?°| ?DEG|[D: ]|-(?=\d+-)) ?(?P<minutes>{_PART})"
    rf"(?:(?: ?'|[: -]) ?(?P<seconds>{_PART}) ?(?:\"|'')?| ?')?| ?°| DEG)? ?(?P<after>[NSEW])?"
)
_WKT = re.compile(
    r"(?:SRID=(\d{1,9}); ?)?POINT ?(?:ZM|Z|M)? ?\( ?([^ ()]+) ([^ ()]+)(?: [^ ()]+){0,2} ?\)"
)
_HEMISPHERE_WORD = re.compile("NORTH|SOUTH|EAST|WEST")
_EXPONENT_AND_LETTER = re.compile(r"([-+]?\d+(?:\.\d*)?E[-+]\d\d?) ?([NSEW])")
_LETTER_INSIDE = re.compile(r"(\d{1,3}) ?([NSEW]) ?(\d\d?'.*|\d{4})")
_NUMBER = r"[-+]?[\d.]+(?:E[-+]?\d+)?"
_POSITION = re.compile(rf"""["']COORDINATES["'] ?: ?[\[(] ?({_NUMBER}) ?, ?({_NUMBER})""")
_KEYED = [
    re.compile(rf"""["'](?:{keys})["'] ?: ?["']?({_NUMBER})""")
    for keys in ("LON|LNG|LONG|LONGITUDE", "LAT|LATITUDE")
]
_UNDECIDED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _tidy(cell: str) -> str:
    """Also drops the marks that keep a spreadsheet from reformatting a cell."""
    text = " ".join(
        unicodedata.normalize("NFKC", cell[:200].translate(_LOOKALIKES)).upper().split()
    )
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def angle(cell: str) -> tuple[float, str] | None:
    """Degrees, and "lon" or "lat" if a hemisphere's letter says which. None if it is no angle."""
    text = cell if _DECIMAL.fullmatch(cell[:200]) and len(cell) < 200 else _tidy(cell)
    if _DECIMAL.fullmatch(text):
        return float(text.replace(",", ".")), ""
    text = _HEMISPHERE_WORD.sub(lambda word: word[0][0], text)
    if lettered := _EXPONENT_AND_LETTER.fullmatch(text):
        text = f"{float(lettered[1]):.15f}{lettered[2]}"
    if inside := _LETTER_INSIDE.fullmatch(text):  # 18E29'41", or 18E2941
        degrees, letter, rest = inside.groups()
        text = f"{degrees}°{rest[:2]}'{rest[2:]}" if rest.isdecimal() else f"{degrees}°{rest}"
        text += letter
    match = _ANGLE.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        return None
    parts = [
        float(part.replace(",", "."))
        for part in match.group("degrees", "minutes", "seconds")
        if part
    ]
    letter = match["before"] or match["after"] or ""
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return None
    if match["sign"] == "-" and letter in ("N", "E"):
        return None
    size = sum(part / 60**place for place, part in enumerate(parts))
    negative = match["sign"] == "-" or letter in ("S", "W")
    return -size if negative else size, {"": "", "N": "lat", "S": "lat"}.get(letter, "lon")


def hemisphere(cell: str) -> str:
    """The letter of the hemisphere, if an angle has one."""
    size, axis = angle(cell) or (0, "")
    return {"lon": "EW", "lat": "NS"}[axis][math.copysign(1, size) < 0] if axis else ""


def is_marked_as_angle(cell: str) -> bool:
    parsed = angle(cell)
    return parsed is not None and (bool(parsed[1]) or "°" in _tidy(cell))


def length(cell: str, decimal: str) -> float | None:
    """A number whose digits may be grouped in threes. None if it is none."""
    if isinstance(cell, StoredNumber):
        return float(cell)
    text, group = _tidy(cell), "," if decimal == "." else "."
    if re.fullmatch(rf"[-+]?\d{{1,3}}(?:[{group}' ]\d{{3}})+(?:[{decimal}]\d*)?", text):
        text = re.sub(f"[{group}' ]", "", text)
    if group in text or not _DECIMAL.fullmatch(text):
        return None
    return float(text.replace(",", "."))


def decimal_mark(cells: Iterable[str], separator: str | None) -> str:
    """The mark that most of these lengths use, where 1,234 could be read two ways."""
    votes, undecided = {".": 0, ",": 0}, []
    for text in (_tidy(cell) for cell in cells if not isinstance(cell, StoredNumber)):
        if _UNDECIDED.fullmatch(text):
            undecided.append(text)
        elif "." in text or "," in text:
            for mark in votes:
                votes[mark] += length(text, mark) is not None
    mark = max(votes, key=votes.__getitem__)
    tied = votes["."] == votes[","]
    # A few odd cells must not make all the others a thousand times larger.
    grouped = [text for text in undecided if mark not in text]
    if len(grouped) > 2 * votes[mark] or (tied and (grouped or (undecided and separator == ";"))):
        raise InputError(
            f"{brief((grouped or undecided)[0])} may have a decimal mark or a thousands mark. "
            "Give decimal, as '.' or ','"
        )
    return mark


def point(cell: str) -> tuple[str, str, str | None] | None:
    """x, y and any number of a coordinate system, from WKT, GeoJSON or a dictionary."""
    text = _tidy(cell)
    if match := _WKT.fullmatch(text):
        return match[2], match[3], match[1]
    if not text.startswith("{"):
        return None
    if match := _POSITION.search(text):
        return match[1], match[2], None
    lon, lat = (keyed.search(text) for keyed in _KEYED)
    return (lon[1], lat[1], None) if lon and lat else None


def halves(cell: str) -> tuple[str, str] | None:
    """The two coordinates in one cell, in the order written, if there is one way to part them."""
    text = _tidy(cell).strip("()[] ")
    for gap in (r" ?[;/|] ?", ", ", ",", " ", r"(?<=[NSEW])(?=\d)"):
        cuts = [(text[: at.start()], text[at.end() :]) for at in re.finditer(gap, text)]
        found = [cut for cut in cuts[:12] if angle(cut[0]) and angle(cut[1])]
        lettered = [cut for cut in found if all((angle(half) or (0, ""))[1] for half in cut)]
        if len(lettered or found) == 1:
            return (lettered or found)[0]
    return None
