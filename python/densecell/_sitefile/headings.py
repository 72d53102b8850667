"""What a column's heading says about its contents."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from densecell._errors import InputError, brief, listing, unknown

KM_PER_UNIT = {"m": 1e-3, "km": 1.0, "ft": 0.3048e-3, "mi": 1.609344}

_UNITS = {"m": "m|metres?|meters?", "km": "km", "ft": "ft|feet", "mi": "mi|miles"}
_STEMS = {
    "lon": "lon|long|lng|longitude|longitud|longitudine|lange|laenge|langengrad|laengengrad|经度",
    "lat": "lat|latitude|latitud|latitudine|breite|breitengrad|纬度",
    "x": "x|east|eastings?|rechtswert",
    "y": "y|north|northings?|hochwert",
}
_QUALIFIER = (
    "site|cell|bts|tower|station|mast|gps|geo|utm|pos|position|point|location|coordinates?|coords?"
    r"|wgs|\d++|decimal|dec|dd|dms|(?:in)?(?:degrees?|deg)"
)
_NAME_HEADINGS = (
    "sitename name stationname site siteid sitecode numsite opref stationid station label nom "
    "nombre id cellid cid cell"
)
_OPERATOR_HEADINGS = (
    "operator operatorname operateur operador operadora operatore nomop codeop carrier mno "
    "provider betreiber netzbetreiber licensee network mnc net"
)
_PAIR_HEADINGS = "gps coordinates coordinate coords coordonnees position location geopoint"


@functools.lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", heading[:80])
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", re.sub("([a-z])([A-Z][a-z])", r"\1 \2", plain).casefold()))


def _joined(heading: str) -> str:
    return "".join(words(heading))


@functools.cache
def _pattern(axis: str) -> re.Pattern[str]:
    units = f"(?:in)?(?:{'|'.join(_UNITS.values())})" if axis in ("x", "y") else "d"
    return re.compile(f"(?:{_QUALIFIER}){{0,2}}(?:{_STEMS[axis]})(?:{_QUALIFIER}|{units}){{0,3}}")


def mentions(heading: str, axis: str) -> bool:
    return not set(_STEMS[axis].split("|")).isdisjoint(words(heading))


def axis_columns(header: Sequence[str], axis: str) -> list[int]:
    """The columns that are most plainly named for an axis: "lon", "lat", "x" or "y"."""
    named = [at for at, name in enumerate(header) if _pattern(axis).fullmatch(_joined(name))]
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
    cells = cells[:2000]
    if wanted and not all(name.isdecimal() for name in wanted):
        return {name.strip().casefold() for name in wanted} <= {cell.casefold() for cell in cells}
    return any(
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
        if re.search(f"(?:{_STEMS[first]})(?:{_STEMS[second]})", _joined(heading)):
            return order
    return None


def may_hold_pair(heading: str) -> bool:
    return bool(pair_order(heading)) or not set(_PAIR_HEADINGS.split()).isdisjoint(words(heading))


def _first_of(header: Sequence[str], headings: str) -> int | None:
    joined = [_joined(heading) for heading in header]
    return next((joined.index(name) for name in headings.split() if name in joined), None)


def name_column(header: Sequence[str]) -> int | None:
    return _first_of(header, _NAME_HEADINGS)


def operator_column(header: Sequence[str]) -> int | None:
    return _first_of(header, _OPERATOR_HEADINGS)
