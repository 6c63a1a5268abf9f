"""The multiplicative model's algebra on each replicate's own small matrices, compiled.

Sums over the quadrature nodes stay with numpy, whose exponential and products are the quicker.
"""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled_in_place


@compiled_in_place
def newton_step(
    linear: FloatArray,
    moments: FloatArray,
    least: FloatArray,
    trials: FloatArray,
    modes: FloatArray,
    heights: FloatArray,
    roots: FloatArray,
    steps: FloatArray,
    lengths: FloatArray,
) -> float:
    """Accept each replicate's trial or halve its step, set the next, and give the longest step.

    A row of ``trials`` is [1, z], and one of ``moments`` sums e(z) times 1, the loads and their
    products. ``heights`` is h at the ``modes`` so far, and starts at minus infinity. A first trial
    that is below ``least`` gives way to the origin. ``roots`` gets the inverse of the Cholesky
    factor of the curvature H.
    """
    p, longest = modes.shape[1], 0.0
    for i in range(len(modes)):
        height = -moments[i, 0]
        for k in range(p):
            height += (linear[i, 1 + k] - trials[i, 1 + k] / 2) * trials[i, 1 + k]
        if heights[i] == -np.inf and height < least[i]:
            for k in range(p):
                trials[i, 1 + k], longest = 0.0, np.inf
            continue
        if height < heights[i] - 1e-11 * (1 + abs(heights[i])):
            lengths[i] /= 2
        else:
            heights[i], lengths[i] = height, min(4 * lengths[i], 1.0)
            for k in range(p):
                modes[i, k], steps[i, k] = trials[i, 1 + k], 0.0
                # Row k of the factor goes in column k above the diagonal, until it is used.
                pivot = 1 + moments[i, 1 + p + k * p + k] * (1 + 1e-13)
                for j in range(k):
                    entry = 0.0
                    for m in range(j + 1):
                        entry += roots[i, j, m] * moments[i, 1 + p + k * p + m]
                    roots[i, j, k] = entry
                    pivot -= entry * entry
                inverse = 1 / math.sqrt(max(pivot, 1.0))  # H is at least the identity
                roots[i, k, k] = inverse
                for m in range(k):
                    entry = 0.0
                    for j in range(m, k):
                        entry += roots[i, j, k] * roots[i, j, m]
                    roots[i, k, m] = -entry * inverse
                whitened = 0.0
                for m in range(k + 1):
                    slope = linear[i, 1 + m] - moments[i, 1 + m] - modes[i, m]
                    whitened += roots[i, k, m] * slope
                for m in range(k + 1):
                    steps[i, m] += roots[i, k, m] * whitened
                for j in range(k):
                    roots[i, j, k] = 0.0
        for k in range(p):
            trials[i, 1 + k] = modes[i, k] + lengths[i] * steps[i, k]
            longest = max(longest, lengths[i] * abs(steps[i, k]))
    return longest


@compiled_in_place
def gradient_terms(
    modes: FloatArray,
    roots: FloatArray,
    thirds: FloatArray,
    values: FloatArray,
    observed: FloatArray,
    terms: FloatArray,
) -> None:
    """Add -log det H / 2 to ``values``, and fill in what the gradient of the result needs.

    A row of ``thirds`` sums e(z) times each product of three loads. Row k of a replicate's
    gradient is ``observed[k]`` times its sums, less e(z) weighed by the quadratic in the loads
    whose coefficients are ``terms[k]``.
    """
    p = modes.shape[1]
    for i in range(len(modes)):
        terms[i, 0, 0], observed[i, 0] = 1.0, 1.0
        for j in range(p):
            values[i] += math.log(roots[i, j, j])
            terms[i, 0, 1 + j] = 0.0
            for k in range(p):
                entry = 0.0
                for m in range(max(j, k), p):
                    entry += roots[i, m, j] * roots[i, m, k]
                terms[i, 0, 1 + p + j * p + k] = entry / 2  # half the inverse of H
        # The log determinant depends on the parameters directly, and through the mode.
        for j in range(p):
            skew = 0.0
            for m in range(p * p):
                skew += terms[i, 0, 1 + p + m] * thirds[i, j * p * p + m]
            for k in range(p):
                terms[i, 0, 1 + k] -= 2 * terms[i, 0, 1 + p + j * p + k] * skew  # r
        for j in range(p):
            for m in range(terms.shape[2]):
                terms[i, 1 + j, m] = modes[i, j] * terms[i, 0, m]
            terms[i, 1 + j, 0] += terms[i, 0, 1 + j]
            for k in range(p):
                terms[i, 1 + j, 1 + k] += 2 * terms[i, 0, 1 + p + j * p + k]
            observed[i, 1 + j] = modes[i, j] + terms[i, 0, 1 + j]
