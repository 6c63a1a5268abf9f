"""Python functions that R can call.

R holds only a token for each, and one dispatcher looks the tokens up. A fitted model can keep such
a function, outlive the call and even be pickled, and a pointer would then dangle.
"""

from __future__ import annotations

import atexit
import inspect
import keyword
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from itertools import takewhile
from types import MappingProxyType
from typing import Any

from pyspat.bridge import _convert, _sexp
from pyspat.bridge._session import session
from pyspat.bridge._sexp import View

# What a Python function raised inside R, for the call that R was serving to raise in turn.
raised: list[BaseException] = []
_callbacks: dict[str, _Callback] = {}
_written: ContextVar[Mapping[str, Any]] = ContextVar("written", default=MappingProxyType({}))
# spatstat's envelope sets these to "best", unasked, for any function that could take them.
_OFFERED = ("correction", "zerocor")


@contextmanager
def options_written(options: Mapping[str, Any]) -> Iterator[None]:
    """Keep a user's options as written, for the Python functions to which R hands them on."""
    token = _written.set({name.replace(".", "_"): value for name, value in options.items()})
    try:
        yield
    finally:
        _written.reset(token)


def callable_to_r(function: Callable[..., Any], memo: dict[int, Any]) -> Any:
    for token in session.helpers["take_dead_tokens"]():
        _callbacks.pop(token, None)
    token = uuid.uuid4().hex
    _callbacks[token] = _Callback(function)
    names, open_ended = _declaration(function)
    make = session.helpers["python_function"]
    return make(token, _sexp.strings(names), open_ended, _dispatcher())


def python_name(name: str) -> str:
    return f"{name}_" if keyword.iskeyword(name) else name.replace(".", "_")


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


class _Callback:
    """A Python function, and whether it takes what spatstat offers unasked."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.takes_offers: bool | None = None

    def answer(self, values: list[tuple[str, Any]]) -> Any:
        args = [value for name, value in values if not name]
        named = {name.replace(".", "_"): value for name, value in values if name}
        if len(args) + len(named) < len(values):
            raise TypeError(
                f"R passed {self.function!r} more arguments than it takes, or one of them twice."
            )
        kwargs = {name: _as_written(name, value) for name, value in named.items()}
        offers = {}
        for name in _OFFERED:
            if not _is_best(kwargs.get(name)):
                continue
            if not _wants_best(self.function, name):
                del kwargs[name]
            elif name not in _written.get():
                offers[name] = kwargs.pop(name)
        if offers and self.takes_offers is None:
            return self._try_offers(args, kwargs, offers)
        return self._call(args, kwargs | offers if self.takes_offers else kwargs)

    def _try_offers(self, args: list[Any], kwargs: dict[str, Any], offers: dict[str, str]) -> Any:
        """A wrapper may hand them on to R, where they matter, or to pyspat, which refuses them.

        No signature tells which. The first call does, and settles it, so that all the curves of an
        envelope have one correction. An error with another cause comes again without the offers.
        """
        self.takes_offers = True
        try:
            return self._call(args, kwargs | offers)
        except (TypeError, ValueError):
            self.takes_offers = False
        return self._call(args, kwargs)

    def _call(self, args: list[Any], kwargs: dict[str, Any]) -> Any:
        parameters = _parameters(self.function) or ()
        leading = [item.name for item in parameters if item.kind == item.POSITIONAL_ONLY]
        rest = dict(kwargs)
        first = [rest.pop(name) for name in takewhile(kwargs.__contains__, leading)]
        return self.function(*first, *args, **rest)


def _as_written(name: str, value: Any) -> Any:
    """A whole number goes to R as a double. If R hands it on unchanged, it is whole again."""
    written = _written.get().get(name)
    if type(written) is int and type(value) is float and value == written:
        return written
    return value


def _is_best(value: Any) -> bool:
    return isinstance(value, str) and value == "best"


def _wants_best(function: Callable[..., Any], name: str) -> bool:
    """Our functions' default is the best, and users' choices win."""
    if isinstance(function, partial):
        return name not in function.keywords and _wants_best(function.func, name)
    package = str(getattr(function, "__module__", "")).partition(".")[0]
    return package != "pyspat" and takes_keyword(function, name)


@cache
def _dispatcher() -> Any:
    atexit.register(_dispatcher.cache_clear)  # while rpy2 can still release it
    return session.ri.rternalize(_answer)


def _answer(token: Any, arguments: Any) -> Any:
    try:
        if token[0] not in _callbacks:
            return session.ri.NULL
        view = View(arguments)
        pairs = zip(view.names or [""] * len(view.items), view.items, strict=True)
        values = [(name, _convert.read(item)) for name, item in pairs]
        result = _callbacks[token[0]].answer(values)
        return _sexp.r_list({"value": _convert.write(result, {})})
    except BaseException as error:
        raised[:] = [error]
        return _sexp.r_list({"error": _sexp.strings([repr(error)])})
