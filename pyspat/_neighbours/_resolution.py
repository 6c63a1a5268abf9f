"""Whether pixels can stand for a window, and points that can where they cannot."""

from __future__ import annotations

import math

import numpy as np

from pyspat._neighbours._boundary import Boundary, boundary_of
from pyspat.core import Window
from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled
from pyspat.core.windows._grid import Grid

# A mask's own pixels are its true shape, so only the places of points are rounded on them.
COARSEST_POLYGON, _COARSEST_MASK = 0.125, 0.3
_GOLDEN = (math.sqrt(5) - 1) / 2


def boundary_travel(window: Window) -> tuple[float, float]:
    """How far the boundary runs along x, and along y."""
    if window.mask is None:
        edges = boundary_of(window).edges
        along_x, along_y = np.abs(edges[:, 2:4] - edges[:, :2]).sum(axis=0)
        return float(along_x), float(along_y)
    padded, grid = np.pad(window.mask, 1), window._grid()
    return np.diff(padded, axis=0).sum() * grid.dx, np.diff(padded, axis=1).sum() * grid.dy


def thickness(window: Window) -> float:
    """Twice the area over the perimeter: a strip's width, a disc's radius, half a square's side."""
    if "thickness" not in window._cache:
        length = window.geometry.length if window.mask is None else sum(boundary_travel(window))
        window._cache["thickness"] = 2 * window._area / length
    return float(window._cache["thickness"])


def coarseness(window: Window, grid: Grid) -> float:
    """The share of the area within half a pixel of the boundary: 1 / n in a strip n pixels wide."""
    along_x, along_y = boundary_travel(window)
    return (along_x * grid.dy + along_y * grid.dx) / (2 * window._area)


def is_resolved(window: Window) -> bool:
    """Whether spatstat's approximations on its default pixels are good enough in this window."""
    if window.kind == "rectangle" or window.is_empty:
        return True
    if "resolved" not in window._cache:
        limit = COARSEST_POLYGON if window.mask is None else _COARSEST_MASK
        window._cache["resolved"] = coarseness(window, window._grid()) <= limit
    return bool(window._cache["resolved"])


def for_border(window: Window) -> Window:
    """The window to measure distances to the boundary in: for a coarse mask, its exact outline."""
    return window if window.mask is None or is_resolved(window) else outline_of(window)


def outline_of(window: Window) -> Window:
    """The window itself, or the polygon of a mask's pixels."""
    if window.mask is None:
        return window
    if "outline" not in window._cache:
        window._cache["outline"] = Window._of_valid(window.geometry, window.crs, window.units)
    outline: Window = window._cache["outline"]
    return outline


def spread_points(window: Window, count: int) -> FloatArray:
    """Points that each stand for an equal share of the area, however thin the window.

    They are a golden-ratio lattice, in the area to the left and the length below.
    """
    key = f"spread {count}"
    if key not in window._cache:
        first, second = (np.arange(count) + 0.5) / count, (np.arange(count) + 0.5) * _GOLDEN % 1
        if window.mask is None:
            boundary = boundary_of(window)
            points = _spread(boundary, np.unique(boundary.edges[:, 0]), first, second)
        else:
            grid, pixels = window._grid(), np.argwhere(window.mask)[:, ::-1]
            places = pixels[(first * len(pixels)).astype(np.intp)]
            within = np.column_stack([np.arange(count) * math.sqrt(2) % 1, second])
            points = window.bounds[:2] + (places + within) * (grid.dx, grid.dy)
        window._cache[key] = points
    return np.asarray(window._cache[key])


@compiled
def _spread(
    boundary: Boundary, cuts: FloatArray, first: FloatArray, second: FloatArray
) -> FloatArray:
    """Between two ``cuts`` in x there is no vertex, so the window's height changes linearly."""
    slabs, ys = len(cuts) - 1, np.empty(len(boundary.edges))
    heights, slopes, before = np.empty(slabs), np.empty(slabs), np.zeros(slabs + 1)
    for slab in range(slabs):
        width = cuts[slab + 1] - cuts[slab]
        left = _section(boundary, cuts[slab] + 0.25 * width, ys)
        right = _section(boundary, cuts[slab] + 0.75 * width, ys)
        heights[slab], slopes[slab] = 1.5 * left - 0.5 * right, 2 * (right - left) / width
        before[slab + 1] = before[slab] + width * (left + right) / 2
    points, slab = np.empty((len(first), 2)), 0
    for k in range(len(first)):
        while before[slab + 1] < first[k] * before[-1]:
            slab += 1
        area, height = first[k] * before[-1] - before[slab], heights[slab]
        root = math.sqrt(max(height**2 + 2 * slopes[slab] * area, 0.0))
        x = min(cuts[slab] + 2 * area / (height + root), np.nextafter(cuts[slab + 1], -np.inf))
        rest, lower = second[k] * _section(boundary, x, ys), 0
        while rest > ys[lower + 1] - ys[lower]:
            rest -= ys[lower + 1] - ys[lower]
            lower += 2
        points[k, 0], points[k, 1] = x, ys[lower] + rest
    return points


@compiled
def _section(boundary: Boundary, x: float, ys: FloatArray) -> float:
    """The length of the vertical line at x that is inside. ``ys`` gets its crossings, in order."""
    edges, boxes, run = boundary
    count = 0
    for box in range(len(boxes)):
        if not boxes[box, 0] <= x <= boxes[box, 2]:
            continue
        for edge in range(box * run, min((box + 1) * run, len(edges))):
            x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
            if (x0 <= x) != (x1 <= x):
                y, place = y0 + (y1 - y0) * (x - x0) / (x1 - x0), count
                while place > 0 and ys[place - 1] > y:
                    ys[place] = ys[place - 1]
                    place -= 1
                ys[place] = y
                count += 1
    length = 0.0
    for lower in range(0, count, 2):
        length += ys[lower + 1] - ys[lower]
    return length
