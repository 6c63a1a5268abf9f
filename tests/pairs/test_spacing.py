"""Nearest distances, G, F and J against brute force, spatstat and closed forms."""

import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import cdist

import pyspat as ps
from tests.awkward import AWKWARD
from tests.pairs.test_k import ENGINES, example
from tests.zoo import UNIT, X30, ignoring

FUNCTIONS = (ps.g_function, ps.f_function, ps.j_function)
CORRECTIONS = ("kaplan-meier", "border", "none")


def nearest(xy, others=None):
    if others is not None:
        return cdist(xy, others).min(axis=1)
    return np.sort(cdist(xy, xy), axis=1)[:, 1]


def survival(window, xy, d, r, correction):
    """By scipy's Kaplan-Meier estimator, or by counting, with clearances from shapely."""
    b = shapely.distance(window.geometry.boundary, shapely.points(xy))
    if correction == "none":
        return np.array([np.mean(d > one) for one in r])
    if correction == "border":
        return np.array([np.mean(d[b > one] > one) for one in r])
    return stats.ecdf(stats.CensoredData.right_censored(np.minimum(d, b), d > b)).sf.evaluate(r)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize("name", ["rectangle", "holed", "mask"])
def test_they_equal_brute_force_at_uneven_distances(name, correction, engine):
    X, _ = example(name)
    window, r = X.window, [0.013, 0.11, 0.115, 0.23]
    a, b = (X.xy[X.marks["kind"] == kind] for kind in "ab")
    pixels = window.to_mask(pixel_size=0.083)
    sites = pixels._grid().centres()[pixels.mask.ravel()]
    for types, start, others in [(None, X.xy, None), (("a", "a"), a, None), (("a", "b"), a, b)]:
        g = survival(window, start, nearest(start, others), r, correction)
        targets = start if others is None else others
        f = survival(window, sites, nearest(sites, targets), r, correction)
        options = {"types": types, "correction": correction, "engine": engine}
        np.testing.assert_allclose(ps.g_function(X, r, **options).values, 1 - g, atol=1e-12)
        options["pixel_size"] = 0.083
        np.testing.assert_allclose(ps.f_function(X, r, **options).values, 1 - f, atol=1e-12)
        np.testing.assert_allclose(ps.j_function(X, r, **options).values, g / f)


def test_the_defaults_are_those_of_spatstat_but_for_its_binning():
    X = ps.datasets.spatstat("amacrine")
    types = ("on", "off")
    for found, expected, tolerance in [
        (ps.g_function(X), ps.r.Gest(X), 1e-3),
        (ps.g_function(X, types=types), ps.r.Gcross(X, *types), 1e-3),
        (ps.f_function(X), ps.r.Fest(X), 5e-3),
        (ps.j_function(X), ps.r.Jest(X.with_marks(None)), 0.05),
        (ps.j_function(X, types=types), ps.r.Jcross(X, *types), 0.05),
    ]:
        np.testing.assert_allclose(found.r, expected.r)
        np.testing.assert_allclose(found.theoretical, expected.theoretical, atol=1e-12)
        assert found.columns == ["r", "theo", "km"]
        early = len(found.r) // 3 if found.name[0] == "J" else None
        np.testing.assert_allclose(found.values[:early], expected.values[:early], atol=tolerance)
    for ours, theirs in [(ps.g_function, ps.r.Gest), (ps.f_function, ps.r.Fest)]:
        found, expected = ours(X, correction="none"), theirs(X, correction="none")
        np.testing.assert_allclose(found["raw"], expected["raw"], atol=1e-12)


@pytest.mark.parametrize("name", AWKWARD)
def test_they_are_unbiased_to_the_end_of_their_default_distances(name):
    window = AWKWARD[name]
    patterns = [ps.simulate.poisson(200 / window.area, window, rng=seed) for seed in range(30)]
    for function in (ps.g_function, ps.f_function):
        r = function(patterns[0]).r[-1] * np.array([0.2, 0.5, 1])
        curves = np.array([function(X, r).values for X in patterns])
        truth = 1 - np.exp(-np.pi * 200 / window.area * r**2)
        error = 4 * curves.std(axis=0) / np.sqrt(30)
        assert (np.abs(curves.mean(axis=0) - truth) < 0.005 + error).all()


