"""The sampler and its result as a user meets them."""

import pickle
import re

import joblib
import numpy as np
import pytest

import pyspat as ps
from pyspat.cox import (
    GammaPrior,
    LogNormalPrior,
    NormalPrior,
    OUCox,
    PiecewiseRate,
    ZernikeRate,
    sample_posterior,
)
from pyspat.cox.checks._predictive import discrepancies
from pyspat.cox.inference import _collapsed

MODEL = OUCox(rate=1.0, decay=2.0, speed=0.8, jump_mean=3.0)
BRIEF = {"n_draws": 20, "n_warmup": 10, "n_chains": 2, "rng": 0}


@pytest.fixture(scope="module")
def data(ragged):
    return MODEL.simulate(ragged, rng=0)


@pytest.fixture(scope="module")
def posterior(ragged, data):
    options = {"free": "rate", "n_draws": 300, "n_warmup": 30, "n_chains": 2, "n_paths": 100}
    return sample_posterior(MODEL, ragged, data.pattern, rng=0, **options)


def test_the_summary_and_the_tree_hold_the_draws(posterior):
    table, tree = posterior.summary(), posterior.to_datatree(intensity=True)
    assert list(table.columns) == [
        "mean",
        "sd",
        "5%",
        "50%",
        "95%",
        "ess_bulk",
        "ess_tail",
        "r_hat",
    ]
    assert tree["posterior"]["rate"].dims == ("chain", "draw")
    assert float(tree["posterior"]["rate"].mean()) == pytest.approx(table.loc["rate", "mean"])
    assert tree["intensity"]["intensity"].shape == (100, len(posterior.track))
    assert posterior.model.field_mean() == pytest.approx(table.loc["mean_rate", "50%"])
    assert posterior.model_at(1, 7).field_mean() == pytest.approx(
        posterior.draws["mean_rate"][1, 7]
    )


def test_the_field_over_the_arena_agrees_with_that_along_the_track(posterior):
    track, paths = posterior.track, posterior.intensity_draws()
    assert (np.isnan(posterior.intensity) == np.isnan(track.xy[:, 0])).all()
    for k in (np.nanargmax(posterior.intensity), 100):
        found = posterior.field(track.t[k], shape=128).at(track.xy[k], reach=2)[0]
        assert abs(found - paths[:, k].mean()) < 4 * paths[:, k].std() * np.sqrt(2 / 100)
    lower, upper = posterior.field_band(1030, shape=8)
    assert np.nanmin(upper.values - lower.values) > 0
    with pytest.raises(ValueError, match="at least 199 draws"):
        posterior.band(0.99)


def test_averages_over_draws(posterior):
    mean = posterior.draws["mean_rate"].mean()
    assert np.nanmean(posterior.mean_map(shape=4).values) == pytest.approx(mean, rel=0.04)
    expected = MODEL.count_moments(posterior.track, period=(1010, 1030)).fano
    assert posterior.fano(period=(1010, 1030), n_draws=5) == pytest.approx(expected, rel=0.01)


def test_a_posterior_pickles_without_its_paths_and_draws_them_again(posterior):
    expected, copy = posterior.intensity, pickle.loads(pickle.dumps(posterior))
    assert "_cache" not in vars(copy)
    np.testing.assert_array_equal(copy.intensity_draws(n_jobs=2).mean(0, dtype=float), expected)


class Pickling(joblib.parallel.ThreadingBackend):
    """Copies tasks on their way to the workers, as a cluster does."""

    def submit(self, func, callback=None):
        return super().submit(pickle.loads(pickle.dumps(func)), callback)


def test_the_draws_do_not_depend_on_the_workers(quietly, ragged, data):
    options = BRIEF | {"free": ("rate", "decay", "background"), "n_paths": 4}
    alone = quietly(MODEL, ragged, data.events, **options)
    with joblib.parallel_config(backend=Pickling()):
        shared = quietly(MODEL, ragged, data.events[::-1], n_jobs=2, **options)
        np.testing.assert_array_equal(shared.intensity_draws(n_jobs=2), alone.intensity_draws())
    assert shared.summary().equals(alone.summary())


