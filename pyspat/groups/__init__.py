"""Studies of many patterns: curves for every image and pair of types, pooled and compared."""

from pyspat.core._public import publish as _publish
from pyspat.groups._curves import Curves
from pyspat.groups._pool import PooledCurves, pool
from pyspat.groups._summarise import summarise

__all__ = ["Curves", "PooledCurves", "pool", "summarise"]
_publish(globals())
