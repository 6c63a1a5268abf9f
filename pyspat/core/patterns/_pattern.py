"""Points in a window, with their marks."""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyproj import CRS

from pyspat.core._base import FloatArray, Frozen, IntArray, detached
from pyspat.core._checks import as_xy, check_choice, check_column, check_type
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._notebook import Pictured
from pyspat.core._rows import select_rows
from pyspat.core._saved import Saved, is_floats
from pyspat.core._warnings import warn
from pyspat.core._words import counted
from pyspat.core.containers._hyperframe import Hyperframe
from pyspat.core.measures._lengths import in_units
from pyspat.core.measures._units import Units, resolve_space, same_crs, transform
from pyspat.core.patterns._functional_marks import FunctionalMarks
from pyspat.core.patterns._inputs import (
    as_curves,
    as_table,
    coordinates,
    describe_outside,
    require_window,
)
from pyspat.core.patterns._split import split_pattern
from pyspat.core.windows._algebra import aligned, exact_intersection
from pyspat.core.windows._window import Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Outside = Literal["raise", "drop"]
_MOST_SHOWN = 50_000  # unasked, in a notebook
_HOW_TO_DROP = Message(" Pass ", Option("outside", "drop"), " to discard them.")


class PointPattern(Frozen, Pictured):
    """Points observed in a window, with any marks. The twin of spatstat's ``ppp``.

    Parameters
    ----------
    xy : array_like, shape (n, 2)
        If it carries a unit, as arrays of pint or xarray can, it is converted to the window's.
    window : Window
        Where points were looked for. Most statistics depend on it, so there is no default.
    marks : DataFrame, Series, mapping or array_like, optional
        One row per point, matched by position. Unnamed values become the column ``"marks"``.
    curves : FunctionalMarks, optional
        One curve per point. In R they are columns of the marks.
    outside : {"raise", "drop"}
        What to do with points outside the window or without coordinates. The points that stay
        keep their row labels, in ``index``.

    Examples
    --------
    >>> plot = ps.Window.rectangle((0, 4), (0, 3))
    >>> X = ps.PointPattern([[1, 1], [9, 9], [3, 2]], plot, {"dbh": [20, 25, 31]}, outside="drop")
    >>> X.marks
       dbh
    0   20
    2   31
    >>> len(X[X.marks["dbh"] > 30])
    1
    """

    xy: FloatArray
    window: Window
    _table: pd.DataFrame  # the row labels, and the marks if there are any
    _curves: FunctionalMarks | None = None

    _saved = Saved(
        {"xy": "array", "window": "Window", "_table": "table", "_curves": "FunctionalMarks?"},
        renamed={"_table": "marks"},
        check=lambda item: item._is_whole(),
    )

    def __init__(
        self,
        xy: ArrayLike,
        window: Window | None = None,
        marks: Any = None,
        *,
        curves: FunctionalMarks | None = None,
        outside: Outside = "raise",
    ) -> None:
        check_choice("outside", outside, ("raise", "drop"))
        window = require_window(window)
        xy, units = in_units("xy", xy, window.units)
        if units != window.units:
            window = window._replace(units=units)
        points = as_xy(xy)
        table = as_table(marks, len(points), xy.index if isinstance(xy, pd.DataFrame) else None)
        curves = as_curves(curves, table.index)
        keep = window.contains(points)
        if not keep.all():
            if outside == "raise":
                outliers = describe_outside(points, keep, table.index, window)
                raise OptionError(outliers, _HOW_TO_DROP)
            if not keep.any():
                warn(
                    f"All {len(points)} points lie outside the window and were dropped. Check "
                    "that both have the same CRS and that x and y are not swapped."
                )
            points, table = points[keep], table[keep]
            curves = None if curves is None else curves._take(np.flatnonzero(keep))
        self._set(xy=points, window=window, _table=table, _curves=curves)

    @classmethod
    def _of(cls, xy: FloatArray, window: Window, table: pd.DataFrame | None = None) -> PointPattern:
        """A pattern of points known to lie in the window."""
        table = _no_marks(len(xy)) if table is None else table
        return cls._unchecked(xy=xy, window=window, _table=table)

    @classmethod
    def from_geodataframe(
        cls,
        points: Any,
        window: Any = None,
        *,
        curves: FunctionalMarks | None = None,
        outside: Outside = "raise",
    ) -> PointPattern:
        """A pattern from a GeoDataFrame or GeoSeries of points; other columns become marks.

        ``window`` is a Window or anything that `Window.from_geometry` takes. Points in another
        CRS are reprojected to the window's.
        """
        if not hasattr(points, "get_coordinates"):
            raise TypeError(
                f"points must be a GeoDataFrame or GeoSeries, not a {type(points).__name__}. "
                "For plain coordinates use PointPattern(xy, window)."
            )
        if window is not None and not isinstance(window, Window):
            window = Window.from_geometry(window)
        window = require_window(window)
        xy = coordinates(points.geometry)
        if points.crs is not None and window.crs is None:
            stated = None if window.units == Units() else window.units
            crs, units = resolve_space(points.crs, stated)
            window = window._replace(crs=crs, units=units)
        elif points.crs is not None and window.crs and not same_crs(points.crs, window.crs):
            xy = transform(xy, points.crs, window.crs)
        if isinstance(points, pd.DataFrame):
            marks = pd.DataFrame(points.drop(columns=points.geometry.name))
        else:
            marks = pd.DataFrame(index=points.index)
        return cls(xy, window, marks, curves=curves, outside=outside)

    def to_geodataframe(self) -> Any:
        """The marks and a column of points, with the CRS and the row labels, but no curves."""
        import geopandas

        name = "geometry"
        while name in self._table.columns:
            name += "_"
        table = self._table.assign(**{name: geopandas.points_from_xy(*self.xy.T, crs=self.crs)})
        return geopandas.GeoDataFrame(table, geometry=name)

    @property
    def marks(self) -> pd.DataFrame | None:
        """The marks, one row per point, or None."""
        return detached(self._table) if len(self._table.columns) else None

    @property
    def curves(self) -> FunctionalMarks | None:
        """The functional marks, one curve per point, or None."""
        return self._curves

    @property
    def index(self) -> pd.Index:
        """The row labels, which follow the points through dropping and subsetting."""
        return self._table.index.view()  # a view, since an Index can be renamed in place

    @property
    def crs(self) -> CRS | None:
        """The CRS of the window."""
        return self.window.crs

    @property
    def units(self) -> Units:
        """The units of the window."""
        return self.window.units

    def with_marks(self, marks: Any) -> PointPattern:
        """The same points with other marks, matched by position; None removes them. Curves stay."""
        return self._replace(_table=as_table(marks, len(self), self.index).set_axis(self.index))

    def with_curves(self, curves: FunctionalMarks | None) -> PointPattern:
        """The same points and marks with other curves; None removes them."""
        return self._replace(_curves=as_curves(curves, self.index))

    def to_crs(self, crs: Any, *, outside: Outside = "raise") -> PointPattern:
        """The pattern in another CRS; ``"utm"`` picks the local UTM zone.

        A point that is very near the boundary can end up across it; see ``outside``.
        """
        window = self.window.to_crs(crs)
        if window is self.window or self.crs is None or window.crs is None:
            return self
        moved = self._replace(xy=transform(self.xy, self.crs, window.crs), window=window)
        keep = window.contains(moved.xy)
        if check_choice("outside", outside, ("raise", "drop")) == "raise" and not keep.all():
            outliers = describe_outside(moved.xy, keep, self.index, window)
            raise OptionError("After reprojection, ", outliers, _HOW_TO_DROP)
        return moved if keep.all() else moved[keep]

    def split(
        self,
        by: Hashable = None,
        *,
        freq: str | None = None,
        start: Any = None,
        end: Any = None,
        window: Any = None,
    ) -> Hyperframe:
        """One pattern per value of a mark, or per period of time. The twin of ``split.ppp``.

        Parameters
        ----------
        by : column name
            It may be left out when there is one column of marks.
        freq : str, optional
            A pandas frequency: ``"h"``, ``"D"``, ``"W"`` (from Monday), ``"M"``, ``"Y"``, ``"7D"``.
        start, end : date or time, optional
            Times in the first and the last period of observation. By default these are the
            first and last points' times, which misses empty periods at either end.
        window : {"bounding_box", "convex_hull", "concave_hull"}, mapping or Window, optional
            For parts that were observed in different places, such as fields of view: a window
            around each part's points, or a Window for each value. By default all keep the
            pattern's window, with a warning if they look like separate tiles of it. Pass
            ``X.window`` to say that this is right.

        Returns
        -------
        Hyperframe
            The column ``by`` (the value, or the period's start) and ``"pattern"``. Periods and
            categories without points are kept, as empty patterns.
        """
        return split_pattern(self, by, freq, start, end, window)

    def equals(self, other: object) -> bool:
        """Whether the coordinates, window, row labels, marks and curves are all the same."""
        return (
            isinstance(other, PointPattern)
            and np.array_equal(self.xy, other.xy)
            and self.window == other.window
            and self.index.equals(other.index)
            and (self.marks is other.marks is None or self._table.equals(other._table))
            and (other.curves is None if self.curves is None else self.curves.equals(other.curves))
        )

    def plot(self, ax: Axes | None = None, *, mark: Hashable = None, **style: Any) -> Axes:
        """Draw the window and the points, coloured by ``mark`` (or by the only mark).

        ``style`` goes to matplotlib's ``scatter``.
        """
        from pyspat.drawing import draw_points

        coloured = "color" in style or "c" in style
        if coloured and mark is not None:
            raise ValueError("Pass either a colour or a mark to colour by, not both.")
        plain = mark is None and (coloured or len(self._table.columns) != 1)
        column = None if plain else self._mark(mark, "mark")
        ax = self.window.plot(ax)
        draw_points(ax, self.xy, column, **style)
        return ax

    def _draw_small(self, ax: Axes) -> None:
        step = -(-len(self) // _MOST_SHOWN)
        (self[::step] if step > 1 else self).plot(ax)
        if step > 1:
            ax.set_title(f"1 in {step} of the points")

    def _brief(self) -> str:
        return counted(len(self), "point")

    @property
    def _is_marked(self) -> bool:
        return len(self._table.columns) > 0 or self._curves is not None

    def _bare(self) -> PointPattern:
        """The points and their row labels, without marks or curves."""
        return self._of(self.xy, self.window, pd.DataFrame(index=self.index))

    def _mark(self, name: Hashable, option: str) -> pd.Series:
        """One column of marks; ``name`` may be None if there is only one."""
        columns = self._table.columns
        if len(columns) == 0:
            raise ValueError("The pattern has no marks. Attach some with X.with_marks(...).")
        if name is None and len(columns) > 1:
            raise ValueError(f"Choose a column of marks with {option}=, from {list(columns)}.")
        name = columns[0] if name is None else name
        check_column(name, columns, "the marks")
        return self._table[name]

    def _require_points(self, count: int, purpose: str) -> None:
        """Check that there are enough points, in coordinates that measure length."""
        self.window._require_planar(purpose)
        if len(self) < count:
            raise ValueError(
                f"{purpose} needs at least {counted(count, 'point')}, "
                f"but the pattern has {len(self)}."
            )

    def _take(self, positions: IntArray) -> PointPattern:
        curves = None if self._curves is None else self._curves._take(positions)
        return self._replace(
            xy=self.xy[positions], _table=self._table.iloc[positions], _curves=curves
        )

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, which: Any) -> PointPattern:
        """The points picked by a boolean mask, by positions, or by a Window they must lie in."""
        if isinstance(which, Window):
            which = aligned(self.window, which)
            inside = self._take(np.flatnonzero(which.contains(self.xy)))
            return inside._replace(window=exact_intersection(self.window, which))
        if isinstance(which, str):
            raise TypeError(f"For a column of marks, write X.marks[{which!r}].")
        return self._take(select_rows(which, self.index))

    # A pattern is one value. Without these, numpy and pandas would take it for a sequence.
    __iter__ = None

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if dtype not in (None, object):
            raise TypeError("A PointPattern is not an array. Its coordinates are in .xy.")
        cell = np.empty((), dtype=object)
        cell[()] = self
        return cell

    def __repr__(self) -> str:
        marks = ", ".join(map(str, self._table.columns))
        curves = "" if self._curves is None else f"; curves: {self._curves._describe()}"
        return (
            f"<PointPattern: {self._brief()}"
            f"{'; marks: ' + marks if marks else ''}{curves}; window: {self.window._describe()}>"
        )

    def _is_whole(self) -> bool:
        count = len(self.index)
        fits = is_floats(self.xy, count, 2) and bool(np.isfinite(self.xy).all())
        return fits and (self.curves is None or len(self.curves) == count)


def check_pattern(value: Any, name: str = "X") -> PointPattern:
    cure = "Build one with PointPattern(xy, window), .from_geodataframe or ps.from_r."
    return check_type(name, value, PointPattern, cure)


@lru_cache(maxsize=1024)
def _no_marks(count: int) -> pd.DataFrame:
    """Shared between patterns: building a table takes longer than simulating a small one."""
    return pd.DataFrame(index=pd.RangeIndex(count))
