"""Each point's own K-function, and the close pairs themselves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import PointPattern, SummaryFunction, Units
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import check_positive
from pyspat.core._saved import Saved
from pyspat.core.patterns._pattern import check_pattern
from pyspat.kernel._given import IntensityLike, intensity_at_points
from pyspat.pairs._global import radii_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalFunctions:
    """One curve per point: ``values`` is points by ``r``, and ``index`` has the row labels."""

    r: FloatArray
    values: FloatArray
    theoretical: FloatArray
    index: pd.Index
    name: str
    units: Units
    engine: str

    _saved = Saved(
        {
            "r": "array",
            "values": "array",
            "theoretical": "array",
            "index": "index",
            "name": "text",
            "units": "Units",
            "engine": "text",
        }
    )

    def to_frame(self) -> pd.DataFrame:
        """A row per point and a column per distance."""
        return pd.DataFrame(self.values, self.index, pd.Index(self.r, name="r"), copy=True)

    def to_summary_function(self) -> SummaryFunction:
        """The mean curve and each point's, numbered from 1. This is what R receives."""
        curves = {f"point{i + 1}": curve for i, curve in enumerate(self.values)}
        columns = {"mean": self.to_frame().mean().to_numpy(), **curves}
        function = SummaryFunction(self.r, columns, self.theoretical, name=self.name)
        return function._replace(units=self.units, engine=self.engine)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw all the curves under their mean and the theoretical curve."""
        from pyspat.drawing import ACCENT, draw_bundle, draw_reference, get_axes, label_curves

        ax, opacity = get_axes(ax), float(np.clip(20 / len(self.values), 0.03, 0.6))
        draw_bundle(ax, self.r, self.values, color="#777777", lw=0.6, alpha=opacity)
        mean = np.ma.masked_invalid(self.values).mean(axis=0)
        ax.plot(self.r, mean, color=ACCENT, label="mean over points")
        draw_reference(ax, self.r, self.theoretical)
        label_curves(ax, "r", self.units._label, f"{self.name}(r)")
        return ax

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.name}(r) of {len(self.values)} points at {len(self.r)} "
            f"values from {self.r[0]:.4g} to {self.r[-1]:.4g} {self.units}>"
        )


def local_k_function(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    intensity: IntensityLike | None = None,
    correction: str | None = None,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LocalFunctions:
    """Getis and Franklin's K of each point. The twin of ``localK`` and ``localKinhom``.

    It takes the options of `k_function`. Under the border correction, which spatstat does not
    offer here, a point's curve is NaN from its distance to the boundary on. So it is from
    where the correction cannot reach, which comes early for a point on a small island.

    Returns
    -------
    LocalFunctions
        One curve for each point.

    Examples
    --------
    >>> X = ps.simulate.uniform(50, ps.Window.rectangle((0, 1), (0, 1)), rng=0)
    >>> np.allclose(ps.local_k_function(X).values.mean(axis=0), ps.k_function(X).values)
    True
    """
    from pyspat._neighbours._corrections import resolve_correction, warn_if_out_of_reach
    from pyspat._neighbours._reach import out_of_local_reach
    from pyspat._neighbours._spatstat import local_k_by_spatstat
    from pyspat._neighbours._sums import PairFinder

    check_pattern(X)._require_points(2, "The local K-function")
    correction = resolve_correction(correction, X.window)
    radii = radii_for(X, intensity, r, rmax, correction)
    used = choose_engine(engine, auto="native")
    if intensity is None:
        rho = np.full(len(X), (len(X) - 1) / X.window._area)
    else:
        rho = intensity_at_points(X, intensity, engine=engine)
    if used == "r":
        if correction == "border":
            raise ValueError("spatstat's local K has no border correction. Use engine='native'.")
        values = local_k_by_spatstat(X, rho, radii, correction)
    else:
        finder = PairFinder(X.window, X.xy, radii[-1], correction)
        values = finder.sums(radii, None, 1 / rho, by_centre=True, n_jobs=n_jobs, progress=progress)
        values[np.arange(len(radii)) >= finder.radii_counted(radii)[:, None]] = np.nan
    values[out_of_local_reach(X.window, X.xy, radii, correction)] = np.nan
    warn_if_out_of_reach(X.window, correction, radii[-1])
    return LocalFunctions(
        r=read_only(radii),
        values=read_only(values),
        theoretical=read_only(np.pi * radii**2),
        index=X.index,
        name="K_local" if intensity is None else "K_local_inhom",
        units=X.units,
        engine=used,
    )


def close_pairs(X: PointPattern, rmax: float, *, correction: str | None = "none") -> pd.DataFrame:
    """The ordered pairs at most ``rmax`` apart. The twin of ``closepairs`` and ``edge.Ripley``.

    Returns
    -------
    DataFrame
        Positions ``i`` and ``j``, their ``distance``, and the edge ``weight`` of j seen from i,
        for the ``correction`` "isotropic", "translation" or "none". Weights are capped at 100.

    Examples
    --------
    >>> X = ps.PointPattern([[0, 5], [1, 5], [9, 9]], ps.Window.rectangle((0, 10), (0, 10)))
    >>> ps.close_pairs(X, 2, correction="isotropic")
       i  j  distance  weight
    0  0  1       1.0     2.0
    1  1  0       1.0     1.0
    """
    from pyspat._neighbours._corrections import resolve_correction
    from pyspat._neighbours._sums import PairFinder

    check_pattern(X)._require_points(1, "A list of pairs")
    correction = resolve_correction(correction, X.window)
    if correction == "border":
        raise ValueError(
            "The border correction leaves centres out; it gives pairs no weight. "
            "Use 'isotropic', 'translation' or 'none'."
        )
    finder = PairFinder(X.window, X.xy, check_positive("rmax", rmax, allow_zero=True), correction)
    offsets, j, distance, weight = finder.lists(bytes_per_pair=32, cure="Lower rmax.")
    i = np.repeat(np.arange(len(X)), np.diff(offsets))
    columns: dict[str, Any] = {"i": i, "j": j, "distance": distance, "weight": weight}
    return pd.DataFrame(columns, copy=False)
