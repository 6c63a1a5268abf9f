"""Plots of how well a component model fits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from pyspat.core import Image, Window
from pyspat.drawing import ACCENT, BAND, INK, REFERENCE, get_axes, panel_grid, plain, with_units
from pyspat.replicated._plots import draw_map, map_grid, signed

if TYPE_CHECKING:
    from pyspat.replicated.checks._correlation import ScoreCorrelation
    from pyspat.replicated.checks._effect_tests import EffectTests
    from pyspat.replicated.checks._goodness import GoodnessOfFit
    from pyspat.replicated.checks._mean_comparison import MeanComparison


def plot_goodness_of_fit(result: GoodnessOfFit, centred: bool) -> Figure:
    figure, panels = panel_grid(len(result.tests))
    labels = [
        ("probability", "quantile of the counts"),
        *((axis.name, "density of all points") for axis in result.tests[1:-1]),
        ("r", "share of pairs within r"),
    ]
    for ax, test, (across, up) in zip(panels, result.tests, labels, strict=True):
        test.plot(ax, centred=centred)
        ax.set(
            title="",
            xlabel=with_units(across, test.units._label),
            ylabel=f"{up} - mean" if centred else up,
        )
        if ax is not panels[0] and (legend := ax.get_legend()) is not None:
            legend.remove()
    figure.suptitle(f"Goodness of fit: p = {result.pvalue:.3g}")
    return figure


def plot_mean_comparison(result: MeanComparison) -> Figure:
    fitted, kernel = result.fitted, result.kernel
    difference = fitted.values - kernel.values
    if isinstance(fitted, Image):
        assert isinstance(kernel, Image)
        assert isinstance(result.domain, Window)
        figure, panels = map_grid(3)
        scale = {"vmin": 0, "vmax": np.nanquantile([fitted.values, kernel.values], 0.999)}
        draw_map(fitted, result.domain, panels[0], "fitted mean", colorbar=False, **scale)
        draw_map(kernel, result.domain, panels[1], "pooled kernel estimate", **scale)
        gap = fitted.with_values(difference, name="intensity")
        draw_map(gap, result.domain, panels[2], "fitted - kernel", **signed(difference))
        return figure
    figure, (both, below) = panel_grid(2)
    both.plot(fitted.r, fitted.values, color=INK, label="fitted mean")
    both.plot(fitted.r, kernel.values, "--", color=REFERENCE, label="pooled kernel estimate")
    both.set(xlabel="time", ylabel="intensity (per unit of time)")
    both.legend(frameon=False)
    below.plot(fitted.r, difference, color=INK)
    below.axhline(0, color=REFERENCE, linewidth=0.8)
    below.set(xlabel="time", ylabel="fitted - kernel")
    return figure


def plot_correlation(result: ScoreCorrelation, ax: Axes | None) -> Axes:
    ax, lags = get_axes(ax), np.arange(1, len(result.correlations) + 1)
    reach = -ndtri(result.alpha / 2) / np.sqrt(result.n_replicates)
    ax.axhspan(-reach, reach, color=BAND, linewidth=0)
    ax.axhline(0, color=INK, linewidth=0.5)
    for k, (values, pvalue) in enumerate(zip(result.correlations.T, result.pvalue, strict=True)):
        ax.plot(lags, values, ".-", linewidth=1, label=f"component {k + 1} (p = {pvalue:.2g})")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="lag (replicates)", ylabel="correlation of the scores")
    ax.legend(frameon=False)
    return ax


def plot_effect_tests(result: EffectTests, ax: Axes | None) -> Axes:
    ax, rows = get_axes(ax), np.arange(len(result.terms))
    ax.scatter(result.pvalue.clip(1e-16), rows, c=np.where(result.rejected, ACCENT, INK))
    ax.axvline(result.alpha, color=REFERENCE, linestyle="--", label=f"alpha = {result.alpha:g}")
    ax.set_yticks(rows, [plain(term) for term in result.terms])
    ax.set(xscale="log", xlabel="p-value (1e-16 if it is less)", ylim=(len(rows) - 0.5, -0.5))
    ax.legend(frameon=False)
    return ax
