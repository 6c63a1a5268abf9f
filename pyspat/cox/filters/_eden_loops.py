"""The passes over the bins of Eden's filter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed, progress_bar
from pyspat.core._warnings import warn


class Bins(NamedTuple):
    """The polynomials at the track's position, the observed time and the count in each bin."""

    design: FloatArray
    lengths: FloatArray
    counts: FloatArray


class Dynamics(NamedTuple):
    """The first b and W, and F and Q."""

    mean: FloatArray
    covariance: FloatArray
    transition: FloatArray
    noise: FloatArray


class Filtered(NamedTuple):
    """The rate before each bin, the coefficients and their errors after it, and the last W."""

    rates: FloatArray
    means: FloatArray
    errors: FloatArray
    covariance: FloatArray


def _blank(bins: Bins, dynamics: Dynamics) -> tuple[Filtered, bool]:
    shape = bins.design.shape
    out = Filtered(np.empty(shape[0]), np.empty(shape), np.empty(shape), dynamics.covariance.copy())
    return out, not np.array_equal(dynamics.transition, np.eye(shape[1]))


def by_recursion(bins: Bins, dynamics: Dynamics) -> Filtered:
    out, moves = _blank(bins, dynamics)
    _recursion(*bins, dynamics.mean.copy(), dynamics.transition, dynamics.noise, moves, *out)
    return out


@compiled
def _recursion(
    design: FloatArray,
    lengths: FloatArray,
    counts: FloatArray,
    mean: FloatArray,
    transition: FloatArray,
    noise: FloatArray,
    moves: bool,
    rates: FloatArray,
    means: FloatArray,
    errors: FloatArray,
    covariance: FloatArray,
) -> None:
    size = len(mean)
    gain, product = np.empty(size), np.empty((size, size))
    for k in range(len(design)):
        if moves:
            _multiply(transition, covariance, product)
            _multiply(transition, product, covariance)
            for i in range(size):
                gain[i] = 0.0
                for j in range(size):
                    gain[i] += transition[i, j] * mean[j]
            for i in range(size):
                mean[i] = gain[i]
        log_rate, spread = 0.0, 0.0
        for i in range(size):
            total = 0.0
            for j in range(size):
                covariance[i, j] += noise[i, j]
                total += covariance[i, j] * design[k, j]
            gain[i] = total
            log_rate += design[k, i] * mean[i]
            spread += design[k, i] * total
        rates[k] = math.exp(log_rate)
        expected = rates[k] * lengths[k]
        shrink = 1 / (1 + expected * spread)  # the new W x is the old one times this
        for i in range(size):
            for j in range(size):
                covariance[i, j] -= gain[i] * gain[j] * (expected * shrink)
            mean[i] += gain[i] * shrink * (counts[k] - expected)
            means[k, i], errors[k, i] = mean[i], math.sqrt(max(covariance[i, i], 0.0))


@compiled
def _multiply(left: FloatArray, right: FloatArray, out: FloatArray) -> None:
    """out = left @ right.T, without the BLAS call that costs more than so small a product."""
    for i in range(len(left)):
        for j in range(len(right)):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[j, k]
            out[i, j] = total


def _root(covariance: FloatArray) -> FloatArray:
    """R with R R' equal to the covariance, without the columns that would be zero."""
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes[:, variances > 0] * np.sqrt(variances[variances > 0]))


def by_particles(
    bins: Bins, dynamics: Dynamics, count: int, rng: Seed, progress: bool | None
) -> Filtered:
    generator, (out, moves) = np.random.default_rng(rng), _blank(bins, dynamics)
    require_memory(40 * count * len(dynamics.mean), f"{count:,} particles", "Lower n_particles.")
    start, root = _root(dynamics.covariance), _root(dynamics.noise)
    cloud = dynamics.mean[:, None] + start @ generator.standard_normal((start.shape[1], count))
    weights, origins = np.full(count, 1 / count), np.arange(count)
    with progress_bar(len(out.rates), "Filter", progress) as bar, np.errstate(all="ignore"):
        for k, (terms, length, events) in enumerate(zip(*bins, strict=True)):
            if moves:
                cloud = dynamics.transition @ cloud
            cloud += root @ generator.standard_normal((root.shape[1], count))
            rates = np.exp(terms @ cloud)
            out.rates[k] = weights @ rates
            logs = events * np.log(rates) - length * rates if events else -length * rates
            weights *= np.exp(logs - logs.max())
            weights /= weights.sum()
            out.means[k] = cloud @ weights
            out.errors[k] = np.sqrt((cloud - out.means[k, :, None]) ** 2 @ weights)
            if weights @ weights * count > 2:
                kept = _systematic(weights, generator.random())
                cloud, origins, weights[:] = cloud.take(kept, axis=1), origins[kept], 1 / count
            bar.update()
    if np.isfinite(weights).all():
        out.covariance[:] = np.cov(cloud, aweights=weights, bias=True)
    _warn_of_collapse(len(np.unique(origins)), count, dynamics, len(out.rates))
    return out


def _warn_of_collapse(survivors: int, count: int, dynamics: Dynamics, n_bins: int) -> None:
    """Resampling only thins the first particles out, so the noise must be able to replace them."""
    static = n_bins * np.diag(dynamics.noise) < 0.1 * np.diag(dynamics.covariance)
    if static.any() and survivors < min(20, count / 2):
        warn(
            f"All particles descend from {survivors} of the first {count}, and state_noise is too "
            "small to spread them again, so the coefficients and their errors cannot be trusted. "
            "Raise n_particles or state_noise, or use the recursion (n_particles=None)."
        )


def _systematic(weights: FloatArray, uniform: float) -> IntArray:
    """The particles that systematic resampling keeps."""
    marks = (np.arange(len(weights)) + uniform) / len(weights)
    return np.minimum(np.searchsorted(np.cumsum(weights), marks, "right"), len(weights) - 1)
