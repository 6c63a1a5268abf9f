import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import pyspat as ps
from tests.zoo import UNIT, WINDOWS, X30, ignoring

ENGINES = ("r", "native")
R_NAMES = {"isotropic": "isotropic", "translation": "translate", "border": "border", "none": "none"}
CASES = [(w, c) for w in WINDOWS for c in R_NAMES if (w, c) != ("mask", "isotropic")]


def example(name, count=90):
    X = ps.simulate.uniform(count, WINDOWS[name], rng=5)
    rng = np.random.default_rng(6)
    rho = count / X.window.area * rng.uniform(0.5, 2, count)
    return X.with_marks({"kind": rng.choice(["a", "b", "c"], count)}), rho


@pytest.mark.parametrize(("name", "correction"), CASES)
def test_both_engines_equal_spatstat(name, correction):
    X, rho = example(name)
    if (name, correction) == ("mask", "border"):
        # spatstat's distance map overshoots at a few pixels; brute force says which.
        centres = X.window._grid().centres()
        outside, own = centres[~X.window.mask.ravel()], centres[cdist(X.xy, centres).argmin(axis=1)]
        sound = ps.r.bdist_points(X) < cdist(own, outside).min(axis=1) + 1e-9
        assert sound.mean() > 0.9
        X, rho = X[sound], rho[sound]
    a, b = (X.marks["kind"].to_numpy() == kind for kind in "ab")
    r = np.linspace(0, 0.83, 14)
    common = {"r": r, "correction": R_NAMES[correction]}
    expected = [({}, ps.r.Kest(X, **common)), ({"types": ("a", "a")}, ps.r.Kest(X[a], **common))]
    if correction != "none":  # there Kinhom ignores renormalise; see the test by brute force
        expected.append(({"intensity": rho}, ps.r.Kinhom(X, rho, **common)))
        plain = ps.r.Kinhom(X, rho, renormalise=False, **common)
        expected.append(({"intensity": rho, "renormalise": False}, plain))
    if correction != "border":  # there Kcross lags one step of r; see the same test
        expected.append(({"types": ("a", "b")}, ps.r.Kcross(X, "a", "b", **common)))
        both = ps.r.Kcross_inhom(X, "a", "b", rho[a], rho[b], **common)
        expected.append(({"types": ("a", "b"), "intensity": rho}, both))
    for options, theirs in expected:
        for engine in ENGINES:
            ours = ps.k_function(X, r, correction=correction, engine=engine, **options)
            np.testing.assert_allclose(ours.values, theirs.to_frame().iloc[:, -1], 1e-7, 1e-13)
            np.testing.assert_allclose(ours.theoretical, theirs.theoretical)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("r", [[0.11, 0.2, 0.45], [0.3], np.linspace(0, 0.4, 5)])
def test_border_and_no_correction_equal_brute_force_at_any_radii(engine, r):
    X, rho = example("star")
    a, b = (X.marks["kind"].to_numpy() == kind for kind in "ab")
    close = (cdist(X.xy, X.xy) + np.diag(np.full(90, np.inf)))[..., None] <= r
    clear = shapely.distance(X.window.geometry.boundary, shapely.points(X.xy))[:, None] > r
    weighted = close / np.outer(rho, rho)[..., None]

    def k(correction, **options):
        return ps.k_function(X, r, correction=correction, engine=engine, **options).values

    area = X.window.area
    np.testing.assert_allclose(
        k("none", intensity=rho, renormalise=False), weighted.sum((0, 1)) / area
    )
    np.testing.assert_allclose(
        k("border"), (close.sum(1) * clear).sum(0) / clear.sum(0) * area / 90
    )
    np.testing.assert_allclose(
        k("border", types=("a", "b")),
        (close[:, b].sum(1) * clear)[a].sum(0) / clear[a].sum(0) * area / b.sum(),
    )
    np.testing.assert_allclose(
        k("border", types=("a", "b"), intensity=rho),
        (weighted[:, b].sum(1) * clear)[a].sum(0) / (clear / rho[:, None])[a].sum(0),
    )


