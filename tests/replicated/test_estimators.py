import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import pyspat as ps
from pyspat.replicated import (
    AdditiveComponents,
    BSplineBasis,
    MultiplicativeComponents,
    RadialBasis,
)

KINDS = [AdditiveComponents, MultiplicativeComponents]


def test_known_components_are_recovered(fitted):
    model, rule = fitted.model, fitted.model.basis_.quadrature
    found, truth = model.components(rule.nodes), fitted.truth(rule.nodes)
    signs = np.sign(rule.weights @ (found * truth))
    errors = rule.weights @ (signs * found - truth) ** 2 / (rule.weights @ truth**2)
    assert np.sqrt(errors).max() < 0.2
    for k, sign in enumerate(signs):
        assert sign * np.corrcoef(model.scores_[:, k], fitted.scores[:, k])[0, 1] > 0.8


def test_the_distribution_of_the_scores_is_recovered(additive, multiplicative, multiplicative_map):
    assert_allclose(additive.model.shapes_, [6, 4], rtol=0.25)
    assert_allclose(additive.model.scale_, 5, rtol=0.25)
    assert_allclose(multiplicative.model.sigma_, [0.6, 0.3], rtol=0.15)
    assert_allclose(multiplicative_map.model.sigma_, [1.6, 0.9], rtol=0.15)
    t = np.linspace(0.1, 0.9, 9)
    assert_allclose(multiplicative.model.baseline(t), np.exp(3 + t), rtol=0.15)


def test_the_additive_fit_obeys_its_identities(additive):
    model, rule = additive.model, additive.model.basis_.quadrature
    assert_allclose(rule.weights @ model.components(rule.nodes), 1)
    assert_allclose(model.means_.sum(), np.mean([len(x) for x in additive.data]), rtol=1e-4)
    assert model.coefficients_.min() >= 0
    assert model.means_[0] > model.means_[1]
    assert model.integration_error_ < 0.1
    assert_allclose(model.objective_, model.start_objectives_.max(), atol=1e-3)
    chances = model.component_probabilities()
    assert [len(x) for x in chances] == [len(x) for x in additive.data]
    assert_allclose(np.vstack(chances).sum(axis=1), 1)
    assert (np.vstack(chances)[np.concatenate(additive.data) < 0.15, 0] > 0.5).mean() > 0.99


def test_the_localised_estimator_keeps_regions_that_the_data_barely_identify(additive):
    rng = np.random.default_rng(0)
    data = [
        np.r_[rng.beta(3, 7, rng.poisson(30)), rng.beta(7, 3, rng.poisson(20))] for _ in range(80)
    ]
    options = {"basis": BSplineBasis((0, 1), 6), "smoothing": 1e-6}
    localised = AdditiveComponents(2, estimator="localised", **options).fit(data)
    with pytest.warns(ps.PyspatWarning, match="weakly identified.*localised"):
        converged = AdditiveComponents(2, **options).fit(data)
    assert converged.weakly_identified_
    assert converged.objective_ > localised.objective_
    t = np.linspace(0, 1, 101)
    assert np.abs(localised.components(t) - additive.truth(t)).mean() < 0.15
    assert_allclose(converged.mean_intensity(t), localised.mean_intensity(t), atol=6)


def test_large_counts_are_fitted_by_the_other_route():
    rng, humps = np.random.default_rng(0), [(3, 12), (10, 10), (12, 3)]
    scores = rng.gamma([9, 6, 4], 40, (25, 3))
    data = [
        np.concatenate([rng.beta(*hump, m) for hump, m in zip(humps, counts, strict=True)])
        for counts in rng.poisson(scores)
    ]
    model = AdditiveComponents(3, domain=(0, 1), smoothing="rule", n_starts=1).fit(data)
    assert min(map(len, data)) > 300
    t = np.linspace(0, 1, 101)
    truth = scores @ [stats.beta(*hump).pdf(t) for hump in humps]
    # A replicate's own counts give each of its scores to about 1 / sqrt(250), or 6%.
    assert np.linalg.norm(model.intensity(t) - truth) < 0.1 * np.linalg.norm(truth)
    assert model.integration_error_ < 0.04


