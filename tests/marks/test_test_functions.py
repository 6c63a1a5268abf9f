"""Each test function against its definition, on an uneven grid and on other kinds of mark."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA

import pyspat as ps
from pyspat.marks import FpcaDistance, LpDistance, Vectorised, _weights, global_k, local_k

R = np.array([0.2, 0.5, 0.9])


@pytest.fixture
def check(brute_force):
    """Compare the local and theoretical curves, and a test's, with those of a table of t."""

    def compare(X, table, **options):
        rho, n = 1 + X.xy[:, 0], len(X)
        options |= {"intensity": rho, "correction": "none"}
        expected = brute_force(X, rho, R, lambda i, j: table[i, j])
        found = local_k(X, R, **options)
        assert_allclose(found.values, expected, atol=1e-11)
        mean = (table.sum() - np.trace(table)) / (n * (n - 1))
        assert_allclose(found.global_k.theoretical, mean * np.pi * R**2, atol=1e-11)
        test = ps.marks.local_test(X, R, n_simulations=19, rng=0, engine="native", **options)
        assert_allclose(test.functions.values, expected, atol=1e-11)
        assert_allclose(test.functions.theoretical, found.theoretical, atol=1e-11)

    return compare


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(_weights, "BLOCK", 100)


def u_centred(d):
    n, sums = len(d), d.sum(axis=1)
    return -(d - sums[:, None] / (n - 2) - sums / (n - 2) + d.sum() / ((n - 1) * (n - 2)))


def test_curves(marked, check):
    X, _ = marked(20)
    X = X.with_curves(X.curves[[0, 0, 1, 1, 1, *range(5, 20)]])
    f, grid = X.curves.values, X.curves.grid
    gaps, centred = np.abs(f[:, None] - f), f - f.mean(axis=0)
    weights = np.trapezoid(np.eye(len(grid)), grid)
    l2 = np.sqrt(np.trapezoid(gaps**2, grid))
    tables = {f"l{p}": np.trapezoid(gaps**p, grid) ** (1 / p) for p in (1, 1.5, 2, 7)}
    tables |= {"sup": gaps.max(axis=2), "dcov": u_centred(l2), "semivariance": l2**2 / 2}
    tables |= {
        "variogram": np.trapezoid(centred[:, None] * centred, grid),
        "equal": (l2 == 0).astype(float),
    }
    for function, count in (("fpca", 3), (FpcaDistance(1), 1)):
        scores = PCA(count).fit_transform(f * np.sqrt(weights))
        tables[function] = np.linalg.norm(scores[:, None] - scores, axis=2)
    tables[FpcaDistance(6)] = l2
    tables[lambda a, b: a[0] - 2 * b[1]] = f[:, None, 0] - 2 * f[:, 1]
    tables[Vectorised(lambda a, b: a[:, 0] > b[:, 1])] = (f[:, None, 0] > f[:, 1]).astype(float)
    for function, table in tables.items():
        check(X, table, test_function=function)


def test_derivatives_of_parabolas(marked, check):
    X, _ = marked(15)
    grid, (a, b, c) = X.curves.grid, np.random.default_rng(1).normal(size=(3, 15, 1))
    X = X.with_curves(ps.FunctionalMarks(a * grid**2 + b * grid + c, grid))
    slopes = 2 * a * grid + b
    first = np.sqrt(np.trapezoid((slopes[:, None] - slopes) ** 2, grid))
    check(X, first, test_function="derivative")
    check(X, 2 * np.abs(a - a.T), test_function=LpDistance(np.inf, derivative=2))


def test_vector_valued_curves(marked, check):
    X, _ = marked(15)
    grid, f = X.curves.grid, np.random.default_rng(1).normal(size=(15, 6, 3))
    X = X.with_curves(ps.FunctionalMarks(f, grid, components=["u", "v", "w"]))
    squares = np.trapezoid((f[:, None] - f) ** 2, grid, axis=2)
    check(X, np.sqrt(squares.sum(axis=2)))
    check(X, np.sqrt(squares[..., 1]), mark="v")
    check(X, np.sqrt(squares[..., 0] + squares[..., 2]), mark=["w", "u"])


