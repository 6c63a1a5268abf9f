"""Moments and exposures against closed forms, brute force and values computed independently."""

import numpy as np
import pytest
from scipy.special import eval_jacobi

import pyspat as ps
from pyspat.cox import GridCox, OUCox, PiecewiseRate, Track, ZernikeRate, spiral, zernike
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._exposure import exposure, exposures
from pyspat.cox.model._rates import rates

SPIRAL = spiral()
AT_REST = Track([0, 80], np.zeros((2, 2)))
DISC = ps.Window.disc((0, 0), 1)


def model(**changes):
    return OUCox(rate=0.125, decay=1.0, speed=1.0).replace(**changes)


@pytest.mark.parametrize(
    ("ambit", "mean", "variance", "correlations"),
    [
        ("square", 1.0, 0.125, [0.551819, 0.203003, 0.334695]),
        ("disc", 0.785398, 0.098175, [0.477026, 0.166271, 0.291024]),
    ],
)
def test_moments_of_the_field(ambit, mean, variance, correlations):
    unit = model(ambit=ambit, jumps="constant")
    assert (unit.field_mean(), unit.field_covariance()) == pytest.approx((mean, variance), abs=1e-6)
    found = [*unit.field_correlation([0, 0.5], [[1, 0], [2, 1]])]
    found += [unit.replace(decay=2, speed=4).field_correlation(0.2, (3, 1))]
    assert found == pytest.approx(correlations, abs=1e-6)
    assert unit.field_correlation(-2, (1, 1)) == pytest.approx(np.exp(-2))
    assert unit.field_correlation(0, (1e4, 0)) == 0


@pytest.mark.parametrize(
    ("ambit", "jumps", "mean", "variance", "fano"),
    [
        ("square", "constant", 80, 83.52, 1.044),
        ("disc", "constant", 62.832, 65.36, 1.040),
        ("square", "exponential", 80, 87.04, 1.088),
        ("disc", "exponential", 62.832, 67.89, 1.080),
    ],
)
def test_counts_on_the_spiral(ambit, jumps, mean, variance, fano):
    moments = model(ambit=ambit, jumps=jumps).count_moments(SPIRAL)
    assert moments.mean == pytest.approx(mean, abs=5e-4)
    assert moments.variance == pytest.approx(variance, abs=0.01)
    assert moments.fano == pytest.approx(fano, abs=1e-3)


def test_counts_at_rest():
    assert model(ambit="square").count_moments(AT_REST).variance == pytest.approx(119.5, abs=0.01)


@pytest.mark.parametrize(("ambit", "psi"), [("square", 76.85), ("disc", 60.54)])
def test_the_void_probability_on_the_spiral(ambit, psi):
    moments = model(ambit=ambit).count_moments(spiral(n_steps=1000))
    # These come from another quadrature of 65,536 nodes; 2^19 of ours give 76.838 and 60.534.
    assert -np.log(moments.void_probability) == pytest.approx(psi, rel=2e-4)


def test_the_loss_by_truncation():
    lost = [model().truncation_loss(depth)[0] for depth in (5, 6.5, 10, 12)]
    assert lost == pytest.approx([0.12465, 0.043036, 0.0027694, 0.00052226], rel=5e-5)
    assert model(decay=2).truncation_loss(2.5) == pytest.approx((0.12465, 0.0027694), rel=5e-5)


def test_the_moments_of_the_grid_model():
    grid = GridCox(rate=1.0, size=5)
    assert (grid.field_mean(), grid.field_variance()) == pytest.approx((8.0741, 1.1050), abs=5e-5)
    assert GridCox(rate=1.0, size=3, n_lags=250).field_mean() == pytest.approx(8.4102, abs=5e-5)


def test_the_exposure_at_rest():
    cells = Track([0, 3], np.zeros((2, 2)))._cells
    found = exposures(cells, Cone(1.0, 1.0, True), np.array([[0.0, 1.0, 0.0]]))
    assert found == pytest.approx([0.318092], abs=1e-6)


@pytest.mark.parametrize("disc", [True, False])
@pytest.mark.parametrize(("decay", "speed"), [(1.0, 0.1), (0.2, 0.4), (3.0, 5.0)])
def test_exposures_against_a_sum_over_every_cell(ragged, disc, decay, speed):
    cone, cells, rng = (
        Cone(decay, speed, disc),
        ragged.resample(0.03)._cells,
        np.random.default_rng(0),
    )
    jumps = rng.uniform([-15, -2, -2], [65, 2, 2], (300, 3))
    s, until = jumps[:, :1], rng.uniform(0, 70, (300, 1))
    begin = np.maximum(cells[:, 0], s + cone.distance(cells[:, 2:4] - jumps[:, None, 1:]) / speed)
    end = np.maximum(np.minimum(np.minimum(cells[:, 1], until), s + 12 / decay), begin)
    expected = (np.exp(-decay * (begin - s)) - np.exp(-decay * (end - s))).sum(axis=1) / decay
    found = [exposure(cells, np.empty((0, 4)), cone, *row) for row in np.hstack([jumps, until])]
    assert (expected > 0).sum() > 20
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_the_count_variance_is_the_double_integral_of_the_covariance(ragged):
    process, part = model(rate=2, speed=0.3, ambit="square"), ragged.restrict(period=(1005, 1012))
    times = np.linspace(1005, 1012, 701)[:-1] + 0.005
    xy = part.at(times)
    times, xy = times[~np.isnan(xy[:, 0])], xy[~np.isnan(xy[:, 0])]
    covariances = process.field_covariance(times[:, None] - times, xy[:, None] - xy)
    moments = process.count_moments(part)
    assert moments.variance - moments.mean == pytest.approx(covariances.sum() * 1e-4, rel=0.005)


