"""Distances that equal r, but for rounding. The oracle counts in whole numbers."""

import numpy as np
import pytest

import pyspat as ps
from tests.zoo import UNIT

ENGINES = ("r", "native")
TENTHS = np.random.default_rng(0).permutation(np.mgrid[1:20, 1:20].reshape(2, -1).T)[:70]
DX, DY = (TENTHS - TENTHS[:, None]).transpose(2, 0, 1)
OTHERS = ~np.eye(70, dtype=bool)
STEPS = np.arange(6)
CLOSE = ((DX**2 + DY**2)[..., None] <= STEPS**2) & OTHERS[..., None]


def lattice(origin, kind="rectangle"):
    window = ps.Window.rectangle((origin, origin + 2), (origin, origin + 2))
    if kind == "polygon":
        window = window.difference(ps.Window.rectangle(*[(origin, origin + 0.01)] * 2))
    return ps.PointPattern(origin + TENTHS / 10, window, np.arange(70) % 2)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("r", [[0.3], [0, 0.1, 0.2, 0.3], np.linspace(0, 0.3, 513)])
def test_a_pair_at_r_counts_and_one_just_beyond_does_not(engine, r):
    for x, expected in [(0.4, 1), (0.4 + 1e-9, 0)]:
        X = ps.PointPattern([(0.1, 0.5), (x, 0.5)], UNIT)
        assert ps.k_function(X, r, correction="none", engine=engine).values[-1] == expected


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("origin", [0, 100, 6_000_000])
@pytest.mark.parametrize("kind", ["rectangle", "polygon"])
def test_every_k_counts_the_pairs_of_a_lattice(engine, origin, kind):
    X, r = lattice(origin, kind), STEPS / 10
    area, common = X.window.area, {"correction": "none", "engine": engine}
    for function, options, expected in [
        (ps.k_function, {}, CLOSE.sum((0, 1)) * area / (70 * 69)),
        (ps.k_function, {"types": (0, 1)}, CLOSE[::2, 1::2].sum((0, 1)) * area / 35**2),
        (ps.k_function, {"intensity": 1}, CLOSE.sum((0, 1)) / 70),
        (ps.local_k_function, {"intensity": 1}, CLOSE.sum(1)),
        (ps.marks.local_k, {"intensity": 1, "test_function": "one"}, CLOSE.sum(1)),
    ]:
        np.testing.assert_allclose(function(X, r, **common, **options).values, expected)
    for correction in ("isotropic", "translation", "border"):
        at, past = (
            ps.k_function(X, radii, correction=correction, engine=engine).values
            for radii in (r, r + 1e-4)
        )
        np.testing.assert_allclose(at, past)
    assert len(ps.close_pairs(X, 0.3)) == CLOSE[..., 3].sum()


@pytest.mark.parametrize("origin", [0, 6_000_000])
@pytest.mark.parametrize(
    ("shape", "inside"),
    [
        (ps.marks.Annulus(0.3), CLOSE[..., 5] & ~CLOSE[..., 3]),
        (ps.marks.Sector(0, 45), CLOSE[..., 5] & (DY >= 0) & (DY <= DX)),
        (ps.marks.Rectangle(0.2), (np.abs(DX) <= 5) & (np.abs(DY) <= 1)),
        (ps.marks.Ellipse(0.2), DX**2 + 25 * DY**2 <= 25),
        (ps.marks.Displacements(lambda x, y: abs(x) + abs(y), 2, 1), np.abs(DX) + np.abs(DY) <= 5),
    ],
)
def test_the_rim_of_each_set_of_displacements(origin, shape, inside):
    options = {"test_function": "one", "intensity": 1, "correction": "none"}
    ours = ps.marks.local_k(lattice(origin), [0.5], displacements=shape, **options)
    np.testing.assert_array_equal(ours.values[:, 0], (inside & OTHERS).sum(axis=1))
