"""The default splines follow rounding down, and sharp effects up."""

import numpy as np
import pytest

import pyspat as ps
from pyspat.replicated import MultiplicativeComponents

HOURS = np.linspace(3, 21, 181)


def test_times_in_whole_hours_give_no_spikes():
    rng = np.random.default_rng(0)
    days = [rng.integers(24, size=count) for count in rng.poisson(96, 200)]
    with pytest.warns(ps.PyspatWarning, match="rounded to steps of about 1,"):
        model = MultiplicativeComponents(0, domain=(0, 24), smoothing="rule").fit(days)
    assert model.mean_intensity(HOURS) == pytest.approx(4, rel=0.25)


def days_with_a_peak(weekday_count, weekend_count):
    rng, weekend = np.random.default_rng(0), np.arange(140) % 7 >= 5
    peaks = rng.poisson(np.where(weekend, weekend_count, weekday_count))
    times = [np.r_[rng.uniform(0, 24, rng.poisson(24)), rng.normal(8, 0.1, k)] for k in peaks]
    return ps.Hyperframe({"weekend": weekend, "times": times})


def test_only_a_sharp_peak_that_goes_with_a_covariate_needs_more_knots():
    model = MultiplicativeComponents(0, domain=(0, 24), smoothing="rule", covariates="~ weekend")
    usual = model.fit(days_with_a_peak(8, 8)).basis_.n_knots
    with pytest.warns(ps.PyspatWarning, match="weekend has sharp peaks"):
        model.fit(days_with_a_peak(8, 0))
    assert model.basis_.n_knots > usual


def test_a_needless_component_is_not_chosen():
    rng = np.random.default_rng(0)
    days = [rng.beta(2, 1, count) for count in rng.poisson(rng.lognormal(2, 0.6, 150))]
    assert MultiplicativeComponents([1, 4], domain=(0, 1)).fit(days).n_components_ == 1
