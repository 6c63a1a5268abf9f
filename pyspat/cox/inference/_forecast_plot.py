"""The figure of a forecast."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from pyspat.cox.track._inputs import check_events
from pyspat.cox.track._plots import legend_on_top, plot_intensity
from pyspat.drawing import ACCENT, BAND, INK, panel_grid

if TYPE_CHECKING:
    from pyspat.cox.inference._forecast import Forecast


def plot_forecast(forecast: Forecast, level: float, events: Any) -> Figure:
    figure, (above, below) = panel_grid(2, n_columns=1, size=(8.0, 3.0))
    track, label = forecast.track, f"{100 * level:g}% band"
    times = np.empty(0) if events is None else check_events(track, events)
    band = (*forecast.band(level), label)
    plot_intensity(track, times, forecast.intensity, "forecast", above, None, band)
    below.fill_between(track.t, *forecast.count_band(level), color=BAND, lw=0, label=label)
    below.plot(track.t, forecast.count, color=INK, lw=1.0, label="forecast")
    if events is not None:
        below.plot(track.t, np.searchsorted(times, track.t, "right"), color=ACCENT, label="events")
    below.set(xlabel="time", ylabel="events so far", xlim=track.span)
    legend_on_top(below)
    return figure
