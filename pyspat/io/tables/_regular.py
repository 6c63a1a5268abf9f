"""The quick way through delimited text whose rows are all whole: pandas, with its work checked."""

from __future__ import annotations

import io
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyspat.io.tables import _names, _numbers
from pyspat.io.tables._dates import is_date
from pyspat.io.tables._layout import ROW_NAMES, Row
from pyspat.io.tables._options import Options
from pyspat.io.tables._text import as_strings, is_text

# Before 3.1, pandas' quick parser of floats can miss the last bit.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {} if _PANDAS >= (3, 1) else {"float_precision": "round_trip"}
_NUMBER = "number"
_BLOCK = 2**18
_LONGEST_INTEGER = 100


@dataclass(frozen=True)
class Body:
    """The rows below the header, which start at byte ``start``."""

    data: bytes
    start: int
    separator: str
    width: int


def read_regular(
    body: Body, names: list[str], sample: list[Row], options: Options, decimals: set[str]
) -> list[Any] | None:
    """The columns, with plain numbers already parsed; None if the file is not regular.

    The decimal marks of those numbers are added to ``decimals``.
    """
    if not sample or any(len(row.cells) != body.width for row in sample):
        return None
    missing, as_text = options.missing_numbers, {_names.key(name) for name in options.text}
    words = {
        column: [word for row in sample if (word := row.cells[column].strip()) not in missing]
        for column, name in enumerate(names)
        if _names.key(name) not in as_text
    }
    in_use = _numbers.marks_in_use(words.values())
    customary = "," if body.separator == ";" else "."
    mark = options.decimal or (next(iter(in_use)) if len(in_use) == 1 else customary)
    kinds: dict[int, Any] = dict.fromkeys(range(body.width), object)
    disputed = len(in_use) > 1 or (not in_use and mark in _numbers.grouping_in_use(words.values()))
    if mark == body.separator or (disputed and not options.decimal):
        mark, words = ".", {}
    for column, some in words.items():
        kinds[column] = _kind(some, mark, names[column] not in ROW_NAMES)
    numeric = [column for column, kind in kinds.items() if kind == _NUMBER]
    whole = [c for c in numeric if any(map(_numbers.INTEGER.fullmatch, words[c]))]
    try:
        columns = _parse(body, kinds, mark, missing)
        doubtful = {c for c, kind in kinds.items() if not _is_exact(columns[c], kind)}
        doubtful |= _padded_columns(body, len(columns[0])).intersection(whole) if whole else set()
        if doubtful:
            columns |= _parse(body, dict.fromkeys(sorted(doubtful), object), mark, missing)
    except (ValueError, TypeError, OverflowError):
        return None
    if not in_use and not options.decimal:  # later rows may belie the customary mark
        late = [_numbers.with_signs(columns[c]) for c in doubtful.intersection(numeric)]
        if _numbers.marks_in_use(late) - {mark} or mark in _numbers.grouping_in_use(late):
            return None
    if not _is_complete(body, list(columns.values())):
        return None
    decimals |= in_use
    return list(columns.values())


def _kind(words: list[str], mark: str, named: bool) -> Any:
    """How to have pandas read a column. Making a Python string of each cell is what takes time."""
    if words and all(map(_numbers.PLAIN[mark].fullmatch, words)):
        return object if _numbers.are_labels(words) else _NUMBER
    if named and words and all(is_date(word) and word.isascii() for word in words):
        return f"S{max(map(len, words)) + 5}"
    return "category" if named and 0 < len(set(words)) < len(words) / 4 else object


def _parse(
    body: Body, kinds: dict[int, Any], mark: str, missing: Collection[str]
) -> dict[int, Any]:
    stream = io.BytesIO(body.data)
    stream.seek(body.start)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such columns are read again
        frame = pd.read_csv(
            stream,
            sep=body.separator,
            header=None,
            names=range(body.width),
            index_col=False,
            usecols=None if len(kinds) == body.width else list(kinds),
            dtype={column: kind for column, kind in kinds.items() if kind != _NUMBER},
            keep_default_na=False,
            na_values={column: list(missing) for column, kind in kinds.items() if kind == _NUMBER},
            decimal=mark,
            skipinitialspace=True,
            **_EXACT,
        )
    return {
        column: frame[column].array
        if kind == "category"
        else frame[column].to_numpy(None if kind == _NUMBER else kind)
        for column, kind in kinds.items()
    }


