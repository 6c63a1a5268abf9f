"""The mass of a Gaussian kernel inside a window, without pixels.

By Green's theorem the mass in a polygon is minus the integral of phi(x) Phi(y) dx around its
boundary. Gauss-Legendre quadrature on pieces no longer than a bandwidth has that to about 1e-10.
"""

from __future__ import annotations

import math

import numpy as np

from pyspat._neighbours._boundary import boundary_of
from pyspat.core import Window
from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled

# Lengths are in bandwidths.
_REACH = 7.0
_SHORT = 0.03  # an edge for which two nodes are enough
_LATTICE_STEP = 1 / 24  # interpolating on this loses at most 4e-4
_MOST_WORK = 5e6  # places times edges, above which a lattice is considered
_BLOCK = 2048


def _rule(count: int) -> FloatArray:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.column_stack([(nodes + 1) / 2, weights / 2])


_FEW_NODES, _MANY_NODES = _rule(2), _rule(6)


def exact_mass(window: Window, xy: FloatArray, sigma: tuple[float, float]) -> FloatArray:
    """The mass of the kernel about each place."""
    if window.mask is not None:
        return _in_mask(window, xy, sigma)
    origin = np.array(window.bounds[:2])
    edges = (boundary_of(window).edges[:, :4] - np.tile(origin, 2)) / np.tile(sigma, 2)
    places = (xy - origin) / sigma
    if len(places) * len(edges) > _MOST_WORK:
        # The mass is smooth, so where places crowd it is cheaper at the lattice nodes around them.
        cells, within = np.divmod(places / _LATTICE_STEP, 1)
        corners = (cells @ (1, 1j))[:, None] + np.array([0, 1, 1j, 1 + 1j])
        nodes, back = np.unique(corners, return_inverse=True)
        if len(nodes) < len(places):
            at_nodes = _in_polygon(edges, np.column_stack([nodes.real, nodes.imag]) * _LATTICE_STEP)
            u, v = within.T
            shares = np.column_stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v])
            return np.asarray((at_nodes[back.reshape(-1, 4)] * shares).sum(axis=1))
    return _in_polygon(edges, np.ascontiguousarray(places))


def _in_mask(window: Window, xy: FloatArray, sigma: tuple[float, float]) -> FloatArray:
    from scipy.special import ndtr

    pixels, mass = np.asarray(window.mask, dtype=np.float64), np.empty(len(xy))
    xs = np.linspace(*window.xrange, pixels.shape[1] + 1)
    ys = np.linspace(*window.yrange, pixels.shape[0] + 1)
    for start in range(0, len(xy), _BLOCK):
        block = xy[start : start + _BLOCK]
        (x, column), (y, row) = (np.unique(along, return_inverse=True) for along in block.T)
        across = np.diff(ndtr((xs - x[:, None]) / sigma[0]))
        up = np.diff(ndtr((ys - y[:, None]) / sigma[1]))
        mass[start : start + _BLOCK] = np.einsum("ij,ij->i", (up @ pixels)[row], across[column])
    return mass


@compiled
def _in_polygon(edges: FloatArray, places: FloatArray) -> FloatArray:
    mass = np.zeros(len(places))
    for i in range(len(places)):
        x, y = places[i, 0], places[i, 1]
        for k in range(len(edges)):
            x0, y0, x1, y1 = edges[k, 0] - x, edges[k, 1] - y, edges[k, 2] - x, edges[k, 3] - y
            if min(x0, x1) < _REACH and max(x0, x1) > -_REACH and max(y0, y1) > -_REACH:
                mass[i] -= _along_edge(x0, y0, x1, y1)
    return mass


@compiled
def _cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


@compiled
def _along_edge(x0: float, y0: float, x1: float, y1: float) -> float:
    """The integral of phi(x) Phi(y) dx from one end to the other."""
    dx, dy = x1 - x0, y1 - y0
    if dx == 0:
        return 0.0
    if dy == 0 or min(y0, y1) > _REACH:
        return _cdf(y0) * (_cdf(x1) - _cdf(x0))
    below, above = min(max((-_REACH - y0) / dy, 0.0), 1.0), min(max((_REACH - y0) / dy, 0.0), 1.0)
    left, right = (-_REACH - x0) / dx, (_REACH - x0) / dx
    at_top = _cdf(x0 + above * dx)
    total = _cdf(x1) - at_top if dy > 0 else at_top - _cdf(x0)  # where Phi(y) is 1
    start, end = max(min(below, above), min(left, right)), min(max(below, above), max(left, right))
    length = (end - start) * math.hypot(dx, dy)
    if length <= 0:
        return total
    pieces, rule = math.ceil(length), _FEW_NODES if length < _SHORT else _MANY_NODES
    step = (end - start) / pieces
    for piece in range(pieces):
        for node in range(len(rule)):
            t = start + (piece + rule[node, 0]) * step
            density = math.exp(-0.5 * (x0 + t * dx) ** 2) / math.sqrt(2 * math.pi)
            total += rule[node, 1] * step * dx * density * _cdf(y0 + t * dy)
    return total
