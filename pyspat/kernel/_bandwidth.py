"""Choosing a bandwidth."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import shapely

from pyspat.bridge._calls import run_script
from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import Bandwidth, PointPattern, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_choice, check_count, check_positive
from pyspat.core._messages import InPython, Message, Option
from pyspat.core._parallel import run_tasks
from pyspat.core._warnings import warn
from pyspat.core.patterns._pattern import check_pattern

_OPTIONS = {
    "diggle": ("sigma_max", "n_candidates", "correction"),
    "cvl": ("sigma_min", "sigma_max", "n_candidates"),
    "ppl": ("sigma_min", "sigma_max", "n_candidates"),
    "scott": ("isotropic",),
}
RULES = tuple(_OPTIONS)
_FINER, _MOST_CANDIDATES = 16, 4096  # in the second search of Diggle's rule


def select_bandwidth(
    X: PointPattern,
    method: str = "cvl",
    *,
    refine: bool = False,
    sigma_min: float | None = None,
    sigma_max: float | None = None,
    n_candidates: int | None = None,
    correction: str | None = None,
    isotropic: bool | None = None,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Bandwidth:
    """Choose the standard deviation of the Gaussian kernel for `kernel_intensity`.

    Parameters
    ----------
    X : PointPattern
    method : {"cvl", "diggle", "ppl", "scott"}
        Cronie and van Lieshout's rule (``bw.CvL``), Diggle's mean square error (``bw.diggle``),
        likelihood cross-validation (``bw.ppl`` with ``shortcut=FALSE``) or Scott's rule of thumb
        (``bw.scott``).
    refine : bool
        Search on between the neighbours of the best candidate. ``"cvl"`` then gives the root of
        its equation. Without it the answer is spatstat's, which can be 50% off the optimum.
        Scott's rule is a formula, and stays as it is.
    sigma_min, sigma_max, n_candidates : optional
        The search. As in spatstat, ``"cvl"`` and ``"ppl"`` try 16 values in geometric steps from
        the smallest distance between points to half the window's diameter, which is coarse: see
        ``refine``. ``"diggle"`` tries 256 in even steps from zero.
    correction : str, optional
        The edge correction of the K-function behind ``"diggle"``. spatstat's default is isotropic,
        then translation from 1,000 points, border from 3,000 and none from 100,000.
    isotropic : bool, optional
        Makes ``"scott"`` give one number, and not one each for x and y.
    engine : {"auto", "r", "native"}, optional
    n_jobs, progress : optional
        Workers and a progress bar, for the native engine.

    Returns
    -------
    Bandwidth

    Examples
    --------
    >>> ps.select_bandwidth(ps.datasets.spatstat("redwoodfull"), "diggle")
    <Bandwidth: sigma = 0.01... units (diggle)>
    """
    method = check_choice("method", method.lower() if isinstance(method, str) else method, RULES)
    given = {"sigma_min": sigma_min, "sigma_max": sigma_max, "n_candidates": n_candidates}
    for name, value in (given | {"correction": correction, "isotropic": isotropic}).items():
        if value is not None and name not in _OPTIONS[method]:
            raise TypeError(f"{name} does not apply to {method!r}, which takes {_OPTIONS[method]}.")
    check_pattern(X)._require_points(2, "Choosing a bandwidth")
    X = X._bare()
    distinct = np.unique(X.xy.view(np.complex128)).view(np.float64).reshape(-1, 2)
    if len(distinct) < 2:
        raise ValueError(f"All {len(X)} points coincide: a bandwidth needs at least 2 places.")
    used = choose_engine(engine, auto="r")
    if method == "scott":
        return _scott(X, bool(isotropic), used)
    if method == "diggle":
        sigmas, criterion = _diggle(X, sigma_max, n_candidates, correction, used, n_jobs, progress)
    else:
        sigmas = _candidates(X.window, distinct, sigma_min, sigma_max, n_candidates)
        criterion = _search(X, method, sigmas, used, n_jobs, progress)
    if not np.isfinite(criterion).any():
        fault = f"The {method!r} criterion is undefined everywhere."
        raise ValueError(Message(fault, InPython(" Raise sigma_max.")))
    best = int(np.argmin(_loss(method, criterion)))
    if refine:
        low, high = sigmas[max(best - 1, 0)], sigmas[min(best + 1, len(sigmas) - 1)]
        if method == "diggle":
            count = min(_FINER * (best + 2), _MOST_CANDIDATES)
            more, values = _diggle(X, high, count, correction, used, n_jobs, progress)
        else:
            more, values = _close_in(X, method, low, high, used)
        # Nothing is added beyond the candidates that have a value, so a limit stays a limit.
        defined = sigmas[~np.isnan(criterion)]
        new = (more > max(low, defined[0])) & (more < min(high, defined[-1]))
        sigmas, rows = np.unique(np.append(sigmas, more[new]), return_index=True)
        criterion = np.append(criterion, values[new])[rows]
        best = int(np.argmin(_loss(method, criterion)))
    result = Bandwidth._unchecked(
        sigma=float(sigmas[best]),
        method=method,
        candidates=sigmas,
        criterion=criterion,
        _best=best,
        units=X.units,
        engine=used,
    )
    _warn_of_doubts(result, X, len(X) - len(distinct), correction)
    return result


def _loss(method: str, criterion: FloatArray) -> FloatArray:
    return np.where(np.isfinite(criterion), -criterion if method == "ppl" else criterion, np.inf)


def _close_in(
    X: PointPattern, method: str, low: float, high: float, engine: str
) -> tuple[FloatArray, FloatArray]:
    """The bandwidths that Brent's method tries on its way to the optimum, and their criterion."""
    from scipy.optimize import minimize_scalar

    tried: dict[float, float] = {}

    def loss(log_ratio: float) -> float:
        sigma = low * math.exp(log_ratio)
        value = _search(X, method, np.array([sigma]), engine, None, False)
        tried[sigma] = value.item()
        return float(_loss(method, value).item())

    with np.errstate(invalid="ignore"):  # an infinite loss gives no parabola, but a golden section
        minimize_scalar(loss, bounds=(0, math.log(high / low)), options={"xatol": 1e-5})
    return np.array(list(tried)), np.array(list(tried.values()))