def _is_exact(values: Any, kind: Any) -> bool:
    """Whether pandas found what the first rows promised, and cut or rounded nothing."""
    if kind == "category":
        # Some versions turn categories that look like numbers or truth values into those.
        return bool(values.categories.inferred_type == "string" and (values.codes >= 0).all())
    if kind != _NUMBER:
        return (
            kind is object
            or not values.view(np.uint8)[values.itemsize - 1 :: values.itemsize].any()
        )
    if values.dtype == np.float64:
        return not (np.abs(values) >= _numbers.LARGEST_EXACT).any()
    return bool(values.dtype == np.int64 and values.min() > np.iinfo(np.int64).min)


def _n_separators(body: Body) -> int:
    data = np.frombuffer(body.data, dtype=np.uint8, offset=body.start)
    blocks = (data[at : at + _BLOCK] for at in range(0, len(data), _BLOCK))
    return sum(int(np.count_nonzero(block == ord(body.separator))) for block in blocks)


def _padded_columns(body: Body, n_rows: int) -> set[int]:
    """The columns in which a field may be a label such as 007."""
    mark, everything = ord(body.separator), set(range(body.width))
    is_edge = np.isin(np.arange(256), [mark, *b'\n" '])
    found: set[int] = set()
    start, passed, period = body.start, 0, max(body.width - 1, 1)
    while start < len(body.data):  # in blocks of whole lines
        stop = body.data.find(b"\n", start + _BLOCK) + 1 or len(body.data)
        block = np.frombuffer(b"\n%b\n\n" % body.data[start:stop], dtype=np.uint8)
        is_mark = block == mark
        after_edge = is_mark[:-2] | (block[:-2] <= ord('"'))
        at = 1 + np.flatnonzero(after_edge & (block[1:-1] == 48) & _is_digit(block[2:]))
        ends = at + 1
        while (within := _is_digit(block[ends])).any():
            ends += within
            if (ends - at).max() > _LONGEST_INTEGER:
                return everything
        at = at[is_edge[block[ends]]]
        if at.size:
            # Each line has as many separators, so their count gives the column, but for whether
            # a field is the last of its line or the first of the next.
            places = (passed + np.searchsorted(np.flatnonzero(is_mark), at)) % period
            before = block[np.where(block[at - 1] == ord('"'), at - 2, at - 1)][places == 0]
            found |= set(np.flatnonzero(np.bincount(places)).tolist()) - {0}
            found |= {0} if (before != mark).any() else set()
            found |= {body.width - 1} if (before != 10).any() else set()
        start, passed = stop, passed + int(np.count_nonzero(is_mark))
    quoted_marks = passed != n_rows * (body.width - 1)
    return everything if found and quoted_marks else found


def _is_digit(codes: Any) -> Any:
    return codes - np.uint8(48) < 10


def _is_complete(body: Body, columns: list[Any]) -> bool:
    """Whether each row that pandas returned is one whole line with something in it."""
    count, mark = len(columns[0]), body.separator
    separators = _n_separators(body)
    for cells in filter(is_text, columns) if body.data.find(b'"', body.start) >= 0 else ():
        if isinstance(cells, pd.Categorical):
            joined = "".join(cells.categories)
            within = [word.count(mark) for word in cells.categories]
            separators -= int(np.bincount(cells.codes, minlength=len(within)) @ within)
        else:
            fixed = cells.dtype.kind == "S"
            joined = cells.tobytes().decode() if fixed else "".join(cells.tolist())
            separators -= joined.count(mark)
        if "\n" in joined:
            return False
    if separators != count * (body.width - 1):
        return False
    empty = np.arange(count)
    for values in sorted(columns, key=is_text):
        cells = values if len(empty) == count else values[empty]
        blank = (
            [not text.strip() for text in as_strings(cells)] if is_text(cells) else np.isnan(cells)
        )
        empty = empty[np.asarray(blank, dtype=bool)]
    return not empty.size
