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
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.bases._quadrature import affordable_order, gauss_hermite
from pyspat.replicated.multiplicative import _kernels as kernels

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
        p, loads = self.p, self.exponents[1:]  # Y'
        self.powers = np.ones((1 + p + p * p, len(basis.weights)))
        self.powers[1 : 1 + p] = loads
        self.powers[1 + p :] = (loads[:, None] * loads).reshape(p * p, len(basis.weights))
        self.powers_by_node = np.ascontiguousarray(self.powers.T)

    def _blocks(self, count: int, repeats: int = 1) -> Iterator[slice]:
        step = max(1 if repeats > 1 else 16, _BLOCK // (repeats * len(self.basis.weights)))
        return (slice(start, start + step) for start in range(0, count, step))

    def _expected(self, padded: FloatArray) -> FloatArray:
        """The expected count at each quadrature node, e(z), for each row [1, z]."""
        exponents = padded @ self.exponents
        if exponents.max() > _CAP:
            np.minimum(exponents, _CAP, out=exponents)
        return np.exp(exponents, out=exponents)

    def _find_modes(self, linear: FloatArray, modes: FloatArray) -> tuple[FloatArray, ...]:
        """Move ``modes`` to the top by Newton's method with step halving.

        It gives e(z) and h(z) there, and the inverse of the Cholesky factor of each curvature.
        """
        (count, p), trials = modes.shape, _with_one(modes)
        heights, roots = np.full(count, -np.inf), np.zeros((count, p, p))
        state = trials, modes, heights, roots, np.zeros((count, p)), np.ones(count)
        least = -np.exp(self.exponents[0]).sum() - 1.0  # a little below the origin's height
        for _ in range(_MOST_STEPS):
            expected = self._expected(trials)
            if kernels.newton_step(linear, expected @ self.powers_by_node, least, *state) < 1e-8:
                return expected, heights, roots
        return self._expected(_with_one(modes)), heights, roots

    def laplace(
        self, sums: FloatArray, modes: FloatArray, each: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """Each replicate's approximate log f, and the exact gradient of that approximation.

        The gradient is summed over the replicates unless ``each``. ``modes`` holds the starting
        values, and is overwritten.
        """
        p, at_nodes = self.p, self.basis.at_nodes
        linear = sums @ self.theta.T
        values, observed = linear[:, 0].copy(), np.empty((len(sums), 1 + p))
        fitted = np.empty((len(sums) * each, *self.theta.shape))
        totals = np.zeros(((1 + p) * len(self.powers), len(at_nodes)))
        cubes = (self.powers[1 : 1 + p, None] * self.powers[1 + p :]).reshape(p**3, len(at_nodes))
        for rows in self._blocks(len(sums)):
            expected, heights, roots = self._find_modes(linear[rows], modes[rows])
            values[rows] += heights
            terms, thirds = np.empty((len(roots), 1 + p, len(self.powers))), expected @ cubes.T
            kernels.gradient_terms(modes[rows], roots, thirds, values[rows], observed[rows], terms)
            if each:
                fitted[rows] = ((terms @ self.powers) * expected[:, None]) @ at_nodes
            else:
                totals += terms.reshape(len(terms), -1).T @ expected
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
        modes, roots = np.zeros((len(sums), p)), np.empty((len(sums), p, p))
        for rows in self._blocks(len(sums)):
            roots[rows] = self._find_modes(linear[rows], modes[rows])[2]
        values = linear[:, 0] + np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        means, weighed = np.empty_like(modes), np.zeros_like(self.exponents)
        for rows in self._blocks(len(sums), len(nodes)):
            z = modes[rows, None] + nodes @ roots[rows]
            flat = _with_one(z.reshape(len(z) * len(nodes), p))
            expected = self._expected(flat)
            logs = log_weights + np.einsum("igk,igk->ig", linear[rows, None, 1:] - z / 2, z)
            logs -= (expected @ self.powers[0]).reshape(logs.shape)
            tops = logs.max(axis=1, keepdims=True)
            posterior = np.exp(logs - tops)
            masses = posterior.sum(axis=1, keepdims=True)
            posterior /= masses
            values[rows] += (tops + np.log(masses))[:, 0]
            means[rows] = (posterior[:, None] @ z)[:, 0]
            if gradient:
                weighed += (posterior.reshape(-1, 1) * flat).T @ expected
        return values, means, _with_one(means).T @ sums - weighed @ self.basis.at_nodes


def _with_one(z: FloatArray) -> FloatArray:
    padded = np.ones((len(z), 1 + z.shape[1]))
    padded[:, 1:] = z
    return padded