def test_covariances_of_parts_add_up(ragged):
    process = model(rate=ZernikeRate([0, 1, 0], ragged.window), speed=0.5, background=0.3)
    early, late = ragged.restrict(period=(1000, 1020)), ragged.restrict(period=(1020, 1070))
    whole, first, second = (process.count_moments(part) for part in (ragged, early, late))
    between = process.count_covariance(early, late)
    assert first.variance + second.variance + 2 * between == pytest.approx(whole.variance, rel=2e-3)
    assert process.count_covariance(ragged, early) == pytest.approx(
        first.variance + between, rel=2e-3
    )
    assert process.factorial_moment(early, early) == pytest.approx(first.factorial_moment)
    with pytest.raises(ValueError, match="different places"):
        process.count_covariance(SPIRAL, AT_REST)


def test_an_unvisited_region_has_no_events(walk):
    moments = model().count_moments(walk, ps.Window.rectangle((5, 6), (5, 6)))
    assert (moments.mean, moments.void_probability) == (0, 1)
    assert np.isnan(moments.fano)


@pytest.mark.parametrize("ambit", ["disc", "square"])
def test_a_flat_varying_rate_has_the_constant_rate_s_moments(ambit):
    constant = model(ambit=ambit, background=0.5)
    for rate in (ZernikeRate.flat(0.125, DISC), PiecewiseRate(np.full((2, 3), 0.125), DISC)):
        varying, lags, shifts = constant.replace(rate=rate), [0, 0.5, -1], [[0, 0], [2, 1], [0, 3]]
        assert varying.field_mean([0.3, 0.2]) == pytest.approx([constant.field_mean()])
        assert varying.field_covariance(lags, shifts, xy=(0.3, 0.2)) == pytest.approx(
            constant.field_covariance(lags, shifts), abs=5e-4
        )


def test_zernike_polynomials_against_jacobi_s():
    rng, window = np.random.default_rng(0), ps.Window.disc((5, -3), 2)
    r, phi = rng.uniform(0, 1.5, 50), rng.uniform(0, 7, 50)
    xy, r = (5, -3) + 2 * r[:, None] * np.column_stack([np.cos(phi), np.sin(phi)]), np.minimum(r, 1)
    expected = [
        r ** abs(m)
        * eval_jacobi((n - abs(m)) // 2, 0, abs(m), 2 * r**2 - 1)
        * (np.cos(m * phi) if m >= 0 else np.sin(-m * phi))
        for n in range(13)
        for m in range(-n, n + 1, 2)
    ]
    np.testing.assert_allclose(zernike(xy, window, 12), np.transpose(expected), atol=1e-9)
    coefficients = rng.normal(size=15)
    found = ZernikeRate(coefficients, window).at(xy)
    np.testing.assert_allclose(np.log(found), coefficients @ expected[:15], atol=1e-9)


@pytest.mark.parametrize("size", [3, 6, 15, 45])
def test_the_bounds_for_thinning_hold(size):
    rng = np.random.default_rng(size)
    rate, sites = ZernikeRate(rng.normal(0, 2, size), DISC), rng.normal(0, 1, (100_000, 3))
    across, up, bounds = rate._tiles((-9, -9, 9, 9))
    own = bounds[np.searchsorted(up, sites[:, 2]) - 1, np.searchsorted(across, sites[:, 1]) - 1]
    assert (rates(rate._code(0.0), sites) <= own).all()


def test_a_piecewise_rate_has_rows_of_y_and_periods():
    rate = PiecewiseRate(np.arange(12).reshape(2, 2, 3), DISC, breaks=[10])
    assert rate.at([[0.9, -0.5], [-5, 5]], 0).tolist() == [2, 3]
    assert rate.at([[0.9, -0.5], [-5, 5]], 10).tolist() == [8, 9]
    with pytest.raises(ValueError, match="time="):
        rate.at([0, 0])


@pytest.mark.parametrize(
    ("build", "error", "words"),
    [
        (lambda: model(decay=0), ValueError, "decay must be finite and above zero"),
        (lambda: model(background=-1), ValueError, "zero or more"),
        (lambda: model(ambit="disk"), ValueError, "Did you mean 'disc'"),
        (lambda: model(rate=np.ones((2, 2))), TypeError, "PiecewiseRate"),
        (lambda: ZernikeRate([1, 2], DISC), ValueError, "do not fill a degree"),
        (lambda: ZernikeRate([900], DISC), ValueError, "overflows"),
        (lambda: PiecewiseRate([[1, np.nan]], DISC), ValueError, "finite"),
        (lambda: PiecewiseRate(np.ones((2, 2, 2)), DISC), ValueError, "one break fewer"),
        (lambda: model(rate=ZernikeRate([0], DISC)).field_mean(), ValueError, "Pass xy="),
        (lambda: model(rate=1e12).simulate(SPIRAL), MemoryError, "track's units"),
        (lambda: model().count_moments(np.zeros((3, 2))), TypeError, "must be a Track"),
        (lambda: GridCox(rate=1, size=4), ValueError, "odd"),
        (lambda: GridCox(rate=1, size=5).simulate(SPIRAL), ValueError, "lattice"),
    ],
)
def test_bad_models_are_refused(build, error, words):
    with pytest.raises(error, match=words):
        build()


def test_a_track_too_coarse_for_the_field_warns():
    with pytest.warns(ps.PyspatWarning, match="resample"):
        model().count_moments(spiral(n_steps=100), n_nodes=64)
