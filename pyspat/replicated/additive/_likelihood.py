"""The additive model's likelihood and posterior means, by deterministic quadrature.

Independent Gamma scores with one scale split into their total, which integrates out exactly, and
their Dirichlet shares W, which leave G = E prod_j (W @ F_j) over the heights F_jk = phi_k(t_j).
G is a polynomial in W, so a Gauss-Jacobi rule needs few nodes; for many points it is sharply
peaked, and a Gauss-Hermite rule about its mode takes over.

A *plan* gives each replicate its nodes per axis: positive for Jacobi and negative for Hermite.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import digamma, gammaln, log_softmax

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._replicates import Sample
from pyspat.replicated.additive import _kernels as kernels
from pyspat.replicated.bases._quadrature import gauss_hermite

FLOOR = 1e-12  # of a component's height, on a domain of size 1
_LEAST_SHAPE = 1e-6  # the rules lose their accuracy below it


@dataclass(frozen=True, kw_only=True, eq=False)
class Mixture:
    """The additive model's parameters, on the domain rescaled to size 1."""

    coefficients: FloatArray  # c, components by functions
    shapes: FloatArray  # alpha
    scale: float  # beta

    @property
    def means(self) -> FloatArray:
        return self.shapes * self.scale

    def reordered(self, order: IntArray) -> Mixture:
        return Mixture(
            coefficients=self.coefficients[order], shapes=self.shapes[order], scale=self.scale
        )


class Posterior(NamedTuple):
    """Each replicate's log-likelihood, log f, and its derivatives."""

    counts: IntArray
    total_shape: float  # A
    scale: float
    log_mean: FloatArray  # log G
    heights: FloatArray  # F, points by components
    by_height: FloatArray  # D, points by components
    by_shape: FloatArray  # s, replicates by components

    @property
    def log_likelihoods(self) -> FloatArray:
        after = self.total_shape + self.counts
        log_count = gammaln(after) - gammaln(self.counts + 1) + self.counts * math.log(self.scale)
        log_count -= after * math.log1p(self.scale) + math.lgamma(self.total_shape)
        return np.asarray(log_count + self.log_mean)

    @property
    def by_scale(self) -> FloatArray:
        return self.counts / self.scale - (self.total_shape + self.counts) / (1 + self.scale)

    @property
    def probabilities(self) -> FloatArray:
        """The chance that each point came from each component."""
        return self.heights * self.by_height


def evaluate(sample: Sample, model: Mixture, plan: IntArray) -> Posterior:
    heights = np.ascontiguousarray(sample.values @ np.ascontiguousarray(model.coefficients.T))
    np.maximum(heights, FLOOR, out=heights)
    shapes = np.maximum(model.shapes, _LEAST_SHAPE)
    log_mean, by_height, by_shape = _integrate(heights, sample.offsets, shapes, plan)
    total, scale = math.fsum(shapes), model.scale
    by_shape += (digamma(total + sample.counts) - (digamma(total) + math.log1p(scale)))[:, None]
    return Posterior(sample.counts, total, scale, log_mean, heights, by_height, by_shape)


def posterior_scores(sample: Sample, model: Mixture, posterior: Posterior) -> FloatArray:
    owners = np.repeat(np.arange(len(sample)), sample.counts)
    shares = [np.bincount(owners, column, len(sample)) for column in posterior.probabilities.T]
    return np.asarray((model.shapes + np.column_stack(shares)) * model.scale / (1 + model.scale))


def _integrate(
    heights: FloatArray, offsets: IntArray, shapes: FloatArray, plan: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """log G for each replicate, and its derivatives in the heights and the shapes."""
    n, p = len(plan), len(shapes)
    if p == 1:
        owners = np.repeat(np.arange(n), np.diff(offsets))
        log_mean = np.bincount(owners, np.log(heights[:, 0]), n).astype(np.float64)
        return log_mean, 1 / heights, np.zeros((n, 1))
    results = np.empty(n), np.empty_like(heights), np.empty((n, p))
    for order in set(plan.tolist()):
        rows = np.flatnonzero(plan == order)
        if order > 0:
            kernels.integrate_shares(heights, offsets, rows, *jacobi_rule(shapes, order), *results)
            continue
        for row in rows:
            rule = _hermite_rule(heights[offsets[row] : offsets[row + 1]], shapes, -order)
            kernels.integrate_shares(heights, offsets, np.array([row]), *rule, *results)
    return results


def jacobi_rule(shapes: FloatArray, order: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Shares, log weights, and the slopes of both in the shapes, for a Dirichlet."""
    p, alphas = len(shapes), shapes.tolist()
    rules, diagonal, beside = np.zeros((p - 1, 3, 2, order)), np.empty(order), np.empty(order)
    for k in range(p - 1):
        first, rest = alphas[k], math.fsum(alphas[k + 1 :])
        kernels.beta_recurrence(first, rest, diagonal, beside)
        nodes = lapack.dsterf(diagonal, beside[:-1])[0] if order > 1 else diagonal
        kernels.beta_rule(first, rest, nodes, rules[k])
    size = order ** (p - 1)
    rule = np.empty((p, size)), np.zeros(size), np.zeros((p, p + 1, size))
    kernels.break_sticks(rules, *rule)
    return rule


def _hermite_rule(
    heights: FloatArray, shapes: FloatArray, order: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The same for one replicate, with nodes about the mode of the log ratios of the shares."""
    p, after = len(shapes), shapes.sum() + len(heights)
    mode = (shapes / shapes.sum() + 1 / p) / 2
    for _ in range(100):
        parts = heights * mode / (heights @ mode)[:, None]
        curvature = np.diag(shapes) + parts.T @ parts
        step = np.linalg.solve(curvature, shapes + np.ones(len(parts)) @ parts - after * mode)
        if np.abs(step).max() < 1e-9:
            break
        mode = mode * (1 + step * 0.9 / max(0.9, -step.min()))
        mode /= mode.sum()
    values, vectors = np.linalg.eigh((curvature - after * np.outer(mode, mode))[:-1, :-1])
    values = values.clip(1e-3 * shapes.min())
    # The symmetric root, unlike the eigenvectors, moves smoothly with the parameters.
    root = (vectors / np.sqrt(values)) @ vectors.T
    nodes, log_weights = gauss_hermite(order, p - 1)
    ratios = np.log(mode[:-1] / mode[-1]) + nodes @ root
    log_shares = log_softmax(np.column_stack([ratios, np.zeros(len(nodes))]), axis=1).T
    constant = ((p - 1) * math.log(2 * math.pi) - np.log(values).sum()) / 2
    constant += gammaln(shapes.sum()) - gammaln(shapes).sum()
    slopes = np.zeros((p, p + 1, len(nodes)))
    slopes[:, p] = log_shares - (digamma(shapes) - digamma(shapes.sum()))[:, None]
    shares = np.ascontiguousarray(np.exp(log_shares))
    return shares, log_weights + constant + shapes @ log_shares, slopes
