"""``ppp`` and PointPattern.

====================  ================================================================
R                     Python
====================  ================================================================
``x, y``              ``xy``
``window``            ``window``
a data frame of marks ``marks``
``.curve_*`` in it    ``curves`` (see `_curves`)
a vector of marks     one column, called ``marks`` unless it had a name in Python
====================  ================================================================

A single column of text goes as a factor, which is what spatstat takes for types, and comes back
as text. Points are taken as R has them, without asking again whether they are in the window.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import _convert, _sexp
from pyspat.bridge._convert import reads, writes
from pyspat.bridge._sexp import Unsupported, View, doubles, strings
from pyspat.bridge.converters._columns import (
    column_from_r,
    column_to_r,
    index_from_hint,
    index_hint,
)
from pyspat.bridge.converters._curves import join_curves, split_curves
from pyspat.bridge.converters._extras import assemble, read_extras, read_hints
from pyspat.bridge.converters._frames import frame_from_r, frame_to_r
from pyspat.bridge.converters._vectors import is_vector, other_attributes, vector_from_r
from pyspat.core import PointPattern, Window

_FIELDS = ["window", "n", "x", "y", "markformat"]


@writes(PointPattern)
def pattern_to_r(pattern: PointPattern, memo: dict[int, Any]) -> Any:
    table, extras = pattern._table, pattern._extras
    if pattern.curves is not None:
        table = join_curves(table, pattern.curves)
    fields = {"window": _convert.write(pattern.window, memo), "n": _sexp.integers([len(pattern)])}
    fields |= {"x": doubles(pattern.xy[:, 0]), "y": doubles(pattern.xy[:, 1])}
    if len(table.columns) > 1 or extras.get("marks") == "frame":
        fields |= {"markformat": strings(["dataframe"]), "marks": frame_to_r(table, memo)}
        return assemble(["ppp"], fields, extras, memo)
    hints = index_hint(table.index)
    fields["markformat"] = strings(["vector" if len(table.columns) else "none"])
    for name, column in table.items():
        fields["marks"], hint = column_to_r(column, name, as_types=extras.get("marks") != "text")
        if name != "marks":
            hint.setdefault("name", strings([name]))
        if hint:
            hints["mark"] = _sexp.r_list(hint)
    return assemble(["ppp"], fields, extras, memo, hints)


@reads(("ppp",), ("timed", "ppp"))  # a simulation remembers how long it took
def pattern_from_r(view: View) -> PointPattern:
    fields, hints = view.fields, read_hints(view)
    window = _convert.read(fields["window"])
    if not isinstance(window, Window):
        raise Unsupported
    xy = np.column_stack([fields["x"].floats(), fields["y"].floats()])
    marks = fields.get("marks")
    marked = marks is not None and marks.type != "NULL"
    verbatim, form, curves = [], None, None
    if marks is not None and "data.frame" in marks.classes:
        table = frame_from_r(marks)
        form = "frame" if len(table.columns) < 2 else None
        table, curves = split_curves(table)
    else:
        columns: dict[Any, Any] = {}
        if marks is not None and marked:
            if not is_vector(marks) or len(marks.sexp) != len(xy):
                raise Unsupported
            if other_attributes(marks):  # such as the names that sapply leaves
                columns, verbatim = {"marks": vector_from_r(marks)}, ["marks"]
            else:
                hint = hints["mark"].fields if "mark" in hints else {}
                columns = dict([column_from_r(marks, "marks", hint)])
            form = "text" if marks.type == "character" else None
        table = pd.DataFrame(columns, index=pd.RangeIndex(len(xy)), copy=False)
        table = table.set_axis(index_from_hint(hints, len(xy)))
    verbatim += [axis for axis in "xy" if fields[axis].attributes]
    pattern = PointPattern._of(xy, window, table)
    extras = read_extras(view, [*_FIELDS, "marks"] if marked else _FIELDS, verbatim)
    pattern._set(_curves=curves, _extras=extras | ({"marks": form} if form else {}))
    return pattern
