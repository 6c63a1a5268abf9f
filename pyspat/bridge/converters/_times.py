"""Dates, times and durations.

=====================================  ==================================================
R                                      Python
=====================================  ==================================================
``Date``                               ``datetime64[s]`` at midnight (also ``[D]``, ``date``)
``POSIXct`` with a zone                ``datetime64[us, zone]``
``POSIXct`` in ``"UTC0"``              ``datetime64[us]``: clock times without a zone
``POSIXct`` in ``""``, the machine's   the same instants in ``Etc/Universal``
``difftime``                           ``timedelta64[us]``
=====================================  ==================================================

The two rare spellings of UTC mark what the other language cannot say. Unlike an extra attribute,
a zone survives subsetting on both sides.
"""

from __future__ import annotations

import datetime
import re
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge._sexp import NA_REAL, Unsupported, View, doubles, strings, with_attributes
from pyspat.core._warnings import warn

TIME_CLASSES = (("Date",), ("POSIXct", "POSIXt"), ("difftime",))
_NO_ZONE_IN_R = "UTC0"
_MACHINE_ZONE_IN_PYTHON = "Etc/Universal"
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}


def times_to_r(values: Any) -> tuple[Any, str]:
    """The R vector, and the dtype in which it would come back."""
    if values.dtype.kind == "m":
        attrs = {"class": strings(["difftime"]), "units": strings(["secs"])}
        return with_attributes(_seconds(np.asarray(values)), attrs), "timedelta64[us]"
    times = pd.DatetimeIndex(values)
    instants = (times if times.tz is None else times.tz_convert(None)).to_numpy()
    days = instants.astype("datetime64[D]")
    if times.tz is None and times.unit == "s" and ((days == instants) | times.isna()).all():
        count = doubles(np.where(times.isna(), NA_REAL, days.astype(np.int64)))
        return with_attributes(count, {"class": strings(["Date"])}), "datetime64[s]"
    attrs = {"class": strings(["POSIXct", "POSIXt"]), "tzone": strings([_zone_name(times.tz)])}
    return with_attributes(_seconds(instants), attrs), str(times[:0].as_unit("us").dtype)


def _seconds(values: Any) -> Any:
    missing = np.isnat(values)
    micro = values.astype(f"{values.dtype.char}8[us]")
    seconds = np.where(missing, 0, micro.astype(np.int64)) / 1e6
    if ((_microseconds(seconds).astype(micro.dtype) != values) & ~missing).any():
        warn("R keeps times to about a microsecond; finer parts were rounded away.")
    return doubles(np.where(missing, NA_REAL, seconds))


def _microseconds(seconds: Any) -> Any:
    whole = np.floor(seconds)
    return whole.astype(np.int64) * 10**6 + np.rint((seconds - whole) * 1e6).astype(np.int64)


def _zone_name(zone: Any) -> str:
    if zone is None:
        return _NO_ZONE_IN_R
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    name = name or getattr(zone, "_filename", "").rpartition("zoneinfo/")[2]
    if name:
        return "" if name == _MACHINE_ZONE_IN_PYTHON else str(name)
    offset = zone.utcoffset(None)
    if offset is None:
        raise ValueError(f"R has no name for the zone {zone!r}. Use .dt.tz_convert('Area/City').")
    minutes = round(offset.total_seconds() / 60)
    hh, mm = divmod(abs(minutes), 60)
    east, posix = "+-" if minutes > 0 else "-+"  # POSIX counts westwards
    return f"<{east}{hh:02}{mm:02}>{posix}{hh:02}:{mm:02}" if minutes else "UTC"


def times_from_r(view: View) -> Any:
    numbers = view.floats()
    missing = np.isnan(numbers)
    numbers = np.where(missing, 0.0, numbers)
    if view.classes == ("difftime",):
        numbers = numbers * _SECONDS[view.attributes["units"].strings()[0]]
    is_date = view.classes == ("Date",)
    if (np.abs(numbers) > (1e8 if is_date else 9e12)).any() or (is_date and (numbers % 1).any()):
        raise Unsupported
    if is_date:
        values = numbers.astype(np.int64).astype("datetime64[D]").astype("datetime64[s]")
    else:
        values = _microseconds(numbers).view("m8[us]" if "difftime" in view.classes else "M8[us]")
    values[missing] = "NaT"
    name = view.attributes["tzone"].strings()[0] if "tzone" in view.attributes else ""
    if "POSIXct" not in view.classes or name == _NO_ZONE_IN_R:
        return values
    return pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(_zone(name)).array


def _zone(name: str) -> Any:
    if fixed := re.fullmatch(r"<([+-])(\d\d)(\d\d)>.*", name):
        offset = datetime.timedelta(hours=int(fixed[2]), minutes=int(fixed[3]))
        return datetime.timezone(offset if fixed[1] == "+" else -offset)
    try:
        zoneinfo.ZoneInfo(name or _MACHINE_ZONE_IN_PYTHON)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise Unsupported from None
    return name or _MACHINE_ZONE_IN_PYTHON
