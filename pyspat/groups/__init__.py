"""Studies of many patterns: curves for every image and pair of types, pooled and compared."""

from pyspat.core._public import publish as _publish
from pyspat.groups._curves import Curves
from pyspat.groups._pool import PooledCurves, pool
from pyspat.groups._summarise import summarise
from pyspat.groups.comparison._compare import compare
from pyspat.groups.comparison._results import GroupComparison, PairComparison

__all__ = [
    "Curves",
    "GroupComparison",
    "PairComparison",
    "PooledCurves",
    "compare",
    "pool",
    "summarise",
]
_publish(globals())
