import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import pyspat as ps
from tests.zoo import UNIT, X30


def at_times(times):
    return ps.PointPattern(np.full((len(times), 2), 0.5), UNIT, {"when": times})


@pytest.mark.parametrize("bad", [1.5, np.nan])
def test_outside_points_are_counted_or_dropped_with_their_labels(bad):
    xy, marks = [(0.5, 0.5), (bad, 0.5), (1, 0.5)], pd.DataFrame({"h": [1, 2, 3]}, list("abc"))
    with pytest.raises(ValueError, match=r"1 of 3 points.*first: row b.*outside='drop'"):
        ps.PointPattern(xy, UNIT, marks)
    assert ps.PointPattern(xy, UNIT, marks, outside="drop").marks["h"].to_dict() == {"a": 1, "c": 3}
    assert list(ps.PointPattern(xy, UNIT, outside="drop").index) == [0, 2]


def test_a_missing_window_is_an_error_that_offers_stand_ins():
    with pytest.raises(ValueError, match=r"bounding_box.*convex_hull"):
        ps.PointPattern(X30.xy)
    assert len(ps.PointPattern(X30.xy, ps.Window.convex_hull(X30.xy))) == 30
    assert len(ps.PointPattern(X30.xy, ps.Window.bounding_box(X30))) == 30


def test_dropping_every_point_warns():
    with pytest.warns(ps.PyspatWarning, match="swapped"):
        assert len(ps.PointPattern([(5, 5)], UNIT, outside="drop")) == 0


def test_points_are_reprojected_to_the_window_and_return_to_geopandas():
    window = ps.Window.disc((440000, 4640000), 1000, crs=32616)
    xy = np.array([(440100.0, 4640200.0), (439500.0, 4639900.0)])
    points = geopandas.GeoDataFrame({"n": [4, 5]}, geometry=shapely.points(xy), crs=32616)
    X = ps.PointPattern.from_geodataframe(points.set_axis([7, 9]).to_crs(4326), window)
    np.testing.assert_allclose(X.xy, xy, atol=1e-6, rtol=0)
    frame = X.to_geodataframe()
    assert (frame.crs, frame["n"].to_dict()) == (window.crs, {7: 4, 9: 5})
    assert ps.PointPattern.from_geodataframe(frame, window).equals(X)
    np.testing.assert_allclose(X.to_crs(4326).to_crs("utm").xy, xy, atol=1e-6, rtol=0)


def test_a_window_without_a_crs_takes_that_of_the_points():
    points = geopandas.GeoSeries([shapely.Point(0.5, 0.5), shapely.Point(0.2, 0.2)], crs=4326)
    with pytest.raises(ValueError, match="degrees"):
        ps.k_function(ps.PointPattern.from_geodataframe(points, UNIT))


def test_geometries_that_are_not_points():
    shapes = [shapely.MultiPoint([(0.5, 0.5)]), None, shapely.Point(), UNIT.geometry]
    with pytest.raises(ValueError, match="row 3, a Polygon"):
        ps.PointPattern.from_geodataframe(geopandas.GeoSeries(shapes), UNIT)
    with pytest.raises(ValueError, match=r"2 of 3 .* missing coordinates"):
        ps.PointPattern.from_geodataframe(geopandas.GeoSeries(shapes[:3]), UNIT)


def test_subsetting():
    X = X30.with_marks({"n": np.arange(30)})
    assert list(X[X.marks["n"] > 27].index) == list(X[-2:].index) == list(X[[28, 29]].index)
    assert (len(X[3]), len(X[[]])) == (1, 0)
    half = X[ps.Window.rectangle((0.5, 7), (0, 1))]
    assert (half.window.area, len(half)) == (0.5, (X.xy[:, 0] >= 0.5).sum())
    with pytest.raises(ValueError, match="different orders"):
        X[(X.marks["n"] > 27)[::-1]]
    with pytest.raises(ValueError, match="missing values"):
        X[pd.array([None] * 30, dtype="boolean")]
    with pytest.raises(IndexError):
        X[np.ones(29, dtype=bool)]


