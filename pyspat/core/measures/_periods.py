"""Assigning times to periods, such as days or months."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import IntArray
from pyspat.core._memory import require_memory
from pyspat.core._warnings import warn

# Periods are named by their start, whichever of pandas' spellings was used.
_FROM_START = {"W": "W-MON", "M": "MS", "ME": "MS", "Q": "QS", "QE": "QS", "Y": "YS", "YE": "YS"}
_YEAR_MONTH = re.compile(r"\d{4}-(0[1-9]|1[0-2])")
_DAY = 86400.0
# Empty periods between a stray date and the rest: so many are pointed out, and so many refused.
_MANY, _TOO_MANY = 1000, 100_000
# Fewer are pointed out too, if they are many times as long as the rest of the data.
_SEVERAL, _OUT_OF_SCALE = 50, 20.0
# They have no base class of their own, and pandas adds to them.
_KNOWN_BY_THEIR_END = tuple(kind for name, kind in vars(pd.offsets).items() if name.endswith("End"))


@dataclass(frozen=True, kw_only=True)
class Wording:
    """How a caller names a row from its position, and the cures that its user has."""

    where: Callable[[int], str]
    mend: Callable[[int], str] = lambda row: "Correct it, or leave its row out."
    if_right: str = "If it is right, pass both start= and end=."
    widen: str = "Widen them, or subset the pattern."
    period: str = "freq"


def periods_of(
    column: pd.Series,
    freq: str,
    start: Any,
    end: Any,
    wording: Wording | None = None,
    most: float = math.inf,
) -> tuple[IntArray, pd.Index]:
    """The period of each time, and the starts of all periods."""
    column = _dates_in(column)
    times = pd.DatetimeIndex(column)
    given = [in_zone(time, times.tz) for time in (start, end) if time is not None]
    span = times.append(_index_like(times, given)) if given else times
    if len(span) == 0:
        return np.empty(0, dtype=np.intp), times
    first = span.min() if start is None else given[0]
    last = span.max() if end is None else given[-1]
    if last < first:
        raise ValueError(f"The periods would end ({last}) before they start ({first}).")
    rule, seconds = period_rule(freq)
    wording = wording or Wording(where=lambda row: f"row {column.index[row]}")
    if len(times) and (start is None or end is None):
        _check_strays(column, times, seconds, (start is None, end is None), wording)
    count = (_seconds(last) - _seconds(first)) / seconds
    if count > most:
        raise ValueError(
            f"{wording.period} gives more than {most:,} replicates from {first} to {last}. Choose "
            "a longer one."
        )
    require_memory(
        1500 * count, f"Making {count:,.0f} periods from {first} to {last}", "Choose longer ones."
    )
    _warn_of_whole_months(column.name, times, seconds)
    # Anchored at the first period, and run on past the last to see if a point falls beyond it.
    stop = max(last, span.max())
    margin = 2 * seconds + (4 * _DAY if seconds > 60 else 1)  # business hours skip a weekend
    if _seconds(stop) - _seconds(last) > margin:
        stop = last + np.timedelta64(int(margin), "s")
    limits = pd.Series(0, index=_index_like(times, [first, stop]))
    starts = limits.resample(rule, closed="left", label="left").size().index
    codes = starts.searchsorted(times, side="right") - 1
    starts = starts[starts <= last]
    beyond = np.flatnonzero((codes < 0) | (codes >= len(starts)))
    if beyond.size:
        raise ValueError(
            f"{beyond.size} of {len(times)} points fall outside the periods from {first} to "
            f"{last} (first: {wording.where(int(beyond[0]))}). {wording.widen}"
        )
    return codes, starts


def _index_like(times: pd.DatetimeIndex, instants: list[Any]) -> pd.DatetimeIndex:
    """pandas 2 would count these in nanoseconds, which cannot hold a far date among the times."""
    index = pd.DatetimeIndex(instants)
    return index.as_unit("us") if index.unit == "ns" and times.unit != "ns" else index


def period_rule(freq: str) -> tuple[str, float]:
    """pandas' name for periods that are known by their start, and their rough length in s."""
    rule = re.sub(r"[A-Z]+$", lambda unit: _FROM_START.get(unit[0], unit[0]), freq, count=1)
    offset = pd.tseries.frequencies.to_offset(rule)
    if isinstance(offset, _KNOWN_BY_THEIR_END):
        raise ValueError(f"Name periods by their start, as in 'YS-JUL' or 'QS-JAN', not {freq!r}.")
    if offset.n < 1:
        raise ValueError(f"A period must be longer than zero, not {freq!r}.")
    if isinstance(offset, pd.offsets.Tick):
        return rule, offset.nanos / 1e9
    anchor = pd.Timestamp(0, unit="s") + offset
    return rule, (_seconds(anchor + 5 * offset) - _seconds(anchor)) / 5


