import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import gammaln, logsumexp

import pyspat as ps
from pyspat.replicated import BSplineBasis, MultiplicativeComponents
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.multiplicative._fit import Criterion, deviations, final_form
from pyspat.replicated.multiplicative._influence import through_final_form
from pyspat.replicated.multiplicative._likelihood import Likelihood

BASIS = BSplineBasis((0, 1), 2)
UNIT = BASIS._unit
SUMS = np.array([BASIS(np.random.default_rng(m).random(m)).sum(axis=0) for m in (0, 1, 7, 30)])


def random_theta(p):
    return (
        np.random.default_rng(p).normal(0, 0.6, (p + 1, 6)) + 2 * (np.arange(p + 1) == 0)[:, None]
    )


def test_a_case_worked_by_hand():
    one = np.ones((1, 1))
    flat = UnitBasis(
        at_nodes=one, weights=one[0], integrals=one[0], gram=one, penalty=0 * one, centroids=one
    )
    likelihood, modes = Likelihood(flat, np.array([[np.log(5)], [0.5]])), np.zeros((1, 1))
    assert_allclose(likelihood.laplace(3 * one, modes)[0] - gammaln(4), -2.07495617, atol=1e-8)
    assert_allclose(0.5 * modes, -0.23661696, atol=1e-8)
    for order, expected in [(1, -2.07495617), (7, -2.07627796), (40, -2.07628058)]:
        values, means, _ = likelihood.hermite(3 * one, order)
        assert_allclose(values - gammaln(4), expected, atol=1e-8, rtol=0)
    assert_allclose(0.5 * means, -0.26747168, atol=1e-8)


def test_scores_and_likelihoods_against_brute_force(multiplicative):
    model, data = (
        multiplicative.model,
        [*multiplicative.data[:3], np.array([]), np.array([0.5, 0.5])],
    )
    z = np.linspace(-7, 7, 141)
    scores = np.stack(np.meshgrid(z, z), axis=-1).reshape(-1, 2) * model.sigma_
    t, weights = model.basis_.quadrature.nodes, model.basis_.quadrature.weights
    prior = np.log(0.1**2 / (2 * np.pi)) - ((scores / model.sigma_) ** 2).sum(axis=1) / 2
    prior -= np.exp(scores @ model.components(t).T) @ (weights * model.baseline(t))
    for times, value, score in zip(
        data, model.score_samples(data), model.transform(data), strict=True
    ):
        logs = prior + scores @ model.components(times).sum(axis=0)
        logs += np.log(model.baseline(times)).sum() - gammaln(len(times) + 1)
        assert_allclose(value, logsumexp(logs), atol=1e-4)
        assert_allclose(score, np.exp(logs - logsumexp(logs)) @ scores, atol=1e-4)


@pytest.mark.parametrize(("p", "order"), [(0, 1), (1, 1), (2, 1), (3, 1), (2, 15)])
def test_gradient_of_the_penalised_criterion(p, order, slopes):
    criterion, theta = Criterion(UNIT, SUMS, p, (1e-3, 2e-3)), random_theta(p)
    criterion.order = order
    assert_allclose(criterion(theta)[1], slopes(lambda x: criterion(x)[0], theta, 1e-4), atol=1e-5)


def test_each_replicates_gradient(slopes):
    def laplace(theta, **options):
        return Likelihood(UNIT, theta).laplace(SUMS, np.zeros((4, 2)), **options)

    for i, gradient in enumerate(laplace(random_theta(2), each=True)[1]):
        numeric = slopes(lambda x, i=i: laplace(x)[0][i], random_theta(2), 1e-4)
        assert_allclose(gradient, numeric, atol=1e-5)


