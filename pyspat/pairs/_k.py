"""Ripley's K and Besag's L: homogeneous, inhomogeneous and cross-type."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import PointPattern, SummaryFunction
from pyspat.core.patterns._pattern import check_pattern
from pyspat.kernel._given import IntensityLike
from pyspat.pairs._global import global_weighting
from pyspat.pairs._options import COLUMNS, resolve_radii
from pyspat.pairs._types import (
    intensities_of_types,
    name_of,
    places_of,
    renormalising_factor,
    rows_of_types,
)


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
        window is too thin or its parts too small for the correction to reach so far. With a
        Trend it is half its scale.
    intensity : optional
        Makes the function inhomogeneous. With a `Trend`, K is pi r^2 times the pairs within r over
        those that the trend expects, and takes no ``correction``. The fit pulls it somewhat below
        the theoretical curve, so judge it by `envelope`. A Bandwidth or a rule such as
        ``"cvl"`` gives the leave-one-out kernel estimate. Or give an Image, a fitted R model, a
        function of (x, y), a constant or one value per point. With ``types``, a mapping gives each
        type its own; a Trend or a kernel is fitted to each by itself.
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
        spatstat has no Trend, so with ``"r"`` it counts the pairs, and the fit stays native.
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
    groups = rows_of_types(X, types, mark, "The K-function")
    xy = places_of(X, groups)
    used = choose_engine(engine, auto="native")
    trend = global_weighting(X, groups, types, mark, intensity, correction, renormalise)
    rho = None
    if trend is not None:
        correction, radii = "none", trend.radii(r, rmax)
    else:
        correction = resolve_correction(correction, window)
        radii = resolve_radii(X, r, rmax, len(xy[-1]), correction=correction)
        if intensity is not None:
            rho = intensities_of_types(X, groups, intensity, types, engine)
    factor = renormalising_factor(window._area, rho, types, renormalise)
    if used == "r":
        values = k_by_spatstat(window, xy, rho, radii, correction)
    else:
        others, both = xy[1] if len(xy) > 1 else None, (rho[0], rho[-1]) if rho else None
        values = ripley_k(
            window, xy[0], radii, correction, others, both, n_jobs=n_jobs, progress=progress
        )
    values *= factor if trend is None else trend.k_factor(radii)
    if radii[-1] > (limit := largest_valid_radius(window, correction, radii[-1])):
        values[radii > limit] = np.nan
        warn_if_out_of_reach(window, correction, radii[-1])
    column = COLUMNS[correction] if trend is None else "global"
    return SummaryFunction._unchecked(
        _columns={"r": radii, "theo": np.pi * radii**2, column: values},
        _argument="r",
        _preferred=column,
        name=name_of("K", intensity is not None, types),
        units=window.units,
        engine=used,
        scale=None if trend is None else trend.scale,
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
