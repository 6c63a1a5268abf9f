"""The field's mean along a track, from the place field's coefficients, on a grid of sites."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
import shapely
from scipy.special import gammaincinv, roots_genlaguerre

from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled_in_any_order
from pyspat.cox.model._rates import ZernikeRate, rate_at
from pyspat.cox.model._zernike import design, monomials, n_terms
from pyspat.cox.track._inputs import enclosing_circle
from pyspat.cox.track._track import Track

_BOXES, _BOXES_ON_A_LINE = 28, 100  # along the longer side of the track's frame
_THIN = 0.03  # a track whose width is under this share of its length is a line
_ROOMY = 1.3  # an arena so many times as wide as the track would waste the polynomials
_NUDGE = 1e-5


class Place:
    """Where a track goes, and the polynomials that it can tell apart."""

    def __init__(self, track: Track) -> None:
        xy = track.xy[:-1][track.observed]
        *centre, radius = enclosing_circle(shapely.multipoints(xy).convex_hull)
        self.moves = radius > 0
        self.window = track.window or Window.disc(tuple(centre), radius or 1.0)
        if self.moves and enclosing_circle(self.window.geometry)[2] > _ROOMY * radius:
            self.window = Window.disc(tuple(centre), radius, units=track.units)
        self.circle = enclosing_circle(self.window.geometry)
        axes = np.linalg.eigh(np.cov(xy.T, bias=True))[1]
        across, along = np.ptp(xy @ axes, axis=0)
        self.direction = axes[:, 1] if across <= _THIN * along else None

    def grid(self, xy: FloatArray) -> tuple[FloatArray, IntArray, FloatArray]:
        """Sites, and for each point the four around it with their bilinear weights."""
        count = _BOXES if self.direction is None else _BOXES_ON_A_LINE
        low, side = xy.min(axis=0), float(np.ptp(xy, axis=0).max()) / count or 1.0
        boxes, within = np.divmod((xy - low) / side, 1.0)
        first = (boxes @ [count + 2, 1]).astype(np.intp)
        corners = first[:, None] + [0, 1, count + 2, count + 3]
        used = np.bincount(corners.ravel()) > 0
        x, y = within.T
        shares = np.column_stack([(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y])
        sites = low + side * np.column_stack(np.divmod(np.flatnonzero(used), count + 2))
        return sites, (np.cumsum(used) - 1)[corners], shares

    def basis(self, degree: int) -> tuple[FloatArray, IntArray]:
        """The Zernike coefficients (rows) of each polynomial that is fitted, and its degree.

        On a line the polynomials are Chebyshev's, and are constant across it.
        """
        degrees = np.arange(degree + 1)
        if self.direction is None:
            return np.eye(n_terms(degree)), np.repeat(degrees, degrees + 1)
        points = np.random.default_rng(0).uniform(-0.7, 0.7, (20 * n_terms(degree), 2))
        values = np.polynomial.chebyshev.chebvander(points @ self.direction, degree)
        zernikes = design(points, (0, 0, 1), degree)
        return np.asarray(np.linalg.lstsq(zernikes, values, rcond=None)[0], np.float64), degrees


def log_means(
    rate: ZernikeRate,
    values: FloatArray,
    sites: FloatArray,
    length: float,
    floor: float,
    is_wide: bool,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The log of a rate's average over the cone behind each site.

    With it come its derivatives in the log of the cone's length scale, and in the coefficients.
    """
    offsets, weights = _blur(is_wide) if rate.degree else (np.zeros((1, 2)), np.ones(1))
    sums = np.zeros((len(sites), 1 + len(values)))
    _add_nodes(rate._code(0.0, values), sites, offsets * length, weights, sums)
    totals = sums[:, 1:2] + floor
    by_values = sums[:, 1:] @ monomials(rate.degree) / totals
    return np.log(totals[:, 0]), sums[:, 0] / totals[:, 0], by_values


def sunflower(count: int) -> FloatArray:
    """Directions, each a golden angle on from the last."""
    angles = np.arange(count) * math.pi * (3 - math.sqrt(5))
    return np.column_stack([np.cos(angles), np.sin(angles)])


@cache
def _blur(is_wide: bool) -> tuple[FloatArray, FloatArray]:
    """A rule for the place of a jump behind a point, whose distance has the density r exp(-r).

    A cone that is wide against the place field needs many even nodes, and no clever few.
    """
    if is_wide:
        radii = gammaincinv(2, (np.arange(128) + 0.5) / 128)
        return radii[:, None] * sunflower(128), np.full(128, 1 / 128)
    offsets, weights = [], []
    for count, radius, weight in zip((5, 8, 10, 7), *roots_genlaguerre(4, 1), strict=True):
        angles = 2 * np.pi * (np.arange(count) + 0.25) / count
        offsets.append(radius * np.column_stack([np.cos(angles), np.sin(angles)]))
        weights.append(np.full(count, weight / count))
    return np.concatenate(offsets), np.concatenate(weights)


@compiled_in_any_order
def _add_nodes(
    code: FloatArray, sites: FloatArray, offsets: FloatArray, weights: FloatArray, sums: FloatArray
) -> None:
    """Sum the rate's change as the offsets stretch, and the rate times each monomial."""
    degree = int(code[4])
    for i in range(len(sites)):
        for q in range(len(weights)):
            dx, dy = offsets[q, 0], offsets[q, 1]
            x, y = sites[i, 0] + dx, sites[i, 1] + dy
            across = weights[q] * rate_at(code, 0.0, x, y)
            stretched = weights[q] * rate_at(code, 0.0, x + _NUDGE * dx, y + _NUDGE * dy)
            sums[i, 0] += (stretched - across) / _NUDGE
            x, y, column = x - code[1], y - code[2], 1
            shrink = 1 / max(math.sqrt(x * x + y * y), code[3])
            for power in range(degree + 1):
                term = across
                for _ in range(degree - power + 1):
                    sums[i, column] += term
                    term, column = term * y * shrink, column + 1
                across *= x * shrink
