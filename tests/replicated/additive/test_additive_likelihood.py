from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import digamma, gammaln, logsumexp

from pyspat.replicated import BSplineBasis, quadrature
from pyspat.replicated._replicates import read_replicates
from pyspat.replicated.additive._fit import objective, roughness, starts, sweep
from pyspat.replicated.additive._kernels import update_component
from pyspat.replicated.additive._likelihood import Mixture, evaluate, jacobi_rule, posterior_scores
from pyspat.replicated.additive._plans import evaluate_finely, fitting_plan
from pyspat.replicated.additive._sample import Sample


def posterior(heights, shapes, scale=1.5, order=None):
    """One replicate, given by the components' heights at its points."""
    heights, shapes = np.asarray(heights, float), np.asarray(shapes, float)
    counts = np.array([len(heights)])
    sample = Sample(values=heights, points=heights[:, :1], counts=counts, exposures=np.ones(1))
    model = Mixture(coefficients=np.eye(len(shapes)), shapes=shapes, scale=scale)
    found = evaluate(sample, model, np.array([order])) if order else evaluate_finely(sample, model)
    return found, posterior_scores(sample, model, found)[0]


def by_recursion(heights, shapes):
    """log G, by summing over the ways of giving each point to a component."""
    states = {(0,) * len(shapes): 1.0}
    for j, row in enumerate(heights):
        following = defaultdict(float)
        for counts, weight in states.items():
            for k, height in enumerate(row):
                after = (*counts[:k], counts[k] + 1, *counts[k + 1 :])
                following[after] += weight * height * (shapes[k] + counts[k]) / (sum(shapes) + j)
        states = following
    return np.log(sum(states.values()))


@pytest.mark.parametrize("order", [2, None])
def test_a_case_worked_by_hand(order):
    found, scores = posterior([[2, 0.5], [1, 1], [0.2, 3]], [2, 3], order=order)
    assert_allclose(np.exp(found.log_mean), 1.9)
    assert_allclose(found.log_likelihoods, -1.91672858, atol=1e-8)
    assert_allclose(found.probabilities[:, 0], [0.67368421, 0.38947368, 0.05263158], atol=1e-8)
    assert_allclose(scores, [1.86947368, 2.93052632], atol=1e-8)
    mean_logs = found.by_shape[0] + digamma([2, 3]) + np.log(1.5)
    assert_allclose(mean_logs, [0.41095621, 0.95306147], atol=1e-8)


@pytest.mark.parametrize("shapes", [[3.0], [0.3, 0.7], [0.3, 100, 2], [1, 2, 3, 4], [0.5] * 5])
def test_enough_nodes_are_exact(shapes):
    heights = np.random.default_rng(0).exponential(size=(9, len(shapes)))
    found, _ = posterior(heights, shapes, order=5)
    assert_allclose(found.log_mean, by_recursion(heights, shapes), atol=1e-11)
    assert_allclose(found.probabilities.sum(axis=1), 1)


@pytest.mark.parametrize("shapes", [[0.3, 0.3], [100, 40], [0.3, 4, 1]])
def test_the_default_rules_are_close_to_exact(shapes):
    heights = np.random.default_rng(1).exponential(size=(45, len(shapes))) ** 3
    exact, cheap = by_recursion(heights, shapes), fitting_plan(np.array([45]), np.array(shapes))[0]
    assert_allclose(posterior(heights, shapes)[0].log_mean, exact, atol=1e-4)
    assert_allclose(posterior(heights, shapes, order=cheap)[0].log_mean, exact, atol=0.1)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_counts_alone_are_negative_binomial(p):
    for count in (0, 1, 50):
        found, scores = posterior(np.ones((count, p)), [2.0] * p)
        assert_allclose(found.log_likelihoods, stats.nbinom(2 * p, 1 / 2.5).logpmf(count))
        assert_allclose(scores, (2 + count / p) * 1.5 / 2.5)


@pytest.mark.parametrize(
    ("counts", "shapes"),
    [
        ([4900, 100], [20, 200]),
        ([2000, 3000], [2, 3]),
        ([60, 0], [30, 300]),
        ([3, 250, 0], [80, 10, 60]),
        ([0, 150, 5, 9], [80, 10, 60, 30]),
    ],
)
def test_sorted_points_of_disjoint_components_however_far_from_the_prior(counts, shapes):
    found, scores = posterior(np.repeat(np.eye(len(counts)), counts, axis=0), shapes)
    after = np.add(counts, shapes)
    exact = (
        gammaln(after).sum() - gammaln(shapes).sum() + gammaln(sum(shapes)) - gammaln(sum(after))
    )
    assert_allclose(found.log_mean, exact, atol=1e-3, rtol=0)
    assert_allclose(scores, after * 0.6)


def test_a_rule_of_many_nodes_keeps_its_tiny_weights():
    shares, log_weights, _ = jacobi_rule(np.array([3000.0, 5000.0]), 400)
    assert log_weights.min() < -400
    exact = np.log((3000 + np.arange(700)) / (8000 + np.arange(700))).sum()
    assert_allclose(logsumexp(log_weights + 700 * np.log(shares[0])), exact)


