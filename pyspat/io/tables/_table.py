"""The table that every format is read into, and that knows where each row came from."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.core._checks import suggestion
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core.measures._axes import unit_in
from pyspat.core.measures._units import Units
from pyspat.io.tables import _names, _typing
from pyspat.io.tables._dates import is_date, seconds_of
from pyspat.io.tables._numbers import (
    grouping_in_use,
    is_number,
    marks_in_use,
    possible_marks,
    whole_if_possible,
    with_signs,
)
from pyspat.io.tables._options import Options
from pyspat.io.tables._text import Text, as_strings, is_text


@dataclass(kw_only=True)
class Table:
    """Columns get their types when they are asked for, so one that is not needed cannot fail."""

    name: str
    cells: dict[str, Any]
    index: pd.Index
    row_noun: str  # what the file calls a row, such as "line"
    # From a row's position to its number in the file, by which ``skip`` knows it.
    line: Callable[[int], int] = lambda row: row + 1
    options: Options
    # Text and spreadsheets declare no types: a column is floats, integers, or strings to be read.
    untyped: bool = False
    separator: str | None = None
    decimals: set[str] = field(default_factory=set)  # the marks of columns that are numbers by now
    skipped: list[dict[str, str]] = field(default_factory=list)  # rows left out, as of units
    above: list[str] = field(default_factory=list)  # the text of the rows above the header
    geometry: Any = None
    crs: CRS | None = None
    crs_is_default: bool = False  # it is GeoJSON's, not one that the file states
    units: Units | None = None  # of the geometry, if the format has a unit of its own
    window_table: Callable[[], Table] | None = None  # if the file holds its points' region too
    doubt_of_window: Callable[[], str | None] = lambda: None  # a warning for one who takes it
    clock: str | None = None  # the column of a track's times, if the format fixes it
    breaks: BoolArray | None = None  # the rows after which a recording was interrupted

    def __len__(self) -> int:
        return len(self.index)

    def rows(self, rows: IntArray) -> Table:
        """Some of the rows, which keep their places in the file."""
        return replace(
            self,
            cells={name: values[rows] for name, values in self.cells.items()},
            index=self.index[rows],
            line=lambda row: self.line(int(rows[row])),
            geometry=None if self.geometry is None else np.asarray(self.geometry)[rows],
            breaks=None,
        )

    def where(self, row: Any) -> str:
        return f"{self.name}, {self.locate(int(row))}"

    def locate(self, row: int) -> str:
        return f"{self.row_noun} {self.line(row)}"

    def refuse(self, bad: Any, fault: str, cure: str) -> None:
        """Raise an error about the first of these rows, if there is one."""
        if bad.any():
            count = int(bad.sum())
            more = f" ({count:,} of {len(self):,} rows are like this)" if count > 1 else ""
            raise ValueError(Message(f"{self.where(bad.argmax())}: {fault}{more}. ", cure))

    def skipping(self, row: Any) -> str:
        """A sentence on how to leave a row out."""
        if not self.untyped:
            return "Correct it."
        option = self.options.skipping([self.line(int(row))])
        return Message("Correct it, or if the row is not data, pass ", option, ".")

    def mending(self, bad: Any) -> str:
        """As `skipping`, for the first of these rows, unless the whole column is at fault."""
        if len(self) > 2 and bad.all():
            return "Correct the column, or name another."
        return self.skipping(bad.argmax())

    def resolve(self, wanted: Any) -> str:
        """The column that the user means, whatever its case."""
        if str(wanted) in self.cells:
            return str(wanted)
        for form, names in self._spellings.items():
            matches = names.get(form(wanted), [])
            # The key leaves out the unit, but "x (mm)" is not the column "x (m)".
            if len(matches) == 1 and len({unit_in(wanted), unit_in(matches[0])} - {None}) < 2:
                return matches[0]
        raise ValueError(
            f"{self.name} has no column {wanted!r}; its columns are {self.listed()}."
            + suggestion(wanted, self.cells)
        )

    def with_units(self, column: str) -> list[str]:
        """A column's name, and then that name with each word that was left out below it."""
        words = (row.get(column, "").strip(" ()[]") for row in self.skipped)
        return [column, *(f"{column} ({word})" for word in words if word)]

    def usual(self, keys: Collection[str], taken: Collection[Any] = ()) -> list[str]:
        return [name for name in self.cells if _names.key(name) in keys and name not in taken]

    def pick(self, option: str, given: Any, *candidates: list[str]) -> str:
        """The column that was named, or else the only one in the first list that has any."""
        if given is not None:
            return self.resolve(given)
        found = next(filter(None, candidates), [])
        if len(found) > 1:
            raise OptionError(
                f"{self.name} has several columns that could be {option}: {found[:12]}. Choose "
                "one, as with ",
                Option(option, found[0]),
                ".",
            )
        if not found:
            raise OptionError(
                f"{self.name} has no column with a usual name for {option}; its columns are "
                f"{self.listed()}. Name it with ",
                Option(option),
                ".",
            )
        return found[0]

    @cached_property
    def _spellings(self) -> dict[Callable[[object], str], dict[str, list[str]]]:
        found: dict[Callable[[object], str], dict[str, list[str]]] = {}
        for form in (_names.folded, _names.key):
            found[form] = {}
            for name in self.cells:
                found[form].setdefault(form(name), []).append(name)
        return found

    def listed(self) -> str:
        names = [name[:40] for name in self.cells]
        return f"{names[:20]} and more" if len(names) > 20 else str(names)

    @cached_property
    def kept_as_text(self) -> set[str]:
        return {self.resolve(name) for name in self.options.text}

    @cached_property
    def _samples(self) -> list[list[str]]:
        """The first rows of each column of text; and later ones, if those show no decimal mark."""
        missing = self.options.missing_numbers
        columns = [
            values
            for name, values in self.cells.items()
            if self.untyped and is_text(values) and name not in self.kept_as_text
        ]
        first = [
            [text for text in map(_names.clean, as_strings(values[:300])) if text not in missing]
            for values in columns
        ]
        if self.decimals or marks_in_use(first):
            return first
        return [
            texts + with_signs(as_strings(values[300:])) if possible_marks(texts) else texts
            for texts, values in zip(first, columns, strict=True)
        ]

    @cached_property
    def marks_in_use(self) -> set[str]:
        return self.decimals | marks_in_use(self._samples)

    @cached_property
    def grouping_in_use(self) -> set[str]:
        return grouping_in_use(self._samples)

    def column(self, name: str) -> Any:
        """An array of the type that the values have."""
        values = self.cells[name]
        if not self.untyped:
            return self._blanked(_typing.declared(self, name))
        values = self._blanked(_typing.inferred(self, name) if is_text(values) else values)
        values = whole_if_possible(values) if isinstance(values, np.ndarray) else values
        _typing.warn_of_serials(self, name, values)
        dates = _typing.compact_dates(name, values)
        return values if dates is None else dates.array

    def _blanked(self, values: Any) -> Any:
        """With gaps for what the user listed as missing."""
        options, kind = self.options, values.dtype.kind
        if options.missing is None or kind not in "iufO":
            return values
        series = pd.Series(values, copy=False)
        listed = series.isin(options.missing if kind == "O" else options.missing_values)
        if not listed.any():
            return values
        if isinstance(values, np.ndarray) and kind == "f":
            return np.where(listed, np.nan, values)
        if isinstance(values, pd.Categorical):
            return values.remove_categories(list(series[listed].unique()))
        return (series.astype("Int64") if kind in "iu" else series).mask(listed).array

    def frame(self, names: Collection[str]) -> pd.DataFrame:
        columns = {name: self.column(name) for name in names}
        frame = pd.DataFrame(columns, index=pd.RangeIndex(len(self)), copy=False)
        return frame.set_axis(self.index)

    def is_blank(self, name: str) -> bool:
        values = self.cells[name]
        if values.dtype.kind in "iuf":
            return bool(pd.isna(values).all())
        return not Text(self, name).sample

    def holds_numbers(self, name: str) -> bool:
        if self.cells[name].dtype.kind in "iuf":
            return True
        return Text(self, name).share(is_number) > 0.5

    def numbers(self, name: str) -> FloatArray:
        """A column that has to hold numbers. Missing ones are NaN."""
        values = self.cells[name]
        if values.dtype.kind in "iuf":
            values = pd.Series(values, copy=False).to_numpy(np.float64, na_value=np.nan)
        else:
            values = _typing.required_numbers(self, name)
        return np.asarray(self._blanked(values))

    def times(self, name: str) -> Any:
        """A column that has to hold times: floats, a DatetimeIndex or a TimedeltaIndex."""
        values = self.cells[name]
        if values.dtype.kind in "Mm":
            return pd.Index(values)
        if values.dtype.kind in "iuf":
            _typing.warn_of_serials(self, name, values)
            return self._numbers_or_dates(name)
        text = Text(self, name)
        if text.share(is_date) > 0.5:
            return _typing.required_dates(text)
        if text.share(lambda value: not np.isnan(seconds_of(value))) > 0.5:
            seconds = np.array([seconds_of(value) for value in text.values])
            text.refuse(np.isnan(seconds) & ~text.gaps, "a time in hours:minutes:seconds")
            return pd.to_timedelta(seconds, "s")
        return self._numbers_or_dates(name)

    def _numbers_or_dates(self, name: str) -> Any:
        numbers = self.numbers(name)
        dates = _typing.compact_dates(name, numbers)
        return numbers if dates is None else dates

    def labels(self, name: str) -> pd.Index:
        """A column that says what each row belongs to."""
        labels = pd.Index(self.column(name), name=name)
        missing = labels.isna()
        if missing.any():
            cure, row = self.mending(missing), int(missing.argmax())
            if self.untyped and is_text(self.cells[name]) and Text(self, name).at(row) == "NA":
                option = self.options.keeping_as_text(name)
                cure = Message("Correct it, or pass ", option, " if NA is a label.")
            self.refuse(missing, f"{name!r} is missing", cure)
        return labels
