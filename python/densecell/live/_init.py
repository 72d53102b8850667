"""The only guesses about the exports, written into a network file for the user to check."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit

from densecell._support.errors import InputError, holding_warnings, listing
from densecell._tables import headings, notation
from densecell.live._columns import as_numbers, as_text, reading
from densecell.live._export import open_export
from densecell.live._mapping import COLUMNS, TEXTS, VERSION, Source
from densecell.live._times import parsed

DOUBT = "CHECK: "

# Patterns for a heading's words, run together in lower case. The first that fits is the best.
_HEADINGS = {
    "time": ".*(start|begin|end)time.* (date)?time(stamp|ms|s)? .*时间 date|day|period.*",
    "cell": "s(ource|erving)?cell(id|name)? .*(cell?|sector)id .*(cell?|sector)name eci|.*cgi|小区",
    "neighbour": "(n|target|neighbou?r)cell(id|name)? neighbou?r.*|target",
    "site": "site(id|name)? .*(enodeb|gnodeb|enb|gnb|gnbdu|bts)(id|name)? bs|station",
    "meter": "meter(id|name)? site(id|name)? .*(enodeb|enb|gnb|bts)(id|name)? bs|.*cell?(id|name)",
    "radio": "(radio|ru|rru|aau)(type|model)",
    "lon": "(.*geo|site|cell)?(lon|lng|long|longitude|经度)(deg)?",
    "lat": "(.*geo|site|cell)?(lat|latitude|纬度)(deg)?",
    "x": "(.*geo)?(x|easting)m?",
    "y": "(.*geo)?(y|northing)m?",
    "azimuth_deg": ".*(azimuth|bearing|方位角).*",
    "height_m": ".*(height|挂高).* .*(altitude|geoz).*",
    "tilt_deg": "tot.*tilt.* (down)?tilt.* .*(tilt|下倾).*",
    "earfcn": "(dl)?earfcn(dl)?",
    "nrarfcn": ".*nrarfcn(dl)?",
    "frequency_mhz": ".*(frequency|freq|carrier)(mhz)?",
    "bandwidth_mhz": ".*(bandwidth|bw)(dl)?(mhz)?",
    "power_dbm": ".*(tx|radio|max)power(dbm)?",
    "load": "(dl)?load(dl)? (?=.*(dl|downlink)).*prb(util|usage|tot).* .*prb(util|usage)(?!.*ul).*",
    "volume": "(?=.*(dl|downlink))(?!.*(dlul|uldl)).*(volume|traffic|payload).*",
    "asleep": ".*sleep(share|ratio).*",
    "power_w": ".*(avg|mean|average)power.* power|watts",
    "energy_kwh": ".*kwh energy.*",
    "handovers": "hoatt.*|.*attempts",
}
_RIVALS = {
    "x": ("lon",),
    "y": ("lat",),
    "earfcn": ("frequency_mhz",),
    "energy_kwh": ("power_w",),
    "handovers": ("share",),
}  # a column is left out if one of these was found
_DATES = ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m.%d.%Y", "%d-%m-%Y", "%d/%m/%y", "%m/%d/%y")
_CLOCKS = (" %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p", "")
_TIME_FORMATS = ("ISO8601", *(date + clock for date in _DATES for clock in _CLOCKS))
_NEEDED = {"time", "cell", "load", "neighbour"}
_SAMPLE_ROWS = 1000  # that show the decimal mark
_MOST_KINDS = 12  # of distinct texts, in a column that may tell indoor systems from others
_TALLEST_USUAL_M = 100
_STEEPEST_USUAL_DEG = 20
_INDOOR = re.compile(r"室分|室内|.*indoor.*|das|ibs", re.IGNORECASE)
_TOP = f"""\
# How densecell reads this network. Later commands follow this file, and guess nothing.
# Settle each line marked CHECK, and then run: densecell live check THIS_FILE
#
# A column is a heading, a list of headings to join, or a table of steps:
#   frequency_mhz = {{ column = "Name", pattern = '_(L\\d+)', values = {{ L18 = 1850 }} }}
#   load = {{ column = "Used blocks", divide_by = "Available blocks" }}
#   asleep = {{ column = "Availability", scale = -0.01, offset = 1 }}
#   bandwidth_mhz = {{ value = 20 }}
# keep = {{ City = ["Leeds", "York"] }} keeps some rows. files may be a list, or hold a *.

version = {VERSION}
# timezone = "Europe/London"  # needed if the clock changes, or if the times are in UTC

