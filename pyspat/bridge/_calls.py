"""Calling R, so that its errors, warnings and interrupts behave as Python's do."""

from __future__ import annotations

import ctypes
import numbers
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from pyspat.bridge import _callbacks, _convert, _sexp
from pyspat.bridge._errors import RError, RWarning
from pyspat.bridge._session import session
from pyspat.bridge._sexp import View
from pyspat.core import Image, Window
from pyspat.core._parallel import Seed
from pyspat.core._warnings import warn
from pyspat.core.measures._units import disagree, require_planar, warn_of_image_units

_HOW_TO_PROJECT_IMAGES = (
    "ps.read_image(path, W) puts a file's raster on a projected window W. Or resample it: with "
    "back = pyproj.Transformer.from_crs(W.crs, image.crs, always_xy=True), that is "
    "Image.from_function(lambda x, y: image.at(np.column_stack(back.transform(x, y))), W)."
)


def run_script(name: str, /, **arguments: Any) -> Any:
    """Call a function of r_scripts/ with named arguments, converting both ways."""
    return call(name, lambda: session.helpers[name], (), arguments)


def call(
    name: str,
    function: Callable[[], Any],
    args: Sequence[Any],
    kwargs: Mapping[str, Any],
    *,
    rng: Seed = None,
    needs_lengths: bool = False,
    for_user: bool = False,
) -> Any:
    """Call the R function that ``function`` returns once R runs, under the given name.

    A call ``for_user`` is made as if it had been typed in R, since R may keep it or print it.
    """
    with session.open():
        memo: dict[int, Any] = {}
        values = [_convert.write(value, memo) for value in (*args, *kwargs.values())]
        agreed = not needs_lengths or _check_crs(name, [value for value, _ in memo.values()])
        names = {"names": _sexp.strings([""] * len(args) + list(kwargs))}
        request = _sexp.r_list([function(), _sexp.r_list(values, names), _seed(rng)])
        _callbacks.raised.clear()
        with _interruptible():
            outcome = View(session.helpers["guarded_call"](name, request, for_user, agreed)).items
        result, conditions = map(_convert.read, outcome)
        cause = _callbacks.raised.pop() if _callbacks.raised else None
        del memo, values, names, request, outcome  # release R's objects while the lock is held
    if conditions:
        _raise_in_python(conditions, cause)
    return result


def _raise_in_python(conditions: dict[str, list[str]], cause: BaseException | None) -> None:
    sys.stderr.write("".join(conditions.get("messages", ())))
    warnings = conditions.get("warnings", ())
    if "interrupt" in conditions:
        raise KeyboardInterrupt
    if "error" in conditions:
        error = cause or RError(conditions["error"][0])
        for message in warnings:
            error.add_note(f"R had warned: {message}")
        raise error
    for message in warnings:
        warn(message, RWarning)


def _check_crs(name: str, converted: list[Any]) -> bool:
    """Refuse degrees, and say whether all that has a CRS has the same."""
    for item in converted:
        if isinstance(item, Image) and item.crs is not None and item.crs.is_geographic:
            raise ValueError(
                f"R's {name} needs lengths, but an Image is in degrees of longitude and latitude "
                f"({item.crs.name}). {_HOW_TO_PROJECT_IMAGES}"
            )
    places = {
        (item.crs, item.xrange, item.yrange)
        for item in converted
        if isinstance(item, Window | Image) and item.crs is not None
    }
    for crs, (x0, x1), (y0, y1) in places:
        require_planar(crs, (x0, y0, x1, y1), f"R's {name}")
    if len(places) > 1 and len({crs.to_epsg() or crs for crs, _, _ in places}) > 1:
        cure = "Use .to_crs first."
        if any(isinstance(item, Image) for item in converted):
            cure = "Bring patterns and windows to the CRS of the image with .to_crs(image.crs)."
        warn(f"The arguments of {name} are in different CRSs, which R ignores. {cure}")
        return False
    _check_units(converted)
    return True


def _check_units(converted: list[Any]) -> None:
    """spatstat compares the units of two windows, but not those of a covariate and a pattern."""
    of_windows = list(dict.fromkeys(item.units for item in converted if isinstance(item, Window)))
    for own in dict.fromkeys(item.units for item in converted if isinstance(item, Image)):
        if of_windows and all(disagree(own, units) for units in of_windows):
            warn_of_image_units(own, of_windows[0], "the window is")


def _seed(rng: Seed) -> Any:
    if rng is None:
        return session.ri.NULL
    if isinstance(rng, numbers.Integral) and abs(int(rng)) < 2**31:
        return _sexp.integers([rng])  # the stream of set.seed(rng), for checking in R
    return _sexp.integers([np.random.default_rng(rng).integers(2**31)])


@contextmanager
def _interruptible() -> Iterator[None]:
    """Pass Ctrl-C on to R, which stops at its next check, and then to Python's own handler."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    pending, received = _interrupt_flag(), []

    def handler(number: int, frame: Any) -> None:
        received.append(frame)
        pending.value = 1

    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        pending.value = 0
        if received:
            previous(signal.SIGINT, received[0])


@cache
def _interrupt_flag() -> ctypes.c_int:
    import platform

    from rpy2 import situation

    library = ctypes.CDLL(situation.get_rlib_path(session.base("R.home")()[0], platform.system()))
    return ctypes.c_int.in_dll(
        library, "UserBreak" if sys.platform == "win32" else "R_interrupts_pending"
    )
