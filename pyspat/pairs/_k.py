"""Ripley's K and Besag's L: homogeneous, inhomogeneous and cross-type."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.bridge import RObject
from pyspat.bridge._calls import run_script
from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import Bandwidth, PointPattern, SummaryFunction
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import per_point, suggestion
from pyspat.core.patterns._pattern import check_pattern
from pyspat.kernel._given import IntensityLike, intensity_at_points
from pyspat.pairs._options import COLUMNS, resolve_radii


def k_function(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    intensity: IntensityLike | Mapping[Any, IntensityLike] | None = None,
    correction: str | None = None,
    types: tuple[Any, Any] | None = None,
    mark: Hashable = None,
    renormalise: bool | None = None,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SummaryFunction:
    """Ripley's K. The twin of ``Kest``, ``Kinhom``, ``Kcross`` and ``Kcross.inhom``.

    Parameters
    ----------
    X : PointPattern
    r : array_like, optional
        Increasing distances. A pair at exactly r counts.
    rmax : float, optional
        Instead of ``r``: 513 even steps from zero. The default is spatstat's, or less where the
        window is too thin or its parts too small for the correction to reach so far.
    intensity : optional
        Makes the function inhomogeneous. A Bandwidth or a rule such as ``"cvl"`` gives the
        leave-one-out kernel estimate. Or give an Image, a fitted R model, a function of (x, y), a
        constant or one value per point. With ``types``, a mapping gives each type its own.
    correction : {"isotropic", "translation", "border", "none"}, optional
        The default is isotropic, or translation in a mask, however many points there are.
    types : (type, type), optional
        Count from points of the first type to points of the second.
    mark : column name, optional
        The column that holds the types, if there are several columns.
    renormalise : bool, optional
        Scale the intensities so that their reciprocals sum to the area. As in spatstat, this is
        the default for ``Kinhom`` and is not done between two types.
    engine : {"auto", "r", "native"}, optional
    n_jobs, progress : optional
        Workers and a progress bar, for the native engine.

    Returns
    -------
    SummaryFunction
        It is NaN at distances too large for the correction in this window.

    Examples
    --------
    >>> X = ps.PointPattern([[0.4, 0.5], [0.6, 0.5]], ps.Window.rectangle((0, 1), (0, 1)))
    >>> ps.k_function(X, r=[0.1, 0.3]).values
    array([0., 1.])
    """
    from pyspat._neighbours._corrections import (
        largest_valid_radius,
        resolve_correction,
        warn_if_out_of_reach,
    )
    from pyspat._neighbours._spatstat import k_by_spatstat
    from pyspat._neighbours._sums import ripley_k

    window = check_pattern(X).window
    X._require_points(2, "The K-function")
    correction = resolve_correction(correction, window)
    groups = _groups(X, types, mark)
    xy = [X.xy if rows is None else X.xy[rows] for rows in groups]
    radii = resolve_radii(X, r, rmax, len(xy[-1]), correction=correction)
    used = choose_engine(engine, auto="native")
    rho = None
    if intensity is not None:
        rho = [_intensity(X, rows, intensity, types, k, engine) for k, rows in enumerate(groups)]
    if renormalise and (rho is None or len(groups) > 1):
        raise ValueError("renormalise applies to the inhomogeneous function of one type only.")
    if used == "r":
        values = k_by_spatstat(window, xy, rho, radii, correction)
    else:
        others, both = xy[1] if len(xy) > 1 else None, (rho[0], rho[-1]) if rho else None
        values = ripley_k(
            window, xy[0], radii, correction, others, both, n_jobs=n_jobs, progress=progress
        )
    if rho is not None and (types is None if renormalise is None else renormalise):
        values *= window._area / np.sum(1 / rho[0])
    if radii[-1] > (limit := largest_valid_radius(window, correction, radii[-1])):
        values[radii > limit] = np.nan
        warn_if_out_of_reach(window, correction, radii[-1])
    details = [str(name) for name in types or ()]
    if rho is not None:
        details.insert(0, "inhom")
    return SummaryFunction._unchecked(
        _columns={"r": radii, "theo": np.pi * radii**2, COLUMNS[correction]: values},
        _argument="r",
        _preferred=COLUMNS[correction],
        name="_".join(["K", *details]),
        units=window.units,
        engine=used,
    )


def l_function(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    intensity: IntensityLike | Mapping[Any, IntensityLike] | None = None,
    correction: str | None = None,
    types: tuple[Any, Any] | None = None,
    mark: Hashable = None,
    renormalise: bool | None = None,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SummaryFunction:
    """Besag's L, the square root of K / pi, which is r under complete randomness.

    The twin of ``Lest``, ``Linhom``, ``Lcross`` and ``Lcross.inhom``. It takes the options of
    `k_function`.

    Returns
    -------
    SummaryFunction

    Examples
    --------
    >>> ps.l_function(ps.datasets.spatstat("amacrine"), types=("on", "off"), rmax=0.2)
    <SummaryFunction: L_on_off(r) at 513 values from 0 to 0.2 ...>
    """
    k = k_function(
        X,
        r,
        rmax=rmax,
        intensity=intensity,
        correction=correction,
        types=types,
        mark=mark,
        renormalise=renormalise,
        engine=engine,
        n_jobs=n_jobs,
        progress=progress,
    )
    columns = {"r": k.r, "theo": k.r, k._preferred: np.sqrt(k.values / np.pi)}
    return k._replace(_columns=columns, name="L" + k.name[1:])


def _groups(X: PointPattern, types: Any, mark: Hashable) -> list[IntArray | None]:
    """The rows of each distinct type asked for; None stands for all rows."""
    if types is None:
        if mark is not None:
            raise ValueError("mark says where the types are. Pass types=(first, second) too.")
        return [None]
    if isinstance(types, str) or len(types) != 2:
        raise ValueError(f"types must be a pair (from, to), not {types!r}.")
    column = X._mark(mark, "mark")
    if column.isna().any():
        raise ValueError(
            f"{column.isna().sum()} points have no type in {column.name!r}. Fill them in, or leave "
            f"them out with X[X.marks[{column.name!r}].notna()]."
        )
    names = list(dict.fromkeys(types))
    groups: list[IntArray | None] = []
    for name in names:
        rows = np.flatnonzero((column == name).to_numpy(dtype=bool))
        if len(rows) < 3 - len(names):
            present = list(pd.unique(column))[:20]
            hint = "" if len(rows) else suggestion(name, present)
            raise ValueError(
                f"The K-function needs at least {3 - len(names)} of type {name!r}, but the pattern "
                f"has {len(rows)}. Its types include {present}.{hint}"
            )
        groups.append(rows)
    return groups


def _intensity(
    X: PointPattern, rows: IntArray | None, given: Any, types: Any, k: int, engine: Engine | None
) -> FloatArray:
    if rows is None:
        if isinstance(given, Mapping):
            raise ValueError("A mapping gives an intensity for each type. Pass types= too.")
        return intensity_at_points(X, given, engine=engine)
    if isinstance(given, Mapping):
        if types[k] not in given:
            raise ValueError(f"intensity has no entry for the type {types[k]!r}.")
        given = given[types[k]]
    elif isinstance(given, RObject) and "function" not in given.r_class:
        points = X._bare()._take(rows)
        given = run_script("model_intensity", model=given, X=points, type=str(types[k]))
    elif not isinstance(given, str | Bandwidth):
        if callable(given) or np.ndim(given) == 0:
            raise ValueError(
                "Each type has its own intensity. Pass a mapping from type to intensity, one value "
                "per point, or a rule for the bandwidth, such as 'cvl'."
            )
        given = per_point("intensity", given, X.index, finite=False)[rows]
    return intensity_at_points(X._take(rows), given, engine=engine)
