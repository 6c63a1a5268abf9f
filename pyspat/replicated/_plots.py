"""Plots of fitted component models: curves for events in time and maps for patterns."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from pyspat.core import Image, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_column
from pyspat.drawing import ACCENT, INK, REFERENCE, get_axes, marker_area, panel_grid, plain
from pyspat.replicated._images import N_TIMES, Pixels

if TYPE_CHECKING:
    from pyspat.replicated._fitted import FittedComponents
    from pyspat.replicated.checks._standard_errors import StandardErrors

_INTENSITY = "intensity (per unit of time)"
_WIDE_RANGE = 30  # a ratio of intensities beyond which only a log scale shows them all


def map_grid(count: int, n_columns: int | None = None) -> tuple[Figure, list[Axes]]:
    figure, panels = panel_grid(count, n_columns, (4.7, 3.3))
    figure.set_layout_engine("compressed")  # the default lets colour bars run into the next map
    return figure, panels


def draw_map(image: Image, window: Window, ax: Axes | None, title: str, **style: Any) -> Axes:
    ax = window.plot(image.plot(ax, **style), linewidth=0.5)
    ax.set_title(title)
    return ax


def signed(values: FloatArray) -> dict[str, Any]:
    """A colour scale that is white at zero."""
    reach = float(np.nanmax(np.abs(values))) or 1.0
    return {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}


def _require_components(model: FittedComponents) -> int:
    model._replicates_of(None)
    if model.n_components_ == 0:
        raise ValueError("This model has no components. Use plot_replicate(0) for its intensity.")
    return model.n_components_


def plot_components(
    model: FittedComponents, ax: Axes | None, errors: StandardErrors | None
) -> Axes | Figure:
    p, domain = _require_components(model), model.basis_.domain
    if errors is not None and not np.array_equal(getattr(errors, "_curves", None), model._curves):  # type: ignore[arg-type]
        raise ValueError("errors must be the result of this model's standard_errors().")
    if not isinstance(domain, Window):
        ax, t = get_axes(ax), np.linspace(*domain, N_TIMES)
        band = None if errors is None else errors.band(t)
        for k, values in enumerate(model.components(t).T):
            (line,) = ax.plot(t, values, label=f"component {k + 1}")
            if band is not None:
                edges = band[0][:, k], band[1][:, k]
                ax.fill_between(t, *edges, color=line.get_color(), alpha=0.2, linewidth=0)
        ax.axhline(0, color=INK, linewidth=0.5)
        label = "change in log intensity per unit score" if model._on_log_scale else "density"
        ax.set(xlabel="time", ylabel=label, xlim=domain)
        ax.legend(frameon=False)
        return ax
    if ax is not None:
        raise ValueError(
            "Maps take a panel each, so leave ax out. To place one yourself, use "
            "model.component_images()['image'][0].plot(ax)."
        )
    figure, panels = map_grid(p) if errors is None else map_grid(2 * p, p)
    pixels, (means, spreads) = Pixels.of(model._replicates, None), model._score_moments()
    for k, values in enumerate(model.basis_._combine(pixels.centres, model.coefficients_).T):
        if model._on_log_scale:
            name, note, style = "per unit score", f"sigma = {spreads[k]:.3g}", signed(values)
        else:
            name, note, style = "density", f"{means[k]:.3g} points", {"vmin": 0}
        title = f"component {k + 1} ({note})"
        draw_map(pixels.image(values, name), domain, panels[k], title, **style)
    for k, values in enumerate([] if errors is None else errors._spread(pixels.centres)[:, 1:].T):
        image = pixels.image(values, "standard error")
        draw_map(image, domain, panels[p + k], f"error of component {k + 1}", cmap="Greys", vmin=0)
    return figure


def plot_variation(model: FittedComponents) -> Figure:
    p, domain = _require_components(model), model.basis_.domain
    means, spreads = model._score_moments()
    scores = means + (np.eye(p)[:, None] * np.array([-2, 0, 2])[:, None] * spreads).reshape(-1, p)
    scores = scores if model._on_log_scale else scores.clip(0)
    middle = "baseline" if model._on_log_scale else "mean"
    if not isinstance(domain, Window):
        figure, panels = panel_grid(p)
        t = np.linspace(*domain, N_TIMES)
        curves = model._intensity(t[:, None], scores).reshape(p, 3, -1)
        for k, (ax, (low, centre, high)) in enumerate(zip(panels, curves, strict=True)):
            ax.plot(t, high, "--", color=ACCENT, label="+2 sd")
            ax.plot(t, centre, color=INK, label=middle)
            ax.plot(t, low, ":", color=REFERENCE, label="-2 sd")
            ax.set(xlabel="time", ylabel=_INTENSITY, xlim=domain, title=f"component {k + 1}")
            if model._on_log_scale and centre.max() > _WIDE_RANGE * centre.min():
                ax.set_yscale("log")
        panels[0].legend(frameon=False)
        return figure
    figure, panels = map_grid(3 * p, 3)
    pixels = Pixels.of(model._replicates, None)
    maps = model._intensity(pixels.centres, scores)
    norm = _colour_scale(maps, model._on_log_scale)
    for i, (ax, values) in enumerate(zip(panels, maps, strict=True)):
        title = [f"score {i // 3 + 1} at -2 sd", middle, f"score {i // 3 + 1} at +2 sd"][i % 3]
        draw_map(pixels.image(values), domain, ax, title, norm=norm, colorbar=i % 3 == 2)
    return figure


def _colour_scale(values: FloatArray, positive: bool) -> Normalize:
    # A sliver of the window can hold an extreme that would wash out everything else.
    low, middle, high = np.quantile(values, [0.02, 0.5, 0.999])
    if positive and high > _WIDE_RANGE / 3 * middle:
        return LogNorm(max(low, high / 1e4), high)
    return Normalize(0, high)


def plot_scores(model: FittedComponents, ax: Axes | None, over: Any) -> Axes:
    _require_components(model)
    table = model._replicates.table
    if over is None:
        over = next((name for name in table if table[name].dtype.kind == "M"), None)
    if over is None:
        dated = isinstance(table.index, pd.DatetimeIndex)
        x = pd.Series(table.index if dated else range(len(table)), name="replicate")
    elif pd.api.types.is_scalar(over):
        check_column(over, table.columns, "the table of replicates")
        x = table[over]
    elif len(x := pd.Series(over)) != len(table):
        raise ValueError(f"over has {len(x)} values, but there are {len(table)} replicates.")
    ax, ordered = get_axes(ax), x.dtype.kind in "iufM"
    joined = ordered and x.is_monotonic_increasing and x.is_unique
    for k, scores in enumerate(model.scores_.T):
        style: dict[str, Any] = {
            "linewidth": 0.6,
            "linestyle": "-" if joined else "",
            "markersize": 4,
        }
        places = x if ordered else [plain(label) for label in x]
        ax.plot(places, scores, marker=".", label=f"component {k + 1}", **style)
    if x.dtype.kind == "M":
        dates: Any = matplotlib.dates
        ax.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), x.dt.tz)
        )
    label = "score" if model._on_log_scale else "score (expected points)"
    ax.set(xlabel="" if x.name is None else plain(x.name), ylabel=label)
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1)
    return ax


def plot_replicate(model: FittedComponents, replicate: Any, ax: Axes | None) -> Axes:
    fitted, title = model._replicates_of(None), "new replicate"
    if isinstance(replicate, numbers.Integral):
        if not -len(fitted) <= int(replicate) < len(fitted):
            raise IndexError(f"There is no replicate {replicate}: the fit has {len(fitted)}.")
        title = f"replicate {plain(fitted.table.index[int(replicate)])}"
        replicate = fitted.items()[int(replicate)]
    elif pd.api.types.is_scalar(replicate):
        raise TypeError(
            f"replicate must be a position, a pattern or an array of times, not {replicate!r}."
        )
    one, scores = model._scored([replicate])
    title += " (1 point)" if len(one.points) == 1 else f" ({len(one.points)} points)"
    groups = [(one.points, INK, "points")]
    labels = model._likeliest_components(replicate)
    if labels is not None:
        numbered = range(model.n_components_)
        groups = [(one.points[labels == k], f"C{k}", f"component {k + 1}") for k in numbered]
    if isinstance(one.domain, Window):
        pixels = Pixels.of(one, None)
        image = pixels.image(model._intensity(pixels.centres, scores)[0])
        ax = draw_map(
            image, one.domain, ax, title, cmap="Greys" if len(groups) > 1 else "YlOrBr", vmin=0
        )
        for xy, colour, label in groups:
            dots: dict[str, Any] = {"edgecolor": "white", "linewidth": 0.5, "label": label}
            ax.scatter(xy[:, 0], xy[:, 1], 1.4 * marker_area(len(one.points)), color=colour, **dots)
    else:
        ax, t = get_axes(ax), np.linspace(*one.domain, N_TIMES)
        ax.plot(t, model._intensity(t[:, None], scores)[0], color=INK, label="this replicate")
        ax.plot(t, model._mean(t[:, None]), "--", color="#888888", linewidth=1, label="mean")
        for times, colour, label in groups:
            rug: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "markersize": 12}
            ax.plot(times, np.full(len(times), 0.025), "|", color=colour, label=label, **rug)
        ax.set(xlabel="time", ylabel=_INTENSITY, title=title)
        ax.set_ylim(bottom=-0.06 * ax.get_ylim()[1])
    if len(groups) > 1 or not isinstance(one.domain, Window):
        ax.legend(frameon=False, fontsize="small")
    return ax
