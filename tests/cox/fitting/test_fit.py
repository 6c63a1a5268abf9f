"""The one call. The full studies are reproduce/study_cox_fit.py and study_cox_cells.py."""

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from pyspat import cox
from tests.cox.trains import poisson_events

TRACK = cox.foraging_walk(400, speed=lambda t, x, y: 8 * (1.1 + np.sin(t)), step=0.1, rng=0)
BRIEF = TRACK.restrict(period=(0, 60))
TRUTH = cox.OUCox(
    rate=cox.ZernikeRate([-5, 1, 2, 0, -1.5, 0], TRACK.window),
    decay=2.0,
    speed=5.0,
    jump_mean=10.0,
    background=0.05,
    history=cox.History([0.003, 0.015], [0.02, 6.0]),
)
EVENTS = TRUTH.simulate_events(TRACK, rng=0)


@pytest.fixture(scope="module")
def fit():
    return cox.fit(TRACK, EVENTS, level=0.999, rng=0)


def test_the_truth_is_recovered(fit):
    table = fit.summary()
    truth = [getattr(TRUTH, name) for name in table.index]
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()
    assert table.loc["jump_mean", "upper"] < 5 * table.loc["jump_mean", "lower"]
    assert fit.degree >= 2  # how often it is just 2 is in the study
    factors = fit.model.history.at([0.001, 0.008, 0.2], [0.0])
    assert factors[0] < 0.6
    assert factors[1:] == pytest.approx([6, 1], rel=0.3)
    found, field = (model.field_mean(TRACK.xy[::20]) for model in (fit.model, TRUTH))
    assert np.abs(found - field).sum() < 0.25 * field.sum()
    assert fit.time_rescaling().pvalue > 0.001


def test_on_new_events_it_is_nearly_as_good_as_the_truth(fit):
    events, options = (
        TRUTH.simulate_events(TRACK, rng=1),
        {"n_particles": 200, "n_nodes": 8, "rng": 0},
    )
    ours, best = (m.filter(TRACK, events, **options).log_likelihood for m in (fit.model, TRUTH))
    assert best - ours < 0.04 * len(events)


def test_its_checks_are_those_of_the_filter(fit):
    causal = fit.model.filter(TRACK, EVENTS, rng=0)
    assert fit.log_likelihood == pytest.approx(causal.log_likelihood, abs=5)
    assert fit.time_rescaling().statistic == pytest.approx(
        causal.time_rescaling().statistic, abs=0.004
    )
    path = fit.residuals(alpha=0.01)
    assert path.statistic == pytest.approx(causal.residuals().statistic, abs=0.2 * np.sqrt(400))
    assert (path.alpha, path.variance[-1]) == pytest.approx((0.01, 400))
    constant = len(EVENTS) * (np.log(len(EVENTS) / 400) - 1)
    assert fit.gain == pytest.approx((fit.log_likelihood - constant) / len(EVENTS))


def test_units_and_origins_do_not_matter(fit):
    arena = ps.Window.disc((5, 7), 0.375)
    track = cox.Track(1000 * TRACK.t + 1.7e12, TRACK.xy / 100 + (5, 7), arena)
    other = cox.fit(track, 1000 * EVENTS + 1.7e12, rng=0)
    ratios = other.summary()["estimate"] / fit.summary()["estimate"] * [1e3, 1e5, 1e3, 1e3]
    assert ratios[:3].to_numpy() == pytest.approx(1, rel=0.25)
    assert other.model.history.edges == pytest.approx(1000 * fit.model.history.edges, rel=1e-3)
    assert (other.degree, other.gain) == pytest.approx((fit.degree, fit.gain), abs=0.01)


def test_poisson_events_identify_no_field():
    fit = cox.fit(TRACK, poisson_events(TRACK, 2.0, 0), level=0.999, rng=0)
    assert (fit.degree, fit.model.history, len(fit.history_summary())) == (0, None, 0)
    assert fit.unidentified == ("decay", "speed", "jump_mean", "background")
    assert fit.model.field_mean() == pytest.approx(len(fit.events) / 400, rel=0.03)
    assert "not identified" in repr(fit)
    assert len(fit.plot().axes) == 6


@pytest.mark.parametrize("direction", [None, (0.6, 0.8)])
def test_two_fields_on_a_line(direction):
    t = np.arange(0, 300, 0.1)
    x = np.abs(20 * t % 400 - 200)
    track = cox.Track(t, x) if direction is None else cox.Track(t, np.outer(x, direction))
    rates = 0.2 + 12 * np.exp(-(((x - 50) / 15) ** 2)) + 6 * np.exp(-(((x - 140) / 20) ** 2))
    fit = cox.fit(track, poisson_events(track, rates[:-1], 0), rng=0)
    assert fit.degree > 3
    assert (
        np.abs(fit.model.field_mean(track.xy[:100]) - rates[:100]).sum() < 0.2 * rates[:100].sum()
    )
    assert len(fit.plot().axes) == 6


