"""Checking the curves and options of an envelope."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyspat.core import PointwiseEnvelope, SummaryFunction, Units
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import as_floats, check_choice, check_probability
from pyspat.core._warnings import warn

DEVIATION_KINDS = ("qdir", "st", "unscaled")
KINDS = ("erl", "rank", "cont", "area", *DEVIATION_KINDS)
ALTERNATIVES = ("two-sided", "less", "greater")


@dataclass(frozen=True, eq=False)
class CurveSet:
    """Finite curves, one a row. In a test the first is the observed one."""

    curves: FloatArray
    r: FloatArray
    theoretical: FloatArray | None
    name: str = "T"
    units: Units = field(default_factory=Units)
    scale: float | tuple[float, float] | None = None  # of the statistic's Trend

    def centre(self) -> FloatArray:
        if self.theoretical is not None:
            return self.theoretical
        # Where all the curves are equal, rounding must not set their mean apart from them.
        return np.asarray(
            np.clip(self.curves.mean(axis=0), self.curves.min(axis=0), self.curves.max(axis=0))
        )


def check_test_options(kind: str, alternative: str, alpha: float, n_simulations: int) -> None:
    check_choice("kind", kind, KINDS)
    check_choice("alternative", alternative, ALTERNATIVES)
    if kind in DEVIATION_KINDS and alternative != "two-sided":
        raise ValueError(f"kind={kind!r} is two-sided only. For {alternative!r}, use kind='erl'.")
    needed = math.ceil(1 / check_probability("alpha", alpha) - 1e-9) - 1
    if n_simulations < needed:
        raise ValueError(
            f"{n_simulations} simulations cannot reject at alpha={alpha}: the smallest p-value is "
            f"1/{n_simulations + 1}. Use at least {needed} simulations, or a larger alpha."
        )


def gather(observed: Any, simulated: Any, r: Any, theoretical: Any) -> CurveSet:
    """The curves of a test, or with ``observed=None`` those of a central region."""
    if isinstance(observed, PointwiseEnvelope) and simulated is None:
        simulated = observed.simulated
        theoretical = observed.theoretical if theoretical is None else theoretical
    if isinstance(simulated, PointwiseEnvelope):
        r, simulated = simulated.r if r is None else r, simulated.simulated
    if simulated is None:
        raise ValueError(
            "The simulated curves are missing. Pass them one a row; an envelope from spatstat "
            "carries them if it was made with savefuns=True."
        )
    listed = list(simulated) if not hasattr(simulated, "ndim") else []
    functions = [item for item in [observed, *listed] if isinstance(item, SummaryFunction)]
    labels: dict[str, Any] = {}
    if functions:
        labels = {"name": functions[0].name, "units": functions[0].units}
        labels["scale"] = functions[0].scale
        r = functions[0].r if r is None else r
        if not all(same_radii(item.r, r) for item in functions):
            raise ValueError("The curves are at different distances. Compute them all with one r=.")
    rows = [_values(item) for item in listed] if listed else simulated
    if len({np.shape(row) for row in listed and rows}) > 1:
        raise ValueError("The curves differ in length. Compute them all at the same arguments.")
    curves = as_floats("The curves", rows)
    if curves.ndim != 2 or curves.size == 0:
        raise ValueError(
            f"The curves must form a 2-D array, one a row, not of shape {curves.shape}."
        )
    size = curves.shape[1]
    if observed is not None:
        curves = np.vstack([_along("observed", _values(observed), size), curves])
    r = np.arange(size, dtype=np.float64) if r is None else _along("r", r, size)
    theoretical = None if theoretical is None else _along("theoretical", theoretical, size)
    useful = observed._useful_up_to if isinstance(observed, SummaryFunction) else None
    return _cropped(curves, r, theoretical, labels, useful)


def same_radii(first: Any, second: Any) -> bool:
    if np.shape(first) != np.shape(second):
        return False
    return np.array_equal(first, second) or np.allclose(first, second, rtol=1e-10, atol=0)


def _values(curve: Any) -> Any:
    return curve.values if isinstance(curve, SummaryFunction) else curve


def _along(name: str, values: Any, size: int) -> FloatArray:
    array = as_floats(name, values)
    if array.shape != (size,):
        raise ValueError(
            f"{name} has the shape {array.shape}, but each of the curves has {size} values. "
            "Curves go one a row; transpose them if they are columns."
        )
    return array


def _cropped(
    curves: FloatArray,
    r: FloatArray,
    theoretical: FloatArray | None,
    labels: dict[str, Any],
    useful: float | None,
) -> CurveSet:
    """``useful`` is where a statistic would end its default distances, if it chose them."""
    wanted = np.ones(len(r), dtype=bool) if useful is None else r <= useful
    kept = wanted & np.isfinite(curves).all(axis=0)
    if theoretical is not None:
        kept &= np.isfinite(theoretical)
    if not kept.any():
        raise ValueError(
            "There is no r at which every curve is finite. Look for a curve that is missing "
            "throughout, or use smaller distances."
        )
    lost = wanted & ~kept
    if "name" in labels:  # r is a distance, and at zero a pair correlation has no value
        lost &= r != 0
    if useful is not None:
        lost[np.flatnonzero(kept)[-1] :] = False
    if lost.any():
        left = r[kept]
        warn(
            f"Some curves are not finite at {wanted.sum() - left.size} of {wanted.sum()} values of "
            f"r. Only the other {left.size}, from {left[0]:.4g} to {left[-1]:.4g}, are used."
        )
    if not kept.all():
        curves, r = curves[:, kept], r[kept]
        theoretical = None if theoretical is None else theoretical[kept]
    fixed = None if theoretical is None else read_only(theoretical)
    return CurveSet(read_only(curves), read_only(r), fixed, **labels)
