"""The bias of windows that were drawn around the points, which thinning alone does not cure.

A convex hull or a bounding box misses about the share of the tissue that its outermost points are
of all the points, and K falls short by part of that. So the group with fewer points gets the lower
curves. But given such a window, the other points of a Poisson pattern are uniform in it, so leaving
out the outermost removes the bias. A concave hull has no such cure, and gets a warning.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from pyspat.core import PointPattern
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._messages import Message, Option
from pyspat.core._warnings import warn
from pyspat.groups.comparison._design import Design
from pyspat.groups.comparison._model import Model, UntestableError
from pyspat.groups.comparison._permutation import Outcome

_CLEAR = 3.0  # the t at which the groups' windows differ by more than chance
_MATTERS = 0.5  # standard errors of bias


def clear_of_edge(X: PointPattern) -> BoolArray:
    """All points but those on the edge of a box or a convex hull that was drawn around them."""
    from pyspat._neighbours._boundary import boundary_distance, tie_slack

    if not _spans_its_window(X) or not _is_box_or_hull(X):
        return np.ones(len(X), dtype=bool)
    slack = tie_slack(X.window)
    return boundary_distance(X.window, X.xy, 2 * slack) > slack


def _spans_its_window(X: PointPattern) -> bool:
    if len(X) < 3 or X.window.kind == "mask":
        return False
    return bool((np.r_[X.xy.min(axis=0), X.xy.max(axis=0)] == X.window.bounds).all())


def _is_box_or_hull(X: PointPattern) -> bool:
    """Of a window that the points span."""
    if X.window.kind == "rectangle":
        return True
    return math.isclose(shapely.linestrings(X.xy).convex_hull.area, X.window._area, rel_tol=1e-7)


def warn_of_concave_hulls(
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
                f"The concave hulls miss up to {means.max():.1%} of the tissue in {most!r} and "
                f"{means.min():.1%} in {least!r}. That lowers the curves, and may pass "
                "for a difference in arrangement. Give the true windows, or convex hulls if the "
                "tissue has no gaps, or with types pass ",
                Option("against", "labelling"),
                ".",
            )
        )


def _count_outermost(X: PointPattern) -> int:
    """For a concave hull, the corners of the convex one, which misses somewhat more. Else none."""
    if not _spans_its_window(X) or _is_box_or_hull(X):
        return 0
    return int(shapely.get_num_coordinates(shapely.linestrings(X.xy).convex_hull)) - 1


def _bias_in_errors(outcome: Outcome, values: FloatArray, missed: FloatArray) -> float:
    """The largest among the contrasts of its median over r."""
    model = outcome.model
    curves = values[model.rows][:, outcome.tested]
    errors = model.standard_errors(curves)
    bias = np.abs(np.outer(model.weights @ missed[model.rows], curves.mean(axis=0)))
    return float(np.median(bias / np.where(errors > 0, errors, np.inf), axis=1).max())
