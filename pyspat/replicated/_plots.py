"""Plots of fitted component models: curves for events in time and maps for patterns."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from pyspat.core import Hyperframe, Image, Window
from pyspat.core._base import FloatArray
from pyspat.drawing import ACCENT, BAND, INK, REFERENCE, get_axes, marker_area, panel_grid, plain
from pyspat.replicated._images import Pixels
from pyspat.replicated.bases._pooled import PooledBasis

if TYPE_CHECKING:
    from pyspat.replicated._fitted import FittedComponents
    from pyspat.replicated.checks._standard_errors import StandardErrors

_N_TIMES = 2049  # enough for the peaks of a pooled density
_INTENSITY = "intensity (per unit of time)"
_FACTOR = "factor on the intensity, per unit"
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


def require_components(model: FittedComponents) -> int:
    model._replicates_of(None)
    if model.n_components_ == 0:
        raise ValueError("This model has no components. Use plot_replicate(0) for its intensity.")
    return model.n_components_


def _require_own(model: FittedComponents, errors: Any) -> None:
    if errors is not None and not np.array_equal(getattr(errors, "_curves", ()), model._curves):
        raise ValueError("errors must be the result of this model's standard_errors().")


def plot_components(
    model: FittedComponents, ax: Axes | None, errors: StandardErrors | None
) -> Axes | Figure:
    p, domain = require_components(model), model.basis_.domain
    _require_own(model, errors)
    if not isinstance(domain, Window):
        ax, t = get_axes(ax), np.linspace(*domain, _N_TIMES)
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
    is_fine = isinstance(model.basis_, PooledBasis)
    for k, values in enumerate(pixels.components(model)):
        if model._on_log_scale:
            name, style = "per unit score", signed(values)
            note = f"sigma = {spreads[k] / np.sqrt(model.basis_._size):.2g} on the log scale"
        else:
            name, note, style = (
                "density",
                f"{means[k]:.3g} points",
                {"norm": _colour_scale(values, is_fine)},
            )
        title = f"component {k + 1}\n({note})"
        draw_map(pixels.image(values, name), domain, panels[k], title, **style)
    sizes: Any = [] if errors is None else errors._spread(pixels.centres)[:, errors._components].T
    for k, values in enumerate(sizes):
        image = pixels.image(values, "standard error")
        draw_map(image, domain, panels[p + k], f"error of component {k + 1}", cmap="Greys", vmin=0)
    return figure


def plot_variation(model: FittedComponents) -> Figure:
    p, domain = require_components(model), model.basis_.domain
    means, spreads = model._score_moments()
    scores = means + (np.eye(p)[:, None] * np.array([-2, 0, 2])[:, None] * spreads).reshape(-1, p)
    scores = scores if model._on_log_scale else scores.clip(0)
    middle = "baseline" if model._on_log_scale else "mean"
    design = model._replicates.design.typical(len(scores))
    if not isinstance(domain, Window):
        figure, panels = panel_grid(p)
        t = np.linspace(*domain, _N_TIMES)
        curves = model._intensity(t[:, None], scores, design).reshape(p, 3, -1)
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
    maps = pixels.intensities(model, scores, design)
    norm = _colour_scale(maps, model._on_log_scale or isinstance(model.basis_, PooledBasis))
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


def plot_effects(
    model: FittedComponents, effects: FloatArray, errors: StandardErrors | None
) -> Figure:
    _require_own(model, errors)
    domain, names = model.basis_.domain, [plain(name) for name in model._replicates.design.names]
    if isinstance(domain, Window):
        pixels = Pixels.of(model._replicates, None)
        points = pixels.centres
    else:
        pixels, points = None, np.linspace(*domain, _N_TIMES)[:, None]
    values = model.basis_._combine(points, effects).T
    reaches = None if errors is None else 1.96 * errors._spread(points)[:, errors._effects].T
    figure, panels = panel_grid(len(names)) if pixels is None else map_grid(len(names))
    for k, (ax, name) in enumerate(zip(panels, names, strict=True)):
        if pixels is None:
            ax.plot(points[:, 0], np.exp(values[k]), color=INK)
            if reaches is not None:
                edges = np.exp(values[k] - reaches[k]), np.exp(values[k] + reaches[k])
                ax.fill_between(points[:, 0], *edges, color=BAND, linewidth=0)
            ax.axhline(1, color=REFERENCE, linewidth=0.8)
            ax.set(xlabel="time", ylabel=_FACTOR, xlim=domain, title=name, yscale="log")
            _label_factors(ax.yaxis)
            continue
        reach = max(float(np.abs(values[k]).max()), 1e-6)
        image, norm = pixels.image(np.exp(values[k]), _FACTOR), LogNorm(*np.exp([-reach, reach]))
        draw_map(image, pixels.window, ax, name, cmap="RdBu_r", norm=norm)
        _label_factors(ax.images[0].colorbar.long_axis)  # type: ignore[union-attr]
        if reaches is not None and (margins := np.abs(values[k]) - reaches[k]).max() > 0:
            x, y = pixels.grid.centres().T.reshape(2, *pixels.mask.shape)
            sure = np.nan_to_num(pixels.image(margins).values, nan=-margins.max())
            ax.contour(x, y, sure, [0], colors=INK, linewidths=1, linestyles="--")
    return figure


def _label_factors(axis: Any) -> None:
    """Plain numbers on a log scale, however narrow its range."""
    low, high = axis.get_view_interval()
    steps = (1, 2, 5) if high < 300 * low else (1,)
    axis.set_major_locator(MaxNLocator(6) if high < 4 * low else LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def plot_replicate(model: FittedComponents, replicate: Any, ax: Axes | None) -> Axes:
    fitted, title = model._replicates_of(None), "new replicate"
    if isinstance(replicate, numbers.Integral):
        if not -len(fitted) <= int(replicate) < len(fitted):
            raise IndexError(f"There is no replicate {replicate}: the fit has {len(fitted)}.")
        title = f"replicate {plain(fitted.table.index[int(replicate)])}"
        rows = np.array([int(replicate) % len(fitted)])
        one, scores = fitted.take(rows), model.scores_[rows]
    elif pd.api.types.is_scalar(replicate):
        raise TypeError(
            f"replicate must be a position, a pattern or an array of times, not {replicate!r}."
        )
    else:
        is_table = isinstance(replicate, Hyperframe | pd.DataFrame) and fitted.columns.are_used
        one, scores = model._scored(replicate if is_table else [replicate])
        if len(one) != 1:
            raise ValueError(f"replicate must be a table of one row, not of {len(one)}.")
    title += " (1 point)" if len(one.points) == 1 else f" ({len(one.points)} points)"
    groups = [(one.points, INK, "points")]
    labels = model._likeliest_components(one)
    if labels is not None:
        numbered = range(model.n_components_)
        groups = [(one.points[labels == k], f"C{k}", f"component {k + 1}") for k in numbered]
    part = one.design.part_of[0]
    if isinstance(one.domain, Window):
        pixels = Pixels.of(one, None)
        values = pixels.intensities(model, scores, one.design)[0]
        style = {"cmap": "Greys" if len(groups) > 1 else "YlOrBr"}
        norm = _colour_scale(values, isinstance(model.basis_, PooledBasis))
        ax = draw_map(pixels.image(values), one.domain, ax, title, norm=norm, **style)
        if part >= 0:
            one.design.parts[part].plot(ax, linestyle="--")
        for xy, colour, label in groups:
            dots: dict[str, Any] = {"edgecolor": "white", "linewidth": 0.5, "label": label}
            ax.scatter(xy[:, 0], xy[:, 1], 1.4 * marker_area(len(one.points)), color=colour, **dots)
    else:
        ax, t = get_axes(ax), np.linspace(*one.domain, _N_TIMES)
        values = model._intensity(t[:, None], scores, one.design)[0]
        ax.plot(t, values, color=INK, label="this replicate")
        if part >= 0:
            gaps = np.r_[t[0], one.design.parts[part].ravel(), t[-1]].reshape(-1, 2)
            for k, gap in enumerate(gaps):
                ax.axvspan(*gap, color=BAND, linewidth=0, label=None if k else "not seen")
        ax.plot(t, model._mean(t[:, None]), "--", color="#888888", linewidth=1, label="mean")
        for times, colour, label in groups:
            rug: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "markersize": 12}
            ax.plot(times, np.full(len(times), 0.025), "|", color=colour, label=label, **rug)
        ax.set(xlabel="time", ylabel=_INTENSITY, title=title)
        ax.set_ylim(bottom=-0.06 * ax.get_ylim()[1])
    if not isinstance(one.domain, Window):
        ax.legend(frameon=False, fontsize="small")
    elif len(groups) > 1:  # on a map it would pass for more points
        below: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": 4,
        }
        ax.legend(frameon=False, fontsize="small", ncols=2, **below)
    return ax
