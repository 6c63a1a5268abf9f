from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import gammaln, logsumexp

import pyspat as ps
from pyspat.replicated import AdditiveComponents, BSplineBasis
from pyspat.replicated.additive._errors import _as_fitted
from tests.zoo import ignoring

T = (np.arange(500) + 0.5) / 500
TRUTH = np.column_stack([stats.beta.pdf(T, 3, 7), stats.beta.pdf(T, 7, 3)])


def distance(model):
    return np.abs(model.components(T) - TRUTH).mean(axis=0).max() / 2


@pytest.fixture(scope="module")
def busy():
    """Sources that are busy together, each day with an exposure and a window."""
    rng = np.random.default_rng(0)
    days = pd.DataFrame({"effort": rng.uniform(0.5, 2, 200), "start": 0.0})
    days["end"] = rng.choice([0.45, 0.8, 1.0, 1.0], 200)
    scores = rng.gamma([6, 4], 5, (200, 2)) * rng.gamma(3, 1 / 3, (200, 1))
    counts = rng.poisson(scores * days[["effort"]].to_numpy())
    whole = [np.r_[rng.beta(3, 7, a), rng.beta(7, 3, b)] for a, b in counts]
    days["times"] = [t[t < end] for t, end in zip(whole, days["end"], strict=True)]
    options = {
        "domain": (0, 1),
        "smoothing": "rule",
        "exposure": "effort",
        "windows": ("start", "end"),
    }
    model = AdditiveComponents(common_factor=True, **options).fit(days)
    return SimpleNamespace(model=model, days=days, scores=scores, options=options)


def test_a_factor_is_found_and_keeps_the_sources_apart(busy):
    with pytest.warns(ps.PyspatWarning, match="busy together.*common_factor=True"):
        default = AdditiveComponents(**busy.options).fit(busy.days)
    without = AdditiveComponents(common_factor=False, **busy.options).fit(busy.days)
    assert (default.common_factor_, without.common_factor_) == (True, False)
    assert distance(default) < 0.1 < 0.15 < distance(without)
    assert_allclose(busy.model.means_, busy.scores.mean(axis=0), rtol=0.15)
    totals = busy.scores.sum(axis=1)
    assert busy.model.total_shape_ == pytest.approx(totals.mean() ** 2 / totals.var(), rel=0.2)


def test_independent_sources_get_no_factor(additive):
    model = AdditiveComponents(domain=(0, 1), smoothing="rule").fit(additive.data[:200])
    assert not model.common_factor_
    assert model.total_shape_ == model.shapes_.sum()
    assert distance(model) < 0.1


def test_the_likelihood_and_scores_agree_with_brute_force(busy):
    model, days = busy.model, busy.days[:6]
    totals, shares = np.meshgrid(np.arange(0.5, 500), (np.arange(400) + 0.5) / 400)
    prior = stats.gamma.logpdf(
        totals, model.total_shape_, scale=model.means_.sum() / model.total_shape_
    )
    prior = (prior + stats.beta.logpdf(shares, *model.shapes_) - np.log(400)).ravel()
    scores = np.column_stack([(totals * shares).ravel(), (totals * (1 - shares)).ravel()])
    for row, day in enumerate(days.itertuples()):
        masses = model.components(day.end * (np.arange(5000) + 0.5) / 5000).mean(axis=0) * day.end
        heights = np.log(
            shares[:, :1] * model.components(day.times)[:, 0]
            + (1 - shares[:, :1]) * model.components(day.times)[:, 1]
        )
        logs = (
            heights.sum(axis=1, keepdims=True) + len(day.times) * np.log(day.effort * totals)
        ).ravel()
        logs += prior - day.effort * scores @ masses - gammaln(len(day.times) + 1)
        assert model.score_samples(days)[row] == pytest.approx(logsumexp(logs), abs=2e-3)
        assert_allclose(model.transform(days)[row], np.average(scores, 0, np.exp(logs)), rtol=1e-3)


def test_new_scores_have_the_factor(busy):
    scores, (means, spreads) = (
        busy.model._draw_scores(40_000, np.random.default_rng(0)),
        busy.model._score_moments(),
    )
    assert_allclose([scores.mean(axis=0), scores.std(axis=0)], [means, spreads], rtol=0.03)
    assert np.corrcoef(scores.T)[0, 1] == pytest.approx(np.corrcoef(busy.scores.T)[0, 1], abs=0.15)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_the_gradient_of_the_default_criterion(busy, p, slopes):
    with ignoring():
        model = AdditiveComponents(p, common_factor=True, **busy.options).fit(busy.days[:25])
    shares, plan = _as_fitted(model, model._mixture)[0].shares(p, 1e-6), np.full(25, 6)
    shares.common_factor = p > 1
    x = shares.pack(model._mixture)
    x += np.random.default_rng(0).normal(0, 0.1, len(x))
    # The criterion is large here, so a shorter step would show only its rounding.
    expected = slopes(lambda x: shares(x, plan)[0], x, step=1e-4)
    assert_allclose(shares(x, plan)[1], expected, atol=1e-6)


def test_the_bands_cover_the_sources(busy):
    errors = busy.model.standard_errors(rng=0)
    lower, upper = errors.band(T)
    assert ((lower <= TRUTH) & (upper >= TRUTH)).mean() > 0.85
    assert (upper - lower).mean() < 0.8
    assert errors.parameters.index[-1] == "total_shape"


def test_the_papers_model_has_no_factor(additive):
    for options in ({"basis": BSplineBasis((0, 1))}, {"estimator": "localised"}):
        with pytest.raises(ValueError, match="no common factor"):
            AdditiveComponents(common_factor=True, **options).fit(additive.data)


def test_the_marks_of_overlapping_sources_are_not_blurred(additive):
    rng = np.random.default_rng(0)
    counts = rng.poisson(additive.scores)
    times = [np.r_[rng.beta(3, 7, a), rng.beta(7, 3, b)] for a, b in counts]
    kinds = [np.where(rng.random(sum(m)) < np.repeat([0.8, 0.3], m), "car", "van") for m in counts]
    table = additive.model.mark_distribution(kinds, times)
    assert list(table.index) == ["car", "van"]
    assert_allclose(table, [[0.8, 0.3], [0.2, 0.7]], atol=0.025)
    with pytest.raises(ValueError, match="an array for each replicate"):
        additive.model.mark_distribution(kinds[1:], times)
    with pytest.raises(ValueError, match="carry no marks"):
        additive.model.mark_distribution("kind")


def test_numeric_and_missing_marks_of_patterns(additive_map):
    data = [
        X.with_marks(pd.DataFrame({"east": X.xy[:, 0], "age": np.nan})) for X in additive_map.data
    ]
    table = additive_map.model.mark_distribution("east", data, bins=[0, 1.9, 4])
    assert_allclose(table, np.eye(2), atol=0.1)
    assert len(additive_map.model.mark_distribution("east", data[:20])) == 8
    assert additive_map.model.mark_distribution("age", data).to_numpy().tolist() == [[1, 1]]
    with pytest.raises(ValueError, match="outside the bins"):
        additive_map.model.mark_distribution("east", data, bins=[0, 1])
