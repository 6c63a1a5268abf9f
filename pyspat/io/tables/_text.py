"""A column of text, before anything is known of what it holds."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core._base import BoolArray, object_array
from pyspat.core._messages import Message
from pyspat.core._warnings import warn
from pyspat.io.tables import _names
from pyspat.io.tables._formulas import unguard

if TYPE_CHECKING:
    from pyspat.io.tables._table import Table

SAMPLE = 200


def is_text(cells: Any) -> bool:
    """For speed, the text of a file may come as a Categorical, or as UTF-8 of a fixed width."""
    return bool(cells.dtype.kind in "OS")


def as_strings(cells: Any) -> Any:
    if cells.dtype.kind == "S":
        return object_array(cell.decode() for cell in cells.tolist())
    return np.asarray(cells, dtype=object)


class Text:
    """Clean strings, of which the empty one is missing."""

    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name = table, name
        cells = table.cells[name]
        if not table.untyped:
            cells = object_array("" if pd.isna(cell) else str(cell) for cell in cells)
        self.cells = cells

    @cached_property
    def _coded(self) -> tuple[Any, Any]:
        """Words, and which of them each row has; None if there is one word for each row."""
        if isinstance(self.cells, pd.Categorical):
            return self._tidy(self.cells.categories), self.cells.codes
        words = as_strings(self.cells)
        if not _is_untidy(words):
            return words, None
        codes, distinct = pd.factorize(words)
        return self._tidy(distinct), codes

    def _tidy(self, words: Any) -> Any:
        tidy = map(_names.clean, words)
        return object_array(map(unguard, tidy) if self.table.separator else tidy)

    def _by_row(self, by_word: Any) -> Any:
        codes = self._coded[1]
        return by_word if codes is None else by_word.take(codes)

    @cached_property
    def values(self) -> Any:
        return self._by_row(self._coded[0])

    def at(self, row: int) -> str:
        return str(self._tidy(as_strings(self.cells[row : row + 1]))[0])

    def distinct(self) -> Any:
        return pd.unique(self._coded[0])

    def _among(self, wanted: frozenset[str]) -> BoolArray:
        return np.asarray(pd.Series(self._coded[0], dtype=object, copy=False).isin(wanted))

    @cached_property
    def gaps(self) -> BoolArray:
        """Where a number or a date would be missing."""
        return np.asarray(self._by_row(self._among(self.table.options.missing_numbers)))

    @cached_property
    def sample(self) -> list[str]:
        missing = self.table.options.missing_numbers
        spread = self._tidy(as_strings(self.cells[:: max(1, len(self.cells) // SAMPLE)]))
        known = [text for text in spread if text not in missing]
        return known or list(islice((text for text in self.values if text not in missing), SAMPLE))

    def share(self, test: Callable[[str], Any]) -> float:
        return sum(bool(test(text)) for text in self.sample) / max(len(self.sample), 1)

    def fault(self, row: int, kind: str) -> str:
        return f"{self.at(row)[:60]!r} in column {self.name!r} is not {kind}"

    def refuse(self, bad: BoolArray, kind: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            self.table.refuse(bad, self.fault(row, kind), self.table.mending(bad))

    def warn(self, bad: BoolArray, kind: str) -> None:
        row, options = int(bad.argmax()), self.table.options
        warn(
            Message(
                f"{self.table.where(row)}: {self.fault(row, kind)}, so the whole column stays "
                "text. Correct it, pass ",
                options.taking_as_missing(self.at(row)[:60]),
                " if it stands for a gap, or pass ",
                options.keeping_as_text(self.name),
                " if these are labels.",
            )
        )

    def as_labels(self, missing: frozenset[str]) -> Any:
        words = np.where(self._among(missing), np.nan, self._coded[0])
        return self._by_row(pd.Series(words, copy=False).array)


def _is_untidy(words: Any) -> bool:
    """A quick look at a whole column, which spares most from being cleaned cell by cell."""
    for start in range(0, len(words), 50_000):
        joined = "\0".join(["", *words[start : start + 50_000].tolist(), ""])
        if not joined.isascii() or any(sign in joined for sign in "'\t\n"):
            return True
        if " " in joined and (" \0" in joined or "\0 " in joined):
            return True
    return False
