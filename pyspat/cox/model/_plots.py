"""The correlation of a model's field."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from pyspat.drawing import (
    add_colorbar,
    get_axes,
)

if TYPE_CHECKING:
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
