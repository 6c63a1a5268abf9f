"""The envelope tests the null that it names, however the statistic is written."""

from contextlib import nullcontext
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyspat as ps
from tests.zoo import UNIT, X30, ignoring

QUICK = {"n_simulations": 19, "rng": 0, "engine": "native"}
R = np.linspace(0, 0.2, 9)


def trend(x, y):
    return 20 * np.exp(3 * y)


X = ps.simulate.poisson(trend, UNIT, rng=0)


def values_of_l(X, **options):
    return ps.l_function(X, R, **options).values


@pytest.mark.parametrize(
    "statistic", [partial(ps.marks.global_k, test_function="one", r=R), values_of_l]
)
def test_an_intensity_sets_the_null_of_any_statistic(statistic):
    rng = np.random.default_rng(0)
    patterns = [ps.simulate.poisson(trend, UNIT, rng=rng) for _ in range(8)]
    tests = [ps.envelope(one, statistic, intensity=trend, **QUICK) for one in patterns]
    assert {test.null for test in tests} == {"an inhomogeneous Poisson process"}
    assert sum(test.rejected for test in tests) <= 2


@pytest.mark.parametrize(
    "statistic",
    [
        lambda X: values_of_l(X, intensity=trend),
        lambda X: values_of_l(X, intensity=trend(*X.xy.T)),
        lambda X: ps.marks.global_k(X, R, test_function="one", intensity=trend),
        lambda X: ps.local_k_function(X, R, intensity=trend).values.mean(axis=0),
        lambda X: ps.r.Kinhom(X, r=R).values,
    ],
)
def test_an_intensity_inside_a_wrapper_is_seen_and_the_cure_works(statistic):
    with pytest.raises(ValueError, match="needs an inhomogeneous null"):
        ps.envelope(X, statistic, **QUICK)
    test = ps.envelope(X, statistic, null=ps.simulate.InhomogeneousPoisson(trend), **QUICK)
    assert test.null == "an inhomogeneous Poisson process"


def test_complete_randomness_that_was_meant_is_tested_with_a_warning():
    for statistic, null in [
        (partial(values_of_l, intensity=trend), "binomial"),
        (partial(values_of_l, intensity=ps.select_bandwidth(X, "scott")), None),
    ]:
        with pytest.warns(ps.PyspatWarning, match="a trend alone can reject"):
            assert "complete" in ps.envelope(X, statistic, null=null, **QUICK).null


def test_names_and_constants_do_not_make_a_statistic_inhomogeneous():
    typed = X30.with_marks(pd.Categorical(["inhom", "other"] * 15))
    for statistic, options in [
        (ps.l_function, {"types": ("inhom", "other")}),
        (ps.r.Kcross, {"i": "inhom", "j": "other"}),
    ]:
        with pytest.warns(ps.PyspatWarning, match="compares types"):
            assert "complete" in ps.envelope(typed, statistic, **options, **QUICK).null
    assert "complete" in ps.envelope(typed, ps.l_function, intensity=30, **QUICK).null


def test_a_statistic_that_the_null_cannot_move_is_pointed_out():
    marked = X30.with_marks(["a", "b"] * 15)
    with pytest.warns(ps.PyspatWarning, match="ignores the marks"):
        assert ps.envelope(marked, null="labelling", **QUICK).pvalue == 1
    with pytest.warns(ps.PyspatWarning, match="keeps what the statistic measures"):
        assert ps.envelope(marked, len, null="binomial", **QUICK).pvalue == 1
    assert ps.envelope(marked, null="labelling", types=("a", "b"), **QUICK).pvalue < 1
    assert ps.envelope(marked, null="binomial", **QUICK).rejected


def test_spatstat_keeps_the_correction_that_it_chose_for_the_data():
    many = ps.simulate.uniform(2980, UNIT, rng=0)
    null = [ps.simulate.uniform(n, UNIT, rng=n) for n in (2990, 3010, 3100)]
    options = {"null": null, "alpha": 0.25, "engine": "native"}
    native = ps.envelope(many, rmax=0.02, **options)
    for statistic in (ps.r.Lest, partial(ps.r.Lest)):
        test = ps.envelope(many, statistic, rmax=0.02, **options)
        np.testing.assert_allclose(test.simulated[:, :-1], native.simulated[:, :-1], rtol=1e-6)
    wrapped = ps.envelope(many, lambda X: ps.r.Lest(X, rmax=0.02), **options)
    np.testing.assert_allclose(wrapped.simulated[:, -2], native.simulated[:, -2], rtol=0.02)


@pytest.mark.parametrize(
    ("statistic", "options"),
    [
        (ps.l_function, {"types": ("B", "T")}),
        (ps.l_function, {"types": ("B", "B")}),
        (ps.r.Kcross, {"i": "B", "j": "B"}),
    ],
)
def test_a_simulation_that_lacks_a_rare_type_is_drawn_again(statistic, options):
    rare = ps.simulate.uniform(40, UNIT, rng=1).with_marks(pd.Categorical(["B"] * 2 + ["T"] * 38))
    between_types = options.get("types") == ("B", "T")
    with pytest.warns(match="compares types") if between_types else nullcontext():
        test = ps.envelope(rare, statistic, r=np.linspace(0, 0.5, 11), **options, **QUICK)
    assert test.simulated.shape == (19, 11)


def test_drawing_again_keeps_the_level():
    """Patterns of mean count 3, given that they have the two points that L needs."""

    def statistic(X):
        return ps.k_function(X, [0.4, 0.7]).values + len(X) + X.xy[0]

    rng, null = np.random.default_rng(0), partial(ps.simulate.poisson, 3, UNIT)
    patterns = [pattern for pattern in (null(rng=rng) for _ in range(300)) if len(pattern) >= 2]
    options = {"n_simulations": 4, "alpha": 0.2, "kind": "area", "rng": rng, "engine": "native"}
    with ignoring():
        tests = [ps.envelope(pattern, statistic, null=null, **options) for pattern in patterns]
    rejections = sum(test.rejected for test in tests)
    assert stats.binomtest(rejections, len(tests), 0.2).pvalue > 0.001


def test_several_curves_are_called_so_and_the_cure_works():
    marked = X30.with_marks({"a": X30.xy[:, 0], "b": X30.xy[:, 1]})
    for statistic in (ps.r.markcrosscorr, ps.local_k_function, lambda X: np.ones((2, 3))):
        with pytest.raises((ValueError, TypeError), match="several curves"):
            ps.envelope(marked, statistic, **QUICK)
    with ignoring():  # of distances that no pair is near
        test = ps.envelope(
            marked, lambda X: ps.r.markcrosscorr(X)["fns"][0], null="labelling", **QUICK
        )
    assert test.n_simulations == 19


@pytest.mark.parametrize("intensity", [trend, ps.Trend()])
@pytest.mark.parametrize("process", [ps.simulate.Thomas, ps.simulate.MaternCluster])
def test_a_trend_in_the_statistic_and_none_in_the_clusters_is_warned_of(process, intensity):
    with pytest.warns(ps.PyspatWarning, match="clusters have no trend.*kppm"):
        ps.envelope(X, null=process(30, 0.05, 4), intensity=intensity, **QUICK)


def test_an_intensity_in_place_of_the_null_is_sent_to_its_option():
    for null in (ps.Trend(), ps.Image.from_function(trend, UNIT)):
        with pytest.raises(TypeError, match="Pass it as intensity="):
            ps.envelope(X, null=null, **QUICK)
