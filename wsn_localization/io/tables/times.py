"""Times as seconds, from numbers in any usual unit or from dates."""

import re
from datetime import datetime, timezone

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.io.tables.numbers import parse_each

DATE_ORDERS = ("dmy", "mdy")
_DATE = re.compile(
    r"(?:(\d{4})-?(\d\d)-?(\d\d)|(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4}))"
    r"(?:(?:T|,? +|_)(\d\d?):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?"
    r" *([AP]M)? *(?:Z|UTC|GMT)? *(?:([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_LOOKS_LIKE_DATE = re.compile(rb"\d[-/]\d+[-/]\d|\d:\d|\d{8}T|\d\.\d\d?\.\d{4}")


def looks_like_date(cell: bytes) -> bool:
    return _LOOKS_LIKE_DATE.search(cell) is not None


def looks_like_days(values: Array) -> bool:
    """Serial dates from 1995 to 2064 that, as seconds, would come at over 5 kHz."""
    times = np.unique(values[np.isfinite(values)])
    if len(times) < 2 or not 35_000 < times[0] < times[-1] < 60_000:
        return False
    return bool(np.median(np.diff(times)) < 2e-4)


def epoch_unit(values: Array) -> str:
    """The unit that puts the typical value between the years 1973 and 5138; else seconds."""
    finite = np.abs(values[np.isfinite(values)])
    typical = np.sort(finite)[(len(finite) - 1) // 2] if len(finite) else 0.0
    return "ns" if typical > 1e17 else "us" if typical > 1e14 else "ms" if typical > 1e11 else "s"


def to_seconds(values: Array, factor: float) -> Array:
    """Whole microseconds where the unit is finer than a second, so that all units agree."""
    if factor >= 1:
        return values * factor
    with np.errstate(over="ignore"):
        return np.asarray(np.round(values * (factor * 1e6)) / 1e6)


def parse_dates(cells: Array, order: str | None) -> Array:
    """Seconds since 1970. A date without an offset is taken as UTC."""
    return parse_each(cells, lambda text: _parse_date(text, order))


def _parse_date(text: str, order: str | None) -> float:
    match = _DATE.fullmatch(text)
    if match is None:
        raise ValueError("is neither seconds nor a date such as 2024-03-01T09:30:00")
    parts = [part for part in match.groups()[:6] if part]
    hour, minute, second, fraction, half, sign, zone_hours, zone_minutes = match.groups("")[6:]
    if len(parts[0]) == 4:
        year, month, day = map(int, parts)
    else:
        if order is None and "." not in text[:3]:
            raise ValueError("may have the day or the month first; give --date-order dmy or mdy")
        first, middle, year = map(int, parts)
        month, day = (first, middle) if order == "mdy" else (middle, first)
        year += 2000 if year < 100 else 0
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + (12 if half.upper() == "PM" else 0)
    try:
        moment = datetime(
            year, month, day, hours, int(minute or 0), int(second or 0), tzinfo=timezone.utc
        )
    except ValueError as error:
        raise ValueError(f"is not a date: {error}") from None
    offset = (int(zone_hours or 0) * 60 + int(zone_minutes or 0)) * (-60 if sign == "-" else 60)
    microseconds = round(float(f"0.{fraction}0") * 1e6)
    return ((int(moment.timestamp()) - offset) * 1_000_000 + microseconds) / 1_000_000
