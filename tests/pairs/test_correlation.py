"""The pair correlation against brute force, spatstat and closed forms."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import pyspat as ps
from tests.awkward import AWKWARD
from tests.pairs.test_k import ENGINES, example
from tests.zoo import UNIT, X30, ignoring, in_r

CASES = [
    ("rectangle", "isotropic"),
    ("rectangle", "translation"),
    ("holed", "isotropic"),
    ("mask", "translation"),
    ("star", "none"),
]


def by_brute_force(X, r, bandwidth, correction, factors, divisor="r"):
    """``factors`` has one for each ordered pair. The edge weights have tests of their own."""
    half = bandwidth * np.sqrt(5)
    pairs = ps.close_pairs(X, max(r) + half, correction=correction)
    d, terms = pairs["distance"].to_numpy(), pairs["weight"] * factors[pairs["i"], pairs["j"]]
    r = np.asarray(r)[:, None]
    kernel = 0.75 / half * np.maximum(1 - ((r - d) / half) ** 2, 0)
    return kernel / (2 * np.pi * (r if divisor == "r" else d)) @ terms.to_numpy()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("name", "correction"), CASES)
def test_every_form_equals_brute_force_at_uneven_distances(name, correction, engine):
    X, rho = example(name)
    area, count = X.window.area, len(X)
    a, b = (X.marks["kind"].to_numpy() == kind for kind in "ab")
    plain = np.full((count, count), area / (count * (count - 1)))
    weighted = 1 / (area * np.outer(rho, rho))
    r = [0.01, 0.2, 0.21, 0.55]
    for options, factors, neighbours in [
        ({}, plain, count),
        ({"divisor": "d"}, plain, count),
        ({"bandwidth": 0.02}, plain, count),
        ({"types": ("a", "b")}, np.outer(a, b) * area / (a.sum() * b.sum()), b.sum()),
        ({"types": ("a", "a")}, np.outer(a, a) * area / (a.sum() * (a.sum() - 1)), a.sum()),
        ({"intensity": rho}, weighted * area / np.sum(1 / rho), count),
        ({"intensity": rho, "renormalise": False}, weighted, count),
        ({"intensity": rho, "types": ("a", "b")}, weighted * np.outer(a, b), b.sum()),
    ]:
        bandwidth = options.get("bandwidth", 0.15 * np.sqrt(area / (5 * neighbours)))
        expected = by_brute_force(X, r, bandwidth, correction, factors, options.get("divisor", "r"))
        found = ps.pair_correlation(X, r, correction=correction, engine=engine, **options)
        np.testing.assert_allclose(found.values, expected, rtol=1e-7, err_msg=str(options))
        assert found.engine == engine


def test_the_defaults_are_those_of_spatstat_but_for_its_binning():
    X = ps.datasets.spatstat("amacrine")
    rho = len(X) / X.window.area * (0.6 + 0.5 * X.xy[:, 0])
    newer = in_r('"zerocor" %in% names(formals(pcf.ppp))')
    named = {"correction": "isotropic", "divisor": "r"} | ({"zerocor": "none"} if newer else {})
    with ignoring():
        pairs = [
            ({}, ps.r.pcf(X, **named)),
            ({"types": ("on", "off")}, ps.r.pcfcross(X, "on", "off", **named)),
            ({"intensity": rho}, ps.r.pcfinhom(X, rho, normpower=1, **named)),
        ]
    for options, expected in pairs:
        found = ps.pair_correlation(X, **options)
        np.testing.assert_allclose(found.r, expected.r)
        np.testing.assert_allclose(found.values[20:], expected.values[20:], rtol=0.01)
        assert found.columns == ["r", "theo", "iso"]
        assert np.isnan(found.values[0])
    assert found.name == "g_inhom"


def test_a_thomas_process_has_its_closed_form():
    parents, sigma, r = 400, 0.015, np.array([0.01, 0.02, 0.04, 0.08])
    patterns = [ps.simulate.thomas(parents, sigma, 5, UNIT, rng=seed) for seed in range(30)]
    curves = np.array([ps.pair_correlation(X, r).values for X in patterns])
    truth = 1 + np.exp(-(r**2) / (4 * sigma**2)) / (4 * np.pi * sigma**2 * parents)
    assert (np.abs(curves.mean(axis=0) - truth) < 4 * curves.std(axis=0) / np.sqrt(30)).all()


@pytest.mark.parametrize("name", AWKWARD)
def test_it_is_unbiased_to_the_end_of_its_default_distances(name):
    patterns = [ps.simulate.uniform(300, AWKWARD[name], rng=seed) for seed in range(40)]
    r = ps.pair_correlation(patterns[0]).r[[256, 512]]
    curves = np.array([ps.pair_correlation(X, r).values for X in patterns])
    error = 4 * curves.std(axis=0) / np.sqrt(40)
    assert (np.abs(curves.mean(axis=0) - 1) < 0.01 + error).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_beyond_the_reach_it_is_missing_and_says_so(engine):
    X = ps.simulate.uniform(200, AWKWARD["discs"], rng=0)
    with pytest.warns(ps.PyspatWarning, match="NaN beyond r = "):
        found = ps.pair_correlation(X, [3, 14], engine=engine)
    assert np.isfinite(found.values).tolist() == [True, False]


def test_a_rare_type_in_a_thin_window_keeps_its_default_distances():
    X = ps.simulate.uniform(50, ps.Window.rectangle((0, 1000), (0, 4)), rng=0)
    X = X.with_marks(np.arange(50) == 0)
    found = ps.pair_correlation(X, types=(False, True), correction="translation")
    assert np.isfinite(found.values[1:]).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_whole_numbers_with_duplicates_far_from_the_origin(engine):
    xy = np.random.default_rng(0).integers(1, 20, (150, 2)).astype(float)
    offset = np.array([5e5, 6e6])
    far = ps.PointPattern(xy + offset, ps.Window.rectangle(*(offset[:, None] + (0, 20))))
    r, d = np.arange(1.0, 5), cdist(xy, xy)[~np.eye(150, dtype=bool)]
    kernel = 0.75 / 1.5 * np.maximum(1 - ((r[:, None] - d) / 1.5) ** 2, 0)
    options = {"bandwidth": 1.5 / np.sqrt(5), "engine": engine}
    found = ps.pair_correlation(far, r, correction="none", **options)
    np.testing.assert_allclose(found.values, kernel.sum(axis=1) * 400 / (150 * 149 * 2 * np.pi * r))
    near = ps.PointPattern(xy, ps.Window.rectangle((0, 20), (0, 20)))
    np.testing.assert_allclose(*(ps.pair_correlation(X, r, **options).values for X in (near, far)))
    with pytest.warns(ps.PyspatWarning, match="points coincide"):
        divided = ps.pair_correlation(far, r, divisor="d", **options)
    assert np.isfinite(divided.values).tolist() == [False, True, True, True]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_tiny_bandwidth_loses_no_digits_and_no_pairs_give_exactly_zero(engine):
    X = ps.PointPattern([(0.375, 0.5), (0.625, 0.5)], UNIT)
    found = ps.pair_correlation(X, [0.1, 0.25, 0.3], bandwidth=1e-7, engine=engine).values
    assert found[[0, 2]].tolist() == [0, 0]
    assert found[1] == pytest.approx(0.75 / (1e-7 * np.sqrt(5)) / (2 * np.pi * 0.25), rel=1e-8)
    assert ps.pair_correlation(X, [0.01], bandwidth=1e-3, engine=engine).values.tolist() == [0]


@pytest.mark.parametrize("correction", ["isotropic", "translation"])
def test_workers_do_not_change_it(correction):
    X = ps.simulate.uniform(2500, UNIT, rng=0)
    one, two = (ps.pair_correlation(X, rmax=0.05, correction=correction, n_jobs=n) for n in (1, 2))
    np.testing.assert_array_equal(one.values, two.values)


@pytest.mark.parametrize("divisor", ["r", "d"])
def test_with_a_trend_it_is_one_from_zero_on(divisor):
    options = {"intensity": ps.Trend(0.25), "divisor": divisor}
    r = [0, 0.002, 0.01, 0.05]
    patterns = [
        ps.simulate.poisson(lambda x, y: 6000 * np.exp(-3 * x), UNIT, rng=seed)
        for seed in range(20)
    ]
    curves = np.array([ps.pair_correlation(X, r, **options).values for X in patterns])
    # Fitting takes up a little of the chance clustering.
    assert (np.abs(curves.mean(axis=0) - 1) < 0.02 + 4 * curves.std(axis=0) / np.sqrt(20)).all()
    twin = ps.pair_correlation(patterns[0], r, engine="r", **options)
    np.testing.assert_allclose(twin.values, curves[0])
    assert (twin.scale, twin.columns[-1]) == (0.25, "global")


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"correction": "border"}, ValueError, "no border correction"),
        ({"correction": "km"}, ValueError, "not one of"),
        ({"bandwidth": "cvl"}, TypeError, "goes in intensity="),
        ({"bandwidth": 0}, ValueError, "above zero"),
        ({"divisor": "a"}, ValueError, "not one of"),
        ({"renormalise": True}, ValueError, "inhomogeneous"),
        ({"r": [0.1], "rmax": 0.2}, ValueError, "not both"),
        ({"types": "ab"}, ValueError, "a pair"),
    ],
)
def test_senseless_options_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        ps.pair_correlation(X30, **options)
