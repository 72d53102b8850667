"""The list of rules: its columns, and reading it back after people and spreadsheets edit it."""

import collections
import csv
import io
import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from densecell._sitefile.edited import id_value
from densecell._support.convert import refuse
from densecell._support.errors import DataWarning, InputError, brief, located, warn
from densecell._tables import headings, load
from densecell._tables.rows import GUARDED_NAME
from densecell.live._network import TableLike

VERSION = 1
THRESHOLDS = ("sleep_below", "cover_below", "wake_above")

_NEEDED = ("cell", "start", "end", *THRESHOLDS)
_OPTIONAL = ("watches", "duration_min", "list_version")
_SEPARATOR = "|"  # of the ids in watches
_MINUTES_PER_DAY = 1440
_TIME = re.compile(r"(\d\d?):([0-5]\d)(?::00)?\s*([ap]m)?", re.IGNORECASE)


class Rule(NamedTuple):
    """As the core takes it: cells are indices, and times are minutes after midnight."""

    cell: int
    start: int
    end: int
    sleep_below: float
    cover_below: float
    wake_above: float
    watches: list[int]


def minutes_of(name: str, time: object) -> int:
    if found := _TIME.fullmatch(str(time)):
        hour, minute, half = int(found[1]), int(found[2]), found[3]
        if half and 1 <= hour <= 12:
            return 60 * (hour % 12 + 12 * (half.lower() == "pm")) + minute
        if not half and 60 * hour + minute <= _MINUTES_PER_DAY:
            return (60 * hour + minute) % _MINUTES_PER_DAY
    raise refuse(name, "a time of day, such as '22:00'", time)


def clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


def joined(ids: Iterable[str]) -> str:
    """An id that holds the separator is quoted, as in CSV."""
    line = io.StringIO()
    csv.writer(line, delimiter=_SEPARATOR).writerow(ids)
    return line.getvalue().removesuffix("\r\n")


def _number(name: str, text: str) -> float:
    try:
        return float(text.removesuffix("%").replace(",", ".")) / (100 if "%" in text else 1)
    except ValueError:
        raise refuse(name, "a number", text) from None


class _Ids:
    """A cell's index from its id, even where a spreadsheet has saved 007 as 7."""

    def __init__(self, ids: list[str]) -> None:
        self._exact = {name: at for at, name in enumerate(ids)}
        counts = collections.Counter(values := list(map(id_value, ids)))
        self._by_value = {value: at for at, value in enumerate(values) if counts[value] == 1}

    def index(self, name: str) -> int:
        if name in self._exact:
            return self._exact[name]
        found = self._by_value.get(id_value(name[1:] if GUARDED_NAME.match(name) else name))
        if found is None:
            raise InputError(
                f"the network has no cell {brief(name)}. In a spreadsheet, import ids as text"
            )
        return found


def _rule(row: dict[str, str], cell: int, ids: _Ids) -> Rule:
    start, end = (minutes_of(name, row[name]) for name in ("start", "end"))
    sleep_below, cover_below, wake_above = (_number(name, row[name]) for name in THRESHOLDS)
    try:
        names = next(csv.reader([row.get("watches", "")], delimiter=_SEPARATOR))
    except csv.Error:
        raise refuse("watches", f"ids with {_SEPARATOR} between them", row["watches"]) from None
    watches = [ids.index(name.strip()) for name in names if name.strip()]
    return Rule(cell, start, end, sleep_below, cover_below, wake_above, watches)


def read_rules(rules: TableLike, cells: pd.Series, step_minutes: int) -> list[Rule]:
    """A row with no thresholds gives no rule. The thresholds' ranges are the core's to check."""
    source, file = load.source_of(rules)
    ids, found, seen, durations = _Ids(cells.tolist()), [], set(), set()
    with located(file):
        table = load.table_of(source, _NEEDED[:1], None, None, None, names=cells.tolist())
        present = {heading.casefold() for heading in table.header}
        names = (*_NEEDED, *(name for name in _OPTIONAL if name in present))
        places = {name: headings.column_named(table.header, name) for name in names}
        for line, cause in table.broken[:1]:
            raise InputError(f"{table.line_word} {line}: {cause}")
        if not table.rows:
            raise InputError("there are no rows")
        for line, texts in table.rows:
            row = {name: texts[at] for name, at in places.items()}
            with located(f"{table.line_word} {line}"):
                if _number("list_version", row.get("list_version") or str(VERSION)) != VERSION:
                    raise InputError(f"list_version {row['list_version']} needs a newer densecell")
                if (cell := ids.index(row["cell"])) in seen:
                    raise InputError(f"cell {brief(row['cell'])} is there twice")
                seen.add(cell)
                if any(row[name] for name in THRESHOLDS):
                    found.append(_rule(row, cell, ids))
                    if row.get("duration_min"):
                        durations.add(_number("duration_min", row["duration_min"]))
    if durations - {step_minutes}:
        warn(f"duration_min is not used: the rules run in steps of {step_minutes} min", DataWarning)
    return found
