"""Python functions that R can call.

R holds only a token for each, and one dispatcher looks the tokens up. A fitted model can keep such
a function, outlive the call and even be pickled, and a pointer would then dangle.
"""

from __future__ import annotations

import atexit
import inspect
import keyword
import uuid
from collections.abc import Callable
from functools import cache, partial
from itertools import takewhile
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
    names, open_ended = _declaration(function)
    make = session.helpers["python_function"]
    return make(token, _sexp.strings(names), open_ended, _dispatcher())


def python_name(name: str) -> str:
    return name.replace(".", "_") + "_" * keyword.iskeyword(name)


def takes_keyword(function: Callable[..., Any], name: str) -> bool:
    parameters = _parameters(function)
    return parameters is None or any(
        item.name == name or item.kind == item.VAR_KEYWORD for item in parameters
    )


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter] | None:
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:
        return None


def _declaration(function: Callable[..., Any]) -> tuple[list[str], bool]:
    """R's names for the parameters, and whether ``...`` follows them.

    spatstat reads them to decide what to pass, and R refuses whatever else a user passes.
    """
    parameters = _parameters(function)
    if parameters is None or any(item.kind == item.VAR_POSITIONAL for item in parameters):
        return [], True
    names = [item.name for item in parameters if item.kind != item.VAR_KEYWORD]
    if len(names) < len(parameters):
        return names, True
    dotted = [name.replace("_", ".") for name in names if "_" in name.strip("_")]
    return names + dotted, False


def _call(function: Callable[..., Any], values: list[tuple[str, Any]]) -> Any:
    args = [value for name, value in values if not name]
    kwargs = {name.replace(".", "_"): value for name, value in values if name}
    if len(args) + len(kwargs) < len(values):
        raise TypeError(
            f"R passed {function!r} more arguments than it takes, or one of them twice."
        )
    for name in ("correction", "zerocor"):
        is_offer = isinstance(kwargs.get(name), str) and kwargs[name] == "best"
        if is_offer and not _wants_best(function, name):
            del kwargs[name]
    leading = [
        item.name for item in _parameters(function) or () if item.kind == item.POSITIONAL_ONLY
    ]
    first = [kwargs.pop(name) for name in takewhile(kwargs.__contains__, leading)]
    return function(*first, *args, **kwargs)


def _wants_best(function: Callable[..., Any], name: str) -> bool:
    """spatstat offers "best" unasked. Our functions' default is that, and users' choices win."""
    if isinstance(function, partial):
        return name not in function.keywords and _wants_best(function.func, name)
    ours = str(getattr(function, "__module__", "")).startswith("pyspat.")
    return takes_keyword(function, name) and not ours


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
        result = _call(_functions[token[0]], values)
        return _sexp.r_list({"value": _convert.write(result, {})})
    except BaseException as error:
        raised[:] = [error]
        return _sexp.r_list({"error": _sexp.strings([repr(error)])})
