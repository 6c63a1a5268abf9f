"""Point processes to simulate, and the null models of `envelope`."""

from pyspat.core._public import publish as _publish
from pyspat.simulate._base import NullModel
from pyspat.simulate._clusters import MaternCluster, Thomas
from pyspat.simulate._independent import CompleteRandomness, InhomogeneousPoisson, RandomLabelling
from pyspat.simulate._processes import matern_cluster, poisson, relabel, thomas, uniform
from pyspat.simulate._shift import RandomShift

__all__ = [
    "CompleteRandomness",
    "InhomogeneousPoisson",
    "MaternCluster",
    "NullModel",
    "RandomLabelling",
    "RandomShift",
    "Thomas",
    "matern_cluster",
    "poisson",
    "relabel",
    "thomas",
    "uniform",
]
_publish(globals())
