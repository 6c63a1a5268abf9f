"""Cubic B-splines on an interval, and their tensor products on a Window."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from pyspat.core import Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_count
from pyspat.core._saved import Saved
from pyspat.replicated._domain import Domain, as_domain, frame_of
from pyspat.replicated.bases._basis import SAVED_BASIS, Basis
from pyspat.replicated.bases._quadrature import counts_by_axis, product

_ORDER = 4


class BSplineBasis(Basis):
    """Cubic B-splines with equally spaced knots, for events in time. The twin of R's ``bs``.

    Parameters
    ----------
    domain : (float, float)
        The interval of observation. Both ends belong to it.
    n_knots : int
        The number of interior knots. There are ``n_knots + 4`` functions.
    resolution : int
        Gauss-Legendre nodes per knot interval. Four are exact for `integrals`, `gram` and
        `penalty`; the multiplicative model needs more.

    Examples
    --------
    >>> from pyspat.replicated import BSplineBasis
    >>> basis = BSplineBasis((0, 4), n_knots=3)
    >>> basis.integrals
    array([0.25, 0.5 , 0.75, 1.  , 0.75, 0.5 , 0.25])
    >>> basis([0.5, 4.0]).shape
    (2, 7)
    """

    n_knots: int

    _saved = Saved({**SAVED_BASIS, "n_knots": "number"})

    def __init__(self, domain: Any, n_knots: int = 10, *, resolution: int = 10) -> None:
        if isinstance(domain, Window):
            raise TypeError("BSplineBasis is for an interval. On a Window use TensorSplineBasis.")
        n_knots = check_count("n_knots", n_knots, minimum=0)
        resolution = check_count("resolution", resolution, minimum=_ORDER)
        self._set_up(as_domain(domain), (n_knots + 1,), resolution, n_knots + _ORDER)
        self._set(n_knots=n_knots)

    def _raw_values(self, points: FloatArray) -> Any:
        return _axis_values(points[:, 0], frame_of(self.domain)[0], self._blocks[0])

    def _raw_curvatures(self, points: FloatArray) -> list[FloatArray]:
        return [_axis_derivative(points[:, 0], frame_of(self.domain)[0], self._blocks[0], 2)]


class TensorSplineBasis(Basis):
    """Products of cubic B-splines in x and in y, on any Window. Like ``te`` in R's mgcv.

    On a polygon or mask, a product that lies almost wholly outside (under 0.1% of the largest
    integral) is added to its nearest neighbour, so the functions still add up to 1.

    Parameters
    ----------
    window : Window
    n_knots : int or (int, int)
        The number of interior knots, or those along y and along x, like (rows, columns).
    resolution : int
        Quadrature nodes per knot interval along each axis.

    Examples
    --------
    >>> from pyspat.replicated import TensorSplineBasis
    >>> TensorSplineBasis(ps.Window.rectangle((0, 4), (0, 2)), n_knots=(1, 3)).n_functions
    35
    """

    n_knots: tuple[int, int]

    _saved = Saved({**SAVED_BASIS, "n_knots": "tuple"})

    def __init__(
        self, window: Window, n_knots: int | tuple[int, int] = 5, *, resolution: int = 6
    ) -> None:
        domain = as_domain(window)
        if not isinstance(domain, Window):
            raise TypeError("TensorSplineBasis is for a Window. On an interval use BSplineBasis.")
        in_x, in_y = counts_by_axis("n_knots", n_knots, 2, minimum=0)
        resolution = check_count("resolution", resolution, minimum=_ORDER)
        raw = self._unchecked()
        raw._set_up(domain, (in_x + 1, in_y + 1), resolution, (in_x + _ORDER) * (in_y + _ORDER))
        positions = product([np.arange(in_x + _ORDER), np.arange(in_y + _ORDER)])
        self._set(n_knots=(in_y, in_x), **raw._merged(positions).__getstate__())

    def _raw_values(self, points: FloatArray) -> Any:
        x, y = map(_axis_values, points.T, frame_of(self.domain), self._blocks)
        values = x.data.reshape(-1, _ORDER, 1) * y.data.reshape(-1, 1, _ORDER)
        columns = x.indices.reshape(-1, _ORDER, 1) * y.shape[1] + y.indices.reshape(-1, 1, _ORDER)
        shape = len(points), x.shape[1] * y.shape[1]
        return sparse.csr_array((values.ravel(), columns.ravel(), _ORDER * x.indptr), shape)

    def _raw_curvatures(self, points: FloatArray) -> list[FloatArray]:
        frame, parts = frame_of(self.domain), []
        for in_x, factor in enumerate([1, math.sqrt(2), 1]):
            x, y = map(_axis_derivative, points.T, frame, self._blocks, (in_x, 2 - in_x))
            parts.append(factor * (x[:, :, None] * y[:, None]).reshape(len(points), -1))
        return parts


def default_basis(domain: Domain, n_points: int, least_step: float = 0.0) -> Basis:
    """Splines whose number grows slowly with the data. The penalty does the fine tuning."""
    if not isinstance(domain, Window):
        count = int(np.clip(round(1.5 * n_points ** (1 / 3)), 8, 40))
        if least_step > 0:
            count = min(count, max(math.floor((domain[1] - domain[0]) / least_step) - 1, 0))
        return BSplineBasis(domain, count)
    # Square knot cells, of which this many would cover the window.
    n_cells = float(np.clip(math.sqrt(n_points) / 2, 9, 64))
    side = max(math.sqrt(domain._area / n_cells), least_step)
    in_x, in_y = (int(np.clip(round(length / side + 1e-6), 1, 30)) for length in domain._sides)
    return TensorSplineBasis(domain, (in_y - 1, in_x - 1))


def _knots(n_intervals: int) -> FloatArray:
    return np.arange(1.0 - _ORDER, n_intervals + _ORDER).clip(0, n_intervals)


def _in_intervals(x: FloatArray, limits: FloatArray, n_intervals: int) -> FloatArray:
    return np.asarray(((x - limits[0]) / (limits[1] - limits[0])).clip(0, 1) * n_intervals)


def _axis_values(x: FloatArray, limits: FloatArray, n_intervals: int) -> Any:
    scaled = _in_intervals(x, limits, n_intervals)
    return BSpline.design_matrix(scaled, _knots(n_intervals), _ORDER - 1, extrapolate=True)


def _axis_derivative(x: FloatArray, limits: FloatArray, n_intervals: int, order: int) -> FloatArray:
    splines = BSpline(_knots(n_intervals), np.eye(n_intervals + _ORDER - 1), _ORDER - 1)
    spacing = (limits[1] - limits[0]) / n_intervals
    return np.asarray(splines(_in_intervals(x, limits, n_intervals), order) / spacing**order)
