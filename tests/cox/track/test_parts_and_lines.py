"""Epochs, thresholds on speed, and tracks on a line."""

import numpy as np
import pytest

import pyspat as ps
from pyspat import cox
from pyspat.cox import Track

T = np.arange(0, 100, 0.1)
X = np.abs(8 * T % 160 - 80)
LINE = Track(T, X, (0, 80))


def test_epochs_may_overlap_and_come_in_any_order(ragged):
    epochs = np.array([[1030.05, 1050], [1002.5, 1010], [1008, 1012.3], [1059, 2000], [0, 5]])
    part, times = ragged.restrict(period=epochs), np.random.default_rng(0).uniform(999, 1061, 5000)
    inside = ((epochs[:, :1] <= times) & (times < epochs[:, 1:])).any(axis=0)
    np.testing.assert_array_equal(
        part.at(times), np.where(inside[:, None], ragged.at(times), np.nan)
    )
    joined = [(1002.5, 1012.3), (1030.05, 1050), (1059, 2000)]
    assert part.duration == pytest.approx(sum(ragged.restrict(period=p).duration for p in joined))


@pytest.mark.parametrize(
    ("epochs", "message"),
    [
        ([[1, 2], [5, 4]], r"1 are not \(first: row 1"),
        ([[1, 2], [4, np.nan]], "finite"),
        ([[1, 2, 3], [4, 5, 6]], "column_stack"),
        (np.empty((0, 2)), "rows of such pairs"),
        ([[100, 200], [300, 400]], "misses the track"),
    ],
)
def test_bad_epochs_are_refused(walk, epochs, message):
    with pytest.raises(ValueError, match=message):
        walk.restrict(period=epochs)


def test_a_threshold_keeps_the_intervals_that_are_fast_enough(ragged):
    part = ragged.restrict(min_speed=0.5)
    np.testing.assert_array_equal(part.observed, ragged.speed >= 0.5)
    # The speed is that of the whole track, wherever a period cuts it.
    both = ragged.restrict(period=(1003.3, 1020.1), min_speed=0.5)
    assert both.duration == pytest.approx(part.restrict(period=(1003.3, 1020.1)).duration)
    with pytest.raises(ValueError, match="never reaches min_speed=50"):
        ragged.restrict(min_speed=50)
    with pytest.raises(ValueError, match="Pass min_speed too"):
        ragged.restrict(speed_window=1)


def test_a_window_tells_jitter_from_motion_and_stops_at_gaps():
    x = np.interp(T, [0, 50, 100], [0, 0, 500]) + np.random.default_rng(0).normal(0, 0.6, len(T))
    x[200:210], x[210:] = np.nan, x[210:] + 300  # carried elsewhere while out of sight
    track = Track(T, x)
    assert track.restrict(min_speed=5).restrict(period=(0, 50)).duration > 20
    moving = track.restrict(min_speed=5, speed_window=2)
    assert T[:-1][moving.observed][0] == pytest.approx(50, abs=0.3)
    assert moving.duration == pytest.approx(50, abs=0.3)


def test_the_maps_of_a_line_are_curves():
    events = T[:-1][(X[:-1] >= 20) & (X[:-1] < 40)] + 0.05
    occupancy, rates = LINE.occupancy(), LINE.rate_map(events, 2.0, shape=8)
    assert occupancy.sum() * 80 / 128 == pytest.approx(LINE.duration, rel=1e-3)
    assert rates.index.tolist() == [5, 15, 25, 35, 45, 55, 65, 75]
    assert rates.to_numpy() == pytest.approx([0, 0, 10, 10, 0, 0, 0, 0], abs=0.15)
    assert LINE.box_rates(events, 4).to_numpy() == pytest.approx([0, 10, 0, 0])
    assert LINE.restrict(period=(0, 4)).rate_map([], 2.0).isna().mean() > 0.4
    assert LINE.plot(events=events).get_xlabel() == "time"
    assert "on a line from 0 to 80" in repr(LINE)


def test_a_line_is_the_x_axis_to_the_models(tmp_path):
    flat = Track(T, np.column_stack([X, 0 * X]))
    model = cox.OUCox(rate=0.002, decay=1, speed=6, jump_mean=4)
    events = model.simulate_events(LINE, rng=0)
    found, expected = (model.filter(each, events, n_particles=20, rng=0) for each in (LINE, flat))
    assert found.log_likelihood == expected.log_likelihood
    ps.save(LINE, tmp_path / "line.pyspat")
    assert ps.load(tmp_path / "line.pyspat").rate_map(events).equals(LINE.rate_map(events))
    assert Track(T, X[:, None]).window.xrange == pytest.approx((0, 80))


def test_bad_lines_are_refused():
    with pytest.raises(ValueError, match="outside the arena"):
        Track(T, X, (0, 50))
    with pytest.raises(TypeError, match="two ends"):
        Track(T, X, ps.Window.disc((0, 0), 100))
    with pytest.raises(ValueError, match="do not show the line's ends"):
        Track(T, 0 * X)
    with pytest.raises(ValueError, match="On a line, pass a number"):
        LINE.rate_map([1.0], "scott")
