"""A few words on an object, for the cells of tables and lists."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pyspat.core._base import Frozen


def brief(cell: Any) -> str:
    if isinstance(cell, Frozen):
        return f"<{cell._brief()}>"
    if pd.api.types.is_scalar(cell):
        return str(cell)
    return f"<{getattr(cell, 'r_class', [type(cell).__name__])[0]}>"
