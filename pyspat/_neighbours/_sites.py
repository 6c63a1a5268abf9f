"""The places from which empty space is measured, and how deep into a window they can be."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyspat._neighbours._boundary import boundary_distance
from pyspat._neighbours._resolution import coarseness, is_resolved, outline_of, spread_points
from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled
from pyspat.core._memory import require_memory
from pyspat.core.windows._grid import DEFAULT_PIXELS, Grid

_FEWEST_PIXELS = 1000
_COARSEST_CHOSEN = 0.3
_PHASES = 4096


class Sites(NamedTuple):
    xy: FloatArray
    clearance: FloatArray
    grid: Grid | None = None  # if they are centres of its pixels
    pixels: IntArray | None = None  # which ones, row by row


def clearance_of(window: Window, xy: FloatArray, limit: float = math.inf) -> FloatArray:
    """The distance to the boundary, exact in masks too: neighbours can be nearer than a pixel."""
    return boundary_distance(outline_of(window), xy, limit)


def depth(window: Window, share: float) -> float:
    """The distance from the boundary that this share of the area clears."""
    if window.kind == "rectangle":
        a, b = window._sides
        return (a + b - math.sqrt((a - b) ** 2 + 4 * share * a * b)) / 4
    key = f"depth {share}"
    if key not in window._cache:
        clearance = clearance_of(window, spread_points(window, 4096))
        window._cache[key] = np.quantile(clearance, 1 - share)
    return float(window._cache[key])


def pixels_for(window: Window, pixel_size: float | None) -> Grid | None:
    """spatstat's pixels or those of this size, or None if they cannot stand for the window."""
    grid = window._grid(pixel_size=pixel_size)
    if pixel_size is not None:
        is_fine = window.kind == "rectangle" or coarseness(window, grid) <= _COARSEST_CHOSEN
    else:
        is_fine = is_resolved(window) and window._area >= _FEWEST_PIXELS * grid.dx * grid.dy
    return grid if is_fine else None


def sites_for(window: Window, xy: FloatArray, pixel_size: float | None) -> Sites:
    """The centres of the pixels or, where those would mislead, other evenly spread places."""
    grid = pixels_for(window, pixel_size)
    aligned = grid is not None and _is_aligned(np.array(xy), grid.x[0], grid.y[0], grid.dx, grid.dy)
    key = f"sites {pixel_size} {aligned}"
    if key not in window._cache:
        if grid is None:
            sites = _spread_sites(window, pixel_size)
        else:
            sites = _sheared_sites(window, grid) if aligned else _pixel_sites(window, grid)
        window._cache[key] = sites
    found: Sites = window._cache[key]
    return found


def _pixel_sites(window: Window, grid: Grid) -> Sites:
    pixels = np.flatnonzero(window._covers_pixels(grid))
    places = grid.centres()[pixels]
    return Sites(places, clearance_of(window, places), grid, pixels)


def _spread_sites(window: Window, pixel_size: float | None) -> Sites:
    count = DEFAULT_PIXELS**2
    if pixel_size is not None:
        count = max(math.ceil(window._area / pixel_size**2), _FEWEST_PIXELS)
        require_memory(80 * count, f"A set of {count:,} places", "Raise pixel_size.")
    places = spread_points(window, count)
    return Sites(places, clearance_of(window, places))


def _sheared_sites(window: Window, grid: Grid) -> Sites:
    """The grid turned by one pixel from end to end, so that no lattice keeps step with it."""
    rows, columns = np.indices(grid.shape).reshape(2, -1)
    # The irrational starts keep each site off the simple fractions of a pixel.
    right = (rows + math.sqrt(0.5)) / grid.shape[0] - 0.5
    down = (columns + math.sqrt(0.2)) / grid.shape[1] - 0.5
    places = grid.centres() + np.column_stack([right * grid.dx, -down * grid.dy])
    places = places[window._covers(places)]
    return Sites(places, clearance_of(window, places))


@compiled
def _is_aligned(xy: FloatArray, x: float, y: float, dx: float, dy: float) -> bool:
    """Whether there are more points than positions that they take within a pixel.

    So it is with whole-number coordinates in a frame of 512. The distances from the centres then
    take few values, and F would rise in steps that say nothing of the pattern.
    """
    taken = np.zeros((2, _PHASES), dtype=np.bool_)
    for i in range(len(xy)):
        taken[0, int(np.rint((xy[i, 0] - x) / dx * _PHASES)) % _PHASES] = True
        taken[1, int(np.rint((xy[i, 1] - y) / dy * _PHASES)) % _PHASES] = True
    return bool(taken[0].sum() * taken[1].sum() < len(xy))
