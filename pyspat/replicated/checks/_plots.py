"""Plots of how well a component model fits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from pyspat.core import Image, Window
from pyspat.drawing import INK, REFERENCE, panel_grid, with_units
from pyspat.replicated._plots import draw_map, map_grid, signed

if TYPE_CHECKING:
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
