"""Cox processes on a curve: events along a track, driven by a random field (Frcalova 2010)."""

from pyspat.cox._causal import FilterResult, Residuals, TimeRescaling
from pyspat.cox._dependence import DependenceTest, rotation_test, shift_test
from pyspat.cox._eden import EdenResult, eden_filter
from pyspat.cox._example_tracks import foraging_walk, spiral
from pyspat.cox._grid_model import GridCox, GridSimulation
from pyspat.cox._likelihood import LikelihoodGrid, likelihood_grid
from pyspat.cox._model import OUCox
from pyspat.cox._moments import CountMoments
from pyspat.cox._posterior import Posterior
from pyspat.cox._predictive import CountCheck
from pyspat.cox._priors import GammaPrior, LogNormalPrior, NormalPrior
from pyspat.cox._process import Superposition
from pyspat.cox._rates import PiecewiseRate, ZernikeRate
from pyspat.cox._sampling import sample_posterior
from pyspat.cox._simulation import Simulation
from pyspat.cox._track import Track
from pyspat.cox._weighted_k import WeightedK, weighted_k_function, weighted_l_function
from pyspat.cox._zernike import zernike

__all__ = [
    "CountCheck",
    "CountMoments",
    "DependenceTest",
    "EdenResult",
    "FilterResult",
    "GammaPrior",
    "GridCox",
    "GridSimulation",
    "LikelihoodGrid",
    "LogNormalPrior",
    "NormalPrior",
    "OUCox",
    "PiecewiseRate",
    "Posterior",
    "Residuals",
    "Simulation",
    "Superposition",
    "TimeRescaling",
    "Track",
    "WeightedK",
    "ZernikeRate",
    "eden_filter",
    "foraging_walk",
    "likelihood_grid",
    "rotation_test",
    "sample_posterior",
    "shift_test",
    "spiral",
    "weighted_k_function",
    "weighted_l_function",
    "zernike",
]
