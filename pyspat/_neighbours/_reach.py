"""How far an edge correction can see in a window.

A weight makes up for the pairs that the window hides, but only if it shows some like them. Where a
circle or a shift misses the window, or meets so little of it that the weight is capped, pairs are
lost for good. Their share of K, under complete randomness, depends on the window alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

from pyspat._neighbours._boundary import Boundary, boundary_of
from pyspat._neighbours._isotropic import MAX_WEIGHT, polygon_weights
from pyspat._neighbours._overlap import Overlap, exact_overlap, overlap_on_pixels, shares
from pyspat._neighbours._resolution import is_resolved, spread_points, thickness
from pyspat.core import Window
from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.core._compiled import compiled_in_place

TOLERATED_LOSS = 0.01
_TOLERATED_LOSS_OF_A_POINT = 0.05
_GROWTH, _RINGS_AT_ONCE = 1.03, 24
_CENTRES, _DIRECTIONS = 1024, 90


def unbiased_reach(
    window: Window,
    correction: str,
    wanted: float,
    tolerance: float = TOLERATED_LOSS,
    *,
    cumulative: bool = True,
) -> float:
    """The distance up to which K loses at most this share, or maybe infinity if past ``wanted``.

    If not ``cumulative``, it is the pair correlation that does, which comes sooner.
    """
    if correction in ("border", "none"):
        return math.inf
    key = f"reach {correction} {tolerance} {cumulative}"
    if key not in window._cache:
        safe = _surely_within_reach(window, correction)
        if wanted <= safe:
            return math.inf
        if correction == "isotropic":
            loss = partial(_lost_circles, window, spread_points(window, _CENTRES))
        else:
            on_pixels = window.kind == "polygon" and is_resolved(window)
            overlap = overlap_on_pixels(window) if on_pixels else exact_overlap(window)
            loss = partial(_lost_shifts, overlap)
        window._cache[key] = _march(safe, loss, tolerance, cumulative)
    return float(window._cache[key])


def _surely_within_reach(window: Window, correction: str) -> float:
    """A shift by h uncovers at most h / thickness of the area. Circles can leave a small part."""
    if correction == "isotropic" and _has_parts(window):
        return thickness(window) / 50
    return 0.99 * thickness(window)


def _has_parts(window: Window) -> bool:
    return window.kind == "polygon" and shapely.get_num_geometries(window.geometry) > 1


def _rings(start: float, count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The outer radii, middles and areas over pi of ever wider rings."""
    radii = start * _GROWTH ** np.arange(count + 1)
    return radii[1:], (radii[1:] + radii[:-1]) / 2, np.diff(radii**2)


def _march(
    start: float, loss: Callable[[FloatArray], FloatArray], tolerance: float, cumulative: bool
) -> float:
    """Go outwards until too much is lost. Beyond the window's diameter, everything is."""
    lost = 0.0
    while True:
        outer, middles, areas = _rings(start, _RINGS_AT_ONCE)
        of_rings = loss(middles).mean(axis=0)
        running = lost + np.cumsum(of_rings * areas)
        too_much = running > tolerance * outer**2 if cumulative else of_rings > tolerance
        if too_much.any():
            return float(outer[too_much.argmax()] / _GROWTH)
        start, lost = outer[-1], running[-1]


def out_of_local_reach(window: Window, xy: FloatArray, r: FloatArray, correction: str) -> BoolArray:
    """Points by radii: beyond the window's reach, or a point's own, as on a small island."""
    beyond = r > unbiased_reach(window, correction, r[-1])
    start = _surely_within_reach(window, correction)
    if correction != "isotropic" or not _has_parts(window) or r[-1] <= start:
        return np.broadcast_to(beyond, (len(xy), len(r)))
    outer, middles, areas = _rings(start, math.ceil(math.log(r[-1] / start, _GROWTH)))
    limits = []
    for block in np.array_split(xy, math.ceil(len(xy) / _CENTRES)):
        lost = np.cumsum(_lost_circles(window, block, middles) * areas, axis=1)
        too_much = lost > _TOLERATED_LOSS_OF_A_POINT * outer**2
        limits.append(np.where(too_much, outer / _GROWTH, np.inf).min(axis=1))
    return np.asarray(beyond | (r > np.concatenate(limits)[:, None]))


def _lost_shifts(overlap: Overlap, radii: FloatArray) -> FloatArray:
    """Directions by radii. Each ring's are turned a little, so as not to miss a narrow range."""
    turns = np.arange(_DIRECTIONS)[:, None] + np.arange(len(radii)) * math.sqrt(2) % 1
    shifts = (radii * np.exp(1j * math.pi * turns / _DIRECTIONS)).ravel()
    return _beyond_the_cap(shares(overlap, shifts.real, shifts.imag).reshape(turns.shape))


def _lost_circles(window: Window, centres: FloatArray, radii: FloatArray) -> FloatArray:
    """Centres by radii."""
    count = len(radii)
    weights, work = np.empty((len(centres), count)), np.empty((4, count + 2))
    whole = np.zeros((3, count + 2), dtype=np.intp)
    _weigh_circles(
        boundary_of(window), np.array(centres), radii, np.full(1, np.inf), weights, work, whole
    )
    # A circle that crosses no edge has been taken as all inside. One of its points tells.
    rows, columns = np.nonzero(weights < 1 + 1e-9)
    outside = ~window._covers(centres[rows] + np.outer(radii[columns], (0.6, 0.8)))
    weights[rows[outside], columns[outside]] = np.inf
    return _beyond_the_cap(1 / weights)


def _beyond_the_cap(share: FloatArray) -> FloatArray:
    return np.asarray(1 - np.clip(MAX_WEIGHT * share, 0, 1))


@compiled_in_place
def _weigh_circles(
    boundary: Boundary,
    centres: FloatArray,
    radii: FloatArray,
    far: FloatArray,
    weights: FloatArray,
    work: FloatArray,
    whole: IntArray,
) -> None:
    for i in range(len(centres)):
        x, y, count, ranks = centres[i, 0], centres[i, 1], len(radii), whole[1:]
        polygon_weights(
            boundary, x, y, radii[-1], far, whole[0], radii, count, weights[i], work, ranks, np.inf
        )
