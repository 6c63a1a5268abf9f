"""The correlation of a model's field, and its history."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from pyspat.core._base import FloatArray
from pyspat.drawing import (
    BAND,
    INK,
    REFERENCE,
    add_colorbar,
    get_axes,
)

if TYPE_CHECKING:
    from pyspat.cox.model._history import History
    from pyspat.cox.model._process import Process


def plot_correlation(process: Process, ax: Axes | None) -> Axes:
    cones = [part._cone for part in process._parts]
    lags = np.linspace(0, 3 / min(cone.decay for cone in cones), 101)
    shifts = np.linspace(0, 3.5 * max(cone.length for cone in cones), 101)
    values = process.field_correlation(lags, np.column_stack([shifts, 0 * shifts])[:, None])
    ax = get_axes(ax)
    add_colorbar(ax, ax.contourf(lags, shifts, values, np.linspace(0, 1, 11)), "correlation")
    ax.set(xlabel="lag", ylabel="displacement along x")
    return ax


def plot_history(
    history: History, ax: Axes | None, band: tuple[FloatArray, FloatArray, str] | None = None
) -> Axes:
    """Both axes are logarithmic, so the first bin and any factor of zero run off the figure."""
    ax, edges = get_axes(ax), history.edges
    knots = np.concatenate([[edges[0] / 2], edges, [2 * edges[-1]]])
    factors = np.append(history.factors, 1.0)
    if band is not None:
        ax.stairs(band[1], knots[:-1], baseline=band[0], fill=True, color=BAND, label=band[2])
        ax.legend(frameon=False, loc="lower right")
    ax.axhline(1, color=REFERENCE, lw=0.8, ls="--")
    least = float(factors[factors > 0].min())
    ax.plot(knots, np.append(factors, 1.0).clip(least / 100), color=INK, drawstyle="steps-post")
    ax.set(xscale="log", yscale="log", xlim=knots[[0, -1]], ylim=(least / 3, 2.5 * factors.max()))
    for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        axis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="time since the latest event", ylabel="factor on the rate")
    return ax
