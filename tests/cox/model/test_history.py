"""The history: its factor, its weight on exposure, and the events that it gives."""

import numpy as np
import pytest
from scipy import stats

import pyspat as ps
from pyspat.cox import GammaPrior, History, OUCox, Track, ZernikeRate, foraging_walk
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._exposure import exposures
from pyspat.cox.model._weights import Weights

BURSTS = History([0.05, 0.2, 0.6], [0.1, 3.0, 0.5])
FIELD = OUCox(rate=1.0, decay=2.0, speed=0.6, jump_mean=3.0, background=0.2)
MODEL = FIELD.replace(history=BURSTS)
SHORT = foraging_walk(3, radius=1.0, speed=0.8, step=0.25, rng=3).resample(0.01)
EVENTS = SHORT.t[[50, 60, 70, 220]]


def test_the_factor_knows_only_strictly_earlier_events():
    times = [0.5, 1.0, 1.01, 1.1, 1.15, 1.16, 1.5, 2.0]
    assert BURSTS.at(times, [1.15, 1.0]).tolist() == [1, 1, 0.1, 3, 3, 0.1, 0.5, 1]
    assert BURSTS.to_frame().iloc[1].tolist() == [0.05, 0.2, 3.0]
    assert MODEL.replace(history=History(BURSTS.edges, BURSTS.factors)) == MODEL != FIELD


@pytest.mark.parametrize(
    ("edges", "factors", "message"),
    [
        ([0, 1], [1, 1], "Leave out the zero"),
        ([], [], "upper ends"),
        ([2, 1], [1, 1], "not sorted"),
        ([1, 2], [1], "one value for each of the 2 edges"),
        ([1, 2], [-3, 1], "np.exp"),
        ([1, 2], [np.inf, 1], "finite"),
    ],
)
def test_bad_histories_are_refused(edges, factors, message):
    with pytest.raises(ValueError, match=message):
        History(edges, factors)


def test_what_a_history_rules_out_is_refused(walk):
    dead = FIELD.replace(history=History([0.1], [0.0]))
    for call in (dead.filter, lambda *data: ps.cox.sample_posterior(dead, *data)):
        with pytest.raises(ValueError, match=r"factor is zero at 1 events \(first: at 3.05"):
            call(walk, [3, 3.05])
    with pytest.raises(ValueError, match="no formula"):
        MODEL.count_moments(walk)
    with pytest.raises(ValueError, match="no formula"):
        MODEL.count_covariance(walk, walk)
    with pytest.raises(ValueError, match="cannot be added"):
        MODEL + FIELD


@pytest.mark.parametrize(("decay", "speed"), [(1.0, 0.1), (0.2, 0.4), (3.0, 5.0)])
def test_weighted_exposures_against_a_sum_over_every_piece(ragged, decay, speed):
    rng, cone = np.random.default_rng(0), Cone(decay, speed, True)
    events = ragged.select(rng.uniform(*ragged.span, 150))
    knots = np.unique([*ragged.t, *np.add.outer(events, [0, *BURSTS.edges]).ravel()])
    middles = (knots[:-1] + knots[1:]) / 2
    places, factors, knots = ragged.at(middles), BURSTS.at(middles, events), knots - ragged.t[0]
    jumps = rng.uniform([-15, -2, -2], [65, 2, 2], (300, 3))
    s = jumps[:, :1]
    begin = np.maximum(knots[:-1], s + cone.distance(places - jumps[:, None, 1:]) / speed)
    end = np.maximum(np.minimum(knots[1:], s + 12 / decay), begin)
    pieces = factors * (np.exp(-decay * (begin - s)) - np.exp(-decay * (end - s))) / decay
    weights = Weights(BURSTS, ragged, events)
    found = exposures(ragged._cells, cone, jumps, weights)
    assert (found > 0).sum() > 20
    np.testing.assert_allclose(found, np.nansum(pieces, axis=1), atol=1e-10)
    assert weights.duration == pytest.approx(np.diff(knots) @ (factors * ~np.isnan(places[:, 0])))


def test_without_jumps_the_intervals_have_the_history_for_their_hazard():
    model = MODEL.replace(rate=1e-12, background=2.0)
    intervals = np.diff(model.simulate_events(Track([0, 3000], np.zeros((2, 2))), rng=0))
    hazards = 2 * np.interp(
        intervals, [0, 0.05, 0.2, 0.6, 100.6], [0, 0.005, 0.455, 0.655, 100.655]
    )
    assert stats.kstest(hazards, "expon").pvalue > 0.001


@pytest.mark.parametrize(("jumps", "ambit"), [("exponential", "disc"), ("constant", "square")])
def test_a_factor_of_one_gives_the_moments_without_a_history(ragged, mean_is, jumps, ambit):
    field = FIELD.replace(rate=ZernikeRate([0, 1, -1], ragged.window), jumps=jumps, ambit=ambit)
    model, rng = field.replace(history=History([0.3], [1.0])), np.random.default_rng(0)
    counts = np.array([len(model.simulate_events(ragged, rng=rng)) for _ in range(600)])
    moments = field.count_moments(ragged)
    mean_is(counts, moments.mean)
    mean_is((counts - moments.mean) ** 2, moments.variance)


