"""Curves on a shared grid, one for each point."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.core._base import FloatArray, Frozen, IntArray
from pyspat.core._checks import as_floats, check_column, check_type
from pyspat.core._rows import refuse_reordered, select_rows
from pyspat.core._saved import Saved, is_floats
from pyspat.core._words import counted
from pyspat.core.patterns._curve_inputs import (
    INTERPOLATE,
    as_grid,
    as_numbers,
    axis_labels,
    column_grid,
    component_names,
    interpolate,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FunctionalMarks(Frozen):
    """One curve for each point, on a shared grid. Attach them with ``PointPattern(curves=...)``.

    Parameters
    ----------
    values : array_like, shape (points, grid) or (points, grid, components)
        Rows are matched to the points by position. For gaps, see `from_irregular`.
    grid : array_like, optional
        Where the curves were observed: increasing, and as uneven as need be. The default is a
        DataFrame's column labels, a DataArray's second coordinate or the index of rows that are
        Series, or else 0, 1, 2, ...
    components : sequence of str, optional
        Names for the last axis of vector-valued curves.

    Examples
    --------
    >>> curves = ps.FunctionalMarks([[0, 1, 4], [2, 2, 2]], grid=[0, 1, 4])
    >>> X = ps.PointPattern([[1, 1], [3, 2]], ps.Window.rectangle((0, 4), (0, 3)), curves=curves)
    >>> X[[1]].curves.values
    array([[2., 2., 2.]])
    """

    values: FloatArray
    grid: FloatArray
    components: tuple[str, ...] | None  # None for curves of single numbers
    # Until the curves are attached: the rows' labels, and whether points are matched by them.
    _labels: pd.Index | None = None
    _keyed: bool = False

    _saved = Saved(
        {
            "values": "array",
            "grid": "array",
            "components": "tuple?",
            "_labels": "index?",
            "_keyed": "flag",
        },
        check=lambda item: item._is_whole(),
    )

    def __init__(
        self,
        values: ArrayLike,
        grid: ArrayLike | None = None,
        *,
        components: Sequence[str] | None = None,
    ) -> None:
        if isinstance(values, list | tuple) and len({np.shape(row) for row in values}) > 1:
            raise ValueError(
                f"The curves have unequal lengths. Put them on one grid with {INTERPOLATE}."
            )
        array = as_floats("values", values)
        if array.ndim not in (2, 3) or 0 in array.shape[2:]:
            raise ValueError(
                "values must have the shape (points, grid) or (points, grid, components), not "
                f"{array.shape}."
            )
        labels, columns = axis_labels(values, grid)
        if labels is not None:
            self._set(_labels=labels)
        if grid is None and columns is not None:
            grid = column_grid(columns)
        if isinstance(grid, list | tuple | np.ndarray) and len(grid) and np.ndim(grid[0]):
            raise ValueError(f"The curves must share one grid. Resample them with {INTERPOLATE}.")
        places = as_grid("grid", np.arange(array.shape[1]) if grid is None else grid)
        if len(places) != array.shape[1]:
            hint = " Rows are points: transpose the values." if len(places) == len(array) else ""
            raise ValueError(
                f"The grid has {len(places)} places but each curve has {array.shape[1]} values."
                + hint
            )
        if columns is not None and columns.isin(places).all() and (columns != places).any():
            raise ValueError("The columns are the grid in another order. Sort them first.")
        if not np.isfinite(array).all():
            gaps = np.argwhere(~np.isfinite(array))
            row = gaps[0, 0] if self._labels is None else self._labels[gaps[0, 0]]
            raise ValueError(
                f"{len(np.unique(gaps[:, 0]))} of {len(array)} curves have missing or infinite "
                f"values (first: row {row}, at {places[gaps[0, 1]]:g}). To bridge gaps by straight "
                "lines, use FunctionalMarks.from_irregular(values, grid, resample=grid)."
            )
        self._set(values=array, grid=places, components=component_names(components, array))

    @classmethod
    def from_long(
        cls,
        table: pd.DataFrame,
        *,
        point: Hashable,
        grid: Hashable,
        value: Hashable | list[Hashable],
        resample: ArrayLike | None = None,
        extend: bool = False,
    ) -> FunctionalMarks:
        """Curves from a table with a row for each point and place on the grid, in any order.

        Such curves are matched to a pattern by its row labels, which must be the values of
        ``point``. For a pattern with other labels, see `for_points`.

        Parameters
        ----------
        point, grid : column names
        value : column name, or a list of them for vector-valued curves
        resample, extend
            As in `from_irregular`. Without ``resample``, gaps and unequal grids are an error.

        Examples
        --------
        >>> table = pd.DataFrame({"site": list("baab"), "day": [1, 1, 2, 2], "temp": [5, 7, 8, 6]})
        >>> curves = ps.FunctionalMarks.from_long(table, point="site", grid="day", value="temp")
        >>> curves.for_points(["a", "b"]).values
        array([[7., 8.],
               [5., 6.]])
        """
        check_type("table", table, pd.DataFrame)
        columns = value if isinstance(value, list) else [value]
        for name in (point, grid, *columns):
            check_column(name, table.columns, "the table")
        codes, ids = pd.factorize(table[point])
        times = as_numbers(f"Column {grid!r}", table[grid])
        if len(table) == 0 or (codes < 0).any() or not np.isfinite(times).all():
            raise ValueError(f"The table needs rows, and each needs a {point!r} and a {grid!r}.")
        order = np.lexsort((times, codes))
        codes, times = codes[order], times[order]
        repeats = np.flatnonzero((np.diff(codes) == 0) & (np.diff(times) == 0))
        if repeats.size:
            raise ValueError(
                f"{point} {ids[codes[repeats[0]]]} has several rows at {grid} "
                f"{times[repeats[0]]:g}. Combine them first, as with table.groupby([{point!r}, "
                f"{grid!r}], as_index=False).mean()."
            )
        data = as_floats(f"Column {value!r}", table[value])[order]
        if resample is None:
            places = np.unique(times)
            present = np.isfinite(data).reshape(len(data), -1).all(axis=1)
            short = np.flatnonzero(np.bincount(codes, present) < len(places))
            if short.size:
                lacking = np.setdiff1d(places, times[present & (codes == short[0])])[0]
                raise ValueError(
                    f"{short.size} of {len(ids)} curves have gaps or grids of their own (first: "
                    f"{point} {ids[short[0]]} has no value at {grid} {lacking:g}). To interpolate "
                    "them onto one grid, pass resample=common_grid."
                )
            values = data.reshape(len(ids), len(places), *data.shape[1:])
        else:
            places, cuts = as_grid("resample", resample), np.flatnonzero(np.diff(codes)) + 1
            values = interpolate(np.split(data, cuts), np.split(times, cuts), places, extend, ids)
        names = list(map(str, columns)) if isinstance(value, list) else None
        curves = cls(values, places, components=names)
        return curves._replace(_labels=pd.Index(ids, name=point), _keyed=True)

    @classmethod
    def from_irregular(
        cls,
        values: Any,
        grids: Any,
        *,
        resample: ArrayLike,
        extend: bool = False,
        components: Sequence[str] | None = None,
    ) -> FunctionalMarks:
        """Curves with gaps (NaN) or grids of their own, interpolated linearly onto one grid.

        Parameters
        ----------
        values : sequence of array_like
            One array for each point, of shape (places,) or (places, components).
        grids : array_like, or a sequence with one for each point
        resample : array_like
            The common grid.
        extend : bool
            Whether a curve keeps its first and last values beyond the stretch on which it was
            observed. Otherwise a common grid that reaches beyond it is an error.

        Examples
        --------
        >>> values, grids = [[0, np.nan, 4], [1, 3]], [[0, 1, 2], [0, 4]]
        >>> ps.FunctionalMarks.from_irregular(values, grids, resample=[0, 1, 2]).values
        array([[0. , 2. , 4. ],
               [1. , 1.5, 2. ]])
        """
        values, grids = (pd.Series(x) if isinstance(x, dict) else x for x in (values, grids))
        labels = values.index if isinstance(values, pd.DataFrame | pd.Series) else None
        rows = as_floats("values", values) if isinstance(values, pd.DataFrame) else values
        rows = [as_floats("values", row) for row in rows]
        if not pd.api.types.is_list_like(grids) or np.ndim(next(iter(grids), 0)) == 0:
            grids = [grids] * len(rows)
        elif labels is not None and isinstance(grids, pd.Series):
            refuse_reordered(grids.index, labels, "The grids")
        if len(grids) != len(rows) or not rows:
            raise ValueError(f"There are {len(rows)} curves and {len(grids)} grids.")
        places, own = as_grid("resample", resample), [as_grid("Each grid", g) for g in grids]
        filled = interpolate(rows, own, places, extend, labels)
        return cls(filled, places, components=components)._replace(_labels=labels)

    def resample(self, grid: ArrayLike, *, extend: bool = False) -> FunctionalMarks:
        """The curves on another grid, interpolated linearly. See `from_irregular`."""
        places = as_grid("grid", grid)
        if len(self) == 0:
            values = np.empty((0, len(places), *self.values.shape[2:]))
        else:
            values = interpolate(self.values, [self.grid] * len(self), places, extend, self._labels)
        return self._replace(values=values, grid=places)

    def for_points(self, labels: Any) -> FunctionalMarks:
        """The curves that have these labels, in this order, to be matched by position."""
        if self._labels is None or not self._labels.is_unique:
            raise ValueError(
                "These curves have no distinct labels. Pick by position: curves[rows]."
            )
        labels = pd.Index(labels)
        positions = self._labels.get_indexer(labels)
        if (positions < 0).any():
            raise KeyError(
                f"{(positions < 0).sum()} of {len(labels)} points have no curve (first: "
                f"{labels[positions < 0].tolist()[0]!r}). Leave those points out."
            )
        return self._take(positions)._unlabelled()

    def to_frame(self) -> pd.DataFrame:
        """The long table: ``point`` (label or position), ``grid``, and ``value`` or components."""
        labels = pd.RangeIndex(len(self)) if self._labels is None else self._labels
        rows = pd.MultiIndex.from_product([labels.to_flat_index(), self.grid])
        columns = list(self.components or ["value"])
        table = pd.DataFrame(self.values.reshape(-1, len(columns)), rows, columns, copy=True)
        return table.reset_index(names=["point", "grid"], allow_duplicates=True)

    def equals(self, other: object) -> bool:
        """Whether the values, grid and names of components are all the same."""
        return (
            isinstance(other, FunctionalMarks)
            and self.components == other.components
            and np.array_equal(self.grid, other.grid)
            and np.array_equal(self.values, other.values)
        )

    def plot(self, ax: Axes | None = None, *, component: str | None = None, **style: Any) -> Axes:
        """Draw the curves, or one component of them. ``style`` goes to a ``LineCollection``."""
        from pyspat.drawing import draw_bundle, get_axes, plain

        if component is None and self.components:
            if len(self.components) > 1:
                raise ValueError(f"Choose one of {list(self.components)} with component=.")
            component = self.components[0]
        values = (self if component is None else self[component]).values
        ax = get_axes(ax)
        draw_bundle(ax, self.grid, values, **style)
        ax.set(xlabel="t", ylabel=plain(component or "value"))
        return ax

    def _take(self, positions: IntArray) -> FunctionalMarks:
        labels = None if self._labels is None else self._labels[positions]
        return self._replace(values=self.values[positions], _labels=labels)

    def _unlabelled(self) -> FunctionalMarks:
        return self._unchecked(values=self.values, grid=self.grid, components=self.components)

    def _matched(self, labels: pd.Index) -> FunctionalMarks:
        """The curves in the order of the points that have these row labels."""
        own = self._labels
        if self._keyed and own is not None:
            if len(own) != len(labels) or not (labels.isin(own).all() and own.isin(labels).all()):
                raise ValueError(
                    f"The {len(own)} curves are labelled by {own.name!r}, and the {len(labels)} "
                    "points have other row labels. Say which curve each point has, with "
                    f"curves.for_points(table[{own.name!r}])."
                )
            return self.for_points(labels)
        if len(self) != len(labels):
            raise ValueError(f"There are {len(labels)} points but {len(self)} curves.")
        if own is not None:
            refuse_reordered(own, labels, "The curves")
        return self._unlabelled()

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: Any) -> FunctionalMarks:
        """The curves picked by a mask or by positions, or the component of that name."""
        if isinstance(which, str):
            names = self.components or ()
            if which not in names:
                raise KeyError(f"There is no component {which!r}; the curves have {list(names)}.")
            values = self.values[:, :, names.index(which)].copy()
            return self._replace(values=values, components=None)
        if isinstance(which, tuple):
            raise TypeError("Curves are picked by row only. For the numbers, index .values.")
        labels = pd.RangeIndex(len(self)) if self._labels is None else self._labels
        return self._take(select_rows(which, labels))

    __iter__ = None

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        raise TypeError("FunctionalMarks is not an array. Its numbers are in .values and .grid.")

    def _describe(self) -> str:
        names = f" of {', '.join(self.components)}" if self.components else ""
        return f"{len(self.grid)} values{names} on [{self.grid[0]:g}, {self.grid[-1]:g}]"

    def __repr__(self) -> str:
        return f"<FunctionalMarks: {counted(len(self), 'curve')}; {self._describe()}>"

    def _is_whole(self) -> bool:
        last = () if self.components is None else (len(self.components),)
        count = None if self._labels is None else len(self._labels)
        return is_floats(self.grid, None) and is_floats(self.values, count, len(self.grid), *last)
