"""What the checks that set a curve against a band have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.core import Units
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._checks import as_radii, check_positive
from pyspat.core._notebook import Pictured
from pyspat.core.measures._lengths import in_units


class CurveInBand(Pictured):
    """The names of `EnvelopeTest`, for results that are saved with other fields than its."""

    if TYPE_CHECKING:  # each is a field or a property of the result

        @property
        def r(self) -> FloatArray: ...
        @property
        def values(self) -> FloatArray: ...
        @property
        def central(self) -> FloatArray: ...
        @property
        def lower(self) -> FloatArray: ...
        @property
        def upper(self) -> FloatArray: ...

    @property
    def observed(self) -> FloatArray:
        """The data's curve, which is also called ``values``."""
        return self.values

    @property
    def outside(self) -> BoolArray:
        """Where the data's curve leaves the band."""
        return np.asarray((self.values < self.lower) | (self.values > self.upper))

    def to_frame(self) -> pd.DataFrame:
        """The data's curve and the band, a row for each r."""
        return pd.DataFrame({"r": self.r, **self._curves()}, copy=True)

    def _curves(self) -> dict[str, FloatArray]:
        band = {"central": self.central, "lower": self.lower, "upper": self.upper}
        return {"observed": self.values, **band}


def choose_radii(
    r: ArrayLike | None, rmax: float | None, units: Units, *, default_rmax: float, count: int
) -> FloatArray:
    """``r``, or so many even steps up to ``rmax``. Zero is left out, as nothing is within it."""
    if r is not None:
        if rmax is not None:
            raise ValueError("Pass either r or rmax, not both.")
        return as_radii(in_units("r", r, units)[0])
    top = default_rmax if rmax is None else check_positive("rmax", in_units("rmax", rmax, units)[0])
    return top / count * np.arange(1.0, count + 1)
