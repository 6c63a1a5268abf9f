from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyspat as ps
from tests.zoo import UNIT, WINDOWS, X30

KINDS = ["erl", "rank", "cont", "area", "qdir", "st", "unscaled"]
CURVES = np.random.default_rng(0).gamma(1, size=(40, 12)).cumsum(axis=1)


@pytest.mark.parametrize("kind", KINDS)
def test_exactly_alpha_of_exchangeable_curves_are_rejected(kind):
    """Each curve takes its turn as the observed one: the level, with no Monte Carlo error."""
    tests = [
        ps.global_envelope_test(
            CURVES[i], np.delete(CURVES, i, 0), kind=kind, alpha=0.1, engine="native"
        )
        for i in range(40)
    ]
    assert sum(test.rejected for test in tests) == 4
    if kind != "rank":
        assert all(
            test.outside.any() == test.rejected
            for test in tests
            if test.measure[0] != test.critical
        )


def test_the_whole_test_holds_its_level_where_a_pointwise_band_does_not():
    rng = np.random.default_rng(0)
    options = {"null": "binomial", "n_simulations": 19, "alpha": 0.1, "engine": "native"}
    r = np.linspace(0, 0.8, 17)
    tests = [
        ps.envelope(ps.simulate.uniform(30, WINDOWS["holed"], rng=rng), r=r, rng=rng, **options)
        for _ in range(300)
    ]
    assert stats.binomtest(sum(test.rejected for test in tests), 300, 0.1).pvalue > 0.001
    leaves = [
        ((t.observed > t.simulated.max(0)) | (t.observed < t.simulated.min(0))).any() for t in tests
    ]
    assert np.mean(leaves) > 0.3


def test_too_few_simulations_are_refused_before_any_is_made():
    def never(rng):
        raise AssertionError

    with pytest.raises(ValueError, match=r"18 simulations cannot reject.*at least 19"):
        ps.envelope(X30, null=never, n_simulations=18)
    with pytest.raises(ValueError, match="two-sided only"):
        ps.envelope(X30, null=never, kind="st", alternative="less")
    with pytest.raises(TypeError, match="r_max"):
        ps.envelope(X30, null=never, r_max=0.1)
    with pytest.raises(MemoryError, match="Lower n_simulations"):
        ps.envelope(X30, null=never, n_simulations=10**9)


def test_curves_are_cropped_to_where_all_are_finite():
    curves = CURVES.copy()
    curves[3, 0], curves[0, -1] = np.inf, np.nan
    with pytest.warns(ps.PyspatWarning, match="other 10, from 1 to 10"):
        test = ps.global_envelope_test(curves[0], curves[1:])
    assert test.pvalue == ps.global_envelope_test(CURVES[0, 1:-1], CURVES[1:, 1:-1]).pvalue
    with pytest.raises(ValueError, match="transpose"):
        ps.global_envelope_test(CURVES[0], CURVES[1:].T)


@pytest.mark.parametrize("kind", KINDS)
def test_a_stretch_where_all_curves_are_equal_changes_nothing(kind):
    padded = np.hstack([np.full((40, 3), 0.1), CURVES])
    plain, test = (
        ps.global_envelope_test(c[0], c[1:], kind=kind, engine="native") for c in (CURVES, padded)
    )
    assert test.pvalue == plain.pvalue
    assert not test.outside[:3].any()


def test_an_envelope_from_spatstat_goes_straight_in_and_equals_ours():
    patterns = [ps.simulate.uniform(30, UNIT, rng=seed) for seed in range(39)]
    theirs = ps.r.envelope(X30, ps.r.Lest, nsim=39, simulate=patterns, savefuns=True, verbose=False)
    ours = ps.envelope(X30, null=patterns)
    np.testing.assert_allclose(ours.simulated, theirs.simulated, rtol=1e-7)
    assert ps.global_envelope_test(theirs).pvalue == ours.pvalue
    np.testing.assert_allclose(
        ps.central_region(theirs).central, np.median(ours.simulated, 0), 1e-7
    )


