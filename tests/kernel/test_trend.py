"""A Trend's fit, its default scale, its map, and the points that it draws."""

import pickle
import re

import numpy as np
import pytest
import shapely
from scipy import stats

import pyspat as ps
from pyspat.kernel._cells import cells_of
from tests.awkward import AWKWARD
from tests.zoo import UNIT, WINDOWS, X30, in_r

EVERY_WINDOW = WINDOWS | {f"awkward {name}": window for name, window in AWKWARD.items()}


def bump(x, y):
    return 30 + 850 * np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.045)


@pytest.mark.parametrize("name", EVERY_WINDOW)
def test_cells_have_shapelys_areas_and_centroids(name):
    window = EVERY_WINDOW[name]
    size = np.sqrt(window.area) / 7
    cells = cells_of(window, np.array(window.bounds[:2]), size)
    low = cells.unscaled(cells.places)
    parts = window.geometry & shapely.box(*low.T, *(low + size).T)
    np.testing.assert_allclose(cells.shares, shapely.area(parts) / size**2, atol=1e-10)
    assert cells.shares.sum() * size**2 == pytest.approx(window.area, rel=1e-10)
    centroids = cells.scaled(shapely.get_coordinates(shapely.centroid(parts)))
    np.testing.assert_allclose(cells.centroids, centroids, atol=1e-5)
    assert (
        shapely.area(
            parts - shapely.box(*cells.unscaled(cells.boxes.reshape(-1, 2)).reshape(-1, 4).T)
        )
        < 1e-9 * size**2
    ).all()


@pytest.mark.parametrize("density", [0.01, 10])
def test_the_fit_is_rs_penalised_poisson_regression_on_the_same_splines(density):
    window = ps.Window.polygon([(0, 0), (4, 0), (4, 3), (3, 4), (0, 4)], [[(1, 1), (2, 1), (1, 2)]])
    X = ps.simulate.poisson(lambda x, y: density * bump(x / 4, y / 3), window, rng=0)
    low = np.mgrid[:10, :10].reshape(2, -1).T * 0.4
    parts = window.geometry & shapely.box(*low.T, *(low + 0.4).T)
    inside = shapely.area(parts) > 1e-9
    x, y = shapely.get_coordinates(shapely.centroid(parts[inside])).T
    expected = in_r(
        """
        along <- function(at) splines::splineDesign(seq(-6, 10, by = 2), at)
        design <- along(x)[, rep(1:5, 5)] * along(y)[, rep(1:5, each = 5)]
        bends <- crossprod(diff(diag(5), differences = 2))
        penalty <- 0.01 * (diag(5) %x% bends + bends %x% diag(5)) + 0.001 * diag(25)
        even <- log(area * sum(counts) / sum(area))
        means <- fitted(mgcv::gam(counts ~ design - 1 + offset(even), poisson, H = penalty))
        as.numeric(means * sum(counts) / sum(means) / area)
        """,
        x=x,
        y=y,
        counts=np.histogram2d(*X.xy.T, 10, [(0, 4), (0, 4)])[0].ravel()[inside],
        area=shapely.area(parts[inside]),
    )
    np.testing.assert_allclose(ps.Trend(2)._fit(X)(x, y), expected, rtol=2e-3)


def test_the_map_is_near_the_truth_and_flat_where_that_is():
    X = ps.simulate.poisson(lambda x, y: 10 * bump(x, y), UNIT, rng=0)
    image, truth = ps.Trend().map(X), 10 * ps.Image.from_function(bump, UNIT).values
    assert np.abs(image.values - truth).sum() < 0.15 * truth.sum()
    top = truth > 0.8 * truth.max()  # it is not flattened, beyond three sd of the count there
    found, expected = (values[top].sum() / top.size for values in (image.values, truth))
    assert found == pytest.approx(expected, abs=3 * np.sqrt(expected))
    assert (image.name, image.integral()) == ("intensity", pytest.approx(len(X), rel=0.01))
    flat = ps.Trend().map(ps.simulate.uniform(400, UNIT, rng=0), shape=(10, 20))
    assert flat.shape == (10, 20)
    assert flat.values.std() < 0.2 * 400


@pytest.mark.parametrize("name", ["star", "islands", "awkward discs", "awkward mask"])
def test_simulated_points_follow_the_map(name):
    window = EVERY_WINDOW[name]
    left, width = window.xrange[0], np.ptp(window.xrange)
    X = ps.simulate.poisson(
        lambda x, y: 900 / window.area * np.exp(-3 * (x - left) / width), window, rng=0
    )
    simulator = ps.simulate.InhomogeneousPoisson(ps.Trend())._simulator(X)
    rng = np.random.default_rng(0)
    patterns = [simulator(rng).xy for _ in range(60)]
    drawn = np.vstack(patterns)
    assert window.contains(drawn).all()
    assert len(drawn) == pytest.approx(60 * len(X), rel=0.03)
    assert len(set(map(len, patterns))) > 1
    fit = ps.Trend()._smoothed_fit(X)
    thinned = ps.simulate.poisson(lambda x, y: 30 * fit(x, y), window, rng=rng)
    for axis in (0, 1):
        assert stats.ks_2samp(drawn[:, axis], thinned.xy[:, axis]).pvalue > 0.001


