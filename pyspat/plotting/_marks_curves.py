"""Bundles of curves, one for each point."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pyspat.core._base import FloatArray
from pyspat.core._functional_marks import FunctionalMarks
from pyspat.plotting._axes import get_axes, plain, styled


def draw_bundle(ax: Axes, grid: FloatArray, values: FloatArray, **style: Any) -> None:
    """One line for each row of ``values``, faint enough for their number."""
    lines = np.stack(np.broadcast_arrays(grid, values), axis=-1)
    defaults = {"linewidth": 0.7, "alpha": float(np.clip(4 / np.sqrt(len(values) + 1), 0.05, 0.9))}
    ax.add_collection(LineCollection(list(lines), **styled(LineCollection, defaults, style)))
    ax.autoscale_view()


def plot_curves(
    curves: FunctionalMarks, ax: Axes | None, component: str | None, **style: Any
) -> Axes:
    if component is None and curves.components:
        if len(curves.components) > 1:
            raise ValueError(f"Choose one of {list(curves.components)} with component=.")
        component = curves.components[0]
    values = (curves if component is None else curves[component]).values
    ax = get_axes(ax)
    draw_bundle(ax, curves.grid, values, **style)
    ax.set(xlabel="t", ylabel=plain(component or "value"))
    return ax
