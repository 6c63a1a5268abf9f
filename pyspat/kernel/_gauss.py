"""Sums of Gaussian kernels at the points themselves, to about twelve digits."""

from __future__ import annotations

import math

import numpy as np

from pyspat._neighbours._strips import Strips, build_strips, find_near
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled

# Lengths are in bandwidths.
_REACH = 8.5  # a term from further away is below 2e-16 of one from next door
_UNDERFLOW = 38.7  # and from here it is zero
_SPACING, _NODES = 0.42, 28  # of the lattice, and how many nodes a point touches along an axis
_DIRECT_BELOW = 120  # neighbours per point, under which summing directly is quicker
_CANCELLATION = 1e-3


def gaussian_sums(
    xy: FloatArray, sigma: tuple[float, float], weights: FloatArray, leave_one_out: bool
) -> FloatArray:
    """At each point, the weighted sum of the kernels of all points, or of all the others."""
    scaled = (xy - xy.min(axis=0)) / sigma
    strips = build_strips(scaled, _REACH / 3)
    weights, count = weights[strips.order], len(xy)
    nodes = scaled.max(axis=0) / _SPACING + _NODES + 2
    sums, pending = np.zeros(count), np.arange(count)
    if nodes.prod() < max(2**22, 16 * count) and _crowded(strips):
        lattice = np.zeros((int(nodes[1]), int(nodes[0])))
        _through_lattice(strips.x, strips.y, weights, lattice, sums)
        sums -= weights
        # Where a point's own kernel is nearly all of the sum, too few digits are left.
        scale = np.abs(weights).max() * _CANCELLATION
        pending = np.flatnonzero(np.abs(sums + (0 if leave_one_out else weights)) < scale)
    if pending.size:
        reach = np.full(pending.size, _REACH)
        if leave_one_out and count > 1:  # far neighbours are all that an isolated point has
            from scipy.spatial import KDTree

            points = np.column_stack([strips.x, strips.y])
            nearest = KDTree(points).query(points[pending], k=2)[0][:, 1]
            reach = np.minimum(np.hypot(nearest, _REACH), _UNDERFLOW)
        _directly(strips, weights, pending, reach, sums)
    result = np.empty(count)
    result[strips.order] = sums if leave_one_out else sums + weights
    return result / (2 * math.pi * sigma[0] * sigma[1])


def _crowded(strips: Strips) -> bool:
    count = len(strips.x)
    found, squared = np.empty(count + 1, dtype=np.intp), np.empty(count + 1)
    sample = np.arange(count)[:: max(1, count // 16)]
    near = [find_near(strips, strips.x[i], strips.y[i], _REACH, i, found, squared) for i in sample]
    return bool(np.mean(near) > _DIRECT_BELOW)


@compiled
def _directly(
    strips: Strips, weights: FloatArray, which: IntArray, reach: FloatArray, sums: FloatArray
) -> None:
    found, squared = np.empty(len(weights) + 1, dtype=np.intp), np.empty(len(weights) + 1)
    for position in range(len(which)):
        i, total = which[position], 0.0
        for k in range(
            find_near(strips, strips.x[i], strips.y[i], reach[position], i, found, squared)
        ):
            total += weights[found[k]] * math.exp(-0.5 * squared[k])
        sums[i] = total


@compiled
def _through_lattice(
    x: FloatArray, y: FloatArray, weights: FloatArray, lattice: FloatArray, sums: FloatArray
) -> None:
    """All the sums in linear time.

    exp(-(a - b)^2 / 2) is sqrt(2 / pi) times the integral over g of exp(-(a - g)^2 - (g - b)^2),
    and on this lattice the trapezoid rule has that integral to a relative 2e-12. So each point
    spreads its weight onto the lattice, and then each gathers from it.
    """
    across, up, column_sums = np.empty(_NODES), np.empty(_NODES), np.empty(_NODES)
    for i in range(len(x)):
        left, bottom = _profile(x[i], across), _profile(y[i], up)
        for row in range(_NODES):
            line, height = lattice[bottom + row, left : left + _NODES], weights[i] * up[row]
            for column in range(_NODES):
                line[column] += height * across[column]
    for i in range(len(x)):
        left, bottom = _profile(x[i], across), _profile(y[i], up)
        for column in range(_NODES):
            column_sums[column] = 0.0
        for row in range(_NODES):
            line, height = lattice[bottom + row, left : left + _NODES], up[row]
            for column in range(_NODES):
                column_sums[column] += height * line[column]
        total = 0.0
        for column in range(_NODES):
            total += column_sums[column] * across[column]
        sums[i] = total * (2 / math.pi * _SPACING**2)


@compiled
def _profile(position: float, values: FloatArray) -> int:
    """exp(-(position - node)^2) at the nodes nearby, by recurrence. Returns the first node."""
    first = int(position / _SPACING)
    gap = (first - (_NODES // 2 - 1)) * _SPACING - position
    value, ratio = math.exp(-gap * gap), math.exp(-(2 * gap + _SPACING) * _SPACING)
    for node in range(_NODES):
        values[node] = value
        value *= ratio
        ratio *= math.exp(-2 * _SPACING**2)
    return first
