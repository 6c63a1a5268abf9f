"""The statistic against live spatstat, and at higher orders against brute force."""

import itertools

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import pyspat as ps
from pyspat.marks import Sector, global_k, local_k

R = np.linspace(0, 0.35, 15)
IN_R = {"isotropic": "isotropic", "translation": "translate", "border": "border", "none": "none"}
shapes = pytest.mark.parametrize("shape", ["rectangle", "polygon"])
weighted = pytest.mark.parametrize("correction", ["isotropic", "translation"])


@shapes
@weighted
def test_unweighted_local_curves_are_localkinhom(marked, shape, correction):
    X, rho = marked(40, shape)
    theirs = ps.r.localKinhom(X._bare(), rho, correction=IN_R[correction], verbose=False)
    ours = local_k(X, theirs.r, test_function="one", intensity=rho, correction=correction)
    columns = [name for name in theirs.columns if name not in ("r", "theo")]
    assert_allclose(rho[:, None] * ours.values, [theirs[name] for name in columns], rtol=1e-9)


@shapes
@pytest.mark.parametrize("correction", ["isotropic", "translation", "border"])
def test_unweighted_global_curve_is_kinhom(marked, shape, correction):
    X, rho = marked(80, shape)
    theirs = ps.r.Kinhom(X._bare(), rho, r=R, correction=IN_R[correction], renormalise=False)
    ours = global_k(X, R, test_function="one", intensity=rho, correction=correction)
    # At r = 0, spatstat's border estimate is a rounding error of either sign.
    assert_allclose(ours.values[1:], theirs[ours.columns[-1]][1:], rtol=1e-9)
    assert_allclose(ours.theoretical, theirs.theoretical)


@shapes
@pytest.mark.parametrize("correction", list(IN_R))
def test_constant_intensity_gives_kest(marked, shape, correction):
    X, _ = marked(80, shape)
    theirs = ps.r.Kest(X._bare(), r=R, correction=IN_R[correction]).values
    ours = global_k(X._bare(), R, test_function="one", intensity=None, correction=correction)
    assert_allclose(ours.values, theirs * (1 if correction == "border" else 79 / 80), rtol=1e-9)


@shapes
@weighted
def test_two_types_give_kcross_inhom(marked, shape, correction):
    X, rho = marked(80, shape)
    kind = X.marks["kind"]
    given = {"lambdaI": rho[kind == "ash"] / 4, "lambdaJ": rho[kind == "oak"] / 2}
    types = X._bare().with_marks(kind)
    theirs = ps.r.Kcross_inhom(types, "ash", "oak", **given, r=R, correction=IN_R[correction])
    options = {"test_function": "one", "intensity": rho, "correction": correction}
    ours = global_k(types, R, mark_sets=("ash", "oak"), **options)
    assert_allclose(ours.values, theirs.values, rtol=1e-9)
    assert_allclose(ours.theoretical, theirs.theoretical)


def test_two_types_under_the_border_correction(marked):
    X, rho = marked(80)
    shares = X.marks["kind"].map({"ash": 0.25, "oak": 0.5, "elm": 0.25})
    options = {"mark": "kind", "correction": "border"}
    theirs = ps.k_function(
        X, R, types=("ash", "oak"), intensity=rho * shares, engine="r", **options
    )
    ours = global_k(X, R, test_function="one", mark_sets=("ash", "oak"), intensity=rho, **options)
    assert_allclose(ours.values, theirs.values, rtol=1e-9)


@shapes
@weighted
def test_product_of_numbers_is_kmark(marked, shape, correction):
    X, _ = marked(80, shape)
    sizes = X._bare().with_marks(X.marks["size"])
    theirs = ps.r.Kmark(sizes, r=R, correction=IN_R[correction], normalise=False)
    ours = global_k(sizes, R, test_function="product", intensity=None, correction=correction)
    assert_allclose(ours.values, theirs.values, rtol=1e-9)


def test_a_sector_is_ksector(marked):
    X, _ = marked(80)
    theirs = ps.r.Ksector(X._bare(), begin=20, end=110, r=R, correction="translate")
    ours = global_k(X, R, test_function="one", intensity=None, displacements=Sector(20, 110))
    assert_allclose(ours.values, theirs.values * 79 / 80, rtol=1e-9)
    assert_allclose(ours.theoretical, theirs.theoretical)


@pytest.mark.parametrize(("rule", "selector"), [("cvl", "bw_CvL"), ("diggle", "bw_diggle")])
@pytest.mark.parametrize("leave_one_out", [True, False])
def test_the_intensity_is_spatstats(marked, rule, selector, leave_one_out):
    X = ps.marks.simulate_example(rng=0)
    sigma = float(getattr(ps.r, selector)(X._bare()))
    theirs = ps.r.density(X._bare(), sigma, at="points", leaveoneout=leave_one_out)
    ours = local_k(X, R, intensity=rule, leave_one_out=leave_one_out)
    assert ours.bandwidth.sigma == pytest.approx(sigma)
    assert_allclose(ours.intensity, theirs, rtol=1e-9)


def exact_translation(X):
    def weight(points):
        copies = [shapely.transform(X.window.geometry, lambda v, p=p: v - X.xy[p]) for p in points]
        return X.window.area / shapely.intersection_all(copies).area

    return weight


