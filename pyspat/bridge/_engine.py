"""Choosing between R and native code."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Literal, TypeAlias

from pyspat.bridge._errors import RUnavailableError
from pyspat.bridge._installation import install_package
from pyspat.bridge._namespace import has_get
from pyspat.bridge._session import session
from pyspat.core._checks import check_choice
from pyspat.core._messages import Message, Option
from pyspat.core._warnings import warn

Engine: TypeAlias = Literal["auto", "r", "native"]
_ENGINES = ("auto", "r", "native")


_loop_engine: ContextVar[Engine | None] = ContextVar("loop_engine", default=None)


@contextmanager
def simulation_loop(engine: Engine) -> Iterator[None]:
    """Within this, ``"auto"`` is native, and calls that name no engine take the loop's."""
    token = _loop_engine.set(engine)
    try:
        yield
    finally:
        _loop_engine.reset(token)


def requested_engine(engine: Engine | None) -> Engine:
    """The argument, or else the enclosing loop's, or else ``PYSPAT_ENGINE``, or else ``"auto"``."""
    engine = _loop_engine.get() if engine is None else engine
    if engine is not None:
        return check_choice("engine", engine, _ENGINES)
    default: Engine = os.environ.get("PYSPAT_ENGINE") or "auto"  # type: ignore[assignment]
    return check_choice("PYSPAT_ENGINE", default, _ENGINES)


def choose_engine(
    engine: Engine | None, *, auto: Literal["r", "native"], needs_get: bool = False
) -> Literal["r", "native"]:
    """The engine to run. ``auto`` is what ``"auto"`` prefers; ``"r"`` never falls back."""
    engine = requested_engine(engine)
    if engine == "auto":
        wanted = auto == "r" and _loop_engine.get() is None
        usable = wanted and r_loads() and (not needs_get or has_get())
        return "r" if usable else "native"
    if engine == "r" and needs_get and not has_get():
        raise RUnavailableError(
            Message(
                Option("engine", "r"),
                f" needs the R package GET here. Install it with: {install_package('GET')}\n",
                "Or pass ",
                Option("engine", "native"),
                ", which gives the same answers.",
            )
        )
    return engine


@cache
def r_loads() -> bool:
    """Whether R can be used. One that is installed but does not load gives a warning, once."""
    try:
        with session.open():
            return True
    except RUnavailableError as error:
        if session.expected:
            warn(f"R cannot be used, so pyspat runs natively. {error}")
        return False
