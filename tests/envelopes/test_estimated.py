"""Tests against an intensity that comes from the pattern itself keep their level, or say so."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyspat as ps
from pyspat.simulate import InhomogeneousPoisson
from tests.zoo import UNIT

envelope = partial(ps.envelope, n_simulations=19, rng=0, engine="native")
not_calibrated = partial(pytest.warns, ps.PyspatWarning, match=r"not calibrated.*ps\.Trend\(\)")


def bump(x, y):
    return 30 + 850 * np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.045)


X, OTHER = (ps.simulate.poisson(bump, UNIT, rng=seed) for seed in (0, 1))
_WEST, _EAST = (
    ps.simulate.poisson(lambda x, y, side=side: 200 * abs(x - side) ** 2, UNIT, rng=side)
    for side in (1, 0)
)
_KINDS = np.repeat(["west", "east", "rare"], [len(_WEST), len(_EAST), 1])
TYPED = ps.PointPattern(
    np.vstack([_WEST.xy, _EAST.xy, (0.5, 0.5)]), UNIT, {"kind": pd.Categorical(_KINDS), "size": 1.0}
)
BETWEEN = {"types": ("west", "east"), "mark": "kind"}


def test_a_trend_keeps_the_level_on_a_peak():
    rng = np.random.default_rng(0)
    patterns = [ps.simulate.poisson(bump, UNIT, rng=rng) for _ in range(100)]
    options = {"intensity": ps.Trend(), "n_simulations": 4, "alpha": 0.2, "rng": rng}
    rejections = sum(envelope(pattern, **options).rejected for pattern in patterns)
    assert stats.binomtest(rejections, 100, 0.2).pvalue > 0.001


def test_clustering_on_the_peak_is_found():
    rng = np.random.default_rng(0)
    clustered = ps.simulate.thomas(200, 0.01, 5, UNIT, rng=rng)
    clustered = clustered[rng.random(len(clustered)) < bump(*clustered.xy.T) / 880]
    test = envelope(clustered, intensity=ps.Trend(), n_simulations=39)
    assert test.rejected
    assert (test.observed > test.upper)[50:200].all()


def test_each_simulation_has_the_observed_count_and_scale_and_its_own_fit():
    seen = []

    def statistic(pattern, r=None, intensity=None):
        seen.append(pattern)
        return ps.l_function(pattern, r, intensity=intensity)

    test, scale = envelope(X, statistic, intensity=ps.Trend()), ps.Trend().scale_for(X)
    assert {len(pattern) for pattern in seen} == {len(X)}
    assert (test.scale, test.r[-1]) == (scale, scale / 2)
    assert f"trend at scale {scale}, fixed count" in test.null
    again = ps.l_function(seen[-1], intensity=ps.Trend(scale))
    np.testing.assert_allclose(test.simulated[-1], again.values)
    np.testing.assert_allclose(test.central, np.vstack([test.observed, test.simulated]).mean(0))


@pytest.mark.parametrize("fixed_count", [True, False])
def test_each_type_is_drawn_from_its_own_trend(fixed_count):
    trends = dict.fromkeys(["west", "east"], ps.Trend())
    drawn = InhomogeneousPoisson(trends, fixed_count, "kind").simulate(TYPED, rng=0)
    x = pd.Series(drawn.xy[:, 0]).groupby(drawn.marks["kind"].to_numpy())
    assert x.mean().to_dict() == pytest.approx({"west": 0.25, "east": 0.75, "rare": 0.5}, abs=0.1)
    counts = {"west": len(_WEST), "east": len(_EAST), "rare": 1}
    assert x.size().to_dict() == pytest.approx(counts, abs=0 if fixed_count else 30)
    assert drawn.marks.dtypes.equals(TYPED.marks.dtypes)


def test_the_null_of_two_types_is_that_however_it_is_asked_for():
    test = envelope(TYPED, intensity=ps.Trend(), **BETWEEN)
    assert "for each type with a trend" in test.null
    maps = {"west": ps.Trend().map(_WEST), "east": ps.Trend().map(_EAST)}
    for options in [
        {"intensity": maps},
        {"intensity": dict.fromkeys(maps, ps.Trend())},
        {"intensity": ps.Trend(), "null": InhomogeneousPoisson(ps.Trend(), fixed_count=True)},
    ]:
        np.testing.assert_array_equal(
            envelope(TYPED, **options, **BETWEEN).simulated, test.simulated
        )
    with pytest.raises(ValueError, match=r"type 'wst'.*Did you mean 'west'"):
        envelope(TYPED, intensity=ps.Trend(), types=("wst", "east"), mark="kind")


def test_known_intensities_of_two_types_set_the_null_too():
    known = {"west": lambda x, y: 200 * (1.1 - x), "east": lambda x, y: 200 * (x + 0.1)}
    test = envelope(TYPED, intensity=known, **BETWEEN)
    assert test.null == "an inhomogeneous Poisson process for each type"
    np.testing.assert_array_equal(test.central, test.r)
    np.testing.assert_allclose(test.simulated[:, -1].mean(), test.r[-1], rtol=0.1)


def test_a_trend_inside_a_wrapper_is_seen_and_the_cure_works():
    statistic = partial(ps.l_function, intensity=ps.Trend(0.2))
    for call in (
        partial(envelope, X, statistic),
        partial(envelope, X, intensity=ps.Trend(), null="csr"),
    ):
        with pytest.raises(ValueError, match="needs an inhomogeneous null"):
            call()
    test = envelope(X, statistic, null=InhomogeneousPoisson(ps.Trend(0.2), fixed_count=True))
    np.testing.assert_array_equal(test.simulated, envelope(X, intensity=ps.Trend(0.2)).simulated)


@pytest.mark.parametrize("options", [{}, {"intensity": ps.Trend(0.5)}])
def test_a_trend_that_the_statistic_does_not_refit_says_so(options):
    with not_calibrated():
        envelope(X, null=InhomogeneousPoisson(ps.Trend(0.2)), **options)


def test_the_kernel_routes_work_and_say_that_they_are_not_calibrated():
    bandwidth = ps.select_bandwidth(X, "scott", engine="native")
    for statistic, options in [
        (ps.l_function, {"intensity": "scott"}),
        (ps.l_function, {"intensity": bandwidth}),
        (ps.l_function, {"null": InhomogeneousPoisson(bandwidth)}),
        (ps.r.Linhom, {"null": InhomogeneousPoisson("scott"), "rmax": 0.05}),
    ]:
        with not_calibrated():
            assert envelope(X, statistic, **options).n_simulations == 19


def test_a_kernel_in_the_statistic_alone_leaves_an_exact_test_quiet():
    assert envelope(X, intensity="scott", null=InhomogeneousPoisson(bump)).n_simulations == 19
    own = ps.kernel_intensity(TYPED, 0.2)
    statistic = partial(ps.k_function, intensity=dict.fromkeys(["west", "east"], own), **BETWEEN)
    assert envelope(TYPED, statistic, null="labelling").null == "random labelling"


def copies(image, folder):
    ps.save(image, folder / "image.pyspat")
    return [image, pickle.loads(pickle.dumps(image)), ps.load(folder / "image.pyspat")]


@pytest.mark.parametrize(
    "estimate",
    [
        partial(ps.kernel_intensity, bandwidth=0.1, shape=32),
        lambda X: ps.r.density(X, dimyx=32),
        lambda X: ps.r.density(X, sigma=[0.1, 0.15], diggle=True, dimyx=32),
    ],
    ids=["kernel_intensity", "density", "density with options"],
)
def test_a_kernel_image_of_the_pattern_itself_is_recognised(estimate, tmp_path):
    for image in copies(estimate(X), tmp_path):
        with not_calibrated():
            envelope(X[::-1], intensity=image)
    with not_calibrated():
        envelope(X, null=InhomogeneousPoisson(image))
    with not_calibrated():
        envelope(X, partial(ps.l_function, intensity=image), null=InhomogeneousPoisson(bump))
    assert envelope(OTHER, intensity=image).n_simulations == 19
    with not_calibrated():
        envelope(TYPED, intensity={"west": estimate(_WEST), "east": estimate(OTHER)}, **BETWEEN)


def test_a_trends_map_of_the_pattern_itself_is_fitted_anew(tmp_path):
    expected = envelope(X, intensity=ps.Trend(0.2))
    for image in copies(ps.Trend(0.2).map(X), tmp_path):
        np.testing.assert_array_equal(envelope(X, intensity=image).simulated, expected.simulated)
    assert envelope(OTHER, intensity=image).scale is None
    with not_calibrated():
        envelope(X, intensity=image, correction="translation")
    with not_calibrated():
        envelope(X, partial(ps.l_function, intensity=image), null=InhomogeneousPoisson(bump))


def test_the_tests_of_marks_take_a_trend_and_stay_exact():
    marked = X.with_marks(np.random.default_rng(0).normal(size=len(X)))
    options = {"rmax": 0.1, "n_simulations": 19, "rng": 0, "engine": "native"}
    values = ps.Trend()._fit(X)(*X.xy.T)
    for test in (ps.marks.global_test, ps.marks.local_test):
        found, expected = (test(marked, intensity=one, **options) for one in (ps.Trend(), values))
        np.testing.assert_array_equal(found.pvalue, expected.pvalue)


def test_types_inside_the_statistic_each_get_their_own_trend_in_the_null():
    between = partial(ps.l_function, **BETWEEN)

    def wrapped(pattern, r=None, intensity=None):
        return between(pattern, r, intensity=intensity)

    for statistic, trend in [
        (between, ps.Trend()),
        (between, ps.Trend(0.3)),
        (wrapped, ps.Trend(0.3)),
    ]:
        direct = envelope(TYPED, intensity=trend, **BETWEEN)
        found = envelope(TYPED, statistic, intensity=trend)
        assert found.null == direct.null
        assert np.array_equal(found.simulated, direct.simulated)
    assert "for each type" in envelope(TYPED, wrapped, intensity=ps.Trend()).null
    held = partial(wrapped, intensity=ps.Trend())
    assert "for each type" in envelope(TYPED, held, null=InhomogeneousPoisson(ps.Trend())).null
    within = partial(between, types=("west", "west"))
    assert "for each type" in envelope(TYPED, [within, between], intensity=ps.Trend()).tests[0].null


def test_trends_for_the_types_of_two_marks_are_refused():
    pattern = X.with_marks({"a": np.arange(len(X)) % 2, "b": np.arange(len(X)) % 3})
    statistics = [partial(ps.l_function, types=(0, 1), mark=mark) for mark in "ab"]
    with pytest.raises(ValueError, match="different marks"):
        envelope(pattern, statistics, intensity=ps.Trend(0.3))
