"""A score test of each term of the formula, against the fit without it.

Under that fit each replicate pulls on the missing effect. If there is none, the pulls point either
way at random, so their sum is compared with the sums under random signs (Hemerik, Goeman and Finos
2020, JRSS B 82). That needs neither the Poisson noise nor the scores' distribution to be right.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg, stats

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.replicated._priors import inverse, ridged, roughness_of
from pyspat.replicated.checks._effect_tests import EffectTests
from pyspat.replicated.checks._uncertainty import by_block, leverages
from pyspat.replicated.multiplicative._fit import Criterion, fit_loadings
from pyspat.replicated.multiplicative._likelihood import Likelihood

if TYPE_CHECKING:
    from pyspat.replicated.multiplicative._model import MultiplicativeComponents

_MOST_DIRECTIONS = 40
_LEAST_EXPECTED = 5  # points for each direction


def effect_tests(model: MultiplicativeComponents, blocks: IntArray, alpha: float) -> EffectTests:
    problem, theta, smoothing = model._as_fitted()
    every, p, results = np.array(model._replicates.design.terms), model.n_components_, []
    terms = tuple(dict.fromkeys(every.tolist()))
    full = problem.criterion(p, smoothing)
    for term in terms:
        tested = every == term
        kept = np.append(np.ones(1 + p, dtype=bool), ~tested)
        without = problem.without(tested).criterion(p, smoothing)
        null = np.zeros_like(theta)
        null[kept] = fit_loadings(
            without, theta[kept], None, max_iter=model.max_iter, tol=1e-9
        ).theta
        results.append(_test(full, null, tested, blocks))
    statistic, pvalue = np.transpose(results)
    return EffectTests(terms=terms, statistic=statistic, pvalue=pvalue, alpha=alpha)


def _test(
    full: Criterion, null: FloatArray, tested: BoolArray, blocks: IntArray
) -> tuple[float, float]:
    assert full.setting is not None
    # Orthonormal columns, so that the coding of a factor does not matter.
    x, (n, q) = full.setting.covariates.copy(), full.sums.shape
    others = np.column_stack([np.ones(n), x[:, ~tested]])
    residuals = x[:, tested] - others @ np.linalg.lstsq(others, x[:, tested])[0]
    x[:, tested] = np.linalg.qr(residuals)[0] * np.sqrt(n)
    likelihood = Likelihood(full.basis, null, replace(full.setting, covariates=x))
    gradients = likelihood.laplace(full.sums, full.modes, each=True)[1].reshape(n, -1)
    information = likelihood.information(full.sums, full.modes)

    rows = np.arange(null.size).reshape(null.shape)
    own = rows[1 + full.p :][tested].ravel()
    fitted = np.append(rows[0], rows[1 + full.p :][~tested])
    explained = (
        inverse(ridged(information[np.ix_(fitted, fitted)])) @ information[np.ix_(fitted, own)]
    )
    pulls = gradients[:, own] - gradients[:, fitted] @ explained
    pulls = pulls.reshape(n, -1, q) @ _directions(full, information[:q, :q])

    # Fitting shrinks each replicate's pull, but not their sum.
    spreads = by_block(pulls / np.sqrt(1 - leverages(others))[:, None, None], blocks)
    spreads *= np.sqrt(len(spreads) / (len(spreads) - 1) * (n - 1) / n)
    ranks = np.arange(1, pulls.shape[2] + 1)
    weights = 1 / np.sqrt(ranks * (spreads**2).sum(axis=(0, 1)).clip(1e-300))
    observed = float(((pulls.sum(axis=0) * weights) ** 2).sum())
    return sign_flip_test(observed, (spreads * weights).reshape(len(spreads), -1))


def _directions(criterion: Criterion, information: FloatArray) -> FloatArray:
    """Curves (columns) whose pulls are uncorrelated: the constant, then ever rougher ones."""
    basis, q = criterion.basis, len(information)
    count = int(np.clip(criterion.sums.sum() // _LEAST_EXPECTED, 1, min(q, _MOST_DIRECTIONS)))
    return np.asarray(linalg.eigh(roughness_of(basis), ridged(information))[1][:, :count])


def sign_flip_test(observed: float, rows: FloatArray) -> tuple[float, float]:
    """``observed`` over the mean of ``|signs @ rows|^2``, and the chance that this exceeds it.

    That chance is from the shifted chi-squared law with the same first three moments.
    """
    squares, products = (rows**2).sum(axis=1), rows.T @ rows
    mean, variance = squares.sum(), 2 * ((products**2).sum() - squares @ squares)
    third = np.vdot(products @ products, products) + 2 * (squares**3).sum()
    third = 8 * (third - 3 * squares @ (rows @ products * rows).sum(axis=1))
    if not variance > 1e-12 * mean**2:
        return observed / max(mean, 1e-300), 1.0
    degrees = min(8 * variance**3 / max(third, 1e-300) ** 2, 1e4) if third > 1e-9 else 1e4
    standardised = (observed - mean) / np.sqrt(variance)
    pvalue = stats.chi2.sf(degrees + standardised * np.sqrt(2 * degrees), degrees)
    return observed / mean, max(float(pvalue), 2.0 ** (1 - len(rows)))
