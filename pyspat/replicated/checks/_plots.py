"""Plots of how a component model was chosen and of how well it fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyspat.core import Image, Window
from pyspat.drawing import ACCENT, INK, REFERENCE, panel_grid, with_units
from pyspat.replicated._plots import draw_map, map_grid, signed

if TYPE_CHECKING:
    from pyspat.replicated import CrossValidation, GoodnessOfFit, MeanComparison

_LABELS = {
    "counts": ("probability", "quantile of the counts"),
    "pairs": ("r", "share of pairs within r"),
}


def plot_cross_validation(record: CrossValidation) -> Figure:
    table = record.table
    names = [name for name in table if name.endswith("smoothing") and "relative" not in name]
    at_choice = table[table["n_components"] == record.n_components]
    chosen = table[table["chosen"]].iloc[0]
    searches = [(name, at_choice[at_choice["search"].isin([name, "smoothing"])]) for name in names]
    searches.append(("n_components", table[table["search"] == "n_components"]))
    searches = [(name, rows) for name, rows in searches if rows[name].nunique() > 1]
    figure, panels = panel_grid(len(searches), size=(4.6, 3.8))
    for ax, (name, rows) in zip(panels, searches, strict=True):
        # Of a grid of pairs, each value is shown with its best partner.
        rows = rows.loc[rows.groupby(name)["log_likelihood"].idxmax()]
        _draw_search(ax, rows, name, chosen[name])
    panels[0].set_ylabel("held-out log-likelihood per replicate")
    figure.suptitle(f"{record.method}; bars: paired standard errors", size="medium")
    return figure


def _draw_search(ax: Axes, rows: pd.DataFrame, name: str, choice: Any) -> None:
    x = rows[name]
    ax.errorbar(x, rows["log_likelihood"], rows["std_error"], color=INK, marker=".", linewidth=1)
    ax.axvline(choice, color=ACCENT, linewidth=1, label=f"chosen: {choice:.3g}")
    ax.ticklabel_format(axis="y", useOffset=False)
    if name == "n_components":
        ax.set(xticks=x, xlabel="number of components")
    else:
        options = {} if x.min() > 0 else {"linthresh": x[x > 0].min()}
        ax.set_xscale("symlog" if options else "log", **options)
        ax.set_xlabel(name.replace("_", " "))
    ax.legend(frameon=False)


def plot_goodness_of_fit(result: GoodnessOfFit, centred: bool) -> Figure:
    figure, panels = panel_grid(len(result.tests))
    for ax, test in zip(panels, result.tests, strict=True):
        test.plot(ax, centred=centred)
        across, up = _LABELS.get(test.name, (test.name, "density of all points"))
        ax.set(
            title="", xlabel=with_units(across, test.units._label), ylabel=up + " - mean" * centred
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
