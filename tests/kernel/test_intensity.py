import numpy as np
import pytest
from scipy.stats import norm

import pyspat as ps
from tests.zoo import C4, UNIT, WINDOWS, X30, ignoring

ENGINES = ("r", "native")


def brute_force(xy, sigma, weights, leave_one_out):
    kernel = norm.pdf(xy[:, None] - xy[None], scale=sigma).prod(axis=2)
    if leave_one_out:
        np.fill_diagonal(kernel, 0)
    return kernel @ weights


@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize("edge", ["uniform", "diggle", "none"])
def test_both_engines_equal_density(name, edge):
    X = ps.simulate.uniform(60, WINDOWS[name], rng=1)
    weights = np.random.default_rng(2).uniform(0.5, 2, 60)
    r_options = {"weights": weights, "edge": edge != "none", "diggle": edge == "diggle"}
    for sigma, shape in [(0.4, None), ((0.3, 0.5), None if name == "mask" else (48, 64))]:
        image = ps.r.density(X, sigma, dimyx=shape, **r_options).values
        for engine in ENGINES:
            options = {"weights": weights, "edge": edge, "shape": shape, "engine": engine}
            ours = ps.kernel_intensity(X, sigma, **options)
            np.testing.assert_allclose(ours.values, image, rtol=1e-9, atol=1e-12)
            assert ours.engine == engine
            for leave in (True, False):
                np.testing.assert_allclose(
                    ps.kernel_intensity(X, sigma, at="points", leave_one_out=leave, **options),
                    ps.r.density(
                        X, sigma, at="points", leaveoneout=leave, dimyx=shape, **r_options
                    ),
                    rtol=1e-8,
                    atol=1e-12,
                )


@pytest.mark.parametrize("sigma", [0.002, 0.02, 0.06, 0.5, 30.0, (0.01, 0.3)])
@pytest.mark.parametrize("leave_one_out", [True, False])
def test_sums_at_points_keep_nine_digits_even_for_isolated_points(sigma, leave_one_out):
    rng = np.random.default_rng(0)
    xy = np.vstack([rng.normal(0.2, 0.03, (700, 2)), rng.random((8, 2))])
    weights = rng.uniform(0.1, 10, len(xy))
    X = ps.PointPattern(xy + 5e6, ps.Window.rectangle((5e6, 5e6 + 1), (5e6, 5e6 + 1)))
    ours = ps.kernel_intensity(
        X,
        sigma,
        at="points",
        weights=weights,
        leave_one_out=leave_one_out,
        edge="none",
        engine="native",
    )
    expected = brute_force(X.xy, sigma, weights, leave_one_out)
    np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-290)


@pytest.mark.parametrize("engine", ENGINES)
def test_no_pixel_is_negative_and_a_zero_intensity_names_its_point(engine):
    assert ps.kernel_intensity(C4, 0.02, engine=engine).values.min() >= 0
    rho = ps.kernel_intensity(C4, 0.02, at="points", engine=engine)
    with pytest.raises(ValueError, match=r"zero.* 1 of 4 points \(first: row 3, at \(0.9, 0.9\)"):
        ps.k_function(C4, intensity=rho, engine=engine)
    assert ps.kernel_intensity(C4, 0.02, weights=[1, 1, 1, -1], engine=engine).values.min() < 0


@pytest.mark.parametrize("engine", ENGINES)
def test_a_point_on_a_pixel_outside_the_polygon_gets_its_true_edge_correction(engine):
    triangle = ps.Window.polygon([(-17, 0), (128, 0), (0, 115)])
    gap, sigma = 0.01, 0.05
    along = np.linspace(0.2, 0.8, 50)[:, None] * (128, -115) + (0, 115)
    X = ps.PointPattern(along - gap * np.array([115, 128]) / np.hypot(115, 128), triangle)
    exact = 1 / (2 * np.pi * sigma**2) / norm.cdf(gap / sigma)
    ours = ps.kernel_intensity(X, sigma, at="points", leave_one_out=False, engine=engine)
    outside = ~triangle.to_mask().contains(X.xy)
    assert outside.sum() > 10
    np.testing.assert_allclose(ours[outside], exact, rtol=1e-9)
    with ignoring():
        theirs = ps.r.density(X, sigma, at="points", leaveoneout=False)
    assert not (np.abs(theirs[outside]) < 1000 * exact).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_kernel_that_overruns_the_pixels_keeps_its_scale(engine):
    image = ps.kernel_intensity(X30, 1.0, edge="none", engine=engine)
    exact = norm.pdf(X30.xy - (image.x[64], image.y[64])).prod(axis=1).sum()
    assert image.values[64, 64] == pytest.approx(exact, rel=1e-3)
    assert ps.r.density(X30, 1.0, edge=False).values[64, 64] > 2 * exact
    assert ps.kernel_intensity(X30, 1.0, engine=engine).integral() == pytest.approx(30, rel=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_no_point_and_one_point(engine):
    assert ps.kernel_intensity(X30[:0], 0.1, engine=engine).integral() == 0
    assert ps.kernel_intensity(X30[:0], 0.1, at="points", engine=engine).shape == (0,)
    assert ps.kernel_intensity(X30[:1], 0.1, at="points", engine=engine).tolist() == [0]
    one = ps.kernel_intensity(X30[:1], 0.1, edge="diggle", engine=engine)
    assert one.integral() == pytest.approx(1, rel=1e-3)


def test_the_engines_resample_a_mask_alike():
    X = ps.simulate.uniform(50, ps.Window.disc((0, 0), 1).to_mask(64), rng=0)
    found = [ps.kernel_intensity(X, 0.2, at="points", shape=32, engine=e) for e in ENGINES]
    np.testing.assert_allclose(*found, rtol=1e-8)


def test_weights_by_column_and_bad_options():
    X = X30.with_marks({"w": np.arange(30.0), "gappy": [np.nan] + [1] * 29})
    by_name = ps.kernel_intensity(X, 0.1, weights="w")
    assert by_name.equals(ps.kernel_intensity(X, 0.1, weights=np.arange(30)))
    for options, message in [
        ({"weights": "gappy"}, "missing or infinite at 1 points"),
        ({"weights": [1, 2]}, "one number for each of the 30"),
        ({"edge": True}, "edge=True is not one of"),
        ({"at": "point"}, "Did you mean 'points'"),
    ]:
        with pytest.raises(ValueError, match=message):
            ps.kernel_intensity(X, 0.1, **options)
    with pytest.raises(ValueError, match="above zero"):
        ps.kernel_intensity(X, 0)
    with pytest.raises(TypeError, match="leaveoneout"):
        ps.kernel_intensity(X, 0.1, leaveoneout=False)
    with pytest.raises(MemoryError, match="Lower shape"):
        ps.kernel_intensity(X, 0.1, pixel_size=1e-7)
    with pytest.raises(TypeError, match="must be a PointPattern"):
        ps.kernel_intensity(UNIT, 0.1)
