"""The default models' pooled density, and their gain over the simplest rival."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar

import pyspat as ps
from pyspat.replicated import AdditiveComponents, BSplineBasis, MultiplicativeComponents
from pyspat.replicated.bases._raster import Raster
from tests.zoo import ignoring

KINDS = [AdditiveComponents, MultiplicativeComponents]
TRIANGLE = ps.Window.polygon([(0, 0), (2, 0), (0, 1)])


def spiked(n, rng):
    """A third of the points lie in a peak far narrower than any knot interval."""
    counts = rng.poisson(rng.gamma(5, 2, (n, 1)) * [2, 1])
    return [np.r_[rng.random(a), rng.normal(0.3, 0.002, b)] for a, b in counts]


@pytest.mark.parametrize("sigma", [0.6, 3.0, 4.0, 13.0])
def test_blurring_is_a_sum_of_kernels(sigma):
    raster = Raster(TRIANGLE, 0.04)
    values = np.random.default_rng(0).poisson(0.3, len(raster))
    squares = ((raster.places[:, None] - raster.places) ** 2).sum(axis=2)
    exact = np.exp(-squares / (2 * sigma**2)) @ values
    assert_allclose(raster.blurred(values, sigma), exact, atol=0.03 * exact.max())


@pytest.mark.parametrize("kind", KINDS)
def test_the_mean_is_as_fine_as_the_data_and_a_coarse_basis_is_shown_up(kind):
    rng = np.random.default_rng(0)
    train, test = spiked(80, rng), spiked(80, rng)
    model = kind(1, domain=(0, 1), smoothing="rule").fit(train)
    # The peak holds 10 points, and a knot interval is over twice as long as this stretch.
    assert 0.02 * model.mean_intensity(np.linspace(0.29, 0.31, 201)).mean() > 8
    assert model.mean_intensity(np.linspace(0.5, 1, 501)).mean() == pytest.approx(20, rel=0.15)
    assert model.gain_ > 2 * model.gain_std_error_
    assert model.gain(test).mean() == pytest.approx(model.gain_, abs=4 * model.gain_std_error_)
    coarse = kind(1, basis=BSplineBasis((0, 1)), smoothing="rule").fit(train)
    assert coarse.gain_ is None
    assert coarse.gain(test).mean() < -10


def test_the_rival_is_a_kernel_density_times_a_negative_binomial_count(make):
    rng = np.random.default_rng(1)
    train, test = make.two_humps(40, rng)[0], make.two_humps(40, rng)[0]
    model = AdditiveComponents(1, domain=(0, 1), smoothing="rule").fit(train)
    points, counts = np.concatenate(train), np.array([len(t) for t in train])

    def law(shape):
        return stats.nbinom(shape, shape / (shape + counts.mean()))

    shape = minimize_scalar(lambda x: -law(x).logpmf(counts).sum(), bounds=(1, 100)).x
    places = model.score_samples(test) - model.gain(test) - law(shape).logpmf(list(map(len, test)))

    def mismatch(sigma):
        t = np.linspace(0, 1, 501)
        inside = stats.norm.cdf(1, t, sigma) - stats.norm.cdf(0, t, sigma)
        density = stats.norm.pdf(t[:, None], points, sigma).sum(axis=1) / inside
        logs = np.log(0.01 + 0.99 * density / np.trapezoid(density, t))
        return np.abs([np.interp(own, t, logs).sum() for own in test] - places).max()

    assert minimize_scalar(mismatch, bounds=(0.005, 0.1)).fun < 0.03


def test_rounded_times_do_not_become_spikes():
    rng = np.random.default_rng(0)
    days = [
        np.round(rng.normal(12, 3, count)).clip(0, 24)
        for count in rng.poisson(rng.gamma(4, 10, 50))
    ]
    with pytest.warns(ps.PyspatWarning, match="seem to be rounded"):
        model = AdditiveComponents(1, domain=(0, 24), smoothing="rule").fit(days)
    assert model.mean_intensity(12.5) == pytest.approx(model.mean_intensity(12), rel=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_maps_images_and_simulations_agree_about_a_hot_spot(kind):
    rng, patterns = np.random.default_rng(0), []
    for a, b in rng.poisson(rng.gamma(4, 5, (40, 1)) * [2, 1]):
        xy = np.r_[rng.random((a, 2)) * [2, 1], rng.normal([0.5, 0.3], 0.004, (b, 2))]
        patterns.append(ps.PointPattern(xy[TRIANGLE.contains(xy)], TRIANGLE))
    model = kind(1, smoothing="rule").fit(patterns)
    rule, count = model.basis_.quadrature, np.mean([len(X) for X in patterns])
    masses = rule.weights * model.mean_intensity(rule.nodes)
    assert masses.sum() == pytest.approx(count, rel=0.03)
    assert model.mean_image(40).integral() == pytest.approx(masses.sum(), rel=0.02)
    assert_allclose(model.density(rule.nodes)[:3] @ rule.weights, 1)
    new = np.concatenate([X.xy for X in model.simulate(2000, rng=0)])
    assert len(new) / 2000 == pytest.approx(masses.sum(), rel=0.04)
    near = [np.hypot(*(xy - [0.5, 0.3]).T) < 0.05 for xy in (new, rule.nodes)]
    assert near[0].mean() == pytest.approx(masses[near[1]].sum() / masses.sum(), abs=0.015)
    assert near[0].mean() > 0.4  # of the half that is truly there, in under 1% of the window


def test_components_stay_tame_where_the_gorillas_never_nest():
    months = ps.datasets.spatstat("gorillas").split("date", freq="M")
    model = MultiplicativeComponents(smoothing="rule").fit(months)
    count = np.mean([len(X) for X in months["pattern"]])
    assert model.mean_image().integral() == pytest.approx(count, rel=0.15)
    assert model.log_scale_sigma_.max() < 1


def test_the_quick_choice_does_not_shrink_a_weak_wavy_component():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 101)
    days = []
    for u in stats.norm.ppf(rng.permutation(150) / 150 + 1 / 300, 0, 0.25):
        times = rng.random(rng.poisson(30 * np.e**1.2))
        heights = u * np.sqrt(2) * np.cos(3 * np.pi * times) - 1.2
        days.append(times[np.log(rng.random(len(times))) < heights])
    model = MultiplicativeComponents(1, domain=(0, 1), smoothing="rule").fit(days)
    assert model.sigma_[0] == pytest.approx(0.25, rel=0.15)
    truth = np.sqrt(2) * np.cos(3 * np.pi * t[:, None]) * np.sign(model.components(0))
    lower, upper = model.standard_errors().band(t)
    assert ((lower < truth) & (truth < upper)).mean() > 0.9


@pytest.mark.parametrize("factor", [0.2, 5])
def test_a_mean_count_that_is_out_either_way_warns(factor, additive, monkeypatch):
    true = AdditiveComponents._expected_counts
    monkeypatch.setattr(AdditiveComponents, "_expected_counts", lambda self: factor * true(self))
    with pytest.warns(ps.PyspatWarning, match="mean count is .* but the observed one"):
        AdditiveComponents(1, basis=BSplineBasis((0, 1)), smoothing="rule").fit(additive.data[:30])


@pytest.mark.parametrize("kind", KINDS)
def test_the_choices_of_a_fit_give_that_fit_again(kind, additive):
    with ignoring():
        first = kind(domain=(0, 1)).fit(additive.data[:80])
        second = kind(basis=first.basis_, smoothing=first.smoothing_).fit(additive.data[:80])
    assert first.cv_results_.table["chosen"].sum() == 1
    assert_allclose(second.intensity([0.2, 0.5, 0.8]), first.intensity([0.2, 0.5, 0.8]), rtol=0.02)
