"""Dates and times in their usual spellings.

pandas' guesser decides between day and month from the first value, and accepts much that is no
date. Here the values are grouped by their shape (``00.00.0000 00:00``), each shape must match a
known spelling, and its digits are read as whole arrays.
"""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import BoolArray

_LONGEST = 48
_BLOCK = 2**15  # values that fit in the cache
_MONTH_NAMES = (
    "january januar jän janvier janv enero ene",
    "february februar février févr febrero",
    "march märz mär mrz mars marzo",
    "april avril avr abril abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet juil julio",
    "august août agosto ago",
    "september sept septembre septiembre",
    "october oktober okt octobre octubre",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dic",
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in (names[:3], *names.split())
}
_CLOCK = (
    r"(?:(?:T|,? +|:)(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<part>0{1,9}))?)?"
    r"(?: ?(?P<half>[AP]M))? ?(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<zh>00)(?::?(?P<zm>00))?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NAME, _DAY = r"(?P<name>[^\W\d_]{3,10})\.?", r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_SPELLINGS = [
    re.compile(date + _CLOCK, re.IGNORECASE)
    for date in (
        r"(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)",
        r"(?P<one>00?)(?P<mark>[-/.]) ?(?P<two>00?)(?P=mark) ?(?P<year>0000)",
        r"(?P<one>00?)(?P<mark>/)(?P<two>00?)/(?P<year>00)",
        r"(?P<one>00)(?P<mark>[-.])(?P<two>00)(?P=mark)(?P<year>00)",
        rf"{_WEEKDAY}{_DAY}[- ]?{_NAME},?[- ]?(?P<year>0000|00)",
        rf"{_WEEKDAY}{_NAME} {_DAY},? (?P<year>0000)",
    )
]
_MONTH_SPELLINGS = [
    re.compile(month, re.IGNORECASE)
    for month in (
        r"(?P<year>[12][0-9]{3})(?:[-/_]|-?M)(?P<month>[0-9]{1,2})",
        r"(?P<month>[0-9]{1,2})[-/](?P<year>[12][0-9]{3})",
        rf"{_NAME},?[-/ ]?(?P<year>[12][0-9]{{3}})",
        rf"(?P<year>[12][0-9]{{3}})[-/ ]?{_NAME}",
    )
]
_ZEROS = str.maketrans("123456789", "0" * 9)
_DURATION = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)


@dataclass(frozen=True)
class Dates:
    values: pd.DatetimeIndex
    valid: BoolArray
    ambiguous: int | None  # the first value that is another date if day and month change places
    short_year: int | None  # the first value whose century is a guess


@lru_cache(maxsize=1024)
def _spelling(shape: str) -> re.Match[str] | None:
    for spelling in _SPELLINGS:
        match = spelling.fullmatch(shape)
        if match and (match.groupdict().get("name") or "may").lower() in _MONTHS:
            return match
    return None


def is_date(text: str) -> bool:
    return len(text) < _LONGEST and _spelling(text.translate(_ZEROS)) is not None


def month_of(text: str) -> np.datetime64 | None:
    """The month that is written as 2019-01, 01/2019, Jan 2019 or the like."""
    for spelling in _MONTH_SPELLINGS:
        if match := spelling.fullmatch(text):
            name = match.groupdict().get("name")
            month = _MONTHS.get(name.lower(), 0) if name else int(match["month"])
            if 1 <= month <= 12:
                return np.datetime64(f"{match['year']}-{month:02}")
    return None


def parse_months(texts: Any) -> pd.DatetimeIndex:
    """The first day of each month. What is no month is NaT."""
    codes, distinct = pd.factorize(texts, use_na_sentinel=False)
    months = np.array([month_of(str(text)) for text in distinct], dtype="M8[M]")
    return pd.DatetimeIndex(months.astype("M8[us]")[codes])


