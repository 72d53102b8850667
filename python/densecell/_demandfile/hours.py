"""Times as exports write them, as hours on one scale."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress

from densecell._support.errors import InputError, brief

_HOUR = re.compile(r"(?:h|hr|hour|t)?[ _]?(\d{1,5})(?:[.,]0+)? ?h?")
_EXPONENT = re.compile(r"\d(?:\.\d+)?e[-+]?\d\d?")
_CLOCK = re.compile(r"(\d\d?)(?:[:h.](\d\d)(?::\d\d(?:\.\d+)?)?)? ?([ap]m)?")
_DATE = re.compile(r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})(?:[ ,t]+(.+))?")
_UNIX = re.compile(r"(1\d{9})(?:\d{3})?(?:\.0+)?")
_UNIX_DAY = datetime.date(1970, 1, 1).toordinal()
_SERIAL = re.compile(r"([4-6]\d{4}(?:[.,]\d+)?)(?: (.+))?")  # a spreadsheet's days, 2009 to 2091
_SERIAL_DAY = datetime.date(1899, 12, 30).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"({'|'.join(_MONTHS)})[a-z]*"
_NAMED_DATE = re.compile(
    rf"(?:[a-z]+,? )?(?:(\d\d?)[-/. ]*{_MONTH}|{_MONTH}\.? (\d\d?))[-/., ]+((?:\d\d){{1,2}})(.*)"
)


def _clock(text: str) -> float | None:
    if (match := _HOUR.fullmatch(text)) and int(match[1]) <= 24:
        return int(match[1])
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute = int(match[1]), int(match[2] or 0)
    if hour > (12 if match[3] else 24) or minute > 59:
        return None
    return (hour % 12 + 12 * (match[3] == "pm") if match[3] else hour) + minute / 60


def _in_digits(text: str) -> str:
    """Without an exponent, and without a month's name."""
    if _EXPONENT.fullmatch(text):
        return f"{float(text):f}"
    if match := _NAMED_DATE.fullmatch(text):
        month, year = 1 + _MONTHS.index(match[2] or match[3]), match[5]
        return f"{'20' * (len(year) == 2)}{year}-{month:02}-{match[1] or match[4]:0>2}{match[6]}"
    return text


def hour_of(cell: str, day_first: bool = False) -> float | None:
    """An hour's number, a time of day, or a date and time as hours since 1970."""
    text = _in_digits(" ".join(cell[:100].lower().split()))
    if (match := _SERIAL.fullmatch(text)) and (clock := _clock(match[2] or "0")) is not None:
        days = float(match[1].replace(",", ".")) + _SERIAL_DAY - _UNIX_DAY
        return round(days * 24 * 60) / 60 + clock
    if match := _HOUR.fullmatch(text):
        return int(match[1])
    if match := _UNIX.fullmatch(text):
        return int(match[1]) / 3600
    with suppress(ValueError, OverflowError):
        if (match := _DATE.fullmatch(text)) and (clock := _clock(match[4] or "0")) is not None:
            year, month, day = map(int, match.groups()[:3])
            if len(match[1]) < 4:
                first, second, year = year, month, day + 2000 * (day < 100)
                day, month = (first, second) if day_first or "." in text[:3] else (second, first)
            return 24 * (datetime.date(year, month, day).toordinal() - _UNIX_DAY) + clock
        if re.match(r"\d{4}-|20\d{6}[ t]", text):
            moment = datetime.datetime.fromisoformat(text.upper().replace(" UTC", "Z"))
            return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp() / 3600
    return _clock(text)


def is_time(cell: str) -> bool:
    return hour_of(cell) is not None or hour_of(cell, day_first=True) is not None


def hours_of(cells: Iterable[str]) -> dict[str, float]:
    """Each cell that is a time. 1/2/2023 is read in the way that makes the dates one run."""
    distinct = dict.fromkeys(cells)
    readings = [
        {cell: hour for cell in distinct if (hour := hour_of(cell, day_first)) is not None}
        for day_first in (False, True)
    ]
    if len(readings[0]) != len(readings[1]) or readings[0] == readings[1]:
        return max(readings, key=len)
    best, other = sorted(readings, key=lambda each: max(each.values()) - min(each.values()))
    days = {hour // 24 for hour in best.values()}
    same_order = sorted(best, key=best.__getitem__) == sorted(other, key=other.__getitem__)
    if not same_order and max(days) - min(days) >= 2 * len(days):
        example = next(cell for cell in best if best[cell] != other.get(cell))
        raise InputError(
            f"{brief(example)} may have the day or the month first. Write dates as 2023-01-31"
        )
    return best
