"""The plot of how a component model was chosen."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyspat.drawing import ACCENT, INK, panel_grid

if TYPE_CHECKING:
    from pyspat.replicated._selection import CrossValidation

_WEIGHTS = ("smoothing", "baseline_smoothing", "component_smoothing")


def plot_cross_validation(record: CrossValidation) -> Figure:
    table = record.table
    names = [name for name in _WEIGHTS if name in table]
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
