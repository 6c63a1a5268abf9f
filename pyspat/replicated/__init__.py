"""Intensities of many sparse replicates, each borrowing strength from the rest."""

from pyspat.replicated._additive import AdditiveComponents
from pyspat.replicated._basis import Basis
from pyspat.replicated._goodness import GoodnessOfFit
from pyspat.replicated._kernel_pca import KernelComponents
from pyspat.replicated._mean_comparison import MeanComparison
from pyspat.replicated._multiplicative import MultiplicativeComponents
from pyspat.replicated._quadrature import Quadrature, quadrature
from pyspat.replicated._radial import RadialBasis
from pyspat.replicated._selection import CrossValidation
from pyspat.replicated._splines import BSplineBasis, TensorSplineBasis
from pyspat.replicated._standard_errors import StandardErrors

__all__ = [
    "AdditiveComponents",
    "BSplineBasis",
    "Basis",
    "CrossValidation",
    "GoodnessOfFit",
    "KernelComponents",
    "MeanComparison",
    "MultiplicativeComponents",
    "Quadrature",
    "RadialBasis",
    "StandardErrors",
    "TensorSplineBasis",
    "quadrature",
]
