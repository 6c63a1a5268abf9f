"""What would otherwise be assumed, or left out, without a word."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import KFold

import pyspat as ps
from pyspat.replicated import AdditiveComponents, KernelComponents, MultiplicativeComponents

DATES = pd.to_datetime(["2020-01-01", "2020-01-01", "2020-01-02", "2020-01-04"])
EVENTS = pd.DataFrame({"day": DATES, "t": [0.1, 0.2, 0.5, 0.8]})


@pytest.mark.parametrize(
    "model",
    [
        AdditiveComponents(1, smoothing="rule"),
        MultiplicativeComponents(1, smoothing="rule"),
        KernelComponents(1),
    ],
)
def test_times_without_a_domain_are_fitted_with_a_warning(model, additive):
    data = [*additive.data[:40], [0.001, 0.999]]
    with pytest.warns(ps.PyspatWarning, match=r"\[0.001, 0.999\].*Pass domain=") as caught:
        assumed = model.fit(data).scores_
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(model.set_params(domain=(0.001, 0.999)).fit(data).scores_, assumed)


@pytest.mark.parametrize(
    ("key", "first"),
    [
        (pd.Categorical(list("aabd"), list("abcd")), "c"),
        (DATES, "2020-01-03"),
        (DATES.tz_localize("America/Chicago"), "2020-01-03"),
        (pd.PeriodIndex(["2020-01", "2020-01", "2020-02", "2020-04"], freq="M"), "2020-03"),
    ],
)
def test_groups_that_skip_an_empty_replicate_warn(key, first, additive):
    with pytest.warns(ps.PyspatWarning, match=rf"leave out 1 without events \(first: {first}\)"):
        additive.model.transform(EVENTS.assign(day=key).groupby("day", observed=True)["t"])


def test_complete_groups_and_both_cures_pass_quietly(additive):
    transform, kept = additive.model.transform, [[0.1, 0.2], [0.5], [], [0.8]]
    assert_array_equal(
        transform(EVENTS.groupby(pd.Grouper(key="day", freq="D"))["t"]), transform(kept)
    )
    assert len(transform(dict(list(EVENTS.groupby("day")["t"])))) == 3
    months = pd.to_datetime(["2020-01-01", "2020-01-01", "2020-02-01", "2020-03-01"])
    for key in (months, [7, 7, 12, 40]):
        assert len(transform(EVENTS.assign(day=key).groupby("day")["t"])) == 3


def test_events_without_a_group_and_whole_tables_are_refused(additive):
    with pytest.raises(ValueError, match="1 of 4 events belong to no replicate"):
        additive.model.transform(EVENTS.assign(day=[1, np.nan, 2, 3]).groupby("day")["t"])
    with pytest.raises(TypeError, match="Pick the column"):
        additive.model.transform(EVENTS.groupby("day"))


def test_cv_takes_a_list_of_splits(multiplicative):
    data, rows = multiplicative.data[:30], np.arange(30)

    def table(cv):
        model = MultiplicativeComponents([1], domain=(0, 1), smoothing="rule", cv=cv)
        return model.fit(data).cv_results_.table

    pd.testing.assert_frame_equal(table(list(KFold(3).split(data))), table(KFold(3)))
    with pytest.raises(ValueError, match="also fits"):
        table([(rows, rows[:10])])
