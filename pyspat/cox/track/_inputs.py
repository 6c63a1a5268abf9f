"""Checks of times, periods, positions and events."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from pyspat.core import PointPattern, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_range, check_count, check_type
from pyspat.core._warnings import warn
from pyspat.core.measures._event_times import (
    on_clock,
    plain_times,
    read_trains,
    recorded_periods,
    require_finite,
)
from pyspat.cox.track._cells import clock_at

if TYPE_CHECKING:
    from pyspat.cox.track._track import Track

_SUSPECT_COUNT, _SUSPECT_SHARE = 10, 0.002  # so many events, all so early on the track


def _on_clock(name: str, values: Any, track: Track | None) -> FloatArray:
    """Plain times of any shape, in the track's unit."""
    return on_clock(name, *plain_times(name, values), None if track is None else track._time_unit)


def as_times(name: str, values: Any, track: Track | None = None) -> FloatArray:
    """A fresh 1-D array of finite times, from one or several."""
    times = np.atleast_1d(_on_clock(name, values, track))
    require_finite(name, times)
    return times


def as_time(name: str, value: Any, track: Track | None = None) -> float:
    time = _on_clock(name, value, track)
    if time.ndim or not np.isfinite(time):
        raise ValueError(f"{name} must be one finite number, not {value!r}.")
    return float(time)


def as_period(period: Any, track: Track) -> tuple[float, float]:
    return as_range("period", tuple(np.ravel(_on_clock("period", period, track)).tolist()))


def as_periods(periods: Any, track: Track) -> FloatArray:
    """Rows of (start, end), from one such pair or several."""
    table = _on_clock("period", periods, track)
    if table.size == 2:
        return np.array([as_period(table, track)])
    if table.ndim != 2 or table.shape[1] != 2 or not len(table):
        raise ValueError(
            "period must be two finite numbers (start, end), or rows of such pairs, but its shape "
            f"is {table.shape}. Join starts and ends with np.column_stack([starts, ends])."
        )
    bad = np.flatnonzero(~(np.isfinite(table).all(axis=1) & (table[:, 0] < table[:, 1])))
    if bad.size:
        raise ValueError(
            f"Each period must be two finite numbers, the smaller first, but {bad.size} are not "
            f"(first: row {bad[0]}, {tuple(table[bad[0]].tolist())})."
        )
    return table


def describe_period(start: float, end: float, digits: int = 7) -> str:
    """Its ends, with more digits where the clock's origin is far away."""
    digits = min(digits + int(math.log10(max(abs(start) / ((end - start) or 1), 1))), 16)
    return f"{start:.{digits}g} to {end:.{digits}g}"


def as_increasing(name: str, values: Any, track: Track | None = None) -> FloatArray:
    times = as_times(name, values, track)
    steps = np.diff(times)
    for bad, fault, cure in (
        (steps < 0, "is not sorted: it runs backwards", "Sort the rows by time."),
        (steps == 0, "has repeated times", "Keep one row for each time."),
    ):
        if bad.any():
            row = int(bad.argmax()) + 1
            raise ValueError(
                f"{name} {fault} at {bad.sum()} rows (first: row {row}, {times[row]:.10g} after "
                f"{times[row - 1]:.10g}). {cure}"
            )
    return times


def as_lags(name: str, values: Any) -> FloatArray:
    """Spans of time, of any shape, for a model. That states no unit of time."""
    return _on_clock(name, values, None)


def period_edges(track: Track, periods: Any) -> FloatArray:
    """The edges of so many equal periods, or the user's own edges."""
    if np.ndim(periods) == 0:
        return np.linspace(*track.span, check_count("periods", periods) + 1)
    edges = as_increasing("periods", periods, track)
    if len(edges) < 2:
        raise ValueError("periods must be a number of equal periods, or at least two edges.")
    return edges


def check_arena(value: Any, name: str = "window") -> Window:
    window = check_type(name, value, Window, "Build one with Window.disc or Window.rectangle.")
    window._require_planar("A track")
    if window.is_empty:
        raise ValueError(f"{name} is empty. Pass the region in which the track can move.")
    return window