def test_fitted_and_new_replicates_are_treated_alike(fitted):
    model, data, rule = fitted.model, fitted.data, fitted.model.basis_.quadrature
    assert_allclose(model.transform(data[5:8]), model.scores_[5:8], atol=1e-7)
    assert_allclose(model.score(data), model.log_likelihood_)
    assert_allclose(model.intensity(rule.nodes, data[:3]), model.intensity(rule.nodes)[:3], 1e-6)
    assert_allclose(model.density(rule.nodes) @ rule.weights, 1)
    totals = model.intensity(rule.nodes) @ rule.weights
    assert np.corrcoef(totals, [len(x) for x in data])[0, 1] > 0.98
    assert_allclose(model.mean_intensity(rule.nodes) @ rule.weights, totals.mean(), rtol=0.05)
    assert_array_equal(
        pickle.loads(pickle.dumps(model)).transform(data[:3]), model.transform(data[:3])
    )


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_options_the_unit_of_time_does_not_matter(kind, make):
    days = make.two_humps(30, np.random.default_rng(5))[0]
    with pytest.warns(ps.PyspatWarning, match="No interval of observation"):
        first, second = kind().fit(days), kind().fit([1e9 + 86_400 * x for x in days])
    t = np.linspace(0.1, 0.9, 9)
    assert first.relative_smoothing_ == second.relative_smoothing_
    assert_allclose(second.intensity(1e9 + 86_400 * t) * 86_400, first.intensity(t), rtol=2e-3)
    shift = np.mean([len(x) for x in days]) * np.log(86_400)
    assert_allclose(second.log_likelihood_ + shift, first.log_likelihood_, atol=1e-3)


def test_metres_and_kilometres_give_one_fit(spatial):
    in_km, origin = spatial.data[:60], np.array([4e5, 6e6])
    window = ps.Window.polygon(origin + 1000 * in_km[0].window._rings[0])
    in_m = [ps.PointPattern(origin + 1000 * x.xy, window) for x in in_km]
    first, second = (type(spatial.model)(smoothing="rule").fit(data) for data in (in_km, in_m))
    assert_allclose(second.intensity(in_m[0]) * 1e6, first.intensity(in_km[0]), rtol=5e-3)
    powers = [6] if isinstance(first, AdditiveComponents) else [2, 4]
    assert_allclose(np.divide(second.smoothing_, first.smoothing_), 1000.0 ** np.array(powers))


def test_raw_smoothing_weighs_the_roughness_in_the_users_units(temporal):
    basis, data = BSplineBasis((0, 50), 4), [50 * x for x in temporal.data[:100]]
    additive = isinstance(temporal.model, AdditiveComponents)
    model = type(temporal.model)(2, basis=basis, smoothing=100.0 if additive else (1.0, 50.0))
    if not additive:
        model.set_params(polish=True)  # so that the objective holds the reported likelihood
    c = model.fit(data).coefficients_
    cost = np.vdot(c @ basis.penalty, c) * (100 if additive else 50)
    if not additive:
        cost += model.baseline_coefficients_ @ basis.penalty @ model.baseline_coefficients_
    assert_allclose(model.log_likelihood_ - model.objective_, cost, rtol=1e-3)
    again = clone(model).set_params(smoothing=model.relative_smoothing_, relative=True).fit(data)
    assert_allclose(again.smoothing_, model.smoothing_)


def test_grid_search_takes_a_hyperframe(spatial):
    table = ps.Hyperframe({"day": range(60), "pattern": spatial.data[:60]})
    model = type(spatial.model)(basis=RadialBasis(spatial.data[0].window, (2, 4)), smoothing="rule")
    search = GridSearchCV(model, {"n_components": [1, 2]}, cv=2, error_score="raise").fit(table)
    assert search.best_params_ == {"n_components": 2}


def test_a_pipeline_regresses_on_the_scores(temporal):
    model, target = clone(temporal.model), temporal.scores[:, 0]
    pipeline = make_pipeline(model, LinearRegression()).fit(temporal.data[:150], target[:150])
    assert pipeline.score(temporal.data[150:], target[150:]) > 0.6
    frame = model.set_output(transform="pandas").transform(temporal.data[:2])
    assert list(frame.columns) == ["score_1", "score_2"]


