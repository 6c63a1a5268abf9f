"""CSV and other delimited text.

pandas reads a regular file. One in which a row has too few or too many fields, or a quote spans
lines, is read row by row instead, since pandas would pad or join rows without a word.
"""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import object_array
from pyspat.core._warnings import warn
from pyspat.io import _names, _numbers
from pyspat.io._layout import Row, assemble, find_header, header_names
from pyspat.io._options import Options
from pyspat.io._table import Table

_SEPARATORS = "\t;|, "  # in order of preference
_NO_SEPARATOR = "\x1f"
_SAMPLE_ROWS = 300
_DECLARATION = re.compile(rb'\A"?sep=([ -~\t])"?[,;]* *(?=\n)', re.I)
# Before 3.1, pandas' quick parser of floats can miss the last bit.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {} if _PANDAS >= (3, 1) else {"float_precision": "round_trip"}


@dataclass(frozen=True)
class _Body:
    """The rows below the header."""

    name: str
    data: bytes
    separator: str
    first_line: int
    width: int

    def rows(self) -> Iterator[Row]:
        return _rows(self.name, self.data, self.separator, self.first_line, self.width)

    def stream(self) -> io.BytesIO:
        return _from_line(self.data, self.first_line)


def read_delimited(name: str, data: bytes, expected: frozenset[str], options: Options) -> Table:
    """``data`` is UTF-8 with plain line ends."""
    separator = options.separator
    if declared := _DECLARATION.match(data):
        data, separator = data[declared.end() :], separator or declared[1].decode()
    data = _without_lines(name, data, options.skip or ())
    with _long_fields():
        separator, sample, header = _find_layout(name, data, separator, expected, options)
        names = header_names(name, "line", sample, header, options)
        assert header is not None
        below = sample[header + 1 :]
        first_line = below[0].line if below else data.count(b"\n") + 2
        names = _fitted_to_rows(names, below, _from_line(data, first_line).read(1) == b'"')
        body = _Body(name, data, separator, first_line, len(names))
        decimals: set[str] = set()
        columns = _read_regular(body, names, below, options, decimals)
        if columns is None:
            columns = _read_by_row(body)

    @cache
    def lines() -> list[int]:
        with _long_fields():
            return [row.line for row in _rows(name, data, separator, first_line)]

    facts = {"separator": separator, "decimals": decimals}
    return assemble(name, names, columns, lambda row: f"line {lines()[row]}", options, **facts)


@contextmanager
def _long_fields() -> Iterator[None]:
    before = csv.field_size_limit(2**31 - 1)  # a polygon as text can be one long field
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _from_line(data: bytes, line: int) -> io.BytesIO:
    stream = io.BytesIO(data)
    for _ in range(line - 1):
        stream.readline()
    return stream


def _without_lines(name: str, data: bytes, skip: tuple[int, ...]) -> bytes:
    """Blank these lines, and a code fence around the rest. The others keep their numbers."""
    if data.startswith(b"```"):
        data = re.sub(rb"(?m)^```\w* *$", b"", data)
    if not skip:
        return data
    lines = data.split(b"\n")
    for line in skip:
        if line > len(lines):
            raise ValueError(f"{name} has no line {line} to leave out.")
        lines[line - 1] = b""
    return b"\n".join(lines)


def _rows(name: str, data: bytes, separator: str, line: int, width: int = 0) -> Iterator[Row]:
    """The rows that are not empty, from a line on. Given their ``width``, quotes are checked."""
    pending: list[str] = []

    def lines() -> Iterator[str]:
        for raw in _from_line(data, line):
            text = raw.decode()
            pending.append(text.replace("\t", " ").strip() + "\n" if separator == " " else text)
            yield pending[-1]
        pending.append("")  # part of a row only if its quote is still open

    for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
        if width and len(pending) > 1:
            _check_quotes(f"{name}, line {line}", pending, cells, separator, width)
        if any(map(str.strip, cells)):
            yield Row(line, cells)
        line += len(pending)
        pending.clear()


def _check_quotes(where: str, lines: list[str], cells: list[str], mark: str, width: int) -> None:
    try:
        list(csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=True))
    except csv.Error:
        raise ValueError(
            f'{where}: a quote (") opens and is not closed where its field ends, so it would '
            "swallow the rows below. Close it or remove it."
        ) from None
    if any("\n" in cell and cell.count(mark) >= width - 1 for cell in cells):
        warn(
            f"{where}: a quoted field runs over {len(lines)} lines that look like rows, and was "
            'read as one value. If they are rows, remove the stray quotes (").'
        )


def _find_layout(
    name: str, data: bytes, given: str | None, expected: frozenset[str], options: Options
) -> tuple[str, list[Row], int | None]:
    """The separator that gives the most regular table, its first rows, and its header's place."""
    best: tuple[Any, str, list[Row], int | None] | None = None
    for separator in given or _SEPARATORS + _NO_SEPARATOR:
        if not given and separator != _NO_SEPARATOR and data.find(ord(separator), 0, 2**20) < 0:
            continue
        count = _SAMPLE_ROWS + (options.header or 0)
        rows = list(islice(_rows(name, data, separator, 1), count))
        if not rows:
            raise ValueError(f"{name} is empty. Export it again.")
        header = find_header(rows, expected, options)
        below = rows[0 if header is None else header + 1 :] or rows[-1:]
        width, agreeing = Counter(len(row.cells) for row in below).most_common(1)[0]
        names = options.names or (() if header is None else rows[header].cells)
        hits = len({_names.key(cell) for cell in names} & expected)
        fits = len(names) == width or (len(names) > 1 and abs(len(names) - width) == 1)
        wide = width > 1 and separator != " "
        score = hits, fits, wide or hits > 1, agreeing / len(below), separator != " " or width > 1
        if best is None or score > best[0]:
            best = score, separator, rows, header
    assert best is not None
    return best[1:]


