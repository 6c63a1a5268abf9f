"""Finding out what a column of text holds: numbers, dates, truth values or labels."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core._base import BoolArray, FloatArray, object_array
from pyspat.core._messages import InPython, Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.core.measures._event_times import unit_in_name
from pyspat.io.tables import _names, _numbers
from pyspat.io.tables._dates import Dates, is_date, month_of, parse_dates, parse_months
from pyspat.io.tables._options import DAY_OR_MONTH_FIRST
from pyspat.io.tables._text import SAMPLE, Text

if TYPE_CHECKING:
    from pyspat.io.tables._table import Table

_TRUTH = dict.fromkeys(("true", "wahr", "vrai", "verdadero"), True)
_TRUTH |= dict.fromkeys(("false", "falsch", "faux", "falso"), False)
_SERIALS = (15_000, 80_000)  # the years 1941 to 2119, as a spreadsheet counts days
_RECENT_SERIALS = (29_221, 54_789)  # 1980 to 2049, where the numbers could also be seconds
_DATE_WORDS = frozenset({"date", "datetime", "datum", "fecha"})
_MONTH_WORDS = frozenset({"month", "yearmonth", "yearmon", "yyyymm", "ym", "monat", "mois", "mes"})
_TIME_WORDS = frozenset({"t", "zeit", "day", "when"})


def inferred(table: Table, name: str) -> Any:
    """The values of a column whose type the file does not declare."""
    text, options = Text(table, name), table.options
    if name in table.kept_as_text:
        return text.as_labels(frozenset({"", *(options.missing or ())}))
    if not text.sample:
        return np.full(len(table), np.nan)
    if text.share(is_date) > 0.5:
        dates, bad = _dates(text)
        if not bad.any():
            return _settled(text, dates).array
        text.warn(bad, "a date like the others")
    elif (months := _named_months(text)) is not None:
        return months.array
    elif text.share(_numbers.is_number) > 0.5:
        if (numbers := _inferred_numbers(text)) is not None:
            return numbers
    elif text.share(lambda word: word.lower() in _TRUTH) == 1:
        codes, words = pd.factorize(np.where(text.gaps, "false", text.values))
        if all(word.lower() in _TRUTH for word in words):
            truth = np.array([_TRUTH[word.lower()] for word in words])[codes]
            return pd.arrays.BooleanArray(truth, text.gaps) if text.gaps.any() else truth
    _warn_of_near_twins(text)
    return text.as_labels(options.missing_text)


def declared(table: Table, name: str) -> Any:
    """The values of a column that has a type. Some formats have to hold their dates as text."""
    values = table.cells[name]
    kind = pd.api.types.infer_dtype(pd.Series(values, copy=False))
    if name in table.kept_as_text:
        return values if kind == "string" else Text(table, name).as_labels(frozenset({""}))
    if kind != "string":
        return values
    text = Text(table, name)
    if text.share(is_date) == 1:
        dates, bad = _dates(text)
        if not bad.any():
            return _settled(text, dates).array
    elif (months := _named_months(text)) is not None:
        return months.array
    elif text.share(_numbers.is_number) > 0.5 and text.share(_numbers.INTEGER.fullmatch) < 0.5:
        warn(
            Message(
                f"{table.name} holds the numbers of column {name!r}, such as {text.sample[0]!r}, "
                "as text, and so they stay. Convert them, or pass ",
                table.options.keeping_as_text(name),
                " if they are labels.",
            )
        )
    return pd.Series(np.where(pd.isna(values), np.nan, text.values), dtype=values.dtype).array


def _inferred_numbers(text: Text) -> Any:
    """Numbers, or None for labels that look like them."""
    if _numbers.are_labels(text.sample):
        return None
    codes, distinct = pd.factorize(np.where(text.gaps, "0", text.values))
    if any(map(_numbers.PADDED.fullmatch, distinct)):
        return None
    if all(map(_numbers.INTEGER.fullmatch, distinct)):
        if max(map(len, distinct)) > 20 or max(abs(int(word)) for word in distinct) >= 2**63:
            return None
        whole = np.array([int(word) for word in distinct], dtype=np.int64)[codes]
        return pd.arrays.IntegerArray(whole, text.gaps) if text.gaps.any() else whole
    mark, fit = _decimal_mark(text, distinct, codes)
    if not fit.all():
        text.warn(~fit[codes], "a number like the others")
        return None
    marks = {text.table.options.decimal, *text.table.marks_in_use}
    if mark == "," and "," not in marks and not any("," in word for word in distinct):
        return None  # such as 192.168.100.200, in a file that has no decimal commas
    return np.where(text.gaps, np.nan, _numbers.to_floats(distinct, mark)[codes])


def required_numbers(table: Table, name: str) -> FloatArray:
    text = Text(table, name)
    codes, distinct = pd.factorize(np.where(text.gaps, "0", text.values))
    mark, fit = _decimal_mark(text, distinct, codes)
    mixed = not fit.all() and _numbers.is_number(distinct[fit.argmin()])
    text.refuse(~fit[codes], f"a number with the decimal mark {mark!r}" if mixed else "a number")
    return np.where(text.gaps, np.nan, _numbers.to_floats(distinct, mark)[codes])


def _decimal_mark(text: Text, distinct: Any, codes: Any) -> tuple[str, BoolArray]:
    """The mark that suits the column, and which of its distinct values are numbers with it."""
    table, given = text.table, text.table.options.decimal
    fit = {
        mark: np.array([_numbers.fits(word, mark) for word in distinct], dtype=bool)
        for mark in given or ".,"
    }
    mark = max(fit, key=lambda mark: fit[mark].sum())
    if not all(each.all() for each in fit.values()) or given:
        return mark, fit[mark]
    signs = {sign for sign in ".," if any(sign in word for word in distinct)}
    in_use, customary = table.marks_in_use, "," if table.separator == ";" else "."
    if signs and len(in_use) == 1:
        mark = next(iter(in_use))
    elif signs == {customary} and not in_use and customary not in table.grouping_in_use:
        mark = customary
    elif signs:
        row = int(np.argmax(codes == [bool(signs & set(word)) for word in distinct].index(True)))
        raise OptionError(
            f"{table.where(row)}: {text.values[row]!r} in column {text.name!r} could have a "
            "decimal mark or a thousands separator, and nothing else in the file says which. "
            "Pass ",
            Option("decimal", "."),
            " or ",
            Option("decimal", ","),
            ".",
        )
    return mark, fit[mark]


def required_dates(text: Text) -> pd.DatetimeIndex:
    dates, bad = _dates(text)
    text.refuse(bad, "a date like the others")
    return _settled(text, dates)


def _dates(text: Text) -> tuple[Dates, BoolArray]:
    """The dates, and the rows that are neither dates nor missing."""
    options = text.table.options
    if text.cells.dtype.kind == "S" and options.missing is None:
        dates = parse_dates(text.cells, options.dayfirst)
        if {
            cell.decode() for cell in np.unique(text.cells[~dates.valid])
        } <= options.missing_numbers:
            return dates, np.zeros(len(text.cells), dtype=bool)
    # A date such as 1900-01-01 may be listed as missing.
    dates = parse_dates(np.where(text.gaps, "", text.values), options.dayfirst)
    return dates, ~(dates.valid | text.gaps)


def _settled(text: Text, dates: Dates) -> pd.DatetimeIndex:
    where, name = text.table.where, text.name
    if dates.ambiguous is not None:
        as_text = text.table.options.keeping_as_text(name)
        raise OptionError(
            f"{where(dates.ambiguous)}: {text.at(dates.ambiguous)!r} in column {name!r} could "
            "have the day or the month first, and no date in the column says which. Pass ",
            DAY_OR_MONTH_FIRST,
            InPython(Message(", or ", as_text, " to leave it as text")),
            ".",
        )
    if (row := dates.short_year) is not None:
        warn(
            f"{where(row)}: the year of {text.at(row)!r} in column {name!r} has two digits, "
            f"and was read as {dates.values[row].year}. Such years are taken to be 1969 to 2068."
        )
    return dates.values


def _is_called(name: str, words: frozenset[str]) -> bool:
    """Whether one of the words is in the name, be it ``event_date`` or ``EventDate``."""
    spaced = _names.folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return not words.isdisjoint(re.findall(r"[^\W\d_]+", f"{spaced} {_names.folded(name)}"))


def holds_months(text: Text) -> bool:
    return text.share(lambda word: month_of(word) is not None) > 0.5


def required_months(text: Text) -> pd.DatetimeIndex:
    months = parse_months(np.where(text.gaps, "", text.values))
    text.refuse(months.isna() & ~text.gaps, "a month like the others")
    return months


def _named_months(text: Text) -> pd.DatetimeIndex | None:
    """Months, if the column's name says so too: 2011-12 could be a season, or a plot's label."""
    if not _is_called(text.name, _DATE_WORDS | _MONTH_WORDS) or not holds_months(text):
        return None
    months = parse_months(np.where(text.gaps, "", text.values))
    if (bad := months.isna() & ~text.gaps).any():
        text.warn(bad, "a month like the others")
        return None
    return months


def compact_dates(name: str, values: Any) -> pd.DatetimeIndex | None:
    """Dates such as 20140325, or months such as 201403, if the name and all the numbers say so."""
    if values.dtype.kind not in "if" or not _is_called(name, _DATE_WORDS | _MONTH_WORDS):
        return None
    codes, distinct = pd.factorize(pd.Series(values).to_numpy(np.float64, na_value=np.nan))
    if not len(distinct) or (distinct % 1).any():
        return None
    if _is_called(name, _MONTH_WORDS) and distinct.max() < 2200e2:
        distinct = 100 * distinct + 1
    elif not _is_called(name, _DATE_WORDS):
        return None
    if distinct.min() < 1800e4 or distinct.max() > 2200e4:
        return None
    days = (f"{day:.0f}" for day in distinct)
    dates = parse_dates(object_array(f"{day[:4]}-{day[4:6]}-{day[6:]}" for day in days), None)
    return dates.values.take(codes, fill_value=pd.NaT) if dates.valid.all() else None


def warn_of_serials(table: Table, name: str, values: Any) -> None:
    if not table.untyped or values.dtype.kind not in "if":
        return
    key = _names.key(name)
    if _is_called(name, _DATE_WORDS) or key in _MONTH_WORDS:
        limits, otherwise = _SERIALS, ""
    elif key in _TIME_WORDS or key.endswith(("time", "timestamp")) or key.startswith("time"):
        limits = _RECENT_SERIALS
        otherwise = f" If the numbers are meant, add their unit to the name, as in '{name} (s)'."
    else:
        return
    known = pd.Series(values).dropna()
    if len(known) and known.between(*limits).all() and not (otherwise and unit_in_name(name)):
        warn(
            f"{table.where(known.index[0])}: {known.iloc[0]:g} in column {name!r} looks like "
            "a spreadsheet's serial number for a date, and was read as a number. Format the "
            f"column as dates and save the file again.{otherwise}"
        )


def _warn_of_near_twins(text: Text) -> None:
    """Such as "oak" and "Oak", which would pass for two types."""
    if len(text.cells) > 5 * SAMPLE and len(set(text.sample)) > SAMPLE / 2:
        return
    seen: dict[str, str] = {}
    for label in text.distinct()[: 5 * SAMPLE]:
        other = seen.setdefault(_names.folded(label).rstrip("."), label)
        if other != label:
            warn(
                Message(
                    f"{text.table.where(np.argmax(text.values == label))}: column {text.name!r} "
                    f"has both {other!r} and {label!r}, which count as different labels. Correct "
                    "one, or pass ",
                    text.table.options.keeping_as_text(text.name),
                    " if they are.",
                )
            )
            return
