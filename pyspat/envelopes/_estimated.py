"""Intensities that were estimated from the pattern under test.

Such a test keeps its level only if the simulations come from the estimate, the statistic estimates
it anew on each of them, and the estimate does not flatten peaks. A Trend does all three.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from typing import Any

from pyspat.core import Bandwidth, Image, PointPattern
from pyspat.core._warnings import warn
from pyspat.envelopes._statistic import Statistic, keywords_of
from pyspat.kernel._origin import is_estimate_from, is_estimate_from_a_type, trend_scale_of
from pyspat.kernel._trend import Trend
from pyspat.pairs._global import TrendsOfTypes
from pyspat.pairs._types import rows_of_type
from pyspat.simulate._base import NullModel
from pyspat.simulate._independent import InhomogeneousPoisson, RandomLabelling

_CURE = (
    "Use ps.envelope(X, intensity=ps.Trend()), which fits a smooth trend anew to each simulated "
    "pattern and keeps its level."
)


def types_named(statistics: Sequence[Statistic], options: Mapping[str, Any]) -> dict[str, Any]:
    """All their ``types`` and the ``mark``, if each has some, in the options or in a partial."""
    each = [keywords_of(function) | dict(options) for function in statistics]
    if not all(_is_pair(own.get("types")) for own in each):
        return {}
    if len({own.get("mark") for own in each}) > 1:
        return {}
    names = dict.fromkeys(name for own in each for name in own["types"])
    return {"types": tuple(names), "mark": each[0].get("mark")}


def settle_intensity(
    X: PointPattern, options: dict[str, Any], named: Mapping[str, Any]
) -> dict[str, Any]:
    """The statistic's options, with a Trend held to the scale that it has for the data."""
    given, types = options.get("intensity"), named.get("types")
    if given is None or options.get("correction") is not None or options.get("renormalise"):
        return options  # those two go with a map, and not with the Trend that it stands for
    if isinstance(given, Trend) and given.scale is None and types is not None:
        given = dict.fromkeys(types, given)
    if isinstance(given, Mapping) != (types is not None):
        return options
    return options | {"intensity": _settled(given, X, named.get("mark"))}


def _is_pair(types: Any) -> bool:
    return isinstance(types, Sized) and not isinstance(types, str) and len(types) == 2


def settle_null(
    X: PointPattern, model: NullModel, named: Mapping[str, Any], weights: list[Any]
) -> NullModel:
    """The same for a null model. As in the statistic, a Trend is fitted to each of the types.

    A wrapper hides its types, but they show in the ``weights`` that the statistics report.
    """
    if not isinstance(model, InhomogeneousPoisson):
        return model
    given, mark = model.intensity, model.mark
    fitted = [one for one in weights if isinstance(one, TrendsOfTypes)]
    if isinstance(given, Trend) and named:
        given = dict.fromkeys(named["types"], given)
    elif isinstance(given, Trend) and fitted:
        if len({one.mark for one in fitted}) > 1:
            raise ValueError(
                "The statistics fit trends to the types of different marks, and one null model "
                "cannot follow both. Test each mark by itself."
            )
        own = {name: trend for one in fitted for name, trend in one.items()}
        given, mark = dict.fromkeys(own, given) if given.scale else own, fitted[0].mark
    if isinstance(given, Mapping) and mark is None:
        mark = named.get("mark")
    return replace(model, intensity=_settled(given, X, mark), mark=mark)


def _settled(given: Any, X: PointPattern, mark: Any) -> Any:
    """A Trend with its scale, also in place of its own map of these points. Others stay."""
    if isinstance(given, Trend):
        return given._settled(X)
    if isinstance(given, Image) and trend_scale_of(given) and is_estimate_from(given, X):
        return Trend(trend_scale_of(given))
    if not isinstance(given, Mapping):
        return given
    changed = {}
    for name, own in given.items():
        if isinstance(own, Trend) or (isinstance(own, Image) and trend_scale_of(own)):
            rows = rows_of_type(X, name, mark, 1, "A trend")
            changed[name] = _settled(own, PointPattern._of(X.xy[rows], X.window), None)
    return {**given, **changed} if changed else given


def warn_unless_calibrated(
    X: PointPattern, model: NullModel | None, passed: list[Any], used: list[list[Any]]
) -> None:
    """``passed`` are the intensities among the options, and ``used`` those of each statistic."""
    sources = model._surfaces if isinstance(model, InhomogeneousPoisson) else []
    weights = [*passed, *(one for own in used for one in own)]
    images = {id(one): one for one in (*sources, *weights) if isinstance(one, Image)}.values()
    whole_matters = not isinstance(model, RandomLabelling)  # which leaves the places as they are
    if any(isinstance(source, str | Bandwidth) for source in sources):
        warn(
            "This test is not calibrated. Its null model is a kernel estimate, which flattens "
            "peaks, and what it leaves over reads as clustering: it can reject a true Poisson "
            f"pattern nine times in ten. {_CURE}"
        )
    elif any(
        (whole_matters and is_estimate_from(image, X)) or is_estimate_from_a_type(image, X)
        for image in images
    ):
        warn(
            "This test is not calibrated. The intensity image was estimated from the pattern under "
            "test, so it fits that better than it fits the simulated ones, and a true Poisson "
            f"pattern is often rejected. {_CURE} An image from other data serves too."
        )
    elif (scales := _scales(sources)) and not all(scales & _scales(own) for own in used):
        warn(
            "This test is not calibrated. The null model's Trend was fitted to the pattern under "
            "test, and follows its chance gaps and clumps, so the simulations are more clustered "
            "than the data. Give the statistic the same Trend as its intensity=, as "
            "ps.envelope(X, intensity=ps.Trend()) does. Test one that takes no Trend, such as G, "
            "against a fitted ppm."
        )


def _scales(intensities: list[Any]) -> set[float | None]:
    groups = (one.values() if isinstance(one, TrendsOfTypes) else [one] for one in intensities)
    return {one.scale for group in groups for one in group if isinstance(one, Trend)}