def _fitted_to_rows(names: list[str], rows: list[Row], quoted: bool) -> list[str]:
    """Add the names that a header leaves out: of R's row names, or after a last separator."""
    if not rows or any(len(row.cells) != len(names) + 1 for row in rows):
        return names
    if not any(row.cells[-1].strip() for row in rows):
        return [*names, ""]
    first = [row.cells[0] for row in rows]
    counted = first == [str(number + 1) for number in range(len(rows))]
    if len(names) > 1 and len(set(first)) == len(first) and (counted or quoted):
        return ["", *names]
    return names


def _read_by_row(body: _Body) -> list[Any]:
    cells: list[str] = []
    short: list[Row] = []
    for row in body.rows():
        if len(row.cells) != body.width:
            if any(map(str.strip, row.cells[body.width :])):
                raise ValueError(
                    f"{body.name}, line {row.line}: there are {len(row.cells)} fields, but the "
                    f"header has {body.width}. Name every column, put quotes around values that "
                    f"hold {body.separator!r}, or if the row is not data, pass skip=[{row.line}]."
                )
            if len(row.cells) < body.width:
                short.append(row)
        cells += (row.cells + [""] * (body.width - len(row.cells)))[: body.width]
    if short:
        more = f" {len(short):,} rows are short." * (len(short) > 1)
        warn(
            f"{body.name}, line {short[0].line}: there are {len(short[0].cells)} fields, but the "
            f"header has {body.width}. The last ones were read as missing: check that it is "
            f"those that are, and that the file is not cut short.{more}"
        )
    return [object_array(cells[column :: body.width]) for column in range(body.width)]


def _read_regular(
    body: _Body, names: list[str], sample: list[Row], options: Options, decimals: set[str]
) -> list[Any] | None:
    """The columns, with plain numbers already parsed; None if the file is not regular."""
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
    plain = [
        c for c, some in words.items() if some and all(map(_numbers.PLAIN[mark].fullmatch, some))
    ]
    if mark == body.separator or (len(in_use) > 1 and not options.decimal):
        mark, plain = ".", []
    try:
        columns = _parse(body, range(body.width), plain, mark, missing)
    except (pd.errors.ParserError, ValueError, OverflowError):
        return None
    doubtful = [c for c in plain if not _is_exact(columns[c])]
    whole = [c for c in plain if all(map(_numbers.INTEGER.fullmatch, words[c]))]
    if whole and _has_padded_integers(body):
        doubtful += whole
    if doubtful:
        columns |= _parse(body, sorted(set(doubtful)), [], mark, missing)
    if not _is_complete(body, list(columns.values())):
        return None
    decimals |= in_use
    return list(columns.values())


def _parse(body: _Body, wanted: Any, plain: list[int], mark: str, missing: Any) -> dict[int, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such columns are read again
        frame = pd.read_csv(
            body.stream(),
            sep=body.separator,
            header=None,
            names=range(body.width),
            index_col=False,
            usecols=None if len(wanted) == body.width else wanted,
            dtype=dict.fromkeys(set(wanted) - set(plain), object),
            keep_default_na=False,
            na_values={column: list(missing) for column in plain},
            decimal=mark,
            skipinitialspace=True,
            **_EXACT,
        )
    return {column: frame[column].to_numpy() for column in wanted}


def _is_exact(values: Any) -> bool:
    """Whether pandas found numbers throughout, and no label too long for a float."""
    if values.dtype == np.float64:
        return not (np.abs(values) >= _numbers.LARGEST_EXACT).any()
    return bool(values.dtype == np.int64 and values.min() > np.iinfo(np.int64).min)


def _has_padded_integers(body: _Body) -> bool:
    """Whether any field may be a label such as 007."""
    data = np.frombuffer(body.data, dtype=np.uint8)
    is_edge = np.zeros(256, dtype=bool)
    is_edge[list(f'{body.separator}\n" '.encode())] = True
    for start in range(max(body.stream().tell() - 1, 0), len(data), 2**18):
        block = np.append(data[start : start + 2**18 + 64], np.uint8(10))
        digit = block - np.uint8(48) < 10
        at = 1 + np.flatnonzero(~digit[:-2] & (block[1:-1] == 48) & digit[2:])
        at = at[is_edge[block[at - 1]] & (at <= 2**18)]
        while at.size:
            at = at + 1
            if is_edge[block[at]].any():
                return True
            at = at[digit[at]]
    return body.first_line == 1 and body.data[:1] == b"0"


def _is_complete(body: _Body, columns: list[Any]) -> bool:
    """Whether each row that pandas returned is one whole line with something in it."""
    texts = [values for values in columns if values.dtype == object]
    start, count = body.stream().tell(), len(columns[0])
    separators = body.data.count(body.separator.encode(), start)
    if body.data.find(b'"', start) >= 0:
        for values in texts:
            joined = "".join(values.tolist())
            if "\n" in joined:
                return False
            separators -= joined.count(body.separator)
    if separators != count * (body.width - 1):
        return False
    empty = np.arange(count)
    for values in sorted(columns, key=lambda values: values.dtype == object):
        cells = values if len(empty) == count else values[empty]
        blank = [not text.strip() for text in cells] if cells.dtype == object else np.isnan(cells)
        empty = empty[np.asarray(blank, dtype=bool)]
    return not empty.size
