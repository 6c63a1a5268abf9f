"""The multiplicative model's likelihood: Laplace's approximation and adaptive Gauss-Hermite.

The parameters are one array whose first row holds the coefficients of the log baseline (c_0) and
whose other rows hold the loadings (L'), so the log intensity is ``basis(t) @ ([1, z] @ theta)``
with z standard normal. A replicate enters only through ``sums``, the basis summed over its points.
The term log m! is left to the caller.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.replicated._basis import UnitBasis
from pyspat.replicated._quadrature import affordable_order, gauss_hermite

_CAP = 28.0  # on the log of a node's expected count: only a wild line search gets there
_MOST_STEPS = 100
_BLOCK = 2**16  # replicates times nodes held at once, to stay in the processor's cache


def hermite_order(p: int) -> int:
    return affordable_order(7 if p <= 2 else 5 if p == 3 else 3, p, 2500)


class Likelihood:
    """The likelihood at one value of the parameters."""

    def __init__(self, basis: UnitBasis, theta: FloatArray) -> None:
        self.basis, self.theta, self.p = basis, theta, len(theta) - 1
        self.exponents = theta @ basis.at_nodes.T
        self.exponents[0] = np.minimum(self.exponents[0] + np.log(basis.weights), _CAP)
        loads = self.exponents[1:]  # Y'
        pairs = (loads[:, None] * loads).reshape(self.p**2, len(basis.weights))
        self.powers = np.vstack([np.ones(len(basis.weights)), loads, pairs])

    def _blocks(self, count: int, repeats: int = 1) -> Iterator[slice]:
        step = max(1 if repeats > 1 else 16, _BLOCK // (repeats * len(self.basis.weights)))
        return (slice(start, start + step) for start in range(0, count, step))

    def _expected(self, z: FloatArray) -> FloatArray:
        """The expected count at each quadrature node, e(z), for each row of ``z``."""
        exponents = _with_one(z) @ self.exponents
        if exponents.max() > _CAP:
            np.minimum(exponents, _CAP, out=exponents)
        return np.exp(exponents, out=exponents)

    def _modes(self, linear: FloatArray, z: FloatArray) -> tuple[FloatArray, ...]:
        """Newton's method with step halving: the modes, e(z), h(z) and the curvatures there."""
        p = self.p

        def at(z: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
            expected = self._expected(z)
            moments = expected @ self.powers.T
            return expected, moments, ((linear - z / 2) * z).sum(axis=1) - moments[:, 0]

        expected, moments, heights = at(z)
        worse = heights < -np.exp(self.exponents[0]).sum() - 1.0  # than the origin
        if worse.any():
            z = np.where(worse[:, None], 0.0, z)
            expected, moments, heights = at(z)
        lengths = np.ones((len(z), 1))
        for _ in range(_MOST_STEPS):
            curvatures = moments[:, 1 + p :].reshape(len(z), p, p) * (1 + 1e-13 * np.eye(p))
            curvatures += np.eye(p)
            steps = lengths * _solve(curvatures, linear - moments[:, 1 : 1 + p] - z)
            if np.abs(steps).max(initial=0.0) < 1e-8:
                break
            trial = at(z + steps)
            if (failed := trial[2] < heights - 1e-11 * (1 + np.abs(heights))).any():
                steps[failed] = 0.0
                for new, old in zip(trial, (expected, moments, heights), strict=True):
                    new[failed] = old[failed]
            lengths = np.where(failed[:, None], lengths / 2, np.minimum(4 * lengths, 1.0))
            z, (expected, moments, heights) = z + steps, trial
        return z, expected, heights, curvatures

    def laplace(
        self, sums: FloatArray, modes: FloatArray, each: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """Each replicate's approximate log f, and the exact gradient of that approximation.

        The gradient is summed over the replicates unless ``each``. ``modes`` holds the starting
        values, and is overwritten.
        """
        p, at_nodes = self.p, self.basis.at_nodes
        linear = sums @ self.theta.T
        values, observed = linear[:, 0].copy(), np.ones((len(sums), 1 + p))
        fitted = np.empty((len(sums) * each, *self.theta.shape))
        totals = np.zeros(((1 + p) * len(self.powers), len(at_nodes)))
        for rows in self._blocks(len(sums)):
            z, expected, heights, curvatures = self._modes(linear[rows, 1:], modes[rows])
            count, inverses = len(z), np.linalg.inv(curvatures)
            modes[rows] = z
            values[rows] += heights - np.linalg.slogdet(curvatures)[1] / 2
            # The log determinant depends on the parameters directly, and through the mode.
            halves = inverses.reshape(count, p * p) / 2
            skews = ((halves @ self.powers[1 + p :]) * expected) @ self.powers[1 : 1 + p].T
            shifts = -(inverses @ skews[:, :, None])[:, :, 0]  # r
            # Each row of the gradient weighs e(z) by a quadratic in the loads, with these terms.
            terms = _with_one(z)[:, :, None] * np.hstack([_with_one(shifts), halves])[:, None]
            terms[:, 1:, 0] += shifts
            terms[:, 1:, 1 : 1 + p] += inverses
            observed[rows, 1:] = z + shifts
            if each:
                fitted[rows] = ((terms @ self.powers) * expected[:, None]) @ at_nodes
            else:
                totals += terms.reshape(count, -1).T @ expected
        if each:
            return values, observed[:, :, None] * sums[:, None] - fitted
        weighed = (totals.reshape(1 + p, *self.powers.shape) * self.powers).sum(axis=1)
        return values, observed.T @ sums - weighed @ at_nodes

    def hermite(
        self, sums: FloatArray, order: int, gradient: bool = False
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each replicate's log f and posterior mean of z, and if asked the summed gradient.

        With one node per axis, log f is Laplace's approximation.
        """
        p, linear = self.p, sums @ self.theta.T
        nodes, log_weights = gauss_hermite(order, p)
        modes, curvatures = np.zeros((len(sums), p)), np.empty((len(sums), p, p))
        for rows in self._blocks(len(sums)):
            modes[rows], _, _, curvatures[rows] = self._modes(linear[rows, 1:], modes[rows])
        roots = np.linalg.inv(np.linalg.cholesky(curvatures))
        values = linear[:, 0] + np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        means, weighed = np.empty_like(modes), np.zeros_like(self.exponents)
        for rows in self._blocks(len(sums), len(nodes)):
            z = modes[rows, None] + nodes @ roots[rows]
            flat = z.reshape(len(z) * len(nodes), p)
            expected = self._expected(flat)
            logs = log_weights + ((linear[rows, None, 1:] - z / 2) * z).sum(axis=2)
            logs -= (expected @ self.powers[0]).reshape(logs.shape)
            tops = logs.max(axis=1, keepdims=True)
            posterior = np.exp(logs - tops)
            masses = posterior.sum(axis=1, keepdims=True)
            posterior /= masses
            values[rows] += (tops + np.log(masses))[:, 0]
            means[rows] = (posterior[:, None] @ z)[:, 0]
            if gradient:
                weighed += (posterior.reshape(-1, 1) * _with_one(flat)).T @ expected
        return values, means, _with_one(means).T @ sums - weighed @ self.basis.at_nodes


def _with_one(z: FloatArray) -> FloatArray:
    padded = np.ones((len(z), 1 + z.shape[1]))
    padded[:, 1:] = z
    return padded


def _solve(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.solve(matrices, vectors[:, :, None])[:, :, 0], dtype=np.float64)
