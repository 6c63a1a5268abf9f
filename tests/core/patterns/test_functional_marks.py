"""Curves: building them, keeping them with their points, and their trip through R."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pyspat as ps

Curves = ps.FunctionalMarks
SQUARE = ps.Window.rectangle((0, 1), (0, 1))
GRID = np.array([-2.5, -1e-5, 0, 0.1 + 0.2, 7, 3e21])


def tagged(n=12, marks=None, vector=False):
    """Each curve starts with its point's x, so that a mix-up shows."""
    rng = np.random.default_rng(0)
    xy, values = rng.random((n, 2)), rng.random((n, len(GRID), 2))
    values[:, 0] = xy[:, :1]
    curves = Curves(values, GRID, components=["wind", "a_at_1"])
    return ps.PointPattern(xy, SQUARE, marks, curves=curves if vector else curves["wind"])


def assert_attached(X):
    assert len(X) > 0
    np.testing.assert_array_equal(X.curves.values.reshape(len(X), -1)[:, 0], X.xy[:, 0])
    np.testing.assert_array_equal(X.curves.grid, GRID)


def long_table():
    rows = [(site, t, base + t, -t) for site, base in (("b", 10), ("a", 20)) for t in (0, 1, 3)]
    return pd.DataFrame(rows, columns=["site", "t", "u", "v"]).iloc[[2, 4, 0, 5, 1, 3]]


def from_long(table, value="u", **options):
    return Curves.from_long(table, point="site", grid="t", value=value, **options)


def test_curves_follow_their_points():
    X = tagged(marks={"kind": list("ab") * 6})
    half = ps.Window.rectangle((0, 0.5), (0, 1))
    dropped = ps.PointPattern(X.xy, half, curves=X.curves, outside="drop")
    parts = list(X.split("kind")["pattern"])
    for Y in (X[X.xy[:, 1] > 0.5], X[[3, 3, 1]], X[::-2], X[half], dropped, *parts):
        assert_attached(Y)
    assert_attached(X.with_marks(None))
    assert pickle.loads(pickle.dumps(X)).equals(X)
    assert not X.equals(X.with_curves(None))
    assert not X.with_curves(None).equals(X)
    assert not X.equals(X.with_curves(X.curves[::-1]))
    assert X._bare().equals(ps.PointPattern(X.xy, SQUARE))
    assert "curves: 6 values on [-2.5, 3e+21]" in repr(X)


def test_curves_survive_reprojection():
    window = ps.Window.rectangle((-4, -3), (40, 41), crs="EPSG:4326")
    X = ps.PointPattern([[-3.5, 40.5], [-3.2, 40.1]], window, curves=Curves([[1, 2], [3, 4]]))
    assert X.to_crs("utm").curves.equals(X.curves)
    again = ps.PointPattern.from_geodataframe(X.to_geodataframe(), window, curves=X.curves)
    assert again.equals(X)


def test_relabelling_moves_curves_and_marks_together():
    X = tagged(marks={"id": np.arange(12)})
    Y = ps.simulate.relabel(X, rng=0)
    assert not Y.curves.equals(X.curves)
    assert Y.curves.equals(X.curves[Y.marks["id"].to_numpy()])


def test_a_long_table_is_matched_by_label():
    xy = pd.DataFrame([[0.1, 0.1], [0.2, 0.2]], index=["a", "b"])
    curves = from_long(long_table(), ["u", "v"])
    X = ps.PointPattern(xy, SQUARE, curves=curves)
    assert X.curves["u"].values.tolist() == [[20, 21, 23], [10, 11, 13]]
    assert X.curves["v"].values.tolist() == [[0, -1, -3]] * 2
    with pytest.raises(ValueError, match="for_points"):
        ps.PointPattern(xy.to_numpy(), SQUARE, curves=curves)
    with pytest.raises(KeyError, match="'c'"):
        curves.for_points(["a", "c"])
    again = Curves.from_long(curves.to_frame(), point="point", grid="grid", value=["u", "v"])
    assert again.equals(curves)


def test_a_wide_table_gives_the_grid_and_may_not_be_reordered():
    wide = pd.DataFrame([[1, 2], [3, 4]], index=["b", "a"], columns=["0.5", "2"])
    assert Curves(wide).grid.tolist() == [0.5, 2]
    xy = pd.DataFrame([[0.1, 0.1], [0.2, 0.2]], index=["a", "b"])
    with pytest.raises(ValueError, match="different orders"):
        ps.PointPattern(xy, SQUARE, curves=Curves(wide))


