"""QuPath's GeoJSON: annotations are the window, and cells are points."""

import json

import numpy as np
import pytest
import shapely

import pyspat as ps

REGION = shapely.box(0, 0, 80, 60)  # so small that it could be taken for degrees
CELLS = [shapely.box(10, 10, 12, 14), shapely.Polygon([(30, 20), (36, 20), (30, 29)])]
CENTRES = [[11, 12], [32, 23]]


def feature(shape, kind, **properties):
    properties = {"objectType": kind, **properties}
    return {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}


def export(file, *features):
    return file(json.dumps({"type": "FeatureCollection", "features": features}), "slide.geojson")


@pytest.fixture
def slide(file):
    cells = [
        feature(shape, "cell", classification={"name": name}, measurements={"Area": area})
        for shape, name, area in zip(CELLS, ["Tumor", "CD8"], [8, "NaN"], strict=True)
    ]
    return export(file, feature(REGION, "annotation"), *cells)


def test_one_file_gives_the_window_and_the_cells(slide):
    X = ps.read_points(slide)
    assert (X.window.bounds, X.window.crs, str(X.units)) == ((0, 0, 80, 60), None, "pixels")
    np.testing.assert_allclose(X.xy, CENTRES)
    assert X.marks["classification"].tolist() == ["Tumor", "CD8"]
    np.testing.assert_array_equal(X.marks["Area"], [8, np.nan])
    assert ps.read_points(slide, slide).equals(X)
    assert ps.read_points(slide, ps.read_window(slide)).equals(X)


def test_pixels_become_lengths_once(slide):
    scaled = ps.read_window(slide, pixel_size="0.5 um")
    for window in (None, slide, ps.read_window(slide), scaled):
        X = ps.read_points(slide, window, pixel_size="0.5 um")
        np.testing.assert_allclose(X.xy, np.divide(CENTRES, 2))
        assert (X.window.area, str(X.units)) == (1200, "um")
    with pytest.warns(UserWarning, match="pixel_size"):
        ps.read_points(slide, scaled)


def test_the_older_layout(file):
    def old(shape, kind):
        measurements = [{"name": "Area", "value": shape.area}]
        return feature(shape, None) | {"id": kind, "properties": {"measurements": measurements}}

    features = [old(REGION, "PathAnnotationObject"), *(old(c, "PathCellObject") for c in CELLS)]
    X = ps.read_points(file(json.dumps(features), "slide.json"))
    assert (X.window.area, X.marks["Area"].tolist()) == (4800, [8, 27])


def test_points_of_the_counting_tool(file):
    counted = feature(shapely.MultiPoint(CENTRES), "annotation", classification={"name": "CD8"})
    X = ps.read_points(export(file, feature(REGION, "annotation"), counted))
    assert (X.xy.tolist(), X.marks["classification"].tolist()) == (CENTRES, ["CD8", "CD8"])


def test_cells_without_an_annotation_need_a_window(file):
    path = export(file, *(feature(shape, "detection") for shape in CELLS))
    with pytest.raises(ValueError, match="window"):
        ps.read_points(path)
    with pytest.warns(UserWarning, match="has no annotation"):
        ps.read_window(path)


def test_a_stray_annotation_is_reported_and_is_no_cell(data_folder):
    path = data_folder.parent / "faults" / "qupath_objects.geojson"
    with pytest.warns(UserWarning, match="leaves out 1 annotation"):
        X = ps.read_points(path)
    assert (X.window.bounds, X.xy.tolist()) == ((0, 0, 800, 600), [[105, 105], [305, 205]])
    assert ps.read_points(path, layer="cell").equals(X)
