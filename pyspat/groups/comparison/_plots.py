"""Plots of a comparison: the heat map of the pairs, one pair's curves, and images' points."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pyspat.core._checks import suggestion
from pyspat.core._words import listed_briefly
from pyspat.drawing import (
    ACCENT,
    INK,
    REFERENCE,
    add_colorbar,
    draw_band,
    draw_bundle,
    draw_reference,
    marker_area,
    panel_grid,
    plain,
    with_units,
)
from pyspat.groups._curve_plots import _colours

if TYPE_CHECKING:
    from pyspat.groups.comparison._results import GroupComparison, PairComparison

_MOST_CONTRASTS = 15
_UNTESTED, _BACKGROUND = "#bdbdbd", "#b8b8b8"


def plot_heat_map(result: GroupComparison, ax: Axes | None) -> Axes:
    (firsts, rows), (seconds, columns) = (
        np.unique(side, return_inverse=True) for side in result._pairs.T
    )
    if ax is None:
        size = 0.32 * len(seconds) + 4.6, 0.32 * len(firsts) + 3.4
        ax = plt.subplots(figsize=size, layout="constrained")[1]
    table = result.to_frame()
    pvalues, untested = np.full((2, len(firsts), len(seconds)), np.nan)
    pvalues[rows, columns] = table["pvalue"]
    untested[rows, columns] = np.where(table["pvalue"].isna(), 1.0, np.nan)
    ax.imshow(untested, cmap=ListedColormap([_UNTESTED]))
    scale = LogNorm(1 / (result.n_simulations + 1), 1)
    shades = ax.imshow(pvalues, cmap="YlOrRd_r", norm=scale)
    add_colorbar(ax, shades, "p-value of the pair alone")
    by_family = (table["pvalue_fwer"] <= result.alpha).to_numpy()
    by_rate = (table["pvalue_fdr"] <= result.alpha).to_numpy() & ~by_family
    handles: list[Any] = []
    for found, face, label in ((by_family, INK, "family-wise p"), (by_rate, "white", "FDR")):
        style: dict[str, Any] = {"facecolor": face, "edgecolor": "white" if face == INK else INK}
        label += f" ≤ {result.alpha:g}"
        handles.append(ax.scatter(columns[found], rows[found], 45, label=label, **style))
    if table["pvalue"].isna().any():
        handles.append(Patch(color=_UNTESTED, label="not tested"))
    names = np.array([plain("all" if name is None else name) for name in result._types])
    ax.set_xticks(
        range(len(seconds)), names[seconds], rotation=45, ha="right", rotation_mode="anchor"
    )
    ax.set_yticks(range(len(firsts)), names[firsts])
    ax.set(xlabel="to", ylabel="from")
    by = result.tests[0]._groups.name
    ax.set_title(plain(f"{result.name} by {by}: p = {result.pvalue:.3g} over all pairs"), pad=26)
    where: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    ax.legend(handles=handles, ncols=3, frameon=False, fontsize="small", handletextpad=0.3, **where)
    return ax


def plot_pair(test: PairComparison, centred: bool) -> Figure:
    shown = np.argsort(-test.outside.sum(axis=1), kind="stable")[:_MOST_CONTRASTS]
    count = len(shown) + 1
    figure, panels = panel_grid(count, min(count, 2 if count <= 4 else 4), size=(5.0, 3.7))
    _draw_groups(panels[0], test, centred)
    for ax, contrast in zip(panels[1:], np.sort(shown), strict=True):
        _draw_contrast(ax, test, contrast)
    for ax in panels:
        ax.set_xlabel(with_units("r", test.units._label))
    if test.tested:
        panels[1].legend(frameon=False, fontsize="small")
    title = f"{test._title()}: {test._verdict()}"
    if len(shown) < len(test.contrasts):
        title += f"; the {len(shown)} of {len(test.contrasts)} contrasts that are furthest out"
    figure.suptitle(plain(textwrap.fill(title, 50 * min(count, 2))))
    return figure


def _draw_groups(ax: Axes, test: PairComparison, centred: bool) -> None:
    shift: Any = 0.0
    quantity, colours = test._quantity, _colours(test._groups)
    if test._theoretical is not None:
        if centred and test._theoretical.any():
            shift, quantity = test._theoretical, f"{quantity} - theoretical"
        draw_reference(ax, test.r, test._theoretical - shift)
    curves, shades = test._curves - shift, [colours[group] for group in test._members]
    if len(test.r) == 1:
        ax.scatter(test.r.repeat(len(curves)), curves[:, 0], 9, shades or None)
    elif len(curves):
        draw_bundle(ax, test.r, curves, color=shades, alpha=0.35, linewidth=0.7)
    marker = "_" if len(test.r) == 1 else ""
    handles = [
        ax.plot(test.r, mean - shift, color=colour, lw=2.2, marker=marker, ms=30)[0]
        for mean, colour in zip(test.means, colours, strict=True)
    ]
    labels = [plain(f"{name} ({n})") for name, n in zip(test._groups, test.n_units, strict=True)]
    title = plain(f"{test._groups.name} (units)")
    ax.legend(handles, labels, title=title, frameon=False, fontsize="small", markerscale=0.4)
    ax.set(ylabel=plain(quantity), title="Each unit, and the means")


def _draw_contrast(ax: Axes, test: PairComparison, contrast: int) -> None:
    lower, upper, observed = test.lower[contrast], test.upper[contrast], test.observed[contrast]
    label, outside = f"{100 * (1 - test.alpha):g}% global envelope", test.outside[contrast]
    draw_band(ax, test.r, lower, upper, label, observed=observed, outside=outside)
    if len(test.r) == 1:
        ax.vlines(test.r, lower, upper, color=REFERENCE, alpha=0.3, lw=12)
        ax.plot(test.r, observed, "o", color=ACCENT if outside[0] else INK)
    ax.axhline(0, color=REFERENCE, lw=0.8, ls="--")
    if test._studentised:  # t is boundless at an r where no group varies
        reach = np.fmax(upper, np.abs(observed))
        if np.nanmax(reach) > (limit := 4 * max(np.nanmedian(reach), 2.0)):
            ax.set_ylim(-limit, limit)
    quantity = "t" if test._studentised else "estimate"
    ax.set(
        ylabel=plain(f"{quantity}, by {test._groups.name}"), title=plain(test.contrasts[contrast])
    )


def plot_points(result: GroupComparison, images: Any, test: PairComparison) -> Figure:
    if images is None:
        rows = test._typical[test._typical >= 0].tolist()
    else:
        rows = [
            _row_of(result, label) for label in (images if isinstance(images, list) else [images])
        ]
    figure, panels = panel_grid(len(rows), size=(4.6, 4.4))
    colours = dict(zip(dict.fromkeys(test.pair), (ACCENT, REFERENCE), strict=False))
    for ax, row in zip(panels, rows, strict=True):
        X, codes = result._patterns[row], result._codes[row]
        X.window.plot(ax)
        size = marker_area(len(X))
        ax.scatter(X.xy[:, 0], X.xy[:, 1], s=size, color=_BACKGROUND, linewidths=0, zorder=3)
        for name, colour in colours.items():
            x, y = X.xy[codes == result._types.index(name)].T
            ax.scatter(x, y, s=max(2 * size, 6), color=colour, linewidths=0, zorder=4)
        group = test._groups[result._image_groups[row]]
        ax.set_title(plain(f"{result._images[row]}, {test._groups.name} {group}"))
    if result._has_types:
        key = [*colours.items(), ("other", _BACKGROUND)]
        handles = [Line2D([], [], color=colour, marker="o", ls="") for _, colour in key]
        labels = [plain(name) for name, _ in key]
        figure.legend(handles, labels, loc="outside upper center", ncols=3, frameon=False)
    return figure


def _row_of(result: GroupComparison, label: Any) -> int:
    labels: list[Any] = result._images.tolist()
    if label not in labels:
        raise KeyError(
            f"There is no image {label!r}; there are {listed_briefly(labels, 5)}."
            + suggestion(label, labels)
        )
    return labels.index(label)
