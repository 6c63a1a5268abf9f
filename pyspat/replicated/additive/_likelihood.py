"""The additive model's likelihood and posterior means, by deterministic quadrature.

Independent Gamma scores with one scale split into their total, which integrates out exactly, and
their Dirichlet shares W, which leave G = E prod_j (W @ F_j) over the heights F_jk = phi_k(t_j).
G is a polynomial in W, so a Gauss-Jacobi rule needs few nodes; for many points it is sharply
peaked, and a Gauss-Hermite rule about its mode takes over.

In the paper the total's shape is A, the sum of the shapes. A factor that all the scores share
changes only the total, so it is modelled by giving the total a shape of its own. An exposure
multiplies the total's scale. In a window that holds the part M_k of each component, integrating out
the total leaves the further factor (W @ h)^-(shape + m), with h_k = (1 + scale M_k) / (1 + scale).

A *plan* gives each replicate its nodes per axis: positive for Jacobi and negative for Hermite.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import digamma, gammaln, log_softmax

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated.additive import _kernels as kernels
from pyspat.replicated.additive._sample import Sample
from pyspat.replicated.bases._quadrature import gauss_hermite

FLOOR = 1e-12  # of a component's height, on a domain of size 1
_LEAST_SHAPE = 1e-6  # the rules lose their accuracy below it


@dataclass(frozen=True, kw_only=True, eq=False)
class Mixture:
    """The additive model's parameters, on the domain rescaled to size 1."""

    coefficients: FloatArray  # c, components by functions
    shapes: FloatArray  # alpha
    scale: float  # beta
    spread: float = 1.0  # A over the total's shape; above 1 the scores rise and fall together

    @property
    def means(self) -> FloatArray:
        return self.shapes * self.scale

    def reordered(self, order: IntArray) -> Mixture:
        return replace(self, coefficients=self.coefficients[order], shapes=self.shapes[order])


class Posterior(NamedTuple):
    """Each replicate's log-likelihood, log f, and its derivatives."""

    log_likelihoods: FloatArray
    log_mean: FloatArray  # log G
    heights: FloatArray  # F, points by components
    by_height: FloatArray  # D, points by components
    by_shape: FloatArray  # s, replicates by components
    by_scale: FloatArray
    by_log_spread: FloatArray
    scores_in_parts: FloatArray | None  # the posterior means, if there are windows

    @property
    def probabilities(self) -> FloatArray:
        """The chance that each point came from each component."""
        return self.heights * self.by_height


def evaluate(sample: Sample, model: Mixture, plan: IntArray) -> Posterior:
    heights = np.ascontiguousarray(sample.values @ np.ascontiguousarray(model.coefficients.T))
    np.maximum(heights, FLOOR, out=heights)
    shapes, counts = np.maximum(model.shapes, _LEAST_SHAPE), sample.counts
    total, scales = math.fsum(shapes) / model.spread, model.scale * model.spread * sample.exposures
    after, tilts = total + counts, np.empty((0, len(shapes) + 1))
    if sample.seen is not None:
        tilts = np.column_stack([tilts_of(sample, model), after])
    log_mean, by_height, by_shape, by_tilt = _integrate(
        heights, sample.offsets, shapes, tilts, plan
    )

    log_count = gammaln(after) - gammaln(counts + 1) + counts * np.log(scales)
    log_count -= after * np.log1p(scales) + math.lgamma(total)
    by_total = digamma(after) - digamma(total) - np.log1p(scales)
    expected, scores = after * scales / (1 + scales), None  # the posterior mean of the count
    if sample.seen is not None:
        by_total -= by_tilt[:, -1]
        exposed = by_tilt[:, :-1] * expected[:, None]
        expected = (exposed * (sample.seen @ model.coefficients.T)).sum(axis=1)
        scores = exposed / sample.exposures[:, None]
    return Posterior(
        log_likelihoods=log_count + log_mean,
        log_mean=log_mean,
        heights=heights,
        by_height=by_height,
        by_shape=by_shape + by_total[:, None] / model.spread,
        by_scale=(counts - expected) / model.scale,
        by_log_spread=counts - expected - total * by_total,
        scores_in_parts=scores,
    )


