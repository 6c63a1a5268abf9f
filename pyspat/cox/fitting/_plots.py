"""The figure of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyspat.core import Window
from pyspat.cox.model._plots import plot_history
from pyspat.cox.track._maps import RATE
from pyspat.drawing import ACCENT, INK, QUIET, REFERENCE, panel_grid, with_units

if TYPE_CHECKING:
    from pyspat.cox.fitting._result import CoxFit

_REACH = 30.0  # the factor up to which intervals are drawn


def plot_fit(fit: CoxFit) -> Figure:
    figure, panels = panel_grid(6, n_columns=3, size=(4.5, 3.7))
    fit.track.plot(panels[0], events=fit.events).set_title(f"{len(fit.events):,} events")
    _plot_field(fit, panels[1])
    if fit.model.history is None:
        panels[2].text(0.5, 0.5, "no history", ha="center", color=QUIET)
        panels[2].set_axis_off()
    else:
        table = fit.history_summary()
        band = (
            table["lower"].to_numpy(),
            table["upper"].to_numpy(),
            f"{100 * fit.level:g}% intervals",
        )
        plot_history(fit.model.history, panels[2], band).set_title("history")
    _plot_intervals(fit, panels[3])
    fit.time_rescaling().plot(panels[4])
    fit.residuals().plot(panels[5]).set_title("residuals")
    return figure


def _plot_field(fit: CoxFit, ax: Axes) -> None:
    track = fit.track
    if track._on_line:
        ax.plot(track.rate_map(fit.events), color=QUIET, label="rate map")
        ax.plot(fit.mean_map(shape=128), color=INK, label="mean field")
        ax.set(xlabel=with_units("position", track.units._label), ylabel=RATE, ylim=(0, None))
        ax.legend(frameon=False)
    elif track.window is not None:
        fit.mean_map().plot(ax)
    else:
        xy = track.xy[track._located]
        frame = Window.bounding_box(np.vstack([xy, xy + (np.ptp(xy) or 1.0) / 50]))
        fit.model.mean_map(frame).plot(ax)
    ax.set_title(f"mean field, of degree {fit.degree}")


def _plot_intervals(fit: CoxFit, ax: Axes) -> None:
    table, labels = fit.summary(), []
    for height, (name, row) in enumerate(table.iterrows()):
        colour = ACCENT if name in fit.unidentified else INK
        ends = np.array([row["lower"], row["upper"]]) / row["estimate"]
        shown = ends.clip(1 / _REACH, _REACH)
        ax.plot(shown, [height] * 2, color=colour, lw=1.5)
        for end, place, arrow in zip(ends, shown, "<>", strict=True):
            ax.plot(place, height, "|" if end == place else arrow, color=colour)
        ax.plot(1, height, "o", color=colour)
        text = f"{row['estimate']:.3g} ({row['lower']:.3g} to {row['upper']:.3g})"
        text += ", not identified" if name in fit.unidentified else ""
        ax.text(1, height - 0.17, text, ha="center", fontsize="small", color=colour)
        labels.append(name)
    ax.axvline(1, color=REFERENCE, lw=0.5, alpha=0.3, zorder=0)
    ax.set(xscale="log", xlim=(0.8 / _REACH, _REACH / 0.8), xlabel="over the estimate")
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.5, -0.7), title=f"{100 * fit.level:g}% intervals")
