"""What all plots share: axes, labels and colours."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs

INK = "#1a1a1a"
ACCENT = "#d1495b"
BAND = "#c9d6e3"
REFERENCE = "#4a6fa5"
QUIET = "#8a8a8a"


def get_axes(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def plain(text: object) -> str:
    """Users' text as it stands: matplotlib would read what lies between dollar signs as TeX."""
    return str(text).replace("$", r"\$")


def with_units(label: str, units: str | None) -> str:
    return plain(label if units is None else f"{label} ({units})")


def add_colorbar(ax: Axes, artist: Any, label: str) -> Any:
    """A colour bar as tall as the map itself, whatever its aspect."""
    return ax.figure.colorbar(artist, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=plain(label))


def styled(artist: type, defaults: dict[str, Any], style: dict[str, Any]) -> dict[str, Any]:
    """The user's style over our defaults, whichever of matplotlib's aliases they used."""
    return defaults | normalize_kwargs(style, artist)
