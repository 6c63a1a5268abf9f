"""The immutable objects that everything else works on. They know nothing of R."""

from pyspat.core._warnings import PyspatWarning
from pyspat.core.containers._bandwidth import Bandwidth
from pyspat.core.containers._function import PointwiseEnvelope, SummaryFunction
from pyspat.core.containers._hyperframe import Hyperframe
from pyspat.core.containers._named_list import NamedList
from pyspat.core.measures._units import Units
from pyspat.core.patterns import _from_points  # noqa: F401 (it completes Hyperframe)
from pyspat.core.patterns._functional_marks import FunctionalMarks
from pyspat.core.patterns._pattern import PointPattern
from pyspat.core.windows._image import Image
from pyspat.core.windows._window import Window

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
