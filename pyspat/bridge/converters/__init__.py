"""One module for each kind of object that crosses between R and Python.

Importing a module registers its converters, so each that has any is listed here, in any order.
"""

from pyspat.bridge.converters import (  # noqa: F401
    _arrays,
    _collections,
    _curves,
    _frames,
    _functions,
    _gis,
    _handles,
    _images,
    _patterns,
    _plain,
    _windows,
)
