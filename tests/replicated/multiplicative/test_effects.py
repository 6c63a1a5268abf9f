import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import gammaln, logsumexp
from sklearn.base import clone
from sklearn.linear_model import PoissonRegressor

import pyspat as ps
from pyspat.replicated import BSplineBasis, MultiplicativeComponents
from pyspat.replicated.multiplicative._effects import sign_flip_test
from tests.zoo import ignoring

T = (np.arange(200) + 0.5) / 200


def test_without_components_the_effects_are_those_of_a_poisson_regression(designed):
    days, basis = designed.data.to_pandas()[:60], BSplineBasis((0, 1), 1)
    days["times"] = [(np.floor(200 * t) + 0.5) / 200 for t in days["times"]]
    model = clone(designed.model).set_params(n_components=0, basis=basis, smoothing=(0, 0))
    model.fit(days)
    rows, counts, exposures = [], [], []
    for day in days.itertuples():
        seen = (day.start < T) & (day.end > T)
        rows.append(np.kron([1, day.weekend, day.rain], basis(T[seen])))
        counts.append(np.histogram(day.times, 200, (0, 1))[0][seen])
        exposures.append(np.full(seen.sum(), day.effort / 200))
    rows, counts, exposures = map(np.concatenate, (rows, counts, exposures))
    regression = PoissonRegressor(alpha=0, fit_intercept=False, solver="newton-cholesky", tol=1e-10)
    curves = basis(T) @ regression.fit(rows, counts / exposures, exposures).coef_.reshape(3, -1).T
    assert model.effect_names_ == ("weekend", "rain")
    assert_allclose(model.effects(T), curves[:, 1:], atol=2e-3)
    assert_allclose(np.log(model.baseline(T)), curves[:, 0], atol=2e-3)


def test_without_components_each_group_expects_the_points_that_it_has(designed):
    with ignoring():
        model = clone(designed.model).set_params(n_components=0).fit(designed.data)
    days, rule = designed.data.to_pandas(), model.basis_.quadrature
    seen = (days[["start"]].to_numpy() < rule.nodes) & (rule.nodes < days[["end"]].to_numpy())
    days["expected"] = model.intensity(rule.nodes) * seen @ rule.weights
    days["found"] = days["times"].map(len)
    totals = days.groupby("weekend")[["expected", "found"]].sum()
    assert_allclose(totals["expected"], totals["found"], rtol=2e-3)


def test_the_likelihood_and_scores_agree_with_brute_force(designed):
    model, days = designed.model, designed.data.to_pandas()[3:9]
    u = np.linspace(-6, 6, 601) * model.sigma_[0]
    for row, day in enumerate(days.itertuples()):

        def log_intensity(t, day=day):
            fixed = np.log(day.effort * model.baseline(t)) + model.effects(t) @ [
                day.weekend,
                day.rain,
            ]
            return fixed + np.outer(u, model.components(t))

        t = day.start + (day.end - day.start) * (np.arange(4000) + 0.5) / 4000
        logs = log_intensity(day.times).sum(axis=1) - gammaln(len(day.times) + 1)
        logs -= np.exp(log_intensity(t)).mean(axis=1) * (day.end - day.start)
        logs += stats.norm.logpdf(u, 0, model.sigma_[0]) + np.log(u[1] - u[0])
        assert model.score_samples(days)[row] == pytest.approx(logsumexp(logs), abs=2e-3)
        assert model.transform(days)[row, 0] == pytest.approx(
            np.average(u, 0, np.exp(logs)), abs=1e-3
        )


def test_a_known_effect_is_found_and_a_missing_one_is_not(designed):
    model, truth = designed.model, np.column_stack([designed.truth(T), 0 * T])
    assert np.sqrt(((model.effects(T) - truth) ** 2).mean(axis=0)).max() < 0.2
    assert model.sigma_[0] == pytest.approx(0.4, rel=0.15)
    errors, tests = model.standard_errors(), model.effect_tests()
    lower, upper = errors.effect_band(T)
    assert ((lower < truth) & (truth < upper)).mean() > 0.9
    assert_allclose(upper - lower, 2 * 1.959964 * errors.effects(T), rtol=1e-6)
    assert errors.components(T).shape == (200, 1)
    assert tests.terms == ("weekend", "rain")
    assert tests.rejected.tolist() == [True, False]
    resampled = model.standard_errors("bootstrap", n_draws=40, rng=0).effects(T)
    assert_allclose(resampled.mean(axis=0), errors.effects(T).mean(axis=0), rtol=0.35)


