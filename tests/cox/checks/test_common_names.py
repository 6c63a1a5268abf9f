"""The names and options that the checks share with the rest of the package."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import stats

import pyspat as ps
from pyspat import cox

EVENTS = np.sort(np.random.default_rng(0).uniform(0, 60, 80))
CURVES = (cox.shift_test, cox.weighted_k_function, cox.weighted_l_function)


def carrying(values, unit):
    return xarray.DataArray(values, attrs={"units": unit})


def dependence(curves, alpha):
    r = np.arange(1.0, curves.shape[1] + 1)
    return cox.DependenceTest(kind="shift", r=r, curves=curves, alpha=alpha, units=ps.Units())


@pytest.mark.parametrize("count", [20, 33, 59, 120])
@pytest.mark.parametrize("alpha", [0.05, 0.1, 0.37])
def test_a_dependence_curve_leaves_its_band_exactly_when_it_is_rejected(count, alpha):
    curves = np.random.default_rng(count).normal(size=(count, 3))
    bound = np.sort(np.abs(curves).max(axis=1))[::-1][int(alpha * count + 1e-9)]
    for first in range(count):
        test = dependence(np.roll(curves, -first, axis=0), alpha)
        assert test.bound == bound
        assert test.outside.any() == test.rejected


def test_a_tie_by_rounding_stays_in_the_band():
    test = dependence(np.array([3 + 1e-13, 3, *np.linspace(0, 1, 18)])[:, None], 0.05)
    assert test.pvalue == 0.1
    assert not test.outside.any()


def test_residuals_and_rescaled_times_leave_their_bands_exactly_when_rejected():
    rng, t, outcomes = np.random.default_rng(0), np.arange(1.0, 41), set()
    for _ in range(60):
        path = cox.Residuals(t=t, values=rng.normal(size=40).cumsum(), variance=t, alpha=0.4)
        times = cox.TimeRescaling(intervals=rng.exponential(size=12), alpha=0.4)
        distance = stats.kstest(times.intervals, "expon").statistic
        assert np.abs(times.values - times.central).max() == pytest.approx(distance)
        assert path.rejected == (path.statistic > path.path_bound)
        for check in (path, times):
            assert check.outside.any() == check.rejected
            outcomes.add((type(check), check.rejected))
    assert len(outcomes) == 4


def test_the_one_p_value_of_a_count_check():
    replicated = pd.DataFrame({"counts": np.arange(99.0), "products": np.arange(99.0)})
    realised = replicated.assign(counts=50.0, products=98.0)
    check = cox.CountCheck(
        table=pd.DataFrame(), realised=realised, replicated=replicated, _window=None, _shape=None
    )
    assert (check.statistic, check.pvalue, check.rejected) == (1 / 99, 0.04, True)
    assert dataclasses.replace(check, realised=realised + 100).pvalue == 0.02
    assert dataclasses.replace(check, realised=realised - 100).pvalue == 1


def test_equal_weights_never_leave_their_range(walk):
    curve = cox.weighted_k_function(walk, EVENTS, weights=lambda t: np.full(len(t), 0.7), rng=0)
    assert not curve.outside.any()


@pytest.mark.parametrize("function", CURVES)
def test_rmax_ends_the_radii(walk, function):
    r = function(walk, EVENTS, rmax=0.3).r
    np.testing.assert_allclose(r, np.linspace(0, 0.3, len(r) + 1)[1:])
    with pytest.raises(ValueError, match="either r or rmax"):
        function(walk, EVENTS, r=r, rmax=0.3)


def test_a_rule_its_bandwidth_and_its_number_agree(walk):
    chosen = ps.select_bandwidth(walk.place(EVENTS), "cvl", engine="native")

    def curves(sigma, radius):
        return [
            walk.rate_map(EVENTS, sigma, shape=16, engine="native").values,
            cox.weighted_k_function(walk, EVENTS, bandwidth=sigma, rng=0).values,
            cox.shift_test(walk, EVENTS, bandwidth=radius).values,
        ]

    expected = curves(chosen.sigma, 6**0.5 * chosen.sigma)
    for bandwidth in ("cvl", chosen):
        for found, values in zip(curves(bandwidth, bandwidth), expected, strict=True):
            np.testing.assert_allclose(found, values, atol=1e-9)
    occupancy = walk.occupancy("scott", engine="native")
    assert occupancy.integral() == pytest.approx(walk.duration, rel=0.01)


def test_lengths_that_carry_a_unit_are_converted(walk):
    arena = ps.Window.disc((0, 0), 1, units="m")
    track = cox.Track(walk.t, walk.xy, arena)
    found = cox.shift_test(track, EVENTS, rmax=carrying(30, "cm"), bandwidth=carrying(25, "cm"))
    np.testing.assert_allclose(
        found.curves, cox.shift_test(track, EVENTS, rmax=0.3, bandwidth=0.25).curves
    )
    model = cox.OUCox(rate=cox.PiecewiseRate([[1, 3]], arena), decay=1, speed=1)
    covariance = model.field_covariance(0.5, carrying([30, 0], "cm"), xy=carrying([50, 0], "cm"))
    assert covariance == pytest.approx(model.field_covariance(0.5, (0.3, 0), xy=(0.5, 0)))
    with pytest.raises(ValueError, match="cannot be converted"):
        model.field_covariance(0.5, carrying([30, 0], "px"), xy=(0.5, 0))


def test_a_unit_that_the_model_cannot_check_brings_a_warning():
    model = cox.OUCox(rate=1, decay=1, speed=1)
    with pytest.warns(ps.PyspatWarning, match="displacement is in cm"):
        model.field_covariance(0.5, carrying([30, 0], "cm"))
    with pytest.warns(ps.PyspatWarning, match="unit of lag is ms"):
        model.field_correlation(carrying([500.0], "ms"))
