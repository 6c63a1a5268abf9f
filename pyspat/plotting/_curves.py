"""Plots of summary functions and bandwidth criteria."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from pyspat.core import Bandwidth, PointwiseEnvelope, SummaryFunction
from pyspat.pairs import LocalFunctions
from pyspat.plotting._axes import ACCENT, BAND, INK, REFERENCE, get_axes, plain, styled, with_units

_COLUMN_LABELS = {
    "iso": "isotropic",
    "trans": "translation",
    "un": "uncorrected",
    "obs": "observed",
}
_CRITERIA = {
    "diggle": "mean square error criterion",
    "cvl": "squared error of the estimated area",
    "ppl": "leave-one-out log-likelihood",
}


def plot_function(function: SummaryFunction, ax: Axes | None, centred: bool, **style: Any) -> Axes:
    reference = function.theoretical
    if centred and reference is None:
        raise ValueError("This function has no theoretical value to subtract. Leave centred out.")
    ax = get_axes(ax)
    shift = reference if centred and reference is not None else 0.0
    r, preferred = function.r, function._preferred
    # spatstat says which columns share a scale: a hazard rate does not belong beside its G.
    listed = function.attrs.get("dotnames", function.columns)
    others = [name for name in np.atleast_1d(listed) if name in function.columns]
    if isinstance(function, PointwiseEnvelope):
        ax.fill_between(r, function.lower - shift, function.upper - shift, color=BAND, label="band")
        others = [name for name in others if name not in ("lo", "hi")]
    for name in others:
        if name not in (function._argument, preferred, "theo"):
            ax.plot(r, function[name] - shift, lw=1, label=plain(_COLUMN_LABELS.get(name, name)))
    if reference is not None:
        ax.plot(r, reference - shift, "--", color=REFERENCE, lw=1.2, label="theoretical")
    defaults = {"color": INK, "label": plain(_COLUMN_LABELS.get(preferred, preferred))}
    ax.plot(r, function.values - shift, **styled(Line2D, defaults, style))
    label = f"{function.name}({function._argument})" + " - theoretical" * centred
    ax.set(xlabel=with_units(function._argument, function.units), ylabel=plain(label))
    if len(ax.lines) <= 12:
        ax.legend(frameon=False)
    return ax


def plot_bandwidth(bandwidth: Bandwidth, ax: Axes | None, **style: Any) -> Axes:
    if bandwidth.candidates is None or bandwidth.criterion is None:
        raise ValueError(
            f"The rule {bandwidth.method!r} is a formula: it has no criterion to plot."
        )
    ax = get_axes(ax)
    sigmas, criterion = bandwidth.candidates, bandwidth.criterion
    finite = np.isfinite(criterion)
    defaults = {"color": INK, "marker": "." if len(sigmas) <= 64 else ""}
    ax.plot(sigmas[finite], criterion[finite], **styled(Line2D, defaults, style))
    note = " (search limit)" if bandwidth.at_limit else ""
    ax.axvline(float(bandwidth), color=ACCENT, lw=1, label=f"sigma = {float(bandwidth):.4g}{note}")
    if bandwidth.method in ("cvl", "ppl"):
        ax.set_xscale("log")
    if bandwidth.method == "cvl" and (criterion[finite] > 0).all():
        ax.set_yscale("log")
    elif finite.sum() > 4:
        # The criterion runs off to infinity at tiny bandwidths, which would flatten its optimum.
        best, typical = criterion[bandwidth._best], np.median(criterion[finite])
        gaps = np.abs(criterion[finite] - best)
        reach = min(gaps.max(), 6 * abs(typical - best)) * np.sign(typical - best)
        if reach != 0:
            ends = best - 0.05 * reach, best + 1.05 * reach
            ax.set_ylim(min(ends), max(ends))
    ax.set_xlabel(with_units("sigma", bandwidth.units))
    ax.set_ylabel(_CRITERIA.get(bandwidth.method, "criterion"))
    ax.legend(frameon=False)
    return ax


def plot_local_functions(functions: LocalFunctions, ax: Axes | None) -> Axes:
    ax = get_axes(ax)
    r, values = functions.r, functions.values
    opacity = float(np.clip(20 / len(values), 0.03, 0.6))
    lines = [np.column_stack([r, curve]) for curve in values]
    ax.add_collection(LineCollection(lines, color="#777777", lw=0.6, alpha=opacity))
    ax.plot(r, np.ma.masked_invalid(values).mean(axis=0), color=ACCENT, label="mean over points")
    ax.plot(r, functions.theoretical, "--", color=REFERENCE, lw=1.2, label="theoretical")
    ax.set(xlabel=with_units("r", functions.units), ylabel=plain(f"{functions.name}(r)"))
    ax.legend(frameon=False)
    return ax
