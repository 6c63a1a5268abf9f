"""Plots of curves by image and by group: a panel for each pair of types."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pyspat.core._base import FloatArray
from pyspat.core._checks import check_column
from pyspat.drawing import (
    INK,
    draw_bundle,
    draw_reference,
    get_axes,
    new_figure,
    panel_grid,
    plain,
    with_units,
)

if TYPE_CHECKING:
    from pyspat.groups._curves import ByPair, Curves
    from pyspat.groups._pool import PooledCurves

_MOST_IN_LEGEND, _MOST_TYPES = 20, 30


def plot_curves(curves: Curves, ax: Axes | None, by: Hashable, centred: bool) -> Axes | Figure:
    groups, labels = np.zeros(len(curves._table), dtype=np.intp), pd.Index(["images"])
    if by is not None:
        check_column(by, curves._table.columns, "the images")
        groups, labels = pd.factorize(curves._table[by], sort=True, use_na_sentinel=False)
        labels = labels.rename(by)
    values, colours, present = (
        curves.values - _centre(curves, centred),
        _colours(labels),
        ~curves.absent,
    )

    def draw(ax: Axes, pair: int) -> bool:
        rows = np.flatnonzero(present[:, pair])
        if len(curves.r) == 1:
            shades = [colours[group] for group in groups[rows]]
            ax.scatter(curves.r.repeat(len(rows)), values[rows, pair, 0], 9, shades)
        elif len(rows):
            draw_bundle(ax, curves.r, values[rows, pair], color=[colours[k] for k in groups[rows]])
        return bool(len(rows))

    return _plot(curves, ax, draw, labels, centred)


def plot_pooled(pooled: PooledCurves, ax: Axes | None, centred: bool) -> Axes | Figure:
    centre, colours, r = _centre(pooled, centred), _colours(pooled._groups), pooled.r
    values, lower, upper = pooled.values - centre, pooled.lower - centre, pooled.upper - centre

    def draw(ax: Axes, pair: int) -> bool:
        for group, colour in enumerate(colours):
            ax.plot(r, values[group, pair], color=colour, lw=1.3, marker="o" if len(r) == 1 else "")
        ax.autoscale_view()
        bottom, top = ax.get_ylim()
        for group, colour in enumerate(colours):
            band = lower[group, pair], upper[group, pair]
            ax.fill_between(r, *band, color=colour, alpha=0.18, lw=4 if len(r) == 1 else 0)
        # The band of two or three units can be so wide that it would flatten every curve.
        low, high = ax.get_ylim()
        room = 1.5 * (top - bottom)
        ax.set_ylim(max(low, bottom - room), min(high, top + room))
        return bool(pooled.n_images[:, pair].any())

    labels = pooled._groups
    if len(pooled._pairs) == 1 and pooled.n_absent.any():  # a curve may rest on very few images
        counts = zip(labels, pooled.n_images[:, 0], pooled.n_absent[:, 0], strict=True)
        texts = [f"{label} ({n} of {n + absent} images)" for label, n, absent in counts]
        labels = pd.Index(texts, name=labels.name)
    return _plot(pooled, ax, draw, labels, centred)


def _centre(result: ByPair, centred: bool) -> FloatArray | float:
    if not centred:
        return 0.0
    if result.theoretical is None:
        raise ValueError(f"The images share no theoretical {result.name} to subtract.")
    return result.theoretical


def _colours(labels: pd.Index) -> list[Any]:
    if len(labels) == 1:
        return [INK]
    if len(labels) <= 20:
        return list(plt.get_cmap("tab10" if len(labels) <= 10 else "tab20")(range(len(labels))))
    return list(plt.get_cmap("viridis")(np.linspace(0, 1, len(labels))))


def _plot(
    result: ByPair,
    ax: Axes | None,
    draw: Callable[[Axes, int], bool],
    labels: pd.Index,
    centred: bool,
) -> Axes | Figure:
    def fill(ax: Axes, pair: int) -> None:
        if result.theoretical is not None:
            draw_reference(ax, result.r, result.theoretical - _centre(result, centred))
        if not draw(ax, pair):
            ax.text(0.5, 0.7, "absent", transform=ax.transAxes, ha="center", fontsize="small")

    quantity = result._quantity + (" - theoretical" if centred and not result.against else "")
    x_label, y_label = with_units("r", result.units._label), plain(quantity)
    legend: dict[str, Any] = {
        "handles": [Line2D([], [], color=colour) for colour in _colours(labels)],
        "labels": [plain(label) for label in labels],
        "title": None if labels.name is None else plain(labels.name),
        "frameon": False,
    }
    has_legend = labels.name is not None and len(labels) <= _MOST_IN_LEGEND
    if len(result._pairs) == 1:
        ax = get_axes(ax)
        fill(ax, 0)
        ax.set(xlabel=x_label, ylabel=y_label, title=_title(result, 0))
        if has_legend:
            ax.legend(**legend)
        return ax
    if ax is not None:
        raise ValueError(
            f"{len(result._pairs)} pairs of types do not fit on one ax. Leave it out, or choose a "
            f"pair first, as with {list(result.pairs[0])!r}."
        )
    figure, panels = _panels(result)
    for pair, panel in enumerate(panels):
        fill(panel, pair)
    figure.supxlabel(x_label)
    figure.supylabel(y_label)
    if has_legend:
        legend["loc"] = "outside upper center" if figure.get_layout_engine() else "upper center"
        figure.legend(ncols=min(len(labels), 6), **legend)
    return figure


def _title(result: ByPair, pair: int) -> str:
    first, second = result.pairs[pair]
    return plain(f"{first} to {second}") if result._has_types else ""


def _panels(result: ByPair) -> tuple[Figure, list[Axes]]:
    count = len(result._types)
    if len(result._pairs) == count**2 and count > 3:
        return _matrix(result)
    if len(result._pairs) > 64:
        raise ValueError("A figure holds up to 64 pairs. Choose some, as with [[(from, to), ...]].")
    figure, panels = panel_grid(len(result._pairs), size=(3.2, 2.6))
    for pair, panel in enumerate(panels):
        panel.set_title(_title(result, pair), fontsize="medium")
    return figure, panels


def _matrix(result: ByPair) -> tuple[Figure, list[Axes]]:
    """From the row's type to the column's. Fixed margins spare a slow layout of so many panels."""
    count = len(result._types)
    if count > _MOST_TYPES:
        raise ValueError(f"{count} types are too many to draw. Choose pairs, as with [from, to].")
    side = 1.35 * count + 2.2
    margins = {"left": 1.2 / side, "bottom": 0.8 / side, "right": 1 - 0.2 / side}
    margins |= {"top": 1 - 1.1 / side, "wspace": 0.4, "hspace": 0.2}
    figure = new_figure(figsize=(side, side), layout="none")
    grid = figure.subplots(count, count, gridspec_kw=margins)
    for (row, _), ax in np.ndenumerate(grid):
        ax.tick_params(labelsize=6, length=2, pad=1, labelbottom=row == count - 1)
        ax.xaxis.set_major_locator(MaxNLocator(2))
        ax.yaxis.set_major_locator(MaxNLocator(2))
        ax.yaxis.get_offset_text().set_fontsize(6)
    for position, name in enumerate(result._types):
        grid[position, 0].set_ylabel(plain(f"from\n{name}"), fontsize=7)
        grid[0, position].set_title(plain(f"to\n{name}"), fontsize=7)
    return figure, [grid[first, second] for first, second in result._pairs]
