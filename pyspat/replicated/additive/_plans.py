"""How many quadrature nodes each replicate of the additive model gets."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.replicated.additive._likelihood import (
    Mixture,
    Posterior,
    evaluate,
    posterior_scores,
    tilts_of,
)
from pyspat.replicated.additive._sample import Sample
from pyspat.replicated.bases._quadrature import affordable_order

_LARGE_COUNT = 300
_MOST_NODES = 20_000
_N_PROBED = 60
_ROUGH_ERROR = 0.005  # in a replicate's log-likelihood


def degrees(sample: Sample, model: Mixture) -> IntArray:
    """The degree of each replicate's polynomial, or for one in a window, of one as hard as it.

    The factor that a window adds has a pole near the shares of the components that it misses.
    """
    if sample.seen is None:
        return sample.counts
    tilts = tilts_of(sample, model)
    ratios = tilts.max(axis=1) / tilts.min(axis=1)
    total = model.shapes.sum() / model.spread
    extra = 12 * np.sqrt(ratios - 1) + 2 * np.minimum(ratios - 1, 500) + total * (1 - 1 / ratios)
    return np.asarray(sample.counts + np.floor(extra.clip(None, 2000)).astype(np.intp))


def fitting_plan(counts: IntArray, shapes: FloatArray) -> IntArray:
    """A cheap plan, with one Jacobi rule for all the replicates that it can serve."""
    total, free = math.fsum(shapes), len(shapes) - 1
    if free <= 1:
        return np.full(len(counts), max(5, int(_order_for(int(counts.max()), total, 2.0))))
    most = affordable_order(2500, free, 2500)
    large = _beyond(most, counts, total, 1.5)
    if shapes.min() >= 1:  # otherwise the posterior piles up on the faces, where Hermite is poor
        large |= counts > _LARGE_COUNT
    order = int(_order_for(counts[~large].max(initial=0), total, 2.0))
    return np.where(large, -_hermite_order(free, 0), min(max(5, order), most))


def rough_plan(sample: Sample, model: Mixture) -> IntArray:
    """For fits near ``model`` that only guide a choice: the fewest nodes that will serve."""
    plan = fitting_plan(degrees(sample, model), model.shapes)
    if len(model.shapes) <= 2:
        return plan
    rows = np.flatnonzero(plan > 0)
    rows = rows[np.argsort(sample.counts[rows], kind="stable")][:: -(len(rows) // _N_PROBED + 1)]
    probed = sample.take(rows)
    values = evaluate(probed, model, plan[rows]).log_mean
    for order in range(3, plan.max()):
        errors = evaluate(probed, model, np.full(len(rows), order)).log_mean - values
        if np.abs(errors).mean() < _ROUGH_ERROR:
            return np.minimum(plan, order)
    return plan


def reporting_plan(counts: IntArray, shapes: FloatArray) -> IntArray:
    """A fine plan, in which no replicate's rule depends on the other replicates."""
    total, free = math.fsum(shapes), len(shapes) - 1
    orders = np.maximum(_order_for(counts, total, 2.0).clip(5) + 4, _order_for(counts, total, 5.0))
    orders = np.minimum(orders, counts // 2 + 1).clip(2)  # that many are exact
    if free <= 1:
        return np.asarray(orders)
    most = affordable_order(_MOST_NODES, free, _MOST_NODES)
    large = _beyond(most, counts, total, 1.5) | ((counts > _LARGE_COUNT) & (shapes.min() >= 4))
    return np.where(large, -_hermite_order(free, 2), np.minimum(orders, most))


def evaluate_finely(sample: Sample, model: Mixture) -> Posterior:
    """What every reported value rests on."""
    return _widely(sample, model, reporting_plan(degrees(sample, model), model.shapes), 1e-4)


def evaluate_quickly(sample: Sample, model: Mixture) -> Posterior:
    """Enough for comparing fits."""
    return _widely(sample, model, fitting_plan(degrees(sample, model), model.shapes), 0.01)


def _widely(sample: Sample, model: Mixture, plan: IntArray, tol: float) -> Posterior:
    posterior = evaluate(sample, model, plan)
    widened = reaching_outliers(sample, model, plan, posterior, tol)
    return posterior if (widened == plan).all() else evaluate(sample, model, widened)


def reaching_outliers(
    sample: Sample, model: Mixture, plan: IntArray, posterior: Posterior, tol: float
) -> IntArray:
    """The plan, with more nodes for replicates whose shares lie far out in the prior's tail.

    Q Jacobi nodes reach about 2 sqrt(Q) prior standard deviations, and miss anything beyond.
    """
    total, free, plan = math.fsum(model.shapes), len(model.shapes) - 1, plan.copy()
    if free == 0:
        return plan
    scores, prior = posterior_scores(sample, model, posterior), model.shapes / total
    gaps = (scores / scores.sum(axis=1, keepdims=True) - prior) ** 2
    far = (gaps * (total + 1) > plan[:, None] * prior * (1 - prior)).any(axis=1)
    exact = degrees(sample, model) // 2 + 1
    most = affordable_order(_MOST_NODES, free, _MOST_NODES)
    rows = np.flatnonzero(far & (plan > 0) & (plan < exact))
    values = posterior.log_mean[rows]
    while rows.size:
        orders = np.minimum(2 * plan[rows], exact[rows])
        orders = np.where(orders > most, -_hermite_order(free, 2), orders)
        finer = evaluate(sample.take(rows), model, orders).log_mean
        # What Jacobi misses it understates, whereas Hermite has errors of its own.
        changed = np.where(orders > 0, np.abs(finer - values) > tol, finer - values > 0.1)
        plan[rows[changed]] = orders[changed]
        unsettled = changed & (orders > 0) & (orders < exact[rows])
        rows, values = rows[unsettled], finer[unsettled]
    return plan


def _order_for(counts: IntArray | int, total: float, margin: float) -> IntArray:
    """The least Q with Q (Q + A) >= margin (m + A), where A is the total of the shapes."""
    root = (np.sqrt(total**2 + 4 * margin * (counts + total)) - total) / 2
    return np.asarray(np.ceil(root), dtype=np.intp)


def _beyond(order: int, counts: IntArray, total: float, margin: float) -> BoolArray:
    return np.asarray((_order_for(counts, total, margin) > order) & (counts >= 2 * order))


def _hermite_order(free: int, extra: int) -> int:
    return affordable_order((5 if free < 5 else 3) + extra, free, _MOST_NODES if extra else 7000)
