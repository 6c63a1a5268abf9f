"""Plots of local mark-weighted K-functions and of the local test."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from pyspat.core._base import BoolArray
from pyspat.drawing import (
    ACCENT,
    INK,
    REFERENCE,
    draw_bundle,
    get_axes,
    marker_area,
    plain,
    styled,
    with_units,
)

if TYPE_CHECKING:
    from pyspat.marks._results import LocalMarkFunctions, LocalTest

_QUIET = "#8a8a8a"


def plot_rejected(test: LocalTest, ax: Axes | None, **style: Any) -> Axes:
    ax = test.pattern.window.plot(ax)
    (x, y), rejected = test.pattern.xy.T, test.rejected
    size = marker_area(len(x))
    ax.scatter(
        x[~rejected], y[~rejected], s=size, color=_QUIET, lw=0, zorder=3, label="not rejected"
    )
    defaults = {"s": 2 * size, "marker": "^", "linewidth": 0, "zorder": 4, "label": "rejected"}
    defaults |= {} if "c" in style else {"color": ACCENT}
    ax.scatter(x[rejected], y[rejected], **styled(PathCollection, defaults, style))
    ax.set_title(test._outcome(), fontsize="medium")
    scale = float(np.sqrt(20 / size))
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, markerscale=scale)
    return ax


def plot_local_curves(
    functions: LocalMarkFunctions, rejected: BoolArray | None, ax: Axes | None
) -> Axes:
    ax = get_axes(ax)
    r, total = functions.r, functions.global_k
    scaled = functions.values * (len(functions.values) / functions.area)
    groups = [("local", _QUIET, scaled)]
    if rejected is not None:
        groups = [
            ("not rejected", _QUIET, scaled[~rejected]),
            ("rejected", ACCENT, scaled[rejected]),
        ]
    for label, colour, curves in groups:
        if len(curves):
            draw_bundle(ax, r, curves, color=colour, zorder=1)
            ax.plot([], [], color=colour, lw=1, label=label)
    ax.plot(r, total.values, color=INK, lw=2, label="global")
    ax.plot(r, total["theo"], "--", color=REFERENCE, lw=1.5, label="theoretical")
    ax.set(xlabel=with_units("r", functions.units._label), ylabel=plain(f"{functions.name}(r)"))
    ax.legend(frameon=False, loc="upper left")
    return ax