def tilts_of(sample: Sample, model: Mixture) -> FloatArray:
    """h, replicates by components."""
    assert sample.seen is not None
    scales = model.scale * model.spread * sample.exposures[:, None]
    return np.asarray((1 + scales * (sample.seen @ model.coefficients.T)) / (1 + scales))


def posterior_scores(sample: Sample, model: Mixture, posterior: Posterior) -> FloatArray:
    """The posterior means of the scores, for a unit of exposure in the whole domain."""
    if posterior.scores_in_parts is not None:
        return posterior.scores_in_parts
    owners, total = np.repeat(np.arange(len(sample)), sample.counts), model.shapes.sum()
    drawn = [np.bincount(owners, column, len(sample)) for column in posterior.probabilities.T]
    shares = (model.shapes + np.column_stack(drawn)) / (total + sample.counts)[:, None]
    scale = model.scale * model.spread
    totals = (total / model.spread + sample.counts) * scale / (1 + scale * sample.exposures)
    return np.asarray(shares * totals[:, None])


def by_coefficients(sample: Sample, posterior: Posterior, each: bool = False) -> FloatArray:
    """The derivatives of log f in c, summed over the replicates unless ``each``.

    They hold for changes that leave each component's integral at 1.
    """
    if each:
        columns = map(np.ascontiguousarray, posterior.by_height.T)
        found = np.stack([sample.sums(column) for column in columns], axis=1)
    else:
        found = (sample.values.T @ posterior.by_height).T
    if posterior.scores_in_parts is not None and sample.seen is not None:
        exposed = posterior.scores_in_parts * sample.exposures[:, None]
        found = found - (
            exposed[:, :, None] * sample.seen[:, None] if each else exposed.T @ sample.seen
        )
    return np.asarray(found)


def _integrate(
    heights: FloatArray, offsets: IntArray, shapes: FloatArray, tilts: FloatArray, plan: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """log G for each replicate, and what `integrate_shares` gives for its derivatives."""
    n, p = len(plan), len(shapes)
    if p == 1:
        owners = np.repeat(np.arange(n), np.diff(offsets))
        log_mean = np.bincount(owners, np.log(heights[:, 0]), n).astype(np.float64)
        by_tilt = np.column_stack([1 / tilts[:, 0], np.log(tilts[:, 0])])
        if len(tilts):
            log_mean -= tilts[:, 1] * by_tilt[:, 1]
        return log_mean, 1 / heights, np.zeros((n, 1)), by_tilt
    results = np.empty(n), np.empty_like(heights), np.empty((n, p)), np.zeros_like(tilts)
    for order in set(plan.tolist()):
        rows = np.flatnonzero(plan == order)
        if order > 0:
            rule = jacobi_rule(shapes, order)
            kernels.integrate_shares(heights, offsets, rows, *rule, tilts, *results)
            continue
        for row in rows:
            tilt = tilts[row] if len(tilts) else np.append(np.ones(p), 0.0)
            rule = _hermite_rule(heights[offsets[row] : offsets[row + 1]], shapes, tilt, -order)
            kernels.integrate_shares(heights, offsets, np.array([row]), *rule, tilts, *results)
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
    heights: FloatArray, shapes: FloatArray, tilt: FloatArray, order: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The same for one replicate, with nodes about the mode of the log ratios of the shares."""
    p, power = len(shapes), tilt[-1]
    after = shapes.sum() + len(heights) - power
    mode = (shapes / shapes.sum() + 1 / p) / 2
    for _ in range(100):
        parts = heights * mode / (heights @ mode)[:, None]
        curvature = np.diag(shapes) + parts.T @ parts
        tilted = tilt[:-1] * mode / (tilt[:-1] @ mode)
        slope = shapes + np.ones(len(parts)) @ parts - after * mode - power * tilted
        step = np.linalg.solve(curvature + max(-after, 0) * np.diag(mode), slope)
        if np.abs(step).max() < 1e-9:
            break
        mode = mode * (1 + step * 0.9 / max(0.9, -step.min()))
        mode /= mode.sum()
    curvature -= after * np.outer(mode, mode) + power * np.outer(tilted, tilted)
    values, vectors = np.linalg.eigh(curvature[:-1, :-1])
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
