"""GET's own results as ours, against GET's columns and our own tests of the same curves."""

import numpy as np
import pytest

import pyspat as ps
from tests.zoo import in_r

pytestmark = pytest.mark.usefixtures("get_package")
A, B = np.random.default_rng(0).normal(size=(2, 200, 12))
A[0, 3] = 6


def curve_set(curves):
    return ps.r.create_curve_set({"r": np.arange(12.0), "obs": curves[0], "sim_m": curves[1:].T})


def assert_same_band(found, expected):
    for name in ("r", "lower", "upper", "measure"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name))


@pytest.mark.filterwarnings("ignore:.*was deprecated in ggplot2")  # GET's own plot draws this
@pytest.mark.parametrize("kind", ["erl", "area", "qdir"])
def test_a_global_test(kind, tmp_path):
    handle = ps.r.global_envelope_test(curve_set(A), type=kind)
    test = ps.from_get(handle)
    ours = ps.global_envelope_test(A[0], A[1:], np.arange(12), kind=kind, engine="native")
    assert_same_band(test, ours)
    assert test.pvalue == handle.pvalue == ours.pvalue
    assert (test.statistic, test.n_simulations, test.kind) == (handle.statistic, 199, kind)
    ps.save(test, tmp_path / "a.pyspat")
    assert repr(ps.load(tmp_path / "a.pyspat")) == repr(test)
    assert handle.plot().axes[0].images


def test_one_of_several_levels():
    handle = ps.r.global_envelope_test(curve_set(A), alpha=[0.05, 0.2], alternative="greater")
    with pytest.raises(ValueError, match=r"0\.05, 0\.2\. Choose"):
        ps.from_get(handle)
    ours = ps.global_envelope_test(A[0], A[1:], np.arange(12), alpha=0.2, alternative="greater")
    assert_same_band(ps.from_get(handle, alpha=0.2), ours)


def test_a_combined_test():
    handle = ps.r.global_envelope_test({"a": curve_set(A), "b": curve_set(B)})
    test = ps.from_get(handle)
    ours = ps.combined_envelope_test(
        [A[0], B[0]], [A[1:], B[1:]], [np.arange(12)] * 2, engine="native"
    )
    assert (test.pvalue, [part.name for part in test.tests]) == (ours.pvalue, ["a", "b"])
    assert_same_band(test.tests[1], ours.tests[1])
    assert list(handle.to_frame()["name"].unique()) == ["a", "b"]
    with pytest.raises(ValueError, match="one panel"):
        ps.from_get(handle["a"])


def test_an_fdr_envelope_rejects_where_get_does():
    for sets, rejected in [(curve_set(A), True), (curve_set(B), False)]:
        handle = ps.r.fdr_envelope(sets, alpha=0.2)
        test = ps.from_get(handle)
        np.testing.assert_array_equal(test.outside, np.ravel(handle.attributes["rej"]))
        assert (test.rejected, np.isnan(test.pvalue)) == (rejected, True)
        assert "false discovery rate 0.2" in repr(test)
    both = ps.from_get(ps.r.fdr_envelope([curve_set(B), curve_set(A)], alpha=0.3))
    assert (both.rejected, len(both.plot().axes)) == (True, 2)


def test_what_came_as_a_summary_function():
    X = ps.datasets.spatstat("swedishpines")
    simulated = ps.r.envelope(X, ps.r.Lest, nsim=39, savefuns=True, verbose=False, rng=1)
    result = ps.r.fdr_envelope(simulated)
    test = ps.from_get(result)
    assert (test.name, test.units) == ("L", result.units)
    np.testing.assert_array_equal(test.observed, result["obs"])
    with pytest.raises(TypeError, match="global_envelope_test"):
        ps.from_get(simulated)


def test_functional_anova():
    curves = B[:30] + 3 * (np.arange(30) >= 20)[:, None]
    groups = in_r("factor(rep(c('low', 'same', 'high'), each = 10), c('low', 'same', 'high'))")
    sets = ps.r.create_curve_set({"r": np.arange(12.0), "obs": curves.T})
    test = ps.from_get(ps.r.graph_fanova(99, sets, groups, rng=0))
    assert ([part.name for part in test.tests], test.pvalue) == (["low", "same", "high"], 0.01)
    np.testing.assert_allclose(test.tests[2].observed, curves[20:].mean(axis=0))
    ranked = ps.from_get(ps.r.frank_fanova(19, sets, groups, rng=0))
    assert (ranked.pvalue, ranked.rejected, ranked.alternative) == (0.05, True, "greater")
    assert ranked.plot().has_data()


def test_a_central_region():
    sets = ps.r.create_curve_set({"r": np.arange(12.0), "obs": B.T})
    region = ps.from_get(ps.r.central_region(sets, coverage=0.8))
    assert_same_band(region, ps.central_region(B, np.arange(12), coverage=0.8, engine="native"))
    assert region.coverage == 0.8
