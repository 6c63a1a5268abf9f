"""A table whose cells may be patterns, windows, images or any other object."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
import pandas as pd

from pyspat.core._base import Frozen, detached, object_array
from pyspat.core._checks import check_column, check_type
from pyspat.core._parallel import run_tasks
from pyspat.core._rows import refuse_reordered, select_rows
from pyspat.core._saved import Saved
from pyspat.core.containers._brief import brief
from pyspat.core.containers._named_list import NamedList

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyspat.core.measures._units import UnitsLike


class Hyperframe(Frozen):
    """A table whose cells may be any objects. The twin of spatstat's ``hyperframe``.

    ``table["name"]`` is a column, as a Series. A list of names selects columns; a boolean mask,
    positions or a slice select rows.

    Parameters
    ----------
    columns : mapping or DataFrame
        Columns are matched by position. A single object fills its whole column.
    index : array_like, optional
        Row labels.

    Examples
    --------
    >>> discs = [ps.Window.disc((0, 0), radius) for radius in (1, 2, 3)]
    >>> table = ps.Hyperframe({"site": ["a", "b", "a"], "window": discs})
    >>> table = table.assign(area=table.map(lambda window: window.area, "window"))
    >>> {site: round(rows["area"].sum()) for site, rows in table.groupby("site").items()}
    {'a': 31, 'b': 13}
    """

    _table: pd.DataFrame
    _from_points: ClassVar[Callable[..., Hyperframe]]  # set by patterns/_from_points.py

    _saved = Saved({"_table": "table"})

    def __init__(self, columns: Mapping[Any, Any] | pd.DataFrame, *, index: Any = None) -> None:
        if isinstance(columns, pd.DataFrame):
            if columns.columns.has_duplicates:
                raise ValueError("Two columns have the same name. Rename one.")
            table = pd.DataFrame(columns).copy()
            table.attrs = columns.attrs
            self._set(_table=table if index is None else table.set_axis(index))
            return
        check_type("columns", columns, Mapping, "Write Hyperframe({'pattern': [...]}).")  # type: ignore[type-abstract]
        labelled = [column.index for column in columns.values() if isinstance(column, pd.Series)]
        lengths = {name: len(column) for name, column in columns.items() if _is_column(column)}
        if index is None:
            count = max(lengths.values(), default=min(len(columns), 1))
            index = labelled[0] if labelled else pd.RangeIndex(count)
        index = index if isinstance(index, pd.Index) else pd.Index(index)
        for name, length in lengths.items():
            if length != len(index):
                raise ValueError(f"Column {name!r} has {length} rows, not {len(index)}.")
        for labels in labelled:
            refuse_reordered(labels, index, "A column")
        built = {name: _as_column(column, len(index)) for name, column in columns.items()}
        self._set(_table=pd.DataFrame(built, pd.RangeIndex(len(index)), copy=True).set_axis(index))

    @classmethod
    def from_pandas(cls, frame: pd.DataFrame) -> Hyperframe:
        """A hyperframe of the same cells and row labels."""
        return cls(check_type("frame", frame, pd.DataFrame))

    @classmethod
    def from_points(
        cls,
        cells: Any,
        by: Hashable | list[Hashable],
        window: Any = None,
        *,
        x: Hashable = None,
        y: Hashable = None,
        marks: Hashable | list[Hashable] = None,
        units: UnitsLike = None,
        outside: Literal["raise", "drop"] = "raise",
        too_small: Literal["raise", "drop"] = "raise",
    ) -> Hyperframe:
        """A pattern for each image, each in its own window, from one table of all the points.

        Parameters
        ----------
        cells : DataFrame, GeoDataFrame or AnnData
            A row for each point. Of an AnnData, ``obsm["spatial"]`` and ``obs`` are used.
        by : column name or list of them
            What names the image. If names repeat between patients, give both columns.
        window : {"bounding_box", "convex_hull", "concave_hull"}, Window, mapping or GeoDataFrame
            A window drawn around each image's points; the concave hull leaves out the gaps
            among them, holes too. Or the true one: the same for all, a mapping from each image
            to its own, or polygons with the columns ``by``. Points in another CRS are
            reprojected to the windows'.
        x, y : column name, optional
            The coordinates, if their names do not show them.
        marks : column name or list of them, optional
            The columns to keep as marks. By default, all that vary within some image.
        units : optional
            The unit of length, if neither a CRS, the columns' names nor the windows state it.
        outside : {"raise", "drop"}
            What to do with points outside their window, or without coordinates or an image.
        too_small : {"raise", "drop"}
            What to do with images whose points span no area to draw a window around. Whatever is
            dropped is reported in a warning.

        Returns
        -------
        Hyperframe
            A row for each image, in order of ``by`` and labelled by it. The columns are ``by``,
            the others that are constant within every image, and ``"pattern"``.

        Examples
        --------
        >>> cells = pd.DataFrame({"image": list("aaabbb"), "stage": [1, 1, 1, 2, 2, 2]})
        >>> cells = cells.assign(x=[0, 4, 0, 1, 2, 3], y=[0, 0, 3, 1, 5, 1], type=list("TBTTBB"))
        >>> images = ps.Hyperframe.from_points(cells, by="image", window="convex_hull")
        >>> images.columns, images["pattern"]["a"].window.area
        (['image', 'stage', 'pattern'], 6.0)
        """
        return cls._from_points(cells, by, window, x, y, marks, units, outside, too_small)

    def to_pandas(self) -> pd.DataFrame:
        """A DataFrame of the same cells, with objects in columns of dtype object."""
        return detached(self._table)

    @property
    def columns(self) -> list[Any]:
        """The column names."""
        return list(self._table.columns)

    @property
    def index(self) -> pd.Index:
        """The row labels."""
        return self._table.index

    def row(self, position: int) -> dict[Any, Any]:
        """The cells of one row, by column name."""
        return {name: column.iloc[position] for name, column in self._table.items()}

    def assign(self, **columns: Any) -> Hyperframe:
        """A hyperframe with columns added or replaced."""
        table = self.to_pandas()
        for name, column in Hyperframe(columns, index=self.index)._table.items():
            table[name] = column
        return self._replace(_table=table)

    def groupby(self, by: Hashable | list[Hashable]) -> dict[Any, Hyperframe]:
        """The rows for each value of one or more columns. Missing values form a group too."""
        for name in by if isinstance(by, list) else [by]:
            check_column(name, self.columns, "the hyperframe")
        groups = self._table.groupby(by, observed=True, dropna=False)
        return {key: self._replace(_table=rows) for key, rows in groups}

    def map(
        self,
        function: Callable[[Any], Any],
        column: Hashable = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.Series:
        """Apply a function to each cell of a column, by default the only column of objects."""
        cells = self._objects(column)
        tasks = [(function, label, cell) for label, cell in cells.items()]
        results = run_tasks(_apply, tasks, n_jobs=n_jobs, progress=progress, description="rows")
        return _as_column(results, len(self)).set_axis(self.index)

    def plot(
        self,
        column: Hashable = None,
        *,
        title: Hashable = None,
        n_columns: int | None = None,
        **options: Any,
    ) -> Figure:
        """Draw each cell of a column in a panel, headed by the column ``title`` or the row label.

        ``options`` go to the cells' own ``plot``.
        """
        from pyspat.drawing import draw_panels

        titles = self.index if title is None else self[title]
        cells = list(zip(titles.astype(str), self._objects(column), strict=True))
        return draw_panels(cells, n_columns, **options)

    def _object_columns(self) -> list[Any]:
        return [name for name, column in self._table.items() if holds_objects(column)]

    def _objects(self, column: Hashable) -> pd.Series:
        if column is None:
            candidates = self._object_columns()
            if len(candidates) != 1:
                raise ValueError(f"Say which column, from {candidates or self.columns}.")
            column = candidates[0]
        return self[column]

    def __len__(self) -> int:
        return len(self._table)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.columns)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            for name in key:
                check_column(name, self.columns, "the hyperframe")
            return Hyperframe(self._table[key])
        if isinstance(key, str) or (isinstance(key, int) and key in self.columns):
            check_column(key, self.columns, "the hyperframe")
            return detached(self._table[key])
        return self._replace(_table=self._table.iloc[select_rows(key, self.index)])

    def _briefly(self) -> pd.DataFrame:
        table = self.to_pandas()
        for name in self._object_columns():
            table[name] = [brief(cell) for cell in table[name]]
        return table

    def __repr__(self) -> str:
        return f"Hyperframe of {len(self)} rows\n{self._briefly().to_string(max_rows=12)}"

    def _repr_html_(self) -> str:
        return f"<p>Hyperframe of {len(self)} rows</p>{self._briefly().to_html(max_rows=12)}"


def holds_objects(column: pd.Series) -> bool:
    return column.dtype == object and not all(map(pd.api.types.is_scalar, column))


def _is_column(value: Any) -> bool:
    arrays = np.ndarray | pd.Series | pd.Index | pd.api.extensions.ExtensionArray
    return isinstance(value, list | tuple | range | NamedList | arrays)


def _as_column(value: Any, count: int) -> pd.Series:
    if not _is_column(value):
        value = [value] * count
    if getattr(value, "ndim", None) == 1:
        return pd.Series(value).reset_index(drop=True)
    if len(value) and all(map(pd.api.types.is_scalar, value)):
        return pd.Series(list(value))
    return pd.Series(object_array(value), dtype=object)


def _apply(task: tuple[Callable[[Any], Any], Hashable, Any]) -> Any:
    function, label, cell = task
    try:
        return function(cell)
    except Exception as error:
        error.add_note(f"This happened in row {label} of the hyperframe.")
        raise
