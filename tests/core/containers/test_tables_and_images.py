import pickle

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from tests.zoo import UNIT, WINDOWS, X30

IMAGE = ps.Image([[1, 2, 3], [4, 5, 6]], (0, 3), (0, 2))
TABLE = ps.Hyperframe(
    {"site": ["a", None, "a"], "pattern": [X30[:1], X30[:2], X30[:3]], "window": UNIT}
)


def test_image_rows_are_y_from_the_bottom_in_python_r_and_xarray():
    xy = np.array([(2.5, 0.5), (0.5, 1.5)])
    assert IMAGE.at(xy).tolist() == [3, 4]
    assert ps.r.lookup_im(IMAGE, xy[:, 0], xy[:, 1]).tolist() == [3, 4]
    assert IMAGE.to_xarray().sel(x=2.5, y=0.5) == 3
    assert IMAGE.integral() == ps.r.integral(IMAGE) == 21
    assert np.isnan(IMAGE.at([(3.1, 1), (np.nan, 1)])).all()


def test_points_between_pixels_read_the_same_one_as_in_spatstat():
    x, y = np.mgrid[0:3:7j, 0:2:5j].reshape(2, -1)
    assert (IMAGE.at(np.column_stack([x, y])) == ps.r.lookup_im(IMAGE, x, y)).all()


def test_image_from_a_function_equals_spatstat():
    window = WINDOWS["star"]
    image = ps.Image.from_function(lambda x, y: x + 2 * y, window, (30, 41))
    theirs = ps.r.as_im(lambda x, y: x + 2 * y, window, dimyx=[30, 41])
    np.testing.assert_allclose(image.values, theirs.values, atol=1e-12)
    vertices = window.geometry.exterior.coords
    assert np.isnan(image.at(vertices)).any()
    assert not np.isnan(image.at(vertices, reach=10)).any()


def test_categorical_images():
    image = ps.Image([[0, 1, np.nan]], (0, 3), (0, 1), categories=["wet", "dry"])
    assert list(image.at([(1.5, 0.5), (0.5, 0.5)])) == ["dry", "wet"]
    assert list(ps.r.levels(image)) == ["wet", "dry"]
    with pytest.raises(TypeError, match="no integral"):
        image.integral()


def test_summary_function_columns():
    function = ps.SummaryFunction([0, 2], [0, 4], [0, 3], name="K", units="m")
    assert function.to_frame().to_dict("list") == {"r": [0, 2], "theo": [0, 3], "value": [0, 4]}
    np.testing.assert_array_equal(function.at([1, 3]), [2, np.nan])
    with pytest.raises(ValueError, match="one value for each"):
        ps.SummaryFunction([0, 1], [1])


def test_hyperframe_selects_groups_and_maps():
    assert (len(TABLE), TABLE.columns) == (3, ["site", "pattern", "window"])
    assert TABLE[["pattern"]].map(len).tolist() == [1, 2, 3]
    assert TABLE[TABLE["site"] == "a"].map(len, "pattern").to_dict() == {0: 1, 2: 3}
    assert sorted(map(len, TABLE.groupby("site").values())) == [1, 2]
    assert TABLE.row(1)["window"] is UNIT
    longer = TABLE[1:].assign(first=TABLE[1:].map(lambda X: X[0], "pattern"))
    assert longer.map(len, "first").to_dict() == {1: 1, 2: 1}
    assert "<2 points>" in repr(TABLE)


def test_hyperframe_to_pandas_and_back():
    back = pickle.loads(pickle.dumps(ps.Hyperframe.from_pandas(TABLE.to_pandas())))
    assert back["pattern"][2].equals(X30[:3])
    pd.testing.assert_series_equal(back["site"], TABLE["site"])


def test_hyperframe_errors():
    with pytest.raises(ValueError, match="'a' has 1 rows, not 2"):
        ps.Hyperframe({"a": [1], "b": [X30, X30]})
    with pytest.raises(ValueError, match="Say which column"):
        TABLE.map(len)
    with pytest.raises(ValueError, match="row 0 of the hyperframe"):
        TABLE.map(ps.k_function, "pattern")


def test_named_list():
    items = ps.NamedList({"a": X30, "b": IMAGE})
    assert (items["b"], items[0], items[1:].names) == (IMAGE, X30, ("b",))
    with pytest.raises(KeyError, match="No item is called 'c'"):
        items["c"]
