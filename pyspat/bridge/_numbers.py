"""Handles that are numbers, such as a log-likelihood or a table of counts, behave as numbers."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyspat.bridge._calls import run_script
from pyspat.bridge._errors import RUnavailableError
from pyspat.bridge._sexp import Handle
from pyspat.core._base import read_only


def _arithmetic(operation: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(self: Numbers, other: Any) -> Any:
        operands = [item._plain() if isinstance(item, Numbers) else item for item in (self, other)]
        if any(item is None for item in operands):
            return NotImplemented
        return operation(*(reversed(operands) if reflected else operands))

    return method


class Numbers(Handle):
    """Results are plain numbers and arrays. Two handles are equal only if they are one."""

    @cached_property
    def _numbers(self) -> NDArray[Any] | None:
        found = None if self._is_function else run_script("numbers_of", x=self)
        if found is None:
            return None
        shape = () if found["shape"] == [1] else tuple(found["shape"])
        return read_only(np.array(found["values"]).reshape(shape, order="F"))

    def _plain(self) -> Any:
        values = self._numbers
        return values if values is None or values.ndim else values.item()

    def _required(self) -> Any:
        if self._numbers is None:
            raise TypeError(
                f"This R object is a {self.r_class[0]}, not a number. Take one of its components, "
                "as in handle['name']; .names lists them."
            )
        return self._plain()

    def __float__(self) -> float:
        if np.size(self._required()) != 1:
            raise TypeError(
                f"This {self.r_class[0]} holds {np.size(self._plain())} numbers. "
                "np.asarray gives them all."
            )
        return float(np.ravel(self._plain())[0])

    def __int__(self) -> int:
        return int(float(self))

    def __eq__(self, other: object) -> Any:
        return self._compared(operator.eq, other)

    def __ne__(self, other: object) -> Any:
        return self._compared(operator.ne, other)

    __hash__ = Handle.__hash__

    def _compared(self, operation: Callable[..., Any], other: object) -> Any:
        is_array = isinstance(other, np.ndarray) and other.dtype.kind in "biuf"
        if not (is_array or isinstance(other, Real)) or self._held() is None:
            return NotImplemented
        return operation(self._plain(), other)

    def _held(self) -> NDArray[Any] | None:
        """The numbers, or None too for a handle that was unpickled where there is no R."""
        try:
            return self._numbers
        except RUnavailableError:
            return None

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        if dtype is not None and np.dtype(dtype) != object:
            return np.array(self._required(), dtype=dtype)
        if dtype is None and (values := self._held()) is not None:
            return values.copy()
        cell = np.empty((), dtype=object)  # so that it can sit in a column of objects
        cell[()] = self
        return cell

    def __format__(self, specification: str) -> str:
        return format(float(self), specification) if specification else str(self)

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __neg__(self) -> Any:
        return -self._required()

    def __abs__(self) -> Any:
        return abs(self._required())

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, reflected=True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, reflected=True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, reflected=True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)
    __lt__, __le__ = _arithmetic(operator.lt), _arithmetic(operator.le)
    __gt__, __ge__ = _arithmetic(operator.gt), _arithmetic(operator.ge)
