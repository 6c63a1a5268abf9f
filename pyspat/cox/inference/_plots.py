"""Plots of a posterior, and of a grid of likelihoods."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyspat.core._checks import check_column
from pyspat.cox.inference._diagnostics import all_scalars, scalar_draws
from pyspat.cox.track._plots import plot_intensity
from pyspat.drawing import (
    INK,
    add_colorbar,
    get_axes,
    panel_grid,
    with_units,
)

if TYPE_CHECKING:
    from pyspat.cox.inference._likelihood import LikelihoodGrid
    from pyspat.cox.inference._posterior import Posterior


_MOST_TRACES = 16


def plot_posterior(posterior: Posterior, ax: Axes | None, level: float, truth: Any) -> Axes:
    band = (*posterior.band(level), f"{100 * level:g}% band")
    track, events = posterior.track, posterior.events
    return plot_intensity(track, events, posterior.intensity, "posterior mean", ax, truth, band)


def plot_trace(posterior: Posterior, names: Any) -> Figure:
    scalars, draws = all_scalars(posterior), posterior.draws
    if names is None:  # single numbers first, and of very many jump rates the first few
        parameters = sorted(draws, key=lambda name: draws[name].ndim)
        names = [label for name in parameters for label in scalar_draws(name, draws[name])]
        names = names[:_MOST_TRACES]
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
    length = grid._units._label
    speed = with_units("speed", None if length is None else f"{length} per unit time")
    ax.set(xlabel="decay (per unit time)", ylabel=speed)
    return ax
