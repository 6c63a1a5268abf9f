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


def with_cells_in_region(file, *annotations):
    """Each annotation is a shape and its class. Cells were detected in REGION alone."""
    places = shapely.points(np.random.default_rng(0).uniform((0, 0), (80, 60), (200, 2)))
    regions = [
        feature(shape, "annotation", **({"classification": {"name": name}} if name else {}))
        for shape, name in annotations
    ]
    return export(file, *regions, *(feature(place, "detection") for place in places))


@pytest.mark.parametrize(
    ("other", "share"),
    [
        (shapely.box(100, 0, 180, 60), 50),
        (shapely.box(0, 0, 160, 120), 75),
        (shapely.box(40, 0, 100, 60), 20),
    ],
    ids=["beside", "around", "overlapping"],
)
def test_an_annotation_without_cells_is_pointed_out(file, other, share):
    path = with_cells_in_region(file, (REGION, "Tumor"), (other, "Stroma"))
    for read in (ps.read_points, ps.read_window, lambda path: ps.read_points(path, path)):
        with pytest.warns(
            ps.PyspatWarning, match=f"^{share}% of the window.*layer='Tumor'"
        ) as said:
            read(path)
        assert len(said) == 1
    X = ps.read_points(path, ps.read_window(path, layer="Tumor"), pixel_size="0.5 um")
    assert (len(X), X.window.area) == (200, REGION.area / 4)
    assert ps.read_window(path, layer="annotation").area == REGION.union(other).area


def test_a_void_within_an_annotation_is_to_be_cut_out(file):
    whole, lumen = shapely.box(0, 0, 120, 60), shapely.box(80, 0, 120, 60)
    path = with_cells_in_region(file, (whole, "Tumor"), (lumen, "Ignore*"))
    with pytest.warns(ps.PyspatWarning, match=r"^33%.*difference.*layer='Ignore\*'"):
        window = ps.read_window(path, layer="Tumor")
    window = window.difference(ps.read_window(path, layer="Ignore*"))
    assert ps.read_points(path, window).window.area == REGION.area


def test_annotations_without_a_class_cannot_be_chosen(file):
    path = with_cells_in_region(file, (REGION, None), (shapely.box(100, 0, 180, 60), None))
    with pytest.warns(ps.PyspatWarning, match="Export only the region"):
        ps.read_points(path)
    with pytest.raises(ValueError, match="no kind of object or annotation 'Tumor'"):
        ps.read_window(path, layer="Tumor")


def test_annotations_that_hold_cells_or_are_small_pass_quietly(file):
    nested, speck = shapely.box(10, 10, 50, 50), shapely.box(90, 0, 92, 2)
    path = with_cells_in_region(file, (REGION, "A"), (REGION, "B"), (nested, "C"), (speck, "D"))
    assert ps.read_points(path).window.area == REGION.area + speck.area
    assert ps.read_window(path, layer="C").area == nested.area


def test_an_infinite_coordinate_is_refused(file):
    endless = shapely.Polygon([(0, 0), (np.inf, 0), (0, 9)])
    with pytest.raises(ValueError, match="feature 2: a coordinate is not a finite number"):
        ps.read_points(with_cells_in_region(file, (REGION, "A"), (endless, "B")))
