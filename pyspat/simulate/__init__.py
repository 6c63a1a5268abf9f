"""Point processes to simulate, and the null models of `envelope`."""

from pyspat.core._public import publish as _publish
from pyspat.simulate._base import NullModel
from pyspat.simulate._clusters import Thomas
from pyspat.simulate._independent import CompleteRandomness, InhomogeneousPoisson, RandomLabelling
from pyspat.simulate._processes import poisson, relabel, thomas, uniform

__all__ = [
    "CompleteRandomness",
    "InhomogeneousPoisson",
    "NullModel",
    "RandomLabelling",
    "Thomas",
    "poisson",
    "relabel",
    "thomas",
    "uniform",
]
_publish(globals())
