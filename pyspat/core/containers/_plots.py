"""Plots of summary functions and bandwidth criteria."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pyspat.drawing import (
    ACCENT,
    INK,
    draw_band,
    draw_line,
    draw_reference,
    get_axes,
    label_curves,
    plain,
    styled,
)

if TYPE_CHECKING:
    from pyspat.core.containers._bandwidth import Bandwidth
    from pyspat.core.containers._function import SummaryFunction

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
    if function._useful_up_to is not None:
        shown = function.r <= function._useful_up_to
        columns = {name: column[shown] for name, column in function._columns.items()}
        function = function._replace(_columns=columns)
    reference = function.theoretical
    if centred and reference is None:
        raise ValueError("This function has no theoretical value to subtract. Leave centred out.")
    ax = get_axes(ax)
    shift = reference if centred and reference is not None else 0.0
    r, preferred = function.r, function._preferred
    # spatstat says which columns share a scale: a hazard rate does not belong beside its G.
    listed = function.attrs.get("dotnames", function.columns)
    others = [name for name in np.atleast_1d(listed) if name in function.columns]
    if function._edges:
        lower, upper = (function[name] - shift for name in function._edges)
        draw_band(ax, r, lower, upper, "band")
    for name in others:
        if name not in (function._argument, preferred, "theo", *function._edges):
            ax.plot(r, function[name] - shift, lw=1, label=plain(_COLUMN_LABELS.get(name, name)))
    if reference is not None:
        draw_reference(ax, r, reference - shift)
    draw_line(ax, r, function.values - shift, _COLUMN_LABELS.get(preferred, preferred), **style)
    quantity = f"{function.name}({function._argument})"
    if centred:
        quantity += " - theoretical"
    label_curves(ax, function._argument, function.units._label, quantity)
    if function._trend:
        ax.set_title(function._trend.capitalize(), fontsize="medium")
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
    label_curves(ax, "sigma", bandwidth.units._label, _CRITERIA.get(bandwidth.method, "criterion"))
    return ax
