import numpy as np
import pytest

import pyspat as ps


def test_counts_along_the_track_are_not_silently_taken_for_times():
    track = ps.cox.Track(np.arange(200.0), np.zeros((200, 2)))
    counts = np.random.default_rng(0).poisson(3, 200)
    with pytest.warns(ps.PyspatWarning, match="a value for each of the track's 200 steps"):
        track.select(counts)
    assert len(track.select(np.repeat(track.t[: len(counts)], counts))) == counts.sum()
    assert len(track.select(track.t[::-1])) == 200
