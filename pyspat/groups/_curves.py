"""The curves of all the images, for each pair of types."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core import Units
from pyspat.core._base import BoolArray, FloatArray, Frozen, IntArray, detached, read_only
from pyspat.core._checks import suggestion
from pyspat.core._saved import Saved, is_floats
from pyspat.core._words import counted, listed_briefly
from pyspat.groups._ratios import Ratios, finished
from pyspat.groups._study import count_pairs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class ByPair(Frozen):
    """What results with a curve for each pair of types share."""

    r: FloatArray
    name: str
    units: Units
    theoretical: FloatArray | None
    against: str | None
    _types: tuple[Any, ...]  # without types, the one type None
    _pairs: IntArray  # positions in _types

    @property
    def pairs(self) -> list[tuple[Any, Any]]:
        """The types (from, to), in the order of the curves. Without types, (None, None)."""
        return [(self._types[first], self._types[second]) for first, second in self._pairs]

    @property
    def _has_types(self) -> bool:
        return self._types != (None,)

    @property
    def _quantity(self) -> str:
        if self.against is None:
            return f"{self.name}(r)"
        return f"{self.name}(r) - {self.name}(r) of random labelling"

    def _positions(self, key: Any) -> list[int]:
        """Of one pair of types, or of a list of pairs."""
        if not self._has_types:
            raise KeyError("These curves have no types to choose by.")
        known = {pair: position for position, pair in enumerate(self.pairs)}
        asked = key if isinstance(key, list) and key else [key]
        for pair in asked:
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise KeyError(
                    f"Choose by types, as in [from, to] or a list of those, not {key!r}."
                )
            if pair not in known:
                hints = [suggestion(name, self._types) for name in pair if name not in self._types]
                raise KeyError(
                    f"There is no pair {pair!r}; there are {listed_briefly(self.pairs, 5)}."
                    + "".join(hints)
                )
        return [known[pair] for pair in asked]

    def _type_columns(self, positions: IntArray) -> dict[str, Any]:
        """The columns ``from`` and ``to``, for these pairs."""
        if not self._has_types:
            return {}
        types = pd.Index(self._types)
        return {"from": types[self._pairs[positions, 0]], "to": types[self._pairs[positions, 1]]}

    def _describe(self) -> str:
        pairs = f", {counted(len(self._pairs), 'pair')} of types" if self._has_types else ""
        span = f"{len(self.r)} values from {self.r[0]:.4g} to {self.r[-1]:.4g} {self.units}"
        return f"{self._quantity} at {span}{pairs}"

    def _has_pairs(self) -> bool:
        fits = self._pairs.dtype.kind == "i" and self._pairs.shape[1:] == (2,)
        return fits and bool(np.isin(self._pairs, range(len(self._types))).all())

    __iter__ = None


SAVED_BY_PAIR = {
    "r": "array",
    "name": "text",
    "units": "Units",
    "theoretical": "array?",
    "against": "text?",
    "_types": "tuple",
    "_pairs": "array",
}


class Curves(ByPair):
    """A summary function of each image and pair of types, from `summarise`.

    ``curves["beta", "delta"]`` keeps one pair, and a list of pairs keeps those.

    Attributes
    ----------
    r : ndarray
    name : str
        The function's symbol, such as ``"L"``.
    units : Units
    theoretical : ndarray or None
        The value under complete randomness if all images share one, or zero if ``against``.
    against : {"labelling"} or None
    bandwidth : float or None
        That of the pair correlation, which is the same for all its curves.
    """

    bandwidth: float | None
    _table: pd.DataFrame
    _counts: IntArray  # images by types
    _estimates: FloatArray  # of K, where L is wanted
    _weights: FloatArray
    _expected: FloatArray | None
    _as_l: bool
    _range: tuple[float, float]  # of the values that are possible

    _saved = Saved(
        SAVED_BY_PAIR
        | {
            "bandwidth": "number?",
            "_table": "table",
            "_counts": "array",
            "_estimates": "array",
            "_weights": "array",
            "_expected": "array?",
            "_as_l": "flag",
            "_range": "tuple",
        },
        check=lambda item: item._is_whole(),
    )

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("Curves come from groups.summarise.")

    @cached_property
    def values(self) -> FloatArray:
        """Images by `pairs` by r. It is NaN where there is no curve, or the window is too small."""
        return read_only(finished(self._estimates, self._expected, self._as_l))

    @property
    def images(self) -> pd.DataFrame:
        """The hyperframe's row labels and plain columns."""
        return detached(self._table)

    @property
    def counts(self) -> pd.DataFrame:
        """The number of points of each type in each image."""
        columns = list(self._types) if self._has_types else ["n"]
        return pd.DataFrame(self._counts, self._table.index, columns, copy=True)

    @property
    def absent(self) -> BoolArray:
        """Images by `pairs`: where a type is absent, or has one point to pair with itself."""
        return np.asarray(count_pairs(self._counts, self._pairs) == 0)

    def to_frame(self) -> pd.DataFrame:
        """A row for each value: ``image, from, to, r, value, n_from, n_to``.

        ``image`` is the row label. `absent` curves have no rows, and without types there is no
        ``from`` or ``to``.
        """
        images, pairs = np.nonzero(~self.absent)
        image, pair = images.repeat(len(self.r)), pairs.repeat(len(self.r))
        columns = {
            "image": self._table.index.to_flat_index()[image],
            **self._type_columns(pair),
            "r": np.tile(self.r, len(images)),
            "value": self.values[images, pairs].ravel(),
            "n_from": self._counts[image, self._pairs[pair, 0]],
            "n_to": self._counts[image, self._pairs[pair, 1]],
        }
        return pd.DataFrame(columns)

    def plot(
        self, ax: Axes | None = None, *, by: Hashable = None, centred: bool = False
    ) -> Axes | Figure:
        """Draw each image's curve, coloured by the column ``by``.

        ``centred`` subtracts the theoretical curve. Several pairs of types make a figure of panels.
        """
        from pyspat.groups._curve_plots import plot_curves

        return plot_curves(self, ax, by, centred)

    def _ratios(self) -> Ratios:
        known = np.isfinite(self.values)
        weights = np.where(known, self._weights, 0.0)

        def weighted(table: FloatArray) -> FloatArray:
            return weights * np.where(known, table, 0.0)

        expected = None if self._expected is None else weighted(self._expected)
        return Ratios(weighted(self._estimates), weights, expected, self._as_l)

    def __getitem__(self, key: Any) -> Curves:
        kept = self._positions(key)
        return self._replace(
            _pairs=self._pairs[kept],
            _estimates=self._estimates[:, kept],
            _weights=self._weights[:, kept],
            _expected=None if self._expected is None else self._expected[:, kept],
        )

    def __repr__(self) -> str:
        absent = self.absent
        lacking = f"; {absent.sum():,} of {absent.size:,} are absent" if absent.any() else ""
        bandwidth = "" if self.bandwidth is None else f"; bandwidth {self.bandwidth:.4g}"
        images = counted(len(self._table), "image")
        return f"<Curves: {self._describe()}, {images}{bandwidth}{lacking}>"

    def _is_whole(self) -> bool:
        shape = len(self._table), len(self._pairs), len(self.r)
        return (
            self._has_pairs()
            and self._counts.shape == (shape[0], len(self._types))
            and is_floats(self._estimates, *shape)
            and self._weights.shape in (shape, (*shape[:2], 1))
            and (self._expected is None or is_floats(self._expected, *shape))
        )
