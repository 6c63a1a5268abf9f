"""The options that the second-order statistics share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pyspat.core import PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_radii, check_positive
from pyspat.core.measures._lengths import in_units

COLUMNS = {"isotropic": "iso", "translation": "trans", "border": "border", "none": "un"}
STEPS = 513  # spatstat's default


def resolve_radii(
    X: PointPattern,
    r: ArrayLike | None,
    rmax: float | None,
    count: int,
    steps: int = STEPS,
    *,
    correction: str | None = None,
    span: float = 1.0,
) -> FloatArray:
    """``r``, or even steps up to ``rmax`` or to the default for ``count`` neighbours in all."""
    from pyspat._neighbours._corrections import default_rmax

    if r is not None:
        if rmax is not None:
            raise ValueError("Pass either r or rmax, not both.")
        if np.ndim(r) == 0:
            raise ValueError(f"r takes an array. For distances up to {r!r}, pass rmax={r!r}.")
        return as_radii(in_units("r", r, X.units)[0])
    if rmax is None:
        return np.linspace(0, default_rmax(X.window, count, correction, span), steps)
    return np.linspace(0, check_positive("rmax", rmax), steps)


def useful_up_to(r: ArrayLike | None, rmax: float | None, end: float) -> float | None:
    """Where plots and envelopes stop, unless the user chose the distances."""
    return float(end) if r is None and rmax is None else None
