"""The pooled density, as finely as replicates that were left out confirm it.

One bandwidth cannot suit both a hot spot and the country around it. So the density is a mixture of
kernel estimates of all widths, a spline and a constant, with the weights that best predict whole
replicates that were left out (stacking: Smyth and Wolpert 1999, Machine Learning 36).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated.mean._estimates import Estimates

_FLOOR = 1e-3  # the least share of the constant: a new point may come anywhere
# The held-out log-likelihood that narrower kernels must add, or they are left out. Those narrower
# than the best single kernel need more, since chance pairs of close points would let them in.
_WORTH, _WORTH_IF_NARROW = 3.0, 10.0


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Some estimates (columns), each from the replicates outside a fold, on those in the fold."""

    heights: FloatArray  # at each cell that holds points
    tallies: FloatArray  # of the points in those cells
    masses: FloatArray  # in each replicate's window
    counts: IntArray  # of each replicate

    @classmethod
    def of(
        cls,
        estimates: Estimates,
        folds: list[tuple[IntArray, IntArray]],
        make: Callable[[IntArray], FloatArray],
    ) -> HeldOut:
        parts = []
        for train, test in folds:
            densities, tallies = make(train), estimates.counts(test)
            cells, masses = np.flatnonzero(tallies), estimates.masses_seen(test, densities)
            counts = estimates.replicates.counts[test]
            parts.append((densities[:, cells].T, tallies[cells], masses, counts))
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def log_likelihood(self, weights: FloatArray, floor: float) -> tuple[float, FloatArray]:
        """Of the places given the counts, under a mixture, and its gradient.

        The first estimate is the constant, which gets ``floor`` on top of its weight.
        """
        mixed = (1 - floor) * weights
        mixed[0] += floor * weights.sum()
        heights, masses = self.heights @ mixed, self.masses @ mixed
        slope = (self.tallies / heights) @ self.heights - (self.counts / masses) @ self.masses
        value = self.tallies @ np.log(heights) - self.counts @ np.log(masses)
        return float(value), np.asarray((1 - floor) * slope + floor * slope[0])

    def each_alone(self, floor: float) -> list[float]:
        return [self.log_likelihood(one, floor)[0] for one in np.eye(self.heights.shape[1])]

    def best_weights(self, count: int) -> tuple[float, FloatArray]:
        """The best mixture of the first ``count`` estimates."""
        total, unused = max(self.tallies.sum(), 1.0), self.heights.shape[1] - count

        def negative(roots: FloatArray) -> tuple[float, FloatArray]:
            value, slope = self.log_likelihood(np.pad(roots**2, (0, unused)), _FLOOR)
            return -value / total, -2 * roots * slope[:count] / total

        start, options = np.full(count, count**-0.5), {"ftol": 1e-12, "gtol": 1e-7}
        result = minimize(negative, start, jac=True, method="L-BFGS-B", options=options)
        return -result.fun * total, result.x**2 / (result.x @ result.x)


class PooledDensity:
    """The mixture, for any of the replicates."""

    def __init__(self, estimates: Estimates, folds: list[tuple[IntArray, IntArray]]) -> None:
        self.estimates, self.folds = estimates, folds
        self.widths = estimates.widths[::-1]
        self.held_out = HeldOut.of(estimates, folds, lambda rows: self._all(rows, self.widths))

    def _all(self, rows: IntArray, widths: list[float]) -> FloatArray:
        constant = np.ones(len(self.estimates.raster))
        return np.vstack(
            [constant, self.estimates.spline(rows), self.estimates.kernels(rows, widths)]
        )

    @cached_property
    def _mixture(self) -> tuple[FloatArray, list[float]]:
        """The weights of the constant, the spline and some kernels, and those kernels' widths."""
        count = 2 + len(self.widths)
        best, weights = self.held_out.best_weights(count)
        best_alone = 2 + int(np.argmax(self.held_out.each_alone(_FLOOR)[2:]))
        for least, worth in [(best_alone + 1, _WORTH_IF_NARROW), (2, _WORTH)]:
            value = best
            while count > least:
                fewer = self.held_out.best_weights(count - 1)
                if fewer[0] < best - worth:
                    break
                count, (value, weights) = count - 1, fewer
            if count > least:
                break
            best = value
        used = np.flatnonzero(weights[2:] > 1e-4)
        weights = np.append(weights[:2], weights[2:][used])
        weights *= (1 - _FLOOR) / weights.sum()
        weights[0] += _FLOOR
        return weights, [self.widths[k] for k in used]

    def of(self, rows: IntArray) -> FloatArray:
        weights, widths = self._mixture
        return np.asarray(weights @ self._all(rows, widths))

    def log_variance(self, density: FloatArray) -> FloatArray:
        """That of the log density of all the replicates, from the Poisson noise in its kernels.

        The kernels' errors are taken as perfectly correlated, which errs on the safe side.
        """
        weights, widths = self._mixture
        errors = weights[2:] @ self.estimates.kernel_errors(widths, density)
        return np.asarray((errors / density) ** 2).clip(None, 25.0)
