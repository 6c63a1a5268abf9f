"""Python functions that R can call."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pyspat.bridge import _convert, _sexp
from pyspat.bridge._session import session
from pyspat.bridge._sexp import View

# What a Python function raised inside R, for the call that R was serving to raise in turn.
raised: list[BaseException] = []


def callable_to_r(function: Callable[..., Any], memo: dict[int, Any]) -> Any:
    def answer(arguments: Any) -> Any:
        try:
            view = View(arguments)
            pairs = zip(view.names or [""] * len(view.items), view.items, strict=True)
            values = [(name, _convert.read(item)) for name, item in pairs]
            result = function(
                *[value for name, value in values if not name],
                **{name.replace(".", "_"): value for name, value in values if name},
            )
            return _sexp.r_list({"value": _convert.write(result, {})})
        except BaseException as error:
            raised[:] = [error]
            return _sexp.r_list({"error": _sexp.strings([repr(error)])})

    wrapped = session.ri.rternalize(answer)
    memo[id(wrapped)] = function, wrapped  # R's pointer to it lives only as long as this does
    return session.helpers["python_function"](wrapped)
