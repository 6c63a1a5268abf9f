"""Windows whose parts are smaller or thinner than a cell of the quadrature rule, or a pixel."""

import numpy as np
import pytest
import shapely

import pyspat as ps
from pyspat.replicated import AdditiveComponents, MultiplicativeComponents, quadrature

CORNERS = 1000.0 * np.array([(i, j) for i in range(3) for j in range(3)])
SQUARES = shapely.box(*CORNERS.T, *(CORNERS + 20).T)
PLOTS = ps.Window.from_geometry(shapely.MultiPolygon(list(SQUARES)))


def replicates():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.uniform(20, 60, 25))
    return [
        ps.PointPattern(rng.choice(CORNERS, n) + rng.uniform(0, 20, (n, 2)), PLOTS) for n in counts
    ]


def test_the_rule_sees_variation_within_small_parts():
    rule = quadrature(PLOTS)
    x, y = (rule.nodes % 1000).T
    assert rule.weights @ (x**2 * y**3) == pytest.approx(9 * 20**3 / 3 * 20**4 / 4)
    discs = shapely.MultiPolygon(
        list(shapely.buffer(shapely.points(CORNERS + 10), 10, quad_segs=32))
    )
    rule = quadrature(ps.Window.from_geometry(discs))
    squares = ((rule.nodes % 1000 - 10) ** 2).sum(axis=1)
    assert rule.weights @ squares == pytest.approx(9 * np.pi * 10**4 / 2, rel=0.02)


def test_the_rule_sees_across_a_thin_strip_beside_a_broad_part():
    strip = shapely.Polygon([(0, 0), (1000, 1000), (1000, 1002), (0, 2)])
    window = ps.Window.from_geometry(shapely.MultiPolygon([strip, shapely.box(700, 0, 1000, 300)]))
    rule = quadrature(window)
    across = rule.nodes[:, 1] - rule.nodes[:, 0]
    assert rule.weights.sum() == pytest.approx(window.area)
    assert rule.weights @ across.clip(0) ** 2 == pytest.approx(1000 * 2**3 / 3)


def test_a_multiplicative_fit_expects_the_counts_that_it_saw():
    data = replicates()
    model = MultiplicativeComponents(1, smoothing="rule", rng=0).fit(data)
    fine = CORNERS[:, None] + np.mgrid[0.25:20:0.5, 0.25:20:0.5].reshape(2, -1).T
    expected = model.mean_intensity(fine.reshape(-1, 2)).mean() * PLOTS.area
    assert expected == pytest.approx(np.mean([len(X) for X in data]), rel=0.03)


def test_images_are_refined_or_said_to_be_coarse():
    data = replicates()
    model = AdditiveComponents(1, smoothing="rule", rng=0).fit(data)
    assert model.component_images()["image"][0].integral() == pytest.approx(1, rel=0.05)
    with pytest.warns(ps.PyspatWarning, match="too small or thin.*Raise shape"):
        model.mean_image(128)
    mean = np.mean([len(X) for X in data])
    assert model.mean_image(505).integral() == pytest.approx(mean, rel=0.03)
    rule = model.basis_.quadrature
    assert rule.weights @ model.mean_intensity(rule.nodes) == pytest.approx(mean, rel=0.03)
