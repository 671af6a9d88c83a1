"""Dates, times and lengths of time, one at a time: for what Arrow cannot read or write."""

import datetime
import functools
import re
from fractions import Fraction

import numpy as np

SECOND = 10**9
DAY = 86_400 * SECOND
NANOSECONDS = {"D": DAY, "s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}

_CLOCK = r"(\d{1,12}):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9})0*)?)?"
_INSTANT = re.compile(
    rf"([-+]?\d{{4,9}}-\d\d-\d\d)( \(BC\))?(?:[T ](?=(?:[01]\d|2[0-3]):){_CLOCK}"
    r" ?(?:Z|UTC|([-+])([01]\d|2[0-3])(?::?([0-5]\d)(?::([0-5]\d))?)?)?)?( BC)?",
    re.ASCII,
)
# As PostgreSQL, DuckDB, MySQL, pandas and Python write a length of time.
_SPAN = re.compile(
    r"(?:([-+]?\d{1,12}) years? ?)?(?:([-+]?\d{1,12}) mon(?:th)?s? ?)?"
    rf"(?:([-+]?\d{{1,12}}) days?,? ?)?(?:([-+])?{_CLOCK})?",
    re.ASCII,
)
_PART = r"(?:(-?\d{1,19})%s)?"
_ISO_SPAN = re.compile(
    rf"(-)?P(?=.*\d){_PART % 'Y'}{_PART % 'M'}{_PART % 'D'}"
    rf"(?:T{_PART % 'H'}{_PART % 'M'}(?:(-?\d{{1,19}}(?:\.\d{{1,9}})?)S)?)?",
    re.ASCII,
)
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    short: number for number, name in enumerate(_MONTHS.split(), 1) for short in (name, name[:3])
}
# The year has four digits, since 01/02/03 could be in any century, or a version.
LOCAL_DATE = (
    r"\d\d?(?:\.\d\d?\.|/\d\d?/|-\d\d?-|[-/ ][A-Za-z]{3,9}[-/ ])\d{4}"
    r"|\d{4}(?:\.\d\d?\.|/\d\d?/|-\d\d?-)\d\d?|[A-Za-z]{3,9} \d\d?,? \d{4}"
)
_LOCAL_CLOCK = re.compile(r"(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?)(?: ?([AaPp])[Mm])?(.*)", re.ASCII)
_LOGGED = re.compile(r"\[?(\d\d?/[A-Za-z]{3}/\d{4}|\d{4}[-/]\d\d[-/]\d\d)(?:[:Tt_ ](.*?))?\]?")
_COMPACT = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[T ](\d\d)(?:(\d\d)(\d\d)?)?((?:[-+.,Z].*)?)")


def iso_date(text: str, order: str) -> str | None:
    """Rewrite a `LOCAL_DATE`. ``order`` is "dmy" or "mdy", for one that does not show its own."""
    if not re.fullmatch(LOCAL_DATE, text, re.ASCII):
        return None
    first, second, last = re.findall(r"\w+", text.lower())
    if len(first) == 4 and first.isdecimal():
        year, month, day = first, second, last
    elif first.isalpha() or (order == "mdy" and second.isdecimal()):
        month, day, year = first, second, last
    else:
        day, month, year = first, second, last
    try:
        return str(datetime.date(int(year), _MONTH_NUMBERS.get(month) or int(month), int(day)))
    except ValueError:
        return None


def iso_clock(text: str) -> str | None:
    """Rewrite "8:05 PM" or "20:05:00,5", with any zone, as what follows an ISO date."""
    if (found := _LOCAL_CLOCK.fullmatch(text)) is None:
        return None if text else ""
    hour, half = int(found[1]), (found[3] or "").lower()
    if half and not 1 <= hour <= 12:
        return None
    hour = hour % 12 + 12 * (half == "p") if half else hour
    clock = f" {hour:02}{found[2].replace(',', '.')}{found[4]}"
    return None if read_instant("2000-01-01" + clock) is None else clock


def read_instant(text: str) -> int | None:
    """Return the nanoseconds since 1970 of an ISO 8601 date or time. No zone means UTC."""
    found = _INSTANT.fullmatch(text)
    if found is None:
        return None
    date, early_bc, *clock, sign, hours, minutes, seconds, late_bc = found.groups()
    if early_bc or late_bc:  # There is no year 0 between 1 BC and AD 1.
        date = f"{1 - int(date[:-6]):05}{date[-6:]}"
    if (days := _days(date)) is None:
        return None
    zone = _clock(hours, minutes, seconds, None)
    return days * DAY + _clock(*clock) + (zone if sign == "-" else -zone)


def read_logged_instant(text: str) -> int | None:
    """As `read_instant`, and also the other forms of logs. None of them has two readings."""
    if (nanoseconds := read_instant(text)) is not None:
        return nanoseconds
    if found := _COMPACT.fullmatch(text):
        return read_instant("{}-{}-{} {}:{}:{}{}".format(*found.groups("00")))
    found = _LOGGED.fullmatch(text)
    date = found and iso_date(found[1], "dmy")
    clock = found and iso_clock(found[2] or "")
    return None if date is None or clock is None else read_instant(date + clock)


@functools.lru_cache(maxsize=1024)
def _days(date: str) -> int | None:
    try:
        return int(np.datetime64(date.lstrip("+"), "D").astype(np.int64))
    except ValueError:
        return None


def read_span(text: str) -> tuple[int, int, int] | None:
    """Return the months, days and nanoseconds of a length of time, or of a time of day."""
    if text and (found := _SPAN.fullmatch(text)):
        years, months, days = (int(part or 0) for part in found.groups()[:3])
        clock = _clock(*found.groups()[4:])
        return 12 * years + months, days, -clock if found[4] == "-" else clock
    if found := _ISO_SPAN.fullmatch(text):
        sign = -1 if found[1] else 1
        years, months, days, hours, minutes = (sign * int(p or 0) for p in found.groups()[1:6])
        seconds = 3600 * hours + 60 * minutes + sign * Fraction(found[7] or 0)
        return 12 * years + months, days, int(seconds * SECOND)
    return None


def read_duration(text: str) -> int | None:
    """Return the nanoseconds of a length of time. A day is 24 hours, and a month no length."""
    span = read_span(text)
    return None if span is None or span[0] else span[1] * DAY + span[2]


def _clock(hours: str | None, minutes: str | None, seconds: str | None, part: str | None) -> int:
    whole = 3600 * int(hours or 0) + 60 * int(minutes or 0) + int(seconds or 0)
    return whole * SECOND + int((part or "").ljust(9, "0"))


def write_instant(nanoseconds: int, *, with_time: bool) -> str:
    days, rest = divmod(nanoseconds, DAY)
    date = str(np.datetime64(days, "D"))
    date = "-" + date[1:].zfill(10) if date.startswith("-") else date
    return f"{date} {_write_clock(rest)}" if with_time else date


def write_span(months: int, days: int, nanoseconds: int) -> str:
    """Write a length of time as "2 months 1 day 03:00:00"."""
    counts = {"month": months, "day": days}
    parts = [f"{count} {unit}{'s' * (abs(count) != 1)}" for unit, count in counts.items() if count]
    if nanoseconds or not parts:
        parts.append("-" * (nanoseconds < 0) + _write_clock(abs(nanoseconds)))
    return " ".join(parts)


def _write_clock(nanoseconds: int) -> str:
    seconds, part = divmod(nanoseconds, SECOND)
    fraction = f".{part:09}".rstrip("0") if part else ""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"
