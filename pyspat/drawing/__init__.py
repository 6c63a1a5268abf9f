"""Curves, bands, maps and panels from plain arrays. It knows none of pyspat's classes.

Importing it loads matplotlib, which is slow, so a ``plot`` method imports it when it is called.
Units arrive as text, or as None where the coordinates have none.
"""

from pyspat.drawing._axes import (
    ACCENT,
    BAND,
    INK,
    QUIET,
    REFERENCE,
    add_colorbar,
    get_axes,
    plain,
    styled,
    with_units,
)
from pyspat.drawing._bands import draw_band
from pyspat.drawing._curves import draw_bundle, draw_line, draw_reference, label_curves
from pyspat.drawing._maps import draw_pixels, draw_points, draw_region, map_axes, marker_area
from pyspat.drawing._pages import draw_page, draw_pages, trimmed
from pyspat.drawing._panels import draw_panels, new_figure, panel_grid

__all__ = [
    "ACCENT",
    "BAND",
    "INK",
    "QUIET",
    "REFERENCE",
    "add_colorbar",
    "draw_band",
    "draw_bundle",
    "draw_line",
    "draw_page",
    "draw_pages",
    "draw_panels",
    "draw_pixels",
    "draw_points",
    "draw_reference",
    "draw_region",
    "get_axes",
    "label_curves",
    "map_axes",
    "marker_area",
    "new_figure",
    "panel_grid",
    "plain",
    "styled",
    "trimmed",
    "with_units",
]
