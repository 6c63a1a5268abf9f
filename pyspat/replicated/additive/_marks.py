"""The distribution of a mark within each component of the additive model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._replicates import Replicates

_MOST_VALUES = 12  # numbers beyond so many are put in classes
_N_CLASSES = 8


def mark_distribution(
    replicates: Replicates, chances: FloatArray, mark: Any, bins: Any
) -> pd.DataFrame:
    values = _values_of(replicates, mark)
    classes = values
    if bins is not None:
        classes = pd.cut(values, bins, include_lowest=True)
        if (lost := classes.isna() & values.notna()).any():
            raise ValueError(
                f"{lost.sum()} marks lie outside the bins (first: {values[lost].iloc[0]}). Widen "
                "the bins."
            )
    elif values.dtype.kind in "iufmM" and values.nunique() > _MOST_VALUES:
        classes = pd.qcut(values, _N_CLASSES, duplicates="drop")
    codes, labels = pd.factorize(classes, sort=True, use_na_sentinel=False)
    shares = unmixed(codes, len(labels), chances)
    columns = pd.RangeIndex(1, chances.shape[1] + 1, name="component")
    return pd.DataFrame(shares, pd.Index(labels, name=values.name), columns)


def unmixed(codes: IntArray, n_classes: int, chances: FloatArray) -> FloatArray:
    """The likeliest shares of the classes (rows) in each component, by EM.

    Weighing each point by its chances, which is the first step, would blur the components together
    wherever they overlap.
    """
    shares = np.ones((n_classes, chances.shape[1]))
    for _ in range(2000):
        weights = chances * shares[codes]
        weights /= weights.sum(axis=1, keepdims=True)
        totals = np.column_stack([np.bincount(codes, column, n_classes) for column in weights.T])
        new = totals / weights.sum(axis=0)
        shares, change = new, np.abs(new - shares).max()
        if change < 1e-7:
            break
    return shares


def _values_of(replicates: Replicates, mark: Any) -> pd.Series:
    if len(replicates.points) == 0:
        raise ValueError("The replicates hold no points, and so no marks.")
    if pd.api.types.is_list_like(mark):
        parts = [pd.Series(part) for part in (mark.values() if isinstance(mark, dict) else mark)]
        if [len(part) for part in parts] != replicates.counts.tolist():
            raise ValueError(
                "As values, mark needs an array for each replicate with a value for each of its "
                f"points, in their order: {len(replicates)} arrays, the first of length "
                f"{replicates.counts[0]}."
            )
    elif replicates.patterns is None:
        raise ValueError(
            "These replicates carry no marks. Pass mark as a list with an array for each replicate."
        )
    else:
        parts = [pattern._mark(mark, "mark") for pattern in replicates.patterns if len(pattern)]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)
