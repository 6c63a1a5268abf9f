"""A quick, smooth stand-in for the particle filter, with its gradient.

Along the track it takes the field for a Markov process with the model's mean, variance and time of
correlation, and the field's law given the events so far for an inverse Gaussian one.

The rate at the start of a step is held through it, and counts for an event at its end. Nothing at
the start may depend on the step's length, which would give that event away and bias the score.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.core._compiled import compiled, compiled_in_any_order

# The parameters are the logarithms of these four, the place field's coefficients, and the
# logarithms of the history's factors.
DECAY, SPEED, JUMP_MEAN, BACKGROUND = range(4)
N_SCALARS = 4


class Steps(NamedTuple):
    """The steps of the filter. An event comes at the start of its step."""

    waits: FloatArray  # since the start of the step before
    lengths: FloatArray
    speeds: FloatArray  # of the track
    corners: IntArray  # the four sites around the track's position
    shares: FloatArray  # and their weights
    bins: IntArray  # the parameter of the history's factor, or -1 beyond its reach
    event_bins: IntArray  # the same at each event
    is_event: BoolArray
    usual_speed: float


@compiled
def _scale(theta: FloatArray, track_speed: float) -> tuple[float, FloatArray]:
    """The field's variance over its mean, and the derivatives of its logarithm.

    In truth it is jump_mean / 4. Where one jump causes many events, the heights of jumps are more
    skewed than the filter's law allows, and a lower value follows the particle filter better.
    """
    outrun = (math.pi / 4 * track_speed / math.exp(theta[SPEED])) ** 2
    excess = math.exp(theta[JUMP_MEAN] - theta[DECAY]) / (6 * math.sqrt(1 + outrun))
    slopes, share = np.zeros(len(theta)), excess / (1 + excess) / 2
    slopes[JUMP_MEAN], slopes[DECAY], slopes[SPEED] = (
        1 - share,
        share,
        -share * outrun / (1 + outrun),
    )
    return math.exp(theta[JUMP_MEAN]) / (4 * math.sqrt(1 + excess)), slopes


@compiled_in_any_order
def quick_filter(
    steps: Steps,
    theta: FloatArray,
    log_means: FloatArray,
    slopes: FloatArray,
    ratios: FloatArray,
    spacing: float,
    rows: FloatArray,
    integrals: FloatArray,
) -> tuple[float, FloatArray, int]:
    """The log-likelihood, its gradient, and how many ``rows`` of the information were written.

    ``log_means`` is the field's mean at the sites, and ``slopes`` its derivatives. The integral of
    the intensity over each step goes into ``integrals``, and counts ``ratios`` times. The rows'
    cross products add up to the information. There is one for every ``spacing`` expected events.
    """
    size, corners, shares = len(theta), steps.corners, steps.shares
    decay, speed = math.exp(theta[DECAY]), math.exp(theta[SPEED])
    background, (scale, by_scale) = math.exp(theta[BACKGROUND]), _scale(theta, steps.usual_speed)
    # by_x holds the derivatives of x, or of log x for the prior, the held rate and the factor.
    by_mean, by_variance, by_prior = np.zeros(size), np.zeros(size), np.zeros(size)
    by_before, by_fading = np.zeros(size), np.zeros(size)
    by_background, by_factor = np.zeros(size), np.zeros(size)
    gradient, by_held = np.zeros(size), np.zeros(size)
    by_background[BACKGROUND] = background
    mean = variance = held = before = total = due = 0.0
    log_before, n_events, n_rows, factors = 0.0, 0, 0, np.exp(theta)
    for k in range(len(steps.lengths)):
        if steps.is_event[k]:  # the field is then drawn in proportion to its value
            rate = background + mean
            lift, skew = variance / rate, 3 * variance / mean
            total += math.log(held)
            if steps.event_bins[n_events] >= 0:
                total += theta[steps.event_bins[n_events]]
                gradient[steps.event_bins[n_events]] += 1
            for j in range(size):
                by_rate = (by_background[j] + by_mean[j]) / rate
                by_lift = by_variance[j] / rate - lift * by_rate
                by_skew = (3 * by_variance[j] - skew * by_mean[j]) / mean
                gradient[j] += by_held[j]
                by_mean[j] += by_lift
                by_variance[j] += by_lift * (skew - 2 * lift) + lift * by_skew
            mean, variance, n_events = mean + lift, variance + lift * (skew - lift), n_events + 1

        c0, c1, c2, c3 = corners[k, 0], corners[k, 1], corners[k, 2], corners[k, 3]
        w0, w1, w2, w3 = shares[k, 0], shares[k, 1], shares[k, 2], shares[k, 3]
        log_prior = w0 * log_means[c0] + w1 * log_means[c1]
        log_prior += w2 * log_means[c2] + w3 * log_means[c3]
        for j in range(slopes.shape[1]):
            by_before[j] = by_prior[j]
            by_prior[j] = w0 * slopes[c0, j] + w1 * slopes[c1, j]
            by_prior[j] += w2 * slopes[c2, j] + w3 * slopes[c3, j]

        # The excess over the prior fades, and faster when the track outruns the jumps.
        prior, outrun = math.exp(log_prior), (math.pi / 4 * steps.speeds[k] / speed) ** 4
        fading = decay * steps.waits[k] * math.sqrt(math.sqrt(1 + outrun))
        rise, on_rise = (log_prior - log_before) / 2, 0.5
        by_fading[DECAY], by_fading[SPEED] = fading, -fading * outrun / (1 + outrun)
        if fading < 1.5 * abs(rise):  # or the mean could go below zero
            fading, on_rise = 1.5 * abs(rise), -0.25 if rise > 0 else 1.25
            by_fading[DECAY] = by_fading[SPEED] = 0.0
        kept = math.exp(rise - fading) if k else 0.0
        excess, spread = kept * (mean - before), kept * kept * (variance - scale * before)
        old_mean, old_variance = kept * before, kept * kept * scale * before
        for j in range(size):
            by_kept = on_rise * (by_prior[j] - by_before[j]) - by_fading[j]
            by_mean[j] = kept * by_mean[j] + excess * by_kept
            by_mean[j] += prior * by_prior[j] - old_mean * by_before[j]
            by_variance[j] = kept * kept * by_variance[j] + 2 * spread * by_kept
            by_variance[j] += scale * prior * (by_prior[j] + by_scale[j])
            by_variance[j] -= old_variance * (by_before[j] + by_scale[j])
        mean, variance = max(prior + excess, 1e-300), max(scale * prior + spread, 1e-300)
        before, log_before = prior, log_prior

        exposed, current = steps.lengths[k], steps.bins[k]
        if current >= 0:
            exposed, by_factor[current] = exposed * factors[current], 1.0
        held, load = background + mean, 2 * exposed * variance / mean
        per_held, per_mean, per_variance = 1 / held, 1 / mean, 1 / variance
        shrink, on_load = 1 / math.sqrt(1 + load), load / (2 * (1 + load))
        mean, variance = mean * shrink, variance * shrink**3  # given no event in the step
        integrals[k] = exposed * held
        expected = ratios[k] * integrals[k]
        for j in range(size):
            by_held[j] = (by_background[j] + by_mean[j]) * per_held
            gradient[j] -= expected * (by_held[j] + by_factor[j])
            by_log_mean, by_log_variance = by_mean[j] * per_mean, by_variance[j] * per_variance
            by_load = by_log_variance - by_log_mean + by_factor[j]
            by_mean[j] = mean * (by_log_mean - on_load * by_load)
            by_variance[j] = variance * (by_log_variance - 3 * on_load * by_load)
        total, due = total - expected, due + expected
        if due >= spacing and n_rows < len(rows):
            weight = np.floor(due / spacing) * spacing
            for j in range(size):
                rows[n_rows, j] = (by_held[j] + by_factor[j]) * math.sqrt(weight)
            n_rows, due = n_rows + 1, due - weight
        by_factor[current] = 0.0
    return total, gradient, n_rows
