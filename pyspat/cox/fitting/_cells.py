"""Telling many cells' trains from one cell's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core import NamedList


def cells_in(events: Any) -> dict[Any, Any] | None:
    """The trains by name, or None if this is one train."""
    if isinstance(events, pd.DataFrame | pd.api.typing.DataFrameGroupBy):
        raise TypeError(
            "events is a table. Pass its column of times for one cell, or "
            "table.groupby('cell')['time'] for many."
        )
    if isinstance(events, pd.api.typing.SeriesGroupBy):
        cells = {name: train.reset_index(drop=True) for name, train in events}
        if lost := len(events.obj) - sum(map(len, cells.values())):
            raise ValueError(f"{lost} events belong to no cell. Fill that in, or drop their rows.")
    elif isinstance(events, Mapping):
        cells = dict(events.items())
    elif _is_sequence(events) and len(events) and all(map(_is_train, events)):
        names = events.index if isinstance(events, pd.Series) else getattr(events, "names", None)
        cells = dict(zip(range(len(events)) if names is None else names, events, strict=True))
        if len(cells) < len(events):
            raise ValueError("Some cells have the same name. Give each its own.")
    else:
        return None
    if not cells:
        raise ValueError("events holds no cells. Pass one train of times, or a dict of them.")
    return cells


def _is_sequence(events: Any) -> bool:
    if isinstance(events, np.ndarray):
        return events.dtype == object and events.ndim == 1
    # The spike trains of one of neo's segments are no list, but can be multiplexed.
    is_of_neo = hasattr(type(events), "multiplexed")
    return is_of_neo or isinstance(events, pd.Series | NamedList | list | tuple)


def _is_train(item: Any) -> bool:
    return hasattr(item, "__len__") and not isinstance(item, str) and getattr(item, "ndim", 1) > 0