[limits]
# max_load = 0.6
# max_overload = 0.002
# watch_share = 0.1
# window = ["22:00", "06:00"]
# min_rsrp_dbm = -110
# max_coverage_loss = 0.01
"""


def _line(key: str, value: Any, doubt: str = "") -> str:
    item = tomlkit.inline_table() if isinstance(value, dict) else tomlkit.item(value)
    if isinstance(value, dict):
        item.update(value)
    return f"{key} = {item.as_string()}" + f"  # {DOUBT}{doubt}" * bool(doubt)


def _candidates(name: str, header: Sequence[str]) -> list[str]:
    for pattern in (headings.joined(name), *_HEADINGS.get(name, "").split()):
        if found := [each for each in header if re.fullmatch(pattern, headings.joined(each))]:
            return found
    return []


def _time_lines(heading: str, sample: Any) -> Iterator[str]:
    texts = pd.Index(as_text(sample).unique().to_pylist(), dtype=str).drop("", errors="ignore")
    spans, formats = {}, list(_TIME_FORMATS)
    if len(texts) and re.fullmatch(r"\d{10}(\d{3})?", texts[0]):
        formats = ["unix_s" if len(texts[0]) == 10 else "unix_ms"]
    for each in formats:
        with contextlib.suppress(InputError):
            times = parsed(texts, each)[0]
            spans[each] = times.max() - times.min()
    best = min(spans, key=spans.__getitem__, default="ISO8601")  # swapped days lie months apart
    doubt = f"the times look like {listing(texts[:1])}" if len(spans) != 1 else ""
    yield _line("time_format", best, doubt)
    said = re.search("start|begin|起始|end", headings.joined(heading))
    stamp = "end" if said and said[0] == "end" else "start"
    yield _line("stamp", stamp, "" if said else 'or "end", if a time marks its interval\'s end')


def _scale(name: str, heading: str, values: Any) -> tuple[float, str]:
    """What to multiply a column of numbers by, and any doubt about it."""
    if not len(values := values[np.isfinite(values)]):
        return 1, "it has no values in the first rows"
    if name in ("load", "asleep", "share") and values.max() > 1:
        return 0.01, f"taken as a percentage, since it reaches {values.max():g}"
    if name == "tilt_deg" and np.median(values) > _STEEPEST_USUAL_DEG:
        return 0.1, "taken as tenths of a degree"
    if name == "height_m" and (
        np.median(values) > _TALLEST_USUAL_M or re.search("alt|asl|sea", heading.lower())
    ):
        return 1, "it may be above sea level, but must be above the ground. If so, remove this line"
    unit = name.partition("_")[2]
    if unit not in ("", "deg") and not headings.joined(heading).endswith(unit):
        return 1, f"taken to be in {unit}, from {values.min():g} to {values.max():g}"
    return 1, ""


def _indoor_lines(samples: Mapping[str, Any], found: dict[str, str]) -> Iterator[str]:
    for heading, sample in samples.items():
        kinds = [] if sample.type != "string" else as_text(sample).unique().to_pylist()
        if len(kinds) <= _MOST_KINDS and any(map(_INDOOR.fullmatch, kinds)) and "role" not in found:
            found["role"] = heading
            roles = {kind: "ignore" if _INDOOR.fullmatch(kind) else "" for kind in kinds}
            yield _line("role", {"column": heading, "values": roles}, "indoor systems are ignored")
            return
    if {"azimuth_deg", "height_m"} <= found.keys():
        bearing, height = (as_text(samples[found[name]]) for name in ("azimuth_deg", "height_m"))
        zero = ["", "0", "0.0", "0,0"]
        if count := np.sum(np.isin(bearing, zero) & np.isin(height, zero)):
            yield f"# {DOUBT}{count} rows have no bearing or height. If indoors, give role = ignore"


def _table_lines(table: str, file: Path) -> Iterator[str]:
    export = open_export(file, Source(table, (file,)), ())
    header = [str(heading) for heading in export.about.header]
    # A heading that is there twice goes by its number.
    keys = [str(at + 1) if header.count(each) > 1 else each for at, each in enumerate(header)]
    samples = dict(zip(keys, next(export.batches(list(range(len(keys)))), ()), strict=False))
    if not samples:
        raise InputError("there are no rows")
    if export.about.encoding_guessed:
        yield _line("encoding", export.about.encoding, "the file does not state it")
    cells = (cell for _, row in export.about.rows[:_SAMPLE_ROWS] for cell in row)
    try:
        decimal = notation.decimal_mark(cells, export.about.separator)
        yield _line("decimal", decimal)
    except InputError as error:
        decimal = "."
        yield _line("decimal", "?", str(error))
    found: dict[str, str] = {}
    for name in COLUMNS[table]:
        likely = _candidates(name, header)
        if (table, name) == ("cells", "meter"):  # by default it is the site
            likely = [each for each in likely if "meter" in each.lower()]
        if not likely or not found.keys().isdisjoint(_RIVALS.get(name, ())):
            if name in _NEEDED or (table, name) == ("meters", "meter"):
                yield f'# {name} = ""  # {DOUBT}needed. The headings are {listing(header, 100)}'
            continue
        key = found[name] = keys[header.index(likely[0])]
        scale, doubt = 1.0, ""
        if name not in TEXTS:
            try:
                scale, doubt = _scale(name, key, as_numbers(samples[key], decimal))
            except InputError as error:
                doubt = str(error)
        others = f"It could also be {listing(likely[1:], 4)}" * (len(likely) > 1)
        entry = key if scale == 1 else {"column": key, "scale": scale}
        yield _line(name, entry, ". ".join(filter(None, (doubt, others))))
        if name == "time":
            yield from _time_lines(likely[0], samples[key])
    if "x" in found and not export.about.crs:
        yield _line("unit", "m", 'of x and y. If they are on a map, give crs = "EPSG:..." instead')
    if table == "cells":
        yield from _indoor_lines(samples, found)
    if missing := [name for name in COLUMNS[table] if name not in {*found, *_NEEDED}]:
        yield f"# Other columns that this table may have: {', '.join(missing)}"


def network_file(exports: Mapping[str, Sequence[Path]], folder: Path) -> str:
    """The text of a network file in that folder. Each table is judged by its first rows."""
    lines = [_TOP]
    for table, files in exports.items():
        paths = (f if f.is_absolute() else os.path.relpath(f, folder.resolve()) for f in files)
        names = [Path(path).as_posix() for path in paths]
        lines += [f"[{table}]", _line("files", names)]
        try:
            with reading(files[0]), holding_warnings():
                lines += _table_lines(table, files[0])
        except InputError as error:
            lines.append(f"# {DOUBT}{str(error)!r}")
        lines.append("")
    return "\n".join(lines)
