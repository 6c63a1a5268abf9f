import geopandas
import numpy as np
import pytest
import shapely

import pyspat as ps

CELLS = """Study 4
Donor;Image;Stage;Centroid X µm;Centroid Y µm;Type
007;1,1;early;0;0;T
007;1,1;early;4;0;B
007;1,1;early;0;2,5;T
007;1,10;early;1;1;T
007;1,10;early;2;5;B
007;1,10;early;3;1;B
012;1,1;late;0;0;B
012;1,1;late;6;1;B
012;1,1;late;2;6;T
"""
BY = ["donor", "image"]


@pytest.fixture
def file(tmp_path):
    (tmp_path / "cells.csv").write_text(CELLS, encoding="utf-16")
    return tmp_path / "cells.csv"


def areas(images):
    return [X.window.area for X in images["pattern"]]


def test_a_file_is_read_as_it_was_saved(file):
    images = ps.read_patterns(file, BY, "convex_hull")
    assert list(images.index) == ["007/1,1", "007/1,10", "012/1,1"]
    assert images.columns == ["Donor", "Image", "Stage", "pattern"]
    assert areas(images) == [5, 4, 17]
    X = images["pattern"].iloc[0]
    assert (str(X.units), X.marks["Type"].tolist()) == ("µm", ["T", "B", "T"])


def test_points_are_converted_to_the_unit_of_the_windows(file):
    window = ps.Window.rectangle((0, 0.01), (0, 0.01), units="mm")
    X = ps.read_patterns(file, "donor", {"007": window, "012": window})["pattern"]["012"]
    np.testing.assert_allclose(X.xy[1], (0.006, 0.001))
    assert X.window == window


def test_a_file_of_windows_has_one_for_each_image_or_one_for_all(file, tmp_path):
    texts = {
        "limits": "donor,xmin,xmax,ymin,ymax\n012,0,6,0,7\n007,0,4,0,5\n",
        "vertices": "donor,x,y\n007,0,0\n007,4,0\n007,4,5\n007,0,5\n"
        "012,0,0\n012,6,0\n012,6,7\n012,0,7\n",
        "shared": "xmin,xmax,ymin,ymax\n0,6,0,7\n",
        "unnamed": "id,xmin,xmax,ymin,ymax\n012,0,6,0,7\n007,0,4,0,5\n",
    }
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)
    boxes = [shapely.box(0, 0, 6, 7), shapely.box(0, 0, 4, 5)]
    polygons = geopandas.GeoDataFrame({"donor": ["012", "007"]}, geometry=boxes)
    (tmp_path / "outlines.geojson").write_text(polygons.to_json())
    for name in ("limits.csv", "vertices.csv", "outlines.geojson"):
        assert areas(ps.read_patterns(file, "donor", tmp_path / name, crs=False)) == [20, 42]
    assert areas(ps.read_patterns(file, "donor", tmp_path / "shared.csv")) == [42, 42]
    with pytest.raises(ValueError, match="does not say which image"):
        ps.read_patterns(file, "donor", tmp_path / "unnamed.csv")
    with pytest.raises(ValueError, match="Did you mean 'convex_hull'"):
        ps.read_patterns(file, "donor", "convexhull")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (";1,1;late;1;1;T", "line 12: 'Donor' is missing"),
        ("012;1,1;late;;1;T", "line 12: a coordinate in image '012' is missing"),
        ("012;1,1;late;9;1;T", r"line 12: \(9, 1\) lies outside the window of image '012'"),
    ],
)
def test_a_faulty_row_is_named_by_its_line(file, row, message):
    file.write_text(CELLS + row, encoding="utf-8")
    window = ps.Window.rectangle((0, 6), (0, 6))
    with pytest.raises(ValueError, match=message):
        ps.read_patterns(file, "donor", window)
    with pytest.warns(ps.PyspatWarning, match="Dropped 1 point"):
        assert ps.read_patterns(file, "donor", window, outside="drop").map(len).tolist() == [6, 3]


@pytest.mark.parametrize("spelling", ["EARLY", "early.", "\N{FULLWIDTH LATIN SMALL LETTER E}arly"])
def test_a_label_that_is_spelt_in_two_ways_is_pointed_out(file, spelling):
    file.write_text(CELLS.replace("early", spelling, 1), encoding="utf-8")
    with pytest.warns(ps.PyspatWarning, match="'Stage' has both .* and 'early'"):
        ps.read_patterns(file, BY, "convex_hull")
