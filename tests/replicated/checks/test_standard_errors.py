import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sklearn.base import clone

import pyspat as ps
from pyspat.replicated import BSplineBasis
from pyspat.replicated.additive._errors import nearest_feasible

T = np.linspace(0.05, 0.95, 19)


def test_the_quadratic_programme_agrees_with_a_general_solver():
    rng = np.random.default_rng(0)
    point, normals, walls = 3 * rng.normal(size=5), rng.normal(size=(8, 5)), -rng.random(8)
    inside = {"type": "ineq", "fun": lambda x: normals @ x - walls}
    best = minimize(lambda x: ((x - point) ** 2).sum(), np.zeros(5), constraints=inside, tol=1e-12)
    assert (normals @ point < walls).any()
    assert_allclose(nearest_feasible(point, normals, walls), best.x, atol=1e-6)


def test_additive_errors_match_the_spread_over_fresh_data(additive, make):
    model, rng = clone(additive.model).set_params(n_starts=1), np.random.default_rng(0)
    fits = [clone(model).fit(make.two_humps(400, rng)[0]) for _ in range(16)]
    errors = additive.model.standard_errors(rng=0)
    actual = np.var([fit.components(T) for fit in fits], axis=0, ddof=1).mean() ** 0.5
    assert 0.7 < np.sqrt((errors.components(T) ** 2).mean()) / actual < 1.8
    actual = np.std([[*fit.means_, *fit.shapes_, fit.scale_] for fit in fits], axis=0, ddof=1)
    assert_allclose(np.log(errors.parameters["std_error"] / actual), 0, atol=np.log(2))


def test_additive_draws_are_densities_and_their_bands_are_not_negative(additive):
    errors = additive.model.standard_errors(rng=0)
    assert_allclose(errors._draws[:, 1:] @ additive.model.basis_.integrals, 1, atol=1e-8)
    assert (errors._draws[:, 1:] < 1e-9).any()
    (lower, upper), (inner, _) = errors.band(T), errors.band(T, level=0.5)
    assert ((lower >= 0) & (lower <= inner) & (inner < upper)).all()
    truth = additive.truth(T)
    assert ((lower - 0.02 <= truth) & (truth <= upper + 0.02)).mean() > 0.8


@pytest.mark.parametrize("method", ["asymptotic", "bootstrap"])
def test_errors_change_with_the_units_as_the_estimates_do(temporal, method):
    found = []
    for k in (1, 40):
        model = type(temporal.model)(1, basis=BSplineBasis((0, k), 2), smoothing="rule")
        model.fit([k * x for x in temporal.data[:40]])
        errors = model.standard_errors(method, n_draws=20, rng=0)
        of_parameters = errors.parameters["std_error"] / errors.parameters["estimate"]
        found.append([*of_parameters, *(errors.components(k * T) / model.components(k * T))[:, 0]])
    assert_allclose(*found, rtol=1e-2)


def test_the_sandwich_agrees_with_the_bootstrap(multiplicative):
    model = clone(multiplicative.model).fit(multiplicative.data[:200])
    theory, resampled = (
        model.standard_errors(),
        model.standard_errors("bootstrap", n_draws=150, rng=0),
    )
    ratios = [*(theory.parameters["std_error"] / resampled.parameters["std_error"])]
    ratios += [*(theory.components(T).mean(axis=0) / resampled.components(T).mean(axis=0))]
    ratios += [theory.log_baseline(T).mean() / resampled.log_baseline(T).mean()]
    assert_allclose(ratios, 1, atol=0.25)  # 150 draws give a standard deviation to about 6%


def test_multiplicative_bands_are_normal_and_cover_the_truth(multiplicative):
    model, errors = multiplicative.model, multiplicative.model.standard_errors()
    lower, upper = errors.baseline_band(T, 0.99)
    assert_allclose(np.log(upper / model.baseline(T)), 2.5758293 * errors.log_baseline(T))
    assert ((lower < np.exp(3 + T)) & (np.exp(3 + T) < upper)).mean() > 0.8
    lower, upper = errors.band(T, 0.99)
    truth = multiplicative.truth(T) * np.sign((multiplicative.truth(T) * lower).sum(axis=0))
    assert ((lower < truth) & (truth < upper)).mean() > 0.8


def test_equal_variances_leave_only_the_span_determined(multiplicative):
    # Every pairing of a left half with a right one: both vary alike, and independently.
    halves = [np.linspace(0.01, 0.49, count) for count in (8, 15, 25, 40, 70)]
    model = clone(multiplicative.model).fit([np.r_[a, 1 - b] for a in halves for b in halves])
    with pytest.warns(ps.PyspatWarning, match="nearly equal variances"):
        model.standard_errors(block=1)


def test_where_the_theory_does_not_hold(additive):
    localised = clone(additive.model).set_params(estimator="localised").fit(additive.data[:60])
    with pytest.raises(ValueError, match=r"not the localised.*bootstrap"):
        localised.standard_errors()
    assert localised.standard_errors("bootstrap", n_draws=20, rng=0).components(0.3)[0, 0] > 0
    with pytest.raises(ValueError, match="20 for 21"):
        clone(additive.model).fit(additive.data[:20]).standard_errors()
    with pytest.warns(ps.PyspatWarning, match="weakly identified"):
        weak = clone(additive.model).fit([x[::10] for x in additive.data[:60]])
    with pytest.warns(ps.PyspatWarning, match="standard errors are unreliable"):
        errors = weak.standard_errors(rng=0)
    with pytest.raises(TypeError, match="no baseline"):
        errors.log_baseline(0.5)
