"""Maps of regions, points and pixels."""

from __future__ import annotations

from collections.abc import Sequence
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
from numpy.typing import NDArray

from pyspat.drawing._axes import INK, add_colorbar, get_axes, plain, styled, with_units

_MOST_CATEGORIES = 20


def map_axes(ax: Axes | None, units: str | None) -> Axes:
    """Axes for a map: equal scales, labelled with the units."""
    ax = get_axes(ax)
    ax.set(aspect="equal", xlabel=with_units("x", units), ylabel=with_units("y", units))
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    ax.locator_params(nbins=5)
    return ax


def draw_region(
    ax: Axes, rings: Sequence[NDArray[Any]], bounds: Sequence[float], /, **style: Any
) -> None:
    """Rings with the inside on their left. Over an earlier layer, only the outline is drawn."""
    if rings:
        paths = [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings]
        fill = "none" if ax.images or ax.collections else "#f1f1ee"
        defaults = {"facecolor": fill, "edgecolor": INK, "linewidth": 0.8}
        defaults = {} if "color" in style else defaults
        outline = Path.make_compound_path(*paths)
        ax.add_patch(PathPatch(outline, **styled(PathPatch, defaults, style)))
    ax.update_datalim(np.reshape(bounds, (2, 2)))
    ax.margins(0.02)
    ax.autoscale_view()


def marker_area(count: int) -> float:
    return float(np.clip(4000 / max(count, 1), 1.0, 20.0))


def draw_points(ax: Axes, xy: NDArray[Any], column: pd.Series | None, /, **style: Any) -> None:
    """Points, coloured by a column of numbers, dates or categories if there is one."""
    x, y = xy.T
    style = styled(PathCollection, {"s": marker_area(len(x)), "linewidth": 0, "zorder": 3}, style)
    if column is None:
        ink: dict[str, Any] = {} if "color" in style or "c" in style else {"color": INK}
        ax.scatter(x, y, **ink, **style)
        return
    if pd.api.types.is_datetime64_any_dtype(column):
        points = ax.scatter(x, y, c=mpl.dates.date2num(column.dt.tz_localize(None)), **style)  # type: ignore[no-untyped-call]
        add_colorbar(ax, points, str(column.name)).ax.yaxis_date()
    elif pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        add_colorbar(ax, ax.scatter(x, y, c=column.astype(float), **style), str(column.name))
    else:
        _draw_types(ax, xy, column, style)
    if column.isna().any():
        style["color"] = "#aaaaaa"
        missing = column.isna().to_numpy()
        ax.scatter(x[missing], y[missing], **style)


def _draw_types(ax: Axes, xy: NDArray[Any], column: pd.Series, style: dict[str, Any]) -> None:
    types, (x, y) = pd.Categorical(column), xy.T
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


def draw_pixels(
    ax: Axes,
    values: NDArray[Any],
    extent: Sequence[float],
    bar_label: str | None,
    categories: Sequence[str] | None = None,
    /,
    **style: Any,
) -> None:
    """Rows are y, from the bottom. There is a colour bar unless its label is None."""
    defaults: dict[str, Any] = {"origin": "lower", "interpolation": "nearest", "extent": extent}
    if categories is not None:
        count = len(categories)
        defaults |= {"cmap": ListedColormap(_palette(count)), "vmin": -0.5, "vmax": count - 0.5}
    artist = ax.imshow(values, **(defaults | style))
    if bar_label is not None:
        bar = add_colorbar(ax, artist, bar_label)
        if categories is not None:
            bar.set_ticks(range(len(categories)), labels=map(plain, categories))
