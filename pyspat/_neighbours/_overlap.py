"""The share of a window that it has in common with a shift of itself, without rounding to pixels.

On a vertical line a polygon is a sum of half-lines below its edges, counted 1 for an upper edge
and -1 for a lower. So the overlap is a signed sum over the pairs of edges that share a range of x.
Where those are many, it is tabulated exactly at steps of 1/32 of the window's thickness, and read
by bilinear interpolation. For a mask, interpolating between whole pixels is itself exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyspat._neighbours._boundary import boundary_of
from pyspat._neighbours._resolution import thickness
from pyspat.core import Window
from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled_in_place

_MOST_EDGE_PAIRS = 600  # to sum for each pair of points
_STEPS_PER_THICKNESS, _MOST_STEPS = 32, 512


class Overlap(NamedTuple):
    edges: FloatArray  # in order of left x: that, right x, left y, slope, sign / root of area
    table: FloatArray  # shares at steps of dx from zero (rows), and of dy about zero (columns)
    step_x: float
    step_y: float


NO_OVERLAP = Overlap(np.empty((0, 5)), np.empty((0, 0)), 1.0, 1.0)


def shared_pixels(window: Window) -> FloatArray:
    """Pixels shared by the window and each shift of it: spatstat's approximation, ``setcov``."""
    if "shared pixels" not in window._cache:
        mask = np.asarray(window.to_mask().mask)
        shape = (2 * mask.shape[0] + 1, 2 * mask.shape[1] + 1)
        power = np.abs(np.fft.rfft2(mask, shape)) ** 2
        window._cache["shared pixels"] = np.rint(np.fft.fftshift(np.fft.irfft2(power, shape)))
    return np.asarray(window._cache["shared pixels"])


def overlap_on_pixels(window: Window) -> Overlap:
    shared, grid = shared_pixels(window), window._grid()
    table = np.ascontiguousarray(shared.T[grid.shape[1] :] / shared.max())
    return Overlap(NO_OVERLAP.edges, table, grid.dx, grid.dy)


def exact_overlap(window: Window) -> Overlap:
    if "overlap" not in window._cache:
        prepare = _of_polygon if window.mask is None else overlap_on_pixels
        window._cache["overlap"] = prepare(window)
    overlap: Overlap = window._cache["overlap"]
    return overlap


def _of_polygon(window: Window) -> Overlap:
    ends = boundary_of(window).edges[:, :4] - np.tile(window.bounds[:2], 2)
    ends = ends[ends[:, 0] != ends[:, 2]]
    upper = ends[:, 2] < ends[:, 0]
    x0, y0, x1, y1 = np.where(upper[:, None], ends[:, [2, 3, 0, 1]], ends).T
    sign = np.where(upper, 1.0, -1.0) / math.sqrt(window._area)
    edges = np.column_stack([x0, x1, y0, (y1 - y0) / (x1 - x0), sign])[np.argsort(x0)]
    later = np.searchsorted(edges[:, 0], edges[:, 1]) - np.arange(len(edges))
    if 2 * later.sum() <= _MOST_EDGE_PAIRS:
        return NO_OVERLAP._replace(edges=edges)
    step = thickness(window) / _STEPS_PER_THICKNESS
    across, up = (min(math.ceil(side / step), _MOST_STEPS) for side in window._sides)
    table, work = np.empty((across + 1, 2 * up + 1)), np.empty((3, 2 * up + 2))
    for row in range(across + 1):
        _sum_over_edges(edges, row * step, -up * step, step, 2 * up + 1, work)
        table[row] = work[0, :-1]
    return Overlap(edges, table, step, step)


def shares(overlap: Overlap, dx: FloatArray, dy: FloatArray) -> FloatArray:
    """The share in common with each shift."""
    result = np.empty(len(dx))
    _each_share(overlap, np.array(dx), np.array(dy), np.empty((3, 2)), result)
    return result


@compiled_in_place
def _each_share(
    overlap: Overlap, dx: FloatArray, dy: FloatArray, work: FloatArray, result: FloatArray
) -> None:
    for k in range(len(dx)):
        result[k] = share_of(overlap, dx[k], dy[k], work)


@compiled_in_place
def share_of(overlap: Overlap, dx: float, dy: float, work: FloatArray) -> float:
    """``work`` has at least three rows and two columns."""
    edges, table, step_x, step_y = overlap
    if dx < 0:
        dx, dy = -dx, -dy
    u, v = dx / step_x, dy / step_y + table.shape[1] // 2
    if u < table.shape[0] - 1 and 0 <= v < table.shape[1] - 1:
        row, column = int(u), int(v)
        u, v = u - row, v - column
        near = (1 - v) * table[row, column] + v * table[row, column + 1]
        far = (1 - v) * table[row + 1, column] + v * table[row + 1, column + 1]
        return float((1 - u) * near + u * far)
    _sum_over_edges(edges, dx, dy, 1.0, 1, work)
    return float(work[0, 0])


@compiled_in_place
def _sum_over_edges(
    edges: FloatArray, dx: float, lowest: float, step: float, count: int, work: FloatArray
) -> None:
    """Put in the first row of ``work`` the shares at dx, and at ``count`` steps of dy.

    A pair of edges adds the integral of max(dy - gap, 0), for the vertical gap between them. That
    is linear in dy above the largest gap, and the other two rows collect where each line starts.
    """
    for k in range(count + 1):
        work[0, k] = work[1, k] = work[2, k] = 0.0
    for turn in (1.0, -1.0):  # the shifted edge starts to the right of the other, then to the left
        shift, first = turn * dx, 0
        for a in range(len(edges)):
            while first < len(edges):
                lead = edges[first, 0] - edges[a, 0] + shift
                if lead > 0 or (lead == 0 and turn > 0):
                    break
                first += 1
            for b in range(first, len(edges)):
                lead = edges[b, 0] - edges[a, 0] + shift
                length = min(edges[a, 1] - edges[a, 0] - lead, edges[b, 1] - edges[b, 0])
                if length <= 0:
                    break
                start = turn * (edges[a, 2] + edges[a, 3] * lead - edges[b, 2])
                end = start + turn * (edges[a, 3] - edges[b, 3]) * length
                low, high = min(start, end) - lowest, max(start, end) - lowest
                weight = -length * edges[a, 4] * edges[b, 4]
                k = 0 if low < 0 else int(min(low / step + 1, count))
                while k < count and k * step < high:
                    work[0, k] += weight * (k * step - low) ** 2 / (2 * (high - low))
                    k += 1
                work[1, k] += weight
                work[2, k] += weight * (low + high) / 2
    slope = offset = 0.0
    for k in range(count):
        slope, offset = slope + work[1, k], offset + work[2, k]
        work[0, k] += slope * k * step - offset
