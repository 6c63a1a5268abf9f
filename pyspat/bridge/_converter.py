"""``ps.converter``: pyspat's rules, for users' own rpy2 code and ``%%R`` cells."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge._convert import from_r, to_r
from pyspat.bridge._handle import RObject
from pyspat.bridge._session import session, undisturbed
from pyspat.core._base import Frozen

_CONVERTED = {"ppp", "owin", "im", "bw.optim", "hyperframe", "anylist", "solist", "data.frame"}


@cache
def build_converter() -> Any:
    """rpy2's default converter with ours on top. Nothing is activated globally."""
    with session.open(), undisturbed():
        from rpy2 import robjects

    def read(sexp: Any) -> Any:
        # robjects is itself built on plain vectors and lists, so those keep rpy2's classes.
        if _CONVERTED.intersection(sexp.rclass):
            value = from_r(sexp)
            if not isinstance(value, RObject):
                return value
        return robjects.default_converter.rpy2py(sexp)

    converter = robjects.conversion.Converter("pyspat", template=robjects.default_converter)
    for kind in (Frozen, RObject, np.ndarray, np.generic, pd.DataFrame, pd.Series):
        converter.py2rpy.register(kind, to_r)
    for kind in (session.ri.ListSexpVector, session.ri.FloatSexpVector):
        converter.rpy2py.register(kind, read)
    return converter