def test_numbers_vectors_and_categories(marked, check):
    X, _ = marked(20)
    for name in ("size", "count"):
        m = X.marks[name].to_numpy(dtype=float)
        gaps, centred = np.abs(m[:, None] - m), m - m.mean()
        tables = {"l2": gaps, "l3": gaps, "dcov": u_centred(gaps), "product": np.outer(m, m)}
        tables |= {"variogram": np.outer(centred, centred), "semivariance": gaps**2 / 2}
        for function, table in tables.items():
            check(X, table, test_function=function, mark=name)
    both = X.marks[["size", "count"]].to_numpy()
    check(X, np.abs(both[:, None] - both).sum(axis=2), test_function="l1", mark=["size", "count"])
    kind = X.marks["kind"].to_numpy(dtype=object)
    differ = (kind[:, None] != kind).astype(float)
    tables = {"l2": differ, "equal": 1 - differ, "dcov": u_centred(differ)}
    tables[lambda a, b: a < b] = (kind[:, None] < kind).astype(float)
    for function, table in tables.items():
        check(X, table, test_function=function, mark="kind")


def test_ways_to_give_a_set_of_marks(marked):
    X, rho = marked(30)

    def values(mark, chosen):
        options = {"mark": mark, "mark_sets": (None, chosen), "intensity": rho}
        return local_k(X, R, test_function="one", **options).values

    expected = values(None, X.marks["count"].between(1, 2))
    for chosen in ([1, 2], {1, 2}, pd.Interval(0, 2), lambda m: 0 < m < 3):
        assert_allclose(values("count", chosen), expected)
    assert_allclose(values("kind", "oak"), values(None, (X.marks["kind"] == "oak").tolist()))
    assert_allclose(values(None, lambda f: f[0] > 0), values(None, X.curves.values[:, 0] > 0))


@pytest.mark.parametrize("order", [2, 3])
def test_the_theoretical_curve_averages_over_distinct_points_in_their_sets(marked, order):
    X, _ = marked(12)
    m = X.marks["count"].to_numpy(dtype=float)
    masks = [X.marks["size"].to_numpy() > 1, m > 0, m < 3][:order]
    tuples = itertools.permutations(range(12), order)
    rows = np.array([m[list(p)] for p in tuples if np.array(masks)[range(order), p].all()])
    means = {"product": rows.prod(axis=1).mean(), (lambda *a: a[0] - a[-1] ** 2): None}
    means |= {"l1": np.abs(rows[:, 0] - rows[:, 1]).mean()} if order == 2 else {}
    for function, mean in means.items():
        options = {"mark": "count", "mark_sets": masks, "order": order, "intensity": None}
        K = global_k(X, [0.5], test_function=function, **options)
        mean = function(*rows.T).mean() if mean is None else mean
        assert K.theoretical[0] == pytest.approx(mean * (np.pi / 4) ** (order - 1))


def test_a_callables_mean_is_sampled_when_there_are_too_many_pairs(marked, monkeypatch):
    X, rho = marked(300)
    monkeypatch.setattr(_weights, "_MOST_ROWS", 20_000)
    found, exact = (
        global_k(X, [0.1], test_function=function, mark="size", intensity=rho).theoretical
        for function in (Vectorised(lambda a, b: abs(a - b)), "l1")
    )
    assert_allclose(found, exact, rtol=0.025)  # 3.5 standard errors


def test_distances_survive_a_large_level_and_a_high_power(marked):
    X, rho = marked(20)
    whole = np.round(X.curves.values * 100)
    near, far = (X.with_curves(ps.FunctionalMarks(whole + c, X.curves.grid)) for c in (0, 1e14))
    assert_allclose(*(local_k(Y, R, intensity=rho).values for Y in (near, far)), rtol=1e-13)
    high, sup = (local_k(near, R, intensity=rho, test_function=t).values for t in ("l5000", "sup"))
    assert_allclose(high, sup, rtol=1e-3)


@pytest.mark.parametrize("order", [1, 2])
def test_derivatives_find_nothing_in_levels_alone(order, marked):
    X, rho = marked()
    grid, options = X.curves.grid, {"test_function": LpDistance(2, order), "intensity": rho}
    levels = np.sin(grid) + 30 * X.xy[:, :1]
    shifted = X.with_curves(ps.FunctionalMarks(levels, grid))
    assert not local_k(shifted, R, **options).values.any()
    assert ps.marks.global_test(shifted, R, n_simulations=39, rng=0, **options).pvalue == 1
    faint = X.with_curves(ps.FunctionalMarks(levels + 1e-8 * X.curves.values, grid))
    assert_allclose(
        local_k(faint, R, **options).values, 1e-8 * local_k(X, R, **options).values, rtol=1e-4
    )


def test_zeros_and_ones_are_not_taken_for_a_list_of_values(marked):
    X, rho = marked()
    mask = (X.marks["kind"] == "oak").astype(int)
    with pytest.raises(ValueError, match="astype"):
        local_k(X, R, mark="count", mark_sets=(mask, None), intensity=rho)
