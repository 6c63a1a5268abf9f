"""Fitting the additive model: separated starts, EM sweeps, then L-BFGS-B."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import digamma, zeta
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated.additive import _kernels as kernels
from pyspat.replicated.additive._likelihood import FLOOR, Mixture, by_coefficients, evaluate
from pyspat.replicated.additive._plans import degrees, fitting_plan, reaching_outliers
from pyspat.replicated.additive._sample import Sample
from pyspat.replicated.bases._basis import UnitBasis

LEAST_SCALE = 1e-3
N_SWEEPS = 20
_LEAST_PART = 1e-10  # of the mean count: it keeps a dying component's mean above zero
_ROUND = 150  # iterations between renewals of the scaling
_MOST_CLUSTERED = 20_000


@dataclass(frozen=True, kw_only=True, eq=False)
class MixtureFit:
    model: Mixture
    objective: float  # rho
    n_iter: int
    converged: bool
    plan: IntArray


def starts(sample: Sample, basis: UnitBasis, p: int, seeds: list[int], vary: bool) -> list[Mixture]:
    """The pooled density, cut into ``p`` regions by k-means once for each seed.

    Seeds often give the same regions. With ``vary`` a repeat is replaced by the regions about
    randomly chosen points; otherwise it is left out.
    """
    integrals, efforts = basis.integrals, basis.integrals * sample.exposures.mean()
    if sample.seen is not None:
        efforts = np.maximum(sample.exposures @ sample.seen / len(sample), 1e-3 * efforts)
    pooled = np.full(len(integrals), 1 / integrals.sum())
    for _ in range(20):
        inverse = 1 / np.maximum(sample.values @ pooled, FLOOR)
        pooled *= (inverse @ sample.values) / (len(inverse) * efforts)
    mean_count = float(sample.counts.mean() * (pooled @ integrals))
    scale = max(float(sample.counts.var(ddof=1)) / sample.counts.mean() - 1, 1.0)
    points = sample.points[:: math.ceil(len(sample.points) / _MOST_CLUSTERED)]
    found: dict[frozenset[bytes], Mixture] = {}
    for seed in seeds if p > 1 else seeds[:1]:
        stream, centres = np.random.default_rng(seed), _cluster_centres(points, p, seed)
        for _ in range(10 if vary else 1):
            nearest = np.linalg.norm(basis.centroids[:, None] - centres, axis=2).argmin(axis=1)
            regions = nearest == np.arange(p)[:, None]
            key = frozenset(region.tobytes() for region in regions)
            if key not in found:
                parts = pooled * (0.01 + regions)
                masses = parts @ integrals
                shapes = masses / masses.sum() * mean_count / scale
                coefficients = parts / masses[:, None]
                found[key] = Mixture(coefficients=coefficients, shapes=shapes, scale=scale)
                break
            centres = stream.choice(points, p)
    return list(found.values())


def _cluster_centres(points: FloatArray, p: int, seed: int) -> FloatArray:
    if p == 1 or len(points) <= p:
        return np.resize(points, (p, points.shape[1]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # tied points: fewer clusters than p
        return np.asarray(KMeans(p, n_init=1, random_state=seed).fit(points).cluster_centers_)


def plan_for(sample: Sample, model: Mixture) -> IntArray:
    return fitting_plan(degrees(sample, model), model.shapes)


def roughness(model: Mixture, basis: UnitBasis) -> float:
    return float(np.vdot(model.coefficients @ basis.penalty, model.coefficients))


def sweep(
    sample: Sample, basis: UnitBasis, model: Mixture, smoothing: float, plan: IntArray
) -> Mixture:
    """One step of EM."""
    posterior, n = evaluate(sample, model, plan), len(sample)
    c, penalty = model.coefficients.copy(), 2 * smoothing * basis.penalty
    slopes = by_coefficients(sample, posterior)
    if posterior.scores_in_parts is not None:  # the points outside the windows are missing data
        slopes += np.outer(sample.exposures @ posterior.scores_in_parts, basis.integrals)
    counts = np.ascontiguousarray(c * slopes.clip(0) / n)
    for k in range(len(c)):
        kernels.update_component(c[k], counts[k], basis.integrals, penalty)

    shapes, scale = model.shapes, model.scale
    total = math.fsum(shapes)
    mean_total = total * scale + scale**2 * float(posterior.by_scale.mean())
    target = posterior.by_shape.sum(axis=0) / n + digamma(shapes) + math.log(scale / mean_total)
    for _ in range(5):
        slope, inverse = target + math.log(total) - digamma(shapes), 1 / zeta(2, shapes)
        step = inverse * (slope + slope @ inverse / (total - math.fsum(inverse)))
        shapes = np.maximum(shapes + step, shapes / 2)
        total = math.fsum(shapes)
        if max(abs(step / shapes)) < 1e-3:  # Newton's next step would be about 1e-6
            break
    return Mixture(coefficients=c, shapes=shapes, scale=mean_total / total)


def objective(
    sample: Sample,
    basis: UnitBasis,
    parts: FloatArray,
    log_scale: float,
    smoothing: float,
    plan: IntArray,
) -> tuple[float, FloatArray, float]:
    """rho, and its derivatives in ``parts``, each component times its mean, and ``log_scale``."""
    model = from_parts(parts, log_scale, basis)
    posterior, c = evaluate(sample, model, plan), model.coefficients
    pull = smoothing * c @ basis.penalty
    by_c = by_coefficients(sample, posterior) / len(sample) - 2 * pull
    means = [part.mean(axis=0) for part in (posterior.by_shape, posterior.by_scale)]
    by_parts, by_log_scale = through_parts(model, basis, by_c, *means)
    value = posterior.log_likelihoods.mean() - np.vdot(pull, c)
    return float(value), by_parts, float(by_log_scale)


def through_parts(
    model: Mixture, basis: UnitBasis, by_c: FloatArray, by_shape: FloatArray, by_scale: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Derivatives in the parts and in log(scale). Any first axis is that of the replicates."""
    along = by_shape / model.scale - (by_c * model.coefficients).sum(axis=-1) / model.means
    by_parts = by_c / model.means[:, None] + along[..., None] * basis.integrals
    return by_parts, np.asarray(model.scale * by_scale - by_shape @ model.shapes)