def test_both_simulations_agree_and_follow_their_intensity(walk, mean_is):
    track, rng = walk.restrict(period=(0, 10)).resample(0.01), np.random.default_rng(0)
    runs = [MODEL.simulate(track, rng=rng) for _ in range(400)]
    counts = np.array([len(run.events) for run in runs])
    mean_is(counts - [len(MODEL.simulate_events(track, rng=rng)) for _ in runs], 0)
    mean_is(counts - [run.intensity[:-1] @ np.diff(track.t) for run in runs], 0)


def test_even_a_huge_factor_gives_finitely_many_events(walk):
    model = FIELD.replace(rate=1e-12, background=1.0, history=History([0.5], [500.0]))
    events = model.simulate_events(walk, rng=0)
    assert len(events) == pytest.approx(500 * (60 - events[0]), rel=0.03)


@pytest.fixture(scope="module")
def weighed():
    """Fields from the prior at the short track's samples, and the likelihood of each."""
    rng = np.random.default_rng(0)
    fields = np.array([FIELD.simulate(SHORT, rng=rng).intensity for _ in range(2500)])
    exposed = BURSTS.at(SHORT.t[:-1] + 0.005, EVENTS) * np.diff(SHORT.t)
    at_events = fields[:, np.searchsorted(SHORT.t, EVENTS)] * BURSTS.at(EVENTS, EVENTS)
    return fields, at_events.prod(axis=1) * np.exp(-fields[:, :-1] @ exposed)


def test_the_likelihood_is_the_mean_over_prior_fields(weighed, mean_is):
    fields, likelihoods = weighed
    result = MODEL.filter(SHORT, EVENTS, n_particles=4000, rng=0)
    mean_is(likelihoods, np.exp(result.log_likelihood))
    mean_is(likelihoods * (fields[:, -1] - result.intensity[-1]), 0)


def test_the_posterior_is_that_of_weighted_prior_fields(weighed, quietly):
    fields, likelihoods = weighed
    weights, rates = (
        likelihoods / likelihoods.sum(),
        (fields * BURSTS.at(SHORT.t, EVENTS))[:, 3::20],
    )
    expected = weights @ rates
    options = {"n_chains": 1, "n_warmup": 20, "thin": 2, "n_draws": 600, "n_paths": 600, "rng": 0}
    paths = quietly(MODEL, SHORT, EVENTS, free=(), **options).intensity_draws()[:, 3::20]
    error = np.sqrt(weights**2 @ (rates - expected) ** 2 + paths.var(axis=0) / len(paths))
    assert (np.abs(paths.mean(axis=0) - expected) < 4 * error).all()


@pytest.mark.parametrize("method", ["collapsed", "birth-death"])
def test_the_samplers_agree_with_the_filter_s_likelihood(quietly, method):
    track = foraging_walk(3, radius=1.0, speed=0.8, step=0.25, rng=3)
    model = MODEL.replace(rate=0.1, jump_mean=6, history=History([0.05, 0.6], [0.1, 4.0]))
    priors = {"rate": GammaPrior(4, 40), "background": GammaPrior(2, 4)}
    rng = np.random.default_rng(0)
    draws = rng.gamma([4, 2], [1 / 40, 1 / 4], (400, 2))
    models = [model.replace(rate=rate, background=background) for rate, background in draws]
    options = {"n_particles": 100, "n_nodes": 8, "rng": rng}
    weights = np.exp([each.filter(track, EVENTS, **options).log_likelihood for each in models])
    weights /= weights.sum()
    expected = weights @ draws
    options = {"n_chains": 1, "n_warmup": 50, "n_draws": 1500, "method": method, "rng": 0}
    table = quietly(model, track, EVENTS, free=priors, priors=priors, **options).summary().iloc[:2]
    variance = weights**2 @ (draws - expected) ** 2 + table["sd"] ** 2 / table["ess_bulk"]
    assert ((table["mean"] - expected).abs() < 4 * np.sqrt(variance)).all()


def test_residuals_and_rescaled_times_are_calibrated(ragged, mean_is):
    rng, ends, intervals = np.random.default_rng(0), [], []
    for _ in range(100):
        events = MODEL.simulate_events(ragged, rng=rng)
        result = MODEL.filter(ragged, events, n_particles=50, n_nodes=8, rng=rng)
        ends.append(result.residuals().values[-1] / np.sqrt(ragged.duration))
        intervals.extend(result.time_rescaling().intervals[:20])
    mean_is(ends, 0)
    mean_is(np.square(ends), 1)
    assert stats.kstest(intervals, "expon").pvalue > 0.001


def test_a_scaled_model_gives_the_observed_count(walk):
    model, rng = MODEL.scaled_to(walk, np.linspace(1, 59, 400)), np.random.default_rng(1)
    counts = [len(model.simulate_events(walk, rng=rng)) for _ in range(100)]
    assert np.mean(counts) == pytest.approx(400, rel=0.05)


def test_the_check_of_counts_allows_for_the_history(walk, quietly):
    model = FIELD.replace(history=History([0.5], [4.0]))
    events = model.simulate_events(walk, rng=0)
    posterior = quietly(model, walk, events, free=(), n_chains=1, n_warmup=30, n_draws=60, rng=0)
    check = posterior.check_time(2, n_simulations=40, rng=0)
    assert check.table["fitted"].sum() == pytest.approx(len(events), rel=0.1)
    assert check.table["expected"].sum() > 2 * FIELD.count_moments(walk).mean
    assert not check.rejected
