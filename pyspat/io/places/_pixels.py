"""``pixel_size=``, which turns the pixels of an image into lengths."""

from __future__ import annotations

import numpy as np

from pyspat.core import Units, Window
from pyspat.core._base import FloatArray, read_only
from pyspat.core._messages import InPython, Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.core.measures._units import PIXELS, ratio_of
from pyspat.io.places._stated_units import fills
from pyspat.io.tables._options import PixelSize
from pyspat.io.tables._table import Table


def counts_pixels(units: Units | None) -> bool:
    """Whatever states no unit is taken to."""
    return units in (None, Units()) or ratio_of(units or Units(), PIXELS) == 1


def in_lengths(window: Window, size: PixelSize | None) -> Window:
    """The window itself, if it has a length or a CRS already."""
    if size is None or window.crs is not None or not counts_pixels(window.units):
        return window
    return window._replace(
        xrange=tuple(size.length * edge for edge in window.xrange),
        yrange=tuple(size.length * edge for edge in window.yrange),
        _polygon_rings=tuple(read_only(size.length * ring) for ring in window._polygon_rings),
        units=size.units,
    )


def from_pixels(name: str, window: Window, size: PixelSize | None) -> Window:
    """As `in_lengths`, where the size can be meant for nothing but this window."""
    scaled = in_lengths(window, size)
    if size is not None and scaled is window:
        refuse_lengths(name, window.units)
    return scaled


def refuse_lengths(name: str, unit: object) -> None:
    raise OptionError(
        f"{name} is in {unit} already, not in pixels. Leave ", Option("pixel_size"), " out."
    )


def window_for_points(table: Table, xy: FloatArray, were_pixels: bool, window: Window) -> Window:
    """The window in lengths. At least one of it and the points must have been in pixels."""
    scaled = in_lengths(window, table.options.pixel_size)
    if table.options.pixel_size is None or (scaled is window and were_pixels):
        return window
    if scaled is window:
        refuse_lengths(f"{table.name}, like its window,", "a unit of length")
    known = xy[np.isfinite(xy).all(axis=1)]
    if window.units == Units() and fills(window, known) and not fills(scaled, known):
        warn(
            Message(
                f"The window states no unit, and was taken to be in pixels, but the points of "
                f"{table.name} would fill it if it were in {scaled.units}. If it is, say so",
                InPython(" with its units=", f" in its header, as in 'x ({scaled.units})'"),
                ".",
            )
        )
    return scaled
