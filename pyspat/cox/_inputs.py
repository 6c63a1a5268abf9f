"""Checks of times, periods, positions and events."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from pyspat.core import PointPattern, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, as_range, check_count, check_type
from pyspat.core._warnings import warn

if TYPE_CHECKING:
    from pyspat.cox._track import Track

_SUSPECT_COUNT, _SUSPECT_SHARE = 10, 0.002  # so many events, all so early on the track


def _require_numbers(name: str, values: Any) -> None:
    """Refuse what numpy would silently turn into numbers."""
    sample = values[0] if isinstance(values, list | tuple) and values else values
    kind = getattr(getattr(sample, "dtype", None), "kind", None)
    if kind == "b" or isinstance(sample, bool):
        raise TypeError(
            f"{name} must be times, not True and False. For a spike train with a value at each "
            "sample, pass track.t[train]."
        )
    if kind in ("m", "M"):
        raise TypeError(
            f"{name} must be plain numbers, not dates or durations, whose unit would be a guess. "
            "Convert them, as with (times - start) / np.timedelta64(1, 's')."
        )


def as_times(name: str, values: Any) -> FloatArray:
    """A fresh 1-D array of finite times."""
    _require_numbers(name, values)
    times = as_floats(name, values)
    if times.ndim != 1:
        raise ValueError(f"{name} must be a 1-D array of times, but its shape is {times.shape}.")
    bad = np.flatnonzero(~np.isfinite(times))
    if bad.size:
        raise ValueError(
            f"{bad.size} of the {len(times)} times in {name} are missing or infinite (first: row "
            f"{bad[0]}). Leave those rows out."
        )
    return times


def as_time(name: str, value: Any) -> float:
    _require_numbers(name, value)
    time = as_floats(name, value)
    if time.ndim or not np.isfinite(time):
        raise ValueError(f"{name} must be one finite number, not {value!r}.")
    return float(time)


def as_period(period: Any) -> tuple[float, float]:
    _require_numbers("period", period)
    return as_range("period", period)


def describe_period(start: float, end: float, digits: int = 7) -> str:
    """Its ends, with more digits where the clock's origin is far away."""
    digits = min(digits + int(math.log10(max(abs(start) / (end - start), 1))), 16)
    return f"{start:.{digits}g} to {end:.{digits}g}"


def as_increasing(name: str, values: Any) -> FloatArray:
    times = as_times(name, values)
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


def period_edges(track: Track, periods: Any) -> FloatArray:
    """The edges of so many equal periods, or the user's own edges."""
    if np.ndim(periods) == 0:
        return np.linspace(*track.span, check_count("periods", periods) + 1)
    edges = as_increasing("periods", periods)
    if len(edges) < 2:
        raise ValueError("periods must be a number of equal periods, or at least two edges.")
    return edges


def check_track(value: Any, name: str = "track") -> Track:
    from pyspat.cox._track import Track

    return check_type(name, value, Track, "Build one with Track(t, xy, window).")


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


def times_of(events: Any) -> FloatArray:
    """Event times as given, from an array or from what `Track.place` returns."""
    if isinstance(events, PointPattern):
        if "time" not in events._table.columns:
            raise ValueError(
                "A pattern of events needs a mark called 'time'. Pass the times themselves, or "
                "track.place(times)."
            )
        events = events._table["time"]
    return as_times("events", events)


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
    return (
        f"{stray.sum()} of {len(times)} events have no position: {listed} (first: row {row}, at "
        f"{times[row]:.10g})."
        + " Check that both use the same clock and unit."
        * (2 * (before + after) > len(times))
    )


def check_events(track: Track, events: Any, needed_for: str = "") -> FloatArray:
    """Sorted times that all lie on the track. ``needed_for`` names work that needs an event."""
    times = times_of(events)
    if strays := describe_strays(check_track(track), times):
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
