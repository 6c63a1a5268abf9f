"""Parts of a track: in some periods, or while it moves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._checks import check_positive
from pyspat.core.measures._quantities import stated_unit
from pyspat.cox.track._inputs import as_periods, as_time, describe_period

if TYPE_CHECKING:
    from pyspat.cox.track._track import Track


def during(track: Track, period: Any) -> Track:
    """From the first of some periods to the last, with gaps between them. They may overlap."""
    periods = as_periods(period, track)
    cut = periods.clip(*track.span)
    cut = cut[cut[:, 0] < cut[:, 1]]
    if not len(cut):
        raise ValueError(
            f"period, from {describe_period(periods.min(), periods.max())}, misses the track, "
            f"which runs from {track.t[0]:.10g} to {track.t[-1]:.10g}."
        )
    times = np.union1d(cut, track.t[(track.t > cut.min()) & (track.t < cut.max())])
    begun, ended = (np.searchsorted(np.sort(ends), times[:-1], "right") for ends in cut.T)
    rows = np.searchsorted(track.t, times, "right") - 1
    observed = track.observed[rows[:-1]] & (begun > ended)
    return track._replace(t=times, xy=track.xy[rows], observed=observed)


def in_motion(track: Track, min_speed: Any, window: Any) -> Track:
    if stated := stated_unit(min_speed):
        raise TypeError(f"min_speed is in {stated}. Pass a plain number, in the track's units.")
    least = check_positive("min_speed", min_speed, allow_zero=True)
    span = check_positive("speed_window", as_time("speed_window", window, track), allow_zero=True)
    speeds = net_speeds(track, span)
    if not (speeds >= least).any():
        raise ValueError(
            f"The track never reaches min_speed={least:g}: its top speed is "
            f"{np.nanmax(speeds, initial=0):.3g}. Check that min_speed is in the track's units."
        )
    return track._replace(observed=speeds >= least)


def net_speeds(track: Track, window: float) -> FloatArray:
    """For each interval, the distance between the ends of a window of time about it, over that.

    The window stops short at gaps. An interval whose end has no position gets NaN.
    """
    known = np.isfinite(track.speed)
    if not known.any():
        return track.speed
    index, t = np.arange(len(known)), track.t - track._origin
    first = np.maximum.accumulate(np.where(known, 0, index + 1))
    last = np.minimum.accumulate(np.where(known, len(known), index)[::-1])[::-1]
    middles = (t[:-1] + t[1:]) / 2
    before = np.minimum(np.maximum(middles - window / 2, t[first]), t[:-1])
    after = np.maximum(np.minimum(middles + window / 2, t[last]), t[1:])
    return np.where(known, distances_between(track, before, after) / (after - before), np.nan)


def distances_between(track: Track, before: FloatArray, after: FloatArray) -> FloatArray:
    """From the position at some times to that at others, both counted from the track's origin."""
    t, xy = track.t[track._located] - track._origin, track.xy[track._located]
    moves = [np.interp(after, t, side) - np.interp(before, t, side) for side in xy.T]
    return np.asarray(np.hypot(*moves))