def test_j_of_a_thomas_process_has_its_closed_form():
    """The chance that none of a point's siblings is within r, over its place in the cluster."""
    sigma, mean, r = 0.01, 3, np.array([0.005, 0.01, 0.02])
    away = stats.chi2.ppf((np.arange(400) + 0.5) / 400, 2)[:, None]
    truth = np.exp(-mean * stats.ncx2.cdf((r / sigma) ** 2, 2, away)).mean(axis=0)
    patterns = [ps.simulate.thomas(200, sigma, mean, UNIT, rng=seed) for seed in range(30)]
    curves = np.array([ps.j_function(X, r).values for X in patterns])
    assert (np.abs(curves.mean(axis=0) - truth) < 4 * curves.std(axis=0) / np.sqrt(30)).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize("offset", [(0, 0), (5e5, 6e6)])
def test_ties_fall_as_they_do_in_whole_numbers(offset, correction, engine):
    xy = np.random.default_rng(0).integers(0, 31, (150, 2)).astype(float)
    r = np.arange(5.0)
    whole = ps.Window.rectangle((0, 30), (0, 30))
    expected = 1 - survival(whole, xy, nearest(xy), r, correction)
    window = ps.Window.rectangle(*(np.array(offset)[:, None] + (0, 3)))
    X = ps.PointPattern(xy / 10 + offset, window)
    found = ps.g_function(X, r / 10, correction=correction, engine=engine).values
    np.testing.assert_allclose(found, expected, atol=1e-12)
    assert found[0] > 0


@pytest.mark.parametrize("side", [128, 512])
def test_f_does_not_step_where_whole_coordinates_keep_time_with_the_pixels(side):
    window = ps.Window.rectangle((0, side), (0, side))
    r, count = np.array([0, 0.5, 0.9]), side**2 // 100
    draws = [np.random.default_rng(seed).integers(0, side, (count, 2)) for seed in range(20)]
    curves = np.array([ps.f_function(ps.PointPattern(xy, window), r).values for xy in draws])
    error = 4 * curves.std(axis=0) / np.sqrt(20)
    assert (np.abs(curves.mean(axis=0) - (1 - np.exp(-np.pi * r**2 / 100))) <= error).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_past_the_middle_of_a_thin_window_they_are_missing_and_say_so(function, engine):
    X = ps.simulate.uniform(60, ps.Window.rectangle((0, 1000), (0, 4)), rng=0)
    with pytest.warns(ps.PyspatWarning, match="NaN beyond r = 2"):
        assert np.isfinite(function(X, [1, 3], engine=engine).values).tolist() == [True, False]
    assert np.isfinite(function(X, [1, 3], correction="none", engine=engine).values).all()


def test_a_distribution_that_is_complete_stays_so_and_j_ends():
    assert ps.g_function(X30, [0.9]).values == ps.f_function(X30, [0.9]).values == 1
    assert np.isnan(ps.j_function(X30, [0.9]).values)


@pytest.mark.parametrize("engine", ENGINES)
def test_one_point_of_a_type_is_enough_to_measure_to_or_from(engine):
    X = X30.with_marks(np.where(np.arange(30) == 1, "rare", "common"))
    common, rare = np.delete(X.xy, 1, axis=0), X.xy[[1]]
    for types, start, others in [
        (("common", "rare"), common, rare),
        (("rare", "common"), rare, common),
    ]:
        d = ps.nearest_distances(X, types=types, engine=engine)
        np.testing.assert_allclose(d, nearest(start, others))
        g = ps.g_function(X, types=types, engine=engine)
        np.testing.assert_allclose(1 - g.values, survival(UNIT, start, d, g.r, "km"), atol=1e-12)
    assert ps.f_function(X, types=("common", "rare")).name == "F_rare"
    with pytest.raises(ValueError, match="at least 2 of type 'rare'"):
        ps.j_function(X, types=("rare", "rare"))


