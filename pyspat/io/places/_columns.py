"""Choosing the two columns of coordinates, as a pair."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pyspat.core._messages import InPython, Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.core.measures._axes import Standing, axis_of, pairs_among, unit_in
from pyspat.io.tables import _names
from pyspat.io.tables._options import X_AND_Y
from pyspat.io.tables._table import Table

Pair = tuple[str, str]
_MOST_LISTED = 6


def coordinate_columns(table: Table, x: object, y: object, lengths: bool) -> Pair:
    """``lengths`` says that degrees would be of no use, should the file have both."""
    if x is None and y is None:
        return _found(table, lengths)
    first = None if x is None else table.resolve(x)
    second = _partner(table, str(first), "y") if y is None else table.resolve(y)
    first = _partner(table, second, "x") if first is None else first
    if first == second:
        raise OptionError(f"x and y are both the column {first!r}. Name two, with ", X_AND_Y, ".")
    return first, second


def coordinate_names(table: Table) -> set[str]:
    """All the columns that could be coordinates."""
    pairs = [pair[:2] for pair in pairs_among(table.cells) if pair[2] >= Standing.MINOR]
    return {name for pair in pairs for name in pair} | {*table.usual(_names.X | _names.Y)}


def _found(table: Table, lengths: bool) -> Pair:
    named = pairs_among(table.cells)
    usual = _usual_pairs(table, [(x, y) for x, y, rank in named if rank == Standing.USUAL])
    others = {
        (x, y): rank
        for x, y, rank in named
        if Standing.NONE < rank < Standing.USUAL and _may_be_numbers(table, (x, y))
    }
    # If they hold no numbers, that is the fault to report.
    others = others or {
        (x, y): rank for x, y, rank in named if rank == Standing.CLEAR and not usual
    }
    # Movebank adds UTM columns on request, in a zone that can change from row to row.
    fixes = [pair for pair in others if _names.key(pair[0]) == "locationlong"]
    if fixes and all("utm" in _names.key(x) for x, _ in usual):
        return usual[0] if usual and lengths else fixes[0]
    candidates = usual or _distinct(table, list(others))
    if len(candidates) > 1:
        raise OptionError(
            f"{table.name} has several columns that could be the coordinates: "
            f"{_listed(candidates)}. Choose two, as with ",
            naming(candidates[0]),
            ".",
        )
    if not candidates:
        raise OptionError(
            f"{table.name} has no column with a usual name for x that has a partner for y; its "
            f"columns are {table.listed()}. Name it with ",
            Option("x"),
            ", and the other with ",
            Option("y"),
            ".",
        )
    chosen = candidates[0]
    if usual:
        rivals = [pair for pair, rank in others.items() if rank == Standing.CLEAR]
        rivals = [pair for pair in rivals if _varies(table, pair)]
        if rivals := _distinct(table, [chosen, *rivals])[1:]:
            warn(
                Message(
                    f"{table.name} was read with the coordinates {_listed([chosen])}, but also "
                    f"has {_listed(rivals)}. Say which are meant, as with ",
                    naming(chosen),
                    " or ",
                    naming(rivals[0]),
                    ".",
                )
            )
        elif _holds_row_names(table, chosen[0]) and _has_other_partner(table, chosen):
            _warn_of_guess(table, chosen, "though 'X' may be R's row names")
    elif others[chosen] == Standing.POSSIBLE:
        _warn_of_guess(table, chosen, "as no other names differ in x and y alone")
    elif others[chosen] == Standing.MINOR and _names.key(chosen[0]) != "xm":
        _warn_of_guess(table, chosen, "though such names often count from a quadrat's corner")
    return chosen


def _usual_pairs(table: Table, matched: list[Pair]) -> list[Pair]:
    """Usual names need not be of one family: x may go with northing."""
    paired = {name for pair in matched for name in pair}
    across, up = (table.usual(keys, paired)[:_MOST_LISTED] for keys in (_names.X, _names.Y))
    mixed = [(x, y) for x in across for y in up]
    pairs = matched + ([(x, y) for x, y in mixed if _system(x) == _system(y)] or mixed)
    return [(x, y) for x, y in pairs if y == "Y" or not _holds_row_names(table, x)] or pairs


def _has_other_partner(table: Table, pair: Pair) -> bool:
    """Whether y may belong with another column than the one called X."""
    axes = filter(None, (axis_of(name) for name in table.cells if name not in pair))
    rival = any(found.axis == "x" and found.standing >= Standing.CLEAR for found in axes)
    return _names.key(pair[1]) != "y" or (pair[1] == "y" and rival)


def _system(name: str) -> str | None:
    found = axis_of(name)
    return None if found is None else found.system


def _partner(table: Table, given: str, axis: str) -> str:
    """The column that goes with the one that the user named."""
    named = [(x, y) if axis == "y" else (y, x) for x, y, _ in pairs_among(table.cells)]
    found = [partner for name, partner in named if name == given] or _twins(table, given, axis)
    if len(found) > 1:
        found = [name for name in found if not _holds_row_names(table, name)]
    if found:
        return table.pick(axis, None, found)
    name = table.pick(axis, None, table.usual(_names.Y if axis == "y" else _names.X, [given]))
    own = axis_of(given)
    of_its_own = own is not None and own.standing != Standing.USUAL
    if of_its_own or _holds_row_names(table, name) or any(name == other for _, other in named):
        pair = (given, name) if axis == "y" else (name, given)
        _warn_of_guess(table, pair, "though their names do not go together")
    return name


def _twins(table: Table, given: str, axis: str) -> list[str]:
    """The columns whose names differ from this one in a single x or y, as Xloc2 and Yloc2."""
    text, other = _names.folded(given), "x" if axis == "y" else "y"
    wanted = {text[: at.start()] + axis + text[at.end() :] for at in re.finditer(other, text)}
    return [name for name in table.cells if _names.folded(name) in wanted]


def _holds_row_names(table: Table, name: str) -> bool:
    """R calls a first column without a name X when it reads one, and writes it out so."""
    if name != "X" or len(table.cells) < 3:
        return False
    values = pd.Series(table.cells[name], copy=False)
    if values.dtype.kind not in "iuf":
        return name == next(iter(table.cells)) and values.is_unique
    if np.array_equal(values, np.arange(len(values)) + 1):
        return True
    return name == next(iter(table.cells)) and values.is_unique and bool((values % 1 == 0).all())


def _may_be_numbers(table: Table, pair: Pair) -> bool:
    return all(table.holds_numbers(name) or table.is_blank(name) for name in pair)


def _varies(table: Table, pair: Pair) -> bool:
    """Unlike the place of the whole site, which is the same in every row."""
    return any(pd.Series(table.cells[name], copy=False).nunique() > 1 for name in pair)


def _distinct(table: Table, pairs: list[Pair]) -> list[Pair]:
    """Without those that repeat the first, as CellProfiler's two centres do."""

    def repeats(pair: Pair) -> bool:
        return all(
            unit_in(one) == unit_in(other)
            and pd.Series(table.cells[one]).equals(pd.Series(table.cells[other]))
            for one, other in zip(pairs[0], pair, strict=True)
        )

    return pairs[:1] + [pair for pair in pairs[1:] if not repeats(pair)]


def _warn_of_guess(table: Table, pair: Pair, doubt: str) -> None:
    warn(
        Message(
            f"{table.name} was read with the coordinates {_listed([pair])}, {doubt}. Confirm "
            "that with ",
            naming(pair),
            ", or name others.",
        )
    )


def _listed(pairs: list[Pair]) -> str:
    text = "; ".join(f"{x!r} and {y!r}" for x, y in pairs[:_MOST_LISTED])
    return f"{text}; and more" if len(pairs) > _MOST_LISTED else text


def naming(pair: Pair) -> Message:
    """The options that choose these columns."""
    return Message(Option("x", pair[0]), InPython(", ", " "), Option("y", pair[1]))
