"""Single curves, bundles of curves, and their labels."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray

from pyspat.drawing._axes import INK, REFERENCE, plain, styled, with_units

_MOST_IN_LEGEND = 12


def draw_line(ax: Axes, x: ArrayLike, y: ArrayLike, name: str, /, **style: Any) -> None:
    """The curve that a plot is about."""
    ax.plot(x, y, **styled(Line2D, {"color": INK, "label": plain(name)}, style))


def draw_reference(ax: Axes, x: ArrayLike, y: ArrayLike, name: str = "theoretical") -> None:
    """The curve that it is compared with."""
    ax.plot(x, y, "--", color=REFERENCE, lw=1.2, label=name)


def draw_bundle(ax: Axes, grid: NDArray[Any], values: NDArray[Any], **style: Any) -> None:
    """One line for each row of ``values``, faint enough for their number."""
    lines = np.stack(np.broadcast_arrays(grid, values), axis=-1)
    defaults = {"linewidth": 0.7, "alpha": float(np.clip(4 / np.sqrt(len(values) + 1), 0.05, 0.9))}
    ax.add_collection(LineCollection(list(lines), **styled(LineCollection, defaults, style)))
    ax.autoscale_view()


def label_curves(ax: Axes, argument: str, units: str | None, quantity: str, **legend: Any) -> None:
    """Label both axes, and add a legend unless it would be too long."""
    ax.set(xlabel=with_units(argument, units), ylabel=plain(quantity))
    if len(ax.lines) <= _MOST_IN_LEGEND:
        ax.legend(frameon=False, **legend)
