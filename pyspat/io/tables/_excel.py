"""Workbooks: .xlsx, .xlsm, .xlsb, .xls and .ods."""

from __future__ import annotations

import datetime
import decimal
import io
import re
import zipfile
from typing import Any

import numpy as np

from pyspat.core._base import object_array
from pyspat.core._memory import require_memory
from pyspat.core.files._opening import choose_layer
from pyspat.io.tables import _names
from pyspat.io.tables._layout import Row, assemble, find_header, header_names, text_above
from pyspat.io.tables._numbers import are_labels, is_number
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table

_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')
_BYTES_PER_CELL = 48


def check_extent(name: str, archive: zipfile.ZipFile) -> None:
    """A sheet is read as a full rectangle, however far off a stray cell is."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            with archive.open(member) as stream:
                found = _EXTENT.search(stream.read(4096))
            if found:
                columns = sum(26**i * (code - 64) for i, code in enumerate(found[1][::-1]))
                require_memory(
                    _BYTES_PER_CELL * columns * int(found[2]),
                    f"{name}, with a sheet that reaches cell {(found[1] + found[2]).decode()},",
                    "Delete the unused rows and columns, or save the sheet as CSV.",
                )


def read_workbook(name: str, data: bytes, expected: frozenset[str], options: Options) -> Table:
    sheet, cells = _cells(name, data, options.layer, expected)
    name = f"{name}, sheet {sheet!r}"
    rows = [
        (line, row)
        for line, row in enumerate(cells, start=1)
        if line not in (options.skip or ()) and any(_text(cell).strip() for cell in row)
    ]
    if not rows:
        raise ValueError(f"{name} is empty.")
    count = 300 + (options.header or 0)
    sample = [Row(line, list(map(_text, row))) for line, row in rows[:count]]
    header = find_header(sample, expected, options)
    names = header_names(name, "row", sample, header, options)
    assert header is not None
    width, body = len(rows[0][1]), rows[header + 1 :]
    if len(names) > width:
        raise ValueError(f"{name} has {width} columns, but names has {len(names)}.")
    names += [""] * (width - len(names))
    as_text = {_names.key(title) for title in options.text}
    columns = [
        _column([row[position] for _, row in body], _names.key(title) in as_text, options)
        for position, title in enumerate(names)
    ]
    lines = [line for line, _ in body]
    near = options.skipped_below(sample[header].line if header >= 0 else 0)
    skipped = [list(map(_text, cells[line - 1])) for line in near if line <= len(cells)]
    above = text_above(sample, header)
    return assemble(
        name, names, columns, "row", lambda row: lines[row], options, skipped, above=above
    )


def _cells(
    name: str, data: bytes, layer: str | None, expected: frozenset[str]
) -> tuple[str, list[list[Any]]]:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        used = {
            sheet.name: found
            for sheet in (book.sheets_metadata if layer is None else ())
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and sheet.visible == calamine.SheetVisibleEnum.Visible
            and (found := _sheet(book, sheet.name)).height
        }
        tables = [title for title, sheet in used.items() if len(used) > 1 and _has(sheet, expected)]
        fit = tables or list(used) or book.sheet_names[:1]
        chosen = choose_layer(name, "sheet", layer, book.sheet_names, fit)
        sheet = used[chosen] if chosen in used else _sheet(book, chosen)
        return chosen, sheet.to_python(skip_empty_area=False)
    except calamine.CalamineError as error:
        raise ValueError(
            f"{name} cannot be read as a workbook ({error}). If it has a password or is damaged, "
            "open it and save a copy as .xlsx or CSV."
        ) from None


def _sheet(book: Any, title: str) -> Any:
    """The values alone. Listing the merged ranges takes a second pass, and .ods cannot do it."""
    return book.get_sheet_by_name(title, load_merged_cells=False)


def _has(sheet: Any, expected: frozenset[str]) -> bool:
    """Whether a row near the top names the columns that are wanted, as no sheet of notes does."""
    return any(_names.hits(row, expected) > 1 for row in sheet.to_python(nrows=100))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def _column(cells: list[Any], as_text: bool, options: Options) -> Any:
    """Floats if the cells are numbers; otherwise text, to be read as that of a CSV file is."""
    missing = options.missing_numbers
    texts = {cell.strip() for cell in cells if isinstance(cell, str)}
    if not as_text and texts <= missing and set(map(type, cells)) <= {float, int, str}:
        return np.array([np.nan if isinstance(cell, str) else cell for cell in cells], float)
    typed = texts - missing
    numeric = not as_text and all(map(is_number, typed)) and not are_labels(list(typed))
    return object_array(map(_without_mark if numeric else _text, cells))


def _without_mark(cell: Any) -> str:
    """1234e-3 for the true number 1.234, which holds whatever mark those typed as text have."""
    text = _text(cell)
    if not isinstance(cell, float) or "." not in text:
        return text
    sign, digits, exponent = decimal.Decimal(text).as_tuple()
    return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"
