"""The tests of independence between field and track, and the weighted K-function."""

import numpy as np
import pytest

import pyspat as ps
from pyspat.cox import (
    OUCox,
    Track,
    ZernikeRate,
    foraging_walk,
    rotation_test,
    shift_test,
    weighted_k_function,
    weighted_l_function,
)

DISC = ps.Window.disc((0, 0), 1)
FIELD = OUCox(rate=ZernikeRate([3, 0, 1, 0, -0.5, 0], DISC), decay=1, speed=0.15)


def walk_at(speed, duration=150, rng=0):
    return foraging_walk(duration, radius=1, speed=speed, step=0.2, rng=rng)


def test_the_shift_statistic_against_plain_sums():
    track = walk_at(lambda t, x, y: 0.4 + 0.3 * np.sin(t), 40)
    events, radii = FIELD.simulate_events(track, rng=0), np.array([0.11, 0.33])
    xy, spikes = track.xy[:-1], track.at(events)

    def kernel_sum(points):
        return np.maximum(1 - ((xy[:, None] - points) ** 2).sum(axis=2) / 0.25**2, 0).sum(axis=1)

    expected = (kernel_sum(spikes) / kernel_sum(xy)).reshape(40, 5).sum(axis=1)
    counts = np.histogram(events, np.arange(41))[0]
    excess = (counts - expected) / np.sqrt(expected + 0.1 * expected.mean())
    ticks = np.arange(0.05, 40, 0.1)
    stays = [
        (np.hypot(*(track.at(ticks[abs(ticks - t) < 2]) - track.at(t)).T)[:, None] <= radii).sum(0)
        for t in np.arange(40) + 0.5
    ]
    sums = np.array([np.roll(excess, -k) @ stays for k in range(40)])
    found = shift_test(track, events, r=radii).curves
    np.testing.assert_allclose(found, (sums - sums.mean(axis=0)) / sums.std(axis=0), atol=0.15)


def test_both_tests_hold_their_level():
    """The full study is reproduce/study_cox_levels.py."""
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(100):
        track = walk_at(0.5, rng=rng)
        events = FIELD.simulate_events(track, rng=rng)
        options = {"piece": 2.0, "bandwidth": 0.35}
        pvalues.append(
            [test(track, events, **options).pvalue for test in (shift_test, rotation_test)]
        )
    assert ((np.array(pvalues) <= 0.05).mean(axis=0) < 0.12).all()
    assert np.mean(pvalues, axis=0) == pytest.approx(0.5, abs=0.1)


def test_the_rotation_test_finds_a_field_that_slows_the_track():
    def field(x, y):
        return np.sin(4 * x + 1) * np.cos(3 * y) + np.sin(5 * y + 2 * x)

    track = walk_at(lambda t, x, y: 0.5 * np.exp(-0.5 * field(x, y)), 400)
    chances = 0.1 * np.exp(field(*track.xy[:-1].T))
    result = rotation_test(track, track.t[:-1][np.random.default_rng(0).random(2000) < chances])
    assert result.rejected
    assert result.observed.max() > result.bound


def test_the_tests_do_not_depend_on_units_origin_or_gaps():
    track = walk_at(0.5)
    events = FIELD.simulate_events(track, rng=0)
    moved = Track(60 * track.t + 5000, 35 * track.xy + 900, ps.Window.disc((900, 900), 35))
    for test in (shift_test, rotation_test):
        other = test(moved, 60 * events + 5000, piece=60, horizon=120, r=[4.3, 9.4])
        expected = test(track, events, r=np.array([4.3, 9.4]) / 35).curves
        np.testing.assert_allclose(other.curves, expected, atol=1e-6)
    broken = Track(track.t, np.where((abs(track.t - 50) < 5)[:, None], np.nan, track.xy))
    assert len(shift_test(broken, broken.select(events)).curves) == 140


def test_what_cannot_be_tested_is_refused(walk):
    still, square = Track(walk.t, 0 * walk.xy, DISC), ps.Window.rectangle((-1, 1), (-1, 1))
    for call, words in [
        (lambda: shift_test(walk, []), "at least one event"),
        (lambda: shift_test(walk, [1], piece=10), "cannot reach alpha"),
        (lambda: shift_test(walk, [1], piece=0.01), "unit of time"),
        (lambda: weighted_k_function(walk, [1], bandwidth=1e-4), "a pixel"),
        (lambda: shift_test(still, [1]), "never moves"),
        (lambda: weighted_k_function(still, [1]), "never moves"),
        (lambda: rotation_test(Track(walk.t, walk.xy, square), [1]), "circular arena"),
        (lambda: rotation_test(walk, [1], n_rotations=5), "cannot reach alpha"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    with pytest.warns(ps.PyspatWarning, match="poor a cover"):
        rotation_test(walk.restrict(period=(0, 10)), [1])


def test_the_weighted_k_of_an_even_cover_is_the_area_within_r():
    rows = (np.arange(50) + 0.5) / 50
    xy = [(x, y) for k, y in enumerate(rows) for x in ([0, 1], [1, 0])[k % 2]]
    track = Track(np.arange(100.0), xy, ps.Window.rectangle((0, 1), (0, 1)))
    r, options = np.array([0.2, 0.3]), {"n_pieces": 400, "bandwidth": 0.2, "rng": 0}
    k = weighted_k_function(track, [1.0], r=r, weights=np.ones_like, **options)
    assert k.values == pytest.approx(np.pi * r**2 - 8 * r**3 / 3 + r**4 / 2, rel=0.03)
    assert k.lower == pytest.approx(k.upper)


def test_estimated_weights_average_one_and_give_no_p_value():
    track = walk_at(0.5, 300)
    events = FIELD.simulate_events(track, rng=0)
    k, curve = (f(track, events, rng=0) for f in (weighted_k_function, weighted_l_function))
    assert k.weights.mean() == pytest.approx(1, abs=0.25)
    assert (k.lower < k.central).all() & (k.central < k.upper).all()
    np.testing.assert_allclose(np.pi * curve.values**2, k.values)
    assert not hasattr(k, "pvalue")


def test_the_rotation_statistic_against_plain_sums():
    track = walk_at(lambda t, x, y: 0.5 + 0.3 * x, 200)
    events, radii = FIELD.simulate_events(track, rng=0), np.array([0.11, 0.33])
    times, ticks = np.arange(200) + 0.5, np.arange(0.05, 200, 0.1)
    stays = np.array(
        [
            (np.hypot(*(track.at(ticks[abs(ticks - t) < 2]) - xy).T)[:, None] <= radii).sum(0)
            for t, xy in zip(times, track.at(times), strict=True)
        ]
    )
    spots, spikes, visits = (track.at(t) @ [1, 1j] for t in (times, events, track.t[:-1]))

    def log_rate(at):
        counts, samples = (
            np.maximum(1 - abs(at[:, None] - points) ** 2 / 0.25**2, 0).sum(axis=1)
            for points in (spikes, visits)
        )
        return np.log((counts + 0.5 * len(events) / 200) / (0.2 * samples + 0.5))

    turns = np.exp(2j * np.pi * np.arange(10) / 10)
    logs = np.array([log_rate(turn * side) for side in (spots, spots.conj()) for turn in turns])
    sums = logs @ (stays - stays.mean(axis=0))
    found = rotation_test(track, events, r=radii, n_rotations=10).curves
    np.testing.assert_allclose(found, (sums - sums.mean(axis=0)) / sums.std(axis=0), atol=0.05)
