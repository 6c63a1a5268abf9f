"""The only code that uses rpy2: starting R, conversion and calls. Importing it starts nothing."""

from pyspat.bridge import converters  # noqa: F401 (importing them registers them)
from pyspat.bridge._convert import from_r, to_r
from pyspat.bridge._errors import RError, RUnavailableError, RWarning
from pyspat.bridge._handle import RObject
from pyspat.bridge._namespace import r

__all__ = ["RError", "RObject", "RUnavailableError", "RWarning", "from_r", "r", "to_r"]
