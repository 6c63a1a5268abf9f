"""K with a Trend: the pairs that there are, over those that the fit expects."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import pyspat as ps
from pyspat.kernel._spline import basis_for
from pyspat.pairs._expected import shift_density
from tests.awkward import AWKWARD
from tests.zoo import UNIT, WINDOWS, X30


def sloping(window, count, rate, seed=0):
    rng = np.random.default_rng(seed)
    X = ps.simulate.uniform(count, window, rng=rng)
    along = (X.xy[:, 0] - window.xrange[0]) / np.ptp(window.xrange)
    return X[rng.random(count) < np.exp(rate * along - max(rate, 0))]


def in_cells(fit, xy):
    """Weights that add up to one. The fit takes the intensity in a cell from its centroid."""
    cells = fit.basis.cells
    values = fit(*cells.unscaled(cells.centroids[cells.locate(cells.scaled(xy))]).T)
    return values / values.sum()


def chance_by_brute_force(window, first, second, r):
    """That a point from each intensity lie within r, by weighted pairs of uniform points."""
    places = [ps.simulate.uniform(12_000, window, rng=seed).xy for seed in (1, 2)]
    weights = [in_cells(first, places[0]), in_cells(second, places[1])]
    return KDTree(places[0]).count_neighbors(KDTree(places[1]), r, weights=tuple(weights))


def pairs_within(first, second, r):
    return KDTree(first.xy).count_neighbors(KDTree(second.xy), r)


@pytest.mark.parametrize("sides", [(1, 1), (2.3, 0.9), (5000, 1)])
def test_the_chances_of_uniform_points_in_a_rectangle_have_their_closed_form(sides):
    a, b = sides
    window = ps.Window.rectangle((0, a), (0, b))
    basis = basis_for(window, a / 6.3)
    even = basis.cells.shares / basis.cells.shares.sum()
    r = np.array([1e-4, 0.01, 0.1, 0.5]) * b
    expected = (np.pi * r**2 * a * b - 4 / 3 * r**3 * (a + b) + r**4 / 2) / (a * b) ** 2
    np.testing.assert_allclose(
        shift_density(window, basis, even, even, r[-1]).within(r), expected, rtol=1e-3
    )
    far = np.array([a / 10, 3 * a])
    found = shift_density(window, basis, even, even, far[-1]).within(far)
    assert found[1] == pytest.approx(1, rel=2e-3)
    if a > 100 * b:  # as on a line
        assert found[0] == pytest.approx(1 - 0.9**2, rel=2e-3)


@pytest.mark.parametrize(
    "window",
    [WINDOWS[name] for name in ("rectangle", "holed", "mask")]
    + [AWKWARD["discs"], AWKWARD["transect"]],
    ids=["rectangle", "holed", "mask", "discs", "transect"],
)
def test_k_is_pairs_over_the_expected_pairs_of_brute_force(window):
    X = sloping(window, 900, -2)
    k = ps.k_function(X, intensity=ps.Trend())
    r, fit = k.r[[256, 512]], ps.Trend()._fit(X)
    expected = len(X) * (len(X) - 1) * chance_by_brute_force(window, fit, fit, r)
    pairs = pairs_within(X, X, r) - len(X)
    np.testing.assert_allclose(k.at(r), np.pi * r**2 * pairs / expected, rtol=0.02)


@pytest.mark.parametrize("scales", [(0.3, 0.3), (0.2, 0.45)])
def test_each_of_two_types_has_its_own_trend(scales):
    a, b = sloping(UNIT, 900, -3), sloping(UNIT, 500, 2, seed=3)
    kinds = pd.Categorical(np.repeat(["a", "b"], [len(a), len(b)]))
    X = ps.PointPattern(np.vstack([a.xy, b.xy]), UNIT, kinds)
    trends, r = dict(zip("ab", map(ps.Trend, scales), strict=True)), np.array([0.05, 0.15])
    k = ps.k_function(X, r, intensity=trends, types=("a", "b"))
    chance = chance_by_brute_force(UNIT, trends["a"]._fit(a), trends["b"]._fit(b), r)
    expected = np.pi * r**2 * pairs_within(a, b, r) / (len(a) * len(b) * chance)
    np.testing.assert_allclose(k.values, expected, rtol=0.02)
    assert k.scale == (scales if scales[0] != scales[1] else scales[0])
    np.testing.assert_allclose(
        ps.k_function(X, r, intensity=trends, types=("b", "a")).values, k.values
    )
    alone = ps.k_function(X, intensity=ps.Trend(), types=("b", "b"))
    np.testing.assert_array_equal(alone.values, ps.k_function(b, intensity=ps.Trend()).values)


def test_spatstat_counts_the_same_pairs():
    X = sloping(WINDOWS["holed"], 300, -2)
    native, in_r = (ps.l_function(X, intensity=ps.Trend(), engine=e) for e in ("native", "r"))
    np.testing.assert_allclose(in_r.values, native.values, rtol=1e-9)
    assert in_r.engine == "r"


def test_the_result_states_the_scale_and_its_distances_suit_it():
    X = sloping(UNIT, 400, -2)
    for function in (ps.k_function, ps.l_function, ps.pair_correlation):
        curve = function(X, intensity=ps.Trend(0.2))
        assert (curve.scale, curve.r[-1]) == (0.2, 0.1)
        assert "trend at scale 0.2" in repr(curve)
    assert ps.local_k_function(X, intensity=ps.Trend(0.2)).r[-1] == 0.1
    with pytest.warns(ps.PyspatWarning, match="far beyond the trend's scale of 0.2. .*Lower rmax"):
        far = ps.k_function(X, [0.05, 0.4], intensity=ps.Trend(0.2))
    assert far.values[0] == pytest.approx(
        ps.k_function(X, [0.05], intensity=ps.Trend(0.2)).values[0]
    )


@pytest.mark.parametrize("option", [{"correction": "isotropic"}, {"renormalise": True}])
def test_options_that_would_do_nothing_are_refused(option):
    with pytest.raises(ValueError, match=f"Leave {next(iter(option))} out"):
        ps.k_function(X30, intensity=ps.Trend(), **option)


def test_statistics_of_single_points_are_weighted_by_the_fit_at_each():
    X = sloping(UNIT, 200, -2)
    X, r = X.with_marks({"size": X.xy[:, 1], "kind": np.arange(len(X)) % 2}), [0.05, 0.1]
    values = ps.Trend()._fit(X)(*X.xy.T)
    for function, options in [
        (ps.local_k_function, {}),
        (ps.marks.global_k, {"test_function": "one"}),
    ]:
        found, expected = (function(X, r, intensity=one, **options) for one in (ps.Trend(), values))
        np.testing.assert_array_equal(found.values, expected.values)
    options = {"types": (0, 1), "mark": "kind"}
    fit = ps.Trend()._fit(X[X.marks["kind"] == 0])
    found, expected = (
        ps.k_function(X, r, intensity={0: one, 1: 40}, **options) for one in (ps.Trend(), fit)
    )
    np.testing.assert_array_equal(found.values, expected.values)
