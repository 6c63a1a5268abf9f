"""The simplest rival of a component model: a pooled kernel density and a negative binomial count.

The kernel is Gaussian, its width is the best in folds of whole replicates, and 1% of the density is
uniform. It allows for exposure and windows, but not for covariates.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._domain import size_of
from pyspat.replicated._replicates import Replicates
from pyspat.replicated.mean._pooled import HeldOut, PooledDensity

_UNIFORM = 0.01


class Rival:
    def __init__(self, pooled: PooledDensity) -> None:
        self.estimates = estimates = pooled.estimates
        values = dict(zip(pooled.widths, pooled.held_out.each_alone(_UNIFORM)[2:], strict=True))
        centre = max(values, key=values.__getitem__)
        nearby = [centre * 2**step for step in (-1 / 3, 1 / 3)]
        nearby = [width for width in nearby if width > min(values)]

        def make(rows: IntArray) -> FloatArray:
            return np.vstack([np.ones(len(estimates.raster)), estimates.kernels(rows, nearby)])

        values |= zip(
            nearby, HeldOut.of(estimates, pooled.folds, make).each_alone(_UNIFORM)[1:], strict=True
        )
        self.width = max(values, key=values.__getitem__)

    def score(self, train: IntArray, test: Replicates) -> FloatArray:
        """The log-likelihoods of any replicates, after a fit to those at some positions."""
        estimates, raster = self.estimates, self.estimates.raster
        density = _UNIFORM + (1 - _UNIFORM) * estimates.kernels(train, [self.width])[0]
        fitted = estimates.replicates
        efforts = fitted.design.exposures[train] * estimates.masses_seen(train, density[None])[:, 0]
        rate, shape = _fit_counts(fitted.counts[train], efforts)

        parts, positions = np.unique(test.design.part_of, return_inverse=True)
        masses = np.array(
            [1.0 if k < 0 else density @ raster.sizes_in(test.design.parts[k]) for k in parts]
        )[positions]
        heights = np.log(density[raster.locate(test.points)] / size_of(test.domain))
        places = test.summed(heights) - test.counts * np.log(masses)
        means = rate * test.design.exposures * masses
        return np.asarray(places + _negative_binomial(test.counts, means, shape))


def _negative_binomial(counts: IntArray, means: FloatArray, shape: float) -> FloatArray:
    ways = gammaln(shape + counts) - gammaln(shape) - gammaln(counts + 1)
    return np.asarray(ways - shape * np.log1p(means / shape) - counts * np.log1p(shape / means))


def _fit_counts(counts: IntArray, efforts: FloatArray) -> tuple[float, float]:
    """The rate and the shape, by maximum likelihood."""
    rate = max(float(counts.sum()), 0.5) / efforts.sum()

    def negative(x: FloatArray) -> float:
        means = rate * math.exp(x[0]) * efforts
        return -float(_negative_binomial(counts, means, math.exp(x[1])).mean())

    best = minimize(negative, [0.0, 1.0], method="L-BFGS-B", bounds=[(-10, 10), (-7, 14)]).x
    return rate * math.exp(best[0]), math.exp(best[1])
