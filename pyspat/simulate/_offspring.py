"""Neyman-Scott processes: how offspring lie around a parent, and how to draw them at any scale."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyspat.core import Window
from pyspat.core._base import FloatArray
from pyspat.core._memory import require_memory


@dataclass(frozen=True)
class Spread:
    """The displacement of an offspring from its parent, at a scale of one."""

    reach: float  # parents further than this from the window need not be drawn
    peak: float  # the largest density
    height: Callable[[FloatArray], FloatArray]  # density over peak, by squared distance
    draw: Callable[[int, np.random.Generator], FloatArray]
    siblings_within: Callable[[FloatArray], FloatArray]  # so K(r) = pi r^2 + this(r) / kappa


def _normal_height(squared: FloatArray) -> FloatArray:
    return np.exp(-squared / 2)


def _normal_draw(count: int, rng: np.random.Generator) -> FloatArray:
    return rng.standard_normal((count, 2))


def _normal_siblings(r: FloatArray) -> FloatArray:
    return -np.expm1(-(r**2) / 4)


def _disc_height(squared: FloatArray) -> FloatArray:
    return np.where(squared <= 1, 1.0, 0.0)


def _disc_draw(count: int, rng: np.random.Generator) -> FloatArray:
    points = np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    return np.asarray(points.view(np.float64).reshape(count, 2))


def _disc_siblings(r: FloatArray) -> FloatArray:
    """The distribution function of the distance between two uniform points of the unit disc."""
    z = np.minimum(r / 2, 1)
    arcs = 4 * z**2 * np.arccos(z) + np.arcsin(z)
    return np.asarray(2 / np.pi * (arcs - z * (1 + 2 * z**2) * np.sqrt(1 - z**2)))


# Parents beyond six standard deviations add a 1e-9 part to the intensity.
NORMAL = Spread(6.0, 1 / (2 * math.pi), _normal_height, _normal_draw, _normal_siblings)
DISC = Spread(1.0, 1 / math.pi, _disc_height, _disc_draw, _disc_siblings)


def offspring(
    spread: Spread, kappa: float, scale: float, mu: float, window: Window, rng: np.random.Generator
) -> FloatArray:
    """The points of one pattern."""
    return offspring_of_many(spread, kappa, scale, mu, window, 1, rng)[0]


def offspring_of_many(
    spread: Spread,
    kappa: float,
    scale: float,
    mu: float,
    window: Window,
    patterns: int,
    rng: np.random.Generator,
) -> list[FloatArray]:
    """The points of independent patterns, at a cost that stays in proportion to their number.

    Fits can have millions of parents that are nearly all childless, or clusters far larger than the
    window. So only parents with a candidate are drawn, and the candidates of a cluster that is
    wider than the frame are uniform in the frame, and thinned to the cluster's density.
    """
    corner, sides = np.array(window.bounds[:2]), np.array(window._sides)
    margin = spread.reach * scale
    share = spread.peak * math.prod(window._sides) / scale**2
    mean = mu * min(share, 1.0)
    fertile = -math.expm1(-mean)
    expected = kappa * math.prod(side + 2 * margin for side in window._sides)
    require_memory(64 * expected * (fertile + mean), "This simulation", "Lower kappa or mu.")
    counts = rng.poisson(expected * fertile, patterns)
    count = counts.sum()
    parents = rng.random((count, 2)) * (sides + 2 * margin) + (corner - margin)
    # A Poisson count that is not zero: the first arrival before `mean`, and those after it.
    remaining = np.maximum(mean + np.log1p(-fertile * rng.random(count)), 0)
    sizes = 1 + rng.poisson(remaining)
    centres = np.repeat(parents, sizes, axis=0)
    if share >= 1:
        xy = centres + scale * spread.draw(len(centres), rng)
        kept = np.flatnonzero(window._covers(xy))
    else:
        xy = rng.random(centres.shape) * sides + corner
        squared = np.sum(((xy - centres) / scale) ** 2, axis=1)
        kept = np.flatnonzero((rng.random(len(xy)) < spread.height(squared)) & window._covers(xy))
    ends = np.append(0, sizes.cumsum())[counts.cumsum()]
    xy, cuts = xy[kept], np.searchsorted(kept, ends).tolist()
    return [xy[start:stop] for start, stop in pairwise([0, *cuts])]
