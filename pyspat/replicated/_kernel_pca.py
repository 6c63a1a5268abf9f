"""The kernel estimator of principal components that the component models are compared with."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from pyspat.core import Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_count
from pyspat.core._memory import require_memory
from pyspat.core._saved import Saved
from pyspat.core._warnings import warn
from pyspat.replicated._domain import as_domain, as_places, locations
from pyspat.replicated._replicates import Replicates, read_replicates, warn_of_assumed_interval

_BLOCK = 2**11  # points whose kernels are held at once


class KernelComponents(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Principal components of the replicates' densities (Wu, Müller and Zhang 2013), for times.

    Gaussian kernels estimate the mean density and the density of pairs within a replicate. The
    components are the eigenfunctions of the covariance that these imply. Scores are plain
    averages that borrow no strength, and there is no likelihood: this is a baseline. One component
    here corresponds to two in `AdditiveComponents`.

    Parameters
    ----------
    n_components : int
    domain : (float, float), optional
        The interval of observation. Without it the range of the times is used, with a warning.
    bandwidths : (float, float), optional
        For the mean and for the pairs. By default they follow normal reference rules.
    n_grid : int
        The number of cells on which everything is computed.

    Attributes
    ----------
    scores_ : ndarray, shape (replicates, components)
    variances_ : ndarray
        The eigenvalues. Being estimates, small ones can be negative.
    domain_, bandwidths_

    Examples
    --------
    >>> from pyspat.replicated import KernelComponents
    >>> rng = np.random.default_rng(0)
    >>> replicates = [rng.beta(a, 6 - a, 30) for a in rng.uniform(2, 4, 50)]
    >>> model = KernelComponents(1, domain=(0, 1)).fit(replicates)
    >>> model.intensity([0.25, 0.75]).shape
    (50, 2)
    """

    _saved = Saved(
        {"n_components": "any", "domain": "any", "bandwidths": "any", "n_grid": "any"},
        fitted={
            "domain_": "tuple",
            "bandwidths_": "tuple",
            "variances_": "array",
            "scores_": "array",
            "_grid": "array",
            "_step": "number",
            "_mean": "array",
            "_curves": "array",
            "_counts": "array",
        },
    )

    def __init__(
        self,
        n_components: int = 1,
        *,
        domain: Any = None,
        bandwidths: tuple[float, float] | None = None,
        n_grid: int = 100,
    ) -> None:
        self.n_components = n_components
        self.domain = domain
        self.bandwidths = bandwidths
        self.n_grid = n_grid

    def fit(self, X: Any, y: None = None) -> Self:
        """Estimate the mean density and the components from 1-D arrays of times."""
        p = check_count("n_components", self.n_components, minimum=0)
        n_grid = check_count("n_grid", self.n_grid, minimum=max(p, 2))
        require_memory(48.0 * n_grid**2, f"A grid of {n_grid:,} cells", "Lower n_grid.")
        replicates = read_replicates(X, None if self.domain is None else as_domain(self.domain))
        if isinstance(replicates.domain, Window):
            raise TypeError("KernelComponents is for times. For patterns use a component model.")
        times, counts = replicates.points[:, 0], replicates.counts
        n_pairs, n_useful = float(counts @ (counts - 1.0)), int((counts > 1).sum())
        if n_useful <= p or np.ptp(times) == 0:
            raise ValueError(
                f"n_components={p} needs at least {p + 1} replicates with two or more points, not "
                f"all at one time, but there are {n_useful}. Ask for fewer components."
            )
        widths = times.std(ddof=1) * np.array([1.06 * len(times) ** -0.2, n_pairs ** (-1 / 6)])
        if self.bandwidths is not None:
            widths = as_places("bandwidths", self.bandwidths, replicates.domain)[:, 0]
        if widths.shape != (2,) or not (np.isfinite(widths) & (widths > 0)).all():
            raise ValueError(f"bandwidths must be two numbers above zero, not {self.bandwidths!r}.")
        if self.domain is None:
            warn_of_assumed_interval(replicates.domain)
        step = (replicates.domain[1] - replicates.domain[0]) / n_grid
        grid = replicates.domain[0] + step * (np.arange(n_grid, dtype=np.float64) + 0.5)
        if widths.min() < step / 2:
            warn(
                f"The bandwidth {widths.min():.3g} is too narrow for cells of {step:.3g}. Pass "
                f"n_grid={math.ceil(n_grid * step / widths.min())}, or wider bandwidths."
            )

        mean, own_pairs = np.zeros(n_grid), np.zeros((n_grid, n_grid))
        smoothed, owners = np.zeros((len(counts), n_grid)), _owners(replicates)
        for start in range(0, len(times), _BLOCK):
            rows = slice(start, start + _BLOCK)
            mean += gaussian(times[rows], grid, widths[0]).sum(axis=0) / len(times)
            kernels = gaussian(times[rows], grid, widths[1])
            smoothed += owners[:, rows] @ kernels
            own_pairs += kernels.T @ kernels
        covariance = (smoothed.T @ smoothed - own_pairs) / n_pairs - np.outer(mean, mean)
        values, vectors = np.linalg.eigh(covariance)
        curves = vectors.T[::-1][:p] / math.sqrt(step)
        curves *= np.sign(curves[np.arange(p), np.abs(curves).argmax(axis=1)])[:, None]

        self.domain_, self.bandwidths_ = replicates.domain, tuple(widths.tolist())
        self._grid, self._step, self._mean, self._curves = grid, step, mean, curves
        self.variances_, self._counts = values[::-1][:p] * step, counts
        self.scores_ = self._scores(replicates)
        return self

    def transform(self, X: Any) -> FloatArray:
        """The scores of any replicates, replicates by components. An empty one scores zero."""
        check_is_fitted(self)
        return self._scores(read_replicates(X, self.domain_))

    def components(self, t: Any) -> FloatArray:
        """The value of each component (columns) at each time (rows)."""
        return self._interpolate(self._locate(t), self._curves).T

    def mean_density(self, t: Any) -> FloatArray:
        """The kernel estimate of the pooled density, which has no edge correction."""
        return self._interpolate(self._locate(t), self._mean[None])[0, :]

    def density(self, t: Any, X: Any = None) -> FloatArray:
        """Each replicate's density (rows) at each time, cut off at zero and renormalised.

        ``X`` defaults to the fitted replicates.
        """
        times = self._locate(t)
        curves = self._mean + (self.scores_ if X is None else self.transform(X)) @ self._curves
        curves = curves.clip(0)
        return self._interpolate(times, curves / (self._step * curves.sum(axis=1, keepdims=True)))

    def intensity(self, t: Any, X: Any = None) -> FloatArray:
        """Each replicate's `density` times its number of points."""
        check_is_fitted(self)
        if X is None:
            return self._counts[:, None] * self.density(t)
        replicates = read_replicates(X, self.domain_)
        return replicates.counts[:, None] * self.density(t, replicates.items())

    def _locate(self, t: Any) -> FloatArray:
        check_is_fitted(self)
        return locations(self.domain_, t)[:, 0]

    def _interpolate(self, times: FloatArray, curves: FloatArray) -> FloatArray:
        values = [np.interp(times, self._grid, curve) for curve in curves]
        return np.array(values).reshape(len(curves), len(times))

    def _scores(self, replicates: Replicates) -> FloatArray:
        centred = self._interpolate(replicates.points[:, 0], self._curves).T
        centred -= self._step * self._curves @ self._mean
        return np.asarray(_owners(replicates) @ centred / replicates.counts.clip(1)[:, None])


def gaussian(times: FloatArray, grid: FloatArray, sigma: float) -> FloatArray:
    """Times by grid: the Gaussian kernel about each time."""
    exponents = ((times[:, None] - grid) / sigma) ** 2 / -2
    return np.asarray(np.exp(np.maximum(exponents, -300.0)) / (sigma * math.sqrt(2 * math.pi)))


def _owners(replicates: Replicates) -> Any:
    """Replicates by points: a 1 where the point belongs."""
    total = len(replicates.points)
    rows = np.repeat(np.arange(len(replicates)), replicates.counts)
    return sparse.csc_array((np.ones(total), (rows, np.arange(total))), (len(replicates), total))
