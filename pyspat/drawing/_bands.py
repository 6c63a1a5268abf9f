"""A band, its central curve, and an observed curve that may leave it."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from pyspat.drawing._axes import ACCENT, BAND, INK
from pyspat.drawing._curves import draw_reference


def draw_band(
    ax: Axes,
    x: NDArray[Any],
    lower: NDArray[Any],
    upper: NDArray[Any],
    label: str,
    *,
    central: NDArray[Any] | None = None,
    observed: NDArray[Any] | None = None,
    outside: NDArray[np.bool_] | None = None,
) -> None:
    """``outside`` marks places on the observed curve. An infinite edge runs to that of the axes."""
    if central is not None:
        draw_reference(ax, x, central, "central")
    if observed is not None:
        ax.plot(x, observed, color=INK, lw=1.3, label="observed")
        if outside is not None and outside.any():
            size = 2.5 if len(x) > 100 else 5
            ax.plot(
                x[outside], observed[outside], "o", color=ACCENT, ms=size, mew=0, label="outside"
            )
    if np.isinf(lower).any() or np.isinf(upper).any():
        ax.plot(x, np.where(np.isinf(lower), upper, lower), color=BAND, lw=0.5)
        bottom, top = ax.set_ylim(ax.get_ylim())
        lower, upper = lower.clip(bottom, top), upper.clip(bottom, top)
    ax.fill_between(x, lower, upper, color=BAND, lw=0, label=label)
