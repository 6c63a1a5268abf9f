"""The fixed list of classes that a saved file may hold. Each declares its own fields."""

from __future__ import annotations

import importlib
import numbers
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from pyspat.core._saved import Saved

# The names are a promise: a file knows a class by its name, whichever module holds it. A module is
# imported only when one of its classes is met, since some are slow to import.
_LISTED = {
    "pyspat.core": [
        "Bandwidth",
        "FunctionalMarks",
        "Hyperframe",
        "Image",
        "NamedList",
        "PointPattern",
        "PointwiseEnvelope",
        "SummaryFunction",
        "Units",
        "Window",
    ],
    "pyspat.kernel": ["Trend"],
    "pyspat.pairs": ["LocalFunctions"],
    "pyspat.simulate": [
        "CompleteRandomness",
        "InhomogeneousPoisson",
        "MaternCluster",
        "RandomLabelling",
        "RandomShift",
        "Thomas",
    ],
    "pyspat.envelopes": ["CentralRegion", "CombinedEnvelopeTest", "EnvelopeTest"],
    "pyspat.groups": ["Curves", "GroupComparison", "PairComparison", "PooledCurves"],
    "pyspat.marks": [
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
    ],
    "pyspat.marks._displacements": ["Disc"],
    "pyspat.marks._statistic": ["MarkStatistic"],
    "pyspat.replicated": [
        "AdditiveComponents",
        "BSplineBasis",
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
    ],
    "pyspat.replicated._replicates": ["Replicates"],
    "pyspat.replicated.design._design": ["Design"],
    "pyspat.cox": [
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
    ],
}
MODULES = {name: module for module, names in _LISTED.items() for name in names}

_KINDS: dict[str, Any] = {
    "array": np.ndarray,
    "table": pd.DataFrame,
    "index": pd.Index,
    "text": str,
    "number": numbers.Real,
    "flag": bool | np.bool_,
    "crs": CRS,
    "tuple": tuple,
    "dict": dict,
    "any": object,
    "setting": object,
}


@dataclass(frozen=True)
class Field:
    name: str
    attribute: str
    kind: str
    fitted: bool = False
    optional: bool = False

    def admits(self, value: Any) -> bool:
        kind = self.kind.removesuffix("?")
        if value is None and kind != self.kind:
            return True
        return isinstance(value, _KINDS[kind] if kind in _KINDS else class_of(kind))


@cache
def class_of(name: str) -> Any:
    return getattr(importlib.import_module(MODULES[name]), name)


def name_of(kind: type) -> str | None:
    """The name under which exactly this class is saved, if it is."""
    name = kind.__name__
    declares = isinstance(getattr(kind, "_saved", None), Saved)
    return name if declares and name in MODULES and class_of(name) is kind else None


def declaration_of(name: str) -> Saved:
    saved: Saved = class_of(name)._saved
    return saved


def fields_of(name: str) -> list[Field]:
    saved = declaration_of(name)
    return [
        Field(
            name=saved.renamed.get(attribute, attribute.lstrip("_")),
            attribute=attribute,
            kind=kind,
            fitted=attribute in saved.fitted,
            optional=attribute in saved.optional,
        )
        for attribute, kind in {**saved.fields, **saved.fitted, **saved.optional}.items()
    ]


def label_of(name: str) -> str:
    """What a file calls the class. A release that predates the version cannot mistake it."""
    version = declaration_of(name).version
    return name if version == 1 else f"{name}@{version}"


class UnknownClassError(ValueError):
    """A file holds a class, or a version of one, that this release does not have."""


def read_label(label: str) -> tuple[str, int]:
    """The name and the version."""
    name, _, digits = label.partition("@")
    if name not in MODULES:
        raise UnknownClassError(f"{name[:80]!r} is not a class that may be loaded")
    version, known = int(digits or 1), declaration_of(name).version
    if version < 1:
        raise ValueError(f"a {name} has no version {version}")
    if version > known:
        raise UnknownClassError(f"its {name} is of version {version}, and not {known} or older")
    return name, version
