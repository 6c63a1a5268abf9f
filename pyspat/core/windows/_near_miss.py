"""Explaining points that lie just outside a window."""

from __future__ import annotations

import math

import numpy as np
import shapely

from pyspat.core._base import FloatArray
from pyspat.core._messages import InPython, Message
from pyspat.core.windows._window import Window

# Of the frame's longer side. The rim of a disc of 32 vertices is missed by less.
_NEAR = 0.003
_MOST_MEASURED = 2000


def near_miss(window: Window, outside: FloatArray) -> str:
    """Sentences on those of the points outside that barely miss the window, or nothing."""
    outside = outside[np.isfinite(outside).all(axis=1)]
    if window.is_empty or len(outside) == 0:
        return ""
    points, reach = shapely.points(outside), _NEAR * max(window._sides)
    near = points[shapely.dwithin(window.geometry, points, reach)]
    if 2 * len(near) < len(points):
        return ""
    gap = float(shapely.distance(window.geometry, near[:_MOST_MEASURED]).max())
    while not shapely.dwithin(window.geometry, near, gap * 1.001).all():
        gap = 2 * gap or reach / 1000
    if gap == 0:  # on the edge of a mask's pixel
        return ""
    causes = {
        "rectangle": "as rounded coordinates do",
        "polygon": "as points on a round rim do, since a disc or other curved boundary is a "
        "polygon whose sides cut inside the curve; so do rounded coordinates",
        "mask": "as points near the edge of a mask's pixels do",
    }
    which = "They miss" if len(near) == len(points) else f"{len(near)} of them miss"
    said = f" {which} it by at most {gap:.2g} {window.units}, {causes[window.kind]}."
    if window.crs is not None and window.crs.is_geographic:
        return said
    if window.mask is not None:  # a mask grows by whole pixels
        gap += math.hypot(window._grid().dx, window._grid().dy)
    return Message(said, InPython(f" To keep them, use window.dilation({1.1 * gap:.2g})."))
