"""Plots of a track, and of an intensity along it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats
from pyspat.cox.track._inputs import check_events
from pyspat.cox.track._maps import RATE
from pyspat.drawing import (
    ACCENT,
    BAND,
    INK,
    QUIET,
    REFERENCE,
    get_axes,
    map_axes,
    marker_area,
    styled,
    with_units,
)

if TYPE_CHECKING:
    from pyspat.cox.track._track import Track


def legend_on_top(ax: Axes) -> None:
    """A long record fills its axes, so the legend gets a strip of its own."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.1 * (top - bottom))
    compact: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.2, "handletextpad": 0.4}
    ax.legend(frameon=False, loc="upper center", ncols=5, fontsize="small", **compact)


def plot_track(track: Track, ax: Axes | None, events: Any, **style: Any) -> Axes:
    """In the arena, or on a line as the position over time."""
    points = track.xy
    if track._on_line:
        ax, points = get_axes(ax), np.column_stack([track.t, track.xy[:, 0]])
        ax.set(xlabel="time", ylabel=with_units("position", track.units._label))
    else:
        ax = map_axes(ax, track.units._label) if track.window is None else track.window.plot(ax)
    line = np.insert(points, np.flatnonzero(~track.observed) + 1, np.nan, axis=0)
    defaults = {"color": QUIET, "linewidth": 0.8 if len(track) < 10_000 else 0.3}
    ax.plot(*line.T, **styled(Line2D, defaults, style))
    if events is not None:
        xy = track.at(times := check_events(track, events))
        if track._on_line:
            xy = np.column_stack([times, xy[:, 0]])
        ax.scatter(xy[:, 0], xy[:, 1], s=marker_area(len(xy)), color=ACCENT, linewidth=0, zorder=3)
    return ax


def plot_intensity(
    track: Track,
    events: FloatArray,
    values: FloatArray,
    label: str,
    ax: Axes | None,
    truth: Any = None,
    band: tuple[FloatArray, FloatArray, str] | None = None,
) -> Axes:
    known = None if truth is None else as_floats("truth", truth)
    if known is not None and known.shape != track.t.shape:
        raise ValueError(f"truth needs one value for each of the {len(track)} times in track.t.")
    ax = get_axes(ax)
    if band is not None:
        ax.fill_between(track.t, band[0], band[1], color=BAND, lw=0, label=band[2])
    if known is not None:
        ax.plot(track.t, known, color=REFERENCE, lw=0.8, label="truth")
    ax.plot(track.t, values, color=INK, lw=1.0, label=label)
    along = ax.get_xaxis_transform()
    ax.plot(events, 0 * events + 0.025, "|", color=ACCENT, ms=8, mew=0.7, transform=along)
    ax.lines[-1].set_label("events" if len(events) else None)
    if len(track.gaps):
        spans = [(start, end - start) for start, end in track.gaps]
        ax.broken_barh(spans, (0, 1), transform=along, color="#ececec", zorder=0, label="gaps")
    top = ax.get_ylim()[1]
    ax.set(xlabel="time", ylabel=RATE, xlim=track.span, ylim=(-0.06 * top, top))
    legend_on_top(ax)
    return ax
