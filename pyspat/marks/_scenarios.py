"""The simulated patterns of D'Angelo et al. (2023)."""

from __future__ import annotations

import math

import numpy as np

from pyspat import simulate
from pyspat.core import FunctionalMarks, PointPattern, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_choice, check_positive
from pyspat.core._parallel import Seed
from pyspat.marks._field import simulate_field

GROUNDS = ("homogeneous", "inhomogeneous", "thomas")
DEPARTURES = ("mean", "variance", "field", None)
_SQUARE, _CORNER = Window.rectangle((0, 1), (0, 1)), Window.rectangle((0, 0.5), (0, 0.5))
_FEATURES, _TIMES = 50, 100


def simulate_scenario(
    ground: str = "homogeneous",
    departure: str | None = "mean",
    *,
    field_variance: float = 0.01,
    rng: Seed = None,
) -> PointPattern:
    """A pattern from Table 1 of D'Angelo et al. (2023), in the unit square.

    Base points have curves of independent N(5, 0.01) noise at 100 times in [0, 10]. Feature
    points, 50 on average, are added in [0, 0.5]^2 and have the mark ``feature``.

    Parameters
    ----------
    ground : {"homogeneous", "inhomogeneous", "thomas"}
        The base points: Poisson with intensity 200 or exp(3.5 + 3y), or Thomas with 25 parents per
        unit area, standard deviation 0.05 and 7 offspring. The feature points are of the same
        kind, with the intensity or the offspring scaled to give 50.
    departure : {"mean", "variance", "field", None}
        The feature curves have mean 5.5, or variance 0.001, or are 5 plus `simulate_field`: the
        paper's cases 1 to 3. With None they are like the others, and the labelling is random.
    field_variance : float
        The paper does not give it.

    Returns
    -------
    PointPattern
        With curves, and the mark ``feature``.

    Examples
    --------
    >>> ps.marks.simulate_scenario("thomas", "field", rng=0)
    <PointPattern: ... points; marks: feature; curves: 100 values on [0, 10]; ...>
    """
    check_choice("ground", ground, GROUNDS)
    check_choice("departure", departure, DEPARTURES)
    check_positive("field_variance", field_variance)
    generator, grid = np.random.default_rng(rng), np.linspace(0, 10, _TIMES)
    base, features = (_ground(ground, window, generator) for window in (_SQUARE, _CORNER))
    ordinary = generator.normal(5, 0.1, (len(base), _TIMES))
    if departure == "field":
        odd = simulate_field(features, grid, mean=5, variance=field_variance, rng=generator).values
    else:
        mean = 5.5 if departure == "mean" else 5
        variance = 0.001 if departure == "variance" else 0.01
        odd = generator.normal(mean, math.sqrt(variance), (len(features), _TIMES))
    return _joined(base, features, FunctionalMarks(np.vstack([ordinary, odd]), grid))


def simulate_example(*, features: bool = True, rng: Seed = None) -> PointPattern:
    """The motivating example of D'Angelo et al. (2023), in the unit square.

    250 uniform points have curves of independent noise at 100 times in [0, 1], with mean zero and
    variance 0.2, 7.7 after t = 0.4 and 2.7 after t = 0.6. With ``features``, 50 more in
    [0, 0.5]^2 have the mean 10 + 6 sin(3 pi t) and the mark ``feature``.

    Returns
    -------
    PointPattern
        With curves, and the mark ``feature``.

    Examples
    --------
    >>> len(ps.marks.simulate_example(rng=0))
    300
    """
    generator, t = np.random.default_rng(rng), np.linspace(0, 1, _TIMES)
    deviation = np.sqrt(0.2 + np.where(t > 0.4, 7.5, 0) - np.where(t > 0.6, 5, 0))
    # In this order, one seed gives the same 250 points and curves with and without features.
    base = simulate.uniform(250, _SQUARE, rng=generator).xy
    ordinary = generator.normal(0, deviation, (len(base), _TIMES))
    added = simulate.uniform(_FEATURES if features else 0, _CORNER, rng=generator).xy
    odd = generator.normal(10 + 6 * np.sin(3 * np.pi * t), deviation, (len(added), _TIMES))
    return _joined(base, added, FunctionalMarks(np.vstack([ordinary, odd]), t))


def _ground(ground: str, window: Window, rng: np.random.Generator) -> FloatArray:
    if ground == "homogeneous":
        return simulate.poisson(200, window, rng=rng).xy
    if ground == "thomas":
        offspring = 7 if window is _SQUARE else _FEATURES / (25 * window.area)
        return simulate.thomas(25, 0.05, offspring, window, rng=rng).xy
    # Intensity in proportion to exp(3y), by inverting its distribution function.
    side = window.xrange[1]
    growth = math.expm1(3 * side)
    expected = math.exp(3.5) * growth / 3 if window is _SQUARE else _FEATURES
    x, share = rng.random((2, rng.poisson(expected)))
    return np.column_stack([side * x, np.log1p(share * growth) / 3])


def _joined(base: FloatArray, features: FloatArray, curves: FunctionalMarks) -> PointPattern:
    marks = {"feature": np.arange(len(curves)) >= len(base)}
    return PointPattern(np.vstack([base, features]), _SQUARE, marks, curves=curves)
