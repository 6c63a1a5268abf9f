"""Each cure that a message offers works when it is followed."""

import numpy as np
import pytest

import pyspat as ps
from pyspat import cox

TRACK = cox.foraging_walk(20, radius=1.0, speed=0.5, step=0.1, rng=1)
MODEL = cox.OUCox(rate=2.0, decay=1.0, speed=1.0, jump_mean=2.0)
EVENTS = np.arange(0.35, 20, 0.5)
VARYING = MODEL.replace(rate=cox.PiecewiseRate([[1, 3]], TRACK.window))
CHANGING = cox.PiecewiseRate([[[1]], [[3]]], TRACK.window, breaks=[10])
IN_METRES = cox.Track(TRACK.t, TRACK.xy, ps.Window.disc((0, 0), 1.1, units="m"))
IN_FEET = ps.Window.disc((0, 0), 1.1, units="ft")
BOXED = cox.Track(TRACK.t, TRACK.xy, ps.Window.rectangle((-1, 1), (-1, 1)))


def filtered(model, track=TRACK):
    return model.filter(track, EVENTS, n_particles=20, rng=0).intensity


def with_rate_on(window):
    return MODEL.replace(rate=cox.PiecewiseRate([[2]], window))


@pytest.mark.parametrize(
    ("words", "wrong", "cured"),
    [
        (
            r"replace\(jumps='exponential'\)",
            lambda: filtered(MODEL.replace(jumps="constant")),
            lambda: filtered(MODEL.replace(jumps="constant").replace(jumps="exponential")),
        ),
        (
            "much like a background",
            lambda: cox.sample_posterior(MODEL + MODEL, TRACK, EVENTS),
            lambda: filtered(MODEL.replace(background=0.5)),
        ),
        (
            "Build the rate on track.window",
            lambda: filtered(with_rate_on(IN_FEET), IN_METRES),
            lambda: filtered(with_rate_on(IN_METRES.window), IN_METRES),
        ),
        (
            r"field_covariance\(lag, displacement, xy=",
            lambda: VARYING.field_correlation(1.0, (0.1, 0)),
            lambda: VARYING.field_covariance(1.0, (0.1, 0), xy=[0.5, 0]),
        ),
        ("with time=", lambda: CHANGING.at([0, 0]), lambda: CHANGING.at([0, 0], time=3)),
        (
            "use shift_test",
            lambda: cox.rotation_test(BOXED, EVENTS),
            lambda: cox.shift_test(BOXED, EVENTS, horizon=0.3).pvalue,
        ),
        (
            "track's unit of time",
            lambda: cox.shift_test(cox.Track(1000 * TRACK.t, TRACK.xy), 1000 * EVENTS),
            lambda: (
                cox.shift_test(
                    cox.Track(1000 * TRACK.t, TRACK.xy), 1000 * EVENTS, piece=200, horizon=300
                ).pvalue
            ),
        ),
        (
            r"period=\(start, end\)",
            lambda: TRACK.restrict((0, 5)),
            lambda: TRACK.restrict(period=(0, 5)).duration,
        ),
        (
            "bandwidth must be at least",
            lambda: cox.weighted_k_function(TRACK, EVENTS, bandwidth=1e-3),
            lambda: cox.weighted_k_function(TRACK, EVENTS, bandwidth=0.05, rng=0).values,
        ),
    ],
)
def test_the_cure_works(words, wrong, cured):
    with pytest.raises((TypeError, ValueError), match=words):
        wrong()
    assert np.isfinite(cured()).all()


def test_a_track_that_hops_is_resampled():
    quick = MODEL.replace(decay=80.0)
    with pytest.warns(ps.PyspatWarning, match=r"track.resample\(step\)"):
        quick.simulate_events(TRACK, rng=0)
    assert np.isfinite(quick.simulate_events(TRACK.resample(0.005), rng=0)).all()