@pytest.mark.parametrize(("shape", "error"), [(4.0, 1e-4), (1.0, 0.04)])
def test_the_route_for_large_counts(shape, error):
    rng, shapes = np.random.default_rng(2), np.full(3, shape)
    centres = np.array([-1.5, 0, 1.5])
    heights = stats.norm.pdf(rng.normal(rng.choice(centres, 2000))[:, None], centres)
    assert fitting_plan(np.array([2000, 40]), shapes).tolist()[0] == -5
    (quick, scores), (exact, truth) = (posterior(heights, shapes, order=q) for q in (-5, 150))
    assert_allclose(quick.log_likelihoods, exact.log_likelihoods, atol=error, rtol=0)
    assert_allclose(quick.by_shape, exact.by_shape, atol=error)
    assert_allclose(scores, truth, rtol=1e-3)


@pytest.mark.parametrize(("p", "order"), [(1, 5), (2, 3), (3, 4), (4, 3), (3, -9)])
def test_gradients_of_the_likelihood(p, order, slopes):
    rng = np.random.default_rng(p)
    heights = rng.exponential(size=(12, p)) + 0.1
    shapes = rng.uniform(0.5, 3, p) + (8 if order < 0 else 0)

    def value(heights=heights, shapes=shapes, scale=1.5):
        return posterior(heights, shapes, scale, order)[0].log_likelihoods[0]

    found, atol = posterior(heights, shapes, order=order)[0], 1e-7 if order > 0 else 1e-5
    assert_allclose(found.by_height, slopes(lambda x: value(heights=x), heights), atol=atol)
    assert_allclose(found.by_shape[0], slopes(lambda x: value(shapes=x), shapes), atol=atol)
    assert_allclose(found.by_scale, slopes(lambda x: value(scale=x), 1.5), atol=atol)


@pytest.fixture(scope="module")
def problem(make):
    basis = BSplineBasis((0, 1), 3)
    data = [*make.two_humps(30, np.random.default_rng(0), 2.0)[0], []]
    return Sample.of(read_replicates(data, (0, 1)), basis), basis._unit


@pytest.mark.parametrize("p", [1, 2, 3])
def test_gradient_of_the_penalised_criterion(problem, p, slopes):
    parts, plan = np.random.default_rng(0).uniform(1, 9, (p, 7)), np.full(31, 5)
    _, by_parts, by_log_scale = objective(*problem, parts, 0.7, 1e-4, plan)
    numeric = slopes(lambda x: objective(*problem, x, 0.7, 1e-4, plan)[0], parts)
    assert_allclose(by_parts, numeric, atol=1e-7)
    numeric = slopes(lambda x: objective(*problem, parts, x, 1e-4, plan)[0], 0.7)
    assert_allclose(by_log_scale, numeric, atol=1e-7)


@pytest.mark.parametrize("smoothing", [0.0, 1e-6, 1e-3, 10.0])
def test_em_never_lowers_the_criterion(problem, smoothing):
    (sample, basis), plan, values = problem, np.full(31, 30), []
    model = replace(starts(sample, basis, 2, [0], False)[0], scale=4.0)
    for _ in range(25):
        value = evaluate(sample, model, plan).log_likelihoods.mean()
        values.append(value - smoothing * roughness(model, basis))
        model = sweep(sample, basis, model, smoothing, plan)
        assert model.coefficients.min() >= 0
        assert_allclose(model.coefficients @ basis.integrals, 1)
    assert np.diff(values).min() > -1e-8
    assert values[-1] > values[0] + 0.1


def test_the_m_step_agrees_with_a_general_solver(problem):
    basis, counts = problem[1], np.array([3, 9, 1, 0, 0, 0.5, 2])
    c, penalty = np.ones(7), 2e-4 * basis.penalty
    update_component(c, counts, basis.integrals, penalty)
    best = minimize(
        lambda x: x @ penalty @ x / 2 - counts @ np.log(x),
        np.ones(7),
        bounds=[(1e-12, None)] * 7,
        constraints={"type": "eq", "fun": lambda x: x @ basis.integrals - 1},
        tol=1e-13,
    )
    assert_allclose(c, best.x, atol=1e-4)


@pytest.mark.parametrize(("n_knots", "error"), [(3, 0.862), (5, 0.713), (8, 0.336), (10, 0.101)])
def test_how_near_splines_come_to_the_published_component(n_knots, error):
    basis, rule = BSplineBasis((0, 1), n_knots), quadrature((0, 1), 20 * (n_knots + 1))
    peaks = [np.exp(-rate * (rule.nodes - 0.3) ** 2) for rate in (100, 20)]
    assert_allclose(peaks @ rule.weights, [0.177243, 0.384881], atol=1e-6)
    values, truth = basis(rule.nodes), peaks[0] / 0.177243
    best = minimize(
        lambda c: rule.weights @ (values @ c - truth) ** 2,
        np.ones(n_knots + 4),
        bounds=[(0, None)] * (n_knots + 4),
        constraints={"type": "eq", "fun": lambda c: c @ basis.integrals - 1},
        tol=1e-10,
    )
    assert_allclose(best.fun**0.5, error, atol=1e-3)
