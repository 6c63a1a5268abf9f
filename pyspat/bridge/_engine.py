"""Choosing between R and native code."""

from __future__ import annotations

import os
from functools import cache
from typing import Literal, TypeAlias

from pyspat.bridge._errors import RUnavailableError
from pyspat.bridge._installation import install_package
from pyspat.bridge._namespace import has_get
from pyspat.bridge._session import session
from pyspat.core._checks import check_choice
from pyspat.core._warnings import warn

Engine: TypeAlias = Literal["auto", "r", "native"]
_ENGINES = ("auto", "r", "native")


def requested_engine(engine: Engine | None) -> Engine:
    """The argument, or else ``PYSPAT_ENGINE``, or else ``"auto"``."""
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
        usable = auto == "r" and r_loads() and (not needs_get or has_get())
        return "r" if usable else "native"
    if engine == "r" and needs_get and not has_get():
        raise RUnavailableError(
            f"engine='r' needs the R package GET here. Install it with: {install_package('GET')}\n"
            "Or pass engine='native', which gives the same answers."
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
