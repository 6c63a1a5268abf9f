"""Point pattern analysis in Python, with a lossless bridge to R's spatstat."""

from pyspat._version import __version__
from pyspat.core import (
    Bandwidth,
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

__all__ = [
    "Bandwidth",
    "Hyperframe",
    "Image",
    "NamedList",
    "PointPattern",
    "PointwiseEnvelope",
    "PyspatWarning",
    "SummaryFunction",
    "Units",
    "Window",
    "__version__",
]