@pytest.mark.parametrize("name", ["rectangle", "star"])
@pytest.mark.parametrize("correction", ["isotropic", "translation", "none"])
def test_local_k_equals_spatstat(name, correction):
    X, rho = example(name, 30)
    common = {"rmax": 0.8, "correction": R_NAMES[correction], "verbose": False}
    for intensity, theirs in [
        (None, ps.r.localK(X, **common)),
        (rho, ps.r.localKinhom(X, rho, **common)),
    ]:
        for engine in ENGINES:
            ours = ps.local_k_function(
                X, theirs.r[::32], intensity=intensity, correction=correction, engine=engine
            )
            np.testing.assert_allclose(ours.values.T, theirs.to_frame().iloc[::32, :30], rtol=1e-7)


def test_a_local_border_curve_ends_at_the_boundary():
    X = ps.PointPattern([(0.2, 0.5), (0.35, 0.5)], UNIT)
    local = ps.local_k_function(X, [0.1, 0.18, 0.3], correction="border")
    np.testing.assert_array_equal(local.values, [[0, 1, np.nan], [0, 1, 1]])


def test_pairs_at_exactly_r_and_coincident_points_count_in_any_window():
    xy = [(1.25, 0.5), (1.5, 0.5), (1.5, 0.5)]
    for window in (ps.Window.rectangle((0, 4), (0, 4)), WINDOWS["holed"]):
        for engine in ENGINES:
            K = ps.k_function(ps.PointPattern(xy, window), [0, 0.125, 0.25], engine=engine)
            np.testing.assert_allclose(K.values * 6 / window.area, [2, 2, 6])


@pytest.mark.parametrize("engine", ENGINES)
def test_rmax_and_the_correction_are_obeyed_for_large_patterns(engine):
    X = ps.simulate.uniform(3100, UNIT, rng=0)
    for options in ({}, {"intensity": 3100}):
        K = ps.k_function(X, rmax=0.03, engine=engine, **options)
        assert (K.r[-1], K.columns[-1], K.engine) == (0.03, "iso", engine)
        theirs = ps.r.Kest(X, r=K.r, correction="isotropic").values
        np.testing.assert_allclose(K.values, theirs * (3099 / 3100 if options else 1), rtol=1e-7)


def test_default_radii_and_l_equal_spatstat():
    for name in ("bei", "urkiola"):
        X = ps.datasets.spatstat(name)
        np.testing.assert_allclose(ps.k_function(X).r, ps.r.Kest(X, correction="border").r)
    np.testing.assert_allclose(ps.l_function(X30).values, ps.r.Lest(X30, correction="iso").values)


def test_radii_too_large_for_the_correction_give_nan():
    for correction in ("isotropic", "translation", "border"):
        values = ps.k_function(X30, [0.1, 0.75], correction=correction).values
        assert np.isnan(values).tolist() == [False, True]


def test_every_way_to_give_an_intensity():
    X = ps.simulate.poisson(lambda x, y: 30 * np.exp(2 * x), UNIT, rng=0)
    x, y = X.xy.T
    image = ps.Image.from_function(lambda x, y: 30 * np.exp(2 * x), UNIT)
    fit, bandwidth = ps.r.ppm(X, ps.r.formula("~ x")), ps.select_bandwidth(X, "cvl")
    at_points = ps.r.density(X, bandwidth, at="points")
    for given, values in [
        (lambda x, y: 1 + y, 1 + y),
        (image, ps.r.lookup_im(image, x, y)),
        (fit, np.exp(fit["coef"].iloc[0] + fit["coef"].iloc[1] * x)),
        (bandwidth, at_points),
        ("cvl", at_points),
    ]:
        theirs = ps.r.Kinhom(X, values, correction="isotropic")
        np.testing.assert_allclose(ps.k_function(X, intensity=given).values, theirs.values, 1e-7)


