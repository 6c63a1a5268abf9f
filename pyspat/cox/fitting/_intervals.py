"""The estimate under the particle filter, and intervals from score tests at their own ends.

The quick filter only says how to weigh the particle filter's residuals. Any weights that rest on
earlier events give a score with mean zero, so its errors cost width but bring no bias.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.cox.fitting._quick import BACKGROUND, DECAY, JUMP_MEAN, N_SCALARS, SPEED
from pyspat.cox.fitting._surface import N_RANGES, Point, Surface

_FIELD = [DECAY, SPEED, JUMP_MEAN]
_MOST_ROUNDS = 6
_SETTLED = 0.7  # a move of the field's parameters, in standard errors
_LONGEST_MOVE = 1.0  # of a logarithm, between runs of the particle filter
_MOST_TRIALS = 4  # on each side of an interval
_NEAR = 0.3  # to the critical value: the rest of the way is extrapolated
# The score spreads more than its information says, by about this factor in simulations: the filter
# is noisy, and the other parameters are allowed for through the quick filter's derivatives.
_OVERSPREAD = 1.1
_AT_LIMIT = 0.2  # how near to a limit, on the log scale, an estimate is held back by it
_VAGUE = 20.0  # the standard deviation of a prior that only keeps matrices invertible


def settle(surface: Surface, top: Point, rng: np.random.Generator) -> tuple[Point, float]:
    """Anchor and climb in turn, until the top is at the anchor. Gives its log-likelihood too."""
    theta, best, before, longest = top.theta, -math.inf, np.zeros(len(_FIELD)), _LONGEST_MOVE
    safe = theta
    for _ in range(_MOST_ROUNDS):
        point, exact = surface.anchor(theta, rng)
        if exact < best - surface.margin:  # on data unlike the model, the score can lead astray
            return surface.anchor(safe, rng)
        safe, best = theta, max(best, exact)
        top = surface.climb(point)
        move = top.theta[_FIELD] - theta[_FIELD]
        if move @ before < 0:
            longest = min(longest, float(np.abs(before).max()) / 2)
        if (size := np.abs(move).max()) > longest:
            move *= longest / size
            top = _held_at(surface, point, _FIELD, theta[_FIELD] + move)
        theta, before = top.theta, move
        own = np.linalg.inv(top.curvature)[np.ix_(_FIELD, _FIELD)]
        if move @ np.linalg.solve(own, move) < _SETTLED**2 and top.value - point.value < 5:
            break
    return top, exact


def _held_at(surface: Surface, point: Point, rows: list[int], values: FloatArray) -> Point:
    """The top with some parameters held at these values."""
    covariance = np.linalg.inv(point.curvature)
    change = values - point.theta[rows]
    along = covariance[:, rows] @ np.linalg.solve(covariance[np.ix_(rows, rows)], change)
    start = surface.at(point.theta + along)
    if not start.value > point.value - 20:  # the ridge bends
        plain = point.theta.copy()
        plain[rows] = values
        start = max(start, surface.at(plain), key=lambda each: each.value)
    return surface.climb(start, fixed=rows, tolerance=0.1)


def _step_of_others(point: Point, row: int) -> FloatArray:
    step, free = np.zeros(len(point.theta)), np.arange(len(point.theta)) != row
    step[free] = np.linalg.solve(point.curvature[np.ix_(free, free)], point.slope[free])
    return step


def _score_test(surface: Surface, point: Point, row: int) -> tuple[float, float]:
    """The standardised score of a parameter, given the others, and its standard error."""
    precision = surface.precision.copy()
    precision[:N_SCALARS, :N_SCALARS] = np.eye(N_SCALARS) / _VAGUE**2
    push, walls = surface.on_place_limits(point.theta)
    slope = point.score + push - precision @ (point.theta - surface.centre)
    covariance = np.linalg.inv(point.information + walls + precision)
    error = math.sqrt(covariance[row, row]) * _OVERSPREAD
    return float(covariance[row] @ slope) / error, error


def log_intervals(
    surface: Surface,
    top: Point,
    height: float,
    critical: float,
    rng: np.random.Generator,
    report: Callable[[int], object],
) -> FloatArray:
    """The ends (columns) for the four scalars (rows). An end that was not found is infinite."""
    ends, ratios = np.tile([-np.inf, np.inf], (N_SCALARS, 1)), surface.ratios
    for row in (JUMP_MEAN, BACKGROUND, DECAY, SPEED):
        # Jumps that may be too small to show may have any shape, and pass for a background.
        is_hidden = row != JUMP_MEAN and np.isinf(ends[JUMP_MEAN, 0])
        if is_hidden and (row != BACKGROUND or not surface.degree):
            continue
        if row != SPEED or surface.data.speed:
            for column, side in enumerate((-1, 1)):
                ends[row, column] = _end(surface, top, height, row, side, critical, rng)
                surface.ratios = ratios
                surface.start(top.theta)
        report(1)
    # An estimate that a limit of the search holds back says only on which side the value lies.
    for row, beyond in zip(_FIELD, surface.beyond_limits(top.theta, _AT_LIMIT), strict=False):
        if beyond:
            ends[row, int(beyond > 0)] = math.copysign(math.inf, beyond)
    return ends


def _end(
    surface: Surface,
    top: Point,
    height: float,
    row: int,
    side: int,
    critical: float,
    rng: np.random.Generator,
) -> float:
    """Walk from the top until the score test rejects, or the likelihood has plainly fallen."""
    z, error = _score_test(surface, top, row)
    point, gone, against = top, 0.0, -side * z
    # Where a limit or a prior holds the top back, only what is lost beyond it counts.
    critical = math.hypot(critical, max(against, 0.0))
    stride = min((critical - against) * error, _LONGEST_MOVE)
    if row == BACKGROUND:  # whose likelihood is about normal before the logarithm is taken
        reach = side * (critical - against) * error
        if reach < -0.9:
            return -math.inf
        stride = min(abs(math.log1p(reach)), 3.0)
    for _ in range(_MOST_TRIALS):
        point = _held_at(surface, point, [row], top.theta[[row]] + side * (gone + stride))
        point, exact = surface.anchor(point.theta, rng)
        now = -side * _score_test(surface, point, row)[0]
        fall = (height - exact - point.slope @ _step_of_others(point, row) / 2) / surface.margin
        if fall > 1:
            now = max(now, critical * math.sqrt(fall))
        further = stride * (critical - now) / (now - against) if now > against else math.inf
        gone, against = gone + stride, now
        if now >= critical or (critical - now < _NEAR and further < stride / 2):
            return float(top.theta[row] + side * (gone + further))
        if np.abs(surface.beyond_limits(point.theta)[:N_RANGES]).max() > 0.02:
            break
        stride = min(1.15 * further, 3 * stride, 1.3 * _LONGEST_MOVE)
    return side * math.inf


def history_errors(surface: Surface, top: Point, ends: FloatArray, critical: float) -> FloatArray:
    """Standard errors of the log factors, with the field's own as its intervals found them."""
    covariance = np.linalg.inv(top.curvature)
    own = covariance[np.ix_(_FIELD, _FIELD)]
    widths = np.diff(ends[_FIELD])[:, 0] / (2 * critical * np.sqrt(own.diagonal()))
    scales = np.where(np.isfinite(widths), widths, 1.0).clip(1.0, 2.0)
    along = np.linalg.solve(own, covariance[_FIELD, surface.history]).T
    added = np.einsum("ij,jk,ik->i", along, own * (np.outer(scales, scales) - 1), along)
    return np.asarray(np.sqrt(covariance.diagonal()[surface.history] + added.clip(0)))
