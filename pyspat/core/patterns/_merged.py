"""Signs that the rows taken for one image are those of several.

To a table, patients within an image look just like types within an image. So it takes a column's
name, or its being constant in most other images, to tell.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._messages import InPython, Message, Option
from pyspat.core._warnings import warn
from pyspat.core._words import listed_briefly
from pyspat.core.measures._axes import key

_SUBJECTS = {"patient", "donor", "subject", "participant", "animal", "mouse", "rat"}
_SPECIMENS = {"sample", "specimen", "biopsy", "slide", "section", "well", "library"}
_FIELDS = {"image", "img", "roi", "fov", "fieldofview", "core", "tmacore", "acquisition", "file"}
_MOST_PROBED = 500


def names_subjects(column: pd.Series) -> bool:
    """Whether it is called as patients are: ``donor``, ``Patient ID``, ``mouse_no``."""
    if _stem(column.name) == "case":  # with two values, they are cases and controls
        return bool(column.nunique() > 2)
    return _stem(column.name) in _SUBJECTS


def names_images(column: pd.Series) -> bool:
    """Whether it is called as images are, or the specimens or subjects that they come from."""
    return names_subjects(column) or _stem(column.name) in _SPECIMENS | _FIELDS


def _stem(name: Hashable) -> str:
    return re.sub(r"s?(id|no|nr|num|number|name|code|index|label)?$", "", key(name))


def warn_of_merged(
    xy: FloatArray, columns: pd.DataFrame, keys: list[Any], parts: Sequence[IntArray]
) -> None:
    """``columns`` are those that vary within some image. Only the first sign is reported."""
    for name, column in columns.items():
        try:
            is_named = names_images(column)
            odd = _exceptions(column, parts)
            suspects = range(len(parts)) if is_named else odd
            merged = next((k for k in suspects if _mingles(column, xy, parts[k])), None)
        except TypeError:  # such as lists, which are no labels
            continue
        as_mark = InPython(Message(" If it describes points, list it in ", Option("marks"), "."))
        if merged is not None:
            values = column.iloc[parts[merged]].dropna().unique().tolist()
            return warn(
                Message(
                    f"Image {keys[merged]!r} has points of several {name!r}, which lie among each "
                    f"other: {listed_briefly(values, 5)}. If images share a name they were merged, "
                    f"so add {name!r} to ",
                    Option("by"),
                    ".",
                    as_mark,
                )
            )
        if gaps := [keys[k] for k in odd if column.iloc[parts[k]].isna().any()]:
            return warn(
                Message(
                    f"{name!r} has one value in most images, but is missing for some points of "
                    f"{listed_briefly(gaps)}. It cannot describe images until that is filled in.",
                    as_mark,
                )
            )


def _exceptions(column: pd.Series, parts: Sequence[IntArray]) -> list[int]:
    """The images in which it varies, if it is constant in most and tells those apart."""
    ends = column.iloc[[rows[end] for end in (0, -1) for rows in parts]]
    firsts, lasts = pd.factorize(ends)[0].reshape(2, -1)
    is_constant = (firsts == lasts) & (firsts >= 0)
    if is_constant.mean() <= 0.5:  # which spares reading all of most columns
        return []
    varies = np.array([column.iloc[rows].nunique(dropna=False) > 1 for rows in parts])
    is_constant &= ~varies
    if is_constant.mean() <= 0.5 or len(np.unique(firsts[is_constant])) < 2:
        return []
    return np.flatnonzero(varies).tolist()


def _mingles(column: pd.Series, xy: FloatArray, rows: IntArray) -> bool:
    """Whether neighbours differ at least half as often as by chance. Tiles of a slide do not."""
    from scipy.spatial import KDTree

    codes = pd.factorize(column.iloc[rows])[0]
    known = (codes >= 0) & np.isfinite(xy[rows]).all(axis=1)
    codes, places = codes[known], xy[rows[known]]
    if len(np.unique(codes)) < 2:
        return False
    probes = np.arange(0, len(codes), len(codes) // _MOST_PROBED + 1)
    nearest = KDTree(places, balanced_tree=False).query(places[probes], k=2)[1]
    differs = codes[nearest[:, 0]] != codes[nearest[:, 1]]
    by_chance = 1 - ((np.bincount(codes) / len(codes)) ** 2).sum()
    return bool(differs.mean() >= by_chance / 2)
