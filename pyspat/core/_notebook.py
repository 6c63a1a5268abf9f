"""What a notebook shows of an object: its line of text, with a small picture or table."""

from __future__ import annotations

import base64
import html
import io
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE = (4.4, 3.2)  # inches
_DPI = 144
_PIXELS_AN_INCH = 80  # on the screen


class Pictured:
    """For a class whose ``plot(ax)`` is quick, and says what the object is at a glance."""

    def _draw_small(self, ax: Axes) -> object:
        return self.plot(ax)  # type: ignore[attr-defined]

    def _repr_html_(self) -> str:
        return f"{caption(self)}{picture(self._draw_small, type(self).__name__)}"


class Tabled:
    """For a test: its verdict, or for a test at many points how often it rejects."""

    def _repr_html_(self) -> str:
        test: Any = self
        if np.ndim(test.pvalue):
            facts = {"tests": np.size(test.pvalue), "smallest p-value": np.min(test.pvalue)}
            facts[f"rejected at {test.alpha:g}"] = np.count_nonzero(test.rejected)
        else:
            facts = {"statistic": test.statistic, "p-value": test.pvalue}
            facts[f"rejected at {test.alpha:g}"] = "yes" if test.rejected else "no"
        return f"{caption(self)}{table(facts)}"


def caption(item: object) -> str:
    return f'<pre style="white-space: pre-wrap">{html.escape(repr(item))}</pre>'


def table(facts: Mapping[str, Any]) -> str:
    """One row, under its headings."""
    texts = [f"{fact:.4g}" if isinstance(fact, float) else str(fact) for fact in facts.values()]
    headings = "".join(f"<th>{html.escape(name)}</th>" for name in facts)
    cells = "".join(f"<td>{html.escape(text)}</td>" for text in texts)
    return (
        f'<table class="dataframe"><thead><tr>{headings}</tr></thead>'
        f"<tbody><tr>{cells}</tr></tbody></table>"
    )


def picture(draw: Callable[[Axes], object], description: str) -> str:
    """It is drawn apart from pyplot, whose figures a notebook would show once more."""
    import matplotlib
    from matplotlib.figure import Figure

    stream = io.BytesIO()
    with matplotlib.rc_context({"font.size": 8}), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # nobody asked for this plot, nor for remarks on it
        figure = Figure(figsize=_SIZE, layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(stream, format="png", dpi=_DPI, bbox_inches="tight", facecolor="white")
    png = stream.getvalue()
    width = round(int.from_bytes(png[16:20]) * _PIXELS_AN_INCH / _DPI)  # from the file's header
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<img src="{source}" width="{width}" alt="{html.escape(description)}">'
