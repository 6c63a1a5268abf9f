"""Pages that another program has drawn, as PNG files, within matplotlib's figures."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from pyspat.drawing._panels import new_figure

_MARGIN = 12  # pixels of white that are left around a drawing
_WIDEST = 13.0  # inches


def trimmed(png: bytes) -> NDArray[np.uint8]:
    """The pixels of a page, without the white that surrounds its drawing."""
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))
    inked = np.asarray((pixels < 255).any(axis=2))
    if not inked.any():
        return pixels
    rows, columns = (np.flatnonzero(inked.any(axis=axis)) for axis in (1, 0))
    drawing = pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return np.pad(drawing, [(_MARGIN, _MARGIN), (_MARGIN, _MARGIN), (0, 0)], constant_values=255)


def draw_page(ax: Axes, pixels: NDArray[Any]) -> Axes:
    ax.imshow(pixels)
    ax.set_axis_off()
    return ax


def draw_pages(pages: Sequence[NDArray[Any]], dpi: float) -> Figure:
    """The pages side by side, all at one scale. ``dpi`` is that at which they were drawn."""
    n_columns = len(pages) if len(pages) <= 2 else math.ceil(math.sqrt(len(pages)))
    rows = [pages[start : start + n_columns] for start in range(0, len(pages), n_columns)]
    cell_width = max(page.shape[1] for page in pages)
    heights = [max(page.shape[0] for page in row) for row in rows]
    width, height = n_columns * cell_width, sum(heights)
    dpi = max(dpi, width / _WIDEST)
    figure = new_figure(figsize=(width / dpi, height / dpi))
    top = height
    for row, row_height in zip(rows, heights, strict=True):
        for column, page in enumerate(row):
            high, wide = page.shape[:2]
            left = column * cell_width + (cell_width - wide) // 2
            place = (left / width, (top - high) / height, wide / width, high / height)
            draw_page(figure.add_axes(place), page)
        top -= row_height
    return figure
