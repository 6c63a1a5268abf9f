"""The native bandwidth criteria."""

from __future__ import annotations

import math

import numpy as np

from pyspat._neighbours._corrections import largest_valid_radius
from pyspat._neighbours._resolution import is_resolved, spread_points
from pyspat.core import PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._messages import InPython, OptionError
from pyspat.kernel._estimate import estimate
from pyspat.kernel._gauss import gaussian_sums
from pyspat.kernel._mass import exact_mass
from pyspat.kernel._pixels import Smoother

_NODES = 2048
DIGGLE_LOSS = 0.05  # of K at four bandwidths, where the criterion gives it almost no weight


def area_error(X: PointPattern, sigma: float) -> float:
    """Cronie and van Lieshout (2018): reciprocal intensities should sum to the window's area."""
    intensity = gaussian_sums(X.xy, (sigma, sigma), np.ones(len(X)), leave_one_out=False)
    return float((np.sum(1 / intensity) - X.window._area) ** 2)


def log_likelihood(X: PointPattern, sigma: float, engine: str = "native") -> float:
    """Loader (1999): the Poisson log-likelihood, each point left out in turn."""
    smoother, ones = _smoother(X, sigma), np.ones(len(X))
    at_points = estimate(X, smoother, ones, "points", "uniform", True, engine)
    if is_resolved(X.window):
        on_pixels = estimate(X, smoother, ones, "pixels", "uniform", True, engine)
        integral = float(np.nansum(on_pixels)) * smoother.grid.dx * smoother.grid.dy
    else:
        integral = _integral_without_pixels(X, smoother.sigma)
    with np.errstate(divide="ignore"):
        return float(np.log(at_points).sum() - integral)


def likelihood_is_spatstats(X: PointPattern, sigma: float) -> bool:
    """Whether nothing in the estimate at this bandwidth needs mending."""
    if not is_resolved(X.window):
        return False
    smoother = _smoother(X, sigma)
    return not smoother.point_mass(X.xy, "points")[1] and smoother.mending("uniform") is None


def _smoother(X: PointPattern, sigma: float) -> Smoother:
    # The largest candidates overrun any frame, and in an ordinary one the choice is spatstat's.
    return Smoother(X.window, X.window._grid(), (sigma, sigma), keep_overrun=True)


def _integral_without_pixels(X: PointPattern, sigma: tuple[float, float]) -> float:
    """The uncorrected estimate's integral is known. Quadrature only finds its mean correction."""
    nodes = spread_points(X.window, _NODES)
    weights = np.append(np.zeros(_NODES), np.ones(len(X)))
    sums = gaussian_sums(np.vstack([nodes, X.xy]), sigma, weights, leave_one_out=False)[:_NODES]
    if not sums.any():  # the kernels fall between the nodes
        return float(len(X))
    correction = np.average(1 / exact_mass(X.window, nodes, sigma), weights=sums)
    return float(exact_mass(X.window, X.xy, sigma).sum() * correction)


def mean_square_error(
    X: PointPattern, r: FloatArray, k: FloatArray, correction: str
) -> tuple[FloatArray, FloatArray]:
    """Berman and Diggle (1989), for a disc kernel of radius h, which is twice sigma.

    Returns the bandwidths, and (1 / intensity - 2 K(h)) / a + J(h) / a^2 at each. Here a is the
    disc's area and J the integral against K of the overlap of two such discs.
    """
    valid = np.isfinite(k) & (r <= largest_valid_radius(X.window, correction, r[-1], DIGGLE_LOSS))
    r, k = r[valid], k[valid]
    if len(r) < 3:
        raise OptionError(
            f"The {correction} correction gives no K-function at these distances, and Diggle's "
            "rule needs one. ",
            InPython("Lower sigma_max, or use method='cvl'.", "Use --bandwidth cvl."),
        )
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
