"""Numbers such as -9999, which stand for a gap in a raster that may not say so."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyspat.core._warnings import warn

_NINES = [sign * (10**digits - 1) for digits in (3, 4, 5, 6) for sign in (-1, 1)]
_SIGNED_ENDS = [end for half in (2**15, 2**31) for end in (-half, 1 - half, half - 1)]
_UNSIGNED_ENDS = [2**8 - 1, 2**16 - 1, 2**32 - 1]
_HUGE = 1e20  # the ends of floats, NetCDF's 9.97e36 and the climate models' 1e20 are all beyond it


def warn_of_fill_value(name: str, values: NDArray[Any], cure: str) -> None:
    """Of a usual filler that lies further from the other values than those are from each other.

    ``values`` are as stored, without the known gaps. In ``cure``, ``{}`` stands for the number.
    """
    values = values[~np.isnan(values)]
    if not values.size:
        return
    usual = _NINES + _SIGNED_ENDS + (_UNSIGNED_ENDS if values.min() >= 0 else [])
    for extreme in (values.min(), values.max()):
        size = float(extreme)
        if size not in usual and abs(size) < _HUGE:
            continue
        others = values[values != extreme]
        if not others.size:
            continue
        low, high = float(others.min()), float(others.max())
        is_mask = low == high == 0
        if not is_mask and max(low - size, size - high) > high - low:
            number = str(extreme).removesuffix(".0")
            return warn(
                f"The value {number} fills {values.size - others.size:,} of the pixels of {name}, "
                f"while the others lie between {low:.6g} and {high:.6g}. It often stands for a "
                f"gap, but was taken as it is. {cure.format(number.replace('inf', 'np.inf'))}"
            )
