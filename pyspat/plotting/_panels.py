"""Several objects side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyspat.core._checks import check_count
from pyspat.plotting._axes import plain

_MOST_PANELS = 64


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
    n_rows = math.ceil(count / check_count("n_columns", n_columns))
    figure = plt.figure(figsize=(size[0] * n_columns, size[1] * n_rows), layout="constrained")
    return figure, [figure.add_subplot(n_rows, n_columns, i + 1) for i in range(count)]


def plot_panels(cells: Sequence[tuple[Any, Any]], n_columns: int | None, **options: Any) -> Figure:
    for title, cell in cells:
        if not hasattr(cell, "plot"):
            raise TypeError(f"Item {title} is a {type(cell).__name__}, which has no plot.")
    figure, panels = panel_grid(len(cells), n_columns)
    for ax, (title, cell) in zip(panels, cells, strict=True):
        cell.plot(ax=ax, **options)
        ax.set_title(plain(title))
    return figure
