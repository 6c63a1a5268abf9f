"""Small marked patterns, and the statistic written out as plainly as possible."""

import itertools

import numpy as np
import pytest

import pyspat as ps

BOX = ps.Window.rectangle((0, 2), (0, 1.5))
NOTCHED = ps.Window.polygon([(0, 0), (2, 0.1), (1.9, 1.5), (1, 1.1), (0.1, 1.4)])
GRID = np.array([0, 0.1, 0.5, 0.6, 1.4, 2])


@pytest.fixture(scope="session")
def marked():
    """Make a pattern with curves, a number, a count and a type, and an uneven intensity."""

    def make(n=30, shape="rectangle", seed=0):
        rng, window = np.random.default_rng(seed), BOX if shape == "rectangle" else NOTCHED
        window = window.to_mask() if shape == "mask" else window
        xy = ps.simulate.uniform(n, window, rng=rng).xy
        marks = {"size": rng.gamma(2, size=n), "count": rng.integers(4, size=n)}
        marks["kind"] = np.resize(["ash", "oak", "oak", "elm"], n)
        curves = ps.FunctionalMarks(rng.normal(size=(n, len(GRID))), GRID)
        return ps.PointPattern(xy, window, marks, curves=curves), n / 3 * (0.5 + xy[:, 0] / 2)

    return make


@pytest.fixture(scope="session")
def brute_force():
    """K_i(r) by a loop over all tuples. ``t``, ``weight`` and ``inside`` take positions."""

    def compute(X, rho, r, t, order=2, weight=None, masks=None, inside=None):
        masks = np.ones((order, len(X)), dtype=bool) if masks is None else np.array(masks)
        inside = inside or [lambda dx, dy: np.hypot(dx, dy) <= r] * (order - 1)
        shifts = X.xy[None] - X.xy[:, None]
        near = [[[test(*shift) for shift in row] for row in shifts] for test in inside]
        result = np.zeros((len(X), len(r)))
        for points in itertools.permutations(range(len(X)), order):
            i, *others = points
            counts = np.all([near[k][i][j] for k, j in enumerate(others)], axis=0)
            if counts.any() and masks[range(order), points].all():
                term = t(*points) * (weight(points) if weight else 1)
                result[i] += counts * term / rho[list(points)].prod()
        return result / masks.mean(axis=1).prod()

    return compute
