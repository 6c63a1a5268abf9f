"""The local and the global mark-weighted K-function."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat._neighbours._reach import out_of_local_reach
from pyspat.bridge._engine import Engine
from pyspat.core import PointPattern, SummaryFunction
from pyspat.core._base import FloatArray, read_only
from pyspat.core._memory import require_memory
from pyspat.kernel._given import IntensityLike
from pyspat.marks._curves import Evaluator
from pyspat.marks._displacements import DisplacementsLike
from pyspat.marks._results import LocalMarkFunctions, local_functions
from pyspat.marks._statistic import MarkStatistic, settle, span_of
from pyspat.marks._test_functions import TestFunctionLike


def local_k(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    test_function: TestFunctionLike = "l2",
    mark: Any = None,
    mark_sets: Any = None,
    order: int = 2,
    displacements: DisplacementsLike = None,
    correction: str | None = None,
    intensity: IntensityLike | None = "cvl",
    leave_one_out: bool = True,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LocalMarkFunctions:
    """Each point's inhomogeneous mark-weighted K-function, of D'Angelo et al. (2023).

    At order 2, K_i(r) is the sum over the neighbours j within r of
    ``t(m_i, m_j) w_ij / (rho_i rho_j)``, for the test function t and the edge weight w.

    Parameters
    ----------
    X : PointPattern
    r : array_like, optional
        Increasing distances. A pair at exactly r counts.
    rmax : float, optional
        Instead of ``r``: 65 even steps from zero, by default to a quarter of the window's shorter
        side, or to a disc of about 1,000 points if that is smaller, and no further than the
        correction reaches in a window that is thin or in small parts.
    test_function : str, LpDistance, FpcaDistance, Vectorised or callable
        The distances ``"l1"``, ``"l2"`` (or ``"l3"``, ``"l1.5"``, ...), ``"sup"``,
        ``"derivative"``, ``"fpca"`` and ``"semivariance"``; the similarities ``"variogram"``
        (the paper's name for a covariance), ``"dcov"``, ``"product"`` and ``"equal"``; ``"one"``;
        or a function of ``order`` marks. Different categories are at distance 1. Above order 2,
        ``"product"`` multiplies all the marks, and the other names average over the pairs.
    mark : name or list of names, optional
        Columns of marks, or components of the curves. By default the curves, or the only column.
    mark_sets : tuple, optional
        The marks that count: a set for the centre, then one for each neighbour. A set is None
        (all), a value, a list of values, a ``pd.Interval``, a function from a mark to a bool, or
        a mask over the points, which relabelling moves with their marks.
    order : int
        The number of points in a tuple, with the centre.
    displacements : Sector, Annulus, Ellipse, Rectangle or Displacements, optional
        Where neighbours count, in place of the disc. A list gives each neighbour its own.
    correction : {"isotropic", "translation", "border", "none"}, optional
        The default is isotropic where it applies, and otherwise translation. Under the border
        correction a point's curve is NaN from its distance to the boundary on.
    intensity : optional
        Of all the points together. A rule (``"cvl"``, ``"diggle"``) or a Bandwidth gives the
        kernel estimate; or give an Image, a fitted R model, a function of (x, y), a constant or
        one value per point. None is the number of points over the area.
    leave_one_out : bool
        Whether the kernel estimate at a point leaves that point out, as in ``Kinhom``.
    engine : {"auto", "r", "native"}, optional
        For the bandwidth and the kernel estimate. The sums are native: spatstat has none such.
    n_jobs, progress : optional

    Returns
    -------
    LocalMarkFunctions
        A curve for each point, with the global curve and the intensity.

    Examples
    --------
    >>> curves = ps.FunctionalMarks([[0, 0], [3, 3]], grid=[0, 4])
    >>> X = ps.PointPattern([[4, 5], [6, 5]], ps.Window.rectangle((0, 10), (0, 10)), curves=curves)
    >>> ps.marks.local_k(X, r=[1, 3], test_function="l2", intensity=1).values
    array([[0., 6.],
           [0., 6.]])
    """
    weighing, tuples = (test_function, mark, mark_sets), (order, displacements, correction)
    statistic = settle(X, (r, rmax), weighing, tuples, (intensity, leave_one_out), engine)
    functions = _observe(statistic, n_jobs, progress)
    spans = statistic.r * span_of(statistic.displacements)
    beyond = out_of_local_reach(X.window, X.xy, spans, statistic.correction)
    if not beyond.any():
        return functions
    return replace(functions, values=read_only(np.where(beyond, np.nan, functions.values)))


def global_k(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    test_function: TestFunctionLike = "l2",
    mark: Any = None,
    mark_sets: Any = None,
    order: int = 2,
    displacements: DisplacementsLike = None,
    correction: str | None = None,
    intensity: IntensityLike | None = "cvl",
    leave_one_out: bool = True,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SummaryFunction:
    """The sum of the local curves over the area: the K-function of Ghorbani et al. (2021).

    It takes the options of `local_k`, and has ``Kinhom``, ``Kcross.inhom`` and ``Kmark`` as special
    cases. Its theoretical curve is that of a Poisson process with independent marks: the test
    function's mean over the pattern's marks, times the area of each neighbour's displacements.

    Returns
    -------
    SummaryFunction
        The estimate and the theoretical curve.

    Examples
    --------
    >>> trees = ps.datasets.spatstat("longleaf")
    >>> ps.marks.global_k(trees, test_function="product", intensity=None)
    <SummaryFunction: K_product(r) at 65 values from 0 to 50 metres; ...>
    """
    weighing, tuples = (test_function, mark, mark_sets), (order, displacements, correction)
    statistic = settle(X, (r, rmax), weighing, tuples, (intensity, leave_one_out), engine)
    return _observe(statistic, n_jobs, progress).global_k


def _observe(
    statistic: MarkStatistic, n_jobs: int | None, progress: bool | None
) -> LocalMarkFunctions:
    n, size = len(statistic.pattern), len(statistic.r)
    require_memory(
        24 * n * size, f"A table of {n:,} points by {size} radii", "Pass an r with fewer values."
    )
    evaluator = Evaluator(statistic)
    return local_functions(evaluator, np.vstack(evaluator.by_blocks(_block, n_jobs, progress)))


def _block(evaluator: Evaluator, points: range) -> FloatArray:
    values = np.full((len(points), len(evaluator.statistic.r)), np.nan)
    for row, i in zip(values, points, strict=True):
        curves = evaluator.curves(i)
        row[: curves.stop] = curves.spread(curves.values[:, 0])
    return values
