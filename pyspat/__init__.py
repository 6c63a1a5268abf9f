"""Point pattern analysis in Python, with a lossless bridge to R's spatstat."""

import importlib as _importlib
import typing as _typing

from pyspat import _moved, datasets, simulate
from pyspat._version import __version__
from pyspat.bridge import RError, RObject, RUnavailableError, RWarning, from_r, r, to_r
from pyspat.core import (
    Bandwidth,
    FunctionalMarks,
    Hyperframe,
    Image,
    NamedList,
    PointPattern,
    PointwiseEnvelope,
    PyspatWarning,
    SummaryFunction,
    Units,
    Window,
)
from pyspat.core._public import publish as _publish
from pyspat.crosscheck import crosscheck
from pyspat.envelopes import (
    CentralRegion,
    CombinedEnvelopeTest,
    EnvelopeTest,
    central_region,
    combined_envelope_test,
    envelope,
    from_get,
    global_envelope_test,
)
from pyspat.io import (
    read_curves,
    read_event_times,
    read_image,
    read_patterns,
    read_points,
    read_track,
    read_tracks,
    read_window,
    write_curves,
    write_event_times,
    write_image,
    write_points,
    write_track,
    write_window,
)
from pyspat.kernel import Trend, kernel_intensity, select_bandwidth
from pyspat.pairs import (
    LocalFunctions,
    close_pairs,
    f_function,
    g_function,
    j_function,
    k_function,
    l_function,
    local_k_function,
    nearest_distances,
    pair_correlation,
)
from pyspat.saving import load, save

__all__ = [
    "Bandwidth",
    "CentralRegion",
    "CombinedEnvelopeTest",
    "EnvelopeTest",
    "FunctionalMarks",
    "Hyperframe",
    "Image",
    "LocalFunctions",
    "NamedList",
    "PointPattern",
    "PointwiseEnvelope",
    "PyspatWarning",
    "RError",
    "RObject",
    "RUnavailableError",
    "RWarning",
    "SummaryFunction",
    "Trend",
    "Units",
    "Window",
    "__version__",
    "central_region",
    "close_pairs",
    "combined_envelope_test",
    "crosscheck",
    "datasets",
    "envelope",
    "f_function",
    "from_get",
    "from_r",
    "g_function",
    "global_envelope_test",
    "j_function",
    "k_function",
    "kernel_intensity",
    "l_function",
    "load",
    "local_k_function",
    "nearest_distances",
    "pair_correlation",
    "r",
    "read_curves",
    "read_event_times",
    "read_image",
    "read_patterns",
    "read_points",
    "read_track",
    "read_tracks",
    "read_window",
    "save",
    "select_bandwidth",
    "simulate",
    "to_r",
    "write_curves",
    "write_event_times",
    "write_image",
    "write_points",
    "write_track",
    "write_window",
]
_publish(globals())
_moved.install()

# These load on first use, to keep `import pyspat` quick.
_SUBPACKAGES = ("cox", "groups", "marks", "replicated")


def __getattr__(name: str) -> _typing.Any:
    if name in _SUBPACKAGES:
        return _importlib.import_module(f"pyspat.{name}")
    if name == "converter":
        from pyspat.bridge._converter import build_converter

        return build_converter()
    raise AttributeError(f"module 'pyspat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "converter"])
