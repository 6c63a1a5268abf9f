"""Intensities of many sparse replicates, each borrowing strength from the rest."""

from pyspat.core._public import publish as _publish
from pyspat.replicated._kernel_pca import KernelComponents
from pyspat.replicated._selection import CrossValidation
from pyspat.replicated.additive._model import AdditiveComponents
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._pooled import PooledBasis
from pyspat.replicated.bases._quadrature import Quadrature, quadrature
from pyspat.replicated.bases._radial import RadialBasis
from pyspat.replicated.bases._splines import BSplineBasis, TensorSplineBasis
from pyspat.replicated.checks._correlation import ScoreCorrelation
from pyspat.replicated.checks._effect_tests import EffectTests
from pyspat.replicated.checks._goodness import GoodnessOfFit
from pyspat.replicated.checks._mean_comparison import MeanComparison
from pyspat.replicated.checks._standard_errors import StandardErrors
from pyspat.replicated.multiplicative._model import MultiplicativeComponents

__all__ = [
    "AdditiveComponents",
    "BSplineBasis",
    "Basis",
    "CrossValidation",
    "EffectTests",
    "GoodnessOfFit",
    "KernelComponents",
    "MeanComparison",
    "MultiplicativeComponents",
    "PooledBasis",
    "Quadrature",
    "RadialBasis",
    "ScoreCorrelation",
    "StandardErrors",
    "TensorSplineBasis",
    "quadrature",
]
_publish(globals())
