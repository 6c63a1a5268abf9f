"""The region in which points were looked for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

from pyspat.core._base import BoolArray, FloatArray, Frozen, read_only
from pyspat.core._checks import as_range, as_xy, check_count, check_positive
from pyspat.core._notebook import Pictured
from pyspat.core._saved import Saved
from pyspat.core.measures._lengths import in_units
from pyspat.core.measures._units import (
    Units,
    UnitsLike,
    ratio_of,
    require_planar,
    resolve_space,
    same_crs,
)
from pyspat.core.windows import _algebra as _window_algebra
from pyspat.core.windows import _description, _rings
from pyspat.core.windows._grid import Grid, in_rectangle, rounding_slack

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Window(Frozen, Pictured):
    """An observation window: a rectangle, polygons with holes, or a pixel mask.

    The twin of spatstat's ``owin``. The boundary belongs to the window. Build one with
    `rectangle`, `disc`, `polygon`, `from_geometry`, `from_mask`, `bounding_box` or `convex_hull`.

    Attributes
    ----------
    kind : {"rectangle", "polygon", "mask"}
    xrange, yrange : tuple of float
        The enclosing frame.
    mask : ndarray of bool or None
        The pixels of a mask. Rows are y, from the bottom.
    crs : pyproj.CRS or None
    units : Units

    Examples
    --------
    >>> plot = ps.Window.rectangle((0, 4), (0, 4), units="m")
    >>> plot.difference(ps.Window.rectangle((1, 2), (1, 2))).area
    15.0
    """

    kind: Literal["rectangle", "polygon", "mask"]
    xrange: tuple[float, float]
    yrange: tuple[float, float]
    crs: CRS | None
    units: Units
    mask: BoolArray | None = None
    _polygon_rings: tuple[FloatArray, ...] = ()

    _saved = Saved(
        {
            "kind": "text",
            "xrange": "tuple",
            "yrange": "tuple",
            "crs": "crs?",
            "units": "Units",
            "mask": "array?",
            "_polygon_rings": "tuple",
        },
        renamed={"_polygon_rings": "rings"},
        check=_description.is_whole,
    )

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError(
            "Build a window with Window.rectangle, Window.disc, Window.polygon, "
            "Window.from_geometry or Window.from_mask."
        )

    @classmethod
    def rectangle(
        cls, xrange: ArrayLike, yrange: ArrayLike, *, crs: Any = None, units: UnitsLike = None
    ) -> Window:
        """The rectangle ``xrange`` by ``yrange``, each given as (low, high)."""
        crs, units = resolve_space(crs, units)
        (xrange, yrange), units = in_units("A range", (xrange, yrange), units)
        return cls._unchecked(
            kind="rectangle",
            xrange=as_range("xrange", xrange),
            yrange=as_range("yrange", yrange),
            crs=crs,
            units=units,
        )

    @classmethod
    def disc(
        cls,
        centre: ArrayLike,
        radius: float,
        *,
        n_vertices: int = 128,
        crs: Any = None,
        units: UnitsLike = None,
    ) -> Window:
        """A regular polygon inscribed in the circle, as spatstat's ``disc``.

        With 128 vertices its area is 0.04% short of the circle's.
        """
        count = check_count("n_vertices", n_vertices, minimum=3)
        crs, units = resolve_space(crs, units)
        (centre, radius), units = in_units("The disc", (centre, radius), units)
        angle = 2 * np.pi * np.arange(count) / count
        rim = check_positive("radius", radius) * np.column_stack([np.cos(angle), np.sin(angle)])
        window = cls.polygon(as_xy(centre, "centre") + rim, crs=crs, units=units)
        window._require_planar("A disc")
        return window

    @classmethod
    def polygon(
        cls,
        shell: ArrayLike,
        holes: Sequence[ArrayLike] = (),
        *,
        repair: bool = False,
        crs: Any = None,
        units: UnitsLike = None,
    ) -> Window:
        """One polygon from its vertices and those of its holes, wound either way."""
        crs, units = resolve_space(crs, units)
        given, units = in_units("A ring", (shell, *holes), units)
        rings = [as_xy(ring, "A ring") for ring in given]
        if any(len(ring) < 3 or not np.isfinite(ring).all() for ring in rings):
            raise ValueError("Each ring needs at least 3 vertices, all of them finite.")
        geometry = shapely.Polygon(rings[0], rings[1:])
        return cls.from_geometry(geometry, repair=repair, crs=crs, units=units)

    @classmethod
    def from_geometry(
        cls, geometry: Any, *, repair: bool = False, crs: Any = None, units: UnitsLike = None
    ) -> Window:
        """The union of the polygons in a shapely geometry, GeoSeries or GeoDataFrame.

        Invalid polygons are refused unless ``repair`` is true. ``crs`` states the CRS of a
        geometry that has none; it does not reproject.
        """
        if isinstance(geometry, shapely.Geometry):
            geometries = [geometry]
        elif hasattr(geometry, "geometry") and not isinstance(geometry, Window):
            geometries, own = list(geometry.geometry), geometry.crs
            if own is not None and crs is not None and not same_crs(own, CRS.from_user_input(crs)):
                raise ValueError(
                    f"The geometry is already in {own.name}. To reproject it, leave crs out and "
                    "call .to_crs on the window."
                )
            crs = crs if own is None else own
        else:
            raise TypeError(
                "Expected a shapely geometry, a GeoSeries or a GeoDataFrame, not a "
                f"{type(geometry).__name__}. For an array of vertices use Window.polygon."
            )
        return cls._of_valid(_rings.unite(geometries, repair), *resolve_space(crs, units))

    @classmethod
    def from_mask(
        cls,
        mask: ArrayLike,
        xrange: ArrayLike,
        yrange: ArrayLike,
        *,
        crs: Any = None,
        units: UnitsLike = None,
    ) -> Window:
        """The true pixels of a grid that tiles the frame. Rows are y, from the bottom."""
        pixels = np.asarray(mask)
        if pixels.ndim != 2 or pixels.size == 0 or not np.isin(pixels, (0, 1)).all():
            raise ValueError("mask must be a 2-D array of true and false, with nothing missing.")
        frame = cls.rectangle(xrange, yrange, crs=crs, units=units)
        return frame._replace(kind="mask", mask=pixels.astype(bool, order="C"))

    @classmethod
    def bounding_box(cls, points: Any, *, crs: Any = None, units: UnitsLike = None) -> Window:
        """The smallest rectangle around the points: a stand-in when the true window is unknown."""
        xy, crs, units = _window_algebra.points_to_enclose(points, crs, units)
        low, high = xy.min(axis=0), xy.max(axis=0)
        return cls.rectangle((low[0], high[0]), (low[1], high[1]), crs=crs, units=units)

    @classmethod
    def convex_hull(cls, points: Any, *, crs: Any = None, units: UnitsLike = None) -> Window:
        """The convex hull of the points: a stand-in when the true window is unknown."""
        xy, crs, units = _window_algebra.points_to_enclose(points, crs, units)
        return cls.from_geometry(shapely.multipoints(xy).convex_hull, crs=crs, units=units)

    @classmethod
    def _of_valid(cls, geometry: Any, crs: CRS | None, units: Units) -> Window:
        rings = _rings.rings_of(geometry)
        vertices = np.concatenate(rings)
        (x0, y0), (x1, y1) = vertices.min(axis=0).tolist(), vertices.max(axis=0).tolist()
        frame = cls._unchecked(
            kind="rectangle", xrange=(x0, x1), yrange=(y0, y1), crs=crs, units=units
        )
        if len(rings) == 1 and shapely.Polygon(rings[0]).equals(frame.geometry):
            return frame
        return frame._replace(kind="polygon", _polygon_rings=rings)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The frame as (xmin, ymin, xmax, ymax), in shapely's order."""
        return self.xrange[0], self.yrange[0], self.xrange[1], self.yrange[1]

    @property
    def area(self) -> float:
        """The area, in square units."""
        self._require_planar("An area")
        return self._area

    @property
    def perimeter(self) -> float:
        """The length of the boundary, holes included."""
        self._require_planar("A perimeter")
        return float(self.geometry.length)

    @property
    def is_empty(self) -> bool:
        """Whether nothing is left, as after intersecting windows that do not meet."""
        return self._area == 0

    @cached_property
    def geometry(self) -> Any:
        """The window as a shapely Polygon or MultiPolygon."""
        if self.mask is not None:
            geometry = _rings.geometry_of_mask(self.mask, self._grid())
        elif self.kind == "polygon":
            geometry = _rings.geometry_of(self._polygon_rings)
        else:
            geometry = shapely.box(*self.bounds)
        shapely.prepare(geometry)
        return geometry

    @cached_property
    def _area(self) -> float:
        if self.kind == "polygon":
            return math.fsum(map(_rings.signed_area, self._polygon_rings))
        share = 1.0 if self.mask is None else float(self.mask.mean())
        return share * self._sides[0] * self._sides[1]

    @property
    def _sides(self) -> tuple[float, float]:
        return self.xrange[1] - self.xrange[0], self.yrange[1] - self.yrange[0]

    @cached_property
    def _rings(self) -> tuple[FloatArray, ...]:
        """The boundary of any kind of window, with the inside on the left."""
        return self._polygon_rings if self.kind == "polygon" else _rings.rings_of(self.geometry)

    @cached_property
    def _cache(self) -> dict[str, Any]:
        """Room for what other modules prepare once per window. It is not pickled."""
        return {}

    def _grid(self, shape: Any = None, pixel_size: float | None = None) -> Grid:
        """Pixels over the frame. By default a mask keeps its own."""
        if self.mask is not None and shape is None and pixel_size is None:
            shape = self.mask.shape
        return Grid.covering(self.xrange, self.yrange, shape, pixel_size)

    def _require_planar(self, purpose: str) -> None:
        require_planar(self.crs, self.bounds, purpose)

    def _shifted(self, offset: FloatArray) -> Window:
        """A translated copy, which has no place in any CRS."""
        dx, dy = offset.tolist()
        return self._replace(
            xrange=(self.xrange[0] + dx, self.xrange[1] + dx),
            yrange=(self.yrange[0] + dy, self.yrange[1] + dy),
            _polygon_rings=tuple(read_only(ring + offset) for ring in self._polygon_rings),
            crs=None,
        )

    def contains(self, xy: ArrayLike) -> BoolArray:
        """Whether each point is in the window or on its boundary. The twin of ``inside.owin``."""
        points = as_xy(in_units("xy", xy, self.units)[0])
        inside = self._covers(points)
        if self.kind != "rectangle" and not inside.all():
            # A point computed to lie on an edge can miss it by rounding.
            near = np.flatnonzero(~inside & in_rectangle(points, self.xrange, self.yrange))
            slack = rounding_slack(self.xrange, self.yrange)
            inside[near] = shapely.dwithin(self.geometry, shapely.points(points[near]), slack)
        return inside

    def _covers(self, xy: FloatArray) -> BoolArray:
        """As `contains`, but quicker, for points that are not expected on the boundary."""
        if self.mask is not None:
            rows, columns, on_grid = self._grid().locate(xy)
            return np.asarray(on_grid & self.mask[rows, columns])
        if self.kind == "polygon":
            return np.asarray(shapely.intersects_xy(self.geometry, xy[:, 0], xy[:, 1]))
        return in_rectangle(xy, self.xrange, self.yrange)

    def union(self, other: Window) -> Window:
        """What lies in either window. The twin of ``union.owin``."""
        return _window_algebra.combine(self, other, "union")

    def intersection(self, other: Window) -> Window:
        """What lies in both windows. The twin of ``intersect.owin``."""
        return _window_algebra.combine(self, other, "intersection")

    def difference(self, other: Window) -> Window:
        """What lies in this window but not the other. The twin of ``setminus.owin``."""
        return _window_algebra.combine(self, other, "difference")

    def erosion(self, distance: float) -> Window:
        """What lies at least ``distance`` from the boundary. The twin of ``erosion``."""
        return _window_algebra.offset(self, -check_positive("distance", distance, allow_zero=True))

    def dilation(self, distance: float) -> Window:
        """What lies within ``distance`` of the window. The twin of ``dilation``."""
        return _window_algebra.offset(self, check_positive("distance", distance, allow_zero=True))

    def to_mask(
        self, shape: int | tuple[int, int] | None = None, *, pixel_size: float | None = None
    ) -> Window:
        """The pixels whose centres are in the window. The twin of ``as.mask``.

        ``shape`` is (rows, columns), 128 x 128 by default. ``pixel_size`` sets it instead.
        """
        grid = self._grid(shape, pixel_size)
        return self._as_mask(grid, self._covers_pixels(grid))

    def _covers_pixels(self, grid: Grid) -> BoolArray:
        if self.kind == "polygon":
            return _rings.rasterise(self._polygon_rings, grid).ravel()
        return self._covers(grid.centres())

    def _as_mask(self, grid: Grid, pixels: BoolArray) -> Window:
        return self._replace(
            kind="mask",
            xrange=grid.xrange,
            yrange=grid.yrange,
            mask=pixels.reshape(grid.shape),
            _polygon_rings=(),
        )

    def to_crs(self, crs: Any) -> Window:
        """The window in another CRS; ``"utm"`` picks the local UTM zone."""
        return _window_algebra.reproject(self, crs)

    def to_geoseries(self) -> Any:
        """The window as a GeoSeries of one geometry, with its CRS."""
        import geopandas

        return geopandas.GeoSeries([self.geometry], crs=self.crs)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the window. ``style`` goes to matplotlib's ``PathPatch``."""
        from pyspat.drawing import draw_region, map_axes

        ax = map_axes(ax, self.units._label)
        draw_region(ax, () if self.is_empty else self._rings, self.bounds, **style)
        return ax

    def __eq__(self, other: object) -> bool:
        """Windows are equal when they cover the same set, in the same CRS and units."""
        if not isinstance(other, Window):
            return NotImplemented
        return self.units == other.units and self._is_region_of(other)

    def _is_region_of(self, other: Window) -> bool:
        """As ``==``, but the units may be spelled differently, or one window may state none."""
        if self is other:
            return True
        stated = Units() not in (self.units, other.units)
        if (stated and ratio_of(self.units, other.units) != 1) or not same_crs(self.crs, other.crs):
            return False
        return bool(
            self.geometry.equals_exact(other.geometry, 0) or self.geometry.equals(other.geometry)
        )

    def __hash__(self) -> int:
        return hash((self.units, None if self.is_empty else self.geometry.bounds))

    def _brief(self) -> str:
        return f"{self.kind} window"

    def _describe(self) -> str:
        return _description.describe(self)

    def __repr__(self) -> str:
        return f"<Window: {self._describe()}>"