def _warn_of_doubts(
    bandwidth: Bandwidth, X: PointPattern, repeats: int, correction: str | None
) -> None:
    if repeats and bandwidth.method != "cvl":
        rule = "Diggle's" if bandwidth.method == "diggle" else "the cross-validated"
        warn(
            f"{repeats} of {len(X)} points coincide with another. Coincident points can collapse "
            f"{rule} bandwidth, here {bandwidth.sigma:.4g}, towards zero. Prefer 'cvl', or remove "
            "the duplicates."
        )
    elif bandwidth.at_limit:
        searched = np.flatnonzero(~np.isnan(np.asarray(bandwidth.criterion)))
        end = "sigma_max" if bandwidth._best == searched[-1] else "sigma_min"
        can_widen = bandwidth.method != "diggle" or (
            end == "sigma_max" and _diggle_can_widen(X, correction, float(bandwidth))
        )
        fault = (
            f"The {bandwidth.method!r} criterion is best at the search limit, sigma = "
            f"{bandwidth.sigma:.4g}, which may be no optimum. "
        )
        if can_widen:
            widen = InPython(Message("Widen it with ", Option(end), ", or try"), "Try")
            warn(Message(fault, widen, " another rule."))
        else:
            warn(f"{fault}Plot it, and try another rule.")


def _scott(X: PointPattern, isotropic: bool, engine: str) -> Bandwidth:
    if (np.ptp(X.xy, axis=0) == 0).any():
        raise ValueError("Scott's rule needs spread in both x and y. Use method='cvl'.")
    if engine == "r":
        x, y = run_script("scott_bandwidth", X=X).tolist()
    else:
        x, y = (X.xy.std(axis=0, ddof=1) * len(X) ** (-1 / 6)).tolist()
    sigma = math.sqrt(x * y) if isotropic else (x, y)
    return Bandwidth._unchecked(sigma=sigma, method="scott", units=X.units, engine=engine)


