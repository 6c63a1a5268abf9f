"""The marks that a statistic looks at, and sets of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyspat.core import FunctionalMarks, PointPattern
from pyspat.core._base import BoolArray, FloatArray, IntArray, read_only
from pyspat.core._checks import per_point, suggestion
from pyspat.core._rows import select_rows


@dataclass(frozen=True, eq=False)
class MarkValues:
    """Each point's mark, as a callable would receive it."""

    kind: Literal["curves", "numbers", "vectors", "categories"]
    values: NDArray[Any]
    grid: FloatArray | None = None

    def codes(self) -> IntArray:
        """Whole numbers that are equal where the marks are."""
        if self.kind == "categories":
            return np.asarray(pd.factorize(self.values)[0])
        rows = np.ascontiguousarray(self.values.reshape(len(self.values), -1) + 0.0)
        return np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), return_inverse=True)[1]


def mark_values(X: PointPattern, mark: Any) -> MarkValues:
    """The curves, some of their components, or one or more columns of marks."""
    curves, columns = X.curves, X._table.columns
    if mark is None and curves is not None:
        return MarkValues("curves", curves.values, curves.grid)
    if not X._is_marked:
        raise ValueError(
            "The pattern has no marks. Attach some with X.with_curves or X.with_marks."
        )
    names = mark if isinstance(mark, list) else [mark]
    if not names or not all(map(pd.api.types.is_hashable, names)):
        raise TypeError("mark takes a name or a list of names. Attach values with X.with_marks.")
    if curves is not None and not any(name in columns for name in names):
        return _components(curves, mark, columns)
    if isinstance(mark, list):
        numbers = [per_point(f"The mark {name!r}", _column(X, name), X.index) for name in names]
        return MarkValues("vectors", read_only(np.column_stack(numbers)))
    column = _column(X, mark)
    if pd.api.types.is_numeric_dtype(column):
        return MarkValues("numbers", per_point(f"The mark {column.name!r}", column, X.index))
    return MarkValues("categories", column.to_numpy(dtype=object))


def _components(curves: FunctionalMarks, mark: Any, columns: pd.Index) -> MarkValues:
    known = [*columns, *(curves.components or ())]
    for name in mark if isinstance(mark, list) else [mark]:
        if name not in known:
            raise KeyError(
                f"{name!r} is none of the marks or the curves' components, which are {known}. "
                f"Leave mark out to use the whole curves.{suggestion(name, known)}"
            )
    if not isinstance(mark, list):
        return MarkValues("curves", curves[mark].values, curves.grid)
    return MarkValues("curves", np.stack([curves[name].values for name in mark], -1), curves.grid)


def _column(X: PointPattern, name: Any) -> pd.Series:
    column = X._mark(name, "mark")
    if column.dtype.kind in "Mmc":
        raise TypeError(
            f"The mark {column.name!r} holds {column.dtype}. Convert it to real numbers first; "
            "times, as with (times - times.min()) / pd.Timedelta('1D')."
        )
    if column.dtype == object and not all(map(pd.api.types.is_hashable, column)):
        raise TypeError(
            f"The mark {column.name!r} holds arrays or lists. If they are curves, attach them with "
            "X.with_curves(FunctionalMarks(np.stack(column), grid))."
        )
    missing = column.isna().to_numpy()
    if missing.any():
        raise ValueError(
            f"{missing.sum()} of {len(X)} points have no {column.name!r} (first: row "
            f"{X.index[missing][0]}). Fill them in, or leave them out with "
            f"X[X.marks[{column.name!r}].notna()]."
        )
    return column.infer_objects()


def memberships(X: PointPattern, mark: Any, mark_sets: Any, order: int) -> BoolArray:
    """For the centre and then each neighbour, which points' marks are in its set."""
    if mark_sets is None:
        return np.ones((order, len(X)), dtype=bool)
    if not isinstance(mark_sets, tuple | list) or len(mark_sets) != order:
        raise ValueError(
            f"mark_sets must be a tuple of {order} sets: the centre's, then one for each "
            "neighbour. None stands for all marks, as in mark_sets=('oak', None)."
        )
    members = np.array([_members(X, mark, chosen) for chosen in mark_sets])
    for place, row in enumerate(members):
        if not row.any():
            raise ValueError(f"No point has its mark in mark_sets[{place}]. Widen that set.")
    return members


def _members(X: PointPattern, mark: Any, chosen: Any) -> BoolArray:
    if chosen is None:
        return np.ones(len(X), dtype=bool)
    listed = pd.api.types.is_list_like(chosen)
    if listed and pd.api.types.infer_dtype(chosen) == "boolean":
        if len(chosen) != len(X):
            raise ValueError(f"A mask in mark_sets has {len(chosen)} values for {len(X)} points.")
        return np.isin(np.arange(len(X)), select_rows(chosen, X.index))
    if listed and len(chosen) == len(X) > 2 and set(chosen) <= {0, 1}:
        raise ValueError(
            "A set in mark_sets has a 0 or a 1 for each point, which would be read as the values "
            "0 and 1. If it is a mask, convert it with .astype(bool)."
        )
    marks = mark_values(X, mark)
    if callable(chosen):
        answers = [chosen(value) for value in marks.values]
        if not all(isinstance(answer, bool | np.bool_) for answer in answers):
            raise TypeError("A function in mark_sets must take one mark and return True or False.")
        return np.array(answers)
    if marks.kind not in ("numbers", "categories"):
        raise ValueError(
            f"The set {chosen!r} needs a single column of marks: choose one with mark=. Or give "
            "the set as a mask, such as X.marks['species'] == 'oak'."
        )
    column = pd.Series(marks.values)
    if isinstance(chosen, pd.Interval) and marks.kind == "numbers":
        return np.asarray(column.between(chosen.left, chosen.right, chosen.closed))
    present = column.unique().tolist()
    wanted = list(chosen) if listed else [chosen]
    if marks.kind == "numbers" and isinstance(chosen, tuple):
        raise ValueError(
            f"The set {chosen!r} is ambiguous. Write pd.Interval(low, high) for a range, or a list "
            "for single values."
        )
    for value in wanted:
        if value not in present:
            raise ValueError(
                f"No point has the mark {value!r}. The marks include {present[:20]}."
                + (suggestion(value, present) if isinstance(value, str) else "")
            )
    return np.asarray(column.isin(wanted))
