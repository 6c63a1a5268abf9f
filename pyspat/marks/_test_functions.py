"""The test functions that users choose from, and what each means for each kind of mark."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice, check_count, check_positive
from pyspat.core._saved import Saved
from pyspat.marks._values import MarkValues
from pyspat.marks._weights import CalledWeights, MarkWeights, PairWeights, ProductWeights

_DISTANCES = ("l1", "l2", "sup", "derivative", "fpca", "semivariance")
NAMES = (*_DISTANCES, "variogram", "dcov", "product", "equal", "one")
_FPCA_COMPONENTS = 3


@dataclass(frozen=True)
class LpDistance:
    """The test function that is the L_p distance between two curves, or their derivatives.

    Parameters
    ----------
    p : float
        At least 1; ``np.inf`` gives the largest difference.
    derivative : int
        How often to differentiate, by second-order finite differences. Smooth noisy curves first.

    Examples
    --------
    >>> X = ps.marks.simulate_scenario(rng=0)
    >>> ps.marks.global_k(X, test_function=ps.marks.LpDistance(1, derivative=2)).name
    'K_l1_derivative2'
    """

    p: float = 2.0
    derivative: int = 0

    _saved = Saved({"p": "number", "derivative": "number"})

    def __post_init__(self) -> None:
        if self.p != math.inf and check_positive("p", self.p) < 1:
            raise ValueError(f"p must be at least 1 for a distance, not {self.p}.")
        check_count("derivative", self.derivative, minimum=0)


@dataclass(frozen=True)
class FpcaDistance:
    """The test function that is the distance between the first principal component scores.

    Examples
    --------
    >>> X = ps.marks.simulate_scenario(rng=0)
    >>> ps.marks.global_k(X, test_function=ps.marks.FpcaDistance(5)).name
    'K_fpca5'
    """

    n_components: int = _FPCA_COMPONENTS

    _saved = Saved({"n_components": "number"})

    def __post_init__(self) -> None:
        check_count("n_components", self.n_components)


@dataclass(frozen=True)
class Vectorised:
    """Your own test function, declared to take many marks at once, which is far quicker.

    ``function`` gets one array for the centres and one for each neighbour, with a mark in each
    row, and returns one number for each row.

    Examples
    --------
    >>> gap = ps.marks.Vectorised(lambda f, g: np.abs(f.max(axis=1) - g.max(axis=1)))
    >>> ps.marks.global_k(ps.marks.simulate_scenario(rng=0), test_function=gap).name
    'K_custom'
    """

    function: Callable[..., Any]

    _saved = Saved({"function": "setting"})

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"Vectorised takes a function, not {self.function!r}.")


TestFunctionLike: TypeAlias = str | LpDistance | FpcaDistance | Vectorised | Callable[..., Any]


def name_of(function: Any) -> str:
    """A short name for a test function. Anything that is not one is refused."""
    if isinstance(function, str):
        return (
            function if _as_distance(function) else check_choice("test_function", function, NAMES)
        )
    if isinstance(function, LpDistance):
        norm = "sup" if function.p == math.inf else f"l{function.p:g}"
        return f"{norm}_derivative{function.derivative}" if function.derivative else norm
    if isinstance(function, FpcaDistance):
        return f"fpca{function.n_components}"
    if isinstance(function, Vectorised) or (callable(function) and not isinstance(function, type)):
        return "custom"
    raise TypeError(
        f"test_function must be one of {NAMES}, a function of two marks, or an object such as "
        f"LpDistance(3), not {function!r}."
    )


def _as_distance(name: str) -> LpDistance | None:
    if re.fullmatch(r"l\d+(\.\d+)?", name):
        return LpDistance(float(name[1:]))
    return {"sup": LpDistance(math.inf), "derivative": LpDistance(2, 1)}.get(name)


def weights_for(
    function: TestFunctionLike, marks: MarkValues, first: IntArray, counts: IntArray
) -> MarkWeights:
    """The test function on the distinct marks, which are ``first`` and occur ``counts`` times."""
    name = name_of(function)
    if isinstance(function, Vectorised):
        return CalledWeights(function.function, marks.values[first], vectorised=True)
    if callable(function):
        return CalledWeights(function, marks.values[first], vectorised=False)
    if function == "one":
        return ProductWeights(np.ones(len(first)))
    if function == "product":
        _require(marks, name, "numbers")
        return ProductWeights(marks.values[first])
    if function == "equal":
        return PairWeights(_categories(marks, first), 0, -1.0, np.full(len(first), 0.5))
    if function == "dcov":
        return _u_centred(_distance(LpDistance(), marks, first), counts)
    if isinstance(function, str):
        function = _as_distance(function) or function
    if isinstance(function, LpDistance):
        return _distance(function, marks, first)
    _require(marks, name, "curves", "vectors", "numbers")
    features = _features(marks.values[first], marks.grid, 2)
    features -= np.average(features, axis=0, weights=counts)
    if function == "variogram":
        return PairWeights(features, None)
    if function == "semivariance":
        return PairWeights(features, 2, 0.5, squared=True)
    wanted = function.n_components if isinstance(function, FpcaDistance) else None
    return PairWeights(_scores(features, counts, wanted), 2)


def _require(marks: MarkValues, name: str, *kinds: str) -> None:
    if marks.kind not in kinds:
        others = "'equal'" if marks.kind == "categories" else "'variogram'"
        raise ValueError(
            f"The test function {name!r} needs {' or '.join(kinds)} as marks, and these are "
            f"{marks.kind}. Choose other marks with mark=, or use {others}, 'l2' or 'dcov'."
        )


def _categories(marks: MarkValues, first: IntArray) -> FloatArray:
    return marks.codes()[first, None].astype(np.float64)


def _distance(function: LpDistance, marks: MarkValues, first: IntArray) -> PairWeights:
    values = marks.values[first]
    if function.derivative:
        _require(marks, "derivative", "curves")
        if values.shape[1] <= function.derivative:
            raise ValueError(
                f"Derivative {function.derivative} needs more than the curves' {values.shape[1]} "
                "values. Take a lower one."
            )
    if marks.kind == "categories":
        return PairWeights(_categories(marks, first), 0)
    if function.derivative:
        values = _derivatives(values, marks.grid, function.derivative)
    return PairWeights(_features(values, marks.grid, function.p), function.p)


def _derivatives(values: FloatArray, grid: Any, order: int) -> FloatArray:
    """Less their median. Curves that differ only in level come out exactly equal."""
    slopes = values
    for _ in range(order):
        slopes = np.gradient(slopes, grid, axis=1, edge_order=2 if len(grid) > 2 else 1)
    slopes = slopes - np.median(slopes, axis=0)
    # What rounding leaves grows with a curve's level, so a test would find the levels in it.
    noise = 2.0**-50 * np.abs(values).max(axis=(0, 1)) * (4 / np.diff(grid).min()) ** order
    return np.where((np.abs(slopes) > noise).any(axis=(0, 1)), slopes, 0.0)


def _features(values: FloatArray, grid: FloatArray | None, p: float) -> FloatArray:
    """A row for each mark, scaled so that sums of p-th powers are trapezoid integrals."""
    # Differences lose nothing when a large common level is taken off before the scaling.
    values = values - np.median(values, axis=0)
    if grid is not None and p < math.inf:
        steps = np.diff(grid, prepend=grid[0], append=grid[-1])
        scales = ((steps[:-1] + steps[1:]) / 2) ** (1 / p)
        values = values.reshape(len(values), len(grid), -1) * scales[:, None]
    return np.asarray(values.reshape(len(values), -1))


def _scores(centred: FloatArray, counts: IntArray, wanted: int | None) -> FloatArray:
    most = min(int(counts.sum()) - 1, centred.shape[1])
    if wanted is None:
        wanted = min(_FPCA_COMPONENTS, most)
    if wanted > most:
        raise ValueError(f"These marks have at most {most} principal components, not {wanted}.")
    directions = np.linalg.svd(centred * np.sqrt(counts)[:, None], full_matrices=False)[2]
    return np.asarray(centred @ directions[:wanted].T)


def _u_centred(distance: PairWeights, counts: IntArray) -> PairWeights:
    """Minus the distance, less what each of the two marks owes to being far from all others."""
    n = int(counts.sum())
    if n < 4:
        raise ValueError(f"'dcov' needs at least 4 points, but the pattern has {n}.")
    sums = distance.times(counts.astype(np.float64))
    offsets = sums / (n - 2) - (sums @ counts) / (2 * (n - 1) * (n - 2))
    return replace(distance, scale=-1.0, offsets=offsets)
