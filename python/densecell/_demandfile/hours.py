"""Times as exports write them, as hours on one scale."""

import datetime
import enum
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from densecell._support.errors import InputError, brief
from densecell._support.types import IntArray

HOUR_S = 3600
_DAY_S = 24 * HOUR_S

_HOUR = re.compile(r"(?:h|hr|hour|t)?[ _]?(\d{1,5})(?:[.,]0+)? ?h?")
_EXPONENT = re.compile(r"\d(?:\.\d+)?e[-+]?\d\d?")
_CLOCK = re.compile(r"(\d\d?)(?:[:h.](\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?([ap]m)?")
_DATE = re.compile(r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})(?:[ ,t]+(.+))?")
_COMPACT = re.compile(
    r"(20\d\d)([01]\d)([0-3]\d)(?:[ _]?(\d\d?)(?::?(\d\d)(?::?\d\d)?)?)?(?:\.0+)?"
)
_UNIX = re.compile(r"(1\d{9})(?:\d{3})?(?:\.0+)?")
_UNIX_DAY = datetime.date(1970, 1, 1).toordinal()
_SERIAL = re.compile(r"([4-6]\d{4}(?:[.,]\d+)?)(?: (.+))?")  # a spreadsheet's days, 2009 to 2091
_SERIAL_DAY = datetime.date(1899, 12, 30).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"({'|'.join(_MONTHS)})[a-z]*"
_NAMED_DATE = re.compile(
    rf"(?:[a-z]+,? )?(?:(\d\d?)[-/. ]*{_MONTH}|{_MONTH}\.? (\d\d?))[-/., ]+((?:\d\d){{1,2}})(.*)"
)


class Kind(enum.IntEnum):
    """How much a time says. From `DATED` on, it counts from 1970."""

    NUMBER = enum.auto()
    TIME_OF_DAY = enum.auto()
    DATED = enum.auto()
    SWAPPABLE = enum.auto()  # nothing says which is the day and which the month
    UTC = enum.auto()  # the file does not say what the local clock showed


class Moment(NamedTuple):
    local_s: int
    kind: Kind
    offset_s: int = 0  # of the local clock from UTC, where the file states it


def _clock(text: str) -> int | None:
    """Whole seconds since midnight, since a spreadsheet's sums of hours drift by milliseconds."""
    if (match := _HOUR.fullmatch(text)) and int(match[1]) <= 24:
        return int(match[1]) * HOUR_S
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute, half = int(match[1]), int(match[2] or 0), match[4]
    if hour > (12 if half else 24) or minute > 59:
        return None
    hour = hour % 12 + 12 * (half == "pm") if half else hour
    return hour * HOUR_S + 60 * minute + round(float((match[3] or "0").replace(",", ".")))


def _in_digits(text: str) -> str:
    """Without an exponent or a month's name, and with a date's parts set apart."""
    if _EXPONENT.fullmatch(text):
        text = f"{float(text):f}"
    if match := _COMPACT.fullmatch(text):
        return "{}-{}-{} {}:{}".format(*match.groups("00"))
    if match := _NAMED_DATE.fullmatch(text):
        month, year = 1 + _MONTHS.index(match[2] or match[3]), match[5]
        return f"{'20' * (len(year) == 2)}{year}-{month:02}-{match[1] or match[4]:0>2}{match[6]}"
    return text


def moment_of(cell: str, day_first: bool = False) -> Moment | None:
    """From an hour's number, a time of day, or a date and a time."""
    text = _in_digits(" ".join(cell[:100].lower().split()))
    if (match := _SERIAL.fullmatch(text)) and (clock := _clock(match[2] or "0")) is not None:
        days = float(match[1].replace(",", ".")) + _SERIAL_DAY - _UNIX_DAY
        return Moment(60 * round(days * 24 * 60) + clock, Kind.DATED)
    if match := _HOUR.fullmatch(text):
        return Moment(int(match[1]) * HOUR_S, Kind.NUMBER)
    if match := _UNIX.fullmatch(text):
        return Moment(int(match[1]), Kind.UTC)
    with suppress(ValueError, OverflowError):
        if (match := _DATE.fullmatch(text)) and (clock := _clock(match[4] or "0")) is not None:
            year, month, day = map(int, match.groups()[:3])
            if len(match[1]) < 4:
                first, second, year = year, month, day + 2000 * (day < 100)
                day, month = (first, second) if day_first or "." in text[:3] else (second, first)
            date = datetime.date(year, month, day).toordinal() - _UNIX_DAY
            return Moment(date * _DAY_S + clock, Kind.DATED)
        if re.match(r"\d{4}-|20\d{6}[ t]", text):
            text = text.upper().replace(" UTC", "Z")
            stamp = datetime.datetime.fromisoformat(text)
            local = round(stamp.replace(tzinfo=datetime.UTC).timestamp())
            offset = round((stamp.utcoffset() or datetime.timedelta()).total_seconds())
            return Moment(local, Kind.UTC if text.endswith("Z") else Kind.DATED, offset)
    return None if (clock := _clock(text)) is None else Moment(clock, Kind.TIME_OF_DAY)


def is_time(cell: str) -> bool:
    return moment_of(cell) is not None or moment_of(cell, day_first=True) is not None


def moments_of(cells: Iterable[str]) -> dict[str, Moment]:
    """Each cell that is a time. 1/2/2023 is read in the way that makes the dates one run."""
    distinct = dict.fromkeys(cells)
    readings = [
        {cell: moment for cell in distinct if (moment := moment_of(cell, day_first))}
        for day_first in (False, True)
    ]
    if len(readings[0]) != len(readings[1]) or readings[0] == readings[1]:
        return max(readings, key=len)
    best, other = sorted(readings, key=lambda each: np.ptp([m.local_s for m in each.values()]))
    days = {moment.local_s // _DAY_S for moment in best.values()}
    same_order = sorted(best, key=best.__getitem__) == sorted(other, key=other.__getitem__)
    is_one_run = max(days) - min(days) < 2 * len(days)
    if same_order and (len(days) == 1 or not is_one_run):
        return {cell: moment._replace(kind=Kind.SWAPPABLE) for cell, moment in best.items()}
    if not is_one_run:
        example = next(cell for cell in best if best[cell] != other.get(cell))
        raise InputError(
            f"{brief(str(example))} may have the day or the month first. Write dates as 2023-01-31"
        )
    return best


def labels(clock: IntArray, kinds: IntArray) -> tuple[str, ...] | None:
    """For hours on the local clock, with any sure date. None for numbers that go beyond a day."""
    if (clock[kinds == Kind.NUMBER] > 24).any():
        return None
    stamps = np.datetime_as_string(clock.astype("datetime64[h]"), "m").tolist()
    forms = {Kind.DATED: "{0} {1}", Kind.UTC: "{0} {1} UTC"}
    pairs = zip(kinds.tolist(), stamps, strict=True)
    return tuple(forms.get(kind, "{1}").format(*stamp.split("T")) for kind, stamp in pairs)
