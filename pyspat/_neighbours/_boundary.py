"""A window's boundary as edges, and the distance to it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyspat.core import Window
from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled, compiled_in_place
from pyspat.core.windows._algebra import frame_clearance, pixel_clearance
from pyspat.core.windows._grid import rounding_slack


class Boundary(NamedTuple):
    edges: FloatArray  # a row an edge: x0, y0, x1, y1 and the unit direction; inside on the left
    boxes: FloatArray  # xmin, ymin, xmax, ymax of each run of edges
    run: int  # edges in a run


def boundary_of(window: Window) -> Boundary:
    if "boundary" not in window._cache:
        ends = np.vstack([np.hstack([ring, np.roll(ring, -1, axis=0)]) for ring in window._rings])
        steps = ends[:, 2:] - ends[:, :2]
        length = np.hypot(*steps.T)
        edges = np.hstack([ends[length > 0], steps[length > 0] / length[length > 0, None]])
        run = max(8, math.isqrt(len(edges)) // 2)
        starts = np.arange(0, len(edges), run)
        low = np.minimum.reduceat(np.minimum(edges[:, :2], edges[:, 2:4]), starts)
        high = np.maximum.reduceat(np.maximum(edges[:, :2], edges[:, 2:4]), starts)
        window._cache["boundary"] = Boundary(edges, np.hstack([low, high]), run)
    boundary: Boundary = window._cache["boundary"]
    return boundary


def tie_slack(window: Window) -> float:
    """How far rounding can carry a distance past an r that it equals, as 0.4 - 0.1 passes 0.3.

    Wherever a distance is compared with r, this is added to r.
    """
    if "tie slack" not in window._cache:
        window._cache["tie slack"] = 2 * rounding_slack(window.xrange, window.yrange)
    return float(window._cache["tie slack"])


def boundary_distance(window: Window, xy: FloatArray, limit: float) -> FloatArray:
    """Each point's distance to the boundary. Distances above ``limit`` may be given as infinite.

    In a mask it is spatstat's approximation: from the point's pixel to the nearest one outside.
    """
    if window.kind == "polygon":
        return _polygon_distance(boundary_of(window), np.array(xy), float(limit))
    if window.mask is None:
        return frame_clearance(window, xy)
    return np.asarray(pixel_clearance(window)[window._grid().locate(xy)[:2]])


@compiled_in_place
def squared_distance_to_box(boxes: FloatArray, box: int, x: float, y: float) -> float:
    dx = max(boxes[box, 0] - x, x - boxes[box, 2], 0.0)
    dy = max(boxes[box, 1] - y, y - boxes[box, 3], 0.0)
    return float(dx * dx + dy * dy)


@compiled_in_place
def view_of_edge(
    edges: FloatArray, edge: int, x: float, y: float
) -> tuple[float, float, float, float]:
    """Squared distances to the start, the end and the nearest point; the signed gap to the line."""
    ax, ay, bx, by = edges[edge, 0] - x, edges[edge, 1] - y, edges[edge, 2] - x, edges[edge, 3] - y
    ux, uy = edges[edge, 4], edges[edge, 5]
    start, end, offset = ax * ax + ay * ay, bx * bx + by * by, ux * ay - uy * ax
    nearest = min(start, end)
    if ax * ux + ay * uy < 0 < bx * ux + by * uy:
        nearest = min(nearest, offset * offset)
    return start, end, nearest, offset


@compiled
def _polygon_distance(boundary: Boundary, xy: FloatArray, limit: float) -> FloatArray:
    edges, boxes, run = boundary
    result = np.empty(len(xy))
    reach = limit * limit * (1 + 1e-9) + 1e-300
    for i in range(len(xy)):
        x, y, best = xy[i, 0], xy[i, 1], reach
        for box in range(len(boxes)):
            if squared_distance_to_box(boxes, box, x, y) < best:
                for edge in range(box * run, min((box + 1) * run, len(edges))):
                    best = min(best, view_of_edge(edges, edge, x, y)[2])
        result[i] = math.sqrt(best) if best < reach else np.inf
    return result
