"""CSV and other delimited text.

pandas reads a regular file. One in which a row has too few or too many fields, or a quote spans
lines, is read row by row instead, since pandas would pad or join rows without a word.
"""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any

from pyspat.core._base import object_array
from pyspat.core._messages import OptionError
from pyspat.core._warnings import warn
from pyspat.io.tables import _names
from pyspat.io.tables._dates import is_date
from pyspat.io.tables._layout import Row, assemble, find_header, header_names, text_above
from pyspat.io.tables._numbers import is_number
from pyspat.io.tables._options import Options
from pyspat.io.tables._regular import Body, read_regular
from pyspat.io.tables._table import Table

_SEPARATORS = "\t;|, "  # in order of preference
_NO_SEPARATOR = "\x1f"
_SAMPLE_ROWS, _FEW_ROWS = 300, 10
_DECLARATION = re.compile(rb'\A"?sep=([ -~\t])"?[,;]* *(?=\n)', re.I)


def read_delimited(name: str, data: bytes, expected: frozenset[str], options: Options) -> Table:
    """``data`` is UTF-8 with plain line ends."""
    separator = options.separator
    if declared := _DECLARATION.match(data):
        data, separator = data[declared.end() :], separator or declared[1].decode()
    whole, data = data, _without_lines(name, data, options.skip or ())
    with _long_fields():
        separator, sample, header = _find_layout(name, data, separator, expected, options)
        names = header_names(name, "line", sample, header, options)
        assert header is not None
        near = options.skipped_below(sample[header].line if header >= 0 else 0)
        skipped = [
            row.cells
            for line in near
            for row in islice(_rows(name, whole, separator, line), 1)
            if row.line == line
        ]
        below = sample[header + 1 :]
        first_line = below[0].line if below else data.count(b"\n") + 2
        names = _fitted_to_rows(names, below, _from_line(data, first_line).read(1) == b'"')
        body = Body(data, _from_line(data, first_line).tell(), separator, len(names))
        decimals: set[str] = set()
        columns = read_regular(body, names, below, options, decimals)
        if columns is None:
            columns = _read_by_row(name, body, first_line, options)

    @cache
    def lines() -> list[int]:
        with _long_fields():
            return [row.line for row in _rows(name, data, separator, first_line)]

    facts = {"separator": separator, "decimals": decimals, "above": text_above(sample, header)}
    return assemble(
        name, names, columns, "line", lambda row: lines()[row], options, skipped, **facts
    )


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
        hits = _names.hits(names, expected)
        fits = len(names) == width or (len(names) > 1 and abs(len(names) - width) == 1)
        fits = fits or (header is None and width > 1 and options.header is None)
        # Spaces also stand within values, so they separate only where nothing else does.
        firm = separator not in (" ", _NO_SEPARATOR) and width > 1
        whole = header is not None and fits and agreeing > len(below) / 2
        # A regular table of values counts for more than names, which may have an X among words.
        score = (
            whole and firm and _parts_values(below),
            whole and separator == _NO_SEPARATOR and all(map(_is_one_value, below[:_FEW_ROWS])),
            hits,
            firm and hits > 1,
            fits,
            firm,
            agreeing / len(below),
            separator != " " or width > 1,
        )
        if best is None or score > best[0]:
            best = score, separator, rows, header
    assert best is not None
    return best[1:]


def _parts_values(rows: list[Row]) -> bool:
    """Whether some cells are values, and none is several numbers that are yet to be parted."""
    for row in rows[:_FEW_ROWS]:
        for cell in row.filled:
            pieces = re.split(r"[\s;|]+", cell)
            if len(pieces) > 1 and all(map(is_number, pieces)) and not is_number(cell):
                return False
    return any(row.n_values for row in rows[:_FEW_ROWS])


def _is_one_value(row: Row) -> bool:
    cell = row.filled[0]
    return is_date(cell) or (is_number(cell) and " " not in cell)


def _fitted_to_rows(names: list[str], rows: list[Row], quoted: bool) -> list[str]:
    """Add the names that a header leaves out: of R's row names, or after a last separator."""
    if not rows or any(len(row.cells) != len(names) + 1 for row in rows):
        return names
    if not any(row.cells[-1].strip() for row in rows):
        return [*names, ""]
    first = [row.cells[0] for row in rows]
    quoted = quoted and not any(is_number(cell) and not cell.isdecimal() for cell in first)
    counted = len(rows) > 2 and first == [str(number + 1) for number in range(len(rows))]
    if len(names) > 1 and len(set(first)) == len(first) and (counted or quoted):
        return ["", *names]
    return names


def _read_by_row(name: str, body: Body, first_line: int, options: Options) -> list[Any]:
    cells: list[str] = []
    short: list[Row] = []
    for row in _rows(name, body.data, body.separator, first_line, body.width):
        if len(row.cells) != body.width:
            if any(map(str.strip, row.cells[body.width :])):
                raise OptionError(
                    f"{name}, line {row.line}: there are {len(row.cells)} fields, but the "
                    f"header has {body.width}. Name every column, put quotes around values that "
                    f"hold {body.separator!r}, or if the row is not data, pass ",
                    options.skipping([row.line]),
                    ".",
                )
            if len(row.cells) < body.width:
                short.append(row)
        cells += (row.cells + [""] * (body.width - len(row.cells)))[: body.width]
    if short:
        more = f" {len(short):,} rows are short." if len(short) > 1 else ""
        warn(
            f"{name}, line {short[0].line}: there are {len(short[0].cells)} fields, but the "
            f"header has {body.width}. The last ones were read as missing: check that it is "
            f"those that are, and that the file is not cut short.{more}"
        )
    return [object_array(cells[column :: body.width]) for column in range(body.width)]
