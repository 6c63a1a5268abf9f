"""Several plots side by side."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyspat.drawing._axes import plain

_MOST_PANELS = 64


class ShownOnce(Figure):
    """A notebook shows a cell's last value, and then each open figure: this one would be both."""

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def new_figure(**options: Any) -> Figure:
    """A figure of pyplot's, to be returned to the user."""
    return plt.figure(FigureClass=ShownOnce, **options)


def panel_grid(
    count: int, n_columns: int | None = None, size: tuple[float, float] = (3.8, 3.2)
) -> tuple[Figure, list[Axes]]:
    """A figure with ``count`` panels, each of about ``size`` inches."""
    if not 0 < count <= _MOST_PANELS:
        raise ValueError(
            f"A figure holds 1 to {_MOST_PANELS} panels, not {count}. Select some, as with [:12]."
        )
    if n_columns is None:
        n_columns = count if count <= 3 else math.ceil(math.sqrt(count))
    if isinstance(n_columns, bool) or not isinstance(n_columns, numbers.Integral):
        raise TypeError(f"n_columns must be a whole number, not {n_columns!r}.")
    if n_columns < 1:
        raise ValueError(f"n_columns must be at least 1, not {n_columns}.")
    n_rows = math.ceil(count / n_columns)
    figure = new_figure(figsize=(size[0] * n_columns, size[1] * n_rows), layout="constrained")
    return figure, [figure.add_subplot(n_rows, n_columns, i + 1) for i in range(count)]


def draw_panels(cells: Sequence[tuple[Any, Any]], n_columns: int | None, **options: Any) -> Figure:
    """A panel for each title and object, which draws itself with ``plot(ax=..., **options)``."""
    for title, cell in cells:
        if not hasattr(cell, "plot"):
            raise TypeError(f"Item {title} is a {type(cell).__name__}, which has no plot.")
    figure, panels = panel_grid(len(cells), n_columns)
    for ax, (title, cell) in zip(panels, cells, strict=True):
        cell.plot(ax=ax, **options)
        ax.set_title(plain(title))
    return figure
