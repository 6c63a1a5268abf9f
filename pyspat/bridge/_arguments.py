"""From the arguments of a user's call in Python to those that R expects."""

from __future__ import annotations

import difflib
import keyword
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from pyspat.bridge._callbacks import options_written, python_name
from pyspat.bridge._calls import call, run_script
from pyspat.bridge._figures import watch_notebook
from pyspat.bridge._options import check_our_names, collects_names
from pyspat.bridge._session import session
from pyspat.core._checks import is_geopandas
from pyspat.core._parallel import Seed


@cache
def _all_arguments() -> dict[str, str]:
    return {python_name(name): name for name in run_script("all_arguments")}


def call_as_user(
    name: str,
    function: Callable[[], Any],
    args: Sequence[Any],
    kwargs: Mapping[str, Any],
    rng: Seed,
) -> Any:
    if rng is not None and collects_names(name):  # nothing is random there: it names a column
        kwargs, rng = {**kwargs, "rng": rng}, None
    own = _own_arguments(function) if kwargs else []
    written = {_r_argument(key, own): value for key, value in kwargs.items()}
    named = {key: _as_literal(value) for key, value in written.items()}
    if len(named) != len(kwargs):
        raise TypeError(f"{name} got one argument under two spellings, among {list(kwargs)}.")
    check_our_names(name, function, own, args, named)
    _refuse_misspelt(name, own, list(named))
    _refuse_features(name, function, [*args, *named.values()])
    values = [*map(_as_literal, args)]
    watch_notebook()
    with options_written(written):
        return call(name, function, values, named, rng=rng, needs_lengths=True, for_user=True)


def _own_arguments(function: Callable[[], Any]) -> list[str]:
    with session.open():
        return list(session.helpers["argument_names"](function()))


def _refuse_misspelt(name: str, own: list[str], keys: list[str]) -> None:
    """R's ``...`` swallows anything. A near miss that no function of spatstat knows is a slip."""
    for key in keys:
        if any(argument.startswith(key) for argument in own) or "..." not in own:
            continue  # R completes abbreviations, and refuses unknown names where it has no dots
        close = difflib.get_close_matches(key, own, n=1, cutoff=0.85)
        if close and python_name(key) not in _all_arguments():
            raise TypeError(f"{name} has no argument {key!r}. Did you mean {close[0]!r}?")


def _refuse_features(name: str, function: Callable[[], Any], values: list[Any]) -> None:
    """spatstat takes an sf object through as.ppp and its kin, and elsewhere for a plain table."""
    found = [value for value in values if is_geopandas(value) and "r" not in value.attrs]
    if not found or name.startswith("as."):
        return
    with session.open():
        is_spatstat = run_script("is_for_patterns", name=name, fun=function())
    if is_spatstat:
        raise TypeError(
            f"spatstat has no use for a {type(found[0]).__name__} as it is. Convert it with "
            "PointPattern.from_geodataframe or Window.from_geometry."
        )


def _r_argument(key: str, own: list[str]) -> str:
    if key.endswith("_") and keyword.iskeyword(key[:-1]):
        return key[:-1]
    if "_" not in key or key in own:
        return key
    # What goes into `...` may be an option of another function, or the user's own column name.
    return {python_name(name): name for name in own}.get(key) or _all_arguments().get(key, key)


def _as_literal(value: Any) -> Any:
    """Whole numbers written in a call are doubles in R, and R's integers overflow at 2**31."""
    if type(value) is int and abs(value) <= 2**53:
        return float(value)
    return [_as_literal(item) for item in value] if type(value) in (list, tuple) else value
