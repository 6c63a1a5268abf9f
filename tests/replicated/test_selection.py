import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import KFold, cross_val_score

import pyspat as ps
from pyspat.core import _parallel
from pyspat.replicated import AdditiveComponents, BSplineBasis, MultiplicativeComponents, _selection

BASIS = BSplineBasis((0, 3), 4)


@pytest.mark.filterwarnings("ignore:The best .* of those given")
def test_held_out_values_are_those_of_refitting(temporal):
    data, kind = [3 * x for x in temporal.data[:90]], type(temporal.model)
    values = [1e-4, 1e-2] if kind is AdditiveComponents else [(1e-3, 1e-2), (1e-1, 1.0)]
    model = kind(2, basis=BASIS, smoothing=values, cv=KFold(3)).fit(data)
    refits = [cross_val_score(kind(2, basis=BASIS, smoothing=v), data, cv=3).mean() for v in values]
    assert_allclose(model.cv_results_.table["log_likelihood"], refits, atol=1e-3)
    assert model.smoothing_ == values[np.argmax(refits)]
    assert model.cv_results_.table["chosen"].sum() == 1


def test_the_true_number_of_components_is_chosen(temporal):
    model = clone(temporal.model).set_params(n_components=[2, 3], cv=3).fit(temporal.data[:150])
    table = model.cv_results_.table
    assert model.n_components_ == 2
    assert table["n_components"].tolist() == [model._simplest, 2, 3]
    assert table["std_error"].min() == 0


def test_the_search_finds_the_best_decade_and_refines_it(additive):
    data = [3 * x for x in additive.data[:60]]
    searched = AdditiveComponents(1, basis=BSplineBasis((0, 3), 15)).fit(data)
    grid = clone(searched).set_params(smoothing=np.logspace(-12, -2, 21), relative=True).fit(data)
    assert_allclose(searched.smoothing_, grid.smoothing_)
    assert len(searched.cv_results_.table) < 12


def test_smoothing_and_components_are_searched_together(make):
    data = make.two_waves(60, np.random.default_rng(0))[0]
    model = MultiplicativeComponents([1], basis=BSplineBasis((0, 1), 2), cv=2).fit(data)
    assert model.n_components_ == 1
    searches = ["component_smoothing", "baseline_smoothing", "n_components"]
    assert model.cv_results_.table["search"].unique().tolist() == searches
    assert len(model.cv_results_.plot().axes) == 3


def test_approximate_leave_one_out_is_close_to_refitting(multiplicative):
    data, smoothing = [3 * x for x in multiplicative.data[:50]], (1e-2, 1e-1)
    options = {"basis": BASIS, "smoothing": smoothing}
    approximate, exact = (
        MultiplicativeComponents([2], cv=cv, **options).fit(data) for cv in ("loo", 50)
    )
    optimism = exact.log_likelihood_ - exact.cv_results_.log_likelihood
    assert optimism > 0.1
    gap = approximate.cv_results_.log_likelihood - exact.cv_results_.log_likelihood
    assert abs(gap) < 0.15 * optimism


def test_a_choice_at_an_end_warns(additive):
    model = AdditiveComponents(1, basis=BSplineBasis((0, 1)), smoothing=[0.1, 1])
    with pytest.warns(ps.PyspatWarning, match="smallest of those given"):
        model.fit(additive.data[:40])
    assert model.cv_results_.at_limit
    assert "search limit" in repr(model.cv_results_)


def test_a_search_that_ends_while_still_rising_warns(additive, monkeypatch):
    monkeypatch.setattr(_selection, "_LOWEST", -7)
    peaked = [0.5 + x / 20 for x in additive.data[:20]]
    with pytest.warns(ps.PyspatWarning, match=r"end of the search \(relative value 1e-07"):
        AdditiveComponents(1, basis=BSplineBasis((0, 1), 30), cv=2).fit(peaked)


def test_workers_change_nothing_and_the_bar_shows(additive, capsys, monkeypatch):
    def as_if_sent_away(function, task, caller):
        function, task = pickle.loads(pickle.dumps((function, task)))
        return pickle.loads(pickle.dumps(function(task))), []

    monkeypatch.setattr(_parallel, "_run", as_if_sent_away)
    data = additive.data[:60]
    model = AdditiveComponents([2], domain=(0, 1), smoothing="rule", cv=np.arange(60) % 2)
    serial = clone(model).set_params(progress=True).fit(data)
    assert "cross-validation: 100%" in capsys.readouterr().err
    with joblib.parallel_config(backend="threading"):
        parallel = clone(model).set_params(n_jobs=2).fit(data)
    pd.testing.assert_frame_equal(
        parallel.cv_results_.table, serial.cv_results_.table, check_exact=True
    )
    assert_array_equal(parallel.scores_, serial.scores_)
