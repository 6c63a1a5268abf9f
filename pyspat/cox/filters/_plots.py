"""The drifting coefficients of Eden's filter."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from pyspat.drawing import (
    get_axes,
)

if TYPE_CHECKING:
    from pyspat.cox.filters._eden import EdenResult


def plot_coefficients(result: EdenResult, ax: Axes | None) -> Axes:
    ax, rows = get_axes(ax), slice(None, None, max(len(result.coefficients) // 2000, 1))
    times = result.bin_edges[1:][rows]
    pairs = zip(result.coefficients[rows].T, result.standard_errors[rows].T, strict=True)
    for term, (mean, error) in enumerate(pairs):
        (line,) = ax.plot(times, mean, lw=1, label=str(term))
        ax.fill_between(
            times, mean - 2 * error, mean + 2 * error, color=line.get_color(), alpha=0.15, lw=0
        )
    ax.set(xlabel="time", ylabel="coefficient of the log rate", xlim=result.track.span)
    if len(ax.lines) <= 10:
        ax.legend(title="term", frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
    return ax
