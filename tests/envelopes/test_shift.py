"""Random shifts, and what the default null says of a statistic between types."""

from functools import partial

import numpy as np
import pytest
import shapely

import pyspat as ps
from pyspat.envelopes._between_types import equalised
from pyspat.simulate import RandomShift

SQUARE = ps.Window.rectangle((0, 1), (0, 1))
HOLED = ps.Window.polygon(
    [(0, 0), (1, 0), (1, 0.7), (0, 1)], [[(0.3, 0.3), (0.6, 0.3), (0.4, 0.6)]]
)
envelope = partial(ps.envelope, n_simulations=19, rng=0)


def clustered(window=SQUARE, types="ab", seed=0):
    rng = np.random.default_rng(seed)
    parts = [ps.simulate.thomas(20, 0.03, 5, window, rng=rng).xy for _ in types]
    return ps.PointPattern(np.vstack(parts), window, np.repeat(list(types), list(map(len, parts))))


@pytest.mark.parametrize("window", [SQUARE, HOLED, HOLED.to_mask(20)])
def test_one_type_moves_whole_and_all_is_cropped_to_the_shared_window(window):
    X = clustered(window, "abc")
    for seed in range(5):
        Y = RandomShift("b").simulate(X, rng=seed)
        moves, is_b = Y.xy - X.xy[Y.index], (Y.marks["marks"] == "b").to_numpy()
        shift = moves[is_b][0]
        assert np.allclose(moves, np.outer(is_b, shift))
        moved = shapely.transform(window.geometry, partial(np.add, shift))
        shared = window.geometry.intersection(moved)
        assert Y.window.geometry.symmetric_difference(shared).area < 1e-9
        assert shared.area > 0.45 * window.area
        xy = X.xy + np.outer(X.marks["marks"] == "b", shift)
        assert list(Y.index) == list(np.flatnonzero(shapely.intersects_xy(shared, *xy.T)))


def test_rounded_coordinates_stay_rounded():
    X = clustered()
    X = ps.PointPattern(X.xy.round(2), SQUARE, X.marks)
    Y = RandomShift().simulate(X, rng=0)
    assert Y.window != SQUARE
    assert np.allclose(Y.xy, Y.xy.round(2), rtol=0, atol=1e-9)


def test_the_variance_is_that_of_the_whole_window_and_ties_stay():
    rng = np.random.default_rng(0)
    shares = np.repeat([0.5, 1.0], 4000)[:, None]
    shifted = np.hstack([3 + rng.normal(size=shares.shape) / shares**0.5, rng.poisson(shares)])
    found = equalised(np.array([3.0, 1.5]), shifted, shares)
    assert found[:4000, 0].std() == pytest.approx(1, abs=0.04)
    assert np.array_equal(found[:, 1] == 0, shifted[:, 1] == 0)


def test_independent_clustered_types_pass_where_the_other_nulls_reject():
    def rejections(null):
        patterns = (clustered(seed=seed) for seed in range(20))
        return sum(envelope(X, types=("a", "b"), null=null).rejected for X in patterns)

    assert rejections("shift") <= 3
    assert rejections("labelling") >= 15


@pytest.mark.parametrize("window", [SQUARE, HOLED, HOLED.to_mask(20)])
def test_types_that_share_their_clusters_are_found(window):
    X = ps.simulate.thomas(30, 0.02, 10, window, rng=0)
    X = X.with_marks(np.resize([1, 2], len(X)))
    test = envelope(X, types=(1, 2), null="shift", rmax=0.1, n_simulations=39)
    assert test.rejected
    assert (test.observed > test.upper).any()
    assert test.null == "random shifts of 2"


def test_spatstats_statistics_see_the_same_shifts():
    X = clustered(types="abc")
    X = X.with_marks(X.marks.astype("category"))
    r = np.linspace(0, 0.2, 65)
    ours = envelope(X, types=("c", "a"), null="shift", r=r)
    theirs = envelope(X, ps.r.Lcross, i="c", j="a", null="shift", r=r)
    assert np.allclose(ours.simulated, theirs.simulated, atol=1e-6)


def test_the_type_to_move_is_the_one_that_all_statistics_share():
    X = clustered(types="abc")
    X = X.with_marks({"kind": X.marks["marks"], "size": np.arange(len(X))})
    between = [partial(ps.l_function, types=(one, other)) for one, other in ("ab", "ac", "bc")]
    assert envelope(X, between[:2], mark="kind", null="shift").tests[0].null.endswith("of a")
    with pytest.raises(ValueError, match="one at a time"):
        envelope(X, between, mark="kind", null="shift")


def test_what_cannot_be_shifted_is_refused():
    X = clustered(types="abc")
    for pattern, options, words in [
        (X, {"types": ("a", "a"), "null": "shift"}, "a different one"),
        (X, {"types": ("a", "b"), "null": RandomShift("c")}, "a different one"),
        (X, {"null": "shift"}, "not clear which"),
        (X, {"null": RandomShift("z")}, "No point has the type 'z'"),
        (X.with_marks(None), {"null": "shift"}, "no marks"),
        (clustered(types="a"), {"null": "shift"}, "holds only"),
    ]:
        with pytest.raises(ValueError, match=words):
            envelope(pattern, **options)


@pytest.mark.parametrize("window", [SQUARE, HOLED.to_mask(20)])
def test_a_total_is_told_from_a_rate(window):
    def close_pairs(X):
        return ps.k_function(X, [0.1], types=("a", "b")).values * len(X) ** 2 / X.window.area

    with pytest.warns(ps.PyspatWarning, match="grows with the window"):
        envelope(clustered(window), close_pairs, null="shift")


def test_a_trend_and_short_shifts_are_warned_of():
    with pytest.warns(ps.PyspatWarning, match="stationary"):
        envelope(clustered(), types=("a", "b"), intensity=ps.Trend(0.3), null="shift")
    specks = ps.Window.from_mask(np.random.default_rng(0).random((40, 40)) < 0.35, (0, 1), (0, 1))
    with pytest.warns(ps.PyspatWarning, match="compact part"):
        envelope(clustered(specks), types=("a", "b"), null="shift", rmax=0.2)


def test_the_default_null_between_types_says_what_it_assumes():
    X = clustered()
    X = X.with_marks(X.marks.astype("category"))
    between = partial(ps.l_function, types=("a", "b"))
    for statistic in (between, ps.r.Kcross, lambda X: between(X, [0.1]).values):
        with pytest.warns(ps.PyspatWarning, match="completely random.*'shift'.*'labelling'"):
            default = envelope(X, statistic)
    assert np.array_equal(envelope(X, statistic, null="csr").simulated, default.simulated)
    assert envelope(X).rejected
    assert envelope(X, types=("a", "a")).rejected


@pytest.mark.parametrize("statistic", [ps.l_function, ps.g_function, ps.pair_correlation])
def test_a_statistic_without_edge_correction_is_warned_of(statistic):
    with pytest.warns(ps.PyspatWarning, match="no edge correction"):
        envelope(clustered(), statistic, types=("a", "b"), null="shift", correction="none")