def seconds_of(text: str) -> float:
    """The length of a time written as hours:minutes:seconds, or NaN."""
    match = _DURATION.fullmatch(text)
    if match is None:
        return np.nan
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def parse_dates(texts: Any, dayfirst: bool | None) -> Dates:
    """Read an array of strings, or of bytes of a fixed width. What is no date is NaT."""
    blocks = [_parts(texts[at : at + _BLOCK]) for at in range(0, max(len(texts), 1), _BLOCK)]
    parts = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    either, ambiguous = parts["either"] > 0, None
    one, two = parts["one"], parts["two"]
    if either.any():
        if dayfirst is None:
            as_day, as_month = (one > 12).sum(), (two > 12).sum()
            dayfirst = bool(as_day >= as_month)
            # Nobody who writes dates with dots puts the month first.
            doubtful = np.flatnonzero((parts["either"] == 1) & (one != two))
            if as_day == as_month == 0 and doubtful.size:
                ambiguous = int(doubtful[0])
        parts["day"] = np.where(either, one if dayfirst else two, parts["day"])
        parts["month"] = np.where(either, two if dayfirst else one, parts["month"])
    month, day = parts["month"], parts["day"]
    months = ((parts["year"] - 1970) * 12 + month - 1).astype(np.int64)
    low = int(months.min(initial=0))
    starts = (
        np.arange(low, months.max(initial=0) + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    )
    days = starts[months - low] + (day - 1)
    valid = (parts["known"] > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (parts["year"] > 0)
    valid &= days < starts[months - low + 1]
    zoned = parts["zoned"] > 0
    has_zone = bool(valid.any() and zoned[valid.argmax()])
    valid &= zoned == has_zone
    seconds = days * 86400 + parts["clock"] - parts["offset"]
    fine = bool((parts["nanos"] % 1000).any()) and np.abs(seconds[valid]).max(initial=0) < 9e9
    ticks = seconds * 10**9 + parts["nanos"] if fine else seconds * 10**6 + parts["nanos"] // 1000
    ticks[~valid] = np.iinfo(np.int64).min
    values = pd.DatetimeIndex(ticks.view("M8[ns]" if fine else "M8[us]"))
    if has_zone:
        offsets = np.unique(parts["offset"][valid])
        shift = datetime.timedelta(seconds=int(offsets[0]) if len(offsets) == 1 else 0)
        values = values.tz_localize("UTC").tz_convert(datetime.timezone(shift))
    short = np.flatnonzero(parts["short"])
    return Dates(values, valid, ambiguous, int(short[0]) if short.size else None)


def _parts(texts: Any) -> dict[str, Any]:
    fixed = np.ascontiguousarray(texts)
    if texts.dtype == object:
        width = min(max(map(len, texts), default=0), _LONGEST) or 1
        fixed = texts.astype(f"{'S' if all(map(str.isascii, texts)) else 'U'}{width}")
    unit = np.dtype(np.uint8 if fixed.dtype.kind == "S" else np.uint32)
    codes = fixed.view(unit).reshape(len(texts), fixed.itemsize // unit.itemsize)
    digits = codes - codes.dtype.type(ord("0"))
    digits *= digits < 10  # zero for other signs, and quicker than assigning through a mask
    shapes = (codes - digits).view(fixed.dtype).ravel()
    names = "known year month day one two either short clock nanos zoned offset"
    parts = {name: np.zeros(len(texts), dtype=np.int32) for name in names.split()}
    groups: Any = [(shapes[0], slice(None))] if len(shapes) else []
    if not (shapes == shapes[:1]).all():
        kinds, distinct = pd.factorize(shapes.astype(object))
        groups = [(distinct[k], at) for k, at in pd.Series(kinds).groupby(kinds).indices.items()]
    for shape, rows in groups:
        shape = shape.decode() if isinstance(shape, bytes) else str(shape)
        if len(shape) < _LONGEST and (match := _spelling(shape)):
            if fixed.dtype.kind == "S" and not shape.isascii():
                continue  # its characters are not where its bytes are
            for name, values in _read(match, digits[rows]).items():
                parts[name][rows] = values
    return parts


def _read(match: re.Match[str], digits: Any) -> dict[str, Any]:
    found = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str) -> Any:
        value: Any = np.int32(0)
        for column in range(*match.span(name)) if name in found else ():
            value = value * 10 + digits[:, column].astype(np.int32)
        return value

    parts: dict[str, Any] = {name: number(name) for name in ("year", "month", "day", "one", "two")}
    if "name" in found:
        parts["month"] = _MONTHS[found["name"].lower()]
    if "one" in found:
        parts["either"] = 2 if found["mark"] == "." else 1
    if len(found["year"]) == 2:
        parts |= {"short": 1, "year": parts["year"] + np.where(parts["year"] < 69, 2000, 1900)}
    hour, minute, second = number("hour"), number("minute"), number("second")
    known = (hour < 24) & (minute < 60) & (second < 60)
    if "half" in found:
        known &= hour <= 12
        hour = hour % 12
        if found["half"].upper() == "PM":
            hour = hour + 12
    if "part" in found:
        parts["nanos"] = number("part") * 10 ** (9 - len(found["part"]))
    if "zone" in found:
        known &= (number("zh") < 24) & (number("zm") < 60)
        offset = 3600 * number("zh") + 60 * number("zm")
        parts |= {"zoned": 1, "offset": -offset if found.get("sign") == "-" else offset}
    return parts | {"known": known, "clock": 3600 * hour + 60 * minute + second}
