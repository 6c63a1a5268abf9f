"""The seven kinds of global envelope, after Myllymäki et al. (2017) and Mrkvička et al. (2022).

Answers have the form of those of r_scripts/envelopes.R. ``curves`` has one curve a row.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyspat.core._base import BoolArray, FloatArray
from pyspat.envelopes._curves import DEVIATION_KINDS, CurveSet
from pyspat.envelopes.ordering._ranks import continuous_ranks, doubled_ranks, lexical_ranks

_TEST_TAIL, _REGION_TAIL = 0.025, 0.25  # the quantiles that scale "qdir"


def envelope_test(
    sets: Sequence[CurveSet], kind: str, alternative: str, alpha: float
) -> dict[str, Any]:
    bands = [
        _band(item.curves, item.centre(), kind, alternative, alpha, _TEST_TAIL) for item in sets
    ]
    if len(sets) > 1:
        measures = np.column_stack([band["measure"] for band in bands])
        direction = "greater" if kind in DEVIATION_KINDS else "less"
        measure = _rank_measure(measures, "erl", direction)
        critical = _critical(measure, alpha)
        for item, band in zip(sets, bands, strict=True):
            band |= _range(item.curves, measure >= critical, alternative)
        return _outcome(bands, measure, critical, measure <= measure[0])
    measure, critical = bands[0]["measure"], bands[0]["critical"]
    if kind in DEVIATION_KINDS:
        return _outcome(bands, measure, critical, measure >= measure[0])
    if kind != "rank":
        return _outcome(bands, measure, critical, measure <= measure[0])
    lengths = _rank_measure(sets[0].curves, "erl", alternative)
    interval = np.mean(measure < measure[0]), np.mean(measure <= measure[0])
    return _outcome(bands, measure, critical, lengths <= lengths[0]) | {"p_interval": interval}


def central_region(item: CurveSet, kind: str, coverage: float) -> dict[str, Any]:
    centre = item.centre() if kind in DEVIATION_KINDS else np.median(item.curves, axis=0)
    return _band(item.curves, centre, kind, "two-sided", 1 - coverage, _REGION_TAIL)


def _outcome(
    bands: Any, measure: FloatArray, critical: float, extreme: BoolArray
) -> dict[str, Any]:
    pvalue = float(extreme.mean())
    return {
        "bands": bands,
        "measure": measure,
        "critical": critical,
        "pvalue": pvalue,
        "p_interval": None,
    }


def _kept(count: int, alpha: float) -> int:
    return max(1, math.floor((1 - alpha) * count + 1e-9))


def _critical(measure: FloatArray, alpha: float) -> float:
    return float(np.sort(measure)[-_kept(len(measure), alpha)])


def _band(
    curves: FloatArray, centre: FloatArray, kind: str, alternative: str, alpha: float, tail: float
) -> dict[str, Any]:
    if kind in DEVIATION_KINDS:
        return _deviation_band(curves, centre, kind, alpha, tail)
    measure = _rank_measure(curves, kind, alternative)
    critical = _critical(measure, alpha)
    if kind == "rank":
        ends = [math.floor(critical) - 1, math.floor(len(curves) + 1 - critical) - 1]
        lower, upper = np.sort(curves, axis=0)[ends]
        bounds = _one_sided(lower, upper, alternative)
    else:
        bounds = _range(curves, measure >= critical, alternative)
    return {"central": centre, "measure": measure, "critical": critical, **bounds}


def _rank_measure(curves: FloatArray, kind: str, alternative: str) -> FloatArray:
    """How central each curve is: a small measure is extreme."""
    values, count = np.array(curves.T, order="C"), len(curves)
    if kind == "erl":
        return lexical_ranks(doubled_ranks(values, alternative)) / count
    if kind == "rank":
        return np.asarray(doubled_ranks(values, alternative).min(axis=0) / 2)
    ranks = continuous_ranks(values, alternative)
    if kind == "cont":
        return np.asarray(ranks.min(axis=0) / count)
    whole = np.ceil(ranks.min(axis=0))
    return np.asarray((whole - np.maximum(whole - ranks, 0).mean(axis=0)) / count)


def _range(curves: FloatArray, keep: BoolArray, alternative: str) -> dict[str, FloatArray]:
    kept = curves[keep]
    return _one_sided(kept.min(axis=0), kept.max(axis=0), alternative)


def _one_sided(lower: FloatArray, upper: FloatArray, alternative: str) -> dict[str, FloatArray]:
    return {
        "lower": np.full_like(lower, -np.inf) if alternative == "greater" else lower,
        "upper": np.full_like(upper, np.inf) if alternative == "less" else upper,
    }


def _deviation_band(
    curves: FloatArray, centre: FloatArray, kind: str, alpha: float, tail: float
) -> dict[str, Any]:
    """Scaled largest deviations: a large measure is extreme."""
    deviation = curves - centre
    if kind == "qdir":
        below, above = np.abs(np.quantile(deviation, [tail, 1 - tail], axis=0))
    elif kind == "st":
        # About one of the curves, so that equal values have a spread of exactly zero.
        below = above = (curves - curves[0]).std(axis=0, ddof=1)
    else:
        below = above = np.ones_like(centre)
    scale = np.where(deviation > 0, above, below)
    scaled = np.divide(np.abs(deviation), scale, out=np.zeros_like(scale), where=scale > 0)
    measure = scaled.max(axis=1)
    critical = float(np.sort(measure)[_kept(len(measure), alpha) - 1])
    bounds = {"lower": centre - critical * below, "upper": centre + critical * above}
    return {"central": centre, "measure": measure, "critical": critical, **bounds}
