"""Replicates from known models, drawn without any code of the package, and fits to them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyspat as ps
from pyspat.replicated import (
    AdditiveComponents,
    BSplineBasis,
    MultiplicativeComponents,
    TensorSplineBasis,
)

# A 4 x 2 rectangle without its top right corner.
NOTCHED = ps.Window.polygon([(0, 0), (4, 0), (4, 1.3), (3.2, 2), (0, 2)], units="km")
HUMPS = [stats.beta(3, 7), stats.beta(7, 3)]
HILLS = [stats.multivariate_normal(centre, 0.45**2) for centre in ([1, 1], [2.8, 0.9])]


def two_humps(n, rng, scale=5.0):
    scores = rng.gamma([6, 4], scale, (n, 2))
    counts = rng.poisson(scores)
    return [np.r_[rng.beta(3, 7, a), rng.beta(7, 3, b)] for a, b in counts], scores


def thinned(log_intensity, corner, top, rng):
    """A Poisson process on the box from the origin to ``corner``, under the bound exp(top)."""
    points = rng.random((rng.poisson(np.exp(top) * np.prod(corner)), len(corner))) * corner
    return points[np.log(rng.random(len(points))) < log_intensity(points) - top]


def waves(t):
    return np.sqrt(2) * np.column_stack([np.sin(np.pi * t), np.sin(2 * np.pi * t)])


def two_waves(n, rng):
    scores = rng.normal(0, [0.6, 0.3], (n, 2))
    return [
        thinned(lambda t, u=u: 3 + t[:, 0] + waves(t[:, 0]) @ u, [1], 4 + 1.5 * sum(abs(u)), rng)[
            :, 0
        ]
        for u in scores
    ], scores


def weekend_effect(t):
    return np.cos(np.pi * t)


def uneven_days(n, rng):
    """Days with an effect of the weekend and none of rain, each with an exposure and a window."""
    days = pd.DataFrame({"weekend": np.arange(n) % 7 >= 5, "rain": rng.exponential(size=n)})
    days = days.assign(effort=rng.uniform(0.5, 3, n), start=rng.integers(0, 4, n) / 10, end=1.0)
    days.loc[::3, "end"] = 0.8
    times = []
    for day, u in zip(days.itertuples(), rng.normal(0, 0.4, n), strict=True):
        level = 2.5 + u + np.log(day.effort)

        def log_intensity(t, level=level, day=day):
            return level + t[:, 0] + day.weekend * weekend_effect(t[:, 0])

        t = thinned(log_intensity, [1], level + 2, rng)[:, 0]
        times.append(t[(day.start < t) & (t < day.end)])
    return ps.Hyperframe({**dict(days.items()), "times": times})


@pytest.fixture(scope="session")
def make():
    return SimpleNamespace(two_humps=two_humps, two_waves=two_waves, uneven_days=uneven_days)


@pytest.fixture(scope="session")
def designed():
    data = uneven_days(140, np.random.default_rng(6))
    columns = {"covariates": "~ weekend + rain", "exposure": "effort", "windows": ("start", "end")}
    model = MultiplicativeComponents(1, domain=(0, 1), smoothing="rule", **columns).fit(data)
    return SimpleNamespace(model=model, data=data, truth=weekend_effect)


@pytest.fixture(scope="session")
def additive():
    data, scores = two_humps(400, np.random.default_rng(1))
    model = AdditiveComponents(2, basis=BSplineBasis((0, 1), 6), smoothing=1e-8).fit(data)

    def truth(t):
        return np.column_stack([hump.pdf(t) for hump in HUMPS])

    return SimpleNamespace(model=model, data=data, scores=scores, truth=truth)


@pytest.fixture(scope="session")
def multiplicative():
    data, scores = two_waves(400, np.random.default_rng(2))
    model = MultiplicativeComponents(2, basis=BSplineBasis((0, 1), 4), smoothing=(1e-5, 1e-5))
    return SimpleNamespace(model=model.fit(data), data=data, scores=scores, truth=waves)


@pytest.fixture(scope="session", params=["additive", "multiplicative"])
def temporal(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def additive_map():
    rng = np.random.default_rng(3)
    scores, data = rng.gamma([4, 2], 8, (200, 2)), []
    for counts in rng.poisson(scores):
        xy = [hill.rvs(m, rng).reshape(-1, 2) for hill, m in zip(HILLS, counts, strict=True)]
        data.append(ps.PointPattern(np.vstack(xy), NOTCHED, outside="drop"))
    model = AdditiveComponents(2, basis=TensorSplineBasis(NOTCHED, (3, 6)), smoothing="rule")

    def truth(xy):
        rule = model.basis.quadrature
        return np.column_stack([h.pdf(xy) / (h.pdf(rule.nodes) @ rule.weights) for h in HILLS])

    return SimpleNamespace(model=model.fit(data), data=data, scores=scores, truth=truth)


@pytest.fixture(scope="session")
def multiplicative_map():
    rng, basis = np.random.default_rng(4), TensorSplineBasis(NOTCHED, (0, 1))
    rule = basis.quadrature
    middle = rule.weights @ rule.nodes[:, 0] / NOTCHED.area
    spread = np.sqrt(rule.weights @ (rule.nodes[:, 0] - middle) ** 2)

    def truth(xy):
        return np.column_stack([np.full(len(xy), NOTCHED.area**-0.5), (xy[:, 0] - middle) / spread])

    scores = rng.normal(0, [1.6, 0.9], (200, 2))
    points = [
        thinned(
            lambda xy, u=u: 1 + xy[:, 1] / 2 + truth(xy) @ u, [4, 2], 2 + sum(abs(u)) * 0.7, rng
        )
        for u in scores
    ]
    data = [ps.PointPattern(xy, NOTCHED, outside="drop") for xy in points]
    model = MultiplicativeComponents(2, basis=basis, smoothing="rule").fit(data)
    return SimpleNamespace(model=model, data=data, scores=scores, truth=truth)


@pytest.fixture(scope="session", params=["additive_map", "multiplicative_map"])
def spatial(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(
    scope="session", params=["additive", "multiplicative", "additive_map", "multiplicative_map"]
)
def fitted(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def slopes():
    """Central differences of a scalar function of an array."""

    def differences(function, x, step=1e-5):
        moves = step * np.eye(np.size(x)).reshape(-1, *np.shape(x))
        found = [(function(x + move) - function(x - move)) / (2 * step) for move in moves]
        return np.reshape(found, np.shape(x))

    return differences
