"""Cox processes on a curve: events along a track, driven by a random field (Frcalova 2010)."""

from pyspat.core._public import publish as _publish
from pyspat.cox.checks._dependence import DependenceTest, rotation_test, shift_test
from pyspat.cox.checks._information import SpatialInformation, spatial_information
from pyspat.cox.checks._predictive import CountCheck
from pyspat.cox.checks._residuals import Residuals, TimeRescaling
from pyspat.cox.checks._weighted_k import WeightedK, weighted_k_function, weighted_l_function
from pyspat.cox.filters._causal import FilterResult
from pyspat.cox.filters._eden import EdenResult, eden_filter
from pyspat.cox.fitting._fit import fit
from pyspat.cox.fitting._result import CoxFit, CoxFits
from pyspat.cox.inference._forecast import Forecast
from pyspat.cox.inference._likelihood import LikelihoodGrid, likelihood_grid
from pyspat.cox.inference._posterior import Posterior
from pyspat.cox.inference._priors import GammaPrior, LogNormalPrior, NormalPrior
from pyspat.cox.inference._sampling import sample_posterior
from pyspat.cox.model._grid_model import GridCox, GridSimulation
from pyspat.cox.model._history import History
from pyspat.cox.model._model import OUCox
from pyspat.cox.model._moments import CountMoments
from pyspat.cox.model._process import Superposition
from pyspat.cox.model._rates import PiecewiseRate, ZernikeRate
from pyspat.cox.model._simulation import Simulation
from pyspat.cox.model._zernike import zernike
from pyspat.cox.track._examples import foraging_walk, spiral
from pyspat.cox.track._track import Track

__all__ = [
    "CountCheck",
    "CountMoments",
    "CoxFit",
    "CoxFits",
    "DependenceTest",
    "EdenResult",
    "FilterResult",
    "Forecast",
    "GammaPrior",
    "GridCox",
    "GridSimulation",
    "History",
    "LikelihoodGrid",
    "LogNormalPrior",
    "NormalPrior",
    "OUCox",
    "PiecewiseRate",
    "Posterior",
    "Residuals",
    "Simulation",
    "SpatialInformation",
    "Superposition",
    "TimeRescaling",
    "Track",
    "WeightedK",
    "ZernikeRate",
    "eden_filter",
    "fit",
    "foraging_walk",
    "likelihood_grid",
    "rotation_test",
    "sample_posterior",
    "shift_test",
    "spatial_information",
    "spiral",
    "weighted_k_function",
    "weighted_l_function",
    "zernike",
]
_publish(globals())