@pytest.mark.parametrize(("order", "n"), [(2, 14), (3, 14), (4, 8)])
@pytest.mark.parametrize("correction", ["translation", "border", "none"])
def test_any_order_is_the_plain_loop(marked, brute_force, order, n, correction):
    (X, rho), r = marked(n), np.linspace(0, 0.35 if correction == "border" else 0.74, 6)
    if correction == "border":
        X = ps.PointPattern(X.xy * 0.3 + 0.2, X.window, curves=X.curves)
    f = X.curves.values

    def t(*points):
        return np.mean([np.abs(f[a] - f[b]).max() for a, b in itertools.combinations(points, 2)])

    weight = exact_translation(X) if correction == "translation" else None
    expected = brute_force(X, rho, r, t, order, weight)
    if correction == "border":
        expected[X.xy.min(axis=1)[:, None] <= r] = np.nan
    options = {"order": order, "intensity": rho, "correction": correction}
    assert np.nanmax(expected) > 0
    assert_allclose(local_k(X, r, test_function="sup", **options).values, expected, rtol=1e-11)


@pytest.mark.parametrize("shape", ["polygon", "mask"])
def test_triples_in_other_windows_are_weighted_to_pixel_accuracy(marked, brute_force, shape):
    (X, rho), r = marked(12, shape), np.array([0.3, 0.5])
    expected = brute_force(X, rho, r, lambda *_: 1, 3, exact_translation(X))
    found = local_k(X, r, test_function="one", order=3, intensity=rho).values
    assert expected.max() > 0
    assert_allclose(found, expected, rtol=0.02)  # half a pixel is 0.4% of each side


def test_each_neighbour_has_its_own_marks_and_displacements(marked, brute_force):
    (X, rho), r = marked(16), np.array([0.4, 0.8, 1.2])
    size, kind = X.marks["size"].to_numpy(), X.marks["kind"].to_numpy()
    masks = (kind != "elm", size > 1, kind == "oak")
    inside = [
        lambda dx, dy: (np.hypot(dx, dy) <= r) & (dy >= 0),
        lambda dx, dy: (abs(dx) <= r) & (abs(dy) <= r / 2),
    ]
    options = {"mark": "size", "mark_sets": masks, "order": 3, "correction": "none"}
    options |= {"displacements": [Sector(0, 180), ps.marks.Rectangle(0.5)], "intensity": rho}
    functions = {
        "product": lambda a, b, c: a * b * c,
        "l1": lambda a, b, c: (abs(a - b) + abs(a - c) + abs(b - c)) / 3,
        None: lambda a, b, c: a + 2 * b - c**2,
    }
    for name, t in functions.items():
        on_points = lambda *points, t=t: t(*size[list(points)])  # noqa: E731
        expected = brute_force(X, rho, r, on_points, 3, None, masks, inside)
        assert_allclose(local_k(X, r, test_function=name or t, **options).values, expected)


@pytest.mark.parametrize(
    ("shape", "inside"),
    [
        (ps.marks.Annulus(0.2), lambda x, y, r: (np.hypot(x, y) > 0.2) & (np.hypot(x, y) <= r)),
        (
            Sector(-45, 45, both_ways=True),
            lambda x, y, r: (abs(y) <= abs(x)) & (np.hypot(x, y) <= r),
        ),
        (ps.marks.Ellipse(2, 45), lambda x, y, r: (x + y) ** 2 / 2 + (y - x) ** 2 / 8 <= r**2),
        (ps.marks.Rectangle(0.5, 90), lambda x, y, r: (abs(y) <= r) & (abs(x) <= r / 2)),
        (
            ps.marks.Displacements(lambda x, y: (abs(x) + abs(y)) / 2, area=8, reach=2),
            lambda x, y, r: abs(x) + abs(y) <= 2 * r,
        ),
    ],
)
def test_other_displacements(marked, brute_force, shape, inside):
    (X, rho), r = marked(25), np.array([0.1, 0.3, 0.5])
    expected = brute_force(X, rho, r, lambda *_: 1, inside=[lambda x, y: inside(x, y, r)])
    found = local_k(
        X, r, test_function="one", intensity=rho, correction="none", displacements=shape
    )
    assert_allclose(found.values, expected)
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 200_000))
    assert found.global_k.theoretical[-1] == pytest.approx(4 * inside(x, y, 0.5).mean(), rel=0.03)


@pytest.mark.parametrize("options", [{}, {"order": 3}, {"displacements": Sector(10, 50)}])
def test_a_poisson_process_has_the_theoretical_curve(options):
    rng, square, ratios = np.random.default_rng(0), ps.Window.rectangle((0, 1), (0, 1)), []
    for _ in range(60):
        X = ps.simulate.poisson(lambda x, y: 60 + 80 * x, square, rng=rng)
        X = X.with_marks(rng.normal(size=len(X)))
        K = global_k(X, [0.2], intensity=lambda x, y: 60 + 80 * x, **options)
        ratios.append(K.values[0] / K.theoretical[0])
    assert abs(np.mean(ratios) - 1) < 3.5 * np.std(ratios) / np.sqrt(60) < 0.2
