"""The isotropic pair sum in a rectangle: the inner loop of most envelopes, so it has its own code.

Unlike the general loop, it meets each pair once and not twice, and it queues pairs across centres,
so that roots and arcs are taken in long vector loops. Radii must be above zero and at most half the
shorter side. A circle then crosses at most the nearer side in x and the nearer side in y.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from pyspat._neighbours._isotropic import TURN, half_arc
from pyspat._neighbours._strips import Strips, add_moments, first_not_below, slot_of
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled, compiled_in_place

_QUEUE = 1024  # pairs, few enough to stay in the processor's cache


@compiled
def gaps_and_factors(strips: Strips, frame: FloatArray, factors: FloatArray) -> FloatArray:
    """Rows for each sorted point's distance to a side in x, in y and in either, and its factor."""
    table = np.empty((4, len(strips.x)))
    for i in range(len(strips.x)):
        table[0, i] = max(min(strips.x[i] - frame[0], frame[2] - strips.x[i]), 0.0)
        table[1, i] = max(min(strips.y[i] - frame[1], frame[3] - strips.y[i]), 0.0)
        table[2, i], table[3, i] = min(table[0, i], table[1, i]), factors[strips.order[i]]
    return table


def rectangle_sums(
    strips: Strips, table: FloatArray, edges: FloatArray, guide: IntArray, rows: range
) -> FloatArray:
    """The sum at each radius over the pairs whose earlier sorted point is in ``rows``."""
    return _binned(strips, table, edges, guide, rows, np.empty((0, 3)))[:-1].cumsum()


def rectangle_moments(
    strips: Strips, table: FloatArray, edges: FloatArray, guide: IntArray, rows: range
) -> FloatArray:
    """For the same pairs, a row of `add_moments` for the bin below each radius."""
    moments = np.zeros((len(edges), 3))
    _binned(strips, table, edges, guide, rows, moments)
    return moments[:-1]


def _binned(
    strips: Strips,
    table: FloatArray,
    edges: FloatArray,
    guide: IntArray,
    rows: range,
    moments: FloatArray,
) -> FloatArray:
    size, bins = _QUEUE + len(strips.x) + 1, np.zeros(len(edges))
    real, whole = np.empty((6, size)), np.empty((6, size), dtype=np.uint32)
    _queue_pairs(strips, table, edges, guide, rows.start, rows.stop, real, whole, bins, moments)
    return bins


@compiled_in_place
def _queue_pairs(
    strips: Strips,
    table: FloatArray,
    edges: FloatArray,
    guide: IntArray,
    start: int,
    stop: int,
    real: FloatArray,
    whole: NDArray[np.uint32],
    bins: FloatArray,
    moments: FloatArray,
) -> None:
    xs, ys, starts, height, radius = strips.x, strips.y, strips.starts, strips.height, edges[-2]
    squared, firsts, seconds = real[0], whole[0], whole[1]
    limit, count, own = radius * radius * (1 + 1e-14), np.uintp(0), 0
    has_factors = False
    for factor in table[3]:
        has_factors |= factor != 1
    for i in range(start, stop):
        while starts[own + 1] <= i:
            own += 1
        x, y, level = xs[i], ys[i], ys[i] - strips.bottom
        slack = 1e-14 * (abs(x) + abs(y) + abs(strips.bottom) + radius)
        for strip in range(own, int(min((level + radius + slack) / height, len(starts) - 2.0)) + 1):
            gap = max(strip * height - level - slack, 0.0)
            reach, end = math.sqrt(max(limit - gap * gap, 0.0)) + slack, starts[strip + 1]
            first = i + 1 if strip == own else first_not_below(xs, starts[strip], end, x - reach)
            for j in range(first, end):
                dx, dy = xs[np.uintp(j)] - x, ys[np.uintp(j)] - y
                if dx > reach:
                    break
                squared[count], firsts[count], seconds[count] = dx * dx + dy * dy, i, j
                count += np.uintp(dx * dx + dy * dy <= limit)
        if count >= _QUEUE or i == stop - 1:
            _add_queue(table, has_factors, edges, guide, int(count), real, whole, bins, moments)
            count = np.uintp(0)


@compiled_in_place
def _add_queue(
    table: FloatArray,
    has_factors: bool,
    edges: FloatArray,
    guide: IntArray,
    count: int,
    real: FloatArray,
    whole: NDArray[np.uint32],
    bins: FloatArray,
    moments: FloatArray,
) -> None:
    """Add each pair with its weights from both ends. ``moments`` are filled too, if they have rows.

    Each loop does one thing. One that stores at places which it has to work out stalls the next
    turn's loads, and so runs several times as slowly if it does anything else.
    """
    factor, distance, weight = table[3], real[0], real[1]
    firsts, seconds, slots = whole[0], whole[1], whole[2]
    scale = (len(guide) - 2) / edges[-2]
    for k in range(count):
        distance[k], weight[k] = math.sqrt(distance[k]), 2.0
        slots[k] = np.int32(distance[k] * scale)
    for k in range(count):
        slots[k] = slot_of(distance[k], guide[slots[k]], edges)
    _add_excess(table, firsts, count, real, whole)
    _add_excess(table, seconds, count, real, whole)
    if has_factors:
        for k in range(count):
            weight[k] *= factor[firsts[k]] * factor[seconds[k]]
    for k in range(count):
        bins[slots[k]] += weight[k]
    if len(moments):
        for k in range(count):
            add_moments(moments, slots[k], edges[slots[k]] - distance[k], weight[k])


@compiled_in_place
def _add_excess(
    table: FloatArray,
    centres: NDArray[np.uint32],
    count: int,
    real: FloatArray,
    whole: NDArray[np.uint32],
) -> None:
    """Add to each pair's weight its excess over 1, if the circle about this end crosses a side."""
    gap_x, gap_y, gap = table[0], table[1], table[2]
    distance, weight, excess, across, up = real[0], real[1], real[2], real[3], real[4]
    radius, crosses, pairs, twice = real[5], whole[3], whole[4], whole[5]
    crossing = np.uintp(0)
    for k in range(count):
        crosses[k] = distance[k] > gap[centres[k]]
    for k in range(count):
        pairs[crossing] = k
        crossing += np.uintp(crosses[k])
    # Most of these circles cross only the nearest side. Those that cross two are listed in `twice`.
    corners = np.uintp(0)
    for q in range(np.intp(crossing)):
        centre = centres[pairs[q]]
        across[q] = gap[centre]
        up[q], radius[q] = max(gap_x[centre], gap_y[centre]), distance[pairs[q]]
    for q in range(np.intp(crossing)):
        across[q] = half_arc(across[q] / radius[q])
        excess[q], crosses[q] = across[q] / (TURN / 2 - across[q]), radius[q] > up[q]
    for q in range(np.intp(crossing)):
        twice[corners] = q
        corners += np.uintp(crosses[q])
    for c in range(np.intp(corners)):
        across[c], up[c] = across[twice[c]], up[twice[c]] / radius[twice[c]]
    for c in range(np.intp(corners)):
        both = across[c] + half_arc(up[c])
        outside = 2 * both - max(both - TURN / 4, 0.0)  # past the corner, they share an arc
        up[c] = outside / (TURN - outside)
    for c in range(np.intp(corners)):
        excess[twice[c]] = up[c]
    for q in range(np.intp(crossing)):
        weight[pairs[q]] += excess[q]