def test_gaps_are_filled_only_on_request():
    table = long_table().query("not (site == 'a' and t == 1)")
    with pytest.raises(ValueError, match=r"site a has no value at t 1.*resample="):
        from_long(table)
    filled = from_long(table, ["u", "v"], resample=[0, 2, 3]).for_points(["a", "b"])
    assert filled["u"].values.tolist() == [[20, 22, 23], [10, 12, 13]]
    with pytest.raises(ValueError, match="extend=True"):
        filled.resample([0, 4])
    assert filled.resample([1, 4], extend=True)["v"].values.tolist() == [[-1, -3]] * 2


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Curves([[1, np.nan], [1, 2]]), r"row 0, at 1.*from_irregular"),
        (lambda: Curves([[1, 2, 3], [1, 2]]), r"unequal lengths.*from_irregular"),
        (lambda: Curves([[1, 2], [1, 2]], [[0, 1], [0, 2]]), "share one grid"),
        (lambda: Curves(np.ones((3, 2)), [0, 1, 2]), "transpose"),
        (lambda: Curves([[1, 2]], [1, 1]), "increasing"),
        (lambda: Curves([1, 2]), "shape"),
        (lambda: Curves([[1, 2]], pd.date_range("2020", periods=2)), "Timedelta"),
        (lambda: Curves(pd.DataFrame({"a": [1], "b": [2]})), "grid="),
        (lambda: Curves(np.ones((1, 2, 2)), components=["a", "a"]), "distinct"),
        (lambda: from_long(pd.concat([long_table()] * 2)), "several rows"),
        (lambda: Curves.from_irregular([[1, 2]], [0, 1, 2], resample=[0, 1]), "shape"),
        (lambda: tagged().with_curves(Curves([[1, 2]])), "12 points but 1 curves"),
        (lambda: tagged().with_curves(np.ones((12, 3))), "FunctionalMarks"),
        (lambda: tagged().with_marks(tagged().curves), "with_curves"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


@pytest.mark.parametrize("vector", [False, True])
@pytest.mark.parametrize("marks", [None, list("ab") * 6, {"n": np.arange(12), 7: np.ones(12)}])
def test_round_trip(marks, vector):
    X = tagged(marks=marks, vector=vector)
    for Y in (X, X[[5, 2]], X[[1, 1]], X[[]].with_marks(None)):
        assert ps.from_r(ps.to_r(Y)).equals(Y)
    assert ps.from_r(ps.to_r(X.curves)).equals(X.curves)


@pytest.mark.parametrize("vector", [False, True])
def test_curves_follow_their_points_through_spatstat(vector):
    X = tagged(vector=vector)
    assert_attached(ps.r.rthin(X, np.arange(12) % 2 * 1.0))
    assert_attached(ps.r.superimpose(X[6:], X[:3]))
    assert_attached(ps.r.subset(X, np.arange(12) > 7))
    assert ps.r.unmark(X).curves is None


def test_incomplete_columns_stay_ordinary_marks():
    X = tagged().with_curves(None).with_marks({".curve_at_0": np.nan, ".curve_at_1": np.ones(12)})
    assert ps.from_r(ps.to_r(X)).equals(X)
    with pytest.raises(ValueError, match="Rename"):
        ps.to_r(X.with_curves(tagged().curves))


def test_plot():
    curves = tagged(vector=True).curves
    assert len(curves.plot(component="wind").collections[0].get_segments()) == 12
    with pytest.raises(ValueError, match="component="):
        curves.plot()


def test_labelled_irregular_curves_cannot_go_to_the_wrong_points():
    sites = pd.DataFrame({"x": [0.1, 0.9], "y": [0.5, 0.5]}, ["b", "a"])
    window = ps.Window.rectangle((0, 1), (0, 1))
    values, grids = {"a": [0, 1, 4], "b": [5, 7]}, {"a": [0, 1, 2], "b": [0, 2]}
    for box in (dict, pd.Series):
        curves = ps.FunctionalMarks.from_irregular(box(values), box(grids), resample=[0, 1, 2])
        with pytest.raises(ValueError, match="different orders"):
            ps.PointPattern(sites, window, curves=curves)
        X = ps.PointPattern(sites, window, curves=curves.for_points(sites.index))
        assert X.curves.values.tolist() == [[5, 6, 7], [0, 1, 4]]
    with pytest.raises(ValueError, match=r"The grids.*different orders"):
        ps.FunctionalMarks.from_irregular(values, pd.Series(grids)[::-1], resample=[0, 2])


def test_a_grid_that_the_values_carry_is_not_ignored():
    import xarray

    grid, rows = [0.0, 1.0, 10.0], [[1, 2, 3], [4, 5, 6]]
    array = xarray.DataArray(rows, {"site": ["a", "b"], "day": grid})
    for values in (array, array.expand_dims("part", 2), [pd.Series(row, grid) for row in rows]):
        assert ps.FunctionalMarks(values).grid.tolist() == grid
    assert ps.FunctionalMarks(array).for_points(["b"]).values.tolist() == rows[1:]
    with pytest.raises(ValueError, match="different indexes"):
        ps.FunctionalMarks([pd.Series(rows[0], grid), pd.Series(rows[1], [0, 5, 6])])
    with pytest.raises(ValueError, match="grid in another order"):
        ps.FunctionalMarks(pd.DataFrame(rows, columns=grid[::-1]), grid)
