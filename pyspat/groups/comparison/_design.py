"""What is compared with what, and what may change places.

A row of the design is a unit, or in a paired design a unit at one value of the variable. Rows
change places only within a block: each unit of a paired design, or else the whole study.
"""

from __future__ import annotations

import shlex
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._messages import InPython, Message
from pyspat.core._warnings import warn
from pyspat.core._words import counted, listed_briefly
from pyspat.core.patterns._from_points import as_names
from pyspat.groups._pool import codes_of, warn_if_nested

FEWEST_UNITS = 3  # in a group; the variance of two says next to nothing
_MOST_CODES = 9  # more whole numbers than this are hardly the codes of groups


@dataclass(frozen=True, eq=False)
class Design:
    """Rows are in order of block, and then of the variable."""

    by: str
    unit: str | None
    rows: IntArray  # of each image
    units: IntArray  # this and the next four have an entry for each row
    blocks: IntArray
    groups: IntArray  # for a numeric variable, its lower to upper parts
    numbers: FloatArray | None  # of a numeric variable
    covariates: FloatArray
    covariate_names: tuple[str, ...]
    labels: pd.Index  # of the groups
    paired: bool

    @classmethod
    def of(cls, table: pd.DataFrame, by: Any, unit: Any, covariates: Any) -> Design:
        levels, labels = codes_of(table, by)
        if len(labels) < 2:
            raise ValueError(
                f"{by!r} is {labels.tolist()[0]!r} in every image, so there is nothing to compare."
            )
        units, names = np.arange(len(table)), table.index
        if unit is not None:
            units, names = codes_of(table, unit)
        cells, first, rows = np.unique(
            np.column_stack([units, levels]), axis=0, return_index=True, return_inverse=True
        )
        paired = len(cells) > len(names)
        order = np.arange(len(cells)) if paired else np.argsort(cells[:, 1], kind="stable")
        (units, groups), first, rows = cells[order].T, first[order], np.argsort(order)[rows.ravel()]
        numbers = None
        if len(as_names(by)) == 1 and _is_measured(table[as_names(by)[0]]) and len(labels) > 2:
            _warn_of_codes(labels)
            numbers = _finite(by, labels.to_numpy(dtype=np.float64))[groups]
            groups, labels = _parts(numbers, labels.name)
        if unit is None:
            warn_if_nested(table.drop(columns=as_names(by)), groups[rows])
        if paired:
            _warn_of_unpaired(names[np.bincount(units) == 1], len(names), by)
        columns = _covariates(table, covariates)
        for name, column in columns:
            _require_constant(name, column, column[first][rows], names[units[rows]])
        return cls(
            by=str(labels.name),
            unit=None if unit is None else str(names.name),
            rows=rows,
            units=units,
            blocks=units if paired else np.zeros_like(units),
            groups=groups,
            numbers=numbers,
            covariates=np.column_stack(
                [np.empty((len(first), 0)), *(column[first] for _, column in columns)]
            ),
            covariate_names=tuple(dict.fromkeys(name for name, _ in columns)),
            labels=labels,
            paired=paired,
        )

    def __len__(self) -> int:
        return len(self.units)

    def totals(self, of_images: Any) -> Any:
        """Sums over the images of each row."""
        sums = np.zeros((len(self), *of_images.shape[1:]), dtype=of_images.dtype)
        np.add.at(sums, self.rows, of_images)
        return sums

    def describe(self) -> str:
        if self.numbers is None:
            text = f"{self.by} ({listed_briefly(self.labels.tolist())})"
        else:
            text = f"the slope on {self.by}"
        is_compared = np.bincount(self.blocks)[self.blocks] > 1  # it has a partner
        count, n_images = len(np.unique(self.units[is_compared])), is_compared[self.rows].sum()
        if self.unit is None:
            text += f", permuting {counted(count, 'image')}"
        else:
            units = f"within each of {count} units" if self.paired else f"{count} whole units"
            text += f", {n_images} images, permuting {units} of {self.unit}"
        if self.covariate_names:
            text += f", allowing for {', '.join(self.covariate_names)}"
        return text


