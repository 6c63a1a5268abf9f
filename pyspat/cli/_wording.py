"""The options that messages name, spelled as the command line's flags."""

from __future__ import annotations

import re
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from pyspat.core._messages import Option, message_of

# These have a twin for the window's file.
_OF_A_FILE = {"x", "y", "ring", "crs", "swap_xy", "layer", "encoding", "separator", "decimal"}
_OF_A_FILE |= {"header", "names", "skip", "missing", "pixel_size"}
_FLAGS = {name: f"--{name}" for name in ("window", "outside", "engine", "smoothing", "estimator")}
_FLAGS |= {"rmax": "--rmax", "scale": "--scale"}
_FLAGS |= {"n_simulations": "--simulations", "n_components": "--components"}
_FLAGS |= {name: f"--{name}" for name in ("by", "unit", "mark", "types", "rmax", "against")}
_FLAGS |= {"too_small": "--too-small", "window_layer": "--window-layer"}
_WITHOUT_VALUE = {"repair": "--repair", "text": "--text-labels", "thin": "--no-thinning"}
_ONE_WORD = re.compile(r"\w[\w:.-]*")


def flag_of(option: Option, prefix: str = "") -> str:
    """As it is typed. ``prefix`` is ``"window-"`` for what is said of the window's file."""
    if option.name == "dayfirst":
        return "--day-first" if option.value else "--month-first"
    if option.name == "centroids":
        return f"--centroids {_typed(option)}" if isinstance(option.value, str) else "--centroids"
    if option.name in _WITHOUT_VALUE:
        return _WITHOUT_VALUE[option.name]
    if option.name in _OF_A_FILE:
        flag = f"--{prefix}{option.name.replace('_', '-')}"
    elif option.name in _FLAGS:
        flag = _FLAGS[option.name]
    else:
        return str(option)
    if option.value is ...:
        return flag
    value = _typed(option)
    if value.lstrip("'").startswith("-"):  # or it would pass for a flag
        return f"{flag}={value}"
    return f"{flag} {value}"


def _typed(option: Option) -> str:
    value = option.value
    if option.name == "swap_xy":
        return "yes" if value else "no"
    if isinstance(value, list):
        return shlex.quote(",".join(map(str, value))) if value else "none"
    if value is False:
        return "none"
    text = str(value)
    if _ONE_WORD.fullmatch(text):
        return text
    # In quotes even where a shell needs none, or a decimal mark would pass for punctuation.
    return shlex.quote(text) if "'" in text else f"'{text}'"


@contextmanager
def reworded(prefix: str = "") -> Iterator[None]:
    """Within the block, errors and warnings name flags."""
    spell, show = partial(flag_of, prefix=prefix), warnings.showwarning
    warnings.showwarning = lambda message, *where, **more: show(
        message_of(message).for_shell(spell), *where, **more
    )
    try:
        yield
    except Exception as error:
        message = message_of(error)
        if (words := message.for_shell(spell)) != message:
            error.args = (words,)
            if isinstance(error, ImportError):  # which prints this, not its arguments
                error.msg = words
        raise
    finally:
        warnings.showwarning = show
