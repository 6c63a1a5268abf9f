"""Kernel estimates and bandwidths where the default pixels cannot resolve the window."""

import numpy as np
import pytest
import shapely
from scipy.stats import norm

import pyspat as ps
from tests.awkward import AWKWARD, CORNERS, mass_by_discs
from tests.zoo import ignoring

ENGINES = ("r", "native")
PLOTS = ps.simulate.uniform(180, AWKWARD["plots"], rng=0)


def sums(places, xy, sigma, weights=1):
    return (norm.pdf(places[:, None] - xy, scale=sigma).prod(axis=2) * weights).sum(axis=1)


def mass_in_plots(places, sigma):
    gaps = CORNERS - places[:, None]
    return (norm.cdf(gaps + 20, scale=sigma) - norm.cdf(gaps, scale=sigma)).prod(axis=2).sum(axis=1)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("edge", ["uniform", "diggle", "none"])
def test_nine_plots_have_their_closed_form(engine, edge):
    xy, sigma = PLOTS.xy, (4, 7) if edge == "uniform" else 5

    def expected(places):
        weights = 1 / mass_in_plots(xy, sigma) if edge == "diggle" else 1
        mass = mass_in_plots(places, sigma) if edge == "uniform" else 1
        return sums(places, xy, sigma, weights) / mass

    options = {"edge": edge, "engine": engine}
    at_points = ps.kernel_intensity(PLOTS, sigma, at="points", leave_one_out=False, **options)
    np.testing.assert_allclose(at_points, expected(xy), rtol=1e-7)
    image = ps.kernel_intensity(PLOTS, sigma, **options)
    rows, columns = np.nonzero(~np.isnan(image.values))
    centres = np.column_stack([image.x[columns], image.y[rows]])
    np.testing.assert_allclose(image.values[rows, columns], expected(centres), rtol=1e-7)
    assert image.window.area == pytest.approx(3600, rel=0.01)
    if edge == "diggle":
        assert image.integral() == pytest.approx(180, rel=0.01)


@pytest.mark.parametrize("name", ["transect", "ring", "ell", "river", "specks", "mask"])
@pytest.mark.parametrize("sigma", [1.5, 40])
def test_the_edge_correction_equals_shapely(name, sigma):
    X = ps.simulate.uniform(3, AWKWARD[name], rng=0)
    mass = [mass_by_discs(X.window, place, sigma) for place in X.xy]
    for engine in ENGINES:
        ours = ps.kernel_intensity(X, sigma, at="points", leave_one_out=False, engine=engine)
        np.testing.assert_allclose(ours, sums(X.xy, X.xy, sigma) / mass, rtol=2e-3)


@pytest.mark.parametrize("name", ["ring", "river", "mask"])
def test_an_image_of_a_thin_window_is_level_and_keeps_the_count(name):
    X = ps.simulate.uniform(500, AWKWARD[name], rng=0)
    image = ps.kernel_intensity(X, 5000, engine="native")
    np.testing.assert_allclose(image.values[~np.isnan(image.values)], 500 / X.window.area, 2e-3)
    assert image.integral() == pytest.approx(500, rel=0.01)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("edge", ["uniform", "diggle", "none"])
def test_a_bandwidth_wider_than_a_strip(engine, edge):
    X = ps.simulate.uniform(300, ps.Window.rectangle((0, 200), (0, 2)), rng=0)

    def mass(places):
        return (norm.cdf((200, 2) - places, scale=10) - norm.cdf(-places, scale=10)).prod(axis=1)

    image = ps.kernel_intensity(X, 10, edge=edge, engine=engine)
    centres = np.column_stack([image.x, image.y])
    expected = sums(centres, X.xy, 10, 1 / mass(X.xy) if edge == "diggle" else 1)
    expected /= mass(centres) if edge == "uniform" else 1
    np.testing.assert_allclose(np.diag(image.values), expected, rtol=0.02)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_speck_beside_a_large_part(engine):
    window = ps.Window.from_geometry(shapely.box(0, 0, 100, 100) | shapely.box(199.6, 0, 200, 3))
    X = ps.PointPattern([(50, 50), (199.8, 1), (199.9, 2)], window)
    ours = ps.kernel_intensity(X, 5, at="points", engine=engine)[1]
    expected = sums(X.xy[1:2], X.xy[2:], 5)[0] / mass_by_discs(window, X.xy[1], 5)
    assert ours == pytest.approx(expected, rel=2e-3)
    with pytest.warns(ps.PyspatWarning, match="nothing of the parts that hold 2 of the 3 points"):
        ps.kernel_intensity(X, 5, engine=engine)
    image = ps.kernel_intensity(X, 5, shape=(128, 384), engine=engine)
    centre = np.array([[image.x[-1], image.y[1]]])
    expected = sums(centre, X.xy, 5)[0] / mass_by_discs(window, centre[0], 5)
    assert image.values[1, -1] == pytest.approx(expected, rel=0.01)


def test_pixels_that_were_asked_for_and_are_too_coarse_say_so():
    with pytest.warns(ps.PyspatWarning, match="integral cannot be trusted. Raise shape"):
        ps.kernel_intensity(PLOTS, 5, shape=128, engine="native")


@pytest.mark.parametrize("engine", ENGINES)
def test_likelihood_in_nine_plots_equals_brute_force(engine):
    with ignoring():
        found = ps.select_bandwidth(
            PLOTS, "ppl", sigma_min=3, sigma_max=300, n_candidates=3, engine=engine
        )
    nodes = (CORNERS[:, None] + np.mgrid[:20, :20].reshape(2, -1).T + 0.5).reshape(-1, 2)
    for sigma, criterion in zip(found.candidates, found.criterion, strict=True):
        others = sums(PLOTS.xy, PLOTS.xy, sigma) - 1 / (2 * np.pi * sigma**2)
        integral = (sums(nodes, PLOTS.xy, sigma) / mass_in_plots(nodes, sigma)).sum()
        expected = np.log(others / mass_in_plots(PLOTS.xy, sigma)).sum() - integral
        assert criterion == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("correction", ["isotropic", "translation", "border"])
def test_diggles_rule_in_small_plots_finds_the_clusters(correction):
    rng = np.random.default_rng(0)
    parents = np.repeat(CORNERS, 4, axis=0) + rng.uniform(2, 18, (36, 2))
    xy = np.repeat(parents, 10, axis=0) + rng.normal(0, 0.5, (360, 2))
    X = ps.PointPattern(xy, AWKWARD["plots"], outside="drop")
    theirs, ours = (
        ps.select_bandwidth(X, "diggle", correction=correction, engine=engine) for engine in ENGINES
    )
    np.testing.assert_allclose(ours.criterion, theirs.criterion, rtol=1e-6)
    assert 0.2 < ours.sigma < 0.6
    assert ours.candidates[-1] < 6


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ["ell", "mask"])
def test_no_point_one_point_and_no_pair(name, engine):
    X = ps.simulate.uniform(2, AWKWARD[name], rng=0)
    assert ps.kernel_intensity(X[:0], 3, engine=engine).integral() == 0
    assert ps.kernel_intensity(X[:0], 3, at="points", engine=engine).shape == (0,)
    one = ps.kernel_intensity(X[:1], 3, edge="diggle", engine=engine)
    assert one.integral() == pytest.approx(1, rel=0.02)
    for function in (ps.k_function, ps.local_k_function):
        assert not function(X, [0, 1e-6], correction="translation", engine=engine).values.any()
