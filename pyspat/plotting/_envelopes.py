"""Plots of global envelopes."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyspat.envelopes._results import CentralRegion, CombinedEnvelopeTest, EnvelopeTest, _Band
from pyspat.plotting._axes import ACCENT, BAND, INK, REFERENCE, get_axes, plain, with_units
from pyspat.plotting._panels import panel_grid


def plot_band(band: _Band, ax: Axes | None, centred: bool) -> Axes:
    ax = get_axes(ax)
    shift = band.central if centred else 0.0
    r, lower, upper = band.r, band.lower - shift, band.upper - shift
    ax.plot(r, band.central - shift, "--", color=REFERENCE, lw=1.2, label="central")
    label = f"{100 * band.coverage:g}% central region" if isinstance(band, CentralRegion) else ""
    if isinstance(band, EnvelopeTest):
        observed, out = band.observed - shift, band.outside
        ax.plot(r, observed, color=INK, lw=1.3, label="observed")
        if out.any():
            size = 2.5 if len(r) > 100 else 5
            ax.plot(r[out], observed[out], "o", color=ACCENT, ms=size, mew=0, label="outside")
        ax.set_title(f"p = {band.pvalue:.3g} ({band.kind}, {band.n_simulations} simulations)")
        label = f"{100 * (1 - band.alpha):g}% global envelope"
    if np.isinf(lower).any() or np.isinf(upper).any():  # one-sided: shade to the edge of the axes
        ax.plot(r, np.where(np.isinf(lower), upper, lower), color=BAND, lw=0.5)
        bottom, top = ax.set_ylim(ax.get_ylim())
        lower, upper = lower.clip(bottom, top), upper.clip(bottom, top)
    ax.fill_between(r, lower, upper, color=BAND, lw=0, label=label)
    ax.set_xlabel(with_units("r", band.units))
    ax.set_ylabel(plain(f"{band.name}(r)" + " - central" * centred))
    ax.legend(frameon=False)
    return ax


def plot_combined(test: CombinedEnvelopeTest, centred: bool) -> Figure:
    figure, panels = panel_grid(len(test.tests), size=(4.6, 3.6))
    for ax, part in zip(panels, test.tests, strict=True):
        figure.suptitle(f"Combined test: {plot_band(part, ax, centred).get_title()}")
        ax.set_title("")
    return figure
