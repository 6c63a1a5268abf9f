"""A log-spline intensity by penalised Poisson regression."""

from __future__ import annotations

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.replicated._priors import ridged
from pyspat.replicated.bases._basis import UnitBasis


def information(basis: UnitBasis, log_baseline: FloatArray) -> FloatArray:
    """H_0: the information that one Poisson replicate of the baseline holds on its coefficients."""
    expected = basis.weights * np.exp(np.minimum(basis.at_nodes @ log_baseline, 40.0))
    rooted = np.sqrt(expected)[:, None] * basis.at_nodes
    return np.asarray(rooted.T @ rooted)


def poisson_fit(
    basis: UnitBasis, sums: FloatArray, precision: FloatArray, start: FloatArray | None = None
) -> FloatArray:
    """The coefficients, given the basis summed over the points and the penalty's curvature."""

    def height(c: FloatArray) -> tuple[float, FloatArray]:
        expected = basis.weights * np.exp(np.minimum(basis.at_nodes @ c, 40.0))
        pull = precision @ c
        slope = sums - expected @ basis.at_nodes - pull
        return float((sums - pull / 2) @ c - expected.sum()), slope

    c = np.full(len(sums), np.log(sums.sum())) if start is None else start
    value, slope = height(c)
    for _ in range(30):
        step = np.linalg.solve(ridged(information(basis, c) + precision), slope)
        if step @ slope < 1e-8:
            break
        while (trial := height(c + step))[0] < value and np.abs(step).max() > 1e-10:
            step /= 2
        c, (value, slope) = c + step, trial
    return c
