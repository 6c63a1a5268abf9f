"""The native bandwidth criteria."""

from __future__ import annotations

import math

import numpy as np

from pyspat._neighbours._corrections import largest_valid_radius
from pyspat._neighbours._sums import ripley_k
from pyspat.core import PointPattern
from pyspat.core._base import FloatArray
from pyspat.kernel._estimate import estimate
from pyspat.kernel._gauss import gaussian_sums
from pyspat.kernel._pixels import Smoother


def area_error(X: PointPattern, sigma: float) -> float:
    """Cronie and van Lieshout (2018): reciprocal intensities should sum to the window's area."""
    intensity = gaussian_sums(X.xy, (sigma, sigma), np.ones(len(X)), leave_one_out=False)
    return float((np.sum(1 / intensity) - X.window._area) ** 2)


def log_likelihood(X: PointPattern, sigma: float) -> float:
    """Loader (1999): the Poisson log-likelihood, each point left out in turn."""
    grid, ones = X.window._grid(), np.ones(len(X))
    smoother = Smoother(X.window, grid, (sigma, sigma))
    at_points, on_pixels = (
        estimate(X, smoother, ones, at, "uniform", True) for at in ("points", "pixels")
    )
    with np.errstate(divide="ignore"):
        return float(np.log(at_points).sum() - np.nansum(on_pixels) * grid.dx * grid.dy)


def mean_square_error(
    X: PointPattern, r: FloatArray, correction: str, n_jobs: int | None, progress: bool | None
) -> tuple[FloatArray, FloatArray]:
    """Berman and Diggle (1989), for a disc kernel of radius h, which is twice sigma.

    Returns the bandwidths, and (1 / intensity - 2 K(h)) / a + J(h) / a^2 at each. Here a is the
    disc's area and J the integral against K of the overlap of two such discs.
    """
    k = ripley_k(X.window, X.xy, r, correction, n_jobs=n_jobs, progress=progress)
    k[r > largest_valid_radius(X.window, correction)] = np.nan
    r, k = r[np.isfinite(k)], k[np.isfinite(k)]
    if X.window.kind != "rectangle" and correction in ("isotropic", "translation"):
        k[0] = 0.0  # there spatstat puts coincident points in the first step of K, so they enter J
    h = r[r <= r[-1] / 2]
    steps, area = np.diff(k), math.pi * h[1:] ** 2
    integral = np.array([_overlap(r[:-1], radius) @ steps for radius in h[1:]])
    error = (X.window._area / len(X) - 2 * k[1 : len(h)]) / area + integral / area**2
    return h / 2, np.append(np.nan, error)


def _overlap(distance: FloatArray, radius: float) -> FloatArray:
    cosine = np.minimum(distance / (2 * radius), 1.0)
    return np.asarray(2 * radius**2 * (np.arccos(cosine) - cosine * np.sqrt(1 - cosine**2)))
