"""Messages that name Python's options, reworded to name the command line's."""

from __future__ import annotations

import re
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from pyspat.bridge import RUnavailableError

_BOTH_FILES = "x|y|crs|layer|encoding|separator|decimal|header|names|skip|missing|ring"
_OTHERS = "window|outside|engine|smoothing|estimator"
_QUOTED = r"'[^']*'|\"[^\"]*\""
_VALUE = rf"\[[^\]]*\]|{_QUOTED}|\d+"
_PHRASES = {
    r", or text=\[.*?\] to leave it as text": "",
    r"pass text=\[.*?\] if": "pass --text-labels if",
    r"dayfirst=True": "--day-first",
    r"dayfirst=False": "--month-first",
    r"swap_xy=True": "--{}swap-xy yes",
    r"swap_xy=False": "--{}swap-xy no",
    r"swap_xy=": "--{}swap-xy",
    r"read their file with crs=False": "pass --crs none",
    r"crs=False": "--{}crs none",
    r" To keep them, use window\.dilation\(.*?\)\.": "",
    r"repair=True": "--repair",
    r"skip=\[\]": "--{}skip none",
    r"(?<=')(,)(?= y=)": "",
    r"Give the window its CRS": "Give the window its CRS with --window-crs",
    r"\bn_(simulations|components)=": r"--\1 ",
    r"\bn_simulations": "--simulations",
    r"Widen it with sigma_m(in|ax)=, or try": "Try",
    r"Lower sigma_max, or use method='cvl'": "Use --bandwidth cvl",
    r"Raise shape, (map .*?), or use at='points'": r"Raise --pixels, or \1",
    r"Lower shape or raise pixel_size": "Lower --pixels",
    r" \(first: row \d+\)\. Widen them, or subset the pattern": ". Widen --start and --end",
    r"Project first: \.to_crs.*": "Choose another CRS with --project.",
    r"Raise max_iter, or ask": "Ask",
}


def in_flags(message: str, prefix: str = "") -> str:
    """``prefix`` is ``"window-"`` for what is said of the window's file."""
    for pattern, words in _PHRASES.items():
        message = re.sub(pattern, words.format(prefix), message)
    message = re.sub(rf"\b({_BOTH_FILES})=({_VALUE})?", lambda m: _flag(prefix, m), message)
    return re.sub(rf"\b({_OTHERS})=({_VALUE})?", lambda found: _flag("", found), message)


def _flag(prefix: str, found: re.Match[str]) -> str:
    value = found[2] or ""
    if value.startswith("["):
        value = ",".join(part.strip(" '") for part in value[1:-1].split(","))
        if value.startswith("-"):  # or it would pass for a flag
            return f"--{prefix}{found[1]}={shlex.quote(value)}"
        value = shlex.quote(value)
    elif re.fullmatch(r"'\w[\w:.-]*'", value):
        value = value[1:-1]
    return f"--{prefix}{found[1]} {value}".rstrip()


@contextmanager
def reworded(prefix: str = "") -> Iterator[None]:
    show = warnings.showwarning
    warnings.showwarning = lambda message, *where, **more: show(
        in_flags(str(message), prefix), *where, **more
    )
    try:
        yield
    except (ValueError, TypeError, MemoryError, RUnavailableError) as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (in_flags(error.args[0], prefix),)
            if isinstance(error, ImportError):  # which prints this, not its arguments
                error.msg = error.args[0]
        raise
    finally:
        warnings.showwarning = show