def _diggle(
    X: PointPattern,
    sigma_max: float | None,
    n_candidates: int | None,
    correction: str | None,
    engine: str,
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[FloatArray, FloatArray]:
    from pyspat._neighbours._corrections import default_rmax, near_origin
    from pyspat._neighbours._reach import unbiased_reach
    from pyspat._neighbours._resolution import is_resolved
    from pyspat._neighbours._spatstat import k_by_spatstat
    from pyspat._neighbours._sums import ripley_k
    from pyspat.kernel._criteria import DIGGLE_LOSS, mean_square_error

    window, correction = X.window, _diggle_correction(X, correction)
    if sigma_max is None:
        rmax = default_rmax(window, len(X), correction, tolerance=DIGGLE_LOSS)
    else:
        rmax = 4 * check_positive("sigma_max", sigma_max)
    steps = (
        512 if n_candidates is None else 2 * check_count("n_candidates", n_candidates, minimum=3)
    )
    reach = unbiased_reach(window, correction, rmax, DIGGLE_LOSS)
    if engine == "r" and is_resolved(window) and rmax <= reach:
        # The stretch makes pairs at exactly r count.
        options = {"correction": correction, "hmax": rmax / 4 * (1 + 1e-12), "nr": steps}
        found: Any = run_script("diggle_bandwidth", X=near_origin(X), **options)
        return found.candidates / (1 + 1e-12), found.criterion
    r = np.linspace(0, min(rmax, reach), steps)
    if engine == "r":
        k = k_by_spatstat(window, [X.xy], None, r, correction)
    else:
        k = ripley_k(window, X.xy, r, correction, n_jobs=n_jobs, progress=progress)
    return mean_square_error(X, r, k, correction)


def _diggle_correction(X: PointPattern, correction: str | None) -> str:
    from pyspat._neighbours._corrections import resolve_correction

    if correction is None and len(X) >= 1000:
        correction = "translation" if len(X) < 3000 else "border" if len(X) < 100_000 else "none"
    return resolve_correction(correction, X.window)


def _diggle_can_widen(X: PointPattern, correction: str | None, sigma: float) -> bool:
    """Whether K, which the rule needs up to four times the bandwidth, is known much further."""
    from pyspat._neighbours._boundary import boundary_distance
    from pyspat._neighbours._corrections import largest_valid_radius
    from pyspat._neighbours._resolution import for_border
    from pyspat.kernel._criteria import DIGGLE_LOSS

    correction, needed = _diggle_correction(X, correction), 1.05 * 4 * sigma
    if correction == "border":
        return bool(boundary_distance(for_border(X.window), X.xy, needed).max() > needed)
    return largest_valid_radius(X.window, correction, needed, DIGGLE_LOSS) > needed


def _candidates(
    window: Window, distinct: FloatArray, low: float | None, high: float | None, count: int | None
) -> FloatArray:
    from scipy.spatial import KDTree

    if low is None:
        low = float(KDTree(distinct).query(distinct, k=2)[0][:, 1].min())
    if high is None:
        hull = shapely.get_coordinates(window.geometry.convex_hull)
        high = max(float(np.hypot(*(hull - corner).T).max()) for corner in hull) / 2
        low = low if low < high else high / 16  # only a few points, and far apart
    if check_positive("sigma_min", low) >= check_positive("sigma_max", high):
        raise ValueError(
            f"The search would run from {low:.4g} down to {high:.4g}. Set both ends, with "
            "sigma_min below sigma_max."
        )
    return np.geomspace(
        low, high, check_count("n_candidates", 16 if count is None else count, minimum=3)
    )


def _search(
    X: PointPattern,
    method: str,
    sigmas: FloatArray,
    engine: str,
    n_jobs: int | None,
    progress: bool | None,
) -> FloatArray:
    from pyspat.kernel._criteria import area_error, likelihood_is_spatstats, log_likelihood

    if engine == "r":
        plain = np.array([method == "cvl" or likelihood_is_spatstats(X, s) for s in sigmas])
        values = np.empty(len(sigmas))
        values[~plain] = [log_likelihood(X, sigma, engine) for sigma in sigmas[~plain].tolist()]
        if plain.any():
            found = run_script("searched_bandwidth", X=X, method=method, sigma=sigmas[plain])
            values[plain] = found.criterion
        return values
    criterion = partial(area_error if method == "cvl" else log_likelihood, X)
    return np.array(
        run_tasks(
            criterion,
            sigmas.tolist(),
            n_jobs=n_jobs,
            progress=progress,
            description="bandwidths",
            threads=True,
        )
    )
