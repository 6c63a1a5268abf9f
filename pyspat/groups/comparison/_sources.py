"""The curves that are compared: those of `summarise`, or the user's own."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core import Hyperframe, SummaryFunction, Units
from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.core._checks import as_floats, check_column
from pyspat.groups._curves import SAVED_BY_PAIR, Curves
from pyspat.groups._plain_loop import common_radii, common_theoretical
from pyspat.groups._ratios import Ratios
from pyspat.groups._study import count_pairs


@dataclass(frozen=True, eq=False)
class Source:
    ratios: Ratios  # of the images
    described: dict[str, Any]  # the fields of a ByPair
    absent: BoolArray  # images by pairs, before any thinning
    counts: IntArray | None = None  # images by types
    kept: IntArray | None = None  # the same after thinning

    @classmethod
    def of(cls, curves: Curves, counts: IntArray) -> Source:
        described = {name: getattr(curves, name) for name in SAVED_BY_PAIR}
        absent = count_pairs(counts, curves._pairs) == 0
        return cls(curves._ratios(), described, absent, counts, curves._counts)


def plain_table(images: Any) -> pd.DataFrame:
    if isinstance(images, Hyperframe):
        return images.to_pandas().drop(columns=images._object_columns())
    if isinstance(images, pd.DataFrame):
        return images.loc[:, images.map(pd.api.types.is_scalar).all()]
    raise TypeError(
        "With curves=, images must be a Hyperframe or a DataFrame with a row for each curve, not "
        f"a {type(images).__name__}."
    )


def own_curves(images: Hyperframe | pd.DataFrame, labels: pd.Index, curves: Any, r: Any) -> Source:
    """``curves`` has one for each image, names a column of those, or maps pairs to either."""
    given = curves if isinstance(curves, Mapping) else {(None, None): curves}
    if not given or not all(isinstance(pair, tuple) and len(pair) == 2 for pair in given):
        raise ValueError("The keys of curves must be pairs of types, as in {('a', 'b'): curves}.")
    sets = [_listed(images, labels, one) for one in given.values()]
    labelled = [(labels[k], curve) for one in sets for k, curve in one.items()]
    if not labelled:
        raise ValueError("curves holds no curve.")
    radii = _radii(labelled, r)
    values = np.full((len(labels), len(sets), len(radii)), np.nan)
    for position, one in enumerate(sets):
        for image, curve in one.items():
            values[image, position] = curve.values if isinstance(curve, SummaryFunction) else curve
    known, first = np.isfinite(values), labelled[0][1]
    types = tuple(dict.fromkeys(name for pair in given for name in pair))
    described = {
        "r": np.array(radii),
        "name": first.name if isinstance(first, SummaryFunction) else "curve",
        "units": first.units if isinstance(first, SummaryFunction) else Units(),
        "theoretical": common_theoretical(labelled),
        "against": None,
        "_types": types,
        "_pairs": np.array([[types.index(name) for name in pair] for pair in given], dtype=np.intp),
    }
    ratios = Ratios(np.where(known, values, 0.0), known.astype(np.float64), None, False)
    return Source(ratios, described, ~known.any(axis=2))


def _listed(images: Any, labels: pd.Index, curves: Any) -> dict[int, Any]:
    """The curves that are there, by the position of their image."""
    if pd.api.types.is_scalar(curves):
        check_column(curves, images.columns, "the images")
        curves = images[curves]
    if isinstance(curves, pd.DataFrame | pd.Series):
        if not curves.index.equals(labels):
            raise ValueError(
                "The curves have other row labels than the images, or another order. Put them in "
                "order with reindex, or pass an array to match them by position."
            )
        curves = curves.to_numpy()
    if len(curves) != len(labels):
        raise ValueError(
            f"There are {len(curves)} curves for {len(labels)} images. Give one for each, one a "
            "row, with None or NaN where an image has none."
        )
    found = {}
    for image, curve in enumerate(curves):
        if isinstance(curve, SummaryFunction):
            found[image] = curve
        elif not np.all(pd.isna(curve)):
            found[image] = as_floats("curves", np.atleast_1d(curve))  # type: ignore[assignment]
            if np.ndim(curve) > 1:
                raise ValueError(
                    "curves must have one row for each image. For several pairs of types, pass a "
                    "dict of those, as in {('a', 'b'): curves}."
                )
    return found


def _radii(labelled: list[tuple[Hashable, Any]], r: Any) -> FloatArray:
    asked = None if r is None else as_floats("r", np.atleast_1d(r))
    units = {curve.units for _, curve in labelled if isinstance(curve, SummaryFunction)}
    if len(units - {Units()}) > 1:
        raise ValueError("The curves are in different units. Express all in the same.")
    for label, curve in labelled:
        size = len(curve.r if isinstance(curve, SummaryFunction) else curve)
        if asked is not None and size != len(asked):
            raise ValueError(f"The curve of image {label!r} has {size} values, and r {len(asked)}.")
    return common_radii(labelled, asked)
