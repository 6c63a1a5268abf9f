"""FunctionalMarks as columns of a ``ppp``'s marks.

=========================  ======================================
R column                   Python
=========================  ======================================
``.curve_at_0.5``          the curves' values at 0.5 on the grid
``.curve_wind_at_m1em05``  the component ``wind`` at -1e-05
=========================  ======================================

As marks, the curves follow their points through whatever spatstat does to a pattern. The names
hold the grid to the last bit, since R drops attributes at will, and are ones that R does not
rewrite. Columns that R code has left incomplete come back as ordinary marks.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge._convert import reads, writes
from pyspat.bridge._sexp import View
from pyspat.bridge.converters._frames import frame_from_r, frame_to_r
from pyspat.core import FunctionalMarks

_COLUMN = re.compile(r"\.curve(?:_(.+))?_at_(m?\d+(?:\.\d+)?(?:em?\d+)?)", re.DOTALL)


def _columns(curves: FunctionalMarks) -> pd.DataFrame:
    places = [
        repr(place).removesuffix(".0").replace("-", "m").replace("+", "")
        for place in curves.grid.tolist()
    ]
    stems = [f".curve_{name}" for name in curves.components or ()] or [".curve"]
    names = [f"{stem}_at_{place}" for stem in stems for place in places]
    values = curves.values.reshape(len(curves), len(places), len(stems)).transpose(0, 2, 1)
    return pd.DataFrame(values.reshape(len(curves), len(names)), columns=names)


@writes(FunctionalMarks)
def curves_to_r(curves: FunctionalMarks, memo: dict[int, Any]) -> Any:
    """Curves without their pattern: the data frame that would be its marks."""
    table = _columns(curves)
    return frame_to_r(table if curves._labels is None else table.set_axis(curves._labels), memo)


def join_curves(table: pd.DataFrame, curves: FunctionalMarks) -> pd.DataFrame:
    """The marks, followed by the curves' columns."""
    for name in table.columns:
        if _COLUMN.fullmatch(str(name)):
            raise ValueError(
                f"In R the mark {name!r} would pass for part of the curves. Rename it."
            )
    joined = pd.concat([table.reset_index(drop=True), _columns(curves)], axis=1)
    joined.attrs = table.attrs
    return joined.set_axis(table.index)


def split_curves(table: pd.DataFrame) -> tuple[pd.DataFrame, FunctionalMarks | None]:
    """The inverse of `join_curves`."""
    found: dict[str | None, dict[float, str]] = {}
    matches = [match for name in table.columns if (match := _COLUMN.fullmatch(str(name)))]
    for match in matches:
        found.setdefault(match[1], {})[float(match[2].replace("m", "-"))] = match[0]
    grid = sorted({place for columns in found.values() for place in columns})
    names = [columns.get(place) for place in grid for columns in found.values()]
    if len(grid) < 2 or None in names or len(names) != len(matches):
        return table, None
    if (None in found and len(found) > 1) or any(d.kind not in "if" for d in table.dtypes[names]):
        return table, None
    values = table[names].to_numpy(dtype=np.float64, na_value=np.nan)
    if not (np.isfinite(values).all() and np.isfinite(grid).all()):
        return table, None
    components = [name for name in found if name is not None] or None
    if components:
        values = values.reshape(len(table), len(grid), len(components))
    rest = table.drop(columns=names)
    rest.columns = pd.Index(rest.columns.tolist())
    return rest, FunctionalMarks(values, grid, components=components)


@reads(("data.frame",))
def frame_or_curves_from_r(view: View) -> Any:
    """Curves, if that is all that a data frame holds."""
    table = frame_from_r(view)
    if not (view.names and view.names[0].startswith(".curve_")):
        return table
    rest, curves = split_curves(table)
    return table if curves is None or len(rest.columns) else curves._replace(_labels=table.index)
