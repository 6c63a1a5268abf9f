"""Simulators against closed forms. Means are allowed four standard errors."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import pyspat as ps
from tests.zoo import UNIT, WINDOWS, X30, ignoring


def assert_mean(draws, expected):
    draws = np.asarray(draws, dtype=float)
    error = draws.std(axis=0, ddof=1) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - expected) < 4 * error).all()


@pytest.mark.parametrize("name", WINDOWS)
def test_uniform_points_fill_the_window_evenly(name):
    window = WINDOWS[name]
    X = ps.simulate.uniform(20_000, window, rng=0)
    assert len(X) == 20_000
    assert window.contains(X.xy).all()
    assert_mean(X.xy, window.geometry.centroid.coords[0])


@pytest.mark.parametrize("form", ["constant", "function", "image"])
def test_poisson_counts_have_the_right_mean_and_variance(form):
    triangle = ps.Window.polygon([(0, 0), (1, 0), (0, 1)])
    intensity = {
        "constant": 40,
        "function": lambda x, y: 120 * x,
        "image": ps.Image.from_function(lambda x, y: 40, triangle, 8),  # coarse: 12% is off it
    }[form]
    null = ps.simulate.InhomogeneousPoisson(intensity)._simulator(ps.PointPattern([], triangle))
    patterns = [null(rng) for rng in np.random.default_rng(0).spawn(1500)]
    counts = np.array([len(X) for X in patterns])
    assert_mean(counts, 20)
    assert_mean((counts - 20) ** 2, 20)
    assert_mean(
        np.vstack([X.xy for X in patterns]), (1 / 2, 1 / 4) if form == "function" else 1 / 3
    )


def test_points_from_an_image_are_the_right_way_up():
    image = ps.Image([[0, 0, 1000], [3000, 0, 0]], (0, 3), (0, 2))
    X = ps.simulate.poisson(image, rng=0)
    assert stats.binomtest(int((image.at(X) == 3000).sum()), len(X), 0.75).pvalue > 1e-4
    assert (image.at(X) > 0).all()


def test_thomas_has_its_closed_form_intensity_and_k():
    kappa, scale, mu, r = 20, 0.08, 5, np.array([0.05, 0.15])
    patterns = [ps.simulate.thomas(kappa, scale, mu, UNIT, rng=seed) for seed in range(600)]
    assert_mean(list(map(len, patterns)), kappa * mu)
    curves = [ps.k_function(X, r, intensity=kappa * mu, renormalise=False).values for X in patterns]
    assert_mean(curves, np.pi * r**2 + (1 - np.exp(-(r**2) / (4 * scale**2))) / kappa)


def test_relabelling_moves_whole_rows_and_no_point():
    X = X30[5:].with_marks({"n": np.arange(25), "twice": 2 * np.arange(25)})
    Y = ps.simulate.relabel(X, rng=0)
    assert (np.array_equal(Y.xy, X.xy), Y.index.equals(X.index)) == (True, True)
    assert sorted(Y.marks["n"]) == list(range(25)) != list(Y.marks["n"])
    assert (Y.marks["twice"] == 2 * Y.marks["n"]).all()


def test_null_models_carry_the_marks_and_leave_the_pattern_alone():
    X = X30[::-1].with_marks(pd.Categorical(["a"] * 10 + ["b"] * 20))
    Y = ps.simulate.CompleteRandomness(fixed_count=True).simulate(X, rng=0)
    assert Y.marks["marks"].value_counts().to_dict() == {"a": 10, "b": 20}
    assert set(ps.simulate.Thomas(10, 0.1, 5).simulate(X, rng=0).marks["marks"]) == {"a", "b"}
    assert list(X.index) == list(range(29, -1, -1))


@pytest.mark.parametrize(
    ("simulate", "error", "message"),
    [
        (lambda: ps.simulate.poisson(lambda x, y: x - 0.5, UNIT), ValueError, "not negative"),
        (
            lambda: ps.simulate.poisson(ps.Image([[1]], (0, 0.5), (0, 1)), WINDOWS["holed"]),
            ValueError,
            "cover",
        ),
        (
            lambda: ps.simulate.poisson(ps.Image(np.ones((8, 8)), (0, 0.7), (0, 1)), UNIT),
            ValueError,
            "cover",
        ),
        (lambda: ps.simulate.poisson(1e15, UNIT), MemoryError, "units"),
        (lambda: ps.simulate.uniform(1, UNIT.erosion(1)), ValueError, "empty"),
        (lambda: ps.simulate.uniform(1.5, UNIT), TypeError, "whole number"),
        (lambda: ps.simulate.relabel(X30), ValueError, "needs marks"),
    ],
)
def test_bad_requests(simulate, error, message):
    with pytest.raises(error, match=message):
        simulate()


PLOTS = ps.Window.from_geometry(
    shapely.MultiPolygon(
        [shapely.box(x, y, x + 20, y + 20) for x in (0, 1000, 2000) for y in (0, 1003, 2000)]
    )
)


def test_an_image_too_coarse_for_small_plots_is_refused_and_a_finer_one_works():
    with pytest.raises(ValueError, match="smaller pixel_size"):
        ps.simulate.poisson(ps.Image.from_function(lambda x, y: 1, PLOTS, 64), PLOTS)
    fine = ps.Image.from_function(lambda x, y: 1, PLOTS, pixel_size=4)
    assert len(ps.simulate.poisson(fine, PLOTS, rng=0)) == pytest.approx(3600, abs=200)


def test_a_model_that_r_simulates_on_coarse_pixels_is_pointed_out():
    X = ps.simulate.uniform(90, PLOTS, rng=0)
    with ignoring():
        fit = ps.r.ppm(X, ps.r.formula("~ x"))
    with ignoring(ps.RWarning), pytest.warns(ps.PyspatWarning, match="too small or thin"):
        ps.envelope(X, len, null=fit, n_simulations=1, alpha=0.5, engine="native")
