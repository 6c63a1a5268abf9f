"""The options that all the readers share."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from pyspat.core._checks import check_choice, check_count, check_positive, suggestion
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core.measures._quantities import metres_in
from pyspat.core.measures._units import Units
from pyspat.io.tables._numbers import PLAIN

# In a column of labels, "None" or "null" may well be a label.
_MISSING_TEXT = frozenset({"", "NA", "#N/A", "#NV"})
_MISSING_NUMBER = _MISSING_TEXT | {"N/A", "n/a", "na", "NaN", "nan", "NAN", "NULL", "null", "<NA>"}

DAY_OR_MONTH_FIRST = Message(Option("dayfirst", True), " or ", Option("dayfirst", False))
X_AND_Y = Message(Option("x"), " and ", Option("y"))
_UNIT_ROWS = 3  # TrackMate has two more rows of names, and then the units
OF_DEEPLABCUT = ("bodypart", "min_likelihood", "frame_rate")
OF_POINTS = ("centroids", *OF_DEEPLABCUT)
OF_PLACES = ("pixel_size", *OF_POINTS)
_LENGTH = re.compile(r"\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)\s*([^\W\d]+)\s*")


class PixelSize(NamedTuple):
    length: float
    units: Units

    @classmethod
    def of(cls, given: Any) -> PixelSize:
        """From "0.5 µm" or (0.5, "µm"). Without the unit, a length could be scaled twice."""
        parts = given
        if isinstance(given, str) and (match := _LENGTH.fullmatch(given)):
            parts = float(match[1]), match[2]
        if not (isinstance(parts, tuple | list) and len(parts) == 2 and metres_in(str(parts[1]))):
            raise OptionError(
                "The size of a pixel is a number and a unit of length, as in ",
                Option("pixel_size", "0.5 um"),
                f", not {given!r}.",
            )
        word = str(parts[1])
        return cls(check_positive("pixel_size", parts[0]), Units(word, word))


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to read a file. `read_points` documents each field; None means "find out"."""

    layer: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    header: int | None = None
    names: tuple[str, ...] | None = None
    skip: tuple[int, ...] | None = None
    text: tuple[str, ...] = ()
    missing: tuple[str, ...] | None = None
    pixel_size: PixelSize | None = None
    centroids: bool | str | None = None
    bodypart: str | None = None
    min_likelihood: float | None = None
    frame_rate: float | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], without: Collection[str] = ()) -> Options:
        """``without`` are the options for which this reader has no use."""
        known = [field.name for field in fields(cls) if field.name not in without]
        for name in given:
            if name not in known:
                raise TypeError(
                    f"There is no option {name!r}. The options for reading a file are {known}."
                    + suggestion(_OTHER_NAMES.get(name, name), known)
                )
        values = {name: value for name, value in given.items() if value is not None}
        for name in {"names", "text", "missing"} & set(values):
            values[name] = tuple(map(str, as_tuple(values[name])))
        if "skip" in values:
            values["skip"] = tuple(check_count("skip", line) for line in as_tuple(values["skip"]))
        if "pixel_size" in values:
            values["pixel_size"] = PixelSize.of(values["pixel_size"])
        options = cls(**values)
        options._check()
        return options

    def _check(self) -> None:
        check_choice("decimal", self.decimal, (None, ".", ","))
        check_switch("dayfirst", self.dayfirst)
        if not isinstance(self.centroids, bool | str | None):
            raise TypeError(f"centroids must be True or a column's name, not {self.centroids!r}.")
        if not isinstance(self.bodypart, str | None):
            raise TypeError(f"bodypart must be one name, not {self.bodypart!r}.")
        if self.frame_rate is not None:
            check_positive("frame_rate", self.frame_rate)
        least = self.min_likelihood
        if least is not None and check_positive("min_likelihood", least, allow_zero=True) > 1:
            raise ValueError(f"min_likelihood must be from 0 to 1, not {least!r}.")
        if self.header is not None:
            check_count("header, a line number counted from 1,", self.header)
        mark = self.separator
        if mark is not None and not (len(mark) == 1 and mark.isascii() and mark not in '"\r\n'):
            raise ValueError(f"separator must be one character, such as ';', not {mark!r}.")
        try:
            b"a".decode(codecs.lookup(self.encoding or "utf-8").name, "ignore")
        except LookupError:
            raise ValueError(
                f"There is no encoding {self.encoding!r}. Usual ones are 'utf-8' and 'cp1252'."
            ) from None

    def skipping(self, lines: Iterable[int]) -> Option:
        """The option that leaves out these lines, and those that are left out already."""
        return Option("skip", sorted({*(self.skip or ()), *lines}))

    def skipped_below(self, header: int) -> list[int]:
        """The lines left out just below the header, where files state their units."""
        return [line for line in self.skip or () if header < line <= header + _UNIT_ROWS]

    def keeping_as_text(self, column: str) -> Option:
        return Option("text", list(dict.fromkeys([*self.text, column])))

    def taking_as_missing(self, word: str) -> Option:
        """The option replaces the usual words, so the commonest of them is named again."""
        return Option("missing", list(dict.fromkeys([*(self.missing or ["NA"]), word])))

    @property
    def missing_text(self) -> frozenset[str]:
        return _MISSING_TEXT if self.missing is None else frozenset({"", *self.missing})

    @property
    def missing_numbers(self) -> frozenset[str]:
        return _MISSING_NUMBER if self.missing is None else self.missing_text

    @property
    def missing_values(self) -> list[float]:
        """The numbers among ``missing``, which a file may spell otherwise, as -9999.00."""
        return [float(word) for word in self.missing or () if PLAIN["."].fullmatch(word)]


_OTHER_NAMES = {"sheet": "layer", "sheet_name": "layer", "sep": "separator", "dtype": "text"}
_OTHER_NAMES |= {"delimiter": "separator", "na_values": "missing", "skiprows": "skip"}
_OTHER_NAMES |= {"scale": "pixel_size", "fps": "frame_rate", "pcutoff": "min_likelihood"}


def as_tuple(value: Any) -> tuple[Any, ...]:
    return (value,) if isinstance(value, str) or np.isscalar(value) else tuple(value)


def check_switch(name: str, value: Any) -> None:
    if value is not None and not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True, False or None, not {value!r}.")
