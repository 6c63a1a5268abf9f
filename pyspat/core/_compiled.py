"""The one way in which hot loops are compiled."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from pyspat._version import __version__
from pyspat.core._compiled_cache import DispensableCache

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first call, keep the result on disk, release the GIL, divide as numpy does."""
    return _compile(function)


def compiled_in_place(function: Function) -> Function:
    """As `compiled`, for code that neither makes nor returns arrays.

    It skips counting references, which is most of the cost of a short call with many arrays.
    """
    return _compile(function, _nrt=False)


def compiled_in_any_order(function: Function) -> Function:
    """As `compiled`, but sums may be reordered, so that they run in vector registers.

    Their last digits then depend on the processor. NaN and infinity keep their meaning.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def compiled_formula(function: Function) -> Function:
    """As `compiled`, for a short formula that becomes part of its callers' vector loops."""
    return _compile(function, forceinline=True, fastmath={"contract"}, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    # numba renews its cache when a function's own file changes, but not when a callee's does. It
    # would run the old callee, so the name under which it is cached covers those files too.
    function.__qualname__ += "_" + _digest(function.__module__.split(".")[:2][-1])
    options |= {"nogil": True, "error_model": "numpy"}
    dispatcher: Any = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # there is nowhere to write the cache
        dispatcher._cache = DispensableCache(function)  # as cache=True does with numba's own
    return cast(Function, dispatcher)


@cache
def _digest(package: str) -> str:
    """Of the release, and of the compiled code in this package and in the one that all share."""
    root = Path(__file__).parents[1]
    files = sorted({*(root / package).rglob("*.py"), *(root / "_neighbours").rglob("*.py")})
    sources = [text for text in map(Path.read_bytes, files) if b"@compiled" in text]
    return hashlib.sha256(b"".join([__version__.encode(), *sources])).hexdigest()[:10]
