"""Putting kernel sums and edge corrections together, on either engine."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyspat._neighbours._resolution import is_resolved
from pyspat.bridge._calls import run_script
from pyspat.core import Image, PointPattern, Window
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core.windows._grid import Grid
from pyspat.kernel._gauss import gaussian_sums
from pyspat.kernel._mass import exact_mass
from pyspat.kernel._pixels import Smoother, counted_pixels

_ROWS_AT_ONCE, _POINTS_AT_ONCE = 64, 4096
_REACH = 18.0  # bandwidths; products of two such terms are not yet slow subnormal numbers


def estimate(
    X: PointPattern,
    smoother: Smoother,
    weights: FloatArray,
    at: str,
    edge: str,
    leave_one_out: bool,
    engine: str = "native",
) -> FloatArray:
    """The intensity at the points or on the pixels."""
    by_spatstat, divisor = engine == "r" and len(X) > 1, None
    if edge == "diggle" or (edge == "uniform" and at == "points"):
        mass, mended = smoother.point_mass(X.xy, at)
        if mended or not by_spatstat:
            weights, divisor = (weights / mass, None) if edge == "diggle" else (weights, mass)
            edge = "none"
    if at == "pixels" and not is_resolved(X.window):
        return _at_pixel_centres(X, smoother, weights, edge, by_spatstat)
    if by_spatstat:
        options = {"at": at, "edge": edge, "leave_one_out": leave_one_out}
        values = _by_spatstat(X, smoother, weights, options)
    elif at == "pixels":
        values = smoother.intensity(X.xy, weights, edge == "uniform")
    elif len(X):
        values = gaussian_sums(X.xy, smoother.sigma, weights, leave_one_out)
    else:
        values = np.empty(0)
    if at == "pixels" and (factors := smoother.mending(edge)) is not None:
        values = values * factors
    return values if divisor is None else values / divisor


def _in_frame(X: PointPattern) -> PointPattern:
    return PointPattern._of(X.xy, Window.rectangle(X.window.xrange, X.window.yrange))


def _by_spatstat(
    X: PointPattern, smoother: Smoother, weights: FloatArray, options: dict[str, Any]
) -> FloatArray:
    shape = smoother.grid.shape
    if is_resolved(X.window):
        points = PointPattern._of(
            X.xy, X.window if X.window.mask is None else X.window.to_mask(shape)
        )
    else:
        points = _in_frame(X)  # only the uncorrected sums at the points are wanted
    result = run_script(
        "kernel_intensity", X=points, sigma=smoother.sigma, weights=weights, shape=shape, **options
    )
    values = np.array(result.values if isinstance(result, Image) else result)
    return np.maximum(values, 0.0) if weights.min() >= 0 else values  # the FFT's noise


def _at_pixel_centres(
    X: PointPattern, smoother: Smoother, weights: FloatArray, edge: str, by_spatstat: bool
) -> FloatArray:
    """The formula itself, with no point moved and no pixel standing in for the window."""
    grid, sigma = smoother.grid, smoother.sigma
    inside = counted_pixels(X.window, grid)
    rows, columns = inside.nonzero()
    x, y = grid.x[columns], grid.y[rows]
    if by_spatstat and rows.size:
        found = run_script("kernel_sums", X=_in_frame(X), sigma=sigma, weights=weights, x=x, y=y)
        sums = np.array(found)
    else:
        sums = _sums_on_grid(X.xy, weights, sigma, grid, inside)[inside]
    if edge == "uniform":
        sums = sums / exact_mass(X.window, np.column_stack([x, y]), sigma)
    values = np.full(grid.shape, np.nan)
    values[inside] = sums
    return values


def _sums_on_grid(
    xy: FloatArray, weights: FloatArray, sigma: tuple[float, float], grid: Grid, wanted: BoolArray
) -> FloatArray:
    """The kernel is separable, so a band of rows is one product of matrices."""
    sums = np.zeros(grid.shape)
    for bottom in range(0, grid.shape[0], _ROWS_AT_ONCE):
        band = slice(bottom, bottom + _ROWS_AT_ONCE)
        columns, y = np.flatnonzero(wanted[band].any(axis=0)), grid.y[band]
        near = np.flatnonzero(np.abs(xy[:, 1] - xy[:, 1].clip(y[0], y[-1])) < _REACH * sigma[1])
        for start in range(0, len(near) if columns.size else 0, _POINTS_AT_ONCE):
            chosen = near[start : start + _POINTS_AT_ONCE]
            up = _kernels(y, xy[chosen, 1], sigma[1]) * weights[chosen]
            sums[band, columns] += up @ _kernels(grid.x[columns], xy[chosen, 0], sigma[0]).T
    return sums


def _kernels(places: FloatArray, centres: FloatArray, sigma: float) -> FloatArray:
    gaps = np.abs(places[:, None] - centres) / sigma
    heights = np.exp(-0.5 * gaps**2, out=np.zeros(gaps.shape), where=gaps < _REACH)
    return np.asarray(heights / (sigma * math.sqrt(2 * math.pi)))
