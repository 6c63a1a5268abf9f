"""``pixel_size=`` and ``centroids=``."""

import geopandas
import numpy as np
import pytest
import shapely

import pyspat as ps

IMAGE = ps.Window.rectangle((0, 1000), (0, 800))
CELLS = "x,y\n100,200\n900,700\n"


def test_points_and_a_window_without_a_unit_are_scaled_together(file):
    for size in ("0.25 um", "0.25um", (0.25, "um")):
        X = ps.read_points(file(CELLS), IMAGE, pixel_size=size)
        assert (X.xy.tolist(), X.window.bounds) == ([[25, 50], [225, 175]], (0, 0, 250, 200))
        assert str(X.units) == "um"


def test_a_window_in_lengths_is_left_as_it_is(file):
    window = ps.Window.rectangle((0, 0.25), (0, 0.2), units="mm")
    X = ps.read_points(file(CELLS), window, pixel_size="0.25 um")
    assert X.window == window
    np.testing.assert_allclose(X.xy, [[0.025, 0.05], [0.225, 0.175]])


def test_points_in_lengths_within_a_window_in_pixels(file):
    X = ps.read_points(file("x (um),y (um)\n25,50\n225,175\n"), IMAGE, pixel_size="0.25 um")
    assert (X.xy.tolist(), X.window.bounds) == ([[25, 50], [225, 175]], (0, 0, 250, 200))


def test_a_scale_with_nothing_to_scale_is_refused(file):
    window = ps.Window.rectangle((0, 1000), (0, 800), units="um")
    for given in (window, "bounding_box"):
        with pytest.raises(ValueError, match="not in pixels"):
            ps.read_points(file("x (um),y (um)\n25,50\n225,175\n"), given, pixel_size="0.25 um")


@pytest.mark.parametrize("size", [0.25, "0.25", "um", "0 um", "1 pixel", (-1, "um"), "0,5 um"])
def test_a_size_needs_a_length_and_its_unit(file, size):
    with pytest.raises(ValueError, match="pixel_size"):
        ps.read_points(file(CELLS), IMAGE, pixel_size=size)


def test_replicates_are_scaled(file):
    path = file("image,x,y\na,100,200\nb,900,700\n")
    patterns = ps.read_patterns(path, "image", IMAGE, pixel_size="2 um")
    second = patterns.row(1)["pattern"]
    assert (second.xy.tolist(), second.window.area) == ([[1800, 1400]], 3.2e6)


ELL = shapely.Polygon([(0, 0), (40, 0), (40, 10), (10, 10), (10, 40), (0, 40)])
CENTRE = (400 * 20 + 300 * 5) / 700  # of its two rectangles, and not the mean of its vertices


def test_outlines_are_taken_as_their_centroids_only_if_asked(tmp_path):
    path = tmp_path / "cells.gpkg"
    shapes = [ELL, shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)]), shapely.Point(7, 8)]
    geopandas.GeoDataFrame({"id": list("abc")}, geometry=shapes, crs=32633).to_file(path)
    window = ps.Window.rectangle((0, 100), (0, 100), crs=32633)
    with pytest.raises(ValueError, match="centroids=True"):
        ps.read_points(path, window)
    X = ps.read_points(path, window, centroids=True)
    np.testing.assert_allclose(X.xy, [[CENTRE, CENTRE], [5, 5], [7, 8]])
    assert X.marks["id"].tolist() == list("abc")


def vertices(*labels):
    corners = shapely.get_coordinates(ELL)[:-1]
    rows = [
        f"{label},{x + 100 * shift},{y},{number},T\n"
        for shift, label in enumerate(labels)
        for number, (x, y) in enumerate(corners)
    ]
    return "cell_id,vertex_x,vertex_y,corner,type\n" + "".join(rows)


def test_vertices_are_not_taken_for_cells_in_silence(file):
    path = file(vertices("b", "a"))
    with pytest.warns(ps.PyspatWarning, match="vertices of 2 outlines.*centroids='cell_id'"):
        ps.read_points(path, IMAGE)
    assert len(ps.read_points(path, IMAGE, x="vertex_x", y="vertex_y")) == 12
    assert len(ps.read_points(file("id,vertex_x,vertex_y\n1,1,2\n2,3,4\n3,5,5\n"), IMAGE)) == 3


def test_outlines_as_rows_of_vertices(file):
    X = ps.read_points(file(vertices("b", "a")), IMAGE, centroids="cell_id")
    np.testing.assert_allclose(X.xy, [[CENTRE, CENTRE], [CENTRE + 100, CENTRE]])
    assert X.marks.to_numpy().tolist() == [["b", "T"], ["a", "T"]]
    with pytest.raises(ValueError, match=r"line 14: .* an earlier outline"):
        ps.read_points(file(vertices("a", "b", "a")), IMAGE, centroids="cell_id")
    with pytest.raises(ValueError, match="centroids"):
        ps.read_points(file(vertices("a", "b")), IMAGE, centroids=True)
