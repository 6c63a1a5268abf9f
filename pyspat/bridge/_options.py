"""pyspat's names for options, given to an R function whose ``...`` would swallow them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pyspat.bridge._callbacks import python_name, takes_keyword
from pyspat.bridge._calls import run_script
from pyspat.bridge._session import session
from pyspat.bridge._sexp import Handle
from pyspat.core._warnings import warn

# What R's functions call each, the most usual first. Those joined by a space go together.
_R_NAMES = {
    "intensity": ("lambda", "lambdaI lambdaJ", "lambdaI lambdadot", "lambdaFrom lambdaTo"),
    "bandwidth": ("sigma", "bw"),
    "n_simulations": ("nsim",),
    "null": ("simulate",),
    "fixed_count": ("fix.n",),
    "leave_one_out": ("leaveoneout",),
    "shape": ("dimyx",),
    "pixel_size": ("eps",),
    "kind": ("type",),
    "sigma_min": ("srange",),
    "sigma_max": ("srange", "hmax"),
    "n_candidates": ("ns",),
    "n_vertices": ("npoly",),
    "test_function": ("f",),
    "types": ("i j", "i", "from to"),
    "statistic": ("fun",),
    "alpha": ("nrank",),
    "window": ("win", "W"),
}
_EDGES = {"uniform": "edge=True", "diggle": "diggle=True", "none": "edge=False"}
# spatstat has other uses for these, so a function that hands them on may well be right to.
_SHARED = ("types", "statistic", "alpha", "window")
# The names of their arguments are the user's own: those of columns, items or types.
_COLLECTORS = frozenset(
    {"anylist", "c", "cbind", "collapse", "data.frame", "expand.grid", "harmonise", "harmonize"}
    | {"hyperframe", "layered", "list", "listof", "mergeLevels", "pool", "rbind", "solist"}
    | {"superimpose", "transform"}
)


def collects_names(name: str) -> bool:
    return name in _COLLECTORS or name.partition(".")[0] in _COLLECTORS


def check_our_names(
    name: str,
    function: Callable[[], Any],
    own: Sequence[str],
    args: Sequence[Any],
    named: Mapping[str, Any],
) -> None:
    """Refuse one where the function has the option under R's name, and warn where it may have."""
    values = [*args, *named.values()]
    callbacks = [item for item in values if callable(item) and not isinstance(item, Handle)]
    edge = named.get("edge")
    if isinstance(edge, str) and edge in _EDGES and not callbacks and not collects_names(name):
        warn(f"edge={edge!r} is pyspat's way to choose a correction. R's is {_EDGES[edge]}.")
    keys = [
        key
        for key, value in named.items()
        if key in _R_NAMES
        and value is not None
        and (key != "shape" or np.asarray(value, dtype=object).size == 2 or _is_number(value))
        and not any(argument.startswith(key) for argument in own)
        and not any(takes_keyword(item, key) for item in callbacks if item is not value)
    ]
    if not keys or collects_names(name):
        return
    handed_on = [item for item in values if isinstance(item, Handle) and item._is_function]
    with session.open():
        found = run_script(
            "arguments_within_reach",
            name=name,
            fun=function(),
            first=args[0] if args else None,
            others=handed_on,
        )
    for key in keys:
        if key not in found["possible"]:
            _say_r_name(name, key, set(found["direct"]), named, of_spatstat=found["spatial"])


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number)


def _say_r_name(
    name: str, key: str, direct: set[str], named: Mapping[str, Any], *, of_spatstat: bool
) -> None:
    groups = [text.split() for text in _R_NAMES[key]]
    group = next((group for group in groups if direct.issuperset(group)), None)
    ignored = f"{key}= is pyspat's name for an option, and R's {name} would ignore it."
    if group is not None:
        advice = f"{ignored} R calls it {_spelt(group)}."
        if not named.keys() & set(group):
            raise TypeError(advice)
        warn(f"{advice} Leave {key}= out.")
    elif of_spatstat and (key not in _SHARED or (key == "types" and direct & {"r", "correction"})):
        warn(
            f"{ignored} The functions of R that have this option call it {_spelt(groups[0])}; "
            "the help page of this one says whether it does."
        )


def _spelt(group: list[str]) -> str:
    return " and ".join(f"{python_name(name)}=" for name in group)