def test_each_type_gets_its_own_intensity():
    X = ps.datasets.spatstat("amacrine")
    theirs = ps.r.Kcross_inhom(X, "on", "off", sigma=0.2, correction="isotropic")
    on, off = (X[X.marks["marks"] == kind] for kind in ("on", "off"))
    given = {k: ps.kernel_intensity(Y, 0.2, at="points") for k, Y in [("on", on), ("off", off)]}
    ours = ps.k_function(X, theirs.r, types=("on", "off"), intensity=given)
    np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-7)
    with pytest.raises(ValueError, match="Each type has its own intensity"):
        ps.k_function(X, types=("on", "off"), intensity=ps.kernel_intensity(X, 0.2))


def test_a_fitted_model_gives_the_right_intensity_or_is_refused():
    X = ps.datasets.spatstat("amacrine")
    fit, both = ps.r.ppm(X, ps.r.formula("~ marks")), {"types": ("on", "off"), "mark": "marks"}
    Y = X.with_marks(X.marks.assign(other=1))
    np.testing.assert_allclose(
        ps.k_function(Y, intensity=fit, **both).values, ps.k_function(Y, **both).values, rtol=1e-6
    )
    total = ps.k_function(Y, intensity=fit, renormalise=False).values
    np.testing.assert_allclose(total, ps.k_function(Y).values * 293 / 294, rtol=1e-6)
    with pytest.raises(ps.RError, match="has no types"):
        ps.k_function(Y, intensity=ps.r.ppm(X.with_marks(None)), **both)
    with pytest.raises(ps.RError, match="trend is not its intensity"):
        ps.k_function(X30, intensity=ps.r.ppm(X30, ps.r.formula("~ 1"), ps.r.Strauss(0.15)))


@pytest.mark.parametrize("decimals", [1, 12])
def test_the_rectangles_own_loop_equals_the_general_one(decimals):
    xy = np.random.default_rng(0).random((1500, 2)).round(decimals)  # ties, edges and corners
    X, rho = ps.PointPattern(xy, UNIT), np.linspace(500, 3000, 1500)
    for r in (np.linspace(0, 0.5, 11), [0.013, 0.1, 0.1001]):
        general = (ps.local_k_function(X, r, intensity=rho).values / rho[:, None]).sum(axis=0)
        ours = ps.k_function(X, r, intensity=rho, renormalise=False, n_jobs=2).values
        np.testing.assert_allclose(ours, general, rtol=1e-12)


def test_workers_do_not_change_a_digit():
    X = ps.simulate.uniform(3000, WINDOWS["star"], rng=0)
    for function in (ps.k_function, ps.local_k_function):
        np.testing.assert_array_equal(
            function(X, rmax=0.3).values, function(X, rmax=0.3, n_jobs=2).values
        )


@pytest.mark.parametrize(
    ("X", "options", "error", "message"),
    [
        (X30[:1], {}, ValueError, "at least 2 points, but the pattern has 1"),
        (X30, {"corection": "none"}, TypeError, "corection"),
        (X30, {"correction": "isotropc"}, ValueError, "Did you mean 'isotropic'"),
        (X30, {"r": [0.2, 0.1]}, ValueError, "increasing"),
        (X30, {"r": 0.2}, ValueError, "rmax=0.2"),
        (X30, {"r": [0.1], "rmax": 0.2}, ValueError, "not both"),
        (X30, {"types": ("a", "b")}, ValueError, "no marks"),
        (X30, {"renormalise": True}, ValueError, "inhomogeneous"),
        (X30, {"intensity": np.zeros(30)}, ValueError, "at 30 of 30 points"),
        (example("disc")[0], {"types": ("a", "B")}, ValueError, "Did you mean 'b'"),
        (example("mask")[0], {"correction": "isotropic"}, ValueError, "is a mask"),
    ],
)
def test_bad_requests(X, options, error, message):
    with ignoring(), pytest.raises(error, match=message):
        ps.k_function(X, **options)
