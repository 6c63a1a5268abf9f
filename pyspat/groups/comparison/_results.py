"""What `compare` returns."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core import PointPattern, Units
from pyspat.core._base import BoolArray, FloatArray, Frozen, IntArray, detached
from pyspat.core._notebook import Tabled
from pyspat.core._saved import Saved, is_floats
from pyspat.core._words import counted, listed_briefly
from pyspat.groups._curves import SAVED_BY_PAIR, ByPair

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PVALUES = ("pvalue", "pvalue_fwer", "pvalue_fdr")
_BY_CONTRAST = ("estimates", "observed", "lower", "upper")


class PairComparison(Frozen, Tabled):
    """The global envelope test of one pair of types, as in ``test["beta", "delta"]``.

    Attributes
    ----------
    pair : (type, type)
    pvalue, pvalue_fwer, pvalue_fdr : float
        For this pair alone, and adjusted over all the pairs. NaN if it was not tested.
    smallest_pvalue : float
        The least that its units and the permutations allow.
    statistic : float
        The extreme rank length measure. Small is extreme.
    note : str
        Why the pair was not tested, or what its test leaves out.
    contrasts : tuple of str
        The differences between groups, or the slope.
    estimates : ndarray
        `contrasts` by r, allowing for covariates. Where the curves are L, these are of K.
    observed, lower, upper : ndarray
        The estimates over their standard errors, and the global envelope. NaN at an r not tested.
    means : ndarray
        `groups` by r: the mean curve of the units, after any thinning and without covariates.
    n_units, n_images, n_absent : ndarray
        For each group, the units and images that have a curve, and the images that lack a type.
    r, name, units, alpha
    """

    pair: tuple[Any, Any]
    pvalue: float
    pvalue_fwer: float
    pvalue_fdr: float
    smallest_pvalue: float
    statistic: float
    note: str
    contrasts: tuple[str, ...]
    estimates: FloatArray
    observed: FloatArray
    lower: FloatArray
    upper: FloatArray
    means: FloatArray
    n_units: IntArray
    n_images: IntArray
    n_absent: IntArray
    r: FloatArray
    name: str
    units: Units
    alpha: float
    _groups: pd.Index
    _curves: FloatArray  # of the units
    _members: IntArray  # their groups
    _typical: IntArray  # for each group, the image that is nearest to its mean, or -1
    _theoretical: FloatArray | None
    _quantity: str
    _studentised: bool

    _saved = Saved(
        dict.fromkeys([*_PVALUES, "smallest_pvalue", "statistic", "alpha"], "number")
        | dict.fromkeys([*_BY_CONTRAST, "means", "n_units", "n_images", "n_absent", "r"], "array")
        | dict.fromkeys(["_curves", "_members", "_typical"], "array")
        | dict.fromkeys(["note", "name", "_quantity"], "text")
        | {"pair": "tuple", "contrasts": "tuple", "units": "Units", "_groups": "index"}
        | {"_theoretical": "array?", "_studentised": "flag"},
        check=lambda item: item._is_whole(),
    )

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("A PairComparison comes from groups.compare.")

    @property
    def groups(self) -> pd.Index:
        """The values of ``by``. A numeric variable is shown in thirds or halves."""
        return detached(self._groups)

    @property
    def tested(self) -> bool:
        """Whether enough units have both types. If not, `note` says why."""
        return bool(self.contrasts)

    @property
    def rejected(self) -> bool:
        """Whether `pvalue`, which is not adjusted for other pairs, is at most ``alpha``."""
        return self.pvalue <= self.alpha

    @property
    def values(self) -> FloatArray:
        """The observed curves, under the name that every curve has for them."""
        return self.observed

    @property
    def central(self) -> FloatArray:
        """No difference: zeros."""
        return np.zeros_like(self.observed)

    @property
    def outside(self) -> BoolArray:
        """Where an observed curve leaves the envelope."""
        return np.asarray((self.observed < self.lower) | (self.observed > self.upper))

    def to_frame(self) -> pd.DataFrame:
        """A row for each contrast and r: ``estimate, observed, lower, upper, outside``."""
        contrast, step = np.indices(self.observed.shape).reshape(2, -1)
        curves = {"estimate": self.estimates, "observed": self.observed, "lower": self.lower}
        curves |= {"upper": self.upper, "outside": self.outside}  # type: ignore[dict-item]
        columns = {"contrast": pd.Index(self.contrasts, dtype=str)[contrast], "r": self.r[step]}
        return pd.DataFrame(columns | {name: table.ravel() for name, table in curves.items()})

    def plot(self, *, centred: bool = True) -> Figure:
        """Draw the curves by group, and each contrast in its envelope.

        ``centred`` subtracts the theoretical curve, if there is one.
        """
        from pyspat.groups.comparison._plots import plot_pair

        return plot_pair(self, centred)

    def _row(self) -> dict[str, Any]:
        """For the table. It names the place that is furthest out, as a share of the envelope.

        Where only one unit differs from the rest, as at small r, every permutation has the same t
        and lies on the envelope. So without a place outside, it names the largest deviation.
        """
        peak: dict[str, Any] = {
            "contrast": None,
            "r": np.nan,
            "estimate": np.nan,
            "observed": np.nan,
        }
        if self.tested:
            edge = np.abs(np.where(self.observed > 0, self.upper, self.lower))
            share = np.abs(self.observed) / np.maximum(edge, 1e-12 * np.nanmax(edge) or 1.0)
            size = share if self.outside.any() else np.abs(self.observed)
            at = np.unravel_index(np.nanargmax(size), size.shape)
            found = self.contrasts[at[0]], self.r[at[1]], self.estimates[at], self.observed[at]
            peak = dict(zip(peak, found, strict=True))
        counts = {name: getattr(self, name).sum() for name in ("n_units", "n_images", "n_absent")}
        return (
            {name: getattr(self, name) for name in _PVALUES} | peak | counts | {"note": self.note}
        )

    def _title(self) -> str:
        return self.name if self.pair == (None, None) else f"{self.pair[0]} to {self.pair[1]}"

    def _verdict(self) -> str:
        if not self.tested:
            return f"not tested: {self.note}"
        text = f"p = {self.pvalue:.3g}"
        if self.pvalue_fwer != self.pvalue:
            text += f" (family-wise {self.pvalue_fwer:.3g}, FDR {self.pvalue_fdr:.3g})"
        return f"{text}; {self.note}" if self.note else text

    def __repr__(self) -> str:
        return f"<PairComparison of {self._title()} by {self._groups.name}: {self._verdict()}>"

    def _is_whole(self) -> bool:
        steps, count = len(self.r), len(self._groups)
        by_group = self.n_units, self.n_images, self.n_absent, self._typical
        return (
            all(is_floats(getattr(self, name), len(self.contrasts), steps) for name in _BY_CONTRAST)
            and is_floats(self.means, count, steps)
            and is_floats(self._curves, len(self._members), steps)
            and all(array.shape == (count,) for array in by_group)
        )


class GroupComparison(ByPair, Tabled):
    """Whether groups of images differ in arrangement, for each pair of types. From `compare`.

    ``test["beta", "delta"]`` is the `PairComparison` of that pair.

    Attributes
    ----------
    pvalue : float
        Over all the pairs: the least of their family-wise p-values.
    statistic : float
        The least of their unadjusted p-values.
    tests : tuple of PairComparison
        In the order of `pairs`, with those that were not tested.
    design : str
        What was compared and permuted, in words.
    paired, thinned : bool
    n_simulations : int
    alpha : float
    r, name, units, theoretical, against
        As in `Curves`.
    """

    tests: tuple[PairComparison, ...]
    design: str
    paired: bool
    thinned: bool
    n_simulations: int
    alpha: float
    _abundance: pd.DataFrame | None
    _images: pd.Index
    _image_groups: IntArray
    _patterns: tuple[PointPattern, ...]  # without marks; none if only curves were given
    _codes: tuple[IntArray, ...]

    _saved = Saved(
        SAVED_BY_PAIR
        | dict.fromkeys(["tests", "_patterns", "_codes"], "tuple")
        | {"design": "text", "paired": "flag", "thinned": "flag", "n_simulations": "number"}
        | {"alpha": "number", "_abundance": "table?", "_images": "index", "_image_groups": "array"},
        check=lambda item: item._is_whole(),
    )

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("A GroupComparison comes from groups.compare.")

    @property
    def pvalue(self) -> float:
        """Over all the pairs."""
        return min(test.pvalue_fwer for test in self.tests if test.tested)

    @property
    def statistic(self) -> float:
        """The least unadjusted p-value."""
        return min(test.pvalue for test in self.tests if test.tested)

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most ``alpha``."""
        return self.pvalue <= self.alpha

    @property
    def values(self) -> FloatArray:
        """Groups by `pairs` by r: the mean curves of the units, after any thinning."""
        return np.stack([test.means for test in self.tests], axis=1)

    @property
    def abundance(self) -> pd.DataFrame | None:
        """A row for each type and group, or None for the user's own curves.

        ``intensity`` is the mean over units of points per area; from `Curves`, which have no
        windows, it is ``per_image``. ``n_kept`` of the ``n_points`` remained after thinning, and
        ``n_absent`` images have none. The p-values are the type's, from the same permutations.
        """
        return None if self._abundance is None else detached(self._abundance)

    def to_frame(self) -> pd.DataFrame:
        """A row for each pair of types.

        It has ``from, to, pvalue, pvalue_fwer, pvalue_fdr``; the ``contrast, r, estimate`` and
        ``observed`` where it is furthest out, or else largest; ``n_units, n_images, n_absent``
        and ``note``.
        """
        types = pd.DataFrame(self._type_columns(np.arange(len(self.tests))))
        return pd.concat([types, pd.DataFrame([test._row() for test in self.tests])], axis=1)

    def plot(self, ax: Axes | None = None) -> Axes | Figure:
        """Draw a heat map of the pairs' p-values. A single pair draws itself, unless on ``ax``."""
        from pyspat.groups.comparison._plots import plot_heat_map

        if len(self.tests) == 1 and ax is None:
            return self.tests[0].plot()
        return plot_heat_map(self, ax)

    def plot_points(
        self, images: Hashable | list[Hashable] = None, *, types: tuple[Any, Any] | None = None
    ) -> Figure:
        """Draw all the points of some images, by row label, with a pair of types in colour.

        The default pair has the least p-value. The default images are one of each group, that
        whose curve is nearest to the group's mean.
        """
        from pyspat.groups.comparison._plots import plot_points

        if not self._patterns:
            raise ValueError("This comparison was given curves, so it has no points to draw.")
        return plot_points(self, images, self._ranked()[0] if types is None else self[types])

    def __getitem__(self, pair: tuple[Any, Any]) -> PairComparison:
        if isinstance(pair, list):
            raise KeyError("Choose one pair, as in [from, to]. to_frame() has all of them.")
        return self.tests[self._positions(pair)[0]]

    def _ranked(self) -> list[PairComparison]:
        tested = [test for test in self.tests if test.tested]
        return sorted(tested, key=lambda test: (test.pvalue_fwer, test.pvalue))

    def _summary(self) -> list[str]:
        ranked = self._ranked()
        effort = f"{self.n_simulations} permutations" + (", thinned" if self.thinned else "")
        lines = [f"p = {self.pvalue:.4g} ({effort})", self._describe(), f"by {self.design}"]
        if len(self.tests) > 1:
            found = [test._title() for test in ranked if test.pvalue_fwer <= self.alpha]
            named = f": {listed_briefly(found, 5)}" if found else ""
            by_rate = sum(test.pvalue_fdr <= self.alpha for test in ranked)
            lines.append(
                f"{counted(len(ranked), 'pair')} tested, {len(self.tests) - len(ranked)} not; at "
                f"{self.alpha:g}, {by_rate} differ by FDR and {len(found)} family-wise{named}"
            )
        elif ranked[0].note:
            lines.append(ranked[0].note)
        if self._abundance is not None and not self._has_types:
            lines.append(f"abundance: p = {self._abundance['pvalue'].iloc[0]:.3g}")
        elif self._abundance is not None:
            differing = self._abundance[self._abundance["pvalue_fwer"] <= self.alpha]
            names = listed_briefly(differing["type"].unique().tolist()) or "no type"
            lines.append(f"abundance differs family-wise for {names}")
        return lines

    def __repr__(self) -> str:
        return "<GroupComparison: " + "\n  ".join(self._summary()) + ">"

    def _is_whole(self) -> bool:
        return (
            self._has_pairs()
            and len(self.tests) == len(self._pairs)
            and all(isinstance(test, PairComparison) for test in self.tests)
            and any(test.tested for test in self.tests)
            and self._image_groups.shape == (len(self._images),)
            and len(self._patterns) in (0, len(self._images))
            and list(map(len, self._patterns)) == list(map(len, self._codes))
        )
