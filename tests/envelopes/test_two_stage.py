"""The two-stage test, against its definition, GET.composite and bits.test."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

import pyspat as ps
from pyspat.envelopes._curves import gather
from pyspat.envelopes._shortcut import for_second_stage, with_shortcut
from pyspat.envelopes._statistic import Curve
from pyspat.envelopes._tests import run_test
from pyspat.envelopes._two_stage import adjusted
from pyspat.simulate import MaternCluster, Thomas
from pyspat.simulate._resolve import resolve_null
from tests.zoo import in_r

SQUARE = ps.Window.rectangle((0, 1), (0, 1))
X = ps.simulate.thomas(20, 0.03, 4, SQUARE, rng=0)
two_stage = partial(ps.envelope, two_stage=True, n_simulations=19, rng=0, engine="native")
formula = ps.r.formula


def normal_curves(rng, count, bump=0.0):
    curves = rng.normal(size=(count + 1, 12))
    curves[0, 5] += bump
    return curves


def from_curves(first, second, kind, alpha):
    """Each argument holds the curves of every statistic."""

    def one_stage(statistics):
        sets = [gather(curves[0], curves[1:], None, None) for curves in statistics]
        return run_test(sets, kind, "two-sided", alpha, "native"), sets

    return adjusted(*one_stage(first), np.array([one_stage(one)[0].pvalue for one in second]))


@pytest.mark.parametrize("statistics", [1, 2])
@pytest.mark.parametrize("kind", ["erl", "cont", "area", "qdir", "st", "unscaled"])
@pytest.mark.filterwarnings("ignore:The pattern is more extreme")
def test_the_curve_leaves_the_band_exactly_when_the_test_rejects(kind, statistics):
    rng, outcomes = np.random.default_rng(0), []
    second = [[normal_curves(rng, 39) for _ in range(statistics)] for _ in range(19)]
    for bump in np.linspace(0, 6, 10):
        first = [normal_curves(rng, 39, bump) for _ in range(statistics)]
        test = from_curves(first, second, kind, 0.3)
        assert test.rejected == any(part.outside.any() for part in test.tests)
        outcomes.append(test.rejected)
    assert set(outcomes) == {True, False}


@pytest.mark.usefixtures("get_package")
@pytest.mark.parametrize("statistics", [1, 2])
@pytest.mark.parametrize("kind", ["erl", "area", "qdir"])
def test_the_same_curves_give_the_p_value_of_get(kind, statistics):
    rng = np.random.default_rng(1)
    first = [normal_curves(rng, 39, 2) for _ in range(statistics)]
    second = [[normal_curves(rng, 39) for _ in range(statistics)] for _ in range(39)]
    code = """
        set <- function(x) GET::create_curve_set(list(r = 1:12, obs = x[1, ], sim_m = t(x[-1, ])))
        sets <- function(x) if (length(x) == 1) set(x[[1]]) else lapply(x, set)
        found <- suppressMessages(GET::GET.composite(
          sets(first), lapply(second, sets), type = kind, alpha = 0.2, verbose = FALSE))
        attributes(found)[c("p", "p_original", "simulated_p", "alpha_star")]
    """
    theirs = in_r(code, first=first, second=second, kind=kind)
    ours = from_curves(first, second, kind, 0.2).tests[0]
    assert np.allclose(ours.second_stage, theirs["simulated_p"])
    assert ours.unadjusted_pvalue == pytest.approx(theirs["p_original"])
    assert ours.pvalue == pytest.approx(theirs["p"])


def test_the_p_values_of_bits_test_are_ranked_as_it_ranks_them():
    code = """
        set.seed(1)
        found <- bits.test(X, fun = Lest, exponent = Inf, nsim = 9, verbose = FALSE)
        list(first = unname(attr(found, "pX")), second = attr(found, "pY"), pvalue = found$p.value)
    """
    theirs = in_r(code, X=ps.simulate.uniform(30, SQUARE, rng=0))
    second, first = np.asarray(theirs["second"]), theirs["first"]
    curves = np.arange(10.0)[:, None]
    curves[[0, round(10 - 10 * first)]] = curves[[round(10 - 10 * first), 0]]
    sets = [gather(curves[0], curves[1:], None, [0.0])]
    ours = adjusted(run_test(sets, "unscaled", "two-sided", 0.5, "native"), sets, second)
    assert ours.tests[0].unadjusted_pvalue == pytest.approx(first)
    ties = np.isclose(second, first).mean() * 0.9  # spatstat breaks these at random
    assert ours.pvalue - ties - 1e-9 <= theirs["pvalue"] <= ours.pvalue + 1e-9


def test_the_first_stage_is_the_plain_test_and_the_result_says_what_it_is(tmp_path):
    fit = MaternCluster.fit(X)
    test, plain = two_stage(X, null=fit), two_stage(X, null=fit, two_stage=False)
    assert np.array_equal(test.simulated, plain.simulated)
    assert (test.two_stage, plain.two_stage, test.unadjusted_pvalue) == (True, False, plain.pvalue)
    assert test.pvalue == (1 + np.sum(test.second_stage <= plain.pvalue)) / 20
    assert "two-stage, 19 x 19" in repr(test)
    assert "two-stage" in test.plot().get_title()
    ps.save(test, tmp_path / "test.pyspat")
    assert repr(ps.load(tmp_path / "test.pyspat")) == repr(test)


def test_each_pattern_of_the_second_stage_is_tested_against_its_own_fit():
    """The count is nearly what was fitted, so it always lies in the middle of its simulations."""
    test = two_stage(X, len, null="csr", n_simulations=39)
    assert test.second_stage.min() > 0.3


def test_workers_do_not_change_a_combined_test():
    run = partial(two_stage, X, [ps.l_function, ps.k_function], null=Thomas.fit(X))
    with parallel_config("threading"):
        one, two = run(), run(n_jobs=2)
    assert one.two_stage
    assert np.array_equal(one.tests[1].second_stage, two.tests[1].second_stage)
    assert one.pvalue == two.pvalue == one.tests[0].pvalue


@pytest.mark.filterwarnings("ignore:The pattern is more extreme")
def test_a_trend_can_be_tested_in_two_stages():
    test = two_stage(X, intensity=ps.Trend(0.5), n_simulations=9, alpha=0.1)
    assert (test.unadjusted_pvalue, test.scale) == (0.1, 0.5)
    assert len(np.unique(test.second_stage)) > 3


def test_too_few_simulations_to_reject_are_named():
    curves = normal_curves(np.random.default_rng(0), 19, 50)
    sets = [gather(curves[0], curves[1:], None, None)]
    with pytest.warns(ps.PyspatWarning, match="Raise n_simulations"):
        test = adjusted(
            run_test(sets, "st", "two-sided", 0.05, "native"), sets, np.arange(1, 20) / 20
        )
    assert (test.pvalue, test.tests[0].outside.any()) == (0.1, False)


def test_a_null_that_was_not_fitted_to_the_pattern_is_refused():
    for null in ("binomial", Thomas(20, 0.03, 4), [X] * 19, lambda rng: X):
        with pytest.raises(ValueError, match="one stage is enough"):
            two_stage(X, null=null)
    other = ps.simulate.thomas(20, 0.03, 4, SQUARE, rng=1)
    for null in (Thomas.fit(other), ps.r.ppm(other)):
        with pytest.raises(ValueError, match="another pattern"):
            two_stage(X, null=null)
    with pytest.raises(TypeError, match="True or False"):
        two_stage(X, two_stage="no")


SLOPE = ps.Image.from_function(lambda x, y: x + y, SQUARE)
FITS = {
    "ppm": lambda X: ps.r.ppm(X, formula("~ Z"), covariates={"Z": SLOPE}),
    "kppm": lambda X: ps.r.kppm(X, formula("~ Z"), "MatClust", data={"Z": SLOPE}, rmax=0.2),
    "kppm by formula": lambda X: ps.r.kppm(formula("X ~ Z", X=X, Z=SLOPE), "Thomas"),
}


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_an_r_model_is_refitted_with_its_covariates_and_options(fit):
    other = ps.simulate.thomas(20, 0.03, 4, SQUARE, rng=1)
    refitted = resolve_null(fit(X))._for_two_stages(X)._refitted(other).model
    found, expected = (ps.r.unlist(ps.r.parameters(one)["trend"]) for one in (refitted, fit(other)))
    assert np.allclose(found, expected, atol=0.02)  # a refit keeps the first fit's dummy points
    if "kppm" in refitted.r_class:
        assert np.allclose(refitted["par"], fit(other)["par"], rtol=0.02)


@pytest.mark.parametrize("name", ["ppm", "kppm"])
def test_native_simulations_have_the_moments_of_the_r_model(name):
    fit, rng, r = FITS[name](X), np.random.default_rng(0), np.array([0.03, 0.1])
    simulate, intensity = resolve_null(fit)._for_two_stages(X)._simulator(X), ps.r.predict(fit)
    patterns = [simulate(rng) for _ in range(300)]
    assert np.mean(list(map(len, patterns))) == pytest.approx(len(X), rel=0.06)
    assert np.vstack([Y.xy for Y in patterns]).mean() == pytest.approx(X.xy.mean(), abs=0.015)
    curves = [ps.k_function(Y, r, intensity=intensity, renormalise=False).values for Y in patterns]
    expected = ps.r.Kmodel(fit)(r) if name == "kppm" else np.pi * r**2
    assert np.allclose(np.mean(curves, axis=0), expected, rtol=0.1)


def test_a_multitype_model_keeps_each_types_intensity():
    Y = X.with_marks({"side": pd.Categorical(np.where(np.arange(len(X)) % 4, "many", "few"))})
    model = resolve_null(ps.r.ppm(Y, formula("~ marks")))._for_two_stages(Y)
    simulate, rng = model._refitted(Y)._simulator(Y), np.random.default_rng(0)
    counts = sum(simulate(rng).marks["side"].value_counts() for _ in range(50)) / 50
    assert counts.to_dict() == pytest.approx(Y.marks["side"].value_counts().to_dict(), rel=0.12)


@pytest.mark.filterwarnings("ignore:The pattern is more extreme")
def test_r_simulates_the_models_that_pyspat_cannot():
    cells = ps.datasets.spatstat("cells")
    fit = ps.r.ppm(cells, formula("~ 1"), ps.r.Strauss(0.1))
    test = two_stage(cells, null=fit, n_simulations=2, alpha=0.5)
    assert len(test.second_stage) == 2
    assert test.simulated[:, test.r < 0.08].mean() < 0.6 * test.r[test.r < 0.08].mean()


@pytest.mark.parametrize("correction", [None, "translate", "border"])
def test_the_shortcut_for_k_and_l_changes_no_digit(correction):
    Y = X[ps.Window.disc((0.5, 0.5), 0.5, n_vertices=12)]
    for function in (ps.k_function, ps.l_function):
        run = partial(two_stage, Y, two_stage=False, correction=correction, rmax=0.1)
        wrapped = run(lambda Y, r=None, function=function, **more: function(Y, r, **more))
        assert np.array_equal(run(function).simulated, wrapped.simulated)


@pytest.mark.parametrize("function", [ps.k_function, ps.l_function])
def test_the_second_stage_has_the_same_translation_correction(function):
    window = ps.Window.rectangle((0, 1), (-0.5, 1))
    Y = ps.PointPattern(X.xy.round(2), window)  # so that pairs lie at exactly r
    options = {"r": np.linspace(0, 0.3, 31), "correction": "translation"}
    quick = for_second_stage(with_shortcut(Curve.observe(function, Y, options)[0], Y))
    assert np.allclose(quick.of(Y), function(Y, **options).values, rtol=1e-12, atol=0)


@pytest.mark.filterwarnings("ignore:The pattern is more extreme")
def test_a_statistic_that_is_weighted_by_the_null_gets_each_refit():
    fit, slopes = ps.r.ppm(X, formula("~ x")), []

    def slope(Y, intensity):
        slopes.append(ps.r.coef(intensity).iloc[1])
        return Y.xy[:, 0].mean()

    two_stage(X, slope, null=fit, intensity=fit, n_simulations=3, alpha=0.25)
    assert len(set(slopes)) == 4
    with pytest.warns(ps.PyspatWarning, match="cannot fit the statistic's intensity anew"):
        two_stage(X, null=fit, intensity=ps.r.predict(fit), n_simulations=1, alpha=0.5)
