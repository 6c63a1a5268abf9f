"""Ripley's isotropic weight: one over the share of a circle that lies in the window.

All arithmetic is relative to the circle's centre, so large map coordinates cost no accuracy.
A circle of radius zero is its centre, and has weight 1.
"""

from __future__ import annotations

import math

import numpy as np

from pyspat._neighbours._boundary import Boundary, squared_distance_to_box, view_of_edge
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled_formula, compiled_in_place

MAX_WEIGHT = 100.0  # spatstat's cap
TURN = 2 * math.pi
_DOUBT = 1e-6  # an angle so near a whole turn could be either nothing or everything


def _arccos_polynomial() -> tuple[float, ...]:
    """arccos(x) / sqrt(1 - x) on [0, 1] in powers of 2x - 1, the highest first, to 1e-14."""
    t = np.polynomial.chebyshev.chebpts1(18)
    series = np.polynomial.chebyshev.chebfit(t, np.arccos((t + 1) / 2) / np.sqrt((1 - t) / 2), 17)
    return tuple(np.polynomial.chebyshev.cheb2poly(series)[::-1].tolist())


_ARCCOS = _arccos_polynomial()


@compiled_formula
def half_arc(cosine: float) -> float:
    """Half the angle that a line cuts off a circle, from its distance over the radius.

    Unlike the library's arccos, a polynomial runs in vector registers.
    """
    t, even, odd = 2 * cosine - 1, 0.0, 0.0
    for term in range(0, len(_ARCCOS), 2):
        odd, even = odd * (t * t) + _ARCCOS[term], even * (t * t) + _ARCCOS[term + 1]
    return math.sqrt(1 - cosine) * (even + t * odd)


@compiled_in_place
def rectangle_weights(
    frame: FloatArray,
    x: float,
    y: float,
    radius: float,
    distance: FloatArray,
    count: int,
    weight: FloatArray,
    work: FloatArray,
) -> None:
    """Weights for circles about (x, y). Those for circles larger than ``radius`` mean nothing."""
    gaps = (x - frame[0], y - frame[1], frame[2] - x, frame[3] - y)
    for k in range(count):
        weight[k] = TURN
    for side in range(4):
        if gaps[side] < radius:
            arcs, gap = work[side], max(gaps[side], 0.0)
            for k in range(count):
                arcs[k] = half_arc(gap / distance[k] if distance[k] > gap else 1.0)
                weight[k] -= 2 * arcs[k]
    for side in range(4):
        if gaps[side] < radius and gaps[(side + 1) % 4] < radius:
            arcs, beside = work[side], work[(side + 1) % 4]
            for k in range(count):  # beyond a corner, two sides cut off the same arc
                weight[k] += max(arcs[k] + beside[k] - TURN / 4, 0.0)
    for k in range(count):
        weight[k] = min(TURN / max(weight[k], _DOUBT), MAX_WEIGHT)


@compiled_in_place
def polygon_weights(
    boundary: Boundary,
    x: float,
    y: float,
    radius: float,
    clearance: FloatArray,
    found: IntArray,
    distance: FloatArray,
    count: int,
    weight: FloatArray,
    work: FloatArray,
    ranks: IntArray,
    cap: float,
) -> None:
    """Weights, up to ``cap``, for the circles about (x, y) through its neighbours ``found``.

    Up to whole turns, the angle inside is the sum of the directions in which the boundary enters
    the circle, less those in which it leaves. Directions are summed by multiplying unit complex
    numbers, so a circle costs one arctangent however often it is crossed. Circles are bucketed by
    radius, and an edge visits only those between its nearest and its farthest point.
    ``clearance`` is each point's distance to the boundary.
    """
    edges, boxes, run = boundary
    squared, real, imaginary, order, starts = work[0], work[1], work[2], ranks[0], ranks[1]
    reach = radius * radius * (1 + 1e-12)
    scale = count / reach
    _bucket(distance, count, scale, order, starts)
    for k in range(count):
        squared[k], real[k], imaginary[k] = distance[order[k]] ** 2, 1.0, 0.0
    for box in range(len(boxes)):
        if squared_distance_to_box(boxes, box, x, y) > reach:
            continue
        for edge in range(box * run, min((box + 1) * run, len(edges))):
            start, end, nearest, offset = view_of_edge(edges, edge, x, y)
            if nearest >= reach:
                continue
            ux, uy = edges[edge, 4], edges[edge, 5]
            last = int(min(max(start, end) * scale, count - 1.0))
            for k in range(starts[min(int(nearest * scale), last)], starts[last + 1]):
                if squared[k] <= nearest:
                    continue
                inverse = 1 / distance[order[k]]
                along = math.sqrt(max(squared[k] - offset * offset, 0.0)) * inverse
                across = offset * inverse
                if start >= squared[k]:  # it enters
                    a, b = -along * ux - across * uy, across * ux - along * uy
                    real[k], imaginary[k] = _product(real[k], imaginary[k], a, b)
                if end >= squared[k]:  # it leaves
                    a, b = along * ux - across * uy, across * ux + along * uy
                    real[k], imaginary[k] = _product(real[k], imaginary[k], a, -b)
    for k in range(count):
        pair, angle = order[k], 0.0
        if squared[k] > reach:
            continue
        if imaginary[k] != 0 or real[k] < 0:
            angle = math.atan2(imaginary[k], real[k])
        if abs(angle) < _DOUBT and clearance[found[pair]] < 2 * _DOUBT * distance[pair]:
            angle = _angle_inside(edges, x, y, distance[pair])
        elif angle < _DOUBT:  # the circle passes well inside at the neighbour, so it is not nothing
            angle = min(angle + TURN, TURN)
        weight[pair] = min(TURN / max(angle, _DOUBT), cap)


@compiled_in_place
def _product(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    return a * c - b * d, a * d + b * c


@compiled_in_place
def _bucket(
    distance: FloatArray, count: int, scale: float, order: IntArray, starts: IntArray
) -> None:
    """Counting sort into ``count`` buckets of squared distance."""
    for k in range(count + 2):
        starts[k] = 0
    for k in range(count):
        starts[min(int(distance[k] ** 2 * scale), count - 1) + 2] += 1
    for k in range(count + 1):
        starts[k + 1] += starts[k]
    for k in range(count):
        slot = min(int(distance[k] ** 2 * scale), count - 1) + 1
        order[starts[slot]] = k
        starts[slot] += 1


@compiled_in_place
def _angle_inside(edges: FloatArray, x: float, y: float, radius: float) -> float:
    """The slow route, free of doubt: the signed angles of all the boundary beyond the circle."""
    total = 0.0
    for edge in range(len(edges)):
        ux, uy = edges[edge, 4], edges[edge, 5]
        start = (edges[edge, 0] - x) * ux + (edges[edge, 1] - y) * uy
        end = (edges[edge, 2] - x) * ux + (edges[edge, 3] - y) * uy
        offset = view_of_edge(edges, edge, x, y)[3]
        along, gap = math.sqrt(max(radius * radius - offset * offset, 0.0)), abs(offset)
        beyond = math.atan2(max(end, along), gap) - math.atan2(max(start, along), gap)
        beyond += math.atan2(min(end, -along), gap) - math.atan2(min(start, -along), gap)
        total += beyond if offset < 0 else -beyond
    return total
