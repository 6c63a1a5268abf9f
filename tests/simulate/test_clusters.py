"""Cluster processes: their simulation against closed forms, and their fit against kppm."""

import pickle

import numpy as np
import pytest

import pyspat as ps
from pyspat.simulate import MaternCluster, Thomas
from pyspat.simulate._offspring import DISC, NORMAL, offspring_of_many
from tests.zoo import in_r

SQUARE = ps.Window.rectangle((0, 1), (0, 1))
MODELS = [(Thomas, "Thomas"), (MaternCluster, "MatClust")]


@pytest.mark.parametrize("spread", [NORMAL, DISC])
def test_the_distance_between_siblings_has_the_stated_distribution(spread):
    rng, r = np.random.default_rng(0), np.linspace(0, 4, 21)
    distances = np.hypot(*(spread.draw(100_000, rng) - spread.draw(100_000, rng)).T)
    assert np.allclose((distances[:, None] <= r).mean(axis=0), spread.siblings_within(r), atol=6e-3)


@pytest.mark.parametrize("spread", [NORMAL, DISC])
@pytest.mark.parametrize(
    ("kappa", "scale", "mu"), [(10, 0.05, 4), (2, 0.8, 20), (1e-3, 10, 4e4), (4e10, 1, 1e-9)]
)
def test_counts_have_the_mean_and_variance_of_the_process_at_any_scale(spread, kappa, scale, mu):
    rng, runs = np.random.default_rng(1), 1500
    counts = np.array(
        list(map(len, offspring_of_many(spread, kappa, scale, mu, SQUARE, runs, rng)))
    )
    first = rng.random((100_000, 2))
    second = first + scale * (spread.draw(len(first), rng) - spread.draw(len(first), rng))
    both_inside = SQUARE.contains(second).mean()
    if scale >= 10:  # too rare to count: it is the density of siblings at zero
        both_inside = spread.siblings_within(np.array(1e-3)) / (np.pi * (1e-3 * scale) ** 2)
    variance = kappa * mu * (1 + mu * both_inside)
    assert counts.mean() == pytest.approx(kappa * mu, abs=4 * np.sqrt(variance / runs))
    assert counts.var() == pytest.approx(variance, abs=4 * np.std((counts - 40) ** 2) / runs**0.5)


def test_matern_clusters_have_spatstats_k():
    rng, r = np.random.default_rng(2), np.array([0.02, 0.05, 0.1])
    patterns = [ps.simulate.matern_cluster(50, 0.05, 4, SQUARE, rng=rng) for _ in range(300)]
    curves = [ps.k_function(X, r, intensity=200, renormalise=False).values for X in patterns]
    assert np.allclose(np.mean(curves, axis=0), matern_k(50, 0.05, r), rtol=0.03)


def matern_k(kappa, radius, r):
    code = "spatstatClusterModelInfo('MatClust')$K(c(kappa, radius), r)"
    return in_r(code, kappa=kappa, radius=radius, r=r)


def assert_fits_as_kppm(X, model, name, **options):
    theirs = ps.r.parameters(ps.r.kppm(X, ps.r.formula("~ 1"), name, **options))
    ours = model.fit(X, **options)
    for parameter in ("kappa", "scale", "mu"):  # R stops its search at about this precision
        assert getattr(ours, parameter) == pytest.approx(np.ravel(theirs[parameter])[0], rel=2e-3)


@pytest.mark.parametrize(("model", "name"), MODELS)
def test_the_fit_is_that_of_kppm(model, name):
    redwood = ps.datasets.spatstat("redwood")
    assert_fits_as_kppm(redwood, model, name)
    assert_fits_as_kppm(redwood, model, name, rmin=0.03, rmax=0.2)
    disc = ps.Window.disc((500, 300), 200, n_vertices=24)
    assert_fits_as_kppm(ps.simulate.thomas(3e-4, 8, 5, disc, rng=0), model, name)


@pytest.mark.parametrize(("model", "name"), MODELS)
def test_the_fit_to_the_saplings_is_that_of_kppm(model, name, data_folder):
    X = ps.read_points(data_folder / "saplings.csv", window=ps.Window.rectangle((0, 75), (0, 75)))
    assert_fits_as_kppm(X, model, name)


@pytest.mark.parametrize("model", [Thomas, MaternCluster])
def test_a_regular_pattern_gives_the_poisson_limit_and_says_so(model):
    X = ps.datasets.spatstat("cells")
    with pytest.warns(ps.PyspatWarning, match="in effect a Poisson process"):
        fit = model.fit(X)
    assert "Poisson limit, of intensity 42" in str(fit)
    counts = [len(fit.simulate(X, rng=seed)) for seed in range(300)]
    assert (np.mean(counts), np.var(counts)) == pytest.approx((42, 42), rel=0.25)


def test_a_trend_is_reported_as_clusters_of_no_certain_size():
    X = ps.simulate.poisson(lambda x, y: 4000 * x, SQUARE, rng=0)
    with pytest.warns(ps.PyspatWarning, match="not determined"):
        Thomas.fit(X, rmin=0.02, rmax=0.04)


def test_a_fit_needs_points_and_distances():
    X = ps.datasets.spatstat("redwood")
    with pytest.raises(ValueError, match="at least 2 points"):
        Thomas.fit(X[[0]])
    with pytest.raises(ValueError, match="Lower rmin"):
        Thomas.fit(X, rmin=0.3)


@pytest.mark.parametrize("model", [Thomas, MaternCluster])
def test_a_saved_fit_can_still_be_refitted(model, tmp_path):
    fit = model.fit(ps.datasets.spatstat("redwood"), rmax=0.2)
    ps.save(fit, tmp_path / "fit.pyspat")
    assert ps.load(tmp_path / "fit.pyspat") == pickle.loads(pickle.dumps(fit)) == fit
    assert fit.fitted_range == (0, 0.2)


def test_a_stated_thomas_process_draws_what_thomas_draws():
    expected = ps.simulate.thomas(20, 0.03, 4, SQUARE, rng=5)
    assert Thomas(20, 0.03, 4).simulate(expected, rng=5).equals(expected)
