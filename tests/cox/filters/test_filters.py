"""The filters, and the checks that rest on them."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

import pyspat as ps
from pyspat.cox import (
    OUCox,
    PiecewiseRate,
    Track,
    ZernikeRate,
    eden_filter,
    foraging_walk,
    likelihood_grid,
    zernike,
)
from tests.cox.trains import poisson_events

MODEL = OUCox(rate=1.0, decay=2.0, speed=0.6, jump_mean=4.0, background=0.1)
DISC = ps.Window.disc((0, 0), 1)
LONG = foraging_walk(600, radius=1.0, speed=0.5, step=0.1, rng=0)


def test_the_intensity_after_a_long_silence():
    model, track = OUCox(rate=1, decay=1, speed=1, ambit="square"), Track([0, 20], np.zeros((2, 2)))
    result = model.filter(track, [], n_nodes=4096, n_particles=1, rng=0)
    assert result.intensity == pytest.approx([8, 2 * np.pi**2 / 3], abs=0.005)


def test_without_events_the_likelihood_is_the_void_probability(ragged):
    model = MODEL.replace(rate=ZernikeRate([0, 1, -1], DISC))
    expected = np.log(model.count_moments(ragged).void_probability)
    assert model.filter(ragged, [], rng=0).log_likelihood == pytest.approx(expected, rel=0.005)


def test_the_likelihood_is_the_mean_over_prior_fields(mean_is):
    track = foraging_walk(3, radius=1.0, speed=0.8, step=0.25, rng=3).resample(0.01)
    rows, rng = [50, 60, 70, 220], np.random.default_rng(0)
    model = MODEL.replace(rate=PiecewiseRate([[0.5, 2.0]], DISC), jump_mean=2.0)
    fields = np.array([model.simulate(track, rng=rng).intensity for _ in range(2500)])
    likelihoods = fields[:, rows].prod(axis=1) * np.exp(-fields[:, :-1] @ np.diff(track.t))
    result = model.filter(track, track.t[rows], n_particles=4000, rng=0)
    mean_is(likelihoods, np.exp(result.log_likelihood))
    mean_is(likelihoods * (fields[:, -1] - result.intensity[-1]), 0)


def test_the_filter_is_causal(walk):
    early, late = (MODEL.filter(walk, [3, 4, t], n_particles=4000, rng=0) for t in (30.0, 45.0))
    np.testing.assert_allclose(early.intensity[:151], late.intensity[:151], rtol=0.05)
    assert early.intensity[151] > 1.2 * late.intensity[151]


def test_residuals_and_rescaled_times_are_calibrated(ragged, mean_is):
    rng, east = np.random.default_rng(0), ps.Window.rectangle((0, 1), (-1, 1))
    ends, intervals = [], []
    for _ in range(100):
        events = MODEL.simulate_events(ragged, rng=rng)
        result = MODEL.filter(ragged, events, n_particles=50, n_nodes=8, rng=rng)
        paths = result.residuals(), result.residuals(east)
        ends.append([path.values[-1] / np.sqrt(path.variance[-1]) for path in paths])
        intervals.extend(result.time_rescaling().intervals[:10])
    assert paths[1].variance[-1] == pytest.approx(ragged.restrict(east).duration)
    mean_is(ends, 0)
    mean_is(np.square(ends), 1)
    assert stats.kstest(intervals, "expon").pvalue > 0.001


def test_the_checks_by_hand():
    track = Track([0, 9], np.zeros((2, 2)), DISC)
    fixed = {"degree": 0, "initial": np.log(4), "initial_covariance": 0, "state_noise": 0}
    result = eden_filter(track, [1, 1.5, 4], step=0.1, **fixed)
    residuals, rescaled = result.residuals(), result.time_rescaling()
    assert result.log_likelihood == pytest.approx(3 * np.log(4) - 36)
    assert residuals.values[-1] == pytest.approx(3 / 2 - 18)
    assert residuals.path_bound == pytest.approx(2.2414 * 3, abs=1e-3)
    assert residuals.pointwise_bound[-1] == pytest.approx(1.96 * 3, abs=1e-3)
    assert residuals.rejected
    assert rescaled.intervals == pytest.approx([4, 2, 10])
    expected = stats.kstest([4, 2, 10], "expon")
    assert (rescaled.statistic, rescaled.pvalue) == pytest.approx(tuple(expected))
    uniforms = 1 - np.exp(-np.array([4, 2, 10]))
    _, lag_one, lag_zero, *_ = np.correlate(*[uniforms - uniforms.mean()] * 2, "full")
    assert rescaled.serial_correlation == pytest.approx(lag_one / lag_zero)


def test_a_scaled_model_expects_the_observed_count():
    track = Track([0, 9], np.zeros((2, 2)), DISC)
    model = OUCox(rate=1, decay=1, speed=1, jump_mean=2, ambit="square", background=0.1)
    # The count is 9 (background + rate x jump_mean x 8).
    assert model.scaled_to(track, [1, 1.5, 4]).rate == pytest.approx((3 / 9 - 0.1) / 16)


def test_the_likelihood_finds_the_decay():
    track, model = LONG.restrict(period=(0, 200)), MODEL.replace(jump_mean=8, rate=0.6)
    events = model.simulate_events(track, rng=0)
    options = {"n_particles": 100, "n_repeats": 1, "rng": 0}
    grid = likelihood_grid(model, track, events, decay=[0.5, 2, 8], **options)
    assert (grid.best.decay, grid.at_limit) == (2, ())
    assert grid.best.count_moments(track).mean == pytest.approx(len(events))
    with pytest.warns(ps.PyspatWarning, match="end of the grid"):
        likelihood_grid(
            model, track.restrict(period=(0, 60)), events[events < 60], decay=[9, 20, 30], **options
        )


def test_speeds_above_the_track_s_fit_equally_well(walk):
    with pytest.warns(ps.PyspatWarning, match="not identified"):
        grid = likelihood_grid(MODEL, walk, np.arange(1, 60, 3) ** 0.9, speed=[1, 10], rng=0)
    assert np.ptp(grid.table["log_likelihood"]) < 1


def test_an_impossible_event_is_refused(walk):
    model = MODEL.replace(rate=PiecewiseRate([[[0]], [[1]]], DISC, breaks=[9]), background=0)
    with pytest.raises(ValueError, match="zero at the event at 5"):
        model.filter(walk, [5.0])


def test_one_step_of_eden_s_filter():
    track = Track([0, 0.1], np.zeros((2, 2)), DISC)
    result = eden_filter(track, [0.05], degree=0, initial=0, state_noise=0, step=0.1)
    assert (result.covariance[0, 0], result.coefficients[0, 0]) == pytest.approx((10 / 11, 9 / 11))


def test_eden_s_filter_against_its_information_form(ragged):
    rng = np.random.default_rng(0)
    track = Track(np.arange(len(ragged)) / 8, ragged.xy, DISC)
    events = track.select(rng.uniform(0, 37, 30))
    moves, noise = 0.98 * np.eye(3) + rng.normal(0, 0.01, (3, 3)), np.diag([0.1, 0.2, 0.3])
    options = {"degree": 1, "initial": [0, 0.1, 0], "step": 0.125}
    result = eden_filter(track, events, transition=moves, state_noise=noise, **options)
    b, w = np.array([0, 0.1, 0]), np.eye(3)
    for xy, count in zip(track.xy, np.histogram(events, track.t)[0], strict=False):
        b, w = moves @ b, moves @ w @ moves.T + noise / 8
        if not np.isnan(xy[0]):
            x = np.array([1, xy[1], xy[0]])
            w = np.linalg.inv(np.linalg.inv(w) + np.outer(x, x) * np.exp(x @ b) / 8)
            b = b + w @ x * (count - np.exp(x @ b) / 8)
    np.testing.assert_allclose(result.coefficients[-1], b, atol=1e-9)
    np.testing.assert_allclose(result.covariance, w, atol=1e-9)


def test_without_drift_eden_s_filter_ends_near_the_poisson_regression():
    terms = zernike(LONG.xy[:-1], DISC)
    events = poisson_events(
        LONG, np.exp(terms @ [0.5, -1, 1, 0, -0.7, 0.3]), np.random.default_rng(0)
    )
    counts = np.histogram(events, LONG.t)[0]
    fit = minimize(lambda b: 0.1 * np.exp(terms @ b).sum() - counts @ terms @ b, np.zeros(6))
    result = eden_filter(LONG, events, state_noise=0)
    assert (np.abs(result.coefficients[-1] - fit.x) < result.standard_errors[-1]).all()


def test_eden_s_filter_follows_a_moving_field():
    centres = np.column_stack([np.linspace(-0.5, 0.5, 6000), np.zeros(6000)])
    rates = 15 * np.exp(-((LONG.xy[:-1] - centres) ** 2).sum(axis=1) / (2 * 0.3**2))
    result = eden_filter(
        LONG, poisson_events(LONG, rates, np.random.default_rng(0)), state_noise=0.02
    )
    for image, x in zip(result.rate_maps(5)[1:], (-0.2, 0, 0.2, 0.4), strict=True):
        assert image._grid.centres()[np.nanargmax(image.values)] == pytest.approx([x, 0], abs=0.15)


def test_eden_s_map_is_blank_where_the_track_never_went(walk):
    west = walk.restrict(ps.Window.rectangle((-1, 0), (-1, 1)))
    result = eden_filter(west, west.select(np.arange(60.0)))
    assert np.isnan(result.rate_map().at([0.8, 0])[0])
    assert result.rate_map(extrapolate=True).at([0.8, 0])[0] > 0


def test_the_particle_version_agrees_with_the_recursion(walk):
    events = poisson_events(walk, np.exp(0.5 + walk.xy[:-1, 0]), np.random.default_rng(0))
    options = {"degree": 1, "state_noise": 0.02, "initial_covariance": 0.2, "step": 0.04}
    normal = eden_filter(walk, events, **options)
    particles = eden_filter(walk, events, n_particles=2000, rng=0, **options)
    assert (
        np.abs((particles.coefficients - normal.coefficients) / normal.standard_errors).mean() < 0.2
    )
    np.testing.assert_allclose(particles.standard_errors, normal.standard_errors, rtol=0.25)
    with pytest.warns(ps.PyspatWarning, match="descend from"):
        eden_filter(walk, events, degree=1, state_noise=0, n_particles=100, step=0.04, rng=0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"state_noise": -1}, "no negative variance"),
        ({"state_noise": [1, 2]}, "6 of them"),
        ({"initial": [0, 0]}, "6 finite numbers"),
        ({"transition": 0.9}, "step must be given"),
        ({"initial_covariance": 1e9}, "diverged"),
        ({"degree": 40}, "at most 12"),
    ],
)
def test_eden_s_filter_refuses_bad_settings(walk, options, words):
    with pytest.raises(ValueError, match=words):
        eden_filter(walk, np.arange(1.0, 50.0), **options)


def test_eden_s_filter_with_wide_bins_or_no_events(walk):
    with pytest.warns(ps.PyspatWarning, match="Lower step"):
        eden_filter(walk, np.arange(0, 60, 0.1), step=1.0, degree=0)
    empty = eden_filter(walk, [])
    assert 0 < empty.intensity[-1] < 1 / 60
    with pytest.raises(ValueError, match="at least one event"):
        empty.time_rescaling()


def test_quadrature_noise_does_not_bias_the_residuals_of_a_place_field(walk):
    """With tiny jumps and no events, the causal intensity is the field's mean."""
    rate = ZernikeRate([0, 5, -3, 2, -3, 1], DISC)
    model = OUCox(rate=rate, decay=3, speed=1, jump_mean=1e-6)
    means = np.array([model.field_mean(xy)[0] for xy in walk.xy[:100]])
    found = model.filter(walk.restrict(period=(0, 20)), [], n_particles=1, rng=0).residuals()
    assert -found.values[-1] == pytest.approx(0.2 * np.sqrt(means).sum(), rel=0.004)


