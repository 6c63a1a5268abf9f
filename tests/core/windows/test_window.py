import pickle

import geopandas
import numpy as np
import pytest
import shapely

import pyspat as ps
from tests.zoo import VECTOR_WINDOWS, WINDOWS, Q, square, star

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


def test_winding_does_not_matter():
    hole = [(1, 1), (2, 1), (2, 2), (1, 2)]
    assert ps.Window.polygon(SQUARE[::-1]).area == 16
    for shell, inner in [(SQUARE, hole), (SQUARE[::-1], hole), (SQUARE, hole[::-1])]:
        window = ps.Window.polygon(shell, [inner])
        assert window.area == ps.r.area(window) == 15


def test_an_island_in_a_hole_survives_the_round_trip():
    back = ps.from_r(ps.to_r(WINDOWS["islands"]))
    assert back.area == back.geometry.area == ps.r.area(back) == 22
    assert back.contains([(2.5, 2.5), (4, 4), (0.5, 0.5)]).tolist() == [True, False, True]


def test_nested_holes_go_to_the_right_shell():
    rings = [square(0, 10).difference(square(1, 9)), square(2, 8).difference(square(3, 7))]
    back = ps.from_r(ps.to_r(ps.Window.from_geometry(shapely.MultiPolygon(rings))))
    assert sorted(part.area for part in back.geometry.geoms) == [20, 36]


def test_a_bow_tie_is_refused_or_repaired():
    bow_tie = [(0, 0), (2, 2), (2, 0), (0, 2)]
    with pytest.raises(ValueError, match=r"Self-intersection\[1 1\].*repair=True"):
        ps.Window.polygon(bow_tie)
    assert ps.Window.polygon(bow_tie, repair=True).area == 2


def test_overlapping_and_touching_features_are_united():
    features = geopandas.GeoSeries([square(0, 2), square(1, 3), shapely.box(3, 1, 4, 3)], crs=32616)
    window = ps.Window.from_geometry(features)
    assert (window.area, window.crs.to_epsg(), str(window.units)) == (9, 32616, "metres")


def test_the_boundary_is_inside():
    window = ps.Window.polygon(Q)
    along = Q + np.linspace(0, 1, 23)[:, None, None] * (np.roll(Q, 1, axis=0) - Q)
    assert window.contains(along.reshape(-1, 2)).all()
    assert ps.r.npoints(ps.PointPattern(Q, window)) == 4
    assert not window.contains([(0.1, 0.2 - 1e-9), (np.nan, 1), (np.inf, 1)]).any()


def test_area_keeps_its_digits_far_from_the_origin():
    far = ps.Window.polygon(Q + np.array([5e5, 6e6]))
    assert far.area == pytest.approx(ps.Window.polygon(Q).area, rel=1e-9)


@pytest.mark.parametrize("name", WINDOWS)
def test_area_membership_and_pixels_equal_spatstat(name):
    window = WINDOWS[name]
    low, high = np.reshape(window.bounds, (2, 2))
    xy = np.random.default_rng(0).uniform(low - 0.5, high + 0.5, (2000, 2))
    assert window.area == pytest.approx(ps.r.area(window), rel=1e-12)
    assert (window.contains(xy) == ps.r.inside_owin(xy[:, 0], xy[:, 1], window)).all()
    # Odd counts put centres on polygons' edges. On a mask's edges, rounding alone would decide.
    shape = (64, 32) if name == "mask" else (67, 53)
    assert (window.to_mask(shape).mask == ps.r.as_mask(window, dimyx=shape).mask).all()
    assert window.to_mask(pixel_size=0.1).mask.shape == ps.r.as_mask(window, eps=0.1).mask.shape
    assert pickle.loads(pickle.dumps(window)) == window


def mismatch(ours, theirs):
    return ours.geometry.symmetric_difference(theirs.geometry).area / theirs.area


@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize(
    ("operation", "twin"),
    [("union", "union.owin"), ("intersection", "intersect.owin"), ("difference", "setminus.owin")],
)
def test_set_operations_equal_spatstat(name, operation, twin):
    window = WINDOWS[name]
    other = ps.Window.disc(window.geometry.representative_point().coords[0], 1.3)
    ours, theirs = getattr(window, operation)(other), ps.r[twin](window, other)
    assert (ours.kind == "mask") == (name == "mask")
    # spatstat resamples a union of masks on a new grid.
    assert mismatch(ours, theirs) < (0.1 if (name, operation) == ("mask", "union") else 1e-6)


