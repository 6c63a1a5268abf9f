"""The plot of the scores over time, with their trend."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pyspat.core._base import FloatArray
from pyspat.drawing import get_axes, plain
from pyspat.replicated._plots import require_components
from pyspat.replicated.design._order import places_of

if TYPE_CHECKING:
    from pyspat.replicated._fitted import FittedComponents

_FEWEST_FOR_TREND = 10
_N_PLACES = 400
_MOST_TICKS = 24
_MOST_LETTERS = 24  # of a tick


def plot_scores(model: FittedComponents, ax: Axes | None, over: Any, trend: bool) -> Axes:
    require_components(model)
    x = places_of(model._replicates.table, over)
    ax, ordered = get_axes(ax), x.dtype.kind in "iufM"
    has_trend = trend and ordered and x.nunique() >= _FEWEST_FOR_TREND
    joined = ordered and x.is_monotonic_increasing and x.is_unique
    style: dict[str, Any] = {"linewidth": 0.6, "linestyle": "-" if joined else "", "markersize": 4}
    places, names = (x, None) if ordered else pd.factorize(x, use_na_sentinel=False)
    colours = []
    for k, scores in enumerate(model.scores_.T):
        label = f"component {k + 1}"
        (dots,) = ax.plot(places, scores, marker=".", label=label, **style)
        dots.set_alpha(0.45 if has_trend else 1.0)
        colours.append(dots.get_color())
    if has_trend:
        known = x.notna().to_numpy()
        axis: Any = ax.xaxis
        numbers = np.asarray(axis.convert_units(x[known].array), dtype=np.float64)
        for scores, colour in zip(model.scores_[known].T, colours, strict=True):
            ax.plot(*smooth_trend(numbers, scores), color=colour, linewidth=2, label="_trend")
    if x.dtype.kind == "M":
        dates: Any = matplotlib.dates
        ax.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), x.dt.tz)
        )
    elif names is not None:
        _label_by_name(ax, [str(name) for name in names])
    elif x.dtype.kind in "iu":
        # Fewer ticks for longer numbers, so that their labels stay apart.
        letters = max(len(str(x.min())), len(str(x.max())), 3)
        ax.locator_params(axis="x", integer=True, nbins=max(2, 36 // (letters + 1)))
        ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    label = "score" if model._on_log_scale else "score (expected points)"
    ax.set(xlabel="" if x.name is None else plain(x.name), ylabel=label)
    columns = 2 if len(colours) == 4 else 3  # a legend that is wider than the plot squeezes it
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "columnspacing": 1}
    ax.legend(frameon=False, ncols=columns, fontsize="small", **above)
    return ax


def _label_by_name(ax: Axes, names: list[str]) -> None:
    """Only so many, and upright if they would not fit side by side."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    step = -(-len(names) // max(min(_MOST_TICKS, int(inches * 5)), 1))
    shown = [_shortened(name, _MOST_LETTERS) for name in names[::step]]
    if len(set(shown)) < len(shown):  # they differ in the part that was cut
        shown = [_shortened(name, 2 * _MOST_LETTERS) for name in names[::step]]
    is_crowded = (max(map(len, shown)) + 1) * len(shown) > 9 * inches
    ticks = np.arange(0, len(names), step)
    ax.set_xticks(ticks, [plain(name) for name in shown], rotation=90 if is_crowded else 0)


def _shortened(name: str, letters: int) -> str:
    half = letters // 2
    return name if len(name) <= letters else f"{name[:half]}…{name[-half:]}"


def smooth_trend(x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A local linear regression, with the width that is best by generalised cross-validation.

    Its degrees of freedom count 1.4 times (Kim and Gu 2004), which keeps it from chasing noise.
    """
    grid = np.linspace(x.min(), x.max(), _N_PLACES)
    gaps = (x - grid[:, None]) / np.ptp(x)
    nearest, best = np.abs(gaps).argmin(axis=0), (np.inf, np.full(_N_PLACES, y.mean()))
    for width in np.geomspace(0.5, 0.01, 12):
        logs = -0.5 * (gaps / width) ** 2
        kernel = np.exp(logs - logs.max(axis=1, keepdims=True))
        kernel /= kernel.sum(axis=1, keepdims=True)
        centres = (kernel * gaps).sum(axis=1, keepdims=True)
        spreads = (kernel * (gaps - centres) ** 2).sum(axis=1, keepdims=True) + (0.1 * width) ** 2
        weights = kernel * (1 - centres * (gaps - centres) / spreads)
        curve, left = weights @ y, 1 - 1.4 * weights[nearest, np.arange(len(x))].mean()
        error = np.mean((y - curve[nearest]) ** 2) / left**2
        if left > 0.3 and error < best[0]:
            best = error, curve
    return grid, best[1]
