"""The compiled loops of the additive model."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled, compiled_in_any_order

_FACTORS = 20  # per logarithm: each is at least 1e-12, so their product cannot underflow
_NEGLIGIBLE = -32.0  # log of a node's posterior weight, against the largest
_STEP = 1e-5


@compiled
def beta_recurrence(u: float, v: float, diagonal: FloatArray, beside: FloatArray) -> None:
    """Fill in the tridiagonal matrix whose eigenvalues are the Gauss nodes of Beta(u, v)."""
    s = u + v
    diagonal[0] = u / s
    beside[0] = math.sqrt(u * v / (s * s * (s + 1)))
    for k in range(1, len(diagonal)):
        diagonal[k] = 0.5 + (u - v) * (s - 2) / (2 * (2 * k - 2 + s) * (2 * k + s))
        top = (k + 1) * (k + u) * (k + v) * (k - 1 + s)
        beside[k] = math.sqrt(top / ((2 * k + s + 1) * (2 * k + s - 1))) / (2 * k + s)


@compiled
def beta_rule(u: float, v: float, nodes: FloatArray, rule: FloatArray) -> None:
    """From the nodes, fill in ``rule[value, d/du or d/dv][node or log weight]``.

    The slopes are central differences of the rule itself; a Newton step on the orthogonal
    polynomial moves each node. Weights come from the polynomials too, since an eigenvector
    cannot resolve one below about 1e-30.
    """
    order = len(nodes)
    diagonal, beside = np.empty(order), np.empty(order)
    for case in range(5):
        which, sign = (case + 1) // 2, 1.0 if case % 2 else -1.0
        du = sign * _STEP * u if which == 1 else 0.0
        dv = sign * _STEP * v if which == 2 else 0.0
        beta_recurrence(u + du, v + dv, diagonal, beside)
        share = 1.0 if case == 0 else 0.5 / (du + dv)
        for g in range(order):
            x, squares, log_scale = nodes[g], 0.0, 0.0
            for _ in range(2):
                before, value, slope_before, slope, link = 0.0, 1.0, 0.0, 0.0, 0.0
                squares, log_scale = 0.0, 0.0
                for k in range(order):
                    squares += value * value
                    gap, inverse = x - diagonal[k], 1 / beside[k]
                    slope, slope_before = (
                        (value + gap * slope - link * slope_before) * inverse,
                        slope,
                    )
                    value, before = (gap * value - link * before) * inverse, value
                    link = beside[k]
                    if squares > 1e100:
                        value, before = value * 1e-50, before * 1e-50
                        slope, slope_before = slope * 1e-50, slope_before * 1e-50
                        squares, log_scale = squares * 1e-100, log_scale + math.log(1e100)
                x -= value / slope
            rule[which, 0, g] += share * x
            rule[which, 1, g] -= share * (math.log(squares) + log_scale)


@compiled
def break_sticks(
    rules: FloatArray, shares: FloatArray, log_weights: FloatArray, slopes: FloatArray
) -> None:
    """Fill in the product rule for a Dirichlet from one `beta_rule` per stick.

    ``slopes[i, k]`` is the derivative of share k in shape i; ``slopes[i, -1]`` that of the log
    weight.
    """
    p, order = len(shares), rules.shape[3]
    left_slopes = np.empty(p)
    for g in range(len(log_weights)):
        digits, left = g, 1.0
        for i in range(p):
            left_slopes[i] = 0.0
        for k in range(p - 1):
            node, digits = digits % order, digits // order
            cut = min(max(rules[k, 0, 0, node], 0.0), 1.0)
            shares[k, g] = left * cut
            log_weights[g] += rules[k, 0, 1, node]
            for i in range(p):
                cut_slope = 0.0
                if i >= k:
                    which = 1 if i == k else 2
                    cut_slope = rules[k, which, 0, node]
                    slopes[i, p, g] += rules[k, which, 1, node]
                slopes[i, k, g] = left_slopes[i] * cut + left * cut_slope
                left_slopes[i] -= slopes[i, k, g]
            left *= 1 - cut
        shares[p - 1, g] = left
        for i in range(p):
            slopes[i, p - 1, g] = left_slopes[i]


@compiled_in_any_order
def integrate_shares(
    heights: FloatArray,
    offsets: IntArray,
    rows: IntArray,
    shares: FloatArray,
    log_weights: FloatArray,
    slopes: FloatArray,
    tilts: FloatArray,
    log_mean: FloatArray,
    by_height: FloatArray,
    by_shape: FloatArray,
    by_tilt: FloatArray,
) -> None:
    """For the replicates ``rows``, fill in log G and its derivatives in heights and shapes.

    G is the mean, over the shares W, of the product over points j of ``W @ heights[j]``. Unless
    ``tilts`` is empty, each replicate has a row [h, P] of it, and the product is divided by
    ``(W @ h) ** P``. Its row of ``by_tilt`` gets the posterior means of ``W / (W @ h)`` and of
    ``log(W @ h)``.
    """
    p, size = shares.shape
    logs, running, mix = np.empty(size), np.empty(size), np.empty(size)
    nodes, posterior, tilted = np.empty(size, np.intp), np.empty(size), np.empty(size)
    live, pulls = np.empty((p, size)), np.empty((p, size))
    for row in rows:
        start, stop = offsets[row], offsets[row + 1]
        for g in range(size):
            logs[g], running[g] = log_weights[g], 1.0
        for j in range(start, stop):
            first, last = heights[j, 0], heights[j, p - 1]
            if p == 2:
                for g in range(size):
                    running[g] *= shares[0, g] * first + shares[1, g] * last
            else:
                for g in range(size):
                    mix[g] = shares[0, g] * first
                for k in range(1, p - 1):
                    height = heights[j, k]
                    for g in range(size):
                        mix[g] += shares[k, g] * height
                for g in range(size):
                    running[g] *= mix[g] + shares[p - 1, g] * last
            if (j - start + 1) % _FACTORS == 0 or j == stop - 1:
                for g in range(size):
                    logs[g] += math.log(running[g])
                    running[g] = 1.0
        if len(tilts):
            for g in range(size):
                for k in range(p):
                    tilted[g] = shares[k, g] * tilts[row, k] + (tilted[g] if k else 0.0)
                logs[g] -= tilts[row, p] * math.log(tilted[g])

        top, total, count = logs[0], 0.0, 0
        for g in range(size):
            top = max(top, logs[g])
        for g in range(size):
            if logs[g] - top > _NEGLIGIBLE:
                nodes[count], posterior[count] = g, math.exp(logs[g] - top)
                total += posterior[count]
                for k in range(p):
                    live[k, count], pulls[k, count] = shares[k, g], 0.0
                count += 1
        log_mean[row] = top + math.log(total)
        for g in range(count):
            posterior[g] /= total
        for g in range(count if len(tilts) else 0):
            ratio = posterior[g] / tilted[nodes[g]]
            by_tilt[row, p] += posterior[g] * math.log(tilted[nodes[g]])
            for k in range(p):
                by_tilt[row, k] += ratio * live[k, g]
                pulls[k, g] -= ratio * tilts[row, p] * tilts[row, k]

        for j in range(start, stop):
            first, last = heights[j, 0], heights[j, p - 1]
            if p == 2:  # the commonest case has few nodes, so short loops would cost most
                to_first, to_last = 0.0, 0.0
                for g in range(count):
                    ratio = posterior[g] / (live[0, g] * first + live[1, g] * last)
                    to_first += ratio * live[0, g]
                    to_last += ratio * live[1, g]
                    pulls[0, g] += ratio * first
                    pulls[1, g] += ratio * last
                by_height[j, 0], by_height[j, 1] = to_first, to_last
                continue
            for g in range(count):
                mix[g] = live[0, g] * first
            for k in range(1, p - 1):
                height = heights[j, k]
                for g in range(count):
                    mix[g] += live[k, g] * height
            for g in range(count):
                mix[g] = posterior[g] / (mix[g] + live[p - 1, g] * last)
            for k in range(p):
                height, total = heights[j, k], 0.0
                for g in range(count):
                    total += mix[g] * live[k, g]
                    pulls[k, g] += mix[g] * height
                by_height[j, k] = total

        for i in range(p):
            total = 0.0
            for g in range(count):
                total += posterior[g] * slopes[i, p, nodes[g]]
                for k in range(p):
                    total += pulls[k, g] * slopes[i, k, nodes[g]]
            by_shape[row, i] = total


@compiled
def update_component(
    c: FloatArray, counts: FloatArray, integrals: FloatArray, penalty: FloatArray
) -> None:
    """Maximise ``counts @ log(c) - c @ penalty @ c / 2`` over densities, in place.

    Coordinate ascent on an augmented Lagrangian, where each step solves a quadratic. Under a
    heavy penalty it can stop short, and if that is no improvement ``c`` stays as it was.
    """
    q = len(c)
    old, pull = np.empty(q), np.empty(q)  # pull is penalty @ c
    total, mass, multiplier = 1e-12, 0.0, 0.0
    for i in range(q):
        old[i], pull[i] = c[i], 0.0
        for j in range(q):
            pull[i] += penalty[i, j] * c[j]
        total += counts[i]
        mass += integrals[i] * c[i]
        multiplier += counts[i] - c[i] * pull[i]
    for _ in range(300):
        moved = 0.0
        for i in range(q):
            square = penalty[i, i] + total * integrals[i] * integrals[i]
            linear = pull[i] + integrals[i] * (multiplier + total * (mass - 1)) - square * c[i]
            root = math.sqrt(linear * linear + 4 * square * counts[i])
            new = 2 * counts[i] / (linear + root) if linear > 0 else (root - linear) / (2 * square)
            change, c[i] = new - c[i], new
            for j in range(q):
                pull[j] += penalty[i, j] * change
            mass += integrals[i] * change
            moved = max(moved, abs(integrals[i] * change))
        multiplier += total * (mass - 1)
        if moved < 1e-8 and abs(mass - 1) < 1e-8:
            break
    gain = 0.0
    for i in range(q):
        c[i] /= mass
    for i in range(q):
        gain += counts[i] * math.log((c[i] + 1e-300) / (old[i] + 1e-300))
        for j in range(q):
            gain -= (c[i] - old[i]) * penalty[i, j] * (c[j] + old[j]) / 2
    if not gain > -1e-9:
        for i in range(q):
            c[i] = old[i]
