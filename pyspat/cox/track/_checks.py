"""What makes part of a track a gap, and what is said of a track that looks wrong."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import shapely

from pyspat.core import Window
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._checks import check_positive
from pyspat.core._warnings import warn
from pyspat.core.windows._near_miss import near_miss
from pyspat.cox.track._inputs import describe_period, describe_strays

if TYPE_CHECKING:
    from pyspat.cox.track._track import Track

_SUSPECT_INTERVAL = 30  # times the median
_SUSPECT_HOLDING = 0.05  # of the track's time, spent where rows are missing
_FEWEST_STEPS = 15  # from which a clock's tick can be told
_FAR = 0.05  # of the longer side of the arena's largest part


def brief(times: FloatArray, max_gap: float | None) -> BoolArray:
    """Which intervals between samples are short enough to count."""
    steps = np.diff(times)
    if max_gap is None:
        _warn_of_missing_rows(times, steps)
    if max_gap is None or max_gap == math.inf:
        return np.ones(len(steps), dtype=bool)
    rounding = 4 * math.ulp(np.abs(times).max())
    return steps <= check_positive("max_gap", max_gap) + rounding


def _warn_of_missing_rows(times: FloatArray, steps: FloatArray) -> None:
    """One long silence, or many short ones that add up, as a filter on speed leaves."""
    usual, limit = _usual_and_longest(steps)
    long = steps[steps > limit]
    share = float((long - usual).sum() / steps.sum())
    often = len(steps) >= _FEWEST_STEPS and share > _SUSPECT_HOLDING
    if often or steps.max() > _SUSPECT_INTERVAL * np.median(steps):
        intervals = "intervals" if len(long) > 1 else "interval"
        warn(
            f"There is no sample for {steps.max():.4g} after t = {times[steps.argmax()]:.10g}, "
            f"where the usual interval is {usual:.4g}. Rows seem to be missing in {len(long):,} "
            f"{intervals}, for {share:.1%} of the time. The position is held "
            "all that time, so rates are too low if the events of those times are missing too. "
            f"Pass max_gap={limit:.3g} to make such intervals gaps, or max_gap=np.inf to hold them."
        )


def _usual_and_longest(steps: FloatArray) -> tuple[float, float]:
    """The usual interval, and the longest in which no row can be said to be missing."""
    quartile, median = np.quantile(steps, [0.25, 0.5], method="lower").tolist()
    ticks = steps / quartile
    if (np.abs(ticks - np.rint(ticks).clip(1)) < 0.1).mean() > 0.8 and 1.75 * quartile < median:
        return quartile, 1.6 * quartile  # a clock that has lost most of its ticks
    if (np.abs(steps / median - 1) < 0.25).mean() > 0.6 or 0.95 * median < quartile:
        return median, 1.6 * median
    return median, 10 * median  # uneven sampling, in which longer intervals are rare


def confine(points: FloatArray, window: Window, outside: str) -> None:
    """Refuse, blank or move the positions outside the arena, in place."""
    located = ~np.isnan(points[:, 0])
    rows = np.flatnonzero(located & ~window.contains(points))
    if not rows.size:
        return
    (left, bottom), (right, top) = points[located].min(axis=0), points[located].max(axis=0)
    mismatch = (
        f"The track covers [{left:.6g}, {right:.6g}] x [{bottom:.6g}, {top:.6g}], and the arena "
        f"is a {window._describe()}. Check that both have the same unit and origin."
    )
    if outside == "gap":
        if located.sum() / 2 < rows.size < located.sum():
            warn(
                f"{rows.size} of {located.sum()} positions lie outside the arena, and "
                f"outside='gap' treats them as lost. {mismatch}"
            )
        points[rows] = np.nan
        return
    nearest = nearest_inside(window, points[rows])
    moves = np.hypot(*(nearest - points[rows]).T)
    frames = shapely.bounds(shapely.get_parts(window.geometry))
    far = moves[moves > _FAR * (frames[:, 2:] - frames[:, :2]).max()]
    many = len(far) > max(located.sum() / 4, 1)
    if outside == "raise":
        x, y = points[rows[0]]
        raise ValueError(
            f"{rows.size} of {len(points)} positions lie outside the arena, by up to "
            f"{moves.max():.3g} (first: row {rows[0]}, at ({x:.10g}, {y:.10g}))."
            + (f" {mismatch}" if many else near_miss(window, points[rows]))
            + " Pass outside='clip' to move them to the wall, or outside='gap' to treat them as "
            "lost."
        )
    if many:
        warn(
            f"outside='clip' moved {len(far)} of {located.sum()} positions far, by "
            f"{far.min():.3g} to {far.max():.3g}, so the track runs along the wall. {mismatch}"
        )
    points[rows] = nearest


def nearest_inside(window: Window, xy: FloatArray) -> FloatArray:
    """The nearest place in the arena to each position outside it."""
    inner = window.geometry.buffer(-1e-9 * max(window._sides), join_style="mitre")
    return np.asarray(
        shapely.get_coordinates(shapely.shortest_line(inner, shapely.points(xy)))[::2]
    )


def warn_of_discards(track: Track, times: FloatArray, n_kept: int) -> None:
    """Say if nearly all events miss the track, unless it was restricted so that they would."""
    n_near = n_kept
    if track._whole_span is not None:
        n_near = int(((times >= track._whole_span[0]) & (times <= track._whole_span[1])).sum())
    if not len(times) or n_near > 0.15 * len(times):
        return
    if not n_kept:
        warn(
            f"None of the {len(times)} events lies on the track, which runs from "
            f"{track.t[0]:.10g} to {track.t[-1]:.10g}. Check that both use the same clock and unit."
        )
    else:
        warn(
            f"Only {n_kept} of the events were kept. They run from "
            f"{describe_period(times.min(), times.max())}, and {describe_strays(track, times)} "
            "If that is meant, pass only those for which track.at(times) is not NaN."
        )