def test_ctrl_c_keeps_the_draws_so_far(monkeypatch, quietly, ragged, data):
    whole, sweep = quietly(MODEL, ragged, data.events, **BRIEF), _collapsed.CollapsedChain.sweep

    def interrupt_at(stop):
        def patched(chain):
            if chain.sweeps == stop:
                raise KeyboardInterrupt
            sweep(chain)

        monkeypatch.setattr(_collapsed.CollapsedChain, "sweep", patched)

    interrupt_at(40)
    with pytest.warns(ps.PyspatWarning) as caught:
        part = sample_posterior(MODEL, ragged, data.events, **BRIEF | {"n_draws": 100_000})
    assert "interrupted" in str(caught[0].message)
    assert part.interrupted
    count = min(part.n_draws, 20)
    np.testing.assert_array_equal(part.draws["rate"][:, :count], whole.draws["rate"][:, :count])
    assert len(part.intensity_draws()) == 2 * part.n_draws
    interrupt_at(5)
    with pytest.raises(KeyboardInterrupt):
        sample_posterior(MODEL, ragged, data.events, **BRIEF)


def test_the_bar_counts_sweeps(capsys, quietly, walk):
    quietly(MODEL, walk, [1.0], progress=True, **BRIEF)
    assert "30/30" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "events", "options", "words"),
    [
        (MODEL, [1, 2, 30], {}, "mixed poorly"),
        (MODEL, [1, 2, 30], {"n_draws": 1}, "too short"),
        (MODEL, [], {}, "no events"),
        (MODEL.replace(speed=20), [1, 2, 30], {"free": ("rate", "speed")}, r"rate \* speed\^2"),
        (
            MODEL.replace(
                rate=PiecewiseRate(np.ones((2, 1, 1)), ps.Window.disc((0, 0), 1), breaks=[99])
            ),
            [1, 2, 30],
            {"free": "rate", "n_draws": 200, "priors": {"rate": GammaPrior(2, 2)}},
            r"Not identified by the data: rate\[1, 0, 0\]",
        ),
    ],
)
def test_doubtful_draws_warn(walk, model, events, options, words):
    with pytest.warns(ps.PyspatWarning) as caught:
        sample_posterior(model, walk, events, **BRIEF | options)
    assert any(re.search(words, str(item.message)) for item in caught)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"free": "decai"}, ValueError, "Did you mean 'decay'"),
        ({"priors": {"decay": LogNormalPrior(1, 1)}}, ValueError, "Add it to free"),
        ({"priors": {"rate": NormalPrior(0, 1)}}, TypeError, "must be a GammaPrior"),
        ({"events": [1.0, 61.0]}, ValueError, "1 after the track ends"),
        ({"events": [np.nan]}, ValueError, "missing"),
        ({"model": MODEL.replace(jumps="constant")}, ValueError, "exponential"),
        ({"model": MODEL + MODEL}, TypeError, "Superposition"),
        ({"method": "birth-death", "free": ("decay", "speed")}, ValueError, "small problems"),
        ({"n_draws": 0}, ValueError, "at least 1"),
    ],
)
def test_bad_requests_are_refused(walk, changes, error, words):
    with pytest.raises(error, match=words):
        sample_posterior(**{"model": MODEL, "track": walk, "events": [1.0]} | changes)


def test_the_discrepancies_by_hand():
    found = discrepancies(np.array([1.0, 4.0]), np.array([2.0, 2.0]), np.full((2, 2), 0.5))
    assert found.tolist() == [1 + 4, 2 * (4.5 - 4) ** 2]


def test_a_true_model_passes_the_checks(posterior):
    space = posterior.check_space(3, n_simulations=50, rng=0)
    time = posterior.check_time([1000, 1010.03, 1025, 1070], n_simulations=50, rng=0)
    for check in (space, time):
        totals = check.table.sum()
        assert totals["observed"] == len(posterior.events)
        assert totals["time"] == pytest.approx(posterior.track.duration)
        assert totals[["fitted", "expected"]].tolist() == pytest.approx(
            [totals["observed"]] * 2, rel=0.1
        )
        assert min(check.pvalues.values()) > 0.02
        distance = np.linalg.norm(check.table["observed"] - check.table["fitted"])
        assert check.fitted_discrepancy == pytest.approx(distance**2)
    rates = space.to_image("observed").values / space.to_image("time").values
    np.testing.assert_allclose(rates, posterior.track.box_rates(posterior.events, 3).values)


def test_the_checks_find_a_missing_place_field_and_a_missing_trend(quietly):
    track = ps.cox.foraging_walk(200, radius=1, speed=0.5, step=0.2, rng=0)
    weak = MODEL.replace(jump_mean=0.5)
    in_space = weak.replace(rate=ZernikeRate([1.5, 0, 2.5], track.window)).simulate_events(
        track, rng=0
    )
    in_time = np.sort(200 * np.random.default_rng(0).random(200) ** 3)
    for events, method in ((in_space, "check_space"), (in_time, "check_time")):
        fit = quietly(weak, track, events, free="rate", n_paths=4, **BRIEF)
        assert max(getattr(fit, method)(3, n_simulations=25, rng=0).pvalues.values()) < 0.05
