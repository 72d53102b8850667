"""Quantities that carry a unit, as astropy's and pint's do. Neither package is imported."""

from collections.abc import Iterable

from densecell._support.errors import DataWarning, listing, warn

# How a name ends, the unit that it then expects, and how those packages spell it.
_EXPECTED = (
    ("_dbm_per_hz", "dBm/Hz", ("dB(mW / Hz)",)),
    ("_dbm", "dBm", ("dB(mW)", "decibelmilliwatt")),
    (("_db", "_db_at_1km"), "dB", ("decibel",)),
    (("_km", "near_slopes"), "km", ("kilometer",)),
    ("_m", "m", ("meter",)),
    ("_hz", "Hz", ("hertz", "1 / s", "1 / second")),
    ("_w", "W", ("watt",)),
    ("_bps", "bit/s", ("bit / s", "bit / second")),
    (("_j_per_symbol", "_j_per_bit", "_j_per_operation"), "J", ("joule", "J / bit", "joule / bit")),
    ("_density", "1/km²", ("1 / km2", "1 / kilometer ** 2")),
    (("region", "crop"), "the sites' own coordinates (km for Sites)", ()),
)


def unit_of(value: object) -> object:
    """The unit that a value carries, or None. A table's column called "unit" is not one."""
    for attribute in ("unit", "units"):
        if hasattr(type(value), attribute) or attribute in getattr(value, "__dict__", ()):
            return getattr(value, attribute)
    return None


def _expected(name: str) -> tuple[str, tuple[str, ...]]:
    """In words, and in each spelling."""
    for endings, unit, spellings in _EXPECTED:
        if name.endswith(endings):
            return f"in {unit}", (unit, *spellings)
    return "as a plain number, linear and with no unit", ()


def warn_if_dropped(name: str, units: Iterable[object]) -> None:
    """Nothing is converted, so only the unit expected, or none, is harmless."""
    words, spellings = _expected(name)
    wrong = sorted({str(unit) for unit in units} - {"", "dimensionless", *spellings})
    if wrong:
        warn(
            f"{name} is read {words}: the unit {listing(wrong)} is dropped, not converted. "
            "Convert the value, and pass its bare number",
            DataWarning,
        )
