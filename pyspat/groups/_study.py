"""The images of a study, the type of each point, and the pairs of types that are asked for."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core import Hyperframe, PointPattern, Units
from pyspat.core._base import BoolArray, IntArray
from pyspat.core._checks import check_type, suggestion
from pyspat.core._memory import require_memory
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._words import listed_briefly
from pyspat.core.measures._units import ratio_of


@dataclass(frozen=True, eq=False)
class Study:
    patterns: list[PointPattern]
    table: pd.DataFrame  # the hyperframe's plain columns and row labels
    units: Units
    mark: Hashable
    types: tuple[Any, ...]  # those in some pair; without types, the one type None
    pairs: IntArray  # a row for each: the positions in ``types`` of its first and second
    codes: list[IntArray]  # each point's position in ``types``, or their number for any other

    @classmethod
    def of(cls, images: Hyperframe, types: Any, mark: Hashable, column: Hashable) -> Study:
        cure = "Build one with Hyperframe.from_points, or Hyperframe({'pattern': [...]})."
        patterns = _patterns(check_type("images", images, Hyperframe, cure), column)
        table = images.to_pandas().drop(columns=images._object_columns())
        units = _common_units(patterns, table.index)
        if types is None:
            if mark is not None:
                raise ValueError("mark says where the types are. Pass types='all' or a pair too.")
            codes = [np.zeros(len(X), dtype=np.intp) for X in patterns]
            return cls(patterns, table, units, None, (None,), np.zeros((1, 2), np.intp), codes)
        labelled = zip(table.index, patterns, strict=True)
        columns = [_type_column(X, mark, label) for label, X in labelled]
        found = [pd.factorize(column) for column in columns]
        used, pairs = _pairs(types, _in_order(columns, [names for _, names in found]))
        place = {name: position for position, name in enumerate(used)}
        codes = [
            np.array([place.get(name, len(used)) for name in names], dtype=np.intp)[own]
            for own, names in found
        ]
        return cls(patterns, table, units, columns[0].name, used, pairs, codes)

    @property
    def has_types(self) -> bool:
        return self.types != (None,)

    @property
    def counts(self) -> IntArray:
        """Images by types."""
        return np.array([count_types(codes, len(self.types)) for codes in self.codes])

    def thinned(self, keep: Sequence[BoolArray]) -> Study:
        """The points that are not kept become of no type, so random labelling still sees them."""
        other = len(self.types)
        codes = [np.where(kept, own, other) for kept, own in zip(keep, self.codes, strict=True)]
        return replace(self, codes=codes)


def count_types(codes: IntArray, n_types: int) -> IntArray:
    return np.bincount(codes, minlength=n_types + 1)[:n_types]


def count_partners(counts: IntArray, pairs: IntArray) -> IntArray:
    """For each pair, the points of the second type that one of the first can be paired with."""
    seconds = counts[..., pairs[:, 1]]
    return np.where(pairs[:, 0] == pairs[:, 1], np.maximum(seconds - 1, 0), seconds)


def count_pairs(counts: IntArray, pairs: IntArray) -> IntArray:
    """The ordered pairs of points, for each pair of types. Without any there is no curve."""
    return counts[..., pairs[:, 0]] * count_partners(counts, pairs)


def _patterns(images: Hyperframe, column: Hashable) -> list[PointPattern]:
    if not len(images):
        raise ValueError("The hyperframe has no rows.")
    if column is None:
        found = [
            name
            for name in images._object_columns()
            if any(isinstance(cell, PointPattern) for cell in images[name])
        ]
        if len(found) != 1:
            raise ValueError(
                f"The hyperframe has {len(found)} columns of patterns among {images.columns}. "
                "It needs one, or the name of one as column=."
            )
        column = found[0]
    return [
        check_type(f"Row {label!r} of {column!r}", cell, PointPattern)
        for label, cell in images[column].items()
    ]


def _common_units(patterns: list[PointPattern], labels: pd.Index) -> Units:
    units, first = Units(), None
    for label, X in zip(labels, patterns, strict=True):
        X.window._require_planar("A summary function")
        if X.window.is_empty:
            raise ValueError(f"The window of image {label!r} is empty. Leave that row out.")
        if units == Units():
            units, first = X.units, label
        elif X.units != Units() and ratio_of(X.units, units) != 1:
            raise ValueError(
                f"Image {first!r} is in {units} and image {label!r} in {X.units}, so one r would "
                "mean two distances. Express all in the same units."
            )
    return units


def _type_column(X: PointPattern, mark: Hashable, label: Hashable) -> pd.Series:
    if mark is None and len(X._table.columns) > 1:
        listed = listed_briefly(list(X._table.columns))
        raise OptionError("Name the column of types with ", Option("mark"), f", from {listed}.")
    try:
        column = X._mark(mark, "mark")
    except (KeyError, ValueError) as error:
        error.add_note(f"This happened in image {label!r}.")
        raise
    if column.isna().any():
        raise ValueError(
            f"In image {label!r}, {column.isna().sum()} points have no type in {column.name!r} "
            f"(first: row {column.index[column.isna()][0]}). Give them one, such as 'unknown', or "
            "leave them out."
        )
    return column


def _in_order(columns: list[pd.Series], present: list[pd.Index]) -> list[Any]:
    """The types that occur, in the order of their categories, or else sorted."""
    found = dict.fromkeys(name for names in present for name in names.tolist())
    if all(isinstance(column.dtype, pd.CategoricalDtype) for column in columns):
        listed = dict.fromkeys(name for one in columns for name in one.cat.categories.tolist())
        return [name for name in listed if name in found]
    return sorted(found, key=lambda name: (isinstance(name, str), name))


def _pairs(types: Any, present: list[Any]) -> tuple[tuple[Any, ...], IntArray]:
    if isinstance(types, str) and types == "all":
        if not present:
            raise ValueError("The images have no points.")
        if any(isinstance(name, float) and not name.is_integer() for name in present):
            raise OptionError(
                "The marks are measurements, not types. Cut them into classes, or name another "
                "column with ",
                Option("mark"),
                ".",
            )
        cure = Message("Check that ", Option("mark"), " names the types, or list some pairs.")
        require_memory(1000 * len(present) ** 2, f"Every pair of {len(present):,} types", cure)
        return tuple(present), np.indices((len(present),) * 2, np.intp).reshape(2, -1).T.copy()
    asked = [types] if _is_pair(types) else types
    if not isinstance(asked, list | tuple) or not asked or not all(map(_is_pair, asked)):
        raise ValueError(
            f"types must be 'all', a pair (from, to) or a list of pairs, not {types!r}."
        )
    names = [name for pair in asked for name in pair]
    for name in names:
        if name not in present:
            raise ValueError(
                f"No image has the type {name!r}. The types are {listed_briefly(present, 30)}."
                + suggestion(name, present)
            )
    used = [name for name in present if name in names]
    positions = dict.fromkeys((used.index(first), used.index(second)) for first, second in asked)
    return tuple(used), np.array(list(positions), dtype=np.intp)


def _is_pair(value: Any) -> bool:
    is_two = isinstance(value, list | tuple) and len(value) == 2
    return is_two and all(map(pd.api.types.is_scalar, value))
