"""Assigning times to periods, such as days or months."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import IntArray

# Periods are named by their start, whichever of pandas' spellings was used.
_FROM_START = {"W": "W-MON", "M": "MS", "ME": "MS", "Q": "QS", "QE": "QS", "Y": "YS", "YE": "YS"}


def periods_of(column: pd.Series, freq: str, start: Any, end: Any) -> tuple[IntArray, pd.Index]:
    if pd.api.types.infer_dtype(column) not in ("datetime64", "datetime", "date"):
        raise TypeError(
            f"Splitting by period needs dates or times, but {column.name!r} holds {column.dtype}. "
            "Convert it with pd.to_datetime first."
        )
    times = pd.DatetimeIndex(column)
    given = [in_zone(time, times.tz) for time in (start, end) if time is not None]
    span = times.append(pd.DatetimeIndex(given)) if given else times
    if len(span) == 0:
        return np.empty(0, dtype=np.intp), times
    first = span.min() if start is None else given[0]
    last = span.max() if end is None else given[-1]
    if last < first:
        raise ValueError(f"The periods would end ({last}) before they start ({first}).")
    rule = re.sub(r"[A-Z]+$", lambda unit: _FROM_START.get(unit[0], unit[0]), freq, count=1)
    if "End" in type(pd.tseries.frequencies.to_offset(rule)).__name__:
        raise ValueError(f"Name periods by their start, as in 'YS-JUL' or 'QS-JAN', not {freq!r}.")
    # Anchored at the first period, and run on to the last point to see if it falls beyond.
    limits = pd.Series(0, index=pd.DatetimeIndex([first, max(last, span.max())]))
    starts = limits.resample(rule, closed="left", label="left").size().index
    codes = starts.searchsorted(times, side="right") - 1
    starts = starts[starts <= last]
    beyond = np.flatnonzero((codes < 0) | (codes >= len(starts)))
    if beyond.size:
        raise ValueError(
            f"{beyond.size} of {len(times)} points fall outside the periods from {first} to "
            f"{last} (first: row {column.index[beyond[0]]}). Widen them, or subset the pattern."
        )
    return codes, starts


def in_zone(time: Any, zone: Any) -> pd.Timestamp:
    stamp = pd.Timestamp(time)
    if stamp.tz is not None and zone is None:
        raise ValueError(f"{time} has a time zone, but the marks have none. Leave the zone out.")
    return stamp.tz_localize(zone) if stamp.tz is None else stamp.tz_convert(zone)
