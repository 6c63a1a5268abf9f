"""Reading and building bare R objects. Everything read is a copy. Hold the session's lock."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyspat.bridge._session import session

NA_INTEGER = -(2**31)
_QUIET_BIT = np.uint64(1 << 51)
NA_REAL = np.array(0x7FF80000000007A2, dtype=np.uint64).view(np.float64)
_TYPES = {0: "NULL", 10: "logical", 13: "integer", 14: "double", 15: "complex", 16: "character"}
_TYPES |= {19: "list", 24: "raw"}
_S4 = 25
_STORAGE = {"logical": ("LOGICAL", "i4"), "integer": ("INTEGER", "i4"), "double": ("REAL", "f8")}
_STORAGE["raw"] = ("RAW", "u1")
ATOMIC = ("logical", "integer", "double", "complex", "character")
OTHER = "other"  # the type of functions, environments, calls and the like


class Unsupported(Exception):
    """This R object has no faithful Python form, so it stays a handle."""


class Handle:
    """A Python object that stands for one in R: as much of `RObject` as a call needs to know."""

    r_class: tuple[str, ...]

    @property
    def _is_function(self) -> bool:
        return not {"function", "standardGeneric", "nonstandardGenericFunction"}.isdisjoint(
            self.r_class
        )


class View:
    """An R object being read. ``seen`` holds what one conversion has already converted."""

    def __init__(self, sexp: Any, seen: dict[int, Any] | None = None) -> None:
        self.sexp = sexp
        self.seen = {} if seen is None else seen
        self.type = _TYPES.get(int(sexp.typeof), OTHER)

    @cached_property
    def attributes(self) -> dict[str, View]:
        library = session.ri.openrlib.rlib
        quick_check = getattr(library, "ATTRIB", None)  # later versions of R withdraw it
        if self.type in ("NULL", OTHER) or (
            quick_check and quick_check(self.sexp.__sexp__._cdata) == library.R_NilValue
        ):
            return {}
        found = session.base("attributes")(self.sexp)
        if found.typeof == 0:
            return {}
        return {name: View(item, self.seen) for name, item in zip(found.names, found, strict=True)}

    @cached_property
    def classes(self) -> tuple[str, ...]:
        if int(self.sexp.typeof) == _S4:
            return tuple(self.sexp.rclass)
        return tuple(self.attributes["class"].strings()) if "class" in self.attributes else ()

    @cached_property
    def names(self) -> list[str] | None:
        return self.attributes["names"].strings() if "names" in self.attributes else None

    @cached_property
    def items(self) -> list[View]:
        return [View(item, self.seen) for item in self.sexp]

    @cached_property
    def fields(self) -> dict[str, View]:
        if self.type != "list" or len(set(self.names or ())) != len(self.items):
            raise Unsupported
        return dict(zip(self.names or (), self.items, strict=True))

    def strings(self) -> list[str]:
        """A character vector that has no NA."""
        values = _decoded(self.sexp)
        if not all(type(value) is str for value in values):
            raise Unsupported
        return values

    def array(self) -> NDArray[Any]:
        """The elements, flat, as R stores them; a missing string is None."""
        if self.type == "character":
            if len(self.sexp) < 32:
                return _texts(self.sexp)
            distinct, positions = session.helpers["distinct_strings"](self.sexp)
            return np.asarray(_texts(distinct)[View(positions).array() - 1])
        if self.type == "complex":
            real, imaginary = (View(session.base(part)(self.sexp)).array() for part in ("Re", "Im"))
            return np.column_stack([real, imaginary]).view(np.complex128).ravel()
        if self.type not in ("logical", "integer", "double"):
            raise Unsupported
        values = self._copy()
        if self.type == "double":
            # R's NA is a signalling NaN, on which np.nanmax and its kin go wrong. R still knows
            # the quiet form as NA.
            values.view(np.uint64)[np.isnan(values)] |= _QUIET_BIT
        return values

    def raw(self) -> bytes:
        return self._copy().tobytes()

    def _copy(self) -> NDArray[Any]:
        # Not through rpy2's memoryview(): in 3.5.17 each call drops a reference to None, and
        # Python 3.11 aborts when the last one has gone.
        library, (accessor, dtype) = session.ri.openrlib, _STORAGE[self.type]
        size = len(self.sexp) * np.dtype(dtype).itemsize
        if size == 0:
            return np.empty(0, dtype)
        start = getattr(library.rlib, accessor)(self.sexp.__sexp__._cdata)
        return np.frombuffer(library.ffi.buffer(start, size), dtype).copy()

    def floats(self) -> NDArray[np.float64]:
        values = self.array()
        if self.type in ("logical", "integer"):
            return np.where(values == NA_INTEGER, np.nan, values)
        if self.type != "double":
            raise Unsupported
        return values


def _decoded(sexp: Any) -> list[Any]:
    try:
        return list(sexp)
    except UnicodeDecodeError:  # bytes that are no text, such as a symbol in a plot's label
        raise Unsupported from None


def _texts(sexp: Any) -> NDArray[np.object_]:
    return np.array([text if type(text) is str else None for text in _decoded(sexp)], dtype=object)


def _vector(kind: Any, values: Any, dtype: Any) -> Any:
    array = np.ascontiguousarray(values, dtype=dtype)
    return kind.from_memoryview(array.ravel().data) if array.size else kind([])


def doubles(values: Any) -> Any:
    return _vector(session.ri.FloatSexpVector, values, np.float64)


def integers(values: Any) -> Any:
    return _vector(session.ri.IntSexpVector, values, np.int32)


def logicals(values: Any) -> Any:
    return session.base("as.logical")(integers(values))


def raw(data: bytes) -> Any:
    return _vector(session.ri.ByteSexpVector, np.frombuffer(data, dtype=np.uint8), np.uint8)


def strings(values: Iterable[str]) -> Any:
    texts = tuple(map(str, values))
    return _short_strings(texts) if len(texts) <= 16 else _strings(texts)


def _strings(texts: tuple[str, ...]) -> Any:
    for text in texts:
        if "\0" in text:
            raise ValueError(f"R's strings cannot hold the NUL character in {text!r}. Remove it.")
    return session.ri.StrSexpVector(texts)


# The same few names and classes are in every object. R copies a shared vector before changing it.
_short_strings = lru_cache(maxsize=256)(_strings)


def strings_with_gaps(values: NDArray[Any]) -> Any:
    codes, distinct = factorize(values)
    return session.base("[")(
        strings(distinct), integers(np.where(codes < 0, NA_INTEGER, codes + 1))
    )


def factorize(values: NDArray[Any]) -> tuple[NDArray[np.intp], list[str]]:
    """Codes (-1 for missing) and distinct strings."""
    codes, distinct = pd.factorize(values)
    present = codes >= 0
    if not (distinct[codes[present]] == values[present]).all():  # pandas reads up to a NUL only
        strings(values[present])
    return codes, list(distinct)


def r_list(items: Sequence[Any] | Mapping[str, Any], attrs: Mapping[str, Any] | None = None) -> Any:
    """A list of R objects, named if they come as a mapping."""
    if isinstance(items, Mapping):
        attrs, items = {"names": strings(items), **(attrs or {})}, list(items.values())
    return with_attributes(session.ri.ListSexpVector(items), attrs or {})


def with_attributes(sexp: Any, attrs: Mapping[str, Any]) -> Any:
    """The object with exactly these attributes."""
    if not attrs:
        return sexp
    values = session.ri.ListSexpVector(list(attrs.values()))
    values.names = strings(attrs)
    return session.base("attributes<-")(sexp, values)