def test_every_kind_of_container_and_empty_and_tied_replicates(temporal):
    data = [*temporal.data[:3], [], [0.25, 0.25, 0.25, 0.0, 1.0]]
    expected, named = temporal.model.transform(data), dict(zip("abcde", data, strict=True))
    assert np.isfinite(expected).all()
    table = ps.Hyperframe({"name": list(named), "times": data})
    for given in (tuple(data), iter(data), named, pd.Series(named), ps.NamedList(named), table):
        assert_array_equal(temporal.model.transform(given), expected)


def test_events_grouped_by_a_categorical_keep_its_empty_groups(additive):
    events = pd.DataFrame(
        {"day": pd.Categorical(["a", "c", "a"], list("abc")), "t": [0.1, 0.8, 0.2]}
    )
    scores = additive.model.transform(events.groupby("day", observed=False)["t"])
    assert_array_equal(scores, additive.model.transform([[0.1, 0.2], [], [0.8]]))


def test_empty_replicates_count_as_data(make):
    data = make.two_humps(50, np.random.default_rng(0))[0]
    model = AdditiveComponents(1, domain=(0, 1), smoothing="rule").fit(data + [[]] * 50)
    assert_allclose(model.means_, sum(map(len, data)) / 100, rtol=1e-3)


def test_without_components_all_replicates_share_the_poisson_fit(additive):
    with pytest.warns(ps.PyspatWarning, match="predicts worse than one pooled kernel density"):
        model = MultiplicativeComponents(0, domain=(0, 1), smoothing="rule").fit(additive.data)
    rule = model.basis_.quadrature
    assert model.scores_.shape == (400, 0)
    mean_count = np.mean([len(x) for x in additive.data])
    assert_allclose(model.intensity(rule.nodes) @ rule.weights, mean_count, rtol=1e-5)
    assert model.standard_errors().log_baseline(0.5) > 0
    assert len(model.simulate(2, rng=0)) == 2


@pytest.mark.parametrize("kind", KINDS)
def test_running_out_of_iterations_warns(kind, additive):
    """With a basis, since without one the search for the smoothing already ends near the top."""
    model = kind(basis=BSplineBasis((0, 1), 6), smoothing="rule", max_iter=2)
    with pytest.warns(ps.PyspatWarning, match="did not converge in 2 iterations") as caught:
        model.fit(additive.data[:100])
    assert not model.converged_
    assert issubclass(caught[0].category, ConvergenceWarning)


def test_counts_that_vary_too_little_are_flagged():
    data = list(np.random.default_rng(0).random((40, 20)))
    options = {"domain": (0, 1), "relative": True}
    with pytest.warns(ps.PyspatWarning, match="no more than Poisson"):
        assert AdditiveComponents(1, smoothing=1e-3, **options).fit(data).scale_ < 0.01
    with pytest.warns(ps.PyspatWarning, match="no variance.*n_components=0"):
        MultiplicativeComponents(2, smoothing=(1e-3, 1e-3), **options).fit(data)


def test_peaks_between_the_nodes_and_components_in_empty_regions_are_flagged(additive):
    basis = BSplineBasis((0, 1), 13)
    model = MultiplicativeComponents(2, basis=basis, smoothing=(1e-9, 1e-9), relative=True)
    with pytest.warns(ps.PyspatWarning) as caught:
        model.fit([np.round(4 * x) / 4 for x in additive.data[:50]])
    assert any("too peaked" in str(warning.message) for warning in caught)
    with pytest.warns(ps.PyspatWarning, match="varies wildly where there are few points"):
        model.set_params(smoothing="rule").fit([x / 5 for x in additive.data[:50]])


