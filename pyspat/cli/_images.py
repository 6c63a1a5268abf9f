"""Noticing that a file holds several images, which one analysis would lay on top of each other."""

from __future__ import annotations

import shlex

import pandas as pd

from pyspat.cli._input import Input
from pyspat.core._warnings import warn
from pyspat.core.patterns._merged import names_images

_FEWEST_POINTS = 10  # in the average image


def warn_of_images(data: Input, replicate_by: str | None) -> None:
    """The column that the user divides the points by is no surprise, nor one that it settles."""
    table = data.table
    chosen = None if replicate_by is None else table.resolve(replicate_by)
    for name, cells in table.cells.items():
        if name == chosen or not names_images(pd.Series(cells, name=name, copy=False)):
            continue
        labels = pd.Series(pd.factorize(cells[data.rows])[0])
        count = labels.nunique()
        if not 1 < count <= len(labels) / _FEWEST_POINTS:
            continue
        if chosen is not None:
            replicates = pd.factorize(table.cells[chosen][data.rows])[0]
            if (labels.groupby(replicates).nunique() == 1).all():
                continue
        return warn(
            f"Column {name!r} of {table.name} has {count:,} values. If these are separate images, "
            "their points are being analysed as one pattern, and the results mean little. To "
            f"analyse each in its own window, use `pyspat compare` with --by {shlex.quote(name)}."
        )
