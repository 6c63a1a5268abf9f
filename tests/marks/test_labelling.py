"""The tests of random labelling: exact agreement with the long way round, and calibration."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyspat as ps
from pyspat.envelopes._curves import DEVIATION_KINDS, KINDS
from pyspat.envelopes.ordering._rank_count import count_as_extreme
from pyspat.marks import _curves, global_test, local_k, local_test
from pyspat.marks._adjust import adjusted

R = np.linspace(0, 0.4, 9)
QUICK = {"n_simulations": 19, "rng": 0, "engine": "native"}
SIDES = ("two-sided", "less", "greater")
TESTS = [(k, side) for k in KINDS for side in (SIDES[:1] if k in DEVIATION_KINDS else SIDES)]


def relabelled(X, sources):
    return (
        X._bare().with_marks(X.marks.iloc[sources].set_axis(X.index)).with_curves(X.curves[sources])
    )


@pytest.mark.parametrize("alternative", SIDES)
def test_counting_extreme_curves_agrees_with_ordering_them_all(alternative):
    rng = np.random.default_rng(0)
    for _ in range(300):
        steps, count, levels = rng.integers(1, 7), rng.integers(2, 40), rng.choice([1, 2, 4, 999])
        values = rng.integers(levels, size=(steps, count)).cumsum(axis=0).astype(float)
        repeats = rng.integers(1, 4, size=steps)
        curves = np.repeat(values, repeats, axis=0).T
        options = {"alternative": alternative, "alpha": 0.5, "engine": "native"}
        expected = ps.global_envelope_test(curves[0], curves[1:], **options).pvalue
        sides = alternative != "greater", alternative != "less"
        assert count_as_extreme(values, np.sort(values), repeats, *sides) / count == expected


@pytest.mark.parametrize(
    "options",
    [
        {"test_function": "l2"},
        {"test_function": "dcov", "order": 3},
        {"test_function": "product", "mark": "size", "order": 3},
        {"test_function": "one", "mark": "kind", "mark_sets": ("oak", ["ash", "oak"])},
        {"mark": "count", "mark_sets": ([0, 1], None, [1, 2]), "order": 3},
        {"test_function": lambda a, b, c: a - b * c, "mark": "count", "order": 3},
        {"test_function": "l1", "correction": "border", "mark_sets": (lambda f: f[0] > -1, None)},
    ],
)
def test_simulated_curves_are_the_statistic_of_relabelled_patterns(marked, options):
    X, rho = marked(24)
    r, options = R[:7] if "correction" in options else R, options | {"intensity": rho}
    test = local_test(X, r, **options, **QUICK)
    sources = _curves.Relabelling("permute", 19, test._seed).draw(len(X)).T.astype(int)
    assert_array_equal(np.sort(sources), np.tile(np.arange(24), (20, 1)))
    direct = [local_k(relabelled(X, row), r, **options) for row in sources]
    i = int(np.nansum(np.abs(direct[0].values), axis=1).argmax())
    band = test.envelope(i)
    expected = np.array([k.values[i, : len(band.r)] for k in direct])
    assert_allclose([band.observed, *band.simulated], expected, atol=1e-12, rtol=1e-10)
    whole = global_test(X, r, **options, **QUICK)
    expected = [k.global_k.values for k in direct]
    assert_allclose([whole.observed, *whole.simulated], expected, atol=1e-12, rtol=1e-10)


@pytest.mark.parametrize(
    ("resample", "outcomes"), [("permute", 24), ("conditional", 6), ("bootstrap", 64)]
)
def test_each_relabelling_draws_evenly_from_what_it_should(resample, outcomes):
    xy = [[5, 5], [6, 5], [5, 7], [0, 0]]
    X = ps.PointPattern(xy, ps.Window.rectangle((0, 10), (0, 10)), [1, 2, 3, 4])
    options = {"test_function": lambda a, b: 10 * a + b, "intensity": 1, "resample": resample}
    test = local_test(X, [1.5, 2.5], n_simulations=3200, rng=0, engine="native", **options)
    found, counts = np.unique(test.envelope(0).simulated, axis=0, return_counts=True)
    assert len(found) == outcomes
    assert np.abs(counts - 3200 / outcomes).max() < 4 * np.sqrt(3200 / outcomes)
    assert set(found[:, 0] // 10) == ({1} if resample == "conditional" else {1, 2, 3, 4})
    assert test.pvalues[3] == 1


@pytest.mark.parametrize(("kind", "alternative"), TESTS)
def test_pvalues_are_those_of_each_points_envelope(marked, kind, alternative):
    X, rho = marked(12)
    test = local_test(X, 2 * R[2:], intensity=rho, kind=kind, alternative=alternative, **QUICK)
    assert test.pvalues.tolist() == [test.envelope(i).pvalue for i in range(12)]
    assert len(set(test.pvalues)) > 3


@pytest.mark.usefixtures("get_package")
@pytest.mark.parametrize(("kind", "alternative"), TESTS)
@pytest.mark.parametrize("mark", [None, "kind"])
def test_get_gives_the_same_pvalues(marked, kind, alternative, mark):
    X, rho = marked(12)
    options = {"intensity": rho, "kind": kind, "alternative": alternative, "mark": mark}
    ours, theirs = (
        local_test(X, 2 * R, **options, **QUICK | {"engine": e}) for e in ("native", "r")
    )
    assert theirs.engine == "r"
    assert_array_equal(ours.pvalues, theirs.pvalues)


def test_sums_that_differ_only_by_rounding_are_ties(marked):
    X, _ = marked(40)
    counts = X.marks["count"]
    options = {"test_function": "product", "correction": "none", **QUICK, "n_simulations": 199}
    exact = local_test(X._bare().with_marks(counts - 1), R, intensity=1, **options)
    rounded = local_test(X._bare().with_marks((counts - 1) / 10), R, intensity=0.7, **options)
    assert_array_equal(rounded.pvalues, exact.pvalues)
    # With all pairs in reach and equal weights, no permutation changes anything.
    options |= {"test_function": "dcov", "intensity": 0.7}
    assert (local_test(X, [3], **options).pvalues == 1).all()
    assert global_test(X, [3], **options).pvalue == 1
    assert global_test(X, [3], **options | {"test_function": "l2"}).pvalue == 1


def test_numbers_need_no_table(marked, monkeypatch):
    X, rho = marked(30)
    options = {"mark": "size", "test_function": "dcov", "intensity": rho, **QUICK}
    options["mark_sets"] = (None, pd.Interval(1, 9))
    expected = local_test(X, R, **options).pvalues
    monkeypatch.setattr(_curves, "_LARGEST_OPTIONAL_TABLE", 5)
    monkeypatch.setattr(_curves, "BLOCK", 50)
    assert_array_equal(local_test(X, R, **options).pvalues, expected)


@pytest.mark.parametrize("ground", ["homogeneous", "inhomogeneous", "thomas"])
@pytest.mark.parametrize("resample", ["permute", "conditional"])
def test_each_point_is_rejected_no_more_often_than_alpha(ground, resample):
    rng = np.random.default_rng(0)
    X = ps.marks.simulate_scenario(ground, None, rng=rng)[::5]
    rho = ps.kernel_intensity(X, 0.2, at="points", engine="native")
    options = {"resample": resample, "intensity": rho, "alpha": 0.1, "test_function": "dcov"}
    options |= {"n_simulations": 19, "rng": rng, "engine": "native"}
    tests = [local_test(ps.simulate.relabel(X, rng=rng), R, **options) for _ in range(100)]
    rejected = np.array([test.rejected for test in tests])
    assert abs(rejected.mean() - 0.1) < 3.5 * rejected.mean(axis=1).std() / 10 < 0.03
    assert rejected.sum(axis=0).max() <= 24  # exceeded by one point in 80,000


def test_the_global_test_has_its_level_on_clustered_points():
    rng = np.random.default_rng(0)
    X = ps.marks.simulate_scenario("thomas", None, rng=rng)[::6]
    options = {"intensity": None, "n_simulations": 19, "rng": rng, "engine": "native"}
    p = [global_test(ps.simulate.relabel(X, rng=rng), R, **options).pvalue for _ in range(200)]
    assert abs(np.mean(np.array(p) <= 0.2) - 0.2) < 0.1  # 3.5 standard errors


def test_dcov_finds_a_shifted_mean_and_l2_does_not():
    X = ps.marks.simulate_scenario("homogeneous", "mean", rng=0)
    feature, options = X.marks["feature"], {"n_simulations": 99, "rng": 0, "engine": "native"}
    good = local_test(X, test_function="dcov", alternative="greater", **options).rejected
    bad = local_test(X, test_function="l2", **options).rejected
    assert good[feature].mean() > 0.8 > 0.2 > good[~feature].mean()
    assert bad[feature].mean() < bad[~feature].mean()


@pytest.mark.parametrize(("ours", "theirs"), [("holm", "holm"), ("bh", "BH")])
def test_adjustments_are_p_adjust(ours, theirs):
    counts = np.random.default_rng(0).geometric(0.05, 60)
    assert_allclose(adjusted(counts, 2000, ours), ps.r["p.adjust"](counts / 2000, theirs))
    assert adjusted(np.array([1, *[980] * 48]), 980, ours)[0] == 0.05


def test_too_few_simulations_for_an_adjustment():
    X = ps.marks.simulate_scenario(rng=0)[::4]
    options = {"test_function": "dcov", "alternative": "greater", "intensity": None, **QUICK}
    with pytest.warns(ps.PyspatWarning, match=f"never reject.*n_simulations={20 * len(X) - 1}"):
        assert not local_test(X, adjust="holm", **options).rejected.any()
    with pytest.warns(ps.PyspatWarning, match=f"only reject {len(X)} or more"):
        assert not local_test(X, adjust="BH", **options).rejected.any()
    test = local_test(X, adjust="holm", **options | {"n_simulations": 20 * len(X) - 1})
    assert_array_equal(test.rejected, test.pvalues == test.pvalues.min())


def test_workers_do_not_change_the_result(marked):
    X, rho = marked(100)
    options = {"intensity": rho, **QUICK}
    one, whole = local_test(X, R, **options), global_test(X, R, **options)
    assert_array_equal(local_test(X, R, n_jobs=2, **options).pvalues, one.pvalues)
    assert_array_equal(global_test(X, R, n_jobs=2, **options).simulated, whole.simulated)
    assert pickle.loads(pickle.dumps(one)).envelope(3).pvalue == one.pvalues[3]
    assert not np.array_equal(local_test(X, R, **options | {"rng": 1}).pvalues, one.pvalues)
