"""Tracks that would give a wrong rate without a word, and the cures that are offered."""

import re

import numpy as np
import pytest
import shapely

import pyspat as ps
from pyspat import cox
from pyspat.cox import Track

ARENA = ps.Window.rectangle((0, 1), (0, 1))
T = np.arange(2001) / 20
XY = 0.5 + 0.4 * np.column_stack([np.sin(T), np.cos(1.3 * T)])
SPIKES = np.arange(0.01, 100, 0.1)
PLOTS = ps.Window.from_geometry(
    shapely.MultiPolygon([shapely.box(x, x, x + 10, x + 10) for x in (0, 4000, 9000)])
)


@pytest.mark.parametrize(
    "kept",
    [
        np.floor(T) % 2 == 0,
        np.floor(T) % 8 > 0,
        np.floor(4 * T) % 3 == 0,
        np.random.default_rng(0).random(len(T)) < 0.7,
        np.random.default_rng(0).random(len(T)) < 0.4,
    ],
)
def test_dropped_rows_are_pointed_out_and_the_advised_max_gap_gives_the_rate(kept):
    spikes = np.sort(np.random.default_rng(1).uniform(0, 100, 50_000))
    spikes = spikes[kept[(20 * spikes).astype(int)]]
    with pytest.warns(ps.PyspatWarning, match="Rows seem to be missing") as caught:
        Track(T[kept], XY[kept], ARENA)
    advised = float(re.search(r"max_gap=([\d.]+) ", str(caught[0].message))[1])
    track = Track(T[kept], XY[kept], ARENA, max_gap=advised)
    assert track.box_rates(track.select(spikes), 1).values.item() == pytest.approx(500, rel=0.03)
    assert Track(T[kept], XY[kept], ARENA, max_gap=np.inf).observed.all()


def test_dropped_rows_are_pointed_out_in_a_file(tmp_path):
    kept, path = np.floor(T) % 2 == 0, tmp_path / "rat.csv"
    np.savetxt(path, np.c_[T, XY][kept], "%.4f", ",", header="t,x,y", comments="")
    with pytest.warns(ps.PyspatWarning, match="max_gap=0.08"):
        ps.read_track(path, ARENA)
    track = ps.read_track(path, ARENA, max_gap=0.08)
    assert len(track.select(SPIKES)) / track.duration == pytest.approx(10, rel=0.06)


def test_uneven_sampling_and_a_few_lost_frames_pass_quietly():
    rng = np.random.default_rng(0)
    few_lost = np.where(rng.random(2001) < 0.02, 2, 1)
    for steps in (rng.exponential(size=2001), rng.uniform(0.5, 1.5, 2001), few_lost):
        assert Track(np.cumsum(steps), XY).observed.all()


@pytest.mark.parametrize("events", [1000 * SPIKES, 60 * SPIKES, SPIKES + 92])
def test_discarding_nearly_all_events_is_said(events):
    track = Track(T, XY, ARENA)
    for discard in (track.select, lambda times: track.place(times, outside="drop")):
        with pytest.warns(ps.PyspatWarning, match="Only .* were kept.*same clock and unit"):
            kept = discard(events)
    assert len(track.select(events[~np.isnan(track.at(events)[:, 0])])) == len(kept)


def test_a_restricted_track_discards_quietly_unless_the_clocks_differ(tmp_path):
    ps.save(Track(T, XY, ARENA).restrict(period=(0, 2)), tmp_path / "part.pyspat")
    part = ps.load(tmp_path / "part.pyspat")
    assert len(part.resample(0.01).select(SPIKES)) == 20
    with pytest.warns(ps.PyspatWarning, match="Only 2 of the events"):
        part.select(10 * SPIKES)


def test_positions_in_another_unit_are_not_clipped_or_lost_quietly():
    with pytest.warns(ps.PyspatWarning, match="moved 2001 of 2001 positions far.*same unit"):
        Track(T, 100 * XY, ARENA, outside="clip")
    with pytest.warns(ps.PyspatWarning, match="treats them as lost.*same unit"):
        Track(T, 3 * XY, ARENA, outside="gap")
    along_the_wall = np.column_stack([XY[:, 0], np.full(len(T), 1.01)])
    assert Track(T, along_the_wall, ARENA, outside="clip").xy[:, 1] == pytest.approx(1)


def test_a_straight_track_in_a_thin_arena_gives_its_rate():
    xy = np.column_stack([np.abs(20 * T % 400 - 200), np.ones(len(T))])
    track = Track(T, xy, ps.Window.rectangle((0, 200), (0, 2)))
    assert track.rate_map(SPIKES, engine="native").values == pytest.approx(10, rel=0.02)
    assert track.occupancy(engine="native").integral() == pytest.approx(100, rel=0.01)


def test_arenas_of_small_parts_are_computed_exactly_or_said():
    corner = np.array([0, 4000, 9000])[np.minimum(T // 34, 2).astype(int), None]
    track = Track(T, corner + 10 * XY, PLOTS)
    k = cox.weighted_k_function(track, SPIKES, bandwidth=3, r=[1, 2], rng=0)
    assert np.isfinite(k.values).all()
    with pytest.warns(ps.PyspatWarning, match="too small or thin.*Raise shape"):
        cox.PiecewiseRate([[1]], PLOTS).to_image()
    assert cox.PiecewiseRate([[1]], PLOTS).to_image(shape=901).integral() == pytest.approx(300)


def test_cures_for_the_inputs_of_a_track():
    lost = np.where(T[:, None] == 5, np.nan, XY)
    with pytest.raises(ValueError, match=r"Window.bounding_box\(xy\) or Window.convex_hull\(xy\)"):
        Track(T, lost).box_rates(SPIKES)
    for window in (ps.Window.bounding_box(lost), ps.Window.convex_hull(lost)):
        track = Track(T, lost, window)
        with pytest.raises(ValueError, match=r"track.select\(times\)"):
            track.box_rates(SPIKES)
        assert track.box_rates(track.select(SPIKES), 1).values.item() == pytest.approx(10, rel=0.01)
    twice = np.repeat(SPIKES[:40], 2)
    with pytest.warns(ps.PyspatWarning, match=r"np.unique\(times\)"):
        track.box_rates(twice)
    assert np.nansum(track.box_rates(np.unique(twice)).values) > 0
    with pytest.raises(ValueError, match=r"track.place\(times\)"):
        track.select(ps.PointPattern(XY[:3], ARENA))
    assert track.select(track.place(SPIKES[:3])).tolist() == SPIKES[:3].tolist()