def test_the_bound_that_points_are_drawn_under_holds_for_a_rough_fit():
    fit = ps.Trend(0.3)._fit(X30[X30.xy[:, 0] < 0.9])
    cells = fit.basis.cells
    places = cells.scaled(np.random.default_rng(0).random((50_000, 2)))
    cell = cells.locate(places)
    assert (fit.log_at(places, cell) <= fit.log_bounds()[cell]).all()


def test_the_default_scale_suits_the_count_the_shape_and_the_spread():
    def scale(count, window):
        return ps.Trend().scale_for(ps.simulate.uniform(count, window, rng=0))

    assert scale(200, UNIT) == pytest.approx(1 / 6, rel=0.1)
    assert scale(3200, UNIT) == pytest.approx(1 / 12, rel=0.1)
    assert scale(200, ps.Window.rectangle((0, 3500), (0, 1))) == pytest.approx(100, rel=0.2)
    assert 5 < scale(200, AWKWARD["plots"]) < 20  # whose sides are 20, and 1,000 apart
    town = ps.PointPattern(np.random.default_rng(0).normal(0.5, 0.05, (1000, 2)), UNIT)
    assert ps.Trend().scale_for(town) == pytest.approx(1.07 * 0.05, rel=0.15)
    assert ps.Trend().scale_for(town[::-1]) == ps.Trend().scale_for(town)


def test_units_and_a_distant_origin_change_nothing():
    X = ps.simulate.poisson(bump, ps.Window.disc((0.5, 0.5), 0.5), rng=0)
    origin = np.array([448_000.0, 4_636_000.0])
    window = ps.Window.disc(origin + 500, 500, crs=32616)
    far = ps.PointPattern(origin + 1000 * X.xy, window)
    near, moved = (ps.l_function(one, intensity=ps.Trend()) for one in (X, far))
    assert moved.scale == pytest.approx(1000 * near.scale)
    np.testing.assert_allclose(moved.values, 1000 * near.values, rtol=1e-6)
    assert ps.Trend().map(far).crs == window.crs


@pytest.mark.parametrize(
    "xy",
    [
        [(0.3, 0.3), (0.6, 0.9)],
        [(0.5, 0.5)] * 20,
        [(0, 0), (1, 1), (0, 1), (1, 0.5)],
        [(x / 30, 0.5) for x in range(30)],
    ],
    ids=["two", "coincident", "on the boundary", "in a line"],
)
def test_degenerate_patterns_have_a_finite_trend(xy):
    X = ps.PointPattern(xy, UNIT)
    assert ps.Trend().map(X).integral() == pytest.approx(len(X), rel=0.25)
    assert np.isfinite(ps.k_function(X, intensity=ps.Trend()).values).all()
    assert len(ps.simulate.InhomogeneousPoisson(ps.Trend(), True).simulate(X, rng=0)) == len(X)


def test_a_scale_beyond_the_window_is_one_cubic():
    one, other = (ps.Trend(scale).map(X30) for scale in (1, 1e12))
    assert one.equals(other)


def test_a_scale_that_is_too_fine_says_so_and_the_cure_works():
    with pytest.warns(ps.PyspatWarning, match="too fine for 30 points") as caught:
        ps.Trend(0.1).map(X30)
    advised = float(re.search(r"scale= to (\S+) or more", str(caught[0].message))[1])
    assert advised == pytest.approx(np.sqrt(2 / 30), rel=0.1)  # two points to a tile
    ps.Trend(advised).map(X30)
    with pytest.warns(ps.PyspatWarning), pytest.raises(MemoryError, match="larger scale"):
        ps.Trend(1e-7).map(X30)


def test_mistakes_are_named():
    for scale in (0, -1, np.nan, np.inf):
        with pytest.raises(ValueError, match="scale must be finite and above zero"):
            ps.Trend(scale)
    for call, words in [
        (lambda: ps.Trend("cvl"), "scale must be a number"),
        (lambda: ps.Trend(X30), r"call its .map\(X\)"),
        (lambda: ps.kernel_intensity(X30, ps.Trend()), r"call its .map\(X\)"),
        (lambda: ps.simulate.poisson(ps.Trend(), UNIT), "needs a pattern"),
        (lambda: ps.envelope(X30, ps.r.Linhom, lambda_=ps.Trend()), "cannot fit a Trend"),
        (lambda: ps.k_function(X30, intensity=ps.Trend), "not its class"),
        (lambda: ps.envelope(X30, intensity=ps.Trend), "not its class"),
    ]:
        with pytest.raises(TypeError, match=words):
            call()
    with pytest.raises(ValueError, match="at least 1 point"):
        ps.Trend().map(X30[:0])
    with pytest.raises(ValueError, match="degrees"):
        ps.Trend().map(ps.PointPattern(X30.xy, ps.Window.rectangle((0, 1), (0, 1), crs=4326)))


def test_it_is_pickled_and_saved_also_within_a_null_model(tmp_path):
    null = ps.simulate.InhomogeneousPoisson({"a": ps.Trend(), 2: ps.Trend(0.3)}, mark="kind")
    ps.save(null, tmp_path / "null.pyspat")
    for copy in (ps.load(tmp_path / "null.pyspat"), pickle.loads(pickle.dumps(null))):
        assert (copy.intensity, copy.mark) == (null.intensity, "kind")
