"""The quick filter, and the bins of the history."""

import numpy as np
import pytest

from pyspat.cox import History, OUCox, ZernikeRate
from pyspat.cox.fitting._lags import candidate_edges, tick_of
from pyspat.cox.fitting._place import Place
from pyspat.cox.fitting._recording import Recording
from pyspat.cox.fitting._surface import Surface

EDGES = np.array([0.02, 0.1, 0.3])
THETA = np.array([0.5, -1.5, 1.5, -1.0, 1.0, 0.5, -1.0, 0.2, -0.6, 0.1, -1.5, 1.0, -0.4])


def surface_for(track, events):
    return Surface(Recording(track, events, Place(track), EDGES), 2, len(EDGES), 1.0)


@pytest.fixture(scope="module")
def surface(ragged):
    return surface_for(ragged, ragged.select(np.random.default_rng(0).uniform(*ragged.span, 200)))


def test_the_gradient_is_that_of_the_value(surface):
    surface.anchor(THETA, np.random.default_rng(0))
    steps = 1e-6 * np.eye(len(THETA))
    slopes = [(surface.at(THETA + h).value - surface.at(THETA - h).value) / 2e-6 for h in steps]
    np.testing.assert_allclose(surface.at(THETA).slope, slopes, rtol=1e-3, atol=0.02)


def test_the_parameters_are_those_of_the_model(surface, ragged):
    model = surface.model(THETA)
    rate = model.rate.coefficients[0] + np.log(
        model.jump_mean * 2 * np.pi * model.speed**2 / model.decay**3
    )
    assert rate == pytest.approx(THETA[4])
    assert model == OUCox(
        rate=model.rate,
        history=History(EDGES, np.exp(THETA[-3:])),
        **dict(zip(("decay", "speed", "jump_mean", "background"), np.exp(THETA), strict=False)),
    )
    assert isinstance(model.rate, ZernikeRate)
    exact = model.filter(ragged, surface.data.events, n_particles=2000, rng=0).log_likelihood
    heights = [surface.anchor(THETA, np.random.default_rng(seed))[1] for seed in range(10)]
    assert np.mean(heights) == pytest.approx(exact, abs=surface.margin / 3)


def test_at_the_truth_the_anchored_score_has_mean_zero_and_the_information_for_variance(
    surface, ragged, mean_is
):
    model, rng, scores, variances = surface.model(THETA), np.random.default_rng(0), [], []
    for _ in range(150):
        point, _ = surface_for(ragged, model.simulate_events(ragged, rng=rng)).anchor(THETA, rng)
        scores.append(point.score)
        variances.append(point.information.diagonal())
    mean_is(scores, 0)
    mean_is(np.square(scores) - variances, 0)


@pytest.mark.parametrize("tick", [1 / 30, 0.001])
def test_bins_lie_between_the_ticks_of_a_coarse_clock(tick):
    times = np.cumsum(0.002 + np.random.default_rng(0).exponential(0.1, 3000))
    assert tick_of(times) == 0
    rounded = np.round(np.unique(np.floor(times / tick)) * tick, 4)
    assert tick_of(rounded) == pytest.approx(tick, rel=0.003)
    np.testing.assert_allclose(candidate_edges(rounded) / tick % 1, 0.5, atol=0.1)


def test_a_step_s_rate_does_not_give_away_the_event_that_ends_it(walk):
    """If it did, the score would be biased, by most of a standard error in long recordings."""
    rates = []
    for last in (30.005, 30.02):
        surface = surface_for(walk, np.append(np.linspace(1, 29.5, 60), last))
        surface.at(THETA)
        times, lengths = surface.data.table[:, :2].T
        step = np.flatnonzero((times > 30 - 1e-9) & (lengths > 0))[0]
        rates.append(surface._integrals[step] / lengths[step])
        assert times[step] + lengths[step] <= last + 1e-9
    assert rates[0] == pytest.approx(rates[1], rel=1e-9)
