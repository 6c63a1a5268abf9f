import pickle

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from pyspat.cox import Track, foraging_walk

SQUARE = ps.Window.rectangle((0, 2), (0, 2), units="m")
T, XY = [0.0, 1.0, 3.0, 4.0], [[0.5, 0.5], [1.5, 0.5], [1.5, 1.5], [0.5, 1.5]]


@pytest.mark.parametrize(
    ("t", "xy", "error", "words"),
    [
        ([0, 2, 1, 3], XY, ValueError, "not sorted.*row 2"),
        ([0, 1, 1, 3], XY, ValueError, "repeated times.*row 2"),
        ([0, np.nan, 2, 3], XY, ValueError, "missing or infinite"),
        (T[:3], XY, ValueError, "3 times and 4 positions"),
        (T[:1], XY[:1], ValueError, "at least two"),
        (pd.date_range("2020", periods=4), XY, TypeError, "not dates"),
        (pd.Series(pd.to_timedelta(T, "s")), XY, TypeError, "not dates"),
        (T, np.full((4, 2), np.nan), ValueError, "no observed time"),
        (T, [[1, 1], [2.5, 1], [1, 1], [1, 1]], ValueError, "1 of 4 .* by up to 0.5 .*row 1"),
    ],
)
def test_bad_tracks_are_refused_with_the_cause(t, xy, error, words):
    with pytest.raises(error, match=words):
        Track(t, xy, SQUARE)


def test_degrees_are_refused():
    with pytest.raises(ValueError, match="degrees"):
        Track(T, XY, ps.Window.rectangle((0, 2), (0, 2), crs=4326))


def test_positions_outside_become_gaps_or_move_to_the_wall():
    disc, xy = ps.Window.disc((0, 0), 1), [[0, 0], [3, 4], [0, 0], [0, 0]]
    assert Track(T, xy, disc, outside="gap").gaps.tolist() == [[1, 3]]
    clipped = Track(T, xy, disc, outside="clip")
    assert clipped.xy[1] == pytest.approx([0.6, 0.8], abs=0.02)
    assert disc.contains(clipped.xy).all()
    assert clipped.duration == 4


def test_a_long_silence_is_held_only_on_request():
    t, xy = [0, 1, 2, 3, 100, 101], np.ones((6, 2))
    with pytest.warns(ps.PyspatWarning, match="no sample for 97"):
        Track(t, xy)
    assert Track(t, xy, max_gap=np.inf).duration == 101
    assert Track(t, xy, max_gap=1).gaps.tolist() == [[3, 100]]


def test_events_take_the_held_position_and_keep_their_rows():
    track = Track(T, XY, SQUARE)
    pattern = track.place(pd.Series([4.0, 9.0, 0.0, 2.9], index=list("abcd")), outside="drop")
    assert pattern.index.tolist() == ["a", "c", "d"]
    assert pattern.xy.tolist() == [XY[2], XY[0], XY[1]]
    assert track.select(pattern).tolist() == [0.0, 2.9, 4.0]
    assert len(track.place([])) == 0


def test_events_without_a_position_are_counted_by_cause():
    track = Track(T, XY, SQUARE, max_gap=1.5)
    with pytest.raises(ValueError, match=r"1 before .* 2 after .* 1 in gaps .*outside='drop'"):
        track.place([-1, 0.5, 2, 5, 6])
    with pytest.raises(ValueError, match=r"track\.select"):
        track.box_rates([5.0])
    with pytest.warns(ps.PyspatWarning, match="same clock"):
        assert track.select([1500.0]).size == 0
    with pytest.warns(ps.PyspatWarning, match="repeat the time"):
        track.box_rates([0.5, 0.5])


def test_restricting_cuts_cells_and_leaves_gaps():
    track = Track(T, XY, SQUARE)
    part = track.restrict(ps.Window.rectangle((1, 2), (0, 2)), (0.5, 3.25))
    assert (part.span, part.duration, part.gaps.tolist()) == ((0.5, 3.25), 2.25, [[0.5, 1]])
    with pytest.raises(ValueError, match="misses the track"):
        track.restrict(period=(5, 6))
    with pytest.raises(ValueError, match="no observed time"):
        track.restrict(ps.Window.rectangle((8, 9), (8, 9)))
    with pytest.raises(TypeError, match="period="):
        track.restrict((0, 1))


