"""Numbers as people write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray

LARGEST_EXACT = 2**53
_SPACES = " \u00a0\u202f\u2009'\u2019"
_OTHER = {".": ",", ",": "."}
# Full-width digits and signs, and the typographer's minus.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)} | {0x2212: ord("-")}


def _pattern(mark: str, grouped: bool) -> re.Pattern[str]:
    groups = rf"|[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACES}]\d{{3}})+" if grouped else ""
    digits = rf"(?:\d+{groups})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf|infinity)", re.ASCII | re.I)


_NUMBER = {mark: _pattern(mark, grouped=True) for mark in _OTHER}
PLAIN = {mark: _pattern(mark, grouped=False) for mark in _OTHER}
INTEGER = re.compile(r"[-+]?\d+", re.ASCII)
_WELL = re.compile(r"\d+E\d+", re.ASCII)
PADDED = re.compile(r"0\d+", re.ASCII)


def are_labels(texts: Sequence[str]) -> bool:
    """Whether these only look like numbers: 007, or wells and plates such as 1E5 and 2E3."""
    return any(map(PADDED.fullmatch, texts)) or all(map(_WELL.fullmatch, texts))


def narrow(text: str) -> str:
    return text if text.isascii() else text.translate(_NARROW)


def fits(text: str, mark: str) -> bool:
    return _NUMBER[mark].fullmatch(narrow(text)) is not None


def is_number(text: str) -> bool:
    return fits(text, ".") or fits(text, ",")


def possible_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks with which all of these are numbers."""
    texts = list(texts)
    return {mark for mark in _OTHER if all(fits(text, mark) for text in texts)}


def marks_in_use(columns: Iterable[list[str]]) -> set[str]:
    """The decimal marks that some column shows beyond doubt, as 1.5 does and 1.500 does not."""
    found = set()
    for texts in columns:
        marks = possible_marks(texts)
        if len(marks) == 1 and any(next(iter(marks)) in text for text in texts):
            found |= marks
    return found


def grouping_in_use(columns: Iterable[list[str]]) -> set[str]:
    """The signs that some column can only have as thousands separators, as 4.636.123 does.

    That may be a label, so it raises a doubt about 448.123 but does not settle it.
    """
    found = set()
    for texts in columns:
        for sign in _OTHER:
            if any(text.count(sign) > 1 for text in texts) and possible_marks(texts):
                found.add(sign)
    return found


def with_signs(texts: Iterable[str]) -> list[str]:
    """Those that have a point or a comma, which are all that can tell the decimal mark."""
    return [text.strip() for text in texts if "." in text or "," in text]


def to_floats(texts: Iterable[str], mark: str) -> FloatArray:
    plain: dict[int, Any] = _NARROW | dict.fromkeys(map(ord, _OTHER[mark] + _SPACES))
    plain[ord(mark)] = "."
    return np.array([float(narrow(text).translate(plain)) for text in texts], dtype=np.float64)


def whole_if_possible(values: Any) -> Any:
    """Integers if all are whole, since a spreadsheet saves 12.0 as 12."""
    if (
        values.dtype.kind != "f"
        or (values[:50] != np.rint(values[:50]))[~np.isnan(values[:50])].any()
    ):
        return values
    missing = np.isnan(values)
    known = np.where(missing, 0, values)
    if missing.all() or np.abs(known).max() >= LARGEST_EXACT or (known != np.rint(known)).any():
        return values
    whole = known.astype(np.int64)
    return pd.arrays.IntegerArray(whole, missing) if missing.any() else whole
