"""Maps of windows, patterns and images."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import matplotlib as mpl
import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from pyspat.core import Image, PointPattern, Units, Window
from pyspat.plotting._axes import INK, add_colorbar, map_axes, plain, styled

_MOST_CATEGORIES = 20


def plot_window(window: Window, ax: Axes | None, **style: Any) -> Axes:
    ax = map_axes(ax, window.units)
    if not window.is_empty:
        rings = [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in window._rings]
        fill = "none" if ax.images or ax.collections else "#f1f1ee"
        defaults = {"facecolor": fill, "edgecolor": INK, "linewidth": 0.8}
        defaults = {} if "color" in style else defaults
        ax.add_patch(
            PathPatch(Path.make_compound_path(*rings), **styled(PathPatch, defaults, style))
        )
    ax.update_datalim(np.reshape(window.bounds, (2, 2)))
    ax.margins(0.02)
    ax.autoscale_view()
    return ax


def marker_area(count: int) -> float:
    return float(np.clip(4000 / max(count, 1), 1.0, 20.0))


def plot_pattern(pattern: PointPattern, ax: Axes | None, mark: Hashable, **style: Any) -> Axes:
    ax = plot_window(pattern.window, ax)
    x, y = pattern.xy.T
    style = styled(PathCollection, {"s": marker_area(len(x)), "linewidth": 0, "zorder": 3}, style)
    coloured = "color" in style or "c" in style
    if mark is None and (coloured or len(pattern._table.columns) != 1):
        ink: dict[str, Any] = {} if coloured else {"color": INK}
        ax.scatter(x, y, **ink, **style)
        return ax
    if coloured:
        raise ValueError("Pass either a colour or a mark to colour by, not both.")
    column = pattern._mark(mark, "mark")
    if pd.api.types.is_datetime64_any_dtype(column):
        points = ax.scatter(x, y, c=mpl.dates.date2num(column.dt.tz_localize(None)), **style)  # type: ignore[no-untyped-call]
        add_colorbar(ax, points, str(column.name)).ax.yaxis_date()
    elif pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        add_colorbar(ax, ax.scatter(x, y, c=column.astype(float), **style), str(column.name))
    else:
        _plot_types(ax, pattern, column, style)
    if column.isna().any():
        style["color"] = "#aaaaaa"
        missing = column.isna().to_numpy()
        ax.scatter(x[missing], y[missing], **style)
    return ax


def _plot_types(ax: Axes, pattern: PointPattern, column: pd.Series, style: dict[str, Any]) -> None:
    types, (x, y) = pd.Categorical(column), pattern.xy.T
    points = [
        ax.scatter(x[types.codes == code], y[types.codes == code], color=colour, **style)
        for code, colour in enumerate(_palette(len(types.categories)))
    ]
    if 0 < len(points) <= _MOST_CATEGORIES:
        ax.legend(
            points,
            [plain(name) for name in types.categories],
            title=plain(column.name),
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            markerscale=float(np.sqrt(30 / np.max(style["s"]))),
        )


def _palette(count: int) -> list[Any]:
    colours = mpl.colormaps["tab10" if count <= 10 else "tab20"]
    return [colours(position % colours.N) for position in range(count)]


def plot_image(image: Image, ax: Axes | None, colorbar: bool, **style: Any) -> Axes:
    ax = map_axes(ax, image.units)
    defaults: dict[str, Any] = {"origin": "lower", "interpolation": "nearest"}
    defaults["extent"] = image.xrange + image.yrange
    if image.categories is not None:
        count = len(image.categories)
        defaults |= {"cmap": ListedColormap(_palette(count)), "vmin": -0.5, "vmax": count - 0.5}
    artist = ax.imshow(image.values, **(defaults | style))
    if colorbar:
        label = image.name or ""
        if label == "intensity" and image.units != Units() and image.units.multiplier == 1:
            label += f" (per square {image.units.singular})"
        bar = add_colorbar(ax, artist, label)
        if image.categories is not None:
            bar.set_ticks(range(len(image.categories)), labels=map(plain, image.categories))
    return ax
