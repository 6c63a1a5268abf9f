"""The multiplicative model's likelihood: Laplace's approximation and adaptive Gauss-Hermite.

The parameters are one array. Its rows hold the coefficients of the log baseline (c_0), the loadings
(L') and any effects, so the log intensity is ``basis(t) @ ([1, z, x] @ theta)`` with z standard
normal and x the covariates. A replicate's points enter only through ``sums``, the basis summed over
them. The terms that no parameter touches, such as log m!, are left to the caller.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.bases._quadrature import affordable_order, gauss_hermite
from pyspat.replicated.multiplicative import _kernels as kernels

_CAP = 28.0  # on the log of a node's expected count: only a wild line search gets there
_MOST_STEPS = 100
_BLOCK = 2**16  # replicates times nodes held at once, to stay in the processor's cache


def hermite_order(p: int) -> int:
    return affordable_order(7 if p <= 2 else 5 if p == 3 else 3, p, 2500)


@dataclass(frozen=True, kw_only=True, eq=False)
class Setting:
    """How the replicates differ, apart from their scores."""

    covariates: FloatArray
    log_exposures: FloatArray
    part_of: IntArray  # each one's row of the next
    log_seen: FloatArray | None  # the share of each node in each part of the domain

    def take(self, rows: Any) -> Setting:
        return replace(
            self,
            covariates=self.covariates[rows],
            log_exposures=self.log_exposures[rows],
            part_of=self.part_of[rows],
        )


def n_effects(setting: Setting | None) -> int:
    return 0 if setting is None else setting.covariates.shape[1]


class Likelihood:
    """The likelihood at one value of the parameters."""

    def __init__(self, basis: UnitBasis, theta: FloatArray, setting: Setting | None = None) -> None:
        self.basis, self.theta, self.setting = basis, theta, setting
        self.p = len(theta) - 1 - n_effects(setting)
        self.exponents, self.effects = np.split(theta @ basis.at_nodes.T, [1 + self.p])
        self.exponents[0] += np.log(basis.weights.clip(1e-300))
        if setting is None:
            self.exponents[0] = np.minimum(self.exponents[0], _CAP)
        p, loads = self.p, self.exponents[1:]  # Y'
        self.powers = np.ones((1 + p + p * p, len(basis.weights)))
        self.powers[1 : 1 + p] = loads
        self.powers[1 + p :] = (loads[:, None] * loads).reshape(p * p, len(basis.weights))
        self.powers_by_node = np.ascontiguousarray(self.powers.T)

    def _blocks(self, count: int, repeats: int = 1) -> Iterator[slice]:
        step = max(1 if repeats > 1 else 16, _BLOCK // (repeats * len(self.basis.weights)))
        return (slice(start, start + step) for start in range(0, count, step))

    def offsets(self, rows: slice) -> FloatArray | None:
        """What the setting adds to some replicates' log intensities, at each node."""
        if self.setting is None:
            return None
        own = self.setting.take(rows)
        offsets = own.covariates @ self.effects + own.log_exposures[:, None]
        return np.asarray(offsets if own.log_seen is None else offsets + own.log_seen[own.part_of])

    def _linear(self, sums: FloatArray) -> FloatArray:
        """The log intensity summed over each replicate's points is ``[1, z]`` times this."""
        linear, by_effect = np.split(sums @ self.theta.T, [1 + self.p], axis=1)
        if self.setting is not None:
            linear[:, 0] += (by_effect * self.setting.covariates).sum(axis=1)
        return np.ascontiguousarray(linear)

    def _expected(self, padded: FloatArray, offsets: FloatArray | None) -> FloatArray:
        """The expected count at each quadrature node, e(z), for each row [1, z].

        A replicate, and so a row of ``offsets``, may have several rows in a run.
        """
        exponents = padded @ self.exponents
        if offsets is not None:
            exponents.reshape(len(offsets), -1, offsets.shape[1])[:] += offsets[:, None]
        if exponents.max() > _CAP:
            np.minimum(exponents, _CAP, out=exponents)
        return np.exp(exponents, out=exponents)

    def _find_modes(
        self, linear: FloatArray, modes: FloatArray, offsets: FloatArray | None
    ) -> tuple[FloatArray, ...]:
        """Move ``modes`` to the top by Newton's method with step halving.

        It gives e(z) and h(z) there, and the inverse of the Cholesky factor of each curvature.
        """
        (count, p), trials = modes.shape, _with_one(modes)
        heights, roots = np.full(count, -np.inf), np.zeros((count, p, p))
        state = trials, modes, heights, roots, np.zeros((count, p)), np.ones(count)
        origins = _with_one(np.zeros((1 if offsets is None else count, p)))
        least = np.full(count, -1.0) - self._expected(origins, offsets).sum(axis=1)  # below h(0)
        for _ in range(_MOST_STEPS):
            expected = self._expected(trials, offsets)
            if kernels.newton_step(linear, expected @ self.powers_by_node, least, *state) < 1e-8:
                return expected, heights, roots
        return self._expected(_with_one(modes), offsets), heights, roots

    def at_modes(self, sums: FloatArray, modes: FloatArray) -> Iterator[tuple[Any, ...]]:
        """Blocks of replicates, each with what `_find_modes` gives."""
        linear = self._linear(sums)
        for rows in self._blocks(len(sums)):
            yield rows, *self._find_modes(linear[rows], modes[rows], self.offsets(rows))

    def laplace(
        self, sums: FloatArray, modes: FloatArray, each: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """Each replicate's approximate log f, and the exact gradient of that approximation.

        The gradient is summed over the replicates unless ``each``. ``modes`` holds the starting
        values, and is overwritten.
        """
        p, at_nodes, x = self.p, self.basis.at_nodes, self._covariates(len(sums))
        values, observed = self._linear(sums)[:, 0].copy(), np.empty((len(sums), 1 + p))
        fitted = np.empty((len(sums) * each, 1 + p, at_nodes.shape[1]))
        totals = np.zeros(((1 + p) * len(self.powers), len(at_nodes)))
        by_effect = np.zeros_like(self.effects)
        cubes = (self.powers[1 : 1 + p, None] * self.powers[1 + p :]).reshape(p**3, len(at_nodes))
        for rows, expected, heights, roots in self.at_modes(sums, modes):
            values[rows] += heights
            terms, thirds = np.empty((len(roots), 1 + p, len(self.powers))), expected @ cubes.T
            kernels.gradient_terms(modes[rows], roots, thirds, values[rows], observed[rows], terms)
            if each:
                fitted[rows] = ((terms @ self.powers) * expected[:, None]) @ at_nodes
                continue
            totals += terms.reshape(len(terms), -1).T @ expected
            if x.size:  # an effect moves a replicate as the baseline does, times its covariate
                by_effect += x[rows].T @ ((terms[:, 0] @ self.powers) * expected)
        if each:
            gradients = observed[:, :, None] * sums[:, None] - fitted
            return values, np.concatenate([gradients, x[:, :, None] * gradients[:, :1]], axis=1)
        weighed = (totals.reshape(1 + p, *self.powers.shape) * self.powers).sum(axis=1)
        return values, np.hstack([observed, x]).T @ sums - np.vstack(
            [weighed, by_effect]
        ) @ at_nodes

    def hermite(
        self, sums: FloatArray, order: int, gradient: bool = False
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each replicate's log f and posterior mean of z, and if asked the summed gradient.

        With one node per axis, log f is Laplace's approximation.
        """
        p, linear, x = self.p, self._linear(sums), self._covariates(len(sums))
        nodes, log_weights = gauss_hermite(order, p)
        modes, roots = np.zeros((len(sums), p)), np.empty((len(sums), p, p))
        for rows, _, _, own in self.at_modes(sums, modes):
            roots[rows] = own
        values = linear[:, 0] + np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        means, weighed = np.empty_like(modes), np.zeros((len(self.theta), len(self.basis.weights)))
        for rows in self._blocks(len(sums), len(nodes)):
            z = modes[rows, None] + nodes @ roots[rows]
            flat = _with_one(z.reshape(len(z) * len(nodes), p))
            expected = self._expected(flat, self.offsets(rows))
            logs = log_weights + np.einsum("igk,igk->ig", linear[rows, None, 1:] - z / 2, z)
            logs -= (expected @ self.powers[0]).reshape(logs.shape)
            tops = logs.max(axis=1, keepdims=True)
            posterior = np.exp(logs - tops)
            masses = posterior.sum(axis=1, keepdims=True)
            posterior /= masses
            values[rows] += (tops + np.log(masses))[:, 0]
            means[rows] = (posterior[:, None] @ z)[:, 0]
            if gradient:
                flat = np.hstack([flat, np.repeat(x[rows], len(nodes), axis=0)])
                weighed += (posterior.reshape(-1, 1) * flat).T @ expected
        observed = np.hstack([_with_one(means), x])
        return values, means, observed.T @ sums - weighed @ self.basis.at_nodes

    def information(self, sums: FloatArray, modes: FloatArray) -> FloatArray:
        """About the information that all the replicates hold on the flattened parameters.

        It is that of a Poisson regression on the modes of the scores, less what the scores could
        take up themselves. Unlike the Hessian, it is never negative.
        """
        at_nodes, (count, q) = self.basis.at_nodes, self.theta.shape
        x, pairs = self._covariates(len(sums)), np.triu_indices(count)
        weights, total = np.zeros((len(pairs[0]), len(at_nodes))), np.zeros((count * q, count * q))
        taken = np.empty((len(sums), self.p, q))
        for rows, expected, _, roots in self.at_modes(sums, modes):
            own = np.hstack([_with_one(modes[rows]), x[rows]])
            weights += (own[:, pairs[0]] * own[:, pairs[1]]).T @ expected
            loaded = (expected[:, None] * self.exponents[1:]).reshape(-1, len(at_nodes))
            taken[rows] = roots @ (loaded @ at_nodes).reshape(len(roots), self.p, q)
        blocks = total.reshape(count, q, count, q)
        for j, k, own in zip(*pairs, weights, strict=True):
            blocks[j, :, k] = blocks[k, :, j] = (at_nodes.T * own) @ at_nodes
        regressors = np.hstack([_with_one(modes), x])
        for start in range(0, len(sums), 1000):
            rows = slice(start, start + 1000)
            moves = (regressors[rows, None, :, None] * taken[rows, :, None]).reshape(-1, count * q)
            total -= moves.T @ moves
        return total

    def _covariates(self, count: int) -> FloatArray:
        return np.empty((count, 0)) if self.setting is None else self.setting.covariates


def _with_one(z: FloatArray) -> FloatArray:
    padded = np.ones((len(z), 1 + z.shape[1]))
    padded[:, 1:] = z
    return padded
