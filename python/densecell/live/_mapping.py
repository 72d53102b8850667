"""Which heading of an export is which column: the network file, as records."""

import dataclasses
import glob
import math
import re
import zoneinfo
from pathlib import Path
from typing import Any

from densecell._formats.paths import as_path
from densecell._formats.toml import read_toml, unquoted
from densecell._support import convert
from densecell._support.errors import InputError, brief, check_known, located

VERSION = 1
TEXTS = ("time", "cell", "site", "meter", "radio", "role", "neighbour")
# The columns of numbers, each with its least and greatest value.
CELL_RANGES = {
    **dict.fromkeys(("x", "y", "x_km", "y_km"), (-1e9, 1e9)),
    "lon": (-180, 360),
    "lat": (-90, 90),
    "azimuth_deg": (-360, 360),
    "height_m": (0, 1000),
    "tilt_deg": (-90, 90),
    "frequency_mhz": (100, 100_000),
    "bandwidth_mhz": (0.1, 2000),
    "power_dbm": (0, 80),
    "antennas": (1, 4096),
    **dict.fromkeys(("idle_w", "load_w", "sleep_w"), (0, 100_000)),
    **dict.fromkeys(("earfcn", "nrarfcn"), (0, 3_279_165)),
}
RANGES = {
    **CELL_RANGES,
    **dict.fromkeys(("load", "asleep", "share"), (0, 1)),
    **dict.fromkeys(("volume", "power_w", "energy_kwh", "handovers"), (0, 1e30)),
}
COLUMNS = {
    "cells": ("cell", "site", "meter", "radio", "role", *CELL_RANGES),
    "counters": ("time", "cell", "load", "volume", "asleep"),
    "meters": ("time", "meter", "power_w", "energy_kwh"),
    "relations": ("cell", "neighbour", "share", "handovers"),
}

_TIMED = ("time_format", "stamp")
_OPTIONS = {"cells": ("crs", "unit"), "counters": _TIMED, "meters": _TIMED, "relations": ()}
_CHOICES = {"decimal": (".", ","), "stamp": ("start", "end"), "unit": ("m", "km", "ft", "mi")}
_LIMITS = ("max_load", "max_overload", "watch_share", "min_rsrp_dbm", "max_coverage_loss")


@dataclasses.dataclass(frozen=True)
class Column:
    """How one column is made. The steps apply in this order."""

    column: tuple[str, ...] = ()  # headings, whose values are joined
    value: str | None = None  # for all rows, in their place
    pattern: str | None = None  # its one group is kept
    values: dict[str, str] = dataclasses.field(default_factory=dict)
    divide_by: str | None = None
    scale: float = 1
    offset: float = 0


@dataclasses.dataclass(frozen=True)
class Source:
    """One of the four tables: where it is, and how it is spelt."""

    table: str
    files: tuple[Any, ...]  # paths, or a data frame
    columns: dict[str, Column] | None = None  # None if the headings are the columns' own names
    keep: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    crs: str | None = None
    unit: str | None = None
    time_format: str = "ISO8601"
    stamp: str = "start"
    timezone: zoneinfo.ZoneInfo | None = None


def _text(name: str, value: Any) -> str:
    if type(value) not in (str, int, float):
        raise convert.refuse(name, "text in quotes, or a number", value)
    return convert.choice(name, value, _CHOICES[name]) if name in _CHOICES else str(value)


def _texts(name: str, value: Any) -> tuple[str, ...]:
    return tuple(_text(name, each) for each in (value if type(value) is list else [value]))


def _number(name: str, value: Any) -> float:
    if not math.isfinite(number := convert.real(name, unquoted(value))):
        raise convert.refuse(name, "finite", value)
    return number


def _column(name: str, entry: Any, decimal: str) -> Column:
    def spelt(key: str, value: Any) -> str:
        """A number stands in for one of the export's, and so takes its decimal mark."""
        return str(value).replace(".", decimal) if type(value) is float else _text(key, value)

    entry = entry if isinstance(entry, dict) else {"column": entry}
    arithmetic = () if name in TEXTS else ("divide_by", "scale", "offset")
    with located(name):
        check_known("key", entry, ("column", "value", "pattern", "values", *arithmetic))
        values = convert.instance("values", entry.pop("values", {}), dict)
        kinds = {"column": _texts, "value": spelt, "scale": _number, "offset": _number}
        steps: dict[str, Any] = {key: kinds.get(key, _text)(key, entry[key]) for key in entry}
        if bool(steps.get("column")) == ("value" in steps):
            raise InputError("give either column or value")
    return Column(**steps, values={old: spelt("values", new) for old, new in values.items()})


def _source(table: str, entry: Any, folder: Path, timezone: zoneinfo.ZoneInfo | None) -> Source:
    options = ("sheet", "encoding", "decimal", *_OPTIONS[table])
    with located(f"[{table}]"):
        entry = convert.instance(table, entry, dict)
        check_known("key", entry, ("files", "keep", *options, *COLUMNS[table]))
        files: list[Path] = []
        for name in _texts("files", entry.get("files", [])):
            path = as_path("files", name)
            matches = glob.glob(str(path), root_dir=folder) if "*" in name else []  # noqa: PTH207
            files += [folder / each for each in sorted(matches) or [str(path)]]
        if not files:
            raise InputError("files is missing")
        keep = convert.instance("keep", entry.get("keep", {}), dict)
        given: dict[str, Any] = {key: _text(key, entry[key]) for key in options if key in entry}
        mark = given.get("decimal", ".")
        columns = {key: _column(key, entry[key], mark) for key in COLUMNS[table] if key in entry}
        keep = {heading: _texts("keep", values) for heading, values in keep.items()}
        return Source(table, tuple(files), columns or None, keep, timezone=timezone, **given)


def _limits(entry: Any) -> dict[str, Any]:
    """Their ranges are checked by the calls that use them."""
    check_known("limit", convert.instance("limits", entry, dict), (*_LIMITS, "window"))
    limits: dict[str, Any] = {key: _number(key, entry[key]) for key in _LIMITS if key in entry}
    if "window" in entry:
        limits["window"] = _texts("window", entry["window"])
        if not re.fullmatch(r"(([01]\d|2[0-3]):[0-5]\d\b ?){2}", " ".join(limits["window"])):
            raise convert.refuse("window", 'two times, as in ["22:00", "06:00"]', entry["window"])
    return limits


def read_network_file(path: Path) -> tuple[dict[str, Source], dict[str, Any]]:
    """The tables that it names, and its limits."""
    document = read_toml(path)
    if (version := unquoted(document.get("version"))) != VERSION or version is True:
        raise InputError(
            f"version must be {VERSION}, got {brief(version)}. A later one needs a newer densecell"
        )
    check_known("key", document, ("version", "timezone", "limits", *COLUMNS))
    name = document.get("timezone")
    try:
        timezone = None if name is None else zoneinfo.ZoneInfo(str(name))
    except (ValueError, LookupError, OSError):
        raise convert.refuse("timezone", "a name such as 'Asia/Kolkata'", name) from None
    tables = [table for table in COLUMNS if table in document or table == "cells"]
    sources = {
        each: _source(each, document.get(each, {}), path.parent, timezone) for each in tables
    }
    return sources, _limits(document.get("limits", {}))