def test_a_track_at_rest_shows_no_speed():
    track, truth = (
        cox.Track([0, 300], np.zeros((2, 2))),
        cox.OUCox(rate=0.05, decay=1, speed=1, jump_mean=10),
    )
    fit = cox.fit(track, truth.simulate_events(track, rng=0), level=0.999, rng=0)
    lower, upper = fit.summary().loc["decay", ["lower", "upper"]]
    assert 0.2 < lower < 1 < upper < 5
    assert "speed" in fit.unidentified
    with pytest.raises(ValueError, match="never moves"):
        cox.fit(track, fit.events, degree=2)


def test_the_degree_and_the_history_can_be_set():
    fit = cox.fit(BRIEF, BRIEF.select(EVENTS), degree=3, history=False, rng=0)
    assert (fit.degree, fit.model.history) == (3, None)


def test_many_cells_give_a_table_whatever_the_workers(tmp_path):
    trains = {
        "b": poisson_events(BRIEF, 1.0, 0),
        "silent": [3.0],
        "a": poisson_events(BRIEF, 2.0, 1),
    }
    with pytest.warns(ps.PyspatWarning, match=r"1 of 3 cells have under 20 events.*silent"):
        fits, again = (cox.fit(BRIEF, trains, rng=0, n_jobs=n) for n in (1, 2))
    table = fits.to_frame()
    assert table.equals(again.to_frame())
    assert table["n_events"].to_dict() == {name: len(train) for name, train in trains.items()}
    assert table.loc["silent"].drop("n_events").isna().all()
    assert list(fits) == ["b", "a"]
    assert table.loc["a", "decay"] == fits["a"].model.decay
    with pytest.raises(KeyError, match="too few events"):
        fits["silent"]
    ps.save(fits, tmp_path / "fits.pyspat")
    assert ps.load(tmp_path / "fits.pyspat").to_frame().equals(table)


def test_the_containers_of_many_cells():
    from pyspat.cox.fitting._cells import cells_in

    table = pd.DataFrame({"cell": [7, 3, 7], "time": [1.0, 2.0, 4.0]})
    grouped = table.groupby("cell")["time"]
    for many in (grouped, grouped.agg(list), {3: [2.0], 7: [1.0, 4.0]}):
        assert {name: list(train) for name, train in cells_in(many).items()} == {3: [2], 7: [1, 4]}
    assert list(cells_in([np.ones(2), []])) == [0, 1]
    assert all(cells_in(one) is None for one in ([1.0, 2.0], table["time"], EVENTS, []))
    with pytest.raises(ValueError, match="1 events belong to no cell"):
        cells_in(table.assign(cell=[1, np.nan, 1]).groupby("cell")["time"])


@pytest.mark.parametrize(
    ("events", "options", "error", "message"),
    [
        ([1.0, 2.0], {}, ValueError, "at least 20 events"),
        ({"a": [1.0], "b": [900.0]}, {}, ValueError, "Cell b: 1 of 1 events have no position"),
        ({}, {}, ValueError, "no cells"),
        (pd.DataFrame({"time": [1.0]}), {}, TypeError, "groupby"),
        (EVENTS, {"history": TRUTH.history}, TypeError, "The data choose"),
        (EVENTS, {"level": 90}, ValueError, "level"),
    ],
)
def test_bad_input_is_refused(events, options, error, message):
    with pytest.raises(error, match=message):
        cox.fit(TRACK, events, **options)


def test_times_in_frames_give_a_warning():
    with pytest.warns(ps.PyspatWarning, match="rounded to steps of 0.1"):
        cox.fit(BRIEF, np.unique(np.floor(10 * poisson_events(BRIEF, 4.0, 0))) / 10, rng=0)


def test_a_decay_beyond_the_search_is_not_identified():
    """Bursts that last a millisecond, which only the field may explain."""
    firsts = poisson_events(BRIEF, 2.0, 0)
    events = np.add.outer(firsts, np.zeros(3)).ravel()
    events += np.random.default_rng(0).exponential(0.001, len(events))
    fit = cox.fit(BRIEF, BRIEF.select(events), degree=0, history=False, rng=0)
    assert fit.summary().loc["decay", "upper"] == np.inf
    assert "decay" in fit.unidentified
