"""Finding the table among the rows of a text file or a sheet: its header, row names and end."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.io.tables import _names
from pyspat.io.tables._dates import is_date
from pyspat.io.tables._formulas import unguard
from pyspat.io.tables._numbers import INTEGER, PADDED, is_number
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table

_MOST_TITLE_ROWS, _MOST_TOTAL_ROWS = 100, 5
_MOST_EQUAL_NAMES = 1000
ROW_NAMES = ("", "Unnamed: 0", "...1")  # as R and pandas write them, and rewrite them
_TOTAL = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt(summe|ergebnis)?|mean|average|mittelwert):?", re.I
)


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in map(str.strip, self.cells) if cell]

    @property
    def n_values(self) -> int:
        return sum(is_number(cell) or is_date(cell) for cell in self.filled)


def find_header(rows: Sequence[Row], expected: frozenset[str], options: Options) -> int | None:
    """Its position among these first rows, none of them empty; -1 if ``names`` stands for it."""
    if options.header is not None:
        return next((i for i, row in enumerate(rows) if row.line == options.header), None)
    if options.names is not None:
        return -1
    width = Counter(len(row.filled) for row in rows[::-1]).most_common(1)[0][0]
    scores: dict[int, tuple[int, bool, int]] = {}
    data_rows = 0
    for position, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        filled, n_values = row.filled, row.n_values
        hits = _names.hits(filled, expected)
        full = len(filled) >= (width - 1 if width > 2 else width)
        worded = not n_values and any(map(str.isalpha, "".join(filled)))
        if 2 * len(filled) >= width and (hits or (full and worded)):
            scores[position] = hits, full, len(filled) - n_values
        elif full and not scores and _is_grid(row.cells):
            scores[position] = 0, full, 0
        elif full and n_values >= min(width, 2):
            data_rows += 1
            if scores or data_rows > 2:
                break
    # Of equals, the last: names of groups stand above those of columns.
    return max(scores, key=lambda position: (scores[position], position), default=None)


def _is_grid(cells: list[str]) -> bool:
    """Whether this is a grid above curves in columns, rather than a curve that only grows."""
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells[1:] if cell.strip()])
    except ValueError:
        return False
    if len(steps) < 2 or is_number(cells[0]) or not (steps > 0).all():
        return False
    return not cells[0].strip() or np.allclose(steps, steps[0], rtol=1e-6, atol=0)


def header_names(
    name: str, unit: str, rows: Sequence[Row], header: int | None, options: Options
) -> list[str]:
    """The names of the columns, or an error if there is no header or there are data above it."""
    if header is None and options.header is not None:
        raise ValueError(f"{name} has nothing in {unit} {options.header}, so it is no header.")
    if header is None:
        width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        example = ["x", "y", *(f"column{at + 1}" for at in range(2, min(width, 12)))][:width]
        raise OptionError(
            f"{name} has no header that names its columns; {unit} {rows[0].line} starts with "
            f"{[cell[:30] for cell in rows[0].filled[:4]]}. Name all {width}, as with ",
            Option("names", example),
            f", or say which {unit} is the header, as with ",
            Option("header", rows[0].line),
            ".",
        )
    if options.names is not None:
        return list(options.names)
    for row in rows[:header] if options.header is None else ():
        if row.n_values >= max(2, len(rows[header].filled) / 2):
            raise OptionError(
                f"{name}, {unit} {row.line}: this looks like data, but the header seems to be "
                f"{unit} {rows[header].line}. Confirm that with ",
                Option("header", rows[header].line),
                ", which leaves out all above it.",
            )
    names = [unguard(_names.clean(cell)) for cell in rows[header].cells]
    for title, count in Counter(filter(None, names)).most_common(1):
        if count > _MOST_EQUAL_NAMES:
            raise OptionError(
                f"{name}, {unit} {rows[header].line}: {count:,} columns are called {title[:40]!r}. "
                "Give each a name of its own, or if this is not the header, say which "
                f"{unit} is with ",
                Option("header"),
                ".",
            )
    return [names[0].lstrip("# ") or names[0], *names[1:]]


def text_above(rows: Sequence[Row], header: int) -> list[str]:
    return [" ".join(row.filled) for row in rows[: max(header, 0)]]


def assemble(
    name: str,
    names: list[str],
    columns: list[Any],
    row_noun: str,
    line: Callable[[int], int],
    options: Options,
    skipped: list[list[str]],
    **facts: Any,
) -> Table:
    """The table of these columns, each an array of numbers or of strings."""
    count = len(columns[0])
    pairs = [pair for pair in enumerate(zip(names, columns, strict=True)) if _is_used(*pair[1])]
    index = pd.RangeIndex(count)
    if len(pairs) > 1 and pairs[0][1][0] in ROW_NAMES:
        labels = _row_labels(pairs[0][1][1])
        if labels is not None:
            index, pairs = labels, pairs[1:]
    titles = _distinct(name, [title or f"column{at + 1}" for at, (title, _) in pairs])
    cells = {title: values for title, (_, (_, values)) in zip(titles, pairs, strict=True)}
    table = Table(
        name=name,
        cells=cells,
        index=index,
        row_noun=row_noun,
        line=line,
        options=options,
        untyped=True,
        **facts,
    )
    places = [at for at, _ in pairs]
    table.skipped = [
        {title: row[at] for title, at in zip(titles, places, strict=True) if at < len(row)}
        for row in skipped
    ]
    if options.skip != () and count > 1:
        _refuse_total(table, [values for values in columns if values.dtype.kind == "O"])
    return table


def _distinct(name: str, titles: list[str]) -> list[str]:
    """The names, with underscores added to those that were there before."""
    taken: dict[str, None] = {}
    latest: dict[str, str] = {}
    for title in titles:
        unique = latest.get(title, title)
        while unique in taken:
            unique += "_"
        if unique != title and latest.get(title, title) == title:
            warn(f"{name} has two columns called {title!r}. The later one is read as {unique!r}.")
        taken[unique], latest[title] = None, unique
    return list(taken)


def _is_used(title: str, values: Any) -> bool:
    if title or values.dtype != object:
        return bool(title or not np.isnan(values).all())
    return any(map(str.strip, values))


def _row_labels(values: Any) -> pd.Index | None:
    if values.dtype == object:
        texts = [unguard(_names.clean(text)) for text in values]
        if not all(texts):
            return None
        whole = all(INTEGER.fullmatch(text[:18]) and len(text) < 18 for text in texts)
        whole = whole and not any(map(PADDED.fullmatch, texts))
        labels = pd.Index([int(text) for text in texts] if whole else texts)
    elif (values == np.rint(values)).all() and np.abs(values).max(initial=0) < 2**53:
        labels = pd.Index(values.astype(np.int64))
    else:
        return None
    if any(labels.equals(pd.RangeIndex(first, first + len(labels))) for first in (0, 1)):
        return pd.RangeIndex(len(labels))
    return labels if labels.is_unique else None


def _refuse_total(table: Table, columns: list[Any]) -> None:
    """Rows such as SD or Maximum may follow the one that gives itself away."""
    count, skipped = len(table), table.options.skip
    for row in range(max(count - _MOST_TOTAL_ROWS, 1), count):
        for values in columns:
            word = values[row].strip()
            if not _TOTAL.fullmatch(word) or (values == values[row]).sum() > 1:
                continue
            lines = [table.line(later) for later in range(row, count)]
            which = "the last row" if row == count - 1 else "this row near the end"
            message = Message(
                f"{table.where(row)}: {which} says {word!r}, so it seems to sum up the others. "
                "Leave it out with ",
                table.options.skipping(lines),
            )
            if skipped is None:
                raise OptionError(message, ", or keep it with ", Option("skip", []), ".")
            return warn(message + ". It was read as data.")
