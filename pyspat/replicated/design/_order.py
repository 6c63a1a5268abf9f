"""What puts replicates in order of time."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import IntArray
from pyspat.core._checks import check_column


def places_of(table: pd.DataFrame, over: Any) -> pd.Series:
    """A column or array. By default it is the first column of dates, or else the row labels."""
    if over is None:
        over = next((name for name in table if _are_dates(table[name])), None)
    if over is None:
        labels = table.index.to_flat_index()
        places = pd.Series(labels, name=labels.name or "replicate")
    elif pd.api.types.is_scalar(over):
        check_column(over, table.columns, "the table of replicates")
        places = table[over]
    elif len(places := pd.Series(over)) != len(table):
        raise ValueError(f"over has {len(places)} values, but there are {len(table)} replicates.")
    if isinstance(places.dtype, pd.PeriodDtype):
        return places.dt.to_timestamp()
    return pd.to_datetime(places) if pd.api.types.infer_dtype(places) == "date" else places


def order_of(table: pd.DataFrame, over: Any) -> IntArray:
    """The positions of the replicates, earliest first. Labels other than dates do not sort them."""
    places = places_of(table, over)
    if over is None and (places.dtype.kind != "M" or places.hasnans):
        return np.arange(len(table))
    if places.hasnans:
        raise ValueError(
            "over has missing values, so it cannot order the replicates. Fill them in."
        )
    return np.asarray(places.reset_index(drop=True).sort_values(kind="stable").index)


def _are_dates(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in ("datetime64", "date", "period")
