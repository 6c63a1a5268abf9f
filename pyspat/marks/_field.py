"""Curves from a Gaussian field in space and time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cholesky
from scipy.spatial.distance import cdist

from pyspat.core import FunctionalMarks, PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, as_xy, check_positive
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed
from pyspat.core.patterns._curve_inputs import as_grid

_NUGGET = 1e-10  # of the variance: close points make the covariance singular to working precision


def simulate_field(
    points: PointPattern | ArrayLike,
    grid: ArrayLike,
    *,
    mean: ArrayLike = 0.0,
    variance: float = 1.0,
    space_scale: float = 1.0,
    time_scale: float = 1.0,
    delta: float = 2.0,
    rng: Seed = None,
) -> FunctionalMarks:
    """Each point's curve in a Gaussian field with a space-time covariance of Gneiting's class.

    At distance h and lag u the covariance is
    ``variance * psi**(-delta / 2) * exp(-(h / space_scale)**2 / psi)``, with
    ``psi = 1 + |u| / time_scale``: the third scenario of D'Angelo et al. (2023).

    Parameters
    ----------
    points : PointPattern or array_like, shape (n, 2)
    grid : array_like
        The times. Even steps are far quicker than uneven ones; both are exact.
    mean : float or array_like
        A constant, a curve on the grid, or a curve for each point.
    variance, space_scale, time_scale : float
    delta : float
        At least 2, or this is no covariance in the plane.

    Returns
    -------
    FunctionalMarks
        A curve for each point, on ``grid``.

    Examples
    --------
    >>> X = ps.simulate.uniform(30, ps.Window.rectangle((0, 1), (0, 1)), rng=0)
    >>> ps.marks.simulate_field(X, np.linspace(0, 10, 100), space_scale=0.2, rng=0)
    <FunctionalMarks: 30 curves; 100 values on [0, 10]>
    """
    if isinstance(points, PointPattern):
        points.window._require_planar("A Gaussian field")
    xy, times = as_xy(points, "points"), as_grid("grid", grid)
    if not np.isfinite(xy).all():
        raise ValueError("Some points have missing coordinates. Leave them out.")
    level, shape = as_floats("mean", mean), (len(xy), len(times))
    if level.shape not in ((), shape[1:], shape) or not np.isfinite(level).all():
        raise ValueError(f"mean must be a finite number, or have the shape {shape[1:]} or {shape}.")
    deviation = np.sqrt(check_positive("variance", variance, allow_zero=True))
    if check_positive("delta", delta) < 2:
        raise ValueError(f"delta must be at least 2 for a covariance in the plane, not {delta}.")
    xy = xy / check_positive("space_scale", space_scale)
    lags = (times - times[0]) / check_positive("time_scale", time_scale)
    even = np.allclose(np.diff(lags), lags[1], rtol=1e-9, atol=0)
    size = 32 * len(xy) ** 2 * len(times) * (1 if even else len(times))
    cure = "Use fewer points or times" + ("." if even else ", or times in even steps.")
    require_memory(size, f"A field at {len(xy):,} points and {len(times):,} times", cure)
    correlation = _Correlation(cdist(xy, xy, "sqeuclidean"), delta)
    draw = _by_frequency if even else _at_once
    values = draw(correlation, lags, np.random.default_rng(rng)) if len(xy) else np.empty(shape)
    return FunctionalMarks(level + deviation * values, times)


@dataclass(frozen=True, eq=False)
class _Correlation:
    squared_distances: FloatArray
    delta: float

    def at(self, lags: FloatArray) -> FloatArray:
        """The matrix between the points, for each lag."""
        psi = 1 + np.abs(lags)[..., None, None]
        return np.asarray(psi ** (-self.delta / 2) * np.exp(-self.squared_distances / psi))


def _by_frequency(correlation: _Correlation, lags: FloatArray, rng: Any) -> FloatArray:
    """Wrap time round a circle, on which the frequencies are independent.

    At each spatial frequency the covariance is convex and decreasing in the lag, so the smallest
    such circle already gives a valid covariance.
    """
    from scipy.fft import dct

    spectrum = dct(correlation.at(lags), type=1, axis=0)
    n, period = spectrum.shape[1], 2 * (len(lags) - 1)
    roots = np.linalg.cholesky(spectrum + _NUGGET * np.eye(n))
    waves = roots @ rng.standard_normal((len(lags), n, 2))
    amplitudes = (waves[..., 0] + 1j * waves[..., 1]) * np.sqrt(period / 2)
    amplitudes[[0, -1]] *= np.sqrt(2)  # these two have no imaginary part
    return np.asarray(np.fft.irfft(amplitudes, period, axis=0)[: len(lags)].T)


def _at_once(correlation: _Correlation, lags: FloatArray, rng: Any) -> FloatArray:
    blocks = correlation.at(lags[:, None] - lags)
    size = len(lags) * blocks.shape[-1]
    matrix = blocks.transpose(2, 0, 3, 1).reshape(size, size)
    matrix[np.diag_indices(size)] += _NUGGET
    root = cholesky(matrix, lower=True, overwrite_a=True)
    return np.asarray((root @ rng.standard_normal(size)).reshape(-1, len(lags)))
