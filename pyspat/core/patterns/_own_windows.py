"""Windows for parts of a pattern that were observed in different places."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from pyspat.core._checks import check_choice
from pyspat.core._messages import InPython, Message
from pyspat.core._warnings import warn
from pyspat.core.patterns._inputs import describe_outside
from pyspat.core.patterns._part_windows import (
    AROUND_POINTS,
    spans_an_area,
    window_around,
    windows_by_key,
    windows_for,
)
from pyspat.core.windows._algebra import aligned, exact_intersection
from pyspat.core.windows._window import Window

if TYPE_CHECKING:
    from pyspat.core.patterns._pattern import PointPattern

_LEAST_POINTS = 10  # the hulls of fewer can miss each other by chance
_MOST_POINTS = 300  # enough for a hull that is a few percent short


def in_own_windows(
    parts: list[PointPattern], keys: list[Any], mark: Hashable, window: Any
) -> list[PointPattern]:
    """Each part in the window that ``window`` names for it, cut to the window of the whole."""
    if isinstance(window, str):
        check_choice("window", window, AROUND_POINTS)
        windows = [_around(part, key, window) for part, key in zip(parts, keys, strict=True)]
    elif isinstance(window, Window):
        windows = [window] * len(parts)
    else:
        windows = windows_for(keys, windows_by_key(window, [mark]))
    return [_moved(*each) for each in zip(parts, keys, windows, strict=True)]


def _around(part: PointPattern, key: Any, rule: str) -> Window:
    if not spans_an_area(part.xy):
        raise ValueError(
            f"The {len(part)} points of {key!r} span no area, so no window can be drawn around "
            "them. Pass a mapping from each value to its Window, or leave that part out (and "
            "its category, if the mark is categorical)."
        )
    return window_around(part.xy, rule, part.crs, part.units)


def _moved(part: PointPattern, key: Any, window: Window) -> PointPattern:
    if window is part.window:
        return part
    window = aligned(part.window, window)
    inside = window.contains(part.xy)
    if not inside.all():
        raise ValueError(
            f"In {key!r}, {describe_outside(part.xy, inside, part.index, window)} Enlarge that "
            "window, or leave those points out."
        )
    return part._replace(window=exact_intersection(part.window, window))


def warn_of_tiles(mark: Hashable, parts: list[PointPattern], window: Window) -> None:
    if not are_tiles(parts, window):
        return
    cure = InPython(
        "Give each its own window with window='bounding_box', 'convex_hull' or a mapping to "
        "Windows. If all were looked for everywhere, pass window=X.window.",
        "To compare such images, each in its own window, use `pyspat compare`. For one alone, put "
        "it in a file of its own, and leave --replicate-by out. If all were looked for "
        "everywhere, the results stand.",
    )
    warn(
        Message(
            f"The parts by {mark!r} do not overlap, and each leaves most of the window empty. If "
            "they were observed in different places, as fields of view are, that empty space will "
            "pass for clustering. ",
            cure,
        )
    )


def are_tiles(parts: list[PointPattern], window: Window) -> bool:
    """Whether the parts lie side by side, each in a minor share of the window."""
    large = [part.xy for part in parts if len(part) >= _LEAST_POINTS]
    if len(large) < 2 or 2 * sum(map(len, large)) < sum(map(len, parts)):
        return False
    samples = [xy[:: math.ceil(len(xy) / _MOST_POINTS)] for xy in large]
    hulls = shapely.convex_hull([shapely.linestrings(xy) for xy in samples])
    total = shapely.area(hulls).sum()
    if total == 0 or total > 2 * math.prod(window._sides):
        return False
    # Microscopes let neighbouring fields overlap by about a tenth on each side.
    if shapely.union_all(hulls).area < 0.7 * total:
        return False
    shares = shapely.area(shapely.intersection(hulls, window.geometry)) / window._area
    return bool(np.median(shares) < 0.55)
