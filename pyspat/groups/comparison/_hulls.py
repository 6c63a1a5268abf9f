"""The bias of windows that were drawn around the points, which thinning does not cure.

A convex hull or a bounding box misses about the share of the tissue that its outermost points are
of all the points (Efron, 1965), and K falls short by as much. A concave hull, which has a margin,
misses less than the convex one. So the group with fewer points gets the lower curves.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from pyspat.core import PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._messages import Message, Option
from pyspat.core._warnings import warn
from pyspat.groups.comparison._design import Design
from pyspat.groups.comparison._model import Model, UntestableError
from pyspat.groups.comparison._permutation import Outcome

_CLEAR = 3.0  # the t at which the groups' windows differ by more than chance
_MATTERS = 0.5  # standard errors of bias


def warn_of_hulls(
    design: Design,
    patterns: Sequence[PointPattern],
    values: FloatArray,
    outcomes: Sequence[Outcome | UntestableError],
) -> None:
    """If that bias is large enough to matter in some test. ``values`` are pairs by rows by r."""
    outermost, counts = design.totals(np.array([(_count_outermost(X), len(X)) for X in patterns])).T
    missed = outermost / np.maximum(counts, 1)
    whole = Model.of(design, np.ones(len(design), dtype=bool))
    unpermuted = np.arange(len(whole.rows))[None]
    if np.abs(whole.statistics(missed[whole.rows, None], unpermuted, True)).max() < _CLEAR:
        return
    if any(
        _bias_in_errors(outcome, of_pair, missed) > _MATTERS
        for outcome, of_pair in zip(outcomes, values, strict=True)
        if isinstance(outcome, Outcome)
    ):
        means = np.bincount(design.groups, missed) / np.bincount(design.groups)
        most, least = design.labels[[means.argmax(), means.argmin()]].tolist()
        warn(
            Message(
                f"Windows drawn around the points miss up to {means.max():.1%} of the tissue in "
                f"{most!r} and {means.min():.1%} in {least!r}. That lowers the curves by as much, "
                "and may pass for a difference in arrangement. Give the true windows, or with "
                "types pass ",
                Option("against", "labelling"),
                ".",
            )
        )


def _count_outermost(X: PointPattern) -> int:
    """The points that its window rests on: none, if that was not drawn around them."""
    if len(X) < 3 or X.window.kind == "mask":
        return 0
    if (np.r_[X.xy.min(axis=0), X.xy.max(axis=0)] != X.window.bounds).any():
        return 0
    if X.window.kind == "rectangle":
        return 4
    return int(shapely.get_num_coordinates(shapely.linestrings(X.xy).convex_hull)) - 1


def _bias_in_errors(outcome: Outcome, values: FloatArray, missed: FloatArray) -> float:
    """The largest among the contrasts of its median over r."""
    model = outcome.model
    curves = values[model.rows][:, outcome.tested]
    errors = model.standard_errors(curves)
    bias = np.abs(np.outer(model.weights @ missed[model.rows], curves.mean(axis=0)))
    return float(np.median(bias / np.where(errors > 0, errors, np.inf), axis=1).max())
