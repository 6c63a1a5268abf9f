"""The classes that a saved file may hold, and the fields of each: version 1 of the format.

The names on the left are a promise, and are listed in docs/saved-format.md. A field is written
``name:kind``, or ``name=attribute:kind`` where the object calls it something else. When an
attribute is renamed, only its right side changes. Any other change needs a new `VERSION` and an
entry in `MIGRATIONS`.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from pyspat import core, envelopes, pairs

VERSION = 1
# MIGRATIONS[n] turns the class name and fields of an object of version n into those of n + 1.
MIGRATIONS: dict[int, Callable[[str, dict[str, Any]], tuple[str, dict[str, Any]]]] = {}

_SPACE = "xrange:tuple yrange:tuple crs:crs? units:Units"
_FUNCTION = (
    "name:text units:Units engine:text? columns=_columns:dict argument=_argument:text "
    "preferred=_preferred:text"
)
_LOCAL = "r:array values:array theoretical:array index:index name:text units:Units engine:text"
_BAND = (
    "r:array central:array lower:array upper:array measure:array critical:number kind:text "
    "name:text units:Units engine:text"
)
_COMBINED = "pvalue:number tests:tuple measure:array critical:number alpha:number engine:text"
_BASIS = (
    "domain:any quadrature:Quadrature resolution:number blocks=_blocks:tuple targets=_targets:array"
)
_MODEL = (
    "n_components:any basis:any domain:any smoothing:any relative:any cv:setting max_iter:any "
    "tol:any rng:setting n_jobs:any progress:any"
)
_FITTED = (
    "basis_:any n_components_:number coefficients_:array scores_:array smoothing_:any "
    "relative_smoothing_:any cv_results_:CrossValidation? log_likelihood_:number objective_:number "
    "integration_error_:number converged_:flag n_iter_:number replicates=_replicates:Replicates "
    "unit_smoothing=_unit_smoothing:tuple"
)
_ON_TRACK = "track:Track events:array intensity:array"
_FILTER = f"{_ON_TRACK} event_intensity:array steps=_steps:array integrals=_integrals:array"

# After a bar come the fields of an estimator that has been fitted. A field with a plus is
# left out when it is None, which its class must have as the default.
_FORMAT: dict[str, dict[str, str]] = {
    "core": {
        "Units": "singular:text plural:text multiplier:number",
        "Window": f"kind:text {_SPACE} mask:array? rings=_polygon_rings:tuple",
        "PointPattern": "xy:array window:Window marks=_table:table curves=_curves:FunctionalMarks?",
        "FunctionalMarks": (
            "values:array grid:array components:tuple? labels=_labels:index? keyed=_keyed:flag"
        ),
        "Image": f"values:array {_SPACE} kind:text categories:tuple? name:text? engine:text?",
        "SummaryFunction": _FUNCTION,
        "PointwiseEnvelope": _FUNCTION,
        "Bandwidth": (
            "sigma:any method:text units:Units engine:text candidates:array? criterion:array? "
            "best=_best:number"
        ),
        "Hyperframe": "table=_table:table",
        "NamedList": "names:tuple? items=_items:tuple",
        "LocalFunctions": _LOCAL,
        "CentralRegion": f"{_BAND} coverage:number",
        "EnvelopeTest": (
            f"{_BAND} observed:array simulated:array pvalue:number p_interval:tuple? "
            "alternative:text alpha:number null:text?"
        ),
        "CombinedEnvelopeTest": _COMBINED,
    },
    "marks": {
        "LocalMarkFunctions": (
            f"{_LOCAL} global_k:SummaryFunction intensity:array bandwidth:Bandwidth? area:number "
            "correction:text"
        ),
        "LocalTest": (
            "pvalues:array adjusted_pvalues:array functions:LocalMarkFunctions kind:text "
            "alternative:text alpha:number adjust:text? resample:text n_simulations:number "
            "engine:text statistic=_statistic:MarkStatistic seed=_seed:tuple"
        ),
        "MarkStatistic": (
            "pattern:PointPattern r:array test_function:setting mark:any members:array "
            "displacements:tuple correction:text intensity:array bandwidth:Bandwidth?"
        ),
        "LpDistance": "p:number derivative:number",
        "FpcaDistance": "n_components:number",
        "Vectorised": "function:setting",
        "Disc": "",
        "Annulus": "inner:number",
        "Sector": "begin:number end:number both_ways:any",
        "Ellipse": "ratio:number angle:number",
        "Rectangle": "ratio:number angle:number",
        "Displacements": "size:setting area:number reach:number",
    },
    "replicated": {
        "Quadrature": "nodes:array weights:array",
        "BSplineBasis": f"{_BASIS} n_knots:number",
        "TensorSplineBasis": f"{_BASIS} n_knots:tuple",
        "RadialBasis": f"{_BASIS} centres:array widths:array",
        "Replicates": "domain:any points:array counts:array table:table patterns:tuple?",
        "AdditiveComponents": (
            f"{_MODEL} estimator:any n_starts:any | {_FITTED} shapes_:array scale_:number "
            "means_:array start_objectives_:array weakly_identified_:flag localised=_localised:flag"
        ),
        "MultiplicativeComponents": (
            f"{_MODEL} polish:any | {_FITTED} baseline_coefficients_:array sigma_:array "
            "variances_:array"
        ),
        "KernelComponents": (
            "n_components:any domain:any bandwidths:any n_grid:any | domain_:tuple "
            "bandwidths_:tuple variances_:array scores_:array grid=_grid:array step=_step:number "
            "mean=_mean:array curves=_curves:array counts=_counts:array"
        ),
        "CrossValidation": (
            "table:table n_components:number smoothing:any log_likelihood:number method:text "
            "at_limit:flag"
        ),
        "StandardErrors": (
            "parameters:table method:text basis=_basis:any curves=_curves:array "
            "draws=_draws:array on_log_scale=_on_log_scale:flag"
        ),
        "GoodnessOfFit": _COMBINED,
        "MeanComparison": (
            "fitted:any kernel:any sigma:any discrepancy:number correlation:number domain:any "
            "engine:text"
        ),
    },
    "cox": {
        "Track": (
            "t:array xy:array window:Window? observed:array +time_unit=_time_unit:text? "
            "+whole_span=_whole_span:tuple?"
        ),
        "OUCox": (
            "rate:any decay:number speed:number jump_mean:number jumps:text ambit:text "
            "background:number"
        ),
        "Superposition": "components:tuple",
        "GridCox": (
            "rate:any size:number spacing:number time_step:number decay:number n_lags:number"
        ),
        "PiecewiseRate": "window:Window values=_values:array breaks:array",
        "ZernikeRate": "window:Window values=_values:array degree:number circle=_circle:tuple",
        "GammaPrior": "shape:number rate:number",
        "LogNormalPrior": "median:number sigma:number",
        "NormalPrior": "mean:tuple sigma:tuple",
        "Simulation": f"{_ON_TRACK} models=_models:tuple jumps=_jumps:tuple depth=_depth:number?",
        "GridSimulation": f"{_ON_TRACK} model=_model:GridCox jumps=_jumps:array",
        "CountMoments": "mean:number variance:number void_probability:number duration:number",
        "FilterResult": _FILTER,
        "EdenResult": (
            f"{_FILTER} bin_edges:array coefficients:array standard_errors:array covariance:array "
            "degree:number"
        ),
        "Residuals": "t:array values:array variance:array alpha:number",
        "TimeRescaling": "intervals:array alpha:number",
        "LikelihoodGrid": "table:table best:OUCox at_limit:tuple units=_units:Units",
        "Posterior": (
            "track:Track events:array method:text priors:dict draws:dict interrupted:flag "
            "start=_start:OUCox states=_states:array parents=_parents:tuple seed=_seed:number"
        ),
        "CountCheck": (
            "table:table realised:table replicated:table window=_window:Window? shape=_shape:tuple?"
        ),
        "DependenceTest": "kind:text r:array curves:array alpha:number units:Units",
        "WeightedK": (
            "r:array values:array lower:array upper:array central:array weights:array name:text "
            "units:Units"
        ),
    },
}
_KINDS: dict[str, Any] = {"array": np.ndarray, "table": pd.DataFrame, "index": pd.Index}
_KINDS |= {"text": str, "number": numbers.Real, "flag": bool | np.bool_, "crs": CRS}
_KINDS |= {"tuple": tuple, "dict": dict, "any": object, "setting": object}


@dataclass(frozen=True)
class Field:
    name: str
    attribute: str
    kind: str
    fitted: bool
    optional: bool

    def admits(self, value: Any) -> bool:
        kind = self.kind.removesuffix("?")
        if value is None and kind != self.kind:
            return True
        return isinstance(value, _KINDS[kind] if kind in _KINDS else class_of(kind))


def _fields(description: str) -> tuple[Field, ...]:
    fields = []
    for fitted, words in enumerate(description.split("|")):
        for word in words.split():
            names, kind = word.split(":")
            name, _, attribute = names.removeprefix("+").partition("=")
            fields.append(Field(name, attribute or name, kind, bool(fitted), word.startswith("+")))
    return tuple(fields)


FIELDS = {name: _fields(text) for area in _FORMAT.values() for name, text in area.items()}
_AREAS = {name: area for area, names in _FORMAT.items() for name in names}


@cache
def _classes(area: str) -> dict[str, type]:
    """The three method packages are slow to import, so each waits until it is needed."""
    public: Any
    private: dict[str, type] = {}
    if area == "marks":
        from pyspat import marks as public
        from pyspat.marks._displacements import Disc
        from pyspat.marks._statistic import Statistic

        private = {"Disc": Disc, "MarkStatistic": Statistic}
    elif area == "replicated":
        from pyspat import replicated as public
        from pyspat.replicated._replicates import Replicates

        private = {"Replicates": Replicates}
    elif area == "cox":
        from pyspat import cox as public
    else:
        public = SimpleNamespace(**vars(core) | vars(pairs) | vars(envelopes))
    return {name: private.get(name) or getattr(public, name) for name in _FORMAT[area]}


def class_of(name: str) -> Any:
    return _classes(_AREAS[name])[name]


def name_of(kind: type) -> str | None:
    """The name under which exactly this class is saved, if it is."""
    package, _, rest = kind.__module__.partition(".")
    if package != "pyspat":
        return None
    area = rest.partition(".")[0]
    known = _classes(area if area in _FORMAT else "core")
    return next((name for name, own in known.items() if own is kind), None)
