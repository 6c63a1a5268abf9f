"""Plots of the checks and tests of a Cox process on a track."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyspat.cox.track._plots import legend_on_top
from pyspat.drawing import (
    ACCENT,
    BAND,
    INK,
    REFERENCE,
    draw_band,
    get_axes,
    label_curves,
    panel_grid,
    with_units,
)

if TYPE_CHECKING:
    from pyspat.cox.checks._dependence import DependenceTest
    from pyspat.cox.checks._information import SpatialInformation
    from pyspat.cox.checks._predictive import CountCheck
    from pyspat.cox.checks._residuals import Residuals, TimeRescaling
    from pyspat.cox.checks._weighted_k import WeightedK


def plot_counts(check: CountCheck) -> Figure:
    figure, panels = panel_grid(4, size=(4.8, 3.8))
    table = check.table
    if check._shape is not None and check._window is not None:
        top = table[["observed", "fitted"]].to_numpy().max()
        for ax, column in zip(panels, ("observed", "fitted"), strict=False):
            check.to_image(column).plot(ax, vmin=0, vmax=top)
            check._window.plot(ax, edgecolor=ACCENT).set_title(f"{column} counts")
    else:
        ax, middles = panels[0], (table["start"] + table["end"]) / 2
        heights, widths = table["upper"] - table["lower"], table["end"] - table["start"]
        ax.bar(middles, heights, widths, table["lower"], color=BAND, label="90% of replicates")
        ax.plot(middles, table["fitted"], "s", color=REFERENCE, mfc="none", label="fitted")
        ax.plot(middles, table["observed"], "o", color=INK, ms=4, label="observed")
        ax.set(xlabel="time", ylabel="count", ylim=(0, None))
        legend_on_top(ax)
        _against(panels[1], table["fitted"], table["observed"], "fitted count", "observed count")
    for ax, (name, pvalue) in zip(panels[2:], check.pvalues.items(), strict=True):
        realised, replicated = check.realised[name], check.replicated[name]
        _against(ax, realised, replicated, "discrepancy of the data", "of a replicate")
        if min(realised.min(), replicated.min()) > 0:
            ax.set(xscale="log", yscale="log")
            ax.tick_params(which="minor", labelbottom=False, labelleft=False)
        ax.set_title(f"{name}: p = {pvalue:.3g}")
    return figure


def _against(ax: Axes, x: object, y: object, xlabel: str, ylabel: str) -> None:
    both = np.array([x, y])
    ax.plot(*[[both.min(), both.max()]] * 2, "--", color=REFERENCE, lw=1)
    ax.plot(*both, "o", color=INK, ms=3, mew=0)
    ax.set(xlabel=xlabel, ylabel=ylabel)


def plot_residuals(residuals: Residuals, ax: Axes | None) -> Axes:
    ax, t, bound = get_axes(ax), residuals.t, residuals.pointwise_bound
    level = f"{100 * (1 - residuals.alpha):g}%"
    ax.fill_between(t, -bound, bound, color=BAND, lw=0, label=f"{level} pointwise")
    limits = [-residuals.path_bound, residuals.path_bound]
    label = f"{level} whole path (p = {residuals.pvalue:.2g})"
    ax.hlines(limits, t[0], t[-1], color=ACCENT, lw=1, ls="--", label=label)
    ax.plot(t, residuals.values, color=INK, lw=0.9)
    ax.set(xlabel="time", ylabel="cumulative Pearson residual", xlim=(t[0], t[-1]))
    legend_on_top(ax)
    return ax


def plot_rescaling(check: TimeRescaling, ax: Axes | None) -> Axes:
    ax, values, ends = get_axes(ax), np.sort(check.uniforms), np.array([0.0, 1.0])
    label = f"{100 * (1 - check.alpha):g}% band"
    ax.fill_between(ends, ends - check.bound, ends + check.bound, color=BAND, lw=0, label=label)
    ax.plot(ends, ends, "--", color=REFERENCE, lw=1, label="uniform")
    shares = np.append(np.arange(len(values) + 1) / len(values), 1.0)
    ax.step([0, *values, 1], shares, where="post", color=INK, lw=1.2, label="observed")
    ax.set(xlabel="1 - exp(-rescaled interval)", ylabel="share of intervals", aspect="equal")
    ax.set(xlim=(0, 1), ylim=(0, 1), title=f"Kolmogorov-Smirnov p = {check.pvalue:.2g}")
    ax.legend(frameon=False, loc="lower right")
    return ax


def plot_dependence(test: DependenceTest, ax: Axes | None) -> Axes:
    ax, label = get_axes(ax), f"{100 * (1 - test.alpha):g}% global band"
    draw_band(ax, test.r, label=label, outside=test.outside, **test._curves())
    ax.set(xlabel=with_units("r", test.units._label), ylabel="standardised statistic")
    ax.set_title(f"p = {test.pvalue:.3g} ({len(test.curves)} {test.kind}s)")
    legend_on_top(ax)
    return ax


def plot_weighted_k(curve: WeightedK, ax: Axes | None, centred: bool) -> Axes:
    ax, curves, quantity = get_axes(ax), curve._curves(), f"weighted {curve.name}(r)"
    if centred:
        curves = {name: values - curve.central for name, values in curves.items()}
        quantity += " - central"
    draw_band(ax, curve.r, label="range of permutations (not a test)", outside=None, **curves)
    label_curves(ax, "r", curve.units._label, quantity)
    return ax


def plot_information(test: SpatialInformation, ax: Axes | None) -> Axes:
    ax, top = get_axes(ax), max(test.statistic, float(test.shifted.max()))
    ax.hist(
        test.shifted,
        60,
        range=(0, 1.05 * top or 1.0),
        color=BAND,
        label=f"{len(test.shifted)} shifts",
    )
    ax.axvline(test.statistic, color=ACCENT, label="observed")
    ax.set(xlabel="bits for each event", ylabel="shifts", title=f"p = {test.pvalue:.3g}")
    legend_on_top(ax)
    return ax
