"""The immutable objects that everything else works on. They know nothing of R."""

from pyspat.core._bandwidth import Bandwidth
from pyspat.core._function import PointwiseEnvelope, SummaryFunction
from pyspat.core._functional_marks import FunctionalMarks
from pyspat.core._hyperframe import Hyperframe
from pyspat.core._image import Image
from pyspat.core._named_list import NamedList
from pyspat.core._pattern import PointPattern
from pyspat.core._units import Units
from pyspat.core._warnings import PyspatWarning
from pyspat.core._window import Window

__all__ = [
    "Bandwidth",
    "FunctionalMarks",
    "Hyperframe",
    "Image",
    "NamedList",
    "PointPattern",
    "PointwiseEnvelope",
    "PyspatWarning",
    "SummaryFunction",
    "Units",
    "Window",
]