def test_the_test_holds_its_level_though_the_model_lacks_the_counts_variation():
    rng, basis, pvalues = np.random.default_rng(0), BSplineBasis((0, 1), 0), []
    model = MultiplicativeComponents(0, basis=basis, smoothing="rule", covariates="~ x")
    for _ in range(80):
        times = [rng.random(count) for count in rng.negative_binomial(2, 0.2, 30)]
        model.fit(ps.Hyperframe({"x": rng.normal(size=30), "times": times}))
        pvalues.append(model.effect_tests(block=1).pvalue[0])
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_the_law_under_random_signs_is_near_that_of_all_the_signs():
    rows = np.random.default_rng(0).normal(size=(15, 6)) / np.sqrt(np.arange(1, 7))
    every = ((np.array(list(itertools.product([-1, 1], repeat=15))) @ rows) ** 2).sum(axis=1)
    for chance in (0.5, 0.1, 0.05, 0.01):
        found = sign_flip_test(np.quantile(every, 1 - chance), rows)[1]
        assert found == pytest.approx(chance, rel=0.2)


def test_no_unit_or_coding_changes_the_fit_or_the_tests(designed):
    days = designed.data.to_pandas()
    days = days.assign(rain=2014 + 25.4 * days["rain"], effort=3600 * days["effort"])
    days["weekend"] = np.where(days["weekend"], "off", "work")
    first, second = designed.model, clone(designed.model).fit(days)
    assert second.effect_names_ == ("weekend[T.work]", "rain")
    assert_allclose(second.effects(T) * [-1, 25.4], first.effects(T), atol=2e-3)
    assert_allclose(second.intensity(T), first.intensity(T), rtol=2e-3)
    assert_allclose(second.effect_tests().statistic, first.effect_tests().statistic, rtol=0.01)


def test_the_gradient_of_the_default_criterion(designed, slopes):
    options = {"n_components": 2, "smoothing": (1e-3, 1e-5)}
    with ignoring():
        model = clone(designed.model).set_params(**options).fit(designed.data[:20])
    problem, theta, smoothing = model._as_fitted()
    criterion = problem.criterion(2, (0.1, smoothing[1]))
    move = np.random.default_rng(0).normal(0, 0.05, theta.shape)
    moved, detour = criterion.moved(theta, move)
    gradient = criterion(moved)[1]
    numeric = slopes(lambda x: criterion(criterion.moved(theta, x)[0])[0], move)
    assert_allclose(gradient + detour * gradient[0], numeric, atol=1e-5)


def test_effects_are_drawn_as_curves_and_as_maps(designed, multiplicative_map):
    model = designed.model
    panels = model.plot_effects(errors=model.standard_errors()).axes
    t, factors = panels[0].lines[0].get_data()
    assert [ax.get_title() for ax in panels] == ["weekend", "rain"]
    assert_allclose(np.log(factors), model.effects(t)[:, 0])
    table = pd.DataFrame({"x": multiplicative_map.scores[:, 1], "pattern": multiplicative_map.data})
    model = clone(multiplicative_map.model).set_params(n_components=1, covariates="~ x").fit(table)
    image, places = model.effect_images()["image"][0], np.array([[0.5, 1.0], [3.0, 0.5]])
    assert_allclose(image.at(places), multiplicative_map.truth(places)[:, 1], atol=0.1)
    assert model.plot_effects(errors=model.standard_errors()).axes[0].images


def test_a_model_without_covariates_says_how_to_get_effects(multiplicative):
    model = multiplicative.model
    for ask in (model.effect_tests, model.plot_effects, lambda: model.standard_errors().effects(T)):
        with pytest.raises(ValueError, match=r"no covariates.*covariates="):
            ask()
