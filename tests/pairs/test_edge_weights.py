"""Pairs against brute force, and isotropic weights against shapely."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import pyspat as ps
from tests.zoo import UNIT, VECTOR_WINDOWS, Q, square, star


def shapely_weights(X, pairs):
    """Cut each circle where it meets any edge's line, and ask shapely about each arc."""
    rings = shapely.get_rings(shapely.get_parts(X.window.geometry))
    corners = [shapely.get_coordinates(ring) for ring in rings]
    starts, steps = (
        np.vstack([c[:-1] for c in corners]),
        np.vstack([np.diff(c, axis=0) for c in corners]),
    )
    normal = np.arctan2(steps[:, 0], -steps[:, 1])
    weights = []
    for centre, radius in zip(X.xy[pairs["i"]], pairs["distance"], strict=True):
        gap = ((starts - centre) * np.column_stack([np.cos(normal), np.sin(normal)])).sum(axis=1)
        spread = np.arccos(np.clip(gap / (radius or 1), -1, 1))
        cuts = np.sort(np.concatenate([normal + spread, normal - spread]) % (2 * np.pi))
        arcs = np.diff(cuts, append=cuts[0] + 2 * np.pi)
        middle = cuts + arcs * 0.381966  # off centre, where no symmetric vertex can sit
        inside = shapely.intersects_xy(
            X.window.geometry,
            centre[0] + radius * np.cos(middle),
            centre[1] + radius * np.sin(middle),
        )
        weights.append(2 * np.pi / max(arcs[inside].sum(), 2 * np.pi / 100) if radius else 1.0)
    return np.array(weights)


def assert_weights_are_right(X, rmax, rtol=1e-9):
    pairs = ps.close_pairs(X, rmax, correction="isotropic")
    assert len(pairs) > 0
    np.testing.assert_allclose(pairs["weight"], shapely_weights(X, pairs), rtol=rtol)
    return pairs


@pytest.mark.parametrize("name", VECTOR_WINDOWS)
def test_random_points_at_all_distances(name):
    assert_weights_are_right(ps.simulate.uniform(25, VECTOR_WINDOWS[name], rng=0), 20)


@given(st.integers(0, 10**6), st.integers(8, 60))
def test_generated_windows(seed, n_vertices):
    assert_weights_are_right(ps.simulate.uniform(8, star(seed, n_vertices), rng=seed), 11)


@pytest.mark.parametrize("name", ["rectangle", "quadrilateral", "holed", "islands", "comb"])
def test_centres_on_vertices_and_edges_and_circles_through_them(name):
    window = VECTOR_WINDOWS[name]
    corners = shapely.get_coordinates(window.geometry)
    xy = np.vstack([corners, (corners[1:] + corners[:-1]) / 2, [corners[0]]])
    X = ps.PointPattern(xy, window, outside="drop")
    # A tangent circle's arc changes by the square root of a rounding error.
    pairs = assert_weights_are_right(X[:: len(X) // 30 + 1], 20, rtol=1e-6)
    assert pairs["weight"].max() == 100


def test_a_lattice_whose_circles_touch_edges_and_pass_through_vertices():
    window = ps.Window.from_geometry(square(0, 0.7).difference(square(0.2, 0.4)))
    X = ps.PointPattern(np.mgrid[:8, :8].reshape(2, -1).T / 10, window, outside="drop")
    assert_weights_are_right(X, 0.51, rtol=1e-6)


def test_large_offsets_where_spatstat_goes_wrong():
    offset = np.array([500_000, 6_000_000])
    X = ps.PointPattern(np.array([(1, 1), (2.5, 1)]) + offset, ps.Window.polygon(Q + offset))
    assert assert_weights_are_right(X, 2, rtol=1e-8)["weight"][0] == pytest.approx(
        2.541523, abs=1e-6
    )
    near = ps.k_function(ps.PointPattern(X.xy - offset, ps.Window.polygon(Q)), r=[0, 1, 2])
    for engine in ("r", "native"):
        np.testing.assert_allclose(
            ps.k_function(X, r=near.r, engine=engine).values, near.values, 1e-8
        )


@given(st.integers(0, 10**6), st.sampled_from([0, 0.1, 0.25, 2]), st.sampled_from([1, 2, 12]))
def test_the_pairs_are_exactly_those_at_most_rmax_apart(seed, rmax, decimals):
    rng = np.random.default_rng(seed)
    xy = (rng.random((60, 2)) * rng.choice([0, 1e-3, 1, 1], 2)).round(decimals)
    pairs = ps.close_pairs(ps.PointPattern(xy, UNIT), rmax)
    close = (cdist(xy, xy).round(14) <= rmax) & ~np.eye(60, dtype=bool)
    assert sorted(zip(pairs["i"], pairs["j"], strict=True)) == list(map(tuple, np.argwhere(close)))


@pytest.mark.parametrize("name", ["rectangle", "star"])
def test_translation_weights_equal_spatstat(name):
    X = ps.simulate.uniform(40, VECTOR_WINDOWS[name], rng=0)
    pairs = ps.close_pairs(X, 20, correction="translation")
    np.testing.assert_allclose(pairs["weight"], ps.r.edge_Trans(X)[pairs["i"], pairs["j"]], 1e-9)


def test_a_list_that_cannot_fit_in_memory_is_refused():
    with pytest.raises(MemoryError, match=r"pairs needs about .* Lower rmax"):
        ps.close_pairs(ps.simulate.uniform(300_000, UNIT, rng=0), 2)