def _dates_in(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(column.cat.categories.dtype)
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.start_time
    kind = pd.api.types.infer_dtype(column)
    if kind in ("datetime64", "datetime", "date"):
        return column
    if kind == "string" and all(map(_YEAR_MONTH.fullmatch, column.unique())):
        months = column.to_numpy(dtype="U7").astype("M8[M]").astype("M8[s]")
        return pd.Series(months, column.index, name=column.name)
    cure = "Convert it with pd.to_datetime first."
    if column.dtype.kind in "iuf":  # of which pd.to_datetime alone makes nanoseconds
        cure = (
            "Convert it with pd.to_datetime first, saying what the numbers are: unit='s' for Unix "
            "time, unit='D', origin='1899-12-30' for a spreadsheet's, or for years, "
            ".astype(str) and format='%Y'."
        )
    raise TypeError(
        f"Splitting by period needs dates or times, but {column.name!r} holds {column.dtype}. "
        + cure
    )


def _seconds(times: Any) -> Any:
    """Since 1970, as floats, which cannot overflow where a Timedelta would."""
    ticks = times.asm8.astype(np.int64) if isinstance(times, pd.Timestamp) else times.asi8
    return ticks / {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[times.unit]


def _check_strays(
    column: pd.Series,
    times: pd.DatetimeIndex,
    period: float,
    open_ends: tuple[bool, bool],
    wording: Wording,
) -> None:
    """Point out a few dates that lie far from all the others, as typing errors and fillers do."""
    seconds = _seconds(times)
    if np.ptp(seconds) < _SEVERAL * period:
        return
    low, high = _without_strays(seconds, period)
    early, late = (seconds < low) & open_ends[0], (seconds > high) & open_ends[1]
    strays = early | late
    if not strays.any():
        return
    reach = float(np.ptp(np.append(seconds[strays], [low, high])) - (high - low))
    row = int(np.argmax(np.where(strays, np.maximum(low - seconds, seconds - high), 0)))
    bulk, more = times[(seconds >= low) & (seconds <= high)], int(strays.sum()) - 1
    message = (
        f"The date {_shown(times[row])} in {column.name!r} ({wording.where(row)}) lies far from "
        f"the others, which run from {_shown(bulk.min())} to {_shown(bulk.max())}"
        + (f", and so do {more:,} more" if more else "")
        + f". That makes about {reach / period:,.0f} empty periods, which count as observed. "
        f"{wording.mend(row)} {wording.if_right}"
    ).rstrip()
    absurd = reach > _TOO_MANY * period or reach > 3000 * 365 * _DAY
    if absurd and reach > 20 * (high - low):
        raise ValueError(message)
    warn(message)


def _without_strays(seconds: Any, period: float) -> tuple[float, float]:
    """The first and last of the times that belong together."""
    distinct = np.unique(seconds)
    # Among few dates, a long gap comes by chance.
    factor = 1.0 if len(distinct) >= 30 else 10.0
    ends = [_bulk(np.sort(seconds), _MANY * period, factor)]
    if len(distinct) >= 10:
        # A filler such as 1970-01-01 is one date, however many rows have it.
        ends.append(_bulk(distinct, _MANY * period, factor))
        ends.append(_bulk(distinct, _SEVERAL * period, _OUT_OF_SCALE))
    return min(ends, key=lambda pair: pair[1] - pair[0])


def _bulk(ordered: Any, least_gap: float, factor: float) -> tuple[float, float]:
    """The ends of what is left without the few times beyond a gap that is longer than the rest."""
    count, gaps = len(ordered), np.diff(ordered)
    few = max(count // 4, 1)
    low, high = min(few, (count - 1) // 2), max(count - 1 - few, (count - 1) // 2)
    if count == 2:
        factor, least_gap = 0.0, 1000 * least_gap
    while True:
        limit = max(least_gap, factor * (ordered[high] - ordered[low]))
        breaks = np.flatnonzero(gaps > limit)
        before, after = breaks[breaks < low], breaks[breaks >= high]
        wider = (
            int(before[-1]) + 1 if before.size else 0,
            int(after[0]) if after.size else count - 1,
        )
        if wider == (low, high):
            return float(ordered[low]), float(ordered[high])
        low, high = wider


def _shown(time: pd.Timestamp) -> str:
    return str(time).removesuffix(" 00:00:00")


def are_months(times: pd.DatetimeIndex) -> bool:
    """Whether all are the very start of a month, as dates that name only their month are."""
    return bool(
        times[:50].is_month_start.all() and times.is_month_start.all() and times.is_normalized
    )


def _warn_of_whole_months(name: Any, times: pd.DatetimeIndex, period: float) -> None:
    if period >= 28 * _DAY or not are_months(times):
        return
    months = np.unique(12 * times.year + times.month)
    if len(months) > 2 and np.median(np.diff(months)) <= 3:
        warn(
            f"Every date in {name!r} is the first of a month, so they seem to name only the "
            "month, and most of these shorter periods are empty for that reason. Use months."
        )


def in_zone(time: Any, zone: Any) -> pd.Timestamp:
    stamp = pd.Timestamp(time)
    if stamp.tz is not None and zone is None:
        raise ValueError(f"{time} has a time zone, but the marks have none. Leave the zone out.")
    return stamp.tz_localize(zone) if stamp.tz is None else stamp.tz_convert(zone)
