"""A summary function for every image and every pair of types."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pyspat.core import Hyperframe, SummaryFunction
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._checks import check_choice
from pyspat.core._memory import require_memory
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._parallel import run_tasks
from pyspat.core._warnings import warn
from pyspat.core._words import counted, listed_briefly
from pyspat.groups._curves import Curves
from pyspat.groups._methods import FAMILIES, Family, choose_method
from pyspat.groups._plain_loop import PlainLoop, common_radii, common_theoretical
from pyspat.groups._study import Study, count_pairs
from pyspat.pairs import l_function

if TYPE_CHECKING:
    from pyspat.groups._one_pass import OnePass


def summarise(
    images: Hyperframe,
    statistic: Callable[..., Any] = l_function,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    types: Any = None,
    mark: Hashable = None,
    against: Literal["labelling"] | None = None,
    column: Hashable = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Curves:
    """A summary function of every image, for one pair of types or for all.

    Parameters
    ----------
    images : Hyperframe
        A row for each image, as from `Hyperframe.from_points`.
    statistic : function
        `k_function`, `l_function`, `pair_correlation` and `g_function` take one pass over an
        image for all its pairs of types. Any other is called for each image and pair, with ``r``,
        ``types`` and ``mark`` if it has such arguments, or with ``i`` and ``j`` as in R. So are
        those four with an ``intensity``, or with ``engine="r"``.
    r : array_like, optional
        Increasing distances, the same for all images.
    rmax : float, optional
        Instead of ``r``: 51 even steps from zero, or 513 for R. The default is the smallest of
        the images' own, leaving aside small images that hold 1% of the points between them.
    types : "all", (type, type) or a list of such pairs, optional
        ``"all"`` is every ordered pair, and each type with itself. By default, types are ignored.
    mark : column name, optional
        The marks' column of types, if they have several.
    against : {"labelling"}, optional
        Subtract each curve's mean under random labelling of all the image's points, which allows
        for gaps and folds in the tissue. It is in closed form, and simulates nothing. For L, the L
        of that mean K is subtracted. G then has the border correction by default.
    column : column name, optional
        The hyperframe's column of patterns, if it has several.
    n_jobs, progress : optional
        Workers and a progress bar, by image.
    **options
        For the statistic, such as ``correction``. The default ``bandwidth`` of the pair
        correlation is one for all curves: Stoyan's, for the median type in the median image.

    Returns
    -------
    Curves
        An image that lacks a type has no curve for its pairs.

    Examples
    --------
    >>> images = ps.Hyperframe({"pattern": [ps.datasets.spatstat("amacrine")] * 2})
    >>> curves = ps.groups.summarise(images, ps.k_function, types="all", r=[0.05, 0.1])
    >>> curves.values.shape, curves.pairs[1]
    ((2, 4, 2), ('off', 'on'))
    """
    plan = Plan.of(images, statistic, r, rmax, types, mark, against, column, options)
    return plan.curves(n_jobs=n_jobs, progress=progress)


@dataclass(frozen=True, eq=False)
class Plan:
    """A checked request with its defaults settled, which can be run again on thinned points."""

    study: Study
    family: Family | None  # None for a statistic that is not one of ours
    method: OnePass | PlainLoop
    r: FloatArray | None  # None if the statistic keeps to its own
    against: str | None

    @classmethod
    def of(
        cls,
        images: Hyperframe,
        statistic: Callable[..., Any],
        r: ArrayLike | None,
        rmax: float | None,
        types: Any,
        mark: Hashable,
        against: str | None,
        column: Hashable,
        options: dict[str, Any],
    ) -> Plan:
        if not callable(statistic):
            raise TypeError(
                f"statistic must be a function, such as ps.l_function, not {statistic!r}."
            )
        given = {"r": r, "rmax": rmax, "types": types, "mark": mark}
        options = options | {name: value for name, value in given.items() if value is not None}
        if isinstance(statistic, partial) and not statistic.args:
            options = statistic.keywords | options
            statistic = statistic.func
        r, rmax, types, mark = (options.pop(name, None) for name in given)
        study = Study.of(images, types, mark, column)
        if check_choice("against", against, (None, "labelling")) and not study.has_types:
            raise OptionError("Random labelling needs types. Pass ", Option("types", "all"), ".")
        if not count_pairs(study.counts, study.pairs).any():
            what = "both types of any pair" if study.has_types else "two points"
            raise ValueError(f"No image has {what}, so there is no curve.")
        family = next((one for one in FAMILIES if one.function is statistic), None)
        method, radii = choose_method(study, statistic, family, r, rmax, against, options)
        if radii is not None:
            count = len(study.patterns) * len(study.pairs)
            require_memory(
                48 * count * len(radii),
                f"A set of {count:,} curves at {len(radii):,} distances",
                Message("Ask for fewer pairs with ", Option("types"), ", or fewer distances."),
            )
        return cls(study, family, method, radii, against)

    def curves(
        self,
        keep: list[BoolArray] | None = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Curves:
        """``keep`` says for each image which of its points remain."""
        study = self.study if keep is None else self.study.thinned(keep)
        workers = {"n_jobs": n_jobs, "progress": progress, "description": "images"}
        if isinstance(self.method, PlainLoop):
            fields = self._by_loop(self.method, study, keep, workers)
        else:
            fields = self._in_one_pass(self.method, study, workers)
        half_width = getattr(self.method, "half_width", None)
        return Curves._unchecked(
            units=study.units,
            against=self.against,
            bandwidth=None if half_width is None else half_width / math.sqrt(5),
            _types=study.types,
            _pairs=study.pairs,
            _table=study.table,
            _counts=study.counts,
            _as_l=self.family is not None and self.family.as_l,
            _range=self._range(),
            **fields,
        )

    def _range(self) -> tuple[float, float]:
        if self.family is None or self.against is not None:
            return -math.inf, math.inf
        return 0.0, math.inf if self.family.second_order else 1.0

    def _in_one_pass(
        self, method: OnePass, study: Study, workers: dict[str, Any]
    ) -> dict[str, Any]:
        assert self.family is not None
        windows = [X.window for X in study.patterns]
        tasks = list(zip(windows, [X.xy for X in study.patterns], study.codes, strict=True))
        found = run_tasks(method, tasks, threads=True, **workers)
        short = []
        for label, window, image in zip(study.table.index, windows, found, strict=True):
            lost = method.beyond(window, image.values) & ~np.isnan(image.values)
            if lost.any():
                image.values[lost] = np.nan
                short.append((method.r[lost.any(axis=0)][0], label))
        _warn_of_short_curves(short)
        theoretical = self.family.theoretical(method.r)
        return {
            "r": method.r,
            "name": self.family.symbol,
            "theoretical": np.zeros(len(method.r)) if self.against else theoretical,
            "_estimates": np.array([image.values for image in found]),
            "_weights": np.array([image.weights for image in found]),
            "_expected": np.array([image.expected for image in found]) if self.against else None,
        }

    def _by_loop(
        self, method: PlainLoop, study: Study, keep: Any, workers: dict[str, Any]
    ) -> dict[str, Any]:
        labels, patterns, codes = study.table.index, study.patterns, study.codes
        if keep is not None:
            patterns = [X[kept] for X, kept in zip(patterns, keep, strict=True)]
        found = run_tasks(method, list(zip(labels, patterns, codes, strict=True)), **workers)
        labelled = [(labels[k], curve) for k, image in enumerate(found) for curve in image.values()]
        if not labelled:
            raise ValueError("Thinning left no image with both types of any pair.")
        r, first = common_radii(labelled, self.r), labelled[0][1]
        values = np.full((len(patterns), len(study.pairs), len(r)), np.nan)
        for k, image in enumerate(found):
            for pair, curve in image.items():
                values[k, pair] = curve.values if isinstance(curve, SummaryFunction) else curve
        if self.family is None:
            weights = np.ones(values.shape[:2])
            name = getattr(method.function, "__name__", "")
            if not study.has_types and isinstance(first, SummaryFunction):
                name = first.name
            name = name if name.replace(".", "_").isidentifier() else "statistic"
        else:
            weights = self.family.weights(study.counts, study.pairs).astype(np.float64)
            inhomogeneous = method.options.get("intensity") is not None
            name = self.family.symbol + ("_inhom" if inhomogeneous else "")
            values = np.pi * values**2 if self.family.as_l else values
        return {
            "r": np.array(r),
            "name": name,
            "theoretical": common_theoretical(labelled),
            "_estimates": values,
            "_weights": weights[..., None],
            "_expected": None,
        }


def _warn_of_short_curves(short: list[tuple[float, Hashable]]) -> None:
    if not short:
        return
    short = sorted(short, key=lambda item: item[0])
    warn(
        Message(
            f"In {counted(len(short), 'image')} the window is too small or thin for the largest "
            f"distances, and curves are NaN from r = {short[0][0]:.4g} at the earliest: "
            f"{listed_briefly([label for _, label in short])}. Pooled curves do without them from "
            "there on. Lower ",
            Option("rmax"),
            ", or leave those images out.",
        )
    )
