"""Python functions that R can call.

R holds only a token for each, and one dispatcher looks the tokens up. A fitted model can keep such
a function, outlive the call and even be pickled, and a pointer would then dangle.
"""

from __future__ import annotations

import atexit
import inspect
import uuid
from collections.abc import Callable
from functools import cache
from typing import Any

from pyspat.bridge import _convert, _sexp
from pyspat.bridge._session import session
from pyspat.bridge._sexp import View

# What a Python function raised inside R, for the call that R was serving to raise in turn.
raised: list[BaseException] = []
_functions: dict[str, Callable[..., Any]] = {}


def callable_to_r(function: Callable[..., Any], memo: dict[int, Any]) -> Any:
    for token in session.helpers["take_dead_tokens"]():
        _functions.pop(token, None)
    token = uuid.uuid4().hex
    _functions[token] = function
    names = _sexp.strings(_parameter_names(function))
    return session.helpers["python_function"](token, names, _dispatcher())


def _parameter_names(function: Callable[..., Any]) -> list[str]:
    """Some of spatstat's functions look at them. They are left out unless all work as keywords."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    if any(item.kind in (item.POSITIONAL_ONLY, item.VAR_POSITIONAL) for item in parameters):
        return []
    return [item.name for item in parameters if item.kind != item.VAR_KEYWORD]


@cache
def _dispatcher() -> Any:
    atexit.register(_dispatcher.cache_clear)  # while rpy2 can still release it
    return session.ri.rternalize(_answer)


def _answer(token: Any, arguments: Any) -> Any:
    try:
        if token[0] not in _functions:
            return session.ri.NULL
        view = View(arguments)
        pairs = zip(view.names or [""] * len(view.items), view.items, strict=True)
        values = [(name, _convert.read(item)) for name, item in pairs]
        result = _functions[token[0]](
            *[value for name, value in values if not name],
            **{name.replace(".", "_"): value for name, value in values if name},
        )
        return _sexp.r_list({"value": _convert.write(result, {})})
    except BaseException as error:
        raised[:] = [error]
        return _sexp.r_list({"error": _sexp.strings([repr(error)])})