SQUARE, WIDER = (ps.Window.rectangle((0, side), (0, 1)) for side in (1, 2))
ONE, OTHER = (ps.PointPattern([[0.5, 0.5]], window) for window in (SQUARE, WIDER))
TIMES = [[0.1, 0.2], [0.3], [0.5, 0.9], [0.7]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([ONE, ONE, OTHER], {"domain": SQUARE}, "replicate 2 .* beyond the model's domain"),
        ([OTHER] * 4, {"basis": RadialBasis(SQUARE, 2)}, "beyond the model's domain"),
        ([ONE, [0.5, 0.2]], {}, "Replicate 1 is a 1-D array"),
        ([ONE] * 4, {"domain": (0, 1)}, "spatial pattern, but the domain is an interval"),
        ([ONE.xy] * 4, {}, "need a Window"),
        ([ONE.xy, ONE.xy + 1], {"domain": SQUARE}, r"outside the domain.*\(1.5, 1.5\)"),
        ({"a": [0.5], "b": [0.2, 1.5]}, {"domain": (0, 1)}, "first: 1.5, in replicate b"),
        ([[0.1, 0.4], [], [np.nan]], {}, "missing.*in replicate 2"),
        (ONE, {}, "not one PointPattern"),
        (np.array([0.1, 0.2]), {}, "single value"),
        (np.ones((9, 2)), {}, "coordinates of one pattern"),
        ([], {}, "no replicates"),
        (None, {}, "not a NoneType"),
        ([[], []], {"domain": (0, 1)}, "All 2 replicates are empty"),
        ([[1.0], [1.0]], {}, "Pass domain="),
        ([pd.to_datetime(["2020-01-01"])] * 4, {}, "dates or durations"),
        (pd.DataFrame({"day": [1, 2], "t": [0.1, 0.2]}), {}, "groupby"),
        (ps.Hyperframe({"a": [ONE], "b": [ONE]}), {}, "Pass one"),
        (TIMES, {"n_components": 4}, "needs at least 5 replicates"),
        (TIMES, {"n_components": 3}, "only 3 of the 4 replicates"),
        (TIMES * 3, {"n_components": 5, "basis": BSplineBasis((0, 1), 0)}, "the 4 functions"),
        (TIMES, {"n_components": 1.5}, "whole number"),
        (TIMES, {"n_components": "auto"}, "not one of 'cv'"),
        (TIMES, {"smoothing": "CV"}, "Did you mean 'cv'"),
        (TIMES, {"smoothing": None}, "smoothing must be 'cv'"),
        (TIMES, {"smoothing": (-1, -1)}, "zero or more"),
        (TIMES, {"cv": 1}, "at least 2"),
        (TIMES, {"cv": [0, 1]}, "one for each of the 4"),
        (TIMES, {"basis": "splines"}, "must be a Basis"),
        (TIMES, {"basis": BSplineBasis((0, 1)), "domain": (0, 2)}, "Leave domain out"),
    ],
)
def test_bad_input(kind, data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        kind(**options).fit(data)


def test_bad_options_of_one_model_and_use_before_fitting():
    with pytest.raises(ValueError, match="a pair"):
        MultiplicativeComponents(smoothing=1e-3).fit(TIMES)
    with pytest.raises(ValueError, match="for the multiplicative model"):
        AdditiveComponents(cv="loo").fit(TIMES)
    with pytest.raises(ValueError, match="Did you mean 'localised'"):
        AdditiveComponents(estimator="localized").fit(TIMES)
    for method in ("transform", "components", "intensity", "simulate", "plot_replicate"):
        with pytest.raises(NotFittedError):
            getattr(AdditiveComponents(), method)(1)


def test_a_domain_without_a_unit_takes_patterns_in_any_one_unit():
    def patterns(*units):
        windows = [ps.Window.rectangle((0, 1), (0, 1), units=unit) for unit in units]
        return [ps.simulate.uniform(10 * 4**i, window, rng=i) for i, window in enumerate(windows)]

    plain = patterns(None, None, None)
    model = ps.replicated.MultiplicativeComponents(
        n_components=1, domain=plain[0].window, smoothing=(1.0, 1.0)
    )
    expected = model.fit(plain).transform(plain)
    stated = patterns("m", None, "m")
    np.testing.assert_array_equal(model.fit(stated).transform(stated), expected)
    with pytest.raises(ValueError, match=r"replicate 2 has another \(.* ft\) than replicate 1"):
        model.fit(patterns(None, "m", "ft"))
