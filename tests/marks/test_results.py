"""Tables, plots, advice and errors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyspat as ps
from pyspat import marks

QUICK = {"n_simulations": 19, "rng": 0, "engine": "native", "intensity": None}


@pytest.fixture(scope="module")
def result():
    X = marks.simulate_scenario(rng=0)[::3]
    window = ps.Window.rectangle((5e5, 5.01e5), (4e6, 4.001e6), crs="EPSG:32630")
    xy = pd.DataFrame(X.xy * 1000 + (5e5, 4e6), index=[f"s{i}" for i in range(len(X))])
    X = ps.PointPattern(xy, window, curves=X.curves)
    return marks.local_test(X, test_function="dcov", alternative="greater", **QUICK)


def test_the_pvalue_follows_the_adjustment_and_the_statistic_does_not(result):
    options = {"test_function": "dcov", "alternative": "greater", **QUICK}
    with pytest.warns(ps.PyspatWarning, match="can only reject"):
        adjusted = marks.local_test(result.pattern, adjust="bh", **options)
    assert (adjusted.pvalue > result.pvalue).any()
    assert_array_equal(adjusted.rejected, adjusted.pvalue <= adjusted.alpha)
    assert_array_equal(adjusted.statistic, result.statistic)
    measure = result.envelope(0).measure
    assert result.statistic[0] == (measure <= measure[0]).sum()


def test_tables_keep_labels_and_crs(result):
    table, places = result.to_frame(), result.to_geodataframe()
    assert table.index.equals(result.pattern.index)
    assert_array_equal(table["pvalue"], result.pvalues)
    assert_array_equal(places["rejected"], result.rejected)
    assert_array_equal(places.get_coordinates(), table[["x", "y"]])
    assert places.crs == "EPSG:32630"
    assert f"{result.rejected.sum()} of {len(table)} points rejected" in repr(result)


def test_results_go_to_r(result):
    assert_array_equal(ps.from_r(ps.to_r(result))["pvalue"], result.pvalues)
    assert_allclose(ps.from_r(ps.to_r(result.functions))["point2"], result.functions.values[1])


def test_a_point_is_found_by_position_or_label(result):
    assert result.envelope(label="s7").pvalue == result.envelope(7).pvalue == result.pvalues[7]
    assert result.envelope(-1).pvalue == result.pvalues[-1]
    with pytest.raises(TypeError, match="label='s7'"):
        result.envelope("s7")
    with pytest.raises(KeyError, match="'s999'"):
        result.envelope(label="s999")
    with pytest.raises(IndexError, match="999"):
        result.envelope(999)


def test_plots(result):
    shown = result.plot().collections[1].get_offsets()
    assert_array_equal(shown, result.pattern.xy[result.rejected])
    ax = result.plot_curves()
    assert len(ax.collections[1].get_segments()) == result.rejected.sum() > 0
    assert ax.get_xlabel() == "r (metres)"
    ax = result.functions.plot()
    local = np.array(ax.collections[0].get_segments())[..., 1]
    assert_allclose(local.mean(axis=0), result.functions.global_k.values)
    assert "p = " in result.envelope(0).plot().get_title()


def test_an_image_or_function_gives_the_intensity(marked):
    X, _ = marked()
    image = ps.Image.from_function(lambda x, y: 1 + x, X.window)
    assert_array_equal(marks.local_k(X, intensity=image).intensity, image.at(X))
    assert_array_equal(marks.local_k(X, intensity=lambda x, y: 1 + x).intensity, 1 + X.xy[:, 0])


def test_points_on_a_lattice_and_on_each_other():
    xy = [[x, y] for x in range(3) for y in range(3)] + [[1, 1]]
    X = ps.PointPattern(xy, ps.Window.rectangle((0, 2), (0, 2)))
    options = {"test_function": "one", "intensity": 1, "correction": "none"}
    for shape, counts in [
        (None, [1, 5, 9]),
        (marks.Annulus(0), [0, 4, 8]),
        (marks.Sector(45, 180), [1, 3, 5]),
        (marks.Rectangle(1, 90), [1, 9, 9]),
    ]:
        found = marks.local_k(X, [0, 1, 1.5], displacements=shape, **options)
        assert found.values[4].tolist() == counts
    assert marks.local_k(X, [0], **options).values.sum() == 2


def test_the_border_correction_leaves_points_on_the_boundary_untested(marked):
    X, _ = marked()
    X = ps.PointPattern(np.vstack([[0, 1], X.xy[1:]]), X.window, curves=X.curves)
    test = marks.local_test(X, correction="border", **QUICK)
    assert test.pvalues[0] == 1
    with pytest.raises(ValueError, match="too near the boundary"):
        test.envelope(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test_function": "one"}, "cannot change"),
        ({"mark": "name"}, "category of its own"),
        ({"resample": "bootstrap", "alternative": "greater"}, "more often than alpha"),
        ({"rmax": 1e-6}, "No two points"),
        ({"displacements": marks.Sector(0, 30), "correction": "isotropic"}, "biased"),
    ],
)
def test_advice(marked, options, message):
    X = marked()[0].with_marks({"name": [f"tree {i}" for i in range(30)]})
    with pytest.warns(ps.PyspatWarning, match=message):
        marks.local_test(X, **QUICK | options)


def test_an_isolated_point_is_named():
    xy = np.vstack([np.random.default_rng(0).random((40, 2)), [[9, 9]]])
    X = ps.PointPattern(xy, ps.Window.rectangle((0, 10), (0, 10)), np.arange(41))
    narrow, wide = (ps.select_bandwidth(Y, "scott", engine="native") for Y in (X[:40], X[30:]))
    with pytest.raises(ValueError, match=r"row 40.*leave_one_out=False"):
        marks.local_k(X, intensity=narrow, engine="native")
    with pytest.warns(ps.PyspatWarning, match="Row 40 is so isolated"):
        marks.local_k(X, intensity=wide, engine="native")
    found = marks.local_k(X, intensity=narrow, leave_one_out=False, engine="native")
    assert np.isfinite(found.values).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test_function": "variogam"}, "Did you mean 'variogram'"),
        ({"test_function": "l0.5"}, "at least 1"),
        ({"test_function": marks.LpDistance}, "such as LpDistance"),
        ({"test_function": "product"}, "needs numbers"),
        ({"test_function": "derivative", "mark": "size"}, "needs curves"),
        ({"test_function": "variogram", "mark": "kind"}, "are categories"),
        ({"test_function": marks.FpcaDistance(7)}, "at most 6"),
        ({"test_function": lambda f, g: f - g}, "one real number"),
        ({"test_function": lambda f, g: np.nan if f[0] == g[0] else 1}, "equal marks"),
        ({"test_function": lambda f, g: np.subtract(f, g, out=f)[0]}, "read-only"),
        ({"mark": "sise"}, "Did you mean 'size'"),
        ({"mark": ["size", "kind"]}, "numbers only"),
        ({"mark": np.ones(30)}, "with_marks"),
        ({"mark": "kind", "mark_sets": ("oak", "okk")}, "No point has the mark 'okk'"),
        ({"mark": "kind", "mark_sets": "oak"}, "tuple of 2"),
        ({"mark": "size", "mark_sets": ((0, 1), None)}, "pd.Interval"),
        ({"mark_sets": ("oak", None)}, "as a mask"),
        ({"mark_sets": (np.zeros(30, dtype=bool), None)}, "Widen"),
        ({"mark_sets": ([True], None)}, "1 values for 30"),
        ({"order": 1}, "at least 2"),
        ({"order": 3, "correction": "isotropic"}, "for pairs"),
        ({"order": 15, "rmax": 3}, "Lower the largest r, or the order"),
        ({"displacements": "sector"}, "takes a Sector"),
        ({"displacements": [None, None]}, "each of 1 neighbour"),
        ({"displacements": marks.Displacements(lambda x, y: abs(x), 1, 1)}, "Raise reach"),
        ({"resample": "permutation"}, "Did you mean 'permute'"),
        ({"n_simulations": 18}, "at least 19"),
        ({"n_simulations": 10**12}, "Lower n_simulations"),
        ({"kind": "st", "alternative": "less"}, "two-sided only"),
        ({"adjust": "bonferroni"}, "'holm', 'bh'"),
        ({"intensity": "digle"}, "Did you mean 'diggle'"),
        ({"intensity": np.zeros(30)}, "positive"),
    ],
)
def test_bad_options(marked, options, message):
    with pytest.raises((ValueError, TypeError, KeyError, MemoryError), match=message):
        marks.local_test(marked()[0], **QUICK | options)


def test_bad_patterns(marked):
    X, _ = marked()
    degrees = ps.Window.rectangle((0, 2), (0, 2), crs="EPSG:4326")
    for Y, message in [
        (X._bare(), "no marks"),
        (X.with_curves(None), "Choose a column"),
        (X._bare().with_marks(pd.Series(list(X.curves.values))), "with_curves"),
        (X[:1], "at least 2 points"),
        (X._bare().with_marks([None, *"a" * 29]), "row 0"),
        (X._bare().with_marks(pd.date_range("2020", periods=30)), "real numbers"),
        (ps.PointPattern(X.xy, degrees, curves=X.curves), "to_crs"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            marks.local_k(Y, intensity=None)
