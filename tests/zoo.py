"""Awkward windows and small patterns that many tests share."""

import contextlib
import warnings

import numpy as np
import shapely

import pyspat as ps

UNIT = ps.Window.rectangle((0, 1), (0, 1))
Q = np.array([(0.1, 0.2), (10.3, 0.7), (7.7, 9.1), (0.9, 6.3)])
X30 = ps.PointPattern(np.outer(np.arange(1, 31), [0.7548776662, 0.5698402910]) % 1, UNIT)
C4 = ps.PointPattern([(0.1, 0.1), (0.12, 0.1), (0.11, 0.13), (0.9, 0.9)], UNIT)


def square(low, high):
    return shapely.box(low, low, high, high)


def star(seed, n_vertices=40):
    """A spiky random polygon with a hole."""
    rng = np.random.default_rng(seed)
    angle = 2 * np.pi * (np.arange(n_vertices) + rng.random(n_vertices)) / n_vertices
    rim = rng.uniform(1.5, 5, (n_vertices, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
    hole = shapely.Point(rng.uniform(-0.5, 0.5, 2)).buffer(0.5, quad_segs=3)
    return ps.Window.from_geometry(shapely.Polygon(rim).difference(hole))


_TEETH = [shapely.box(x, 1, x + 0.5, 5) for x in range(6)]
_ISLANDS = [square(0, 6).difference(square(1, 5)), square(2, 3), square(8, 9)]

VECTOR_WINDOWS = {
    "rectangle": ps.Window.rectangle((-1, 2.3), (4, 5.7)),
    "quadrilateral": ps.Window.polygon(Q),
    "disc": ps.Window.disc((3, -2), 2),
    "holed": ps.Window.from_geometry(square(0, 4).difference(square(1, 2))),
    "islands": ps.Window.from_geometry(shapely.MultiPolygon(_ISLANDS)),
    "comb": ps.Window.from_geometry(shapely.union_all([shapely.box(0, 0, 5.5, 1), *_TEETH])),
    "star": star(1),
}
WINDOWS = VECTOR_WINDOWS | {"mask": star(2).to_mask((40, 50))}


def in_r(code, **variables):
    """Evaluate a test's own R code."""
    return ps.r.eval(ps.r.parse(text=code), envir=variables or ps.r.new_env())


@contextlib.contextmanager
def ignoring(*categories):
    """For sweeps over data sets, some of which rightly draw advice."""
    with warnings.catch_warnings():
        for category in categories or (ps.PyspatWarning, ps.RWarning):
            warnings.simplefilter("ignore", category)
        yield
