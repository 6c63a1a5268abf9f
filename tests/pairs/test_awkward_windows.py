"""Thin windows and windows of several parts, against shapely, closed forms and simulation."""

from functools import cache

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import pyspat as ps
from tests.awkward import AWKWARD, CORNERS, shared_area

ENGINES = ("r", "native")
UNRESOLVED = [name for name in AWKWARD if name != "discs"]
CASES = [
    (name, correction)
    for name in AWKWARD
    for correction in ("isotropic", "translation")
    if (name, correction) != ("mask", "isotropic")
]


@cache
def random_patterns(name):
    X = ps.simulate.uniform(300 * 30, AWKWARD[name], rng=0)
    return [X[start::30] for start in range(30)]


@pytest.mark.parametrize(("name", "correction"), CASES)
def test_k_is_unbiased_at_the_default_distances(name, correction):
    curves = [ps.k_function(X, correction=correction) for X in random_patterns(name)]
    assert np.isfinite(curves[0].values).all()
    ratios = np.array([k.values[[256, 512]] / k.theoretical[[256, 512]] for k in curves])
    error = ratios.std(axis=0) / np.sqrt(len(ratios))
    assert (error < 0.02).all()
    assert (np.abs(ratios.mean(axis=0) - 1) < 0.01 + 3 * error).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("correction", ["isotropic", "translation"])
def test_beyond_small_parts_every_k_is_nan_and_the_advice_works(correction, engine):
    X = ps.simulate.uniform(60, AWKWARD["plots"], rng=0).with_marks(np.arange(60) % 2)
    common = {"correction": correction, "engine": engine}
    for function, options in [
        (ps.l_function, {}),
        (ps.k_function, {"types": (0, 1)}),
        (ps.k_function, {"intensity": 60 / 3600}),
        (ps.local_k_function, {}),
        (ps.marks.global_k, {"intensity": None}),
        (ps.marks.local_k, {"intensity": None}),
    ]:
        with pytest.warns(ps.PyspatWarning, match="NaN beyond r = .*Leave out r and rmax"):
            values = function(X, [8, 30], **common, **options).values
        assert np.isfinite(values[..., 0]).all()
        assert np.isnan(values[..., 1]).all()
        assert 14 < function(X, **common, **options).r[-1] < 21


def test_four_discs_give_no_l_beyond_a_disc():
    X = ps.simulate.uniform(60, AWKWARD["discs"], rng=0)
    with pytest.warns(ps.PyspatWarning, match="small parts"):
        assert np.isnan(ps.l_function(X, [17]).values).all()
    assert 7.32 < ps.l_function(X).r[-1] < 10


def test_a_strip_ends_where_the_cap_on_weights_would_bias_k():
    X = ps.simulate.uniform(50, ps.Window.rectangle((0, 1000), (0, 2)), rng=0)
    with pytest.warns(ps.PyspatWarning, match="so thin"):
        values = ps.k_function(X, [30, 100]).values  # 2 / (pi r) of a circle is inside
    assert np.isnan(values).tolist() == [False, True]


def test_a_speck_ends_its_own_curves_and_not_the_others():
    window = ps.Window.from_geometry(shapely.box(0, 0, 100, 100) | shapely.box(200, 0, 203, 3))
    X = ps.PointPattern([(50, 50), (55, 50), (201, 1), (202, 1)], window, np.arange(4.0))
    assert ps.k_function(X).r[-1] == 25
    for curves in (ps.local_k_function(X, [1.5, 20]), ps.marks.local_k(X, [1.5, 20], intensity=1)):
        assert np.isnan(curves.values).tolist() == [[False, False]] * 2 + [[False, True]] * 2


@pytest.mark.parametrize("engine", ENGINES)
def test_translation_in_nine_plots_has_its_closed_form(engine):
    rng = np.random.default_rng(0)
    xy = np.repeat(CORNERS, 10, axis=0) + rng.uniform(0, 20, (90, 2))
    X, rho = ps.PointPattern(xy, AWKWARD["plots"], np.arange(90) % 2), rng.uniform(1, 2, 90)
    weights = 400 / (20 - np.abs(xy[:, None] - xy)).prod(axis=2)
    weights[(cdist(xy, xy) > 8) | np.eye(90, dtype=bool)] = 0
    common = {"correction": "translation", "engine": engine}
    for function, options, expected in [
        (ps.k_function, {}, weights.sum() * 3600 / (90 * 89)),
        (ps.k_function, {"types": (0, 1)}, weights[::2, 1::2].sum() * 3600 / 45**2),
        (ps.k_function, {"intensity": rho}, (1 / rho) @ weights @ (1 / rho) / np.sum(1 / rho)),
        (ps.local_k_function, {"intensity": rho}, weights @ (1 / rho)),
        (ps.marks.local_k, {"intensity": 1, "test_function": "one"}, weights.sum(axis=1)),
    ]:
        np.testing.assert_allclose(function(X, [8], **common, **options).values[..., 0], expected)


@pytest.mark.parametrize("name", UNRESOLVED)
def test_translation_weights_equal_shapely(name):
    window = AWKWARD[name]
    X = ps.simulate.uniform(60, window, rng=1)
    for rmax in (10, 150):
        pairs = ps.close_pairs(X, rmax, correction="translation").sample(20, random_state=0)
        shifts = X.xy[pairs["j"]] - X.xy[pairs["i"]]
        shares = np.array([shared_area(window, shift) for shift in shifts]) / window.area
        tolerance = 5e-3 if name in ("ring", "river") else 1e-9  # those two are tabulated
        np.testing.assert_allclose(pairs["weight"], 1 / np.maximum(shares, 0.01), tolerance)


@pytest.mark.parametrize("name", ["plots", "transect", "mask"])
def test_translation_weights_of_triples_equal_shapely(name):
    window, r = AWKWARD[name], 1.0 if name == "mask" else 2.0
    xy = np.array([(2.1, 2.3), (2.6, 2.2), (2.2, 2.9)])
    X = ps.PointPattern(xy, window)
    ours = ps.marks.local_k(X, [r], order=3, test_function="one", intensity=1).values[0, 0]
    assert ours == pytest.approx(2 * window.area / shared_area(window, *xy[1:] - xy[0]), rel=0.015)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_border_of_a_thin_mask_is_its_outline(engine):
    X = ps.simulate.uniform(300, AWKWARD["mask"], rng=0)
    clear = shapely.distance(X.window.geometry.boundary, shapely.points(X.xy)) > 0.6
    expected = ((cdist(X.xy, X.xy) <= 0.6).sum(axis=1) - 1)[clear].mean() * X.window.area / 300
    ours = ps.k_function(X, [0.6], correction="border", engine=engine)
    assert ours.values[0] == pytest.approx(expected)


def test_the_default_distances_of_the_border_correction_suit_one_plot():
    border = ps.k_function(random_patterns("plots")[0], correction="border")
    assert border.r[-1] == pytest.approx(20 / 4, rel=0.03)
    assert np.isfinite(border.values).all()