@pytest.mark.parametrize("origin", [0, 1234.5, 1.7e9])
def test_rounding_does_not_make_eden_s_filter_lag_by_a_sample(origin):
    xy, coefficients = LONG.xy.copy(), [0, 1, 2]
    xy[5::7] = np.nan
    track = Track(origin + LONG.t, xy, DISC)
    rows = np.flatnonzero(track.observed)
    fixed = {"degree": 1, "initial": coefficients, "initial_covariance": 0, "state_noise": 0}
    result = eden_filter(track, track.t[rows[::7]], **fixed)
    exact = np.exp(zernike(xy, DISC, 1) @ coefficients)
    np.testing.assert_allclose(result.intensity[:-1], exact[:-1])
    np.testing.assert_allclose(result.event_intensity, exact[rows[::7]])


def test_periods_on_a_unix_clock_have_names_of_their_own(walk):
    track = Track(1.7e9 + walk.t, walk.xy, DISC)
    maps = eden_filter(track, [1.7e9 + 1]).rate_maps(2, shape=8)
    assert list(maps.names) == ["1700000000 to 1700000030", "1700000030 to 1700000060"]
    assert "from 1700000000 to 1700000060" in repr(track)
    assert "from 1700000000 to 1700000060" in repr(MODEL.simulate(track, rng=0))
