"""Choosing the converter for an object, in both directions.

Converters register themselves here, and call `read` and `write` for their parts. The most specific
one wins and no two may claim the same thing, so the order of registration never matters.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar

from pyspat.bridge._session import session
from pyspat.bridge._sexp import OTHER, Unsupported, View
from pyspat.core._base import Frozen

Reader: TypeAlias = Callable[[View], Any]
Writer: TypeAlias = Callable[[Any, dict[int, Any]], Any]
Converter = TypeVar("Converter", bound=Callable[..., Any])

_readers_by_class: dict[tuple[str, ...], Reader] = {}
_readers_by_family: dict[tuple[str, ...], Reader] = {}
_readers_by_type: dict[str, Reader] = {}
_writers: dict[type, Writer] = {}


def reads(*classes: tuple[str, ...]) -> Callable[[Converter], Converter]:
    """Register the reader of objects whose R ``class`` is exactly one of these.

    A subclass, such as an image on a network, means something else. A reader that finds no
    faithful Python form raises `Unsupported`, which leaves the object in R as a handle.
    """
    return _registering(_readers_by_class, classes)


def reads_family(*endings: tuple[str, ...]) -> Callable[[Converter], Converter]:
    """Register the reader of a class and all its subclasses. It yields to `reads`."""
    return _registering(_readers_by_family, endings)


def reads_type(*types: str) -> Callable[[Converter], Converter]:
    """Register the reader of a `View.type`, for objects whose class has no reader."""
    return _registering(_readers_by_type, types)


def writes(*classes: type) -> Callable[[Converter], Converter]:
    """Register the writer of these Python classes, and of subclasses that have none."""
    return _registering(_writers, classes)


def _registering(table: dict[Any, Any], keys: Iterable[Any]) -> Callable[[Converter], Converter]:
    def register(converter: Converter) -> Converter:
        for key in keys:
            if key in table:
                raise ValueError(f"{key!r} already has the converter {table[key].__name__}.")
            table[key] = converter
        return converter

    return register


def to_r(value: Any) -> Any:
    """Convert a Python object to an R object, for use with rpy2.

    `from_r` undoes it. Calls through ``ps.r`` convert by themselves.

    Returns
    -------
    rpy2.rinterface.Sexp
        A ``ppp`` for a PointPattern, an ``owin`` for a Window, an ``im`` for an Image, and so on.

    Examples
    --------
    >>> X = ps.PointPattern([[1, 2]], ps.Window.rectangle((0, 4), (0, 3), crs="EPSG:32616"))
    >>> list(ps.to_r(X).rclass), ps.from_r(ps.to_r(X)).equals(X)
    (['ppp'], True)
    """
    with session.open():
        return write(value, {})


def is_rpy2_object(value: Any) -> bool:
    """Known by rpy2's own protocol, so that asking neither imports rpy2 nor starts R."""
    return hasattr(value, "__sexp__")


def from_r(value: Any) -> Any:
    """Convert an rpy2 object to a Python object that shares no memory with it.

    Returns
    -------
    object
        A PointPattern for a ``ppp``, a DataFrame for a ``data.frame``, an array or a scalar for a
        vector, and so on. What has no faithful Python form comes back as an `RObject`.
    """
    if not is_rpy2_object(value):
        raise TypeError(f"from_r takes an object of rpy2, not a {type(value).__name__}.")
    with session.open():
        # Passing through a list strips robjects' classes, which convert whatever is read.
        return read(View(session.ri.ListSexpVector([value])[0]))


def read(view: View) -> Any:
    """The Python object for an R one."""
    try:
        return _reader_for(view)(view)
    except Unsupported:
        return _readers_by_type[OTHER](view)


def _reader_for(view: View) -> Reader:
    if view.classes in _readers_by_class:
        return _readers_by_class[view.classes]
    for start in range(len(view.classes)):
        if view.classes[start:] in _readers_by_family:
            return _readers_by_family[view.classes[start:]]
    return _readers_by_type[view.type]


def write(value: Any, memo: dict[int, Any]) -> Any:
    """The R object for a Python one. ``memo`` holds the pyspat objects converted so far, by id."""
    if value is None:
        return session.ri.NULL
    if hasattr(type(value), "__sexp__"):
        return value
    if isinstance(value, Frozen) and id(value) in memo:
        return memo[id(value)][1]
    nearest = next(base for base in type(value).__mro__ if base in _writers)
    result = _writers[nearest](value, memo)
    if isinstance(value, Frozen):
        memo[id(value)] = value, result  # holding the value keeps its id from being reused
    return result