@pytest.mark.parametrize("p", [1, 2, 3, 5])
def test_laplace_against_a_general_optimiser(p):
    theta, modes = random_theta(p), np.zeros((4, p))
    values, loads = Likelihood(UNIT, theta).laplace(SUMS, modes)[0], UNIT.at_nodes @ theta[1:].T

    def expected(z):
        return UNIT.weights * np.exp(UNIT.at_nodes @ theta[0] + loads @ z)

    for sums, value, mode in zip(SUMS, values, modes, strict=True):
        top = minimize(
            lambda z, s=sums: expected(z).sum() + z @ z / 2 - s @ (theta[0] + z @ theta[1:]),
            np.zeros(p),
            jac="3-point",
            tol=1e-9,
        )
        curvature = np.eye(p) + loads.T * expected(top.x) @ loads
        assert_allclose(mode, top.x, atol=1e-6)
        assert_allclose(value, -top.fun - np.linalg.slogdet(curvature)[1] / 2, atol=1e-6)


def test_the_mode_is_found_from_far_away():
    likelihood, sums = Likelihood(UNIT, 3 * random_theta(2)), SUMS * 300
    near, far = np.zeros((4, 2)), np.array([[40.0, -40.0]] * 4)
    assert_allclose(likelihood.laplace(sums, near)[0], likelihood.laplace(sums, far)[0])
    assert_allclose(near, far, atol=1e-7)


def test_the_criterion_is_that_of_orthonormal_components_and_ignores_rotation():
    criterion, theta = Criterion(UNIT, SUMS, 3, (1e-3, 2e-3)), random_theta(3)
    final = final_form(UNIT, theta)
    components = final[1:] / deviations(UNIT, final)[:, None]
    assert_allclose(components @ UNIT.gram @ components.T, np.eye(3), atol=1e-12)
    assert (components @ UNIT.integrals > 0).all()
    assert_allclose(criterion(final)[0], criterion(theta)[0])
    roughness = theta[0] @ UNIT.penalty @ theta[0], np.vdot(components @ UNIT.penalty, components)
    assert_allclose(criterion.penalty(theta)[0], np.dot([1e-3, 2e-3], roughness))


def test_the_delta_method_through_the_final_form():
    theta, move = final_form(UNIT, random_theta(3)), np.random.default_rng(9).normal(size=(4, 6))

    def parts(step):
        moved = final_form(UNIT, theta + step * move)
        return moved[1:] / deviations(UNIT, moved)[:, None], deviations(UNIT, moved)

    found = through_final_form(UNIT, theta, move[None])
    for slope, ahead, behind in zip(found, parts(1e-6), parts(-1e-6), strict=True):
        assert_allclose(slope[0], (ahead - behind) / 2e-6, atol=1e-5)


def test_polishing_raises_the_accurate_criterion(make):
    data = [times[::12] for times in make.two_waves(150, np.random.default_rng(0))[0]]
    options = {"basis": BASIS, "smoothing": (1e-4, 1e-4)}
    plain, polished = (
        MultiplicativeComponents(1, polish=x, **options).fit(data) for x in (False, True)
    )
    criterion = Criterion(UNIT, np.array([BASIS(t).sum(axis=0) for t in data]), 1, (1e-4, 1e-4))
    criterion.order = 25
    assert criterion(polished._theta)[0] > criterion(plain._theta)[0]
    assert np.abs(criterion(polished._theta)[1]).max() < 1e-4


@pytest.mark.usefixtures("data_folder")
def test_the_auctions():
    table = ps.datasets.auction_bids()
    bids, basis = table.groupby("auction_id")["bidtime"].apply(np.array), BSplineBasis((0, 7), 10)
    model = MultiplicativeComponents(2, basis=basis, smoothing=(10**-4.5, 1e-2)).fit(bids)
    assert_allclose(model.sigma_, [2.637, 1.138], atol=5e-4)
    assert_allclose([model.objective_, model.score(bids)], [-31.8006, -31.7358], atol=5e-5, rtol=0)
    times, t = [0, 1, 3.5, 6, 7], np.linspace(0, 7, 701)
    assert_allclose(model.baseline(times), [2.73, 0.850, 0.893, 2.61, 65.0], rtol=2e-3)
    first, second = model.multipliers(t).T
    assert_allclose([first.min(), first.max()], [1.03, 1.81], atol=5e-3)
    assert_allclose(t[second < 1][[0, -1]], [1.00, 3.67], atol=0.011)
    errors = model.standard_errors(block=1).log_baseline(times)
    assert_allclose(errors, [0.195, 0.219, 0.197, 0.121, 0.100], atol=5e-4)
