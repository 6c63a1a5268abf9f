"""QuPath's annotations as a window: choosing among them, and noticing those without cells."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.core._base import BoolArray
from pyspat.core._messages import InPython, Message, Option
from pyspat.io.tables._table import Table

_FEWEST_EXPECTED = 10  # cells, in a part whose emptiness is to mean anything
_MOST_FOUND = 0.01  # of those expected: a cell's centroid can stray over a border
_LEAST_SHARE = 0.05  # of the window, in all the empty parts together
_WITHIN = 0.99  # of an annotation, if it is to lie in another: their edges are drawn by hand


def by_label(table: Table, is_region: BoolArray) -> dict[str, BoolArray]:
    """The regions of each class, and of each name."""
    found: dict[str, BoolArray] = {}
    for column in ("classification", "name"):
        labels = pd.Series(table.cells.get(column, [None] * len(table))).where(is_region)
        for label in labels.dropna().unique():
            found.setdefault(str(label), (labels == label).to_numpy(bool, na_value=False))
    return found


def doubt_of_empty(
    table: Table, chosen: BoolArray, regions: BoolArray, cells: BoolArray
) -> Message | None:
    """Cells are often detected in only some annotations. The rest would pass for empty tissue.

    The window is the union of the ``chosen`` rows, which the other ``regions`` divide into parts.
    """
    if not chosen.any() or cells.sum() < _FEWEST_EXPECTED:
        return None
    shapes = np.full(len(table), None)
    shapes[regions] = shapely.make_valid(table.geometry[regions])
    window = shapely.union_all(shapes[chosen])
    if not window.area:
        return None
    centres = shapely.STRtree(shapely.centroid(table.geometry[cells]))
    parts = _own_parts(shapes[regions])
    if (chosen != regions).any():
        parts = shapely.intersection(parts, window)
    found = np.bincount(centres.query(parts, "intersects")[0], minlength=len(parts))
    expected = len(centres.query(window, "intersects")) * shapely.area(parts) / window.area
    empty = shapely.union_all(
        parts[(expected >= _FEWEST_EXPECTED) & (found <= _MOST_FOUND * expected)]
    )
    if empty.area < _LEAST_SHARE * window.area:
        return None
    labelled = {
        label: shapely.union_all(shapes[rows]) for label, rows in by_label(table, regions).items()
    }
    return Message(
        f"{empty.area / window.area:.0%} of the window in {table.name} lies in annotations without "
        "cells. If none were looked for there, the others will seem clustered. ",
        _cure(labelled, window, empty),
    )


def _own_parts(shapes: Any) -> Any:
    """Each shape without the others, apart from those that it lies within."""
    tree, parts = shapely.STRtree(shapes), shapes.copy()
    shapely.prepare(shapes)
    for at, shape in enumerate(shapes):
        others = shapes[tree.query(shape)]
        others = others[~shapely.covers(others, shape)]  # which is quick, and settles most
        most = _WITHIN * shape.area
        inner = [one for one in others if one.area < most or one.intersection(shape).area < most]
        parts[at] = shape.difference(shapely.union_all(inner))
    return parts


def _cure(labelled: dict[str, Any], window: Any, empty: Any) -> Message:
    """By the largest class or name that leaves the empty part out, or else by one that is it."""
    void = None
    for label, shape in sorted(labelled.items(), key=lambda item: -item[1].area):
        lost = shape.intersection(empty).area
        if lost < _LEAST_SHARE * shape.area and shape.intersection(window).area > 0:
            return Message(
                "Choose annotations by their class or name, as with ",
                InPython(
                    f"window=ps.read_window(path, layer={label!r})",
                    Message("this file as --window and ", Option("window_layer", label)),
                ),
                ".",
            )
        if void is None and lost > (1 - _LEAST_SHARE) * shape.area:
            void = label
    export = "Export only the region in which cells were detected."
    if void is None:
        return Message(export)
    cut = f"Cut them out, as with window.difference(ps.read_window(path, layer={void!r}))."
    return Message(InPython(cut, export))
