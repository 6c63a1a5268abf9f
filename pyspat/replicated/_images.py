"""Fitted functions as Images, or for times as SummaryFunctions, and tables of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyspat._neighbours._resolution import is_resolved
from pyspat.core import Hyperframe, Image, SummaryFunction, Window
from pyspat.core._base import BoolArray, FloatArray, object_array
from pyspat.core._checks import check_count
from pyspat.core._memory import require_memory
from pyspat.core._messages import InPython, Message
from pyspat.core._warnings import warn
from pyspat.core.windows._grid import Grid
from pyspat.replicated._replicates import Replicates
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.design._design import Design

if TYPE_CHECKING:
    from pyspat.replicated._fitted import FittedComponents

N_TIMES = 513
_MOST_VALUES = 2**24  # in all the images together, if their pixels are refined unasked


@dataclass(frozen=True, kw_only=True, eq=False)
class Pixels:
    """The pixels that get a value."""

    window: Window
    mask: BoolArray
    centres: FloatArray
    grid: Grid

    @classmethod
    def of(cls, replicates: Replicates, shape: Any) -> Pixels:
        """Those whose centre is in the window, and those that hold a point.

        A point near the edge can lie on a pixel whose centre is outside, and spatstat's
        ``Kinhom`` must find a value there too.
        """
        window = replicates.domain
        if not isinstance(window, Window):
            raise TypeError(
                "A model of times has no Images. Evaluate it with components(t) and intensity(t), "
                "or get curves from to_hyperframe()."
            )
        grid = window._grid(shape)
        centres = grid.centres()
        mask = window._covers(centres).reshape(grid.shape)
        mask[grid.locate(replicates.points)[:2]] = True
        return cls(window=window, mask=mask, centres=centres[mask.ravel()], grid=grid)

    @classmethod
    def for_images(cls, replicates: Replicates, shape: Any, count: int = 1) -> Pixels:
        """As `of`, for so many Images that will be computed with, not only looked at."""
        from pyspat.kernel._pixels import default_grid

        window = replicates.domain
        if not isinstance(window, Window) or is_resolved(window):
            return cls.of(replicates, shape)
        if shape is None:
            finer = default_grid(window).shape
            shape = finer if count * finer[0] * finer[1] <= _MOST_VALUES else None
        pixels, grid = cls.of(replicates, shape), window._grid(shape)
        shown = len(pixels.centres) * grid.dx * grid.dy / window._area
        if abs(shown - 1) > 0.1:
            warn(
                Message(
                    f"The {grid.shape[0]} x {grid.shape[1]} pixels stand for {shown:.0%} of the "
                    "window, whose parts are too small or thin for them, so the images' integrals "
                    "cannot be trusted.",
                    InPython(
                        " Raise shape, or evaluate the model at the places you need, "
                        "such as basis_.quadrature.nodes."
                    ),
                )
            )
        return pixels

    def factors(self, basis: Basis) -> FloatArray:
        """What makes an intensity at a pixel's centre its mean, where the basis is the finer."""
        return basis._pixel_factors(self.grid, self.centres)

    def components(self, model: FittedComponents) -> FloatArray:
        values = model.basis_._combine(self.centres, model.coefficients_).T
        return values if model._on_log_scale else values * self.factors(model.basis_)

    def intensities(
        self, model: FittedComponents, scores: FloatArray, design: Design
    ) -> FloatArray:
        values = model._intensity(self.centres, scores, design)
        return np.multiply(values, self.factors(model.basis_), out=values)

    def image(self, values: FloatArray, name: str = "intensity") -> Image:
        filled = np.full(self.mask.shape, np.nan)
        filled[self.mask] = values
        return Image._on(self.window, filled, name, "native")


def component_table(model: FittedComponents, shape: Any) -> Hyperframe:
    pixels = Pixels.for_images(model._replicates_of(None), shape, model.n_components_)
    values = pixels.components(model)
    images = [pixels.image(row, f"component {k + 1}") for k, row in enumerate(values)]
    numbers = np.arange(1, len(images) + 1)
    return Hyperframe({"component": numbers, **model._parameters(), "image": images})


def effect_table(model: FittedComponents, effects: FloatArray, shape: Any) -> Hyperframe:
    pixels = Pixels.for_images(model._replicates, shape, len(effects))
    names, values = model._replicates.design.names, model.basis_._combine(pixels.centres, effects).T
    images = [
        pixels.image(row, f"effect of {name}") for name, row in zip(names, values, strict=True)
    ]
    return Hyperframe({"effect": list(names), "image": images})


def replicate_table(model: FittedComponents, data: Any, shape: Any) -> Hyperframe:
    replicates, scores = model._scored(data)
    fitted: list[Any]
    if isinstance(replicates.domain, Window):
        name, pixels = "pattern", Pixels.for_images(replicates, shape, len(scores))
        require_memory(
            16 * len(scores) * pixels.mask.size,
            f"An image for each of {len(scores):,} replicates",
            Message(InPython("Lower shape, or pass", "Pass"), " fewer replicates."),
        )
        fitted = [pixels.image(row) for row in pixels.intensities(model, scores, replicates.design)]
    else:
        count = check_count("shape", N_TIMES if shape is None else shape, minimum=2)
        name, times = "times", np.linspace(*replicates.domain, count)
        rows = model._intensity(times[:, None], scores, replicates.design)
        fitted = [SummaryFunction(times, {"fitted": row}, name="intensity") for row in rows]
    columns = {name: object_array(replicates.items()), "intensity": fitted}
    columns |= dict(zip(model.get_feature_names_out(), scores.T, strict=True))
    own = {}
    for label, column in replicates.table.items():
        while label in columns or label in own:  # the user's column of that name is kept too
            label = f"{label}_"
        own[label] = column
    return Hyperframe(own | columns, index=replicates.table.index)