def from_parts(
    parts: FloatArray, log_scale: float, basis: UnitBasis, spread: float = 1.0
) -> Mixture:
    means, scale = parts @ basis.integrals, math.exp(log_scale)
    coefficients = parts / means[:, None]
    return Mixture(coefficients=coefficients, shapes=means / scale, scale=scale, spread=spread)


def fit_mixture(
    sample: Sample,
    basis: UnitBasis,
    model: Mixture,
    smoothing: float,
    *,
    localised: bool,
    max_iter: int,
    tol: float,
) -> MixtureFit:
    """Run from one start. The components come back in no particular order."""
    for _ in range(N_SWEEPS):
        model = sweep(sample, basis, model, smoothing, plan_for(sample, model))
    if localised:
        plan = plan_for(sample, model)
        value = float(evaluate(sample, model, plan).log_likelihoods.mean())
        value -= smoothing * roughness(model, basis)
        return MixtureFit(model=model, objective=value, n_iter=N_SWEEPS, converged=True, plan=plan)

    def climb(model: Mixture, plan: IntArray, most: int) -> MixtureFit:
        return _climb(sample, basis, model, smoothing, plan, min(_ROUND, most), tol)

    return in_rounds(sample, model, climb, max_iter)


def in_rounds(
    sample: Sample,
    model: Mixture,
    climb: Callable[[Mixture, IntArray, int], MixtureFit],
    max_iter: int,
) -> MixtureFit:
    """Climb until the top is reached with a plan that is fine enough there."""
    plan, n_iter, n_refinements = plan_for(sample, model), 0, 0
    while True:
        fit = climb(model, plan, max_iter - n_iter)
        model, n_iter = fit.model, n_iter + max(fit.n_iter, 1)
        wanted = plan_for(sample, model)
        wanted = reaching_outliers(sample, model, wanted, evaluate(sample, model, wanted), 0.1)
        too_coarse = ((wanted > plan) | ((wanted < 0) & (plan > 0))).any() and n_refinements < 4
        if n_iter >= max_iter or ((fit.converged or fit.n_iter == 0) and not too_coarse):
            return replace(fit, n_iter=n_iter)
        if too_coarse:
            plan, n_refinements = wanted, n_refinements + 1


def _climb(
    sample: Sample,
    basis: UnitBasis,
    model: Mixture,
    smoothing: float,
    plan: IntArray,
    max_iter: int,
    tol: float,
) -> MixtureFit:
    """One run of L-BFGS-B, in variables scaled to about unit curvature."""
    mean_count, parts = float(sample.counts.mean()), model.coefficients * model.means[:, None]
    pooled = np.maximum(sample.values @ parts.sum(axis=0), 1e-6 * mean_count)
    information = pooled**-2 @ sample.values**2 / len(sample)
    information = np.maximum(information, 1e-3 * np.median(information[information > 0]))
    stiffness = 2 * smoothing * np.diag(basis.penalty) / model.means[:, None] ** 2
    units = np.sqrt(information + stiffness)

    def unpack(x: FloatArray) -> tuple[FloatArray, float]:
        return x[:-1].reshape(units.shape) / units, float(x[-1])

    def negative(x: FloatArray) -> tuple[float, FloatArray]:
        value, by_parts, by_log_scale = objective(sample, basis, *unpack(x), smoothing, plan)
        return -value, -np.append(by_parts / units, by_log_scale)

    lower = np.append(_LEAST_PART * mean_count * units, math.log(LEAST_SCALE))
    upper = np.append(np.full(units.size, np.inf), math.log(1e4 * (sample.counts.max() + 1)))
    start = np.append(parts * units, math.log(model.scale)).clip(lower, upper)
    options = {"maxcor": 30, "ftol": tol, "gtol": 1e-5, "maxiter": max_iter}
    result = minimize(
        negative, start, jac=True, method="L-BFGS-B", bounds=Bounds(lower, upper), options=options
    )
    # A line search also fails at the top, once the quadrature's own error is all that is left.
    slope = np.abs((result.x - result.jac).clip(lower, upper) - result.x).max()
    return MixtureFit(
        model=from_parts(*unpack(result.x), basis),
        objective=-float(result.fun),
        n_iter=int(result.nit),
        converged=bool(result.status == 0 or (result.status == 2 and slope < 1e-2)),
        plan=plan,
    )