def enclosing_circle(geometry: Any) -> tuple[float, float, float]:
    """The centre and radius of the smallest circle around a shapely geometry."""
    radius = float(shapely.minimum_bounding_radius(geometry))
    centre = (shapely.minimum_bounding_circle(geometry) if radius else geometry).centroid
    return float(centre.x), float(centre.y), radius


def times_of(track: Track, events: Any) -> FloatArray:
    """Event times in their order and the track's unit, from a train or from `Track.place`."""
    if isinstance(events, PointPattern):
        if "time" not in events._table.columns:
            raise ValueError(
                "A pattern of events needs a mark called 'time'. Pass the times themselves, or "
                "track.place(times)."
            )
        events = events._table["time"].reset_index(drop=True)
    (times,), unit = read_trains(["events"], [events], track._time_unit)
    require_finite("events", times)
    times = on_clock("events", times, unit, track._time_unit, track.span)
    _warn_of_unrecorded_time(track, recorded_periods(events, track._time_unit))
    _warn_of_one_for_each_sample(track, times)
    return times


def _warn_of_one_for_each_sample(track: Track, times: FloatArray) -> None:
    """Counts or rates along the track, such as a column of its table, are not events."""
    as_many = len(times) in (len(track.t), len(track.t) - 1)
    if not as_many or len(times) < 100 or (np.diff(times) >= 0).all():
        return
    if np.ptp(times) < (track.span[1] - track.span[0]) / 2:
        warn(
            f"events has a value for each of the track's {len(times):,} steps, in no order, like "
            "counts or rates along it, but they were taken for times. For counts, pass "
            "np.repeat(track.t[:len(counts)], counts). If they are times, sort them."
        )


def _warn_of_unrecorded_time(track: Track, periods: FloatArray | None) -> None:
    """A train that was cut to some epochs has no events in the rest, which is not silence."""
    if periods is None:
        return
    before = clock_at(track._cells, periods.ravel() - track._origin).reshape(-1, 2)
    share = float(np.diff(before).sum()) / track.duration
    if share < 0.9:
        warn(
            f"The events were recorded (by their time_support, or t_start and t_stop) for only "
            f"{share:.0%} of the track's time, so rates will be too low. Cut the track to that "
            "time, with track.restrict(period=...), which takes several epochs too. If they were "
            "recorded throughout, pass their times as plain numbers."
        )


def describe_strays(track: Track, times: FloatArray) -> str:
    """Which events have no position, and why. Empty if all have one."""
    stray = track._sample_at(times) < 0
    if not stray.any():
        return ""
    start, end = track.span
    before, after = int((times < start).sum()), int((times > end).sum())
    causes = {
        f"before the track starts at {start:.10g}": before,
        f"after the track ends at {end:.10g}": after,
        "in gaps of the track": int(stray.sum()) - before - after,
    }
    listed = ", ".join(f"{count} {cause}" for cause, count in causes.items() if count)
    row = int(stray.argmax())
    text = (
        f"{stray.sum()} of {len(times)} events have no position: {listed} (first: row {row}, at "
        f"{times[row]:.10g})."
    )
    if before + after > len(times) / 2:
        text += " Check that both use the same clock and unit."
    return text


def check_events(track: Track, events: Any, needed_for: str = "") -> FloatArray:
    """Sorted times that all lie on the track. ``needed_for`` names work that needs an event."""
    times = times_of(track, events)
    if strays := describe_strays(track, times):
        raise ValueError(f"{strays} To discard them, pass track.select(times) as the events.")
    if needed_for and not len(times):
        raise ValueError(f"{needed_for} needs at least one event, but there are none.")
    times.sort()
    start, end = track.span
    if len(times) >= _SUSPECT_COUNT and times[-1] - start < _SUSPECT_SHARE * (end - start):
        warn(
            f"All {len(times)} events come by {times[-1]:.10g}, but the track runs from "
            f"{describe_period(start, end)}. Check that both use the same unit of time."
        )
    repeats = np.flatnonzero(np.diff(times) == 0)
    if repeats.size:
        warn(
            f"{repeats.size} events repeat the time of another (first: {times[repeats[0]]:.10g}). "
            "Each counts as an event, so they look like clustering. If they are duplicates, pass "
            "np.unique(times); if the clock is coarse, spread them over its tick."
        )
    return times
