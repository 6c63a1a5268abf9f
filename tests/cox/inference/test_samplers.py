"""The samplers against exact answers, against each other, and by calibration."""

import numpy as np
import pytest
from scipy import stats

import pyspat as ps
from pyspat.cox import (
    GammaPrior,
    LogNormalPrior,
    NormalPrior,
    OUCox,
    PiecewiseRate,
    Track,
    ZernikeRate,
    foraging_walk,
)

SHORT = foraging_walk(4, radius=1.0, speed=0.8, step=0.25, rng=3)
EVENTS = [0.3, 0.45, 0.5, 1.9, 2.6, 2.7, 2.75, 3.6]
MODEL = OUCox(rate=1.0, decay=2.0, speed=0.6, jump_mean=3.0)
PRIORS = {
    "rate": GammaPrior(12, 120),
    "jump_mean": LogNormalPrior(6, 0.2),
    "decay": LogNormalPrior(2, 0.07),
    "speed": GammaPrior(200, 200 / 0.6),
    "background": GammaPrior(2, 8),
}


def estimates(posterior):
    """Posterior means, and their Monte Carlo errors."""
    table = posterior.summary()
    return table["mean"], table["sd"] / np.sqrt(table["ess_bulk"])


@pytest.mark.parametrize(
    ("rate", "priors"),
    [
        (0.1, PRIORS),
        (PiecewiseRate([[0.1, 0.1]], SHORT.window), {"rate": GammaPrior(6, 60)}),
        (
            ZernikeRate([-2, 0, 0], SHORT.window),
            {"rate": NormalPrior([-2, 0, 0], 0.25), "jump_mean": PRIORS["jump_mean"]},
        ),
    ],
    ids=["constant", "piecewise", "zernike"],
)
def test_the_two_samplers_agree(quietly, rate, priors):
    model = MODEL.replace(rate=rate, jump_mean=6, background=0.25)
    options = {"free": priors, "priors": priors, "n_chains": 1, "n_warmup": 100, "rng": 0}
    (first, error), (second, other) = (
        estimates(quietly(model, SHORT, EVENTS, method=m, n_draws=n, **options))
        for m, n in (("collapsed", 600), ("birth-death", 2000))
    )
    assert ((first - second).abs() < 4 * np.hypot(error, other)).all()
    assert np.hypot(error, other)["mean_rate"] < 0.04 * first["mean_rate"]


def test_births_and_deaths_without_data_keep_the_prior_s_number_of_jumps(mean_is):
    from pyspat.cox.inference._birth_death import BirthDeathChain
    from pyspat.cox.inference._chain import Plan

    model = OUCox(rate=10 / (12 * 24**2), decay=1.0, speed=1.0)
    sizes = {"n_warmup": 0, "thin": 1, "n_nodes": 16, "n_states": 1}
    blink = Track([0, 1e-9], np.zeros((2, 2)))
    plan = Plan(model=model, track=blink, events=np.empty(0), priors={}, **sizes)
    chain = BirthDeathChain(plan, np.random.default_rng(0))
    mean_is([chain.sweep() or len(chain.jumps) for _ in range(2000)], 10)


def test_without_events_the_rate_has_its_exact_gamma_posterior(quietly, walk):
    psi = -np.log(MODEL.count_moments(walk).void_probability)
    priors = {"rate": GammaPrior(3, 2)}
    posterior = quietly(MODEL, walk, [], free="rate", priors=priors, n_draws=250, n_warmup=0, rng=0)
    exact = stats.gamma(3, scale=1 / (2 + psi))
    assert stats.kstest(posterior.draws["rate"].ravel(), exact.cdf).pvalue > 0.001


def test_the_intensity_is_that_of_weighted_prior_draws(quietly):
    track, events = SHORT.resample(0.02), [0.5, 2.5, 2.75]
    rng, model = np.random.default_rng(0), MODEL.replace(background=0.2)
    prior = np.array([model.simulate(track, rng=rng).intensity for _ in range(2500)])
    weights = prior[:, np.searchsorted(track.t, events)].prod(axis=1)
    weights *= np.exp(-prior[:, :-1] @ np.diff(track.t))
    weights, prior = weights / weights.sum(), prior[:, ::20]
    expected = weights @ prior
    options = {"n_chains": 1, "n_warmup": 20, "thin": 2, "n_draws": 600, "n_paths": 600, "rng": 0}
    paths = quietly(model, track, events, free=(), **options).intensity_draws()[:, ::20]
    error = np.sqrt(weights**2 @ (prior - expected) ** 2 + paths.var(axis=0) / len(paths))
    assert (np.abs(paths.mean(axis=0) - expected) < 4 * error).all()


def test_calibration_on_data_from_the_prior(quietly):
    """The full study is reproduce/study_cox_calibration.py."""
    track = foraging_walk(40, radius=1.0, speed=0.6, step=0.2, rng=0)
    priors = {"rate": GammaPrior(6, 10), "jump_mean": LogNormalPrior(2, 0.4)}
    rng, covered, ranks = np.random.default_rng(0), [], []
    options = {"priors": priors, "n_chains": 1, "n_warmup": 20, "n_draws": 19, "thin": 4}
    for _ in range(50):
        truth = MODEL.replace(
            rate=rng.gamma(6, 0.1), jump_mean=rng.lognormal(np.log(2), 0.4), speed=1
        )
        data = truth.simulate(track, rng=rng)
        start = truth.replace(rate=0.6, jump_mean=2)
        posterior = quietly(start, track, data.events, rng=rng, **options)
        lower, upper = posterior.band(0.9)
        covered.append(((lower <= data.intensity) & (data.intensity <= upper)).mean())
        ranks.append([(posterior.draws[name] < getattr(truth, name)).sum() for name in priors])
    assert 0.87 <= np.mean(covered) <= 0.93
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column // 5, minlength=4)).pvalue > 0.001


@pytest.mark.parametrize("kind", ["zernike", "piecewise"])
def test_a_varying_rate_is_recovered(quietly, kind):
    track = foraging_walk(400, radius=1.0, speed=0.5, step=0.2, rng=0)
    if kind == "zernike":
        values = np.array([1.5, -1.0, 1.5, 0.0, -1.0, 0.5])
        truth, start = ZernikeRate(values, track.window), ZernikeRate.flat(1e-3, track.window)
    else:
        values = np.array([[[2.0, 12.0]], [[8.0, 4.0]]])
        truth, start = (
            PiecewiseRate(v, track.window, breaks=[200]) for v in (values, 0 * values + 1)
        )
    model = MODEL.replace(speed=0.3)
    events = model.replace(rate=truth).simulate_events(track, rng=0)
    options = {"free": "rate", "n_chains": 1, "n_warmup": 50, "n_draws": 150, "rng": 0}
    draws = quietly(model.replace(rate=start), track, events, **options).draws["rate"][0]
    assert (np.abs(draws.mean(axis=0) - values) < 4 * draws.std(axis=0)).all()
    assert (draws.std(axis=0) < (0.4 if kind == "zernike" else 0.35 * values)).all()


def test_an_impossible_event_is_refused():
    rate = PiecewiseRate([[[0.0]], [[1.0]]], SHORT.window, breaks=[2.0])
    with pytest.raises(ValueError, match="zero all around 4 events"):
        ps.cox.sample_posterior(MODEL.replace(rate=rate), SHORT, EVENTS, free="jump_mean")
