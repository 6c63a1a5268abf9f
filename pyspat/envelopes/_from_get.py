"""GET's own results as pyspat's envelope objects."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import RObject
from pyspat.bridge._calls import run_script
from pyspat.core import NamedList, SummaryFunction
from pyspat.core._base import FloatArray, read_only
from pyspat.envelopes._results import FDR, CentralRegion, CombinedEnvelopeTest, EnvelopeTest


def from_get(
    result: RObject | SummaryFunction, *, alpha: float | None = None
) -> EnvelopeTest | CombinedEnvelopeTest | CentralRegion | NamedList:
    """Turn what a function of GET returned through ``ps.r`` into pyspat's kind of result.

    Nothing is computed anew. GET does not keep the simulated curves, so ``simulated`` has a row
    for each but no columns. An FDR envelope has no p-value: its ``pvalue`` is NaN, and it is
    ``rejected`` if the curve leaves the band anywhere.

    Parameters
    ----------
    result : RObject or SummaryFunction
        From ``global_envelope_test``, ``fdr_envelope``, ``graph.fanova``, ``frank.fanova``,
        ``graph.flm``, ``GET.composite``, ``central_region`` and their kin.
    alpha : float, optional
        Which band to take, if the result has several. For a central region it is 1 - coverage.

    Returns
    -------
    EnvelopeTest, CombinedEnvelopeTest or CentralRegion
        A result with several panels, such as that of ``graph.fanova``, is a CombinedEnvelopeTest.
        A combined central region is a NamedList of CentralRegion.
    """
    is_from_r = isinstance(result, RObject | SummaryFunction)
    found = run_script("parts_of_get", x=result) if is_from_r else None
    if found is None:
        kind = result.r_class[0] if isinstance(result, RObject) else type(result).__name__
        raise TypeError(
            f"from_get takes an envelope that a function of GET returned, not a {kind}. To test "
            "with an envelope of spatstat's, use ps.global_envelope_test."
        )
    if not found["alpha"]:
        raise ValueError("This is one panel of a combined result. Pass the whole of it.")
    if not all("r" in band for band in found["bands"]):
        raise ValueError(
            "This envelope is over two dimensions, and pyspat's are over one. Use its own "
            ".pvalue, .to_frame() and .plot()."
        )
    level = _level(found["alpha"], alpha)
    parts = [_part(found, number, level) for number in range(len(found["bands"]))]
    if not found["combined"]:
        return parts[0]
    tests = tuple(part for part in parts if isinstance(part, EnvelopeTest))
    if not tests:
        return NamedList(parts, found["names"])
    joint = {name: getattr(tests[0], name) for name in ("pvalue", "measure", "critical", "alpha")}
    return CombinedEnvelopeTest(tests=tests, engine="r", **joint)


def _level(levels: list[float], alpha: float | None) -> int:
    if alpha is None and len(levels) == 1:
        return 0
    for position, level in enumerate(levels):
        if alpha is not None and math.isclose(level, alpha):
            return position
    listed = ", ".join(f"{level:g}" for level in levels)
    raise ValueError(f"This result has bands at {listed}. Choose one of them with alpha=.")


def _floats(values: Any) -> FloatArray:
    return read_only(np.array(values, dtype=float, ndmin=1))


def _edge(band: pd.DataFrame, side: str, alpha: float) -> FloatArray:
    """With several levels GET names the columns by their coverage, as in lo.95."""
    if side in band:
        return _floats(band[side])
    coverages = {name: float(name[3:]) for name in band if name.startswith(f"{side}.")}
    return _floats(band[min(coverages, key=lambda name: abs(coverages[name] - 100 * (1 - alpha)))])


def _part(found: dict[str, Any], number: int, level: int) -> EnvelopeTest | CentralRegion:
    band, alpha = found["bands"][number], round(found["alpha"][level], 12)
    fields: dict[str, Any] = {
        "r": _floats(band["r"]),
        "central": _floats(band["central"]),
        "lower": _edge(band, "lo", alpha),
        "upper": _edge(band, "hi", alpha),
        "measure": _floats(math.nan if found["measure"] is None else found["measure"]),
        "critical": found["critical"][level] if found["critical"] else math.nan,
        "kind": FDR if found["fdr"] else found["kind"],
        "name": found["names"][number],
        "units": found["windows"][number].units,
        "engine": "r",
    }
    if found["pvalue"] is None and not found["fdr"]:
        return CentralRegion(**fields, coverage=round(1 - alpha, 12))
    interval, second = found["p_interval"], found["second_stage"]
    return EnvelopeTest(
        **fields,
        observed=_floats(band["obs"]),
        simulated=read_only(np.empty((len(fields["measure"]) - 1, 0))),
        pvalue=math.nan if found["fdr"] else found["pvalue"],
        p_interval=None if interval is None else (float(interval[0]), float(interval[1])),
        alternative=found["alternatives"][number].replace(".", "-"),
        alpha=alpha,
        unadjusted_pvalue=found["unadjusted_pvalue"],
        second_stage=None if second is None else _floats(second),
    )
