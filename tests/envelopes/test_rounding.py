"""A test says so if it rejects only because of how the coordinates were recorded."""

from functools import partial

import numpy as np
import pytest

import pyspat as ps
from pyspat.envelopes._rounding import coarse_step
from tests.zoo import UNIT

envelope = partial(ps.envelope, n_simulations=39, rng=0, engine="native")
XY = np.random.default_rng(0).random((300, 2))
ROUNDED = ps.PointPattern(np.round(XY * 40) / 40, UNIT)


def test_the_step_is_found_after_a_change_of_unit_or_with_a_stray_point():
    assert coarse_step(ROUNDED) == pytest.approx(0.025)
    assert coarse_step(ps.PointPattern(np.vstack([ROUNDED.xy, XY[0]]), UNIT)) == pytest.approx(
        0.025
    )
    metres = ps.PointPattern(
        (ROUNDED.xy * 40 * 0.3048).round(2) + 6e6, ps.Window.rectangle(*[(6e6, 6e6 + 13)] * 2)
    )
    assert coarse_step(metres) == pytest.approx(0.3048, rel=0.01)
    for xy in (XY, XY.round(4), XY[:10], XY[:2]):
        assert coarse_step(ps.PointPattern(xy, UNIT)) is None


@pytest.mark.parametrize(
    "options",
    [{}, {"intensity": ps.Trend()}, {"statistic": [ps.g_function, ps.pair_correlation]}],
)
def test_a_rejection_that_jittering_undoes_is_warned_of(options):
    with pytest.warns(ps.PyspatWarning, match="rounded to steps of 0.025"):
        assert envelope(ROUNDED, **options).rejected


def test_a_shift_warns_only_where_it_leaves_the_lattice():
    types = np.resize(["a", "b"], len(XY))
    xy, options = np.round(XY * 15) / 15, {"types": ("a", "b"), "null": "shift"}
    assert not envelope(ps.PointPattern(xy, UNIT, types), **options).rejected
    xy[0] = XY[0]
    with pytest.warns(ps.PyspatWarning, match="rounded to steps"):
        envelope(ps.PointPattern(xy, UNIT, types), **options, n_simulations=199)


def test_a_rejection_that_rests_on_duplicates_is_warned_of():
    repeated = ps.PointPattern(np.vstack([XY, XY[:30]]), UNIT)
    with pytest.warns(ps.PyspatWarning, match="without the 30 of 330 points"):
        assert envelope(repeated, intensity=ps.Trend()).rejected


def test_clusters_are_found_without_a_warning_however_they_were_recorded():
    xy = ps.simulate.thomas(20, 0.03, 10, UNIT, rng=0).xy
    for recorded in (xy.round(2), np.vstack([xy, xy[:30]])):
        assert envelope(ps.PointPattern(recorded, UNIT)).rejected