def test_resampling_keeps_the_length_and_the_gaps(ragged):
    finer = ragged.resample(0.05)
    assert np.diff(finer.t)[finer.observed].max() <= 0.05 + 1e-9
    assert finer.length == pytest.approx(ragged.length)
    np.testing.assert_array_equal(finer.gaps, ragged.gaps)


def test_box_rates_by_hand():
    rates = Track(T, XY, SQUARE).box_rates([0.2, 0.4, 1.5, 2, 2.5], 2)
    np.testing.assert_array_equal(rates.values, [[2, 1.5], [np.nan, 0]])


def test_maps_are_the_kernel_sums(ragged):
    assert ragged.occupancy(engine="native").integral() == pytest.approx(ragged.duration, rel=0.01)
    events = ragged.select(ragged.t[ragged.xy[:, 0] > 0])
    image = ragged.rate_map(events, 0.3, engine="native")
    spot = np.array([image.x[70], image.y[50]])
    near_track, near_events = (
        np.exp(-((xy - spot) ** 2).sum(axis=1) / 0.18) for xy in (ragged.xy[:-1], ragged.at(events))
    )
    expected = near_events.sum() / np.nansum(near_track * np.diff(ragged.t))
    assert image.values[50, 70] == pytest.approx(expected, rel=0.01)


def test_a_rate_map_is_blank_where_the_track_never_went():
    image = Track(T, XY, SQUARE).rate_map([], 0.05, engine="native")
    np.testing.assert_array_equal(image.at([[0.5, 0.5], [1, 1]]), [0, np.nan])
    with pytest.raises(ValueError, match="needs the arena"):
        Track(T, XY).occupancy()


def test_maps_and_events_cross_to_r(ragged):
    events = ragged.select(ragged.t[::3])
    image = ragged.rate_map(events, engine="native")
    assert ps.from_r(ps.to_r(image)).equals(image)
    np.testing.assert_allclose(ragged.rate_map(events, engine="r").values, image.values, atol=1e-8)
    assert ps.r.npoints(ragged.place(events)) == len(events)


def test_a_track_is_immutable_and_pickles(ragged):
    copy = pickle.loads(pickle.dumps(ragged))
    assert copy.to_frame().equals(ragged.to_frame())
    with pytest.raises(ValueError, match="read-only"):
        copy.xy[0] = 0


def test_the_walk_keeps_its_speed_and_fills_the_disc():
    track = foraging_walk(3000, radius=1, speed=0.5, step=0.1, rng=0)
    assert track.speed == pytest.approx(0.5)
    assert (track.xy**2).sum(axis=1).mean() == pytest.approx(0.5, abs=0.03)


def test_a_spike_train_of_booleans_is_not_read_as_times(walk):
    with pytest.raises(TypeError, match="not True and False"):
        walk.select(walk.xy[:, 0] > 0)


def test_durations_are_not_read_in_their_own_unit(walk):
    period = np.array([5, 50], dtype="timedelta64[ms]")
    with pytest.raises(TypeError, match="not dates or durations"):
        walk.restrict(period=period)
    with pytest.raises(TypeError, match="not dates or durations"):
        ps.cox.eden_filter(walk, [1.0]).rate_map(period)
    with pytest.raises(TypeError, match="not dates or durations"):
        ps.cox.PiecewiseRate([[1]], SQUARE).at([1, 1], period[0])


def test_events_in_seconds_on_a_track_in_milliseconds_warn(walk):
    track, seconds = Track(1000 * walk.t, walk.xy, walk.window), np.arange(0.5, 60, 2)
    with pytest.warns(ps.PyspatWarning, match="same unit"):
        track.box_rates(seconds)
    assert np.nanmax(track.box_rates(1000 * seconds, 1).values) == pytest.approx(30 / 60_000)