def _is_measured(column: pd.Series) -> bool:
    """Numbers are, even in a column of objects, unless they are categories."""
    column = column.infer_objects()
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _warn_of_codes(values: pd.Index) -> None:
    """A slope on the codes 1, 2, 3 is blind to a second group that differs from both others."""
    if values.dtype.kind not in "iu" or not 2 < len(values) <= _MOST_CODES:
        return
    if values[0] in (0, 1) and values[-1] - values[0] == len(values) - 1:
        cure = InPython(
            "If they are labels, give the column the dtype 'category'. If they are amounts, "
            "make them floats.",
            f"If they are labels, pass --categorical {shlex.quote(str(values.name))}.",
        )
        listed = listed_briefly(values.tolist())
        warn(Message(f"{values.name!r} holds {listed}, which got a slope as amounts. ", cure))


def _finite(name: Any, values: FloatArray) -> FloatArray:
    if not np.isfinite(values).all():
        raise ValueError(
            f"{name!r} is not a finite number in every image. Mend it, or leave those images out."
        )
    return values


def _parts(numbers: FloatArray, name: Hashable) -> tuple[IntArray, pd.Index]:
    """Thirds, or halves of a small study. They serve the thinning and the plots, not the test."""
    count = 3 if len(numbers) >= 3 * FEWEST_UNITS else 2
    shares = (pd.Series(numbers).rank().to_numpy() - 0.5) / len(numbers)
    parts = np.unique((shares * count).astype(np.intp), return_inverse=True)[1]
    ends = pd.Series(numbers).groupby(parts).agg(["min", "max"]).to_numpy()
    labels = [f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}" for low, high in ends]
    return parts, pd.Index(labels, name=name)


def _warn_of_unpaired(single: pd.Index, count: int, by: Any) -> None:
    if len(single):
        warn(
            f"{by!r} varies within {count - len(single)} of the {count} units, so it is compared "
            f"within units, and those with one value are left out: "
            f"{listed_briefly(single.tolist())}. If the design is not paired, give each unit a "
            "name of its own."
        )


def _covariates(table: pd.DataFrame, covariates: Any) -> list[tuple[str, FloatArray]]:
    """Columns of numbers, a value for each image, under the name of their covariate."""
    if covariates is None or (isinstance(covariates, list | tuple) and not covariates):
        return []
    is_text = isinstance(covariates, str) and covariates not in table.columns
    if is_text and covariates.lstrip().startswith("~"):
        return _from_formula(table, covariates)
    columns = []
    for name in covariates if isinstance(covariates, list | tuple) else [covariates]:
        codes, values = codes_of(table, [name])
        if _is_measured(table[name]):
            _warn_of_codes(values)
            columns.append((str(name), _finite(name, table[name].to_numpy(dtype=np.float64))))
        elif table[name].dtype.kind in "mM":
            seconds = (table[name] - table[name].min()).dt.total_seconds()
            columns.append((str(name), seconds.to_numpy(dtype=np.float64)))
        else:
            # One "unknown" among ages makes them all labels, which the count gives away.
            label = f"{name} ({counted(len(values), 'label')})"
            columns += [(label, (codes == k).astype(np.float64)) for k in range(len(values))]
    return columns


def _from_formula(table: pd.DataFrame, formula: str) -> list[tuple[str, FloatArray]]:
    import formulaic
    from formulaic.errors import FormulaicError

    # formulaic knows text as a category only in columns of objects.
    texts = [name for name, kind in table.dtypes.items() if isinstance(kind, pd.StringDtype)]
    plain = table.astype(dict.fromkeys(texts, object)).reset_index(drop=True)
    try:
        matrix = formulaic.model_matrix(formula, plain, context={}, na_action="raise")
    except (FormulaicError, ValueError) as error:
        raise ValueError(
            f"The formula {formula!r} cannot be used: {error}\nIt may name the columns "
            f"{listed_briefly(list(table.columns))}, which must have no missing values."
        ) from error
    values = matrix.to_numpy(dtype=np.float64)
    return [
        (str(term), _finite(str(term), values[:, position]))
        for term, positions in matrix.model_spec.term_indices.items()
        for position in positions
        if term.degree > 0
    ]


def _require_constant(name: str, own: FloatArray, of_row: FloatArray, units: pd.Index) -> None:
    differs = np.abs(own - of_row) > 1e-9 * np.ptp(own)
    if differs.any():
        raise ValueError(
            f"The covariate {name} varies among the images of unit {units[differs].tolist()[0]!r}"
            ", which are pooled into one curve. Give each unit one value, such as its mean, or "
            "compare the images of one value at a time."
        )