SHAPES = {
    "scattered": lambda xy: xy,
    "upright line": lambda xy: xy * (0, 1),
    "level line": lambda xy: xy * (1, 0),
    "one place": lambda xy: xy * 0,
    "many duplicates": lambda xy: xy.round(1),
    "a speck and a stray": lambda xy: np.vstack([xy * 1e-6, [1, 1]]),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("options", [{}, {"n_jobs": 2}, {"engine": "r"}], ids=str)
def test_nearest_distances_equal_brute_force(shape, options):
    X = ps.PointPattern(SHAPES[shape](np.random.default_rng(0).random((400, 2))), UNIT)
    ranked = np.sort(cdist(X.xy, X.xy), axis=1)
    np.testing.assert_allclose(ps.nearest_distances(X, **options), ranked[:, 1])
    np.testing.assert_allclose(ps.nearest_distances(X, [7, 2], **options), ranked[:, [7, 2]])
    first = np.arange(len(X)) < 50
    ranked = np.sort(cdist(X.xy[first], X.xy[~first]), axis=1)
    for k in (1, 3):
        found = ps.nearest_distances(X.with_marks(first), k, types=(True, False), **options)
        np.testing.assert_allclose(found, ranked[:, k - 1])


def test_a_large_pattern_gives_spatstats_distances():
    X = ps.simulate.thomas(700, 0.002, 100, UNIT, rng=0)
    assert len(X) > 2**16
    np.testing.assert_allclose(ps.nearest_distances(X), ps.r.nndist(X))
    native, twin = (ps.f_function(X, engine=engine).values for engine in ("native", "r"))
    np.testing.assert_allclose(native, twin, atol=1e-12)


@pytest.mark.parametrize("function", [*FUNCTIONS, ps.pair_correlation])
def test_envelopes_with_the_defaults_are_quiet_and_find_regularity(function):
    cells = ps.datasets.spatstat("cells")
    test = ps.envelope(cells, function, n_simulations=199, rng=0)
    assert test.rejected
    few = ps.envelope(X30[:8], function, n_simulations=39, rng=0)
    assert len(few.r) > 20


@pytest.mark.parametrize("function", [*FUNCTIONS, ps.pair_correlation])
def test_envelopes_hold_their_level(function):
    with ignoring():
        pvalues = [
            ps.envelope(
                ps.simulate.poisson(50, UNIT, rng=seed),
                function,
                n_simulations=4,
                alpha=0.2,
                rng=1000 + seed,
                engine="native",
            ).pvalue
            for seed in range(100)
        ]
    assert stats.binomtest(np.sum(np.array(pvalues) <= 0.2), 100, 0.2).pvalue > 0.001


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"intensity": "cvl"}, "assumes a constant intensity"),
        ({"correction": "isotropic"}, "not one of 'kaplan-meier'"),
        ({"mark": "kind"}, "Pass types="),
        ({"types": "on"}, "a pair"),
        ({"types": ("of", "on")}, "Did you mean 'off'"),
        ({"r": [0.2, 0.1]}, "increasing"),
    ],
)
def test_senseless_options_are_refused(function, options, words):
    with pytest.raises(ValueError, match=words):
        function(X30.with_marks(["on", "off"] * 15), **options)


@pytest.mark.parametrize(
    ("k", "error", "words"),
    [
        (30, ValueError, "only 29 neighbours"),
        (0, ValueError, "at least 1"),
        (1.5, TypeError, "whole number"),
        ([], ValueError, "list of some"),
    ],
)
def test_impossible_ranks_are_refused(k, error, words):
    with pytest.raises(error, match=words):
        ps.nearest_distances(X30, k)
