"""Tracks on a line. They lie along the x axis of a thin strip, and their maps are curves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pyspat.core import Units, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, as_range, check_count, check_positive
from pyspat.core.measures._lengths import in_units
from pyspat.cox.track._inputs import check_events
from pyspat.cox.track._maps import RATE

if TYPE_CHECKING:
    from pyspat.cox.track._track import Track

_WIDTH = 0.04  # of the strip, over its length
_N_PLACES = 128


def is_on_a_line(xy: Any, n_times: int) -> bool:
    """Whether there is one number for each time."""
    try:
        return np.shape(getattr(xy, "magnitude", xy)) in ((n_times,), (n_times, 1))
    except ValueError:  # ragged rows, which are refused later
        return False


def on_the_axis(x: Any, ends: Any) -> tuple[FloatArray, Window]:
    """The positions as points in a strip between the line's ends, or else their own extremes."""
    if isinstance(ends, Window):
        raise TypeError(
            "xy has one number for each time, so the track is on a line, and window must be its "
            "two ends, such as (0, 200). For a track in the plane pass np.column_stack([x, y])."
        )
    ends, units = in_units("window", ends, Units())
    x, units = in_units("xy", x, units)
    along = as_floats("xy", x).ravel()
    if ends is None:
        known = along[np.isfinite(along)]
        if not known.size or not np.ptp(known):
            raise ValueError("The positions do not show the line's ends. Pass window=(start, end).")
        ends = known.min(), known.max()
    start, end = as_range("window", ends)
    half = _WIDTH * (end - start) / 2
    strip = Window.rectangle((start, end), (-half, half), units=units)
    return np.column_stack([along, np.zeros(len(along))]), strip


def bandwidth_on(track: Track, bandwidth: Any) -> float:
    """By default a tenth of half the line, as in the plane it is a tenth of the radius."""
    if bandwidth is None:
        return float(np.ptp(track._arena("A map").xrange)) / 20
    if isinstance(bandwidth, str):
        raise ValueError("The rules for a bandwidth are for the plane. On a line, pass a number.")
    return check_positive("bandwidth", in_units("bandwidth", bandwidth, track.units)[0])


def edges_of(track: Track, shape: Any) -> FloatArray:
    count = _N_PLACES if shape is None else check_count("shape", shape)
    return np.linspace(*track._arena("A map").xrange, count + 1)


def middles_of(edges: FloatArray) -> FloatArray:
    return (edges[:-1] + edges[1:]) / 2


def curve(places: FloatArray, values: FloatArray, name: str) -> pd.Series:
    return pd.Series(values, pd.Index(places, name="position"), name=name)


def _smoothed(places: FloatArray, x: FloatArray, weights: FloatArray, sigma: float) -> FloatArray:
    """The weights under a Gaussian kernel of height one about each place."""
    return np.array([weights @ np.exp(-0.5 * ((x - place) / sigma) ** 2) for place in places])


def _visits(track: Track) -> tuple[FloatArray, FloatArray]:
    return track.xy[:-1, 0][track.observed], track._dwell[track.observed]


def occupancy(track: Track, bandwidth: Any, shape: Any) -> pd.Series:
    edges, sigma, (x, dwell) = (
        edges_of(track, shape),
        bandwidth_on(track, bandwidth),
        _visits(track),
    )
    masses = (ndtr((edges[-1] - x) / sigma) - ndtr((edges[0] - x) / sigma)) * math.sqrt(2 * math.pi)
    places = middles_of(edges)
    return curve(
        places, _smoothed(places, x, dwell / (sigma * masses), sigma), "time per unit length"
    )


def rate_map(
    track: Track, events: Any, bandwidth: Any, min_time: float | None, shape: Any
) -> pd.Series:
    edges, sigma = edges_of(track, shape), bandwidth_on(track, bandwidth)
    places, x = middles_of(edges), track.at(check_events(track, events))[:, 0]
    time = _smoothed(places, *_visits(track), sigma)
    if min_time is None:
        min_time = 0.01 * track.duration * min(sigma * math.sqrt(2 * math.pi) / np.ptp(edges), 1.0)
    time[time < check_positive("min_time", min_time)] = np.nan
    return curve(places, _smoothed(places, x, np.ones(len(x)), sigma) / time, RATE)


def box_rates(track: Track, events: Any, shape: Any) -> pd.Series:
    edges, (x, dwell) = edges_of(track, shape), _visits(track)
    counts = np.histogram(track.at(check_events(track, events))[:, 0], edges)[0]
    time = np.histogram(x, edges, weights=dwell)[0]
    return curve(middles_of(edges), counts / np.where(time > 0, time, np.nan), RATE)