def test_an_inhomogeneous_statistic_gets_an_inhomogeneous_null():
    trend = ps.Image.from_function(lambda x, y: 20 * np.exp(3 * y), UNIT)
    X = ps.simulate.poisson(trend, rng=0)
    test = ps.envelope(X, intensity=trend, n_simulations=99, rng=0)
    assert "inhomogeneous Poisson" in test.null
    np.testing.assert_allclose(test.simulated.mean(axis=0)[100:], test.r[100:], rtol=0.05)
    np.testing.assert_array_equal(test.central, test.r)
    plain = ps.envelope(X, null=ps.simulate.InhomogeneousPoisson(trend), n_simulations=39, rng=0)
    assert (plain.central[100:] > 1.1 * plain.r[100:]).all()  # under a trend, L is not r
    with pytest.warns(ps.PyspatWarning, match="not calibrated"):
        assert "inhomogeneous" in ps.envelope(X, intensity="cvl", n_simulations=19, rng=0).null
    for call in (
        partial(ps.envelope, X, intensity=trend, null="csr"),
        partial(ps.envelope, X, partial(ps.k_function, intensity=trend)),
        partial(ps.envelope, X, ps.r.Kinhom),
        partial(ps.envelope, ps.datasets.spatstat("amacrine"), ps.r.Lcross_inhom),
    ):
        with pytest.raises(ValueError, match="needs an inhomogeneous null"):
            call()
    null = ps.simulate.InhomogeneousPoisson(trend, fixed_count=True)
    for statistic, options in [
        (ps.l_function, {"intensity": trend.at(X)}),
        (partial(ps.l_function, intensity=trend.at(X)), {}),
        (ps.r.Linhom, {"lambda_": trend.at(X)}),
    ]:
        with pytest.raises(ValueError, match="say nothing of simulated"):
            ps.envelope(X, statistic, null=null, **options)
    test = ps.envelope(X, ps.r.Kinhom, null=null, lambda_=trend, rmax=0.1, n_simulations=19, rng=0)
    assert test.r[-1] == pytest.approx(0.1)


def test_patterns_from_another_window_warn():
    elsewhere = ps.simulate.uniform(30, WINDOWS["disc"], rng=0)
    for null in ([elsewhere] * 19, lambda rng: elsewhere):
        with pytest.warns(ps.PyspatWarning, match="another window"):
            ps.envelope(X30, null=null, n_simulations=19)


def test_a_fitted_multitype_model_simulates_the_observed_kind_of_mark():
    X = X30.with_marks({"size": 1.5, "kind": pd.Categorical([0, 1] * 15)})
    fit = ps.r.ppm(X.with_marks(X.marks["kind"]), ps.r.formula("~ marks"))
    test = ps.envelope(X, null=fit, types=(0, 1), mark="kind", n_simulations=19, rng=0)
    assert test.name == "L_0_1"


def test_clustering_is_found_and_a_cluster_model_explains_it():
    X = ps.datasets.spatstat("redwood")
    assert ps.envelope(X, n_simulations=99, rng=0).pvalue == 0.01
    fit = ps.r.kppm(X, ps.r.formula("~ 1"), "Thomas")
    kappa, scale = fit["clustpar"]
    for null in (fit, ps.simulate.Thomas(kappa, scale, fit["mu"])):
        test = ps.envelope(X, null=null, n_simulations=39, rng=0, kind="st")
        assert not test.rejected
        assert (test.central[50:200] > 1.3 * test.r[50:200]).all()  # the mean, not Poisson's curve


def test_random_labelling_finds_segregation():
    X = ps.simulate.uniform(100, UNIT, rng=0)
    X = X.with_marks({"side": np.where(X.xy[:, 0] < 0.5, "left", "right"), "other": 1})
    options = {"types": ("left", "right"), "mark": "side", "alternative": "less"}
    test = ps.envelope(X, ps.k_function, null="labelling", n_simulations=99, rng=0, **options)
    assert (test.pvalue, test.null) == (0.01, "random labelling")


def test_simulators_and_statistics_of_the_users_own():
    def count(X):
        return [len(X)]

    for null, expected in [
        (lambda rng: ps.simulate.uniform(7, UNIT, rng=rng), 7),
        (lambda pattern, generator: pattern[:5], 5),
        (partial(ps.simulate.uniform, 3, UNIT), 3),
        (ps.Hyperframe({"pattern": [X30[:2]] * 19}), 2),
    ]:
        test = ps.envelope(X30, count, null=null, n_simulations=19, engine="native")
        assert (test.simulated == expected).all()
    with pytest.raises(ValueError, match=r"(?s)at least 2 points.*simulation 1\b"):
        ps.envelope(X30, null=lambda rng: X30[:1])


def test_radii_stay_those_of_the_observed_pattern():
    X = ps.simulate.uniform(8000, UNIT, rng=0)  # so many that the default r depends on the count
    for statistic in (partial(ps.k_function, correction="none"), partial(ps.k_function, rmax=0.01)):
        null = [X[:100], X[:200], X[:300]]
        assert ps.envelope(X, statistic, null=null, alpha=0.25).r[-1] == statistic(X).r[-1]


def test_a_combined_test_with_a_statistic_from_r():
    test = ps.envelope(X30, [ps.l_function, ps.r.Gest], null="binomial", n_simulations=99, rng=0)
    assert [part.name for part in test.tests] == ["L", "G"]
    assert test.rejected  # the points are far more even than random ones
    assert ps.from_r(ps.to_r(test))["statistic"].tolist() == ["L", "G"]
