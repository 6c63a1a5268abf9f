"""Penalties on spline curves as Gaussian priors, whose weights need no refits to choose.

The weights maximise the evidence, in Laplace's approximation, by the fixed-point update of Wood and
Fasiolo (2017, Biometrics 73). Everything here is for the total log-likelihood, not its mean.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated.bases._basis import UnitBasis

_FIRST_WEIGHT = 1e-8  # for each point. From too much smoothing, a lost component does not return.
NEARLY_FREE = 1e-9
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-12, 1.0
_SLOPE = 20.0  # the roughness that a curve's variance counts for. The gentlest bend has about 500.
_FEW_POINTS = 10.0  # under one function
_LONGEST_STEP = 30.0  # the factor by which one update may change a weight


@dataclass(frozen=True, kw_only=True, eq=False)
class Prior:
    """Each row of an array of coefficients is a curve on the log scale, and belongs to a group."""

    roughness: FloatArray
    tether: FloatArray
    groups: IntArray
    weights: FloatArray  # of each group's roughness
    n_points: float

    @classmethod
    def of(
        cls,
        basis: UnitBasis,
        n_points: float,
        groups: IntArray,
        n_groups: int = 1,
        seen: FloatArray | None = None,
    ) -> Prior:
        """Bending costs nothing for a straight line, or for a step between parts of a window.

        So roughness here also counts a little of a curve's variance, and heavy smoothing ends in a
        constant. And so that no curve runs off where no points are, the tether draws each
        coefficient towards the curve's mean at the points, with a standard deviation of 1 where
        there are none. It fades as the points under a function grow in number. If replicates
        have windows, ``seen`` holds how much of each function they saw.
        """
        seen = basis.integrals if seen is None else seen
        shares = seen / seen.sum()
        departures = np.eye(len(shares)) - shares
        precisions = 1 / (1 + (n_points * shares / _FEW_POINTS) ** 2)
        return cls(
            roughness=roughness_of(basis),
            tether=departures.T @ (precisions[:, None] * departures),
            groups=groups,
            weights=np.full(n_groups, _FIRST_WEIGHT * n_points),
            n_points=n_points,
        )

    def with_weights(self, weights: FloatArray) -> Prior:
        return replace(self, weights=weights)

    def pull(self, theta: FloatArray) -> FloatArray:
        """The gradient of the penalty, which is half the product of this with ``theta``."""
        bent = self.weights[self.groups, None] * (theta @ self.roughness)
        return np.asarray(bent + theta @ self.tether)

    def precision(self) -> FloatArray:
        blocks = [weight * self.roughness + self.tether for weight in self.weights[self.groups]]
        return np.asarray(linalg.block_diag(*blocks))

    def updated(
        self, information: FloatArray, theta: FloatArray, free: list[int], n_steps: int = 4
    ) -> tuple[Prior, FloatArray]:
        """Better weights for the groups ``free``, and about how much evidence each gains.

        ``theta`` is the fit under this prior. The likelihood is taken as quadratic about it.
        """
        pushes = information @ theta.ravel() + self.pull(theta).ravel()
        prior, gain, q = self, np.zeros(len(self.weights)), len(self.roughness)
        least = np.maximum(self.weights / _LONGEST_STEP, _LEAST_WEIGHT * self.n_points)
        most = np.minimum(self.weights * _LONGEST_STEP, _MOST_WEIGHT * self.n_points)
        for _ in range(n_steps):
            curvature = information + prior.precision()
            covariance = inverse(curvature)
            curves = theta + (covariance @ (pushes - curvature @ theta.ravel())).reshape(
                theta.shape
            )
            weights = prior.weights.copy()
            for group in free:
                rows, bending = (
                    np.flatnonzero(self.groups == group),
                    weights[group] * self.roughness,
                )
                # Neither part of the prior touches a constant, so any precision for it will do.
                before = len(rows) * np.vdot(inverse(bending + self.tether + 1.0), bending)
                blocks = (covariance[k * q : (k + 1) * q, k * q : (k + 1) * q] for k in rows)
                learnt = max(before - sum(np.vdot(block, bending) for block in blocks), 1e-6)
                cost = max(float(np.vdot(curves[rows] @ bending, curves[rows])), 1e-9)
                new = np.clip(weights[group] * learnt / cost, least[group], most[group])
                gain[group] += (learnt - cost) * np.log(new / weights[group]) / 2
                # While the tether outweighs the roughness, the evidence is flat but not at its top.
                gain[group] += before < len(rows) * q / 2 and new > 1.5 * weights[group]
                weights[group] = new
            prior = prior.with_weights(weights)
        return prior, gain


def roughness_of(basis: UnitBasis) -> FloatArray:
    sizes = basis.gram.sum(axis=1)
    return np.asarray(basis.penalty + _SLOPE * (basis.gram - np.outer(sizes, sizes) / sizes.sum()))


def ridged(matrix: FloatArray) -> FloatArray:
    return np.asarray(matrix + 1e-10 * np.trace(matrix) / len(matrix) * np.eye(len(matrix)))


def whitening(curvature: FloatArray) -> FloatArray:
    """A matrix T such that the curvature is 1 along ``x @ T``."""
    scales = np.sqrt(np.diag(curvature).clip(1e-300))
    scaled = curvature / np.outer(scales, scales)
    for ridge in (1e-11, 1e-7, 1e-3, 1.0):  # rounding can leave it short of positive definite
        root, failed = linalg.lapack.dpotrf(scaled + ridge * np.eye(len(scaled)), lower=True)
        if not failed:
            return np.asarray(linalg.lapack.dtrtri(root, lower=True)[0] / scales)
    return np.diag(1 / scales)


def square_root(matrix: FloatArray) -> FloatArray:
    """R, such that R'R is this matrix, which may be singular."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(np.sqrt(values.clip(0))[:, None] * vectors.T)


def inverse(curvature: FloatArray) -> FloatArray:
    root = whitening(curvature)
    return np.asarray(root.T @ root)
