import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyspat as ps
from pyspat.replicated import MultiplicativeComponents, quadrature


def coordinates(replicate):
    return getattr(replicate, "xy", replicate)


def test_given_scores_replicates_are_poisson_with_their_intensity(fitted):
    model, n = fitted.model, 300
    rule = quadrature(model.basis_.domain, 8)
    simulated = model.simulate(scores=np.tile(model.scores_[:2], (n, 1)), rng=0)
    for i, intensity in enumerate(model.intensity(rule.nodes)[:2]):
        own = simulated[i::2]
        # Campbell's theorem, for the sum of each basis function over the points.
        sums = model.basis_(np.concatenate([coordinates(x) for x in own])).sum(axis=0)
        values, masses = model.basis_(rule.nodes), n * intensity * rule.weights
        assert (np.abs(sums - masses @ values) < 4.5 * np.sqrt(masses @ values**2) + 1).all()
        counts = [len(x) for x in own]
        assert_allclose(np.var(counts) / np.mean(counts), 1, atol=0.3)


def test_the_bound_that_is_thinned_holds(fitted):
    sampler, rng = fitted.model._sampler(), np.random.default_rng(0)
    scores, design = 3 * fitted.model._draw_scores(20, rng), fitted.model._replicates.design
    for _ in range(20):
        points = sampler.corners + sampler.steps * rng.random(sampler.corners.shape)
        intensities = fitted.model._intensity(points, scores, design.typical(20))
        assert (intensities <= sampler.bounds(scores)).all()


def test_new_scores_follow_the_model(additive, multiplicative):
    model = additive.model
    counts = np.array([len(x) for x in model.simulate(3000, rng=0)])
    law, spread = (
        stats.nbinom(model.shapes_.sum(), 1 / (1 + model.scale_)),
        np.random.default_rng(0),
    )
    uniforms = law.cdf(counts - 1) + spread.random(3000) * law.pmf(counts)
    assert stats.kstest(uniforms, "uniform").pvalue > 0.001
    model, rule = multiplicative.model, multiplicative.model.basis_.quadrature
    counts = [len(x) for x in model.simulate(3000, rng=0)]
    assert abs(np.mean(counts) - model.mean_intensity(rule.nodes) @ rule.weights) < 4 * stats.sem(
        counts
    )


def test_simulations_are_reproducible_and_can_be_fitted(fitted):
    first, second = (fitted.model.simulate(3, rng=1) for _ in range(2))
    assert_array_equal(coordinates(first[2]), coordinates(second[2]))
    assert fitted.model.transform([coordinates(x) for x in first]).shape == (3, 2)
    assert len(fitted.model.simulate(rng=0)) == len(fitted.data)


def test_bad_scores(additive, multiplicative):
    assert len(additive.model.simulate(scores=[[0, 0]], rng=0)[0]) == 0
    for options, message in [
        ({"scores": [1, 2]}, "a row for each replicate"),
        ({"scores": [[-1, 2]]}, "zero or more"),
        ({"scores": [[1, 2]], "n_replicates": 1}, "not both"),
        ({"n_replicates": 0}, "at least 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            additive.model.simulate(**options)
    with pytest.raises(ValueError, match="too extreme"):
        multiplicative.model.simulate(scores=[[1e4, 0]])


def test_goodness_of_fit_is_calibrated_on_data_from_the_model(additive):
    model, rng = additive.model, np.random.default_rng(0)
    options = {"n_simulations": 9, "alpha": 0.1, "rng": rng, "engine": "native"}
    pvalues = [
        model.goodness_of_fit(model.simulate(8, rng=rng), **options).pvalue for _ in range(80)
    ]
    assert abs(np.mean(pvalues) - 0.55) < 3.5 * 0.29 / np.sqrt(80) + 0.05  # ties raise p a little
    assert stats.binomtest(int(np.sum(np.less_equal(pvalues, 0.2))), 80, 0.2).pvalue > 0.001


def test_goodness_of_fit_accepts_the_truth_and_shows_what_is_wrong(additive_map):
    options = {"n_simulations": 99, "rng": 0, "engine": "native"}
    model, data = additive_map.model, additive_map.data[:30]
    good = model.goodness_of_fit(data, **options)
    assert not good.rejected
    assert [test.name for test in good.tests] == ["counts", "x", "y", "pairs"]
    twins = [ps.PointPattern(np.repeat(x.xy[::2], 2, axis=0), x.window) for x in data]
    bad = model.goodness_of_fit(twins, **options)
    assert bad.rejected
    assert bad.tests[-1].outside[0]
    assert bad.plot().axes[-1].get_xlabel() == "r (km)"


def test_goodness_of_fit_rejects_one_intensity_for_all(additive):
    model = MultiplicativeComponents(0, domain=(0, 1), smoothing="rule").fit(additive.data[:40])
    test = model.goodness_of_fit(n_simulations=99, rng=0, engine="native")
    assert test.rejected
    assert test.tests[0].outside.any()
    with pytest.raises(ValueError, match="at least 19"):
        model.goodness_of_fit(n_simulations=10)
