"""Values on a grid of pixels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyproj import CRS

from pyspat.core._base import FloatArray, Frozen
from pyspat.core._checks import as_floats, as_range, as_xy
from pyspat.core._notebook import Pictured
from pyspat.core._saved import Saved, is_floats, is_frame
from pyspat.core.measures._lengths import in_units
from pyspat.core.measures._units import (
    Units,
    UnitsLike,
    describe_space,
    resolve_space,
    same_crs,
    transform,
    warn_of_image_units,
)
from pyspat.core.windows._data_array import arguments_of_image
from pyspat.core.windows._grid import Grid
from pyspat.core.windows._window import Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ImageKind = Literal["real", "integer", "logical", "factor"]
INTENSITY = "intensity"  # the name of an image whose values are points per unit area
_KIND_OF_DTYPE: dict[str, ImageKind] = {"b": "logical", "i": "integer", "u": "integer"}


class Image(Frozen, Pictured):
    """Values on pixels that tile a rectangle. The twin of spatstat's ``im``.

    Parameters
    ----------
    values : array_like, shape (rows, columns)
        Rows are y, from the bottom, and columns are x. NaN marks pixels outside the window.
    xrange, yrange : (float, float)
        The outer edges of the grid.
    categories : sequence of str, optional
        Makes a categorical image, whose ``values`` are positions in this sequence.
    name : str, optional
        What the values are, for plots.
    crs, units : optional

    Attributes
    ----------
    values : ndarray of float
    kind : {"real", "integer", "logical", "factor"}
        What the values stand for.
    engine : {"r", "native"} or None
        What computed the image, if it is an estimate.

    Examples
    --------
    >>> image = ps.Image([[1, 2, 3], [4, 5, 6]], (0, 3), (0, 2))
    >>> image.at([[2.5, 0.5], [0.5, 1.5]]), image.integral()
    (array([3., 4.]), 21.0)
    """

    values: FloatArray
    xrange: tuple[float, float]
    yrange: tuple[float, float]
    kind: ImageKind
    categories: tuple[str, ...] | None
    name: str | None
    crs: CRS | None
    units: Units
    engine: str | None = None

    _saved = Saved(
        {
            "values": "array",
            "xrange": "tuple",
            "yrange": "tuple",
            "crs": "crs?",
            "units": "Units",
            "kind": "text",
            "categories": "tuple?",
            "name": "text?",
            "engine": "text?",
        },
        check=lambda item: item._is_whole(),
    )

    def __init__(
        self,
        values: ArrayLike,
        xrange: ArrayLike,
        yrange: ArrayLike,
        *,
        categories: Sequence[str] | None = None,
        name: str | None = None,
        crs: Any = None,
        units: UnitsLike = None,
    ) -> None:
        array = as_floats("values", values)
        if array.ndim != 2 or array.size == 0:
            raise ValueError(f"values must be a 2-D array, but its shape is {array.shape}.")
        kind = _KIND_OF_DTYPE.get(np.asarray(values).dtype.kind, "real")
        if categories is not None:
            kind, categories = "factor", tuple(map(str, categories))
            if not np.isin(array[~np.isnan(array)], np.arange(len(categories))).all():
                raise ValueError(f"values must be NaN or positions 0 to {len(categories) - 1}.")
        crs, units = resolve_space(crs, units)
        xrange, units = in_units("xrange", xrange, units)
        yrange, units = in_units("yrange", yrange, units)
        self._set(values=array, kind=kind, categories=categories, name=name, crs=crs, units=units)
        self._set(xrange=as_range("xrange", xrange), yrange=as_range("yrange", yrange))

    @classmethod
    def from_function(
        cls,
        function: Any,
        window: Window,
        shape: int | tuple[int, int] | None = None,
        *,
        pixel_size: float | None = None,
        name: str | None = None,
    ) -> Image:
        """Evaluate ``function(x, y)`` at the pixel centres in a window. The twin of ``as.im``."""
        grid = window._grid(shape, pixel_size)
        centres = grid.centres()
        inside = window._covers_pixels(grid)
        values = np.full(len(centres), np.nan)
        values[inside] = function(*centres[inside].T)
        return cls._on(window, values.reshape(grid.shape), name)

    @classmethod
    def from_xarray(cls, array: Any, *, crs: Any = None, units: UnitsLike = None) -> Image:
        """An image from a DataArray on a regular grid, whose coordinates are the pixels' centres.

        The dimensions are known by their names, such as x and y or lon and lat, and may run
        either way. The CRS is read as rioxarray and `to_xarray` store it. ``crs`` and ``units``
        state those of an array that has none.

        Examples
        --------
        >>> image = ps.Image([[1.5, 2], [3, 4]], (0, 4), (0, 2), units="m")
        >>> ps.Image.from_xarray(image.to_xarray()).equals(image)
        True
        """
        return cls(**arguments_of_image(array, crs, units))

    @classmethod
    def _on(
        cls, window: Window, values: FloatArray, name: str | None, engine: str | None = None
    ) -> Image:
        """Real values over the frame of a window, in its CRS and units."""
        image = cls(values, window.xrange, window.yrange, name=name)
        return image._replace(crs=window.crs, units=window.units, engine=engine)

    @property
    def _grid(self) -> Grid:
        return Grid(self.xrange, self.yrange, self.shape)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.values.shape[0], self.values.shape[1]

    @property
    def x(self) -> FloatArray:
        """The x of each column's centre."""
        return self._grid.x

    @property
    def y(self) -> FloatArray:
        """The y of each row's centre."""
        return self._grid.y

    @property
    def window(self) -> Window:
        """The pixels that have a value, as a mask, or as a rectangle if that is all of them."""
        known = ~np.isnan(self.values)
        frame = Window.rectangle(self.xrange, self.yrange)._replace(crs=self.crs, units=self.units)
        return frame if known.all() else frame._as_mask(self._grid, known)

    def at(self, xy: Any, *, reach: float = 0.0) -> Any:
        """The value of the pixel under each point, or NaN where there is none.

        A point just inside a polygon can lie on a pixel whose centre is outside. With ``reach``
        above zero it takes the nearest value whose pixel centre is within that many pixel
        diagonals. A categorical image returns a ``pd.Categorical``.
        """
        points, crs = as_xy(in_units("xy", xy, self.units)[0]), getattr(xy, "crs", None)
        if crs is not None and self.crs is not None and not same_crs(crs, self.crs):
            points = transform(points, crs, self.crs)
        elif isinstance(units := getattr(xy, "units", None), Units):
            warn_of_image_units(self.units, units, "the points are")
        rows, columns, on_grid = self._grid.locate(points, first=1)
        found = np.where(on_grid, self.values[rows, columns], np.nan)
        lost = np.isnan(found) & np.isfinite(points).all(axis=1)
        if reach > 0 and lost.any():
            found[lost] = self._nearest(points[lost], reach)
        if self.categories is None:
            return found
        return pd.Categorical.from_codes(np.nan_to_num(found, nan=-1).astype(int), self.categories)

    def _nearest(self, xy: FloatArray, reach: float) -> FloatArray:
        from scipy.spatial import KDTree

        grid, known = self._grid, ~np.isnan(self.values)
        tree = KDTree(grid.centres()[known.ravel()])
        _, nearest = tree.query(xy, distance_upper_bound=reach * np.hypot(grid.dx, grid.dy))
        return np.asarray(np.append(self.values[known], np.nan)[nearest])

    def integral(self) -> float:
        """The sum of the values times the pixel area. The twin of ``integral.im``."""
        if self.categories is not None:
            raise TypeError("A categorical image has no integral.")
        self.window._require_planar("An integral")
        return float(np.nansum(self.values) * self._grid.dx * self._grid.dy)

    def with_values(self, values: ArrayLike, *, name: str | None = None) -> Image:
        """An image of other values on the same pixels, such as ``np.log(image.values)``."""
        if np.shape(values) != self.shape:
            raise ValueError(f"values must have the shape {self.shape}, not {np.shape(values)}.")
        image = Image(values, self.xrange, self.yrange, name=name)
        return image._replace(crs=self.crs, units=self.units)

    def to_xarray(self) -> Any:
        """A DataArray with dimensions (y, x), and any CRS and categories in its attributes."""
        import xarray

        attrs: dict[str, Any] = {} if self.crs is None else {"crs": self.crs.to_wkt()}
        if self.categories is not None:
            attrs["categories"] = list(self.categories)
        unit = {"units": str(self.units)}
        coords = {
            "y": ("y", self.y, unit | {"edges": self.yrange}),
            "x": ("x", self.x, unit | {"edges": self.xrange}),
        }
        return xarray.DataArray(self.values.copy(), coords, ("y", "x"), self.name, attrs)

    def equals(self, other: object) -> bool:
        """Whether the values, the grid, the CRS and the units are all the same."""
        return (
            isinstance(other, Image)
            and (self._grid, self.units) == (other._grid, other.units)
            and self.categories == other.categories
            and same_crs(self.crs, other.crs)
            and np.array_equal(self.values, other.values, equal_nan=True)
        )

    def plot(self, ax: Axes | None = None, *, colorbar: bool = True, **style: Any) -> Axes:
        """Draw the image as a map. ``style`` goes to matplotlib's ``imshow``."""
        from pyspat.drawing import draw_pixels, map_axes

        label = self.name or ""
        if self.name == INTENSITY and self.units._label and self.units.multiplier == 1:
            label += f" (per square {self.units.singular})"
        ax, extent = map_axes(ax, self.units._label), self.xrange + self.yrange
        draw_pixels(ax, self.values, extent, label if colorbar else None, self.categories, **style)
        return ax

    def _brief(self) -> str:
        return f"{self.shape[0]} x {self.shape[1]} image"

    def __repr__(self) -> str:
        known = self.values[~np.isnan(self.values)]
        if self.categories is not None:
            content = f"{len(self.categories)} categories"
        else:
            content = f"{known.min():.4g} to {known.max():.4g}" if known.size else "no values"
        frame = " x ".join(f"[{low:.7g}, {high:.7g}]" for low, high in (self.xrange, self.yrange))
        return (
            f"<Image: {self.name or self.kind}, {content}; {self.shape[0]} x {self.shape[1]} "
            f"pixels in {frame} {describe_space(self.crs, self.units)}>"
        )

    def _is_whole(self) -> bool:
        return is_floats(self.values, None, None) and is_frame(self.xrange, self.yrange)
