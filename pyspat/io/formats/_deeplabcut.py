"""DeepLabCut's CSV files, whose header names a body part and a coordinate in separate rows."""

from __future__ import annotations

import csv
import io
import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._checks import suggestion
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.io.tables._delimited import read_delimited
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table

_LEVEL = re.compile(rb'[ \t",;]*(scorer|individuals|bodyparts|coords)[ "]*([,;\t])', re.IGNORECASE)
_LAYOUTS = (["scorer", "bodyparts", "coords"], ["scorer", "individuals", "bodyparts", "coords"])
_MOST_LINES = 30  # in which the header must end
_MIN_LIKELIHOOD = 0.6  # DeepLabCut's own default, which it calls pcutoff


def _header(data: bytes) -> dict[int, re.Match[bytes]]:
    """The header's lines by their numbers, or none. A title or empty rows may stand around them."""
    lines = enumerate(itertools.islice(io.BytesIO(data), _MOST_LINES), start=1)
    found = {number: match for number, line in lines if (match := _LEVEL.match(line))}
    return found if [match[1].decode().lower() for match in found.values()] in _LAYOUTS else {}


def is_deeplabcut(data: bytes, options: Options) -> bool:
    """One who says where the header is gets the table as it stands."""
    if options.header is not None or options.names is not None:
        return False
    header = _header(data)
    return bool(header) and header.keys().isdisjoint(options.skip or ())


def read_deeplabcut(name: str, data: bytes, options: Options) -> Table:
    """One body part: a row for each frame, or for each individual and frame."""
    header = _header(data)
    separator = header[max(header)][2].decode()
    lines = [match.string.decode() for match in header.values()]
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator)]
    if len(rows) != len(lines) or len(set(map(len, rows))) > 1:
        raise ValueError(f"The rows of {name}'s header differ in length. Export it again.")
    titles = [f"column {number + 1}" for number in range(len(rows[0]))]
    layout = replace(options, header=max(header), names=tuple(titles), separator=separator)
    whole = read_delimited(name, data, frozenset(), layout)
    individuals = rows[1] if len(rows) == 4 else [""] * len(titles)
    (frames, *_), *columns = [
        column for column in zip(titles, individuals, *rows[-2:], strict=True) if column[-1]
    ]
    parts: dict[str, dict[str, dict[str, str]]] = {}
    for title, individual, part, axis in columns:
        axes = parts.setdefault(part, {}).setdefault(individual, {})
        if axes.setdefault(axis.lower(), title) != title:
            raise ValueError(f"{name} has {axis} twice for {part!r}. Keep one scorer's columns.")
    part = _choose(name, list(parts), options.bodypart)
    pieces = [_columns(whole, frames, *item) for item in parts[part].items()]
    frame = pd.concat(pieces, ignore_index=True)
    if "likelihood" in frame:
        _blank_unlikely(name, frame, options.min_likelihood)
    if options.frame_rate is not None:
        frame["time (s)"] = np.tile(whole.numbers(frames), len(pieces)) / options.frame_rate
    return Table(
        name=name,
        cells={str(title): column.array for title, column in frame.items()},
        index=frame.index,
        row_noun="line",
        line=lambda row: whole.line(row % len(whole)),
        options=options,
        clock="frame" if options.frame_rate is None else "time (s)",
    )


def _choose(name: str, parts: list[str], wanted: str | None) -> str:
    if wanted is None and len(parts) == 1:
        return parts[0]
    if not parts:
        raise ValueError(f"{name} names no body part. Export it again.")
    if wanted is None:
        raise OptionError(
            f"{name} is DeepLabCut's, and follows the body parts {parts}. Choose one, as with ",
            Option("bodypart", parts[0]),
            ".",
        )
    matches = [part for part in parts if part == wanted]
    matches = matches or [part for part in parts if part.casefold() == wanted.casefold()]
    if len(matches) != 1:
        raise ValueError(
            f"{name} has no body part {wanted!r}, only {parts}.{suggestion(wanted, parts)}"
        )
    return matches[0]


def _columns(whole: Table, first: str, individual: str, axes: dict[str, str]) -> pd.DataFrame:
    if not {"x", "y"} <= set(axes):
        raise ValueError(f"{whole.name} has only {list(axes)} for this body part. Export it again.")
    columns: dict[str, Any] = {"individual": individual} if individual else {}
    columns["frame"] = whole.column(first) if first in whole.cells else np.arange(len(whole))
    for axis, title in axes.items():
        # Triangulated positions, which have a z, are in the unit of their calibration.
        label = f"{axis} (px)" if axis in ("x", "y") and "z" not in axes else axis
        columns[label] = whole.numbers(title) if title in whole.cells else np.nan
    return pd.DataFrame(columns, index=pd.RangeIndex(len(whole)))


def _blank_unlikely(name: str, frame: pd.DataFrame, given: float | None) -> None:
    least = _MIN_LIKELIHOOD if given is None else given
    unlikely = frame["likelihood"] < least
    if len(frame) and not (frame["likelihood"] >= least).any():
        raise OptionError(
            f"No position in {name} has a likelihood of {least:g} or more. Choose another body "
            "part, or lower ",
            Option("min_likelihood"),
            ".",
        )
    coordinates = [title for title in frame if title[:2] in ("x", "y", "x ", "y ")]
    frame.loc[unlikely, coordinates] = np.nan
    if given is None and unlikely.any():
        warn(
            Message(
                f"In {name}, {unlikely.sum():,} of {len(frame):,} positions have a likelihood "
                f"below {least:g}, and count as lost. Confirm ",
                Option("min_likelihood", least),
                ", or choose another.",
            )
        )
