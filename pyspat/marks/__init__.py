"""Mark-weighted K-functions and tests of random labelling, for curves, numbers and categories.

After D'Angelo, Adelfio, Mateu and Cronie (2023), "Local inhomogeneous weighted summary statistics
for marked point processes", Journal of Computational and Graphical Statistics.
"""

from pyspat.core._public import publish as _publish
from pyspat.marks._displacements import Annulus, Displacements, Ellipse, Rectangle, Sector
from pyspat.marks._field import simulate_field
from pyspat.marks._k import global_k, local_k
from pyspat.marks._labelling import global_test, local_test
from pyspat.marks._results import LocalMarkFunctions, LocalTest
from pyspat.marks._scenarios import simulate_example, simulate_scenario
from pyspat.marks._test_functions import FpcaDistance, LpDistance, Vectorised

__all__ = [
    "Annulus",
    "Displacements",
    "Ellipse",
    "FpcaDistance",
    "LocalMarkFunctions",
    "LocalTest",
    "LpDistance",
    "Rectangle",
    "Sector",
    "Vectorised",
    "global_k",
    "global_test",
    "local_k",
    "local_test",
    "simulate_example",
    "simulate_field",
    "simulate_scenario",
]
_publish(globals())
