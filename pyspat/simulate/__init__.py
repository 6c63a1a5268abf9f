"""Point processes to simulate, and the null models of `envelope`."""

from pyspat.simulate._nulls import (
    CompleteRandomness,
    InhomogeneousPoisson,
    NullModel,
    RandomLabelling,
    Thomas,
)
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
