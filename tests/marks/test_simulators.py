"""The simulators against the moments that define them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyspat.marks import _field, simulate_example, simulate_field, simulate_scenario


class Basis:
    """In place of random numbers, one unit vector: a linear simulator then shows its matrix."""

    def __init__(self, position):
        self.position = position

    def standard_normal(self, shape):
        return (np.arange(np.prod(shape)) == self.position).reshape(shape) * 1.0


def gneiting(xy, times, delta):
    points = np.array([(*place, time) for place in xy for time in times])
    dx, dy, lag = (points[:, None] - points).transpose(2, 0, 1)
    psi = np.abs(lag) + 1
    return psi ** (-delta / 2) * np.exp(-((np.hypot(dx, dy) / np.sqrt(psi)) ** 2))


@pytest.mark.parametrize("draw", [_field._by_frequency, _field._at_once])
@pytest.mark.parametrize(("delta", "steps"), [(2, 9), (3.5, 4), (2, 2)])
def test_the_field_has_exactly_its_covariance(draw, delta, steps):
    xy, times = np.array([[0, 0], [0, 0], [0.01, 0], [0.5, 1], [3, 0]]), np.arange(steps) * 0.3
    correlation = _field._Correlation(((xy[:, None] - xy) ** 2).sum(axis=2), delta)
    root = np.array([draw(correlation, times, Basis(k)).ravel() for k in range(10 * steps)])
    assert_allclose(root.T @ root, gneiting(xy, times, delta), atol=1e-9)


@pytest.mark.parametrize("times", [[0, 2, 4], [0, 1, 7]])
def test_the_fields_options(times):
    pairs = np.array([[[100 * k, 0], [100 * k + 2, 0]] for k in range(20)]).reshape(-1, 2)
    options = {"mean": [1, 2, 3], "variance": 4, "space_scale": 2, "time_scale": 4, "delta": 3}
    draws = [simulate_field(pairs, times, rng=seed, **options).values for seed in range(200)]
    draws = np.reshape(draws, (4000, 6))
    assert_allclose(draws.mean(axis=0), [1, 2, 3] * 2, atol=0.13)  # 4 standard errors
    assert_allclose(np.cov(draws.T), 4 * gneiting(pairs[:2] / 2, np.divide(times, 4), 3), atol=0.36)
    with pytest.raises(ValueError, match="at least 2"):
        simulate_field(pairs, times, delta=1)


@pytest.mark.parametrize(
    ("ground", "base", "height"),
    [("homogeneous", 200, 0.5), ("inhomogeneous", 210.7, 0.719), ("thomas", 175, 0.5)],
)
def test_the_scenarios_points(ground, base, height):
    patterns = [simulate_scenario(ground, None, rng=seed) for seed in range(100)]
    parts = [(X.xy[~X.marks["feature"]], X.xy[X.marks["feature"]]) for X in patterns]
    found = np.array([(len(a), len(b), a[:, 1].mean()) for a, b in parts])
    assert (np.abs(found.mean(axis=0) - (base, 50, height)) < 0.35 * found.std(axis=0)).all()
    assert np.vstack([b for _, b in parts]).max() <= 0.5


@pytest.mark.parametrize(
    ("departure", "mean", "variance"), [("mean", 5.5, 0.01), ("variance", 5, 0.001)]
)
def test_the_scenarios_curves(departure, mean, variance):
    X = simulate_scenario("homogeneous", departure, rng=0)
    base, odd = (X.curves.values[X.marks["feature"] == flag] for flag in (False, True))
    assert_allclose([base.mean(), odd.mean()], [5, mean], atol=0.006)
    assert_allclose([base.var(), odd.var()], [0.01, variance], rtol=0.08)


def test_the_example():
    X, t = simulate_example(rng=0), np.linspace(0, 1, 100)
    assert simulate_example(features=False, rng=0).equals(X[:250])
    noise = X.curves.values - np.outer(X.marks["feature"], 10 + 6 * np.sin(3 * np.pi * t))
    parts = np.split(noise, [40, 60], axis=1)
    assert_allclose([np.mean(part**2) for part in parts], [0.2, 7.7, 2.7], rtol=0.07)
