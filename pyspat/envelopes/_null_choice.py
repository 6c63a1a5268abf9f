"""The null model of an envelope. Against a homogeneous one, an inhomogeneous statistic misleads."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyspat.bridge import RObject
from pyspat.core import Bandwidth, Hyperframe, Image, PointPattern, SummaryFunction
from pyspat.core._warnings import warn
from pyspat.core.patterns._pattern import check_pattern
from pyspat.envelopes._estimated import settle_null, warn_unless_calibrated
from pyspat.envelopes._statistic import is_intensity_option
from pyspat.kernel._trend import Trend
from pyspat.simulate._base import NullModel
from pyspat.simulate._clusters import MaternCluster, Thomas
from pyspat.simulate._independent import CompleteRandomness, InhomogeneousPoisson
from pyspat.simulate._resolve import resolve_null

_CURE = (
    "such as null=ps.simulate.InhomogeneousPoisson(intensity) or a fitted R model. If the "
    "intensity is not known, pass intensity=ps.Trend() to envelope itself, and leave null out."
)


def given_patterns(null: Any, n_simulations: int | None) -> list[PointPattern] | None:
    """The patterns, if ``null`` is a collection of them and no model."""
    if isinstance(null, Hyperframe):
        null = null._objects(None)
    if isinstance(null, str | RObject) or not hasattr(null, "__len__"):
        return None
    patterns = [check_pattern(pattern, "Each item of null") for pattern in null]
    if n_simulations not in (None, len(patterns)):
        raise ValueError(f"null holds {len(patterns)} patterns. Leave n_simulations out.")
    return patterns


def choose_null(
    X: PointPattern,
    null: Any,
    options: Mapping[str, Any],
    named: Mapping[str, Any],
    used: list[list[Any]],
) -> NullModel:
    """``used`` holds the intensities by which each statistic weighed the observed points.

    ``named`` holds the types that the statistics name, and their mark.
    """
    passed = [value for name, value in options.items() if is_intensity_option(name)]
    weights = [*passed, *(intensity for own in used for intensity in own)]
    given = options.get("intensity")
    types = ({**options, **named} if isinstance(given, Mapping) else options).get("types")
    model = _chosen(null, given, types, list(filter(_varies, weights)))
    model = settle_null(X, model, named, weights)
    warn_unless_calibrated(X, model, passed, used)
    return model


def _chosen(null: Any, given: Any, types: Any, varying: list[Any]) -> NullModel:
    model = resolve_null("csr" if null is None else null)
    if varying and isinstance(model, Thomas | MaternCluster):
        warn(
            "The statistic allows for a varying intensity, but the null model's clusters have no "
            "trend, so the simulated curves are not comparable with the data's. For clusters with "
            "a trend, pass a kppm from R as both null and intensity. Otherwise leave intensity out."
        )
    if not varying or not isinstance(model, CompleteRandomness):
        return model
    if null is None and (implied := _implied_by(given, types)) is not None:
        return implied
    # Complete randomness is a fair question if it was asked by name, or if the statistic estimates
    # its intensity from each pattern.
    deliberate = null is not None or all(isinstance(one, str | Bandwidth) for one in varying)
    if _varies(given) or not deliberate:
        raise ValueError(
            "An inhomogeneous statistic needs an inhomogeneous null model, not complete "
            f"randomness. State one, {_CURE}"
        )
    warn(
        "The statistic allows for a varying intensity, but the null model is complete randomness, "
        "so a trend alone can reject it. To allow for the trend, state an inhomogeneous null, "
        + _CURE
    )
    return model


def _implied_by(given: Any, types: Any) -> NullModel | None:
    """The Poisson process that has the statistic's intensity, if that can be simulated."""
    if isinstance(given, Trend):
        return InhomogeneousPoisson(given, fixed_count=True)
    if types is None and _is_surface(given):
        return resolve_null(given) if _is_model(given) else InhomogeneousPoisson(given)
    if types is None or not isinstance(given, Mapping) or not all(name in given for name in types):
        return None
    own = {name: given[name] for name in types}
    if any(_is_model(one) or not (_is_surface(one) or np.isscalar(one)) for one in own.values()):
        return None
    has_trend = any(isinstance(one, Trend) for one in own.values())
    return InhomogeneousPoisson(given if len(given) == len(own) else own, fixed_count=has_trend)


def _is_model(intensity: Any) -> bool:
    return isinstance(intensity, RObject) and "function" not in intensity.r_class


def _is_surface(intensity: Any) -> bool:
    return isinstance(intensity, Trend | str | Bandwidth | Image) or callable(intensity)


def _varies(intensity: Any) -> bool:
    if isinstance(intensity, Mapping):
        return any(map(_varies, intensity.values()))
    if _is_surface(intensity) or isinstance(intensity, SummaryFunction):
        return True
    return intensity is not None and np.unique(intensity).size > 1
