"""Forecasts, against the model's moments, the filter, and what then comes."""

import numpy as np
import pytest

import pyspat as ps
from pyspat.cox import History, OUCox, Track

MODEL = OUCox(rate=0.5, decay=1.0, speed=0.4, jump_mean=4.0, background=0.2)
BURST = [9.5, 9.6, 9.7, 9.8, 9.85, 9.9, 9.95]


@pytest.fixture(scope="module")
def parts(walk):
    return walk.restrict(period=(0, 10)), walk.restrict(period=(10, 13))


def totals(forecast):
    return np.array([len(each) for each in forecast.events])


def test_far_ahead_the_events_so_far_do_not_matter(walk, parts, mean_is):
    future = walk.restrict(period=(40, 45))
    forecast = MODEL.forecast(parts[0], BURST, future, n_paths=600, rng=0)
    moments = MODEL.count_moments(future)
    mean_is(totals(forecast), moments.mean)
    mean_is((totals(forecast) - moments.mean) ** 2, moments.variance)
    mean_is(forecast._paths[:, ::8], MODEL.field_mean())


@pytest.mark.parametrize("history", [None, History([0.02, 0.5], [0.1, 2.5])])
def test_it_starts_at_the_filter_s_intensity(walk, parts, mean_is, history):
    model, (past, future) = MODEL.replace(history=history), parts
    forecast = model.forecast(past, BURST, future, n_paths=600, n_particles=2000, rng=0)
    whole = walk.restrict(period=(0, 13))
    causal = model.filter(whole, BURST, n_particles=4000, n_nodes=256, rng=0)
    assert causal.intensity[50] > 2 * model.field_mean()
    mean_is(forecast._paths[:, 0], causal.intensity[50])
    # The chance of no event in the next 0.4 is a ratio of two likelihoods.
    before, after = (
        model.filter(
            walk.restrict(period=(0, end)), BURST, n_particles=20_000, rng=0
        ).log_likelihood
        for end in (10, 10.4)
    )
    silent = np.mean([not (each < 10.4).any() for each in forecast.events])
    chance = np.exp(after - before)
    assert abs(silent - chance) < 4 * np.sqrt(chance * (1 - chance) / 600)


def test_the_posterior_s_forecast_agrees_with_the_filter_s(parts, quietly, mean_is):
    options = {"n_chains": 1, "n_warmup": 20, "thin": 3, "n_draws": 400, "n_paths": 400, "rng": 0}
    first = quietly(MODEL, parts[0], BURST, free=(), **options).forecast(parts[1], rng=0)
    second = MODEL.forecast(parts[0], BURST, parts[1], n_paths=400, rng=1)
    mean_is(totals(first) - totals(second), 0)


def test_the_table_and_the_workers(parts):
    one, two = (
        MODEL.forecast(parts[0], BURST, parts[1], n_paths=40, rng=0, n_jobs=n) for n in (1, 2)
    )
    table = one.to_frame(0.8)
    assert table.equals(two.to_frame(0.8))
    assert table["count"].iloc[[0, -1]].tolist() == [0, totals(one).mean()]
    assert (table["count_lower"].iloc[-1] <= totals(one)).mean() >= 0.9
    assert (table["count_upper"].iloc[-1] >= totals(one)).mean() >= 0.9


def test_a_future_that_is_not_one_is_refused(walk, parts):
    with pytest.raises(ValueError, match="starts before the past one ends"):
        MODEL.forecast(parts[0], BURST, walk)
    metres, feet = (ps.Window.disc((0, 0), 1, units=name) for name in ("m", "ft"))
    past, future = Track(parts[0].t, parts[0].xy, metres), Track(parts[1].t, parts[1].xy, feet)
    with pytest.raises(ValueError, match="future track is in ft"):
        MODEL.forecast(past, BURST, future)
