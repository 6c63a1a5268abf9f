"""Keeping compiled loops on disk, in a way that can only ever cost time."""

from __future__ import annotations

import hashlib
import multiprocessing
import pickle
import sys
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_NOTICE = "pyspat is compiling native code. This takes some seconds, the first time only."


@cache
def _announce() -> None:
    """Once, and only to someone who is waiting at a terminal. Workers leave it to their parent."""
    with suppress(AttributeError, ValueError, OSError):  # there is no stream, or it is closed
        if sys.stderr.isatty() and multiprocessing.parent_process() is None:
            print(_NOTICE, file=sys.stderr, flush=True)


class DispensableCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, in which what cannot be read is compiled again and then written anew."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            found = None
        if found is None:
            _announce()
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # the disk is full, or the folder is not ours
            super().save_overload(signature, result)


class _CheckedFiles:
    """Each entry carries a checksum and its own key.

    Damaged machine code would be run as it is. And numba writes its index first, so after a failed
    write the index can point to an older file, with the code for other types of arguments.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        entry = self._files.load(key)
        if entry is None or hashlib.sha256(entry[1]).digest() != entry[0]:
            return None
        own_key, code = pickle.loads(entry[1])
        return code if own_key == key else None

    def save(self, key: Any, code: Any) -> None:
        content = dumps((key, code))
        entry = hashlib.sha256(content).digest(), content
        try:
            self._files.save(key, entry)
        except Exception:  # the index, which is read first, may be damaged
            self.flush()
            self._files.save(key, entry)

    def flush(self) -> None:
        self._files.flush()
