import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pyspat as ps
from pyspat.replicated import KernelComponents

GRID = (np.arange(100) + 0.5) / 100


def test_against_sums_over_all_pairs():
    rng = np.random.default_rng(0)
    data = [rng.beta(a, 3, m) for a, m in zip([1, 2, 5, 8, 3, 2], [6, 4, 7, 5, 1, 0], strict=True)]
    model, pooled = KernelComponents(2, domain=(0, 1)).fit(data), np.concatenate(data)
    pairs = np.array([pair for times in data for pair in itertools.permutations(times, 2)])
    widths = pooled.std(ddof=1) * np.array([1.06 * len(pooled) ** -0.2, len(pairs) ** (-1 / 6)])
    mean = stats.norm.pdf(GRID, pooled[:, None], widths[0]).mean(axis=0)
    first, second = (stats.norm.pdf(GRID, times[:, None], widths[1]) for times in pairs.T)
    covariance = first.T @ second / len(pairs) - np.outer(mean, mean)
    components = model.components(GRID)
    assert_allclose(model.mean_density(GRID), mean)
    assert_allclose(model.variances_, np.linalg.eigvalsh(covariance)[::-1][:2] / 100)
    assert_allclose(covariance @ components / 100, components * model.variances_, atol=1e-12)
    assert_allclose(components.T @ components / 100, np.eye(2), atol=1e-12)
    assert_allclose(model.scores_[0], model.components(data[0]).mean(0) - mean @ components / 100)
    assert_allclose(model.transform(data)[-1], 0)
    assert_allclose(model.intensity(GRID).mean(axis=1), [6, 4, 7, 5, 1, 0])
    assert_allclose(model.intensity(GRID, data[:2]), model.intensity(GRID)[:2])
    assert model.density(GRID).min() >= 0


def test_it_finds_the_contrast_but_borrows_less_strength_than_the_model(additive):
    model, truth = KernelComponents(1, domain=(0, 1)).fit(additive.data), additive.truth(GRID)
    assert abs(np.corrcoef(model.components(GRID)[:, 0], truth @ [1, -1])[0, 1]) > 0.95
    errors = [fit.intensity(GRID) - additive.scores @ truth.T for fit in (additive.model, model)]
    assert np.mean(errors[0] ** 2) < np.mean(errors[1] ** 2)


def test_bad_input(additive, additive_map):
    with pytest.raises(TypeError, match="for times"):
        KernelComponents().fit(additive_map.data)
    with pytest.raises(ValueError, match="two or more points"):
        KernelComponents().fit([[0.1], [0.5], [0.2, 0.3]])
    with pytest.raises(ValueError, match="two numbers"):
        KernelComponents(bandwidths=0.1).fit(additive.data)
    with pytest.warns(ps.PyspatWarning, match="n_grid=1000"):
        KernelComponents(domain=(0, 1), bandwidths=(0.1, 0.001)).fit(additive.data[:9])
