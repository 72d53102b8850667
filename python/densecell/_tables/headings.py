"""What a column's heading says about its contents."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from densecell._support.errors import InputError, brief, listing, unknown

KM_PER_UNIT = {"m": 1e-3, "km": 1.0, "ft": 0.3048e-3, "mi": 1.609344}
MOST_SEARCHED = 2000  # of a table's columns, for one of a kind

_UNITS = {"m": "m|metres?|meters?", "km": "km", "ft": "ft|feet", "mi": "mi|miles"}
_STEMS = {
    "lon": "lon|long|lng|longitude|longitud|longitudine|lange|laenge|langengrad|laengengrad"
    "|经度|經度|経度|경도|долгота",
    "lat": "lat|latitude|latitud|latitudine|breite|breitengrad|纬度|緯度|위도|широта",
    "x": "x|east|eastings?|rechtswert",
    "y": "y|north|northings?|hochwert",
}
_QUALIFIER = (
    "site|cell|bts|tower|station|mast|gps|geo|utm|pos|position|point|location|coordinates?|coords?"
    r"|wgs|\d++|decimal|dec|dd|dms|(?:in)?(?:degrees?|deg)"
)
_PARTS = {
    "degrees": "d|dg|deg|degs|degrees?|degres?|grad|grados|graus|gradi",
    "minutes": "m|mm|mn|min|mins|minut[eio][sn]?",
    "seconds": "s|ss|sc|sec|secs|second[eis]?s?|seg|segundos|sek|sekunden",
    "hemisphere": "dir|direction|hem|hemi|hemisphere|ns|ew|ref|sign",
}
_NAME_HEADINGS = (
    "sitename name stationname site siteid sitecode numsite opref stationid station label nom "
    "nombre id cellid cid cell cellname"
)
_NAME_WORDS = "name nom nombre nome naam nazwa nazev название имя 名称 名稱 名前 站名 이름 id"
_PAIR_HEADINGS = "gps coordinates coordinate coords coordonnees position location geopoint"


@functools.lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", heading[:80])
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    plain = unicodedata.normalize("NFC", plain)  # puts Korean syllables together again
    return tuple(re.findall(r"[^\W_]+", re.sub("([a-z])([A-Z][a-z])", r"\1 \2", plain).casefold()))


def joined(heading: str) -> str:
    return "".join(words(heading))


@functools.cache
def _pattern(axis: str) -> re.Pattern[str]:
    units = f"(?:in)?(?:{'|'.join(_UNITS.values())})" if axis in ("x", "y") else "d"
    return re.compile(f"(?:{_QUALIFIER}){{0,2}}(?:{_STEMS[axis]})(?:{_QUALIFIER}|{units}){{0,3}}")


@functools.lru_cache(maxsize=4096)
def mentions(heading: str, axis: str) -> bool:
    stems = _STEMS[axis].split("|")
    # Chinese, Japanese and Korean headings have no spaces between their words.
    unspaced = [stem for stem in stems if unicodedata.east_asian_width(stem[0]) == "W"]
    return not set(stems).isdisjoint(words(heading)) or any(stem in heading for stem in unspaced)


def part_of(heading: str, axis: str) -> str | None:
    """Which part of a longitude or latitude a column holds, as in lat_min or LATMIN."""
    for part, spellings in reversed(_PARTS.items()):
        if re.fullmatch(f"(?:{_STEMS[axis]})(?:{spellings})", joined(heading)) or (
            mentions(heading, axis) and any(re.fullmatch(spellings, w) for w in words(heading))
        ):
            return part
    return None


def names_only(part: str, heading: str) -> bool:
    """Whether a heading is just "min", say, perhaps with a number that tells it from another."""
    return bool(re.fullmatch(rf"(?:{_PARTS[part]})\d?", joined(heading)))


def twins(header: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns whose headings differ only in x and y, such as X_ITM and Y_ITM."""
    other = {"x": "y", "east": "north", "easting": "northing"}
    places = {words(name): at for at, name in enumerate(header)}
    return [
        (at, places[twin])
        for name, at in places.items()
        if (twin := tuple(other.get(word, word) for word in name)) != name and twin in places
    ]


def axis_columns(header: Sequence[str], axis: str) -> list[int]:
    """The columns that are most plainly named for an axis: "lon", "lat", "x" or "y"."""
    named = [at for at, name in enumerate(header) if _pattern(axis).fullmatch(joined(name))]
    if axis in ("x", "y"):
        # A lone E or N may mean anything, and counts only where nothing else does.
        letter = "e" if axis == "x" else "n"
        lone = re.compile(f"(?:(?:{_QUALIFIER}) )?{letter}(?: (?:{_QUALIFIER}|m|km|ft))?")
        return named or [
            at for at, name in enumerate(header) if lone.fullmatch(" ".join(words(name)))
        ]
    other = "lat" if axis == "lon" else "lon"
    return named or [
        at for at, name in enumerate(header) if mentions(name, axis) and not mentions(name, other)
    ]


def names_coordinates(cells: Sequence[str], wanted: Sequence[str]) -> bool:
    """Whether a row is a header: it has the `wanted` columns or, with none, two usual ones."""
    cells = cells[:MOST_SEARCHED]
    if wanted and not all(name.isdecimal() for name in wanted):
        return {name.strip().casefold() for name in wanted} <= {cell.casefold() for cell in cells}
    return bool(twins(cells)) or any(
        axis_columns(cells, first) and axis_columns(cells, second)
        for first, second in (("lon", "lat"), ("x", "y"))
    )


def column_named(header: Sequence[str], name: str) -> int:
    """By its heading, in any letter case, or else by its number from 1."""
    found = [at for at, heading in enumerate(header) if heading == name] or [
        at for at, heading in enumerate(header) if heading.casefold() == name.strip().casefold()
    ]
    if len(found) > 1:
        numbers = listing(at + 1 for at in found)
        raise InputError(f"columns {numbers} are all called {brief(name)}. Give one's number")
    if found:
        return found[0]
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(header):
        return int(name) - 1
    raise unknown("column", name, header)


def unit_of(heading: str) -> str | None:
    for unit, spellings in _UNITS.items():
        if any(re.fullmatch(f"[xy]?(?:{spellings})", word) for word in words(heading)):
            return unit
    return None


def pair_order(heading: str) -> str | None:
    """The order that the heading of a column with both coordinates states, if it does."""
    for order, first, second in (("latlon", "lat", "lon"), ("lonlat", "lon", "lat")):
        if re.search(f"(?:{_STEMS[first]})(?:{_STEMS[second]})", joined(heading)):
            return order
    return "latlon" if joined(heading) == "geopoint2d" else None  # as open-data portals write it


def may_hold_pair(heading: str) -> bool:
    return bool(pair_order(heading)) or not set(_PAIR_HEADINGS.split()).isdisjoint(words(heading))


def among(header: Sequence[str], headings: str) -> list[int]:
    """The columns that have one of these headings, in the order of the headings."""
    plain = [joined(heading) for heading in header]
    return [plain.index(name) for name in headings.split() if name in plain]


def name_columns(header: Sequence[str]) -> tuple[list[int], list[int]]:
    """The columns with a usual heading for names, the best first, and others that may hold them."""
    possible = [
        at for word in _NAME_WORDS.split() for at, name in enumerate(header) if word in words(name)
    ]
    return among(header, _NAME_HEADINGS), possible
