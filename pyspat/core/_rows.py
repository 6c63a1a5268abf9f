"""Picking rows of a pattern or a hyperframe."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import IntArray


def select_rows(which: Any, labels: pd.Index) -> IntArray:
    """The positions meant by a slice, by positions or by a boolean mask."""
    positions = np.arange(len(labels))
    if isinstance(which, slice):
        return positions[which]
    if pd.api.types.is_bool_dtype(getattr(which, "dtype", None)):
        if pd.isna(which).any():
            raise ValueError("The mask has missing values. Decide them with mask.fillna(False).")
        if isinstance(which, pd.Series) and len(which) == len(labels):
            refuse_reordered(which.index, labels, "The mask")
        which = np.asarray(which, dtype=bool)
    which = np.atleast_1d(which)
    if which.size == 0 and which.dtype != bool:
        return positions[:0]
    if which.ndim != 1 or which.dtype.kind not in "biu":
        raise TypeError("Select rows with a boolean mask, whole-number positions or a slice.")
    return np.asarray(positions[which])


def refuse_reordered(given: pd.Index, labels: pd.Index, what: str) -> None:
    if not given.equals(labels) and given.isin(labels).all():
        raise ValueError(
            f"{what} and the rows have the same labels in different orders. Align them with "
            ".reindex(...), or pass .to_numpy() to match by position."
        )
