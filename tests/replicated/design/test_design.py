"""Covariates, exposures and windows, from the table through everything that a model does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import pyspat as ps
from pyspat.replicated import AdditiveComponents, MultiplicativeComponents
from pyspat.replicated.design._formula import covariates_of
from tests.zoo import ignoring

T = np.linspace(0, 1, 101)
SQUARE = ps.Window.rectangle((0, 1), (0, 1))


def test_the_design_is_saved_with_the_model(designed, tmp_path):
    model, new = designed.model, designed.data[5:12]
    ps.save([model, model.standard_errors()], tmp_path / "model.pyspat")
    loaded, errors = ps.load(tmp_path / "model.pyspat")
    assert_array_equal(loaded.score_samples(new), model.score_samples(new))
    assert_array_equal(loaded.intensity(T, new), model.intensity(T, new))
    assert_allclose(errors.effects(T), loaded.standard_errors().effects(T), rtol=1e-3)
    assert loaded.gain_ == model.gain_ > 0


def test_cross_validation_from_outside_finds_the_covariate(designed):
    grid = {"covariates": [None, "~ weekend"]}
    search = GridSearchCV(clone(designed.model), grid, cv=2, error_score="raise", refit=False)
    with ignoring():
        assert search.fit(designed.data[:56]).best_params_ == {"covariates": "~ weekend"}


def test_simulations_follow_their_table_and_can_be_scored(designed):
    plan = pd.DataFrame({"weekend": [False, True], "effort": [1.0, 4.0], "start": [0, 0.5]})
    plan = plan.assign(rain=1.0, end=[0.5, 1.0]).loc[[0, 1] * 1000]
    model = designed.model
    new = model.simulate(like=plan, scores=np.zeros((2000, 1)), rng=0)
    assert new["effort"].tolist() == plan["effort"].tolist()
    for row, day in enumerate(plan[:2].itertuples()):
        t = np.linspace(day.start, day.end, 2001)
        rates = day.effort * model.baseline(t) * np.exp(model.effects(t) @ [day.weekend, day.rain])
        times = np.concatenate(list(new["times"][row::2]))
        assert day.start <= times.min() < times.max() <= day.end
        assert len(times) / 1000 == pytest.approx(np.trapezoid(rates, t), rel=0.03)
        assert times.mean() == pytest.approx(np.average(t, weights=rates), abs=0.005)
    assert np.isfinite(model.score(new[:5]))
    assert model.simulate(rng=0)["weekend"].tolist() == designed.data["weekend"].tolist()
    assert len(model.simulate(3, rng=0)) == 3
    with pytest.raises(ValueError, match="like has 2000 rows"):
        model.simulate(3, like=plan)


def test_the_checks_of_fit_allow_for_the_design(designed):
    assert designed.model.goodness_of_fit(designed.data[:40], n_simulations=39, rng=0).pvalue > 0.05
    assert designed.model.compare_mean(0.02).discrepancy < 0.04
    assert designed.model.plot_replicate(3).get_legend_handles_labels()[1].count("not seen") == 1
    assert designed.model.plot_replicate(designed.data[3:4]).has_data()


def test_a_window_may_be_one_cell_of_several_intervals(designed):
    days = designed.data.to_pandas()[:30]
    days["seen"] = [[(a, 0.5), (0.5, b)] for a, b in zip(days["start"], days["end"], strict=True)]
    first = clone(designed.model).set_params(covariates=None)
    second = clone(first).set_params(windows="seen")
    assert_allclose(second.fit(days).scores_, first.fit(designed.data[:30]).scores_, atol=1e-3)


@pytest.mark.parametrize("kind", [AdditiveComponents, MultiplicativeComponents])
def test_patterns_seen_in_parts_give_the_intensity_of_the_whole(kind):
    rng, left = np.random.default_rng(0), ps.Window.polygon([(0, 0), (0.6, 0), (0.2, 1), (0, 1)])
    efforts = rng.choice([1, 5], 60)
    counts = rng.poisson(efforts * rng.gamma(8, 2, 60))
    patterns = [ps.PointPattern(rng.random((count, 2)), SQUARE) for count in counts]
    patterns = [X[left] if k % 4 else X for k, X in enumerate(patterns)]
    model = kind(1, domain=SQUARE, smoothing="rule", exposure="effort")
    model.fit(ps.Hyperframe({"effort": efforts, "pattern": patterns}))
    assert_allclose(model.mean_intensity([[0.1, 0.5], [0.8, 0.5]]), 16 * efforts.mean(), rtol=0.15)
    new = model.simulate(rng=0)["pattern"]
    assert [X.window for X in new] == [X.window for X in patterns]
    assert left.contains(new[1].xy).all()
    planned = model.simulate(like=ps.Hyperframe({"effort": [1, 9], "seen": [SQUARE, left]}), rng=0)
    assert [X.window for X in planned["pattern"]] == [SQUARE, left]


def test_a_part_that_nobody_saw_is_named_and_stays_tame():
    rng = np.random.default_rng(1)
    ends = rng.choice([0.5, 0.7], 60)
    times = [rng.beta(2, 2, count) for count in rng.poisson(rng.gamma(5, 8, 60))]
    days = {
        "start": 0.0,
        "end": ends,
        "t": [t[t < end] for t, end in zip(times, ends, strict=True)],
    }
    model = AdditiveComponents(1, domain=(0, 1), smoothing="rule", windows=("start", "end"))
    with pytest.warns(ps.PyspatWarning, match="window covers 30% of the domain"):
        model.fit(ps.Hyperframe(days))
    parameters = model.standard_errors(rng=0).parameters
    assert (parameters["std_error"] < parameters["estimate"]).all()


def test_whole_numbers_do_not_overflow_and_still_name_categories():
    table = pd.DataFrame({"people": [1, 2, 3, 5_000_000], "k": [1, 2, 1, 2]})
    values = covariates_of("~ I(people**3) + I(people**-1) + C(k)", table)[0]
    assert_allclose(values.iloc[3], [1.25e20, 2e-7, 1])
    assert values.columns[-1] == "C(k)[T.2]"
    with pytest.raises(ValueError, match="lower_bound= and an upper_bound="):
        covariates_of("~ bs(people, df=3)", table, fitted=table[:3])


def changed(days, **columns):
    return days.to_pandas().assign(**columns)


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({"covariates": "~ weekends"}, {}, "not a column.*Did you mean 'weekend'"),
        ({"covariates": "rain ~ weekend"}, {}, "only a right side"),
        ({"covariates": "~ rain - 1"}, {}, "the intercept"),
        ({"covariates": "~ I(open('x'))"}, {}, "cannot use"),
        ({"covariates": "~ I(rain.__class__)"}, {}, "cannot use"),
        ({"covariates": "~ np.log(start)"}, {}, "is -inf in replicate"),
        ({"covariates": "~ rain + I(2 * rain)"}, {}, "cannot be estimated"),
        ({"covariates": "~ I(~weekend)"}, {}, r"Write I\(1 - x\)"),
        ({"covariates": "~ I(rain +)"}, {}, "cannot be used"),
        ({"covariates": "~ cr(rain, df=4)"}, {}, "constraints='center'"),
        ({"covariates": ["rain"]}, {}, "Pass a formula"),
        ({}, {"weekend": True}, "weekend cannot be estimated"),
        ({}, {"rain": [np.nan, *range(139)]}, "missing for 1 of the 140"),
        ({}, {"rain": ["T", *map(str, range(139))]}, "text, though most.*T"),
        ({}, {"rain": pd.date_range("2020", periods=140)}, "dates or durations"),
        ({}, {"effort": range(140)}, "must be positive, but it is 0"),
        ({"exposure": np.ones(140)}, {}, "names of columns"),
        ({}, {"start": 0.5}, "outside its window"),
        ({}, {"end": 1.5}, "within the domain"),
        ({"domain": None}, {}, "Pass domain="),
    ],
)
def test_bad_designs(designed, options, columns, message):
    with pytest.raises((TypeError, ValueError), match=message):
        clone(designed.model).set_params(**options).fit(changed(designed.data, **columns))


def test_new_replicates_are_coded_as_the_fitted_ones(designed):
    days = changed(designed.data, kind=list("abcd") * 35)
    model = clone(designed.model).set_params(covariates="~ kind + scale(rain)").fit(days[:40])
    assert_allclose(model.transform(days[1:2]), model.scores_[1:2], atol=1e-6)
    with pytest.raises(ValueError, match="a category that the fitted replicates lacked"):
        model.score(days.assign(kind="e"))
    with pytest.raises(ValueError, match="not a column of the replicates"):
        model.score(list(days["times"]))