@pytest.mark.parametrize("name", VECTOR_WINDOWS)
@pytest.mark.parametrize("operation", ["erosion", "dilation"])
def test_erosion_and_dilation_equal_spatstat(name, operation):
    window = WINDOWS[name]
    theirs = ps.r[operation](window, 0.2, polygonal=True)
    assert mismatch(getattr(window, operation)(0.2), theirs) < 1e-3  # both cut arcs into chords


def test_offsets_of_a_mask_are_right_to_a_pixel():
    mask = ps.Window.disc((0, 0), 1).to_mask(200)
    assert mask.erosion(0.3).area == pytest.approx(np.pi * 0.7**2, rel=0.02)
    assert mask.dilation(0.3).area == pytest.approx(np.pi * 1.3**2, rel=0.02)
    assert mask.erosion(0.3).area == pytest.approx(ps.r.erosion(mask, 0.3).area, rel=0.02)
    assert mask.dilation(0.3).area == pytest.approx(ps.r.dilation(mask, 0.3).area, rel=0.02)


def test_two_masks_meet_on_the_finer_pixels():
    coarse = ps.Window.rectangle((0, 1), (0, 1)).to_mask(4)
    fine = ps.Window.disc((0.5, 0.5), 0.12).to_mask(128)
    assert coarse.intersection(fine).area == fine.intersection(coarse).area == fine.area


def test_a_dilated_rectangle_has_steiners_area():
    grown = ps.Window.rectangle((0, 4), (0, 3)).dilation(0.5)
    assert grown.area == pytest.approx(12 + 14 * 0.5 + np.pi * 0.25, rel=1e-5)


def test_empty_results_are_windows_too():
    nothing = star(1).intersection(ps.Window.disc((50, 50), 1))
    assert nothing.is_empty
    assert ps.r.is_empty(nothing)
    assert ps.from_r(ps.to_r(nothing)).area == 0
    assert "empty" in repr(star(1).erosion(10))


def test_degrees_are_refused_and_mercator_warns():
    window = ps.Window.rectangle((-87.8, -87.5), (41.6, 42.0), crs=4326)
    for length in (lambda: window.area, lambda: window.erosion(0.1), lambda: ps.r.area(window)):
        with pytest.raises(ValueError, match=r"degrees.*to_crs"):
            length()
    geodesic = abs(
        window.crs.get_geod().geometry_area_perimeter(window.geometry.segmentize(0.01))[0]
    )
    assert window.to_crs("utm").area == pytest.approx(geodesic, rel=1e-3)
    with pytest.warns(ps.PyspatWarning, match="scale of .*Mercator is 1.34"):
        assert window.to_crs(3857).area > 1.7 * geodesic


def test_operands_are_brought_to_one_crs():
    here = ps.Window.disc((440000, 4640000), 1000, crs=32616)
    assert here.intersection(here.to_crs(4326)).area == pytest.approx(here.area, rel=1e-6)
    with pytest.raises(ValueError, match="same units"):
        ps.Window.disc((0, 0), 1, units="m").union(ps.Window.disc((0, 0), 1, units="km"))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ps.Window.rectangle((1, 0), (0, 1)), "smaller first"),
        (lambda: ps.Window.disc((0, 0), -1), "above zero"),
        (lambda: ps.Window.polygon([(0, 0), (1, 1)]), "at least 3"),
        (lambda: ps.Window.from_geometry(shapely.LineString(SQUARE)), "needs polygons"),
        (lambda: ps.Window.from_geometry(geopandas.GeoSeries([square(0, 1), None])), "missing"),
        (lambda: ps.Window.from_mask([[np.nan]], (0, 1), (0, 1)), "true and false"),
        (lambda: ps.Window.rectangle((0, 1), (0, 1), crs=32616, units="km"), "contradicts"),
        (lambda: ps.Window.convex_hull([(0, 0), (0, 1)]), "span no area"),
        (lambda: star(1).to_crs(4326), "has no CRS"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_windows_are_immutable():
    with pytest.raises(AttributeError, match="immutable"):
        star(1).kind = "mask"
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(WINDOWS["mask"])).mask[0, 0] = True
