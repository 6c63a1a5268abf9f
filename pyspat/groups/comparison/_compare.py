"""Whether the arrangement of points differs between groups of images."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.core import Hyperframe
from pyspat.core._checks import check_count, check_probability
from pyspat.core._memory import require_memory
from pyspat.core._messages import InPython, Message, Option, OptionError
from pyspat.core._parallel import Seed, spawn_streams
from pyspat.core._warnings import warn
from pyspat.core._words import listed_briefly
from pyspat.envelopes._curves import check_test_options
from pyspat.groups._curves import Curves
from pyspat.groups._plain_loop import PlainLoop
from pyspat.groups._summarise import Plan
from pyspat.groups.comparison._analysis import Analysis
from pyspat.groups.comparison._design import Design
from pyspat.groups.comparison._model import Model, UntestableError, draw_keys
from pyspat.groups.comparison._permutation import PermutationTest
from pyspat.groups.comparison._results import GroupComparison
from pyspat.groups.comparison._sources import Source, own_curves, plain_table
from pyspat.kernel import Trend
from pyspat.pairs import l_function


def compare(
    images: Hyperframe | Curves | pd.DataFrame,
    by: Hashable | list[Hashable],
    *,
    unit: Hashable | list[Hashable] = None,
    covariates: Hashable | list[Hashable] = None,
    statistic: Callable[..., Any] | None = None,
    r: ArrayLike | None = None,
    rmax: float | None = None,
    types: Any = None,
    mark: Hashable = None,
    against: Literal["labelling"] | None = None,
    column: Hashable = None,
    curves: Any = None,
    thin: bool | None = None,
    studentise: bool = True,
    n_simulations: int = 999,
    alpha: float = 0.05,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> GroupComparison:
    """Test whether groups of images differ in arrangement, for one pair of types or for all.

    Images are pooled within units. At each r it takes Welch's t between each two groups, then
    permutes whole units and applies a global envelope test. The same permutations serve all the
    pairs of types, and adjust their p-values.

    Parameters
    ----------
    images : Hyperframe or Curves
        A row for each image, or the result of `summarise`. With ``curves``, a DataFrame will do.
    by : column name or list of them
        The groups. Numbers with over two values are tested for a slope, unless they are of the
        dtype "category". If it varies within units the design is paired: it is permuted in them.
    unit : column name or list of them, optional
        What was sampled independently, such as the patient. By default it is the image.
    covariates : column name, list of them, or formula, optional
        Allowed for as Freedman and Lane do. They must be constant among the images that are
        pooled. Text that starts with ``~``, as in ``"~ sex + log(age)"``, is evaluated as code.
    statistic, r, rmax, types, mark, against, column, **options
        As in `summarise`. The default is `l_function`, which is shown as L and tested as K.
    curves : optional
        Your own, in place of a statistic: an array with a row for each image, a SummaryFunction
        for each, the name of a column of those, or a dict from pairs of types to any of these.
        None or NaN is an absent curve. They are averaged within units.
    thin : bool, optional
        Thin each type at random until the groups have it alike, so that a difference in abundance
        cannot pass for one in arrangement. The default does so for K, L and the pair correlation,
        which thinning leaves unchanged. Otherwise it warns if abundance differs.
    studentise : bool
        False tests plain differences or slopes, as GET's ``graph.fanova`` and ``graph.flm`` do.
        That needs groups of equal variance.
    n_simulations : int
        The number of permutations.
    alpha : float
    rng : int or Generator, optional
        For the thinning and the permutations.
    n_jobs, progress : optional
        Workers and a progress bar, by image and then by pair of types.

    Returns
    -------
    GroupComparison
        A unit that lacks a type is left out for its pairs, and so is a group with under three
        units that have both. A pair without two such groups is listed as not tested.

    Examples
    --------
    >>> images = ps.datasets.spatstat("pyramidal")
    >>> test = ps.groups.compare(images, "group", rmax=0.25, rng=0)
    >>> test.tests[0].contrasts[0], test.tests[0].n_units
    ('schizoaffective - control', array([12,  9, 10]))
    """
    n_simulations = check_count("n_simulations", n_simulations)
    check_test_options("erl", "two-sided", check_probability("alpha", alpha), n_simulations)
    for name, flag in {"thin": thin, "studentise": studentise}.items():
        if not isinstance(flag, bool | np.bool_) and (name, flag) != ("thin", None):
            raise TypeError(f"{name} must be True or False, not {flag!r}.")
    thinning, permuting = spawn_streams(rng, 2)

    def analysis(table: pd.DataFrame) -> Analysis:
        design = Design.of(table, by, unit, covariates)
        _check_reach(design, alpha)
        cure = Message("Lower ", Option("n_simulations"), ".")
        require_memory(40 * n_simulations * len(design), "Permuting so often", cure)
        keys = draw_keys(len(design), n_simulations, permuting)
        test = PermutationTest(design, keys, float(alpha), bool(studentise))
        return Analysis(test, table.index, n_jobs, progress)

    for_points = {"statistic": statistic, "rmax": rmax, "types": types, "mark": mark}
    for_points |= {"against": against, "column": column, "thin": thin or None, **options}
    if isinstance(images, Curves):
        _refuse(for_points | {"r": r, "curves": curves})
        result = analysis(images._table).of_curves(Source.of(images, images._counts))
    elif curves is not None:
        _refuse(for_points)
        table = plain_table(images)
        result = analysis(table).of_curves(own_curves(images, table.index, curves, r))
    else:
        chosen = l_function if statistic is None else statistic
        plan = Plan.of(images, chosen, r, rmax, types, mark, against, column, options)
        thins = _thins(plan, thin)
        result = analysis(plan.study.table).of_points(plan, thinning if thins else None)
    if thin is None and not result.thinned:
        _warn_of_abundance(result)
    return result


def _refuse(options: dict[str, Any]) -> None:
    given = [name for name, value in options.items() if value is not None]
    if given:
        raise TypeError(
            f"The curves are already computed, so {listed_briefly(given)} cannot apply. Pass the "
            "hyperframe of patterns alone, or choose among Curves as in curves['a', 'b']."
        )


def _check_reach(design: Design, alpha: float) -> None:
    """Before any curve is computed."""
    try:
        model = Model.of(design, np.ones(len(design), dtype=bool))
    except UntestableError as error:
        raise OptionError(
            f"{design.by!r} cannot be tested: {error}. Check the columns of the groups, of ",
            Option("unit"),
            " and of any covariates.",
        ) from None
    if model.note:
        warn(f"There are {model.note} to compare, so the test is of the other groups.")
    if model.smallest_pvalue > alpha:
        warn(
            f"This design cannot reject at alpha={alpha:g}: its units can be arranged in so few "
            f"ways that no p-value is below {model.smallest_pvalue:.3g}. More permutations or "
            "images will not help; only more units will."
        )


def _thins(plan: Plan, thin: bool | None) -> bool:
    intensity = plan.method.options.get("intensity") if isinstance(plan.method, PlainLoop) else None
    follows_points = intensity is None or isinstance(intensity, Trend)
    if thin and not follows_points:
        raise ValueError(
            "A given intensity is not that of the thinned points. Pass intensity=ps.Trend(), which "
            "is fitted to them, or leave thin out."
        )
    if thin is None:
        return plan.family is not None and plan.family.second_order and follows_points
    return thin


def _warn_of_abundance(result: GroupComparison) -> None:
    table = result._abundance
    if table is None or not (differs := table["pvalue"] <= result.alpha).any():
        return
    which = "points"
    if result._has_types:
        which = listed_briefly(table.loc[differs, "type"].unique().tolist())
    warn(
        Message(
            f"The abundance of {which} differs, and these curves are not thinned, so that may pass "
            "for a difference in arrangement. K, L and the pair correlation are thinned",
            InPython(" if compare computes them from the images"),
            ". If abundance is part of the question, pass ",
            Option("thin", False),
            ".",
        )
    )