def test_subsetting_by_a_window_keeps_just_the_points_in_it_whatever_its_kind():
    disc = ps.Window.disc((0.5, 0.5), 0.4)
    for own, other in [(disc, UNIT.to_mask(3)), (disc.to_mask(5), ps.Window.disc((0.3, 0.3), 0.2))]:
        X = ps.simulate.uniform(500, own, rng=0)
        assert len(X[other]) == other.contains(X.xy).sum()
        assert X[other].window.contains(X[other].xy).all()


def test_coordinates_named_in_the_other_order_are_not_swapped():
    assert ps.PointPattern(pd.DataFrame({"Y": [0.1], "x": [0.9]}), UNIT).xy.tolist() == [[0.9, 0.1]]


def test_a_pattern_cannot_be_changed_from_outside():
    xy, marks = X30.xy.copy(), pd.DataFrame({"n": np.arange(30)})
    X = ps.PointPattern(xy, UNIT, marks)
    xy[0], marks.loc[0, "n"] = 9, 9
    seen = X.marks
    seen.loc[1, "n"] = 9
    assert X.equals(X30.with_marks({"n": np.arange(30)}))
    assert not pickle.loads(pickle.dumps(X)).xy.flags.writeable


def test_numpy_and_pandas_take_a_pattern_as_one_value():
    assert np.array([X30, X30]).shape == (2,)
    assert pd.DataFrame({"p": [X30, X30]})["p"][1] is X30


def test_split_by_a_mark_keeps_unused_categories():
    kinds = pd.Categorical(["b", "a", "b"] * 10, categories=["b", "c", "a"])
    table = X30.with_marks(kinds).split()
    assert list(zip(table["marks"], table.map(len), strict=True)) == [
        ("b", 20),
        ("c", 0),
        ("a", 10),
    ]
    assert list(table["pattern"][2].index) == list(range(1, 30, 3))


@pytest.mark.parametrize(
    ("freq", "options", "counts"),
    [
        ("D", {}, [2, 0, 0, 1]),
        ("D", {"start": "2020-01-29", "end": "2020-02-04"}, [0, 0, 2, 0, 0, 1, 0]),
        ("2D", {}, [2, 1]),
        ("W", {}, [2, 1]),
        ("M", {}, [2, 1]),
        ("Y", {"start": "2019-06-01"}, [0, 3]),
    ],
)
def test_split_by_period_keeps_empty_periods(freq, options, counts):
    times = pd.to_datetime(["2020-02-03 00:00", "2020-01-31 23:59", "2020-01-31 00:00"])
    assert list(at_times(times).split("when", freq=freq, **options).map(len)) == counts


def test_days_follow_the_local_clock_across_daylight_saving():
    hours = pd.date_range("2014-03-08", "2014-03-10 23:00", freq="h", tz="America/Chicago")
    assert list(at_times(hours).split(freq="D").map(len)) == [24, 23, 24]


def test_split_loses_no_point_in_silence():
    times = pd.to_datetime(["2020-01-01", "2020-01-05", None])
    with pytest.raises(ValueError, match="1 of 3 points have no 'when'"):
        at_times(times).split(freq="D")
    for limit in ({"start": "2020-01-02"}, {"end": "2020-01-04"}):
        with pytest.raises(ValueError, match="1 of 2 points fall outside the periods"):
            at_times(times[:2]).split(freq="D", **limit)
    with pytest.raises(ValueError, match="by their start"):
        at_times(times[:2]).split(freq="YE-DEC")
    with pytest.raises(TypeError, match="to_datetime"):
        at_times(["2020-01-01"]).split(freq="D")
    with pytest.raises(KeyError, match="Did you mean 'when'"):
        at_times(times).split("When")
