"""What the core objects share: immutability and a slot for facts that only a converter needs."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]

_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Lock an array that the caller owns, and return it."""
    array.flags.writeable = False
    return array


def detached(table: Any) -> Any:
    """A DataFrame or Series whose changes cannot reach the original."""
    return table.copy(deep=not _COPY_ON_WRITE)


def object_array(items: Any) -> NDArray[np.object_]:
    """A 1-D array of the items themselves, even where they look like sequences."""
    items = list(items)
    return np.fromiter(items, dtype=object, count=len(items))


class Frozen:
    """Base of the immutable objects."""

    # Annotations of the object this one was converted from, so that converting back loses
    # nothing. Objects derived from this one start without them.
    _extras: Mapping[str, Any] = MappingProxyType({})

    @classmethod
    def _unchecked(cls, **fields: Any) -> Self:
        """Build from fields known to be valid, taking ownership of their arrays."""
        self = object.__new__(cls)
        self._set(**fields)
        return self

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            self.__dict__[name] = read_only(value) if isinstance(value, np.ndarray) else value

    def _replace(self, **changes: Any) -> Self:
        fields = self.__getstate__()
        fields.pop("_extras", None)
        return self._unchecked(**(fields | changes))

    def _brief(self) -> str:
        """A few words, for a cell of a table."""
        return type(self).__name__

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            f"Cannot set {name!r}: a {type(self).__name__} is immutable. Build a new one instead."
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in self.__dict__.items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)
