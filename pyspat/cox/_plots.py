"""Plots of tracks, and of the models and intensities along them."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyspat.core import Units
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, check_column
from pyspat.cox.filters._eden import EdenResult
from pyspat.cox.inference._diagnostics import all_scalars
from pyspat.cox.inference._likelihood import LikelihoodGrid
from pyspat.cox.inference._posterior import Posterior
from pyspat.cox.model._process import Process
from pyspat.cox.track._inputs import check_events
from pyspat.cox.track._maps import RATE
from pyspat.cox.track._track import Track
from pyspat.drawing import (
    ACCENT,
    BAND,
    INK,
    REFERENCE,
    add_colorbar,
    get_axes,
    map_axes,
    marker_area,
    panel_grid,
    styled,
    with_units,
)

_MOST_TRACES = 16


def legend_on_top(ax: Axes) -> None:
    """A long record fills its axes, so the legend gets a strip of its own."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.1 * (top - bottom))
    compact: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.2, "handletextpad": 0.4}
    ax.legend(frameon=False, loc="upper center", ncols=5, fontsize="small", **compact)


def plot_track(track: Track, ax: Axes | None, events: Any, **style: Any) -> Axes:
    ax = map_axes(ax, track.units._label) if track.window is None else track.window.plot(ax)
    line = np.insert(track.xy, np.flatnonzero(~track.observed) + 1, np.nan, axis=0)
    defaults = {"color": "#8a8a8a", "linewidth": 0.8 if len(track) < 10_000 else 0.3}
    ax.plot(*line.T, **styled(Line2D, defaults, style))
    if events is not None:
        xy = track.at(check_events(track, events))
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
    ax.lines[-1].set_label("events")
    if len(track.gaps):
        spans = [(start, end - start) for start, end in track.gaps]
        ax.broken_barh(spans, (0, 1), transform=along, color="#ececec", zorder=0, label="gaps")
    top = ax.get_ylim()[1]
    ax.set(xlabel="time", ylabel=RATE, xlim=track.span, ylim=(-0.06 * top, top))
    legend_on_top(ax)
    return ax


def plot_posterior(posterior: Posterior, ax: Axes | None, level: float, truth: Any) -> Axes:
    band = (*posterior.band(level), f"{100 * level:g}% band")
    track, events = posterior.track, posterior.events
    return plot_intensity(track, events, posterior.intensity, "posterior mean", ax, truth, band)


def plot_trace(posterior: Posterior, names: Any) -> Figure:
    scalars = all_scalars(posterior)
    if names is None:  # of very many jump rates, the first few
        names = sorted(scalars, key=lambda name: name.startswith("rate["))[:_MOST_TRACES]
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        check_column(name, scalars, "the draws")
    figure, panels = panel_grid(len(names), size=(4.2, 2.6))
    for ax, name in zip(panels, names, strict=True):
        values, (ess, _, rhat) = scalars[name], posterior._convergence.loc[name]
        ax.plot(values.T, lw=0.5, alpha=0.8)
        if 0 < 20 * values.min() < values.max():
            ax.set_yscale("log")
        ax.set(xlabel="draw", ylabel=name)
        ax.set_title(f"R-hat {rhat:.2f}, effective draws {ess:.0f}", fontsize="medium")
    return figure


def plot_correlation(process: Process, ax: Axes | None) -> Axes:
    cones = [part._cone for part in process._parts]
    lags = np.linspace(0, 3 / min(cone.decay for cone in cones), 101)
    shifts = np.linspace(0, 3.5 * max(cone.length for cone in cones), 101)
    values = process.field_correlation(lags, np.column_stack([shifts, 0 * shifts])[:, None])
    ax = get_axes(ax)
    add_colorbar(ax, ax.contourf(lags, shifts, values, np.linspace(0, 1, 11)), "correlation")
    ax.set(xlabel="lag", ylabel="displacement along x")
    return ax


def plot_likelihood(grid: LikelihoodGrid, ax: Axes | None) -> Axes:
    ax = get_axes(ax)
    table = grid.table.pivot_table("log_likelihood", "speed", "decay", aggfunc="max")
    values = table.to_numpy() - table.to_numpy().max()
    image = ax.imshow(values, origin="lower", aspect="auto", vmax=0, vmin=min(values.min(), -1))
    for (row, column), value in np.ndenumerate(values if values.size <= 100 else np.empty((0, 0))):
        colour = INK if value > image.get_clim()[0] / 2 else "white"
        weight = "bold" if value == 0 else "normal"
        ax.text(
            column,
            row,
            f"{round(value, 1) + 0:.1f}",
            ha="center",
            va="center",
            c=colour,
            weight=weight,
        )
    add_colorbar(ax, image, "log-likelihood less the highest")
    ax.set_xticks(range(values.shape[1]), [f"{value:.3g}" for value in table.columns])
    ax.set_yticks(range(values.shape[0]), [f"{value:.3g}" for value in table.index])
    speed = with_units("speed", grid._units._label)
    speed = speed if grid._units == Units() else speed[:-1] + " per unit time)"
    ax.set(xlabel="decay (per unit time)", ylabel=speed)
    return ax


def plot_coefficients(result: EdenResult, ax: Axes | None) -> Axes:
    ax, rows = get_axes(ax), slice(None, None, max(len(result.coefficients) // 2000, 1))
    times = result.bin_edges[1:][rows]
    pairs = zip(result.coefficients[rows].T, result.standard_errors[rows].T, strict=True)
    for term, (mean, error) in enumerate(pairs):
        (line,) = ax.plot(times, mean, lw=1, label=str(term))
        ax.fill_between(
            times, mean - 2 * error, mean + 2 * error, color=line.get_color(), alpha=0.15, lw=0
        )
    ax.set(xlabel="time", ylabel="coefficient of the log rate", xlim=result.track.span)
    if len(ax.lines) <= 10:
        ax.legend(title="term", frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
    return ax
