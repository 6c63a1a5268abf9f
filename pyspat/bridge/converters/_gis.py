"""The objects of R's packages sf and terra, where R has them. r_scripts/gis.R takes them apart.

==========================  ==========================================================
R                           Python
==========================  ==========================================================
``sf``, ``SpatVector``      GeoDataFrame, which goes back as an ``sf``
``sfc``                     GeoSeries
``SpatRaster``              Image, or a NamedList of them; it goes back as an ``im``
==========================  ==========================================================
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pyspat.bridge import _convert, _sexp
from pyspat.bridge._convert import reads, reads_family
from pyspat.bridge._installation import install_package
from pyspat.bridge._session import session
from pyspat.bridge._sexp import Unsupported, View
from pyspat.bridge.converters._extras import Attributes
from pyspat.core import Image, NamedList
from pyspat.core.measures._units import named_crs

_TIBBLE = ("tbl_df", "tbl", "data.frame")
_TABLES = [("data.frame",), ("data.table", "data.frame"), _TIBBLE, ("spec_tbl_df", *_TIBBLE)]


def _parts(helper: str, view: View) -> dict[str, Any]:
    found: dict[str, Any] | None = _convert.read(View(session.helpers[helper](view.sexp)))
    if found is None:
        raise Unsupported
    return found


@reads(*(("sf", *table) for table in _TABLES), ("SpatVector",), ("PackedSpatVector",))
@reads_family(("sfc",))
def features_from_r(view: View) -> Any:
    import geopandas

    parts = _parts("parts_of_features", view)
    table = parts.get("table")
    if "table" in parts and not isinstance(table, pd.DataFrame):
        raise Unsupported
    index = None if table is None else table.index
    shapes = {name: _series(found, index) for name, found in parts["shapes"].items()}
    if table is None:
        result = shapes["geometry"]
    else:
        order = [*table.columns]
        for name in shapes:
            order.insert(parts["order"].index(name), name)
            table[name] = shapes[name]
        result = geopandas.GeoDataFrame(table[order], geometry=parts["active"])
        if parts["units"]:
            result.attrs["units"] = dict(parts["units"])
    result.attrs["r"] = Attributes()
    return result


def _series(found: dict[str, Any], index: Any) -> Any:
    import geopandas

    try:
        shapes = shapely.from_wkb(np.array(found["binary"], dtype=object))
    except (shapely.errors.GEOSException, NotImplementedError):  # such as arcs
        raise Unsupported from None
    return geopandas.GeoSeries(shapes, index=index, crs=_crs(found["crs"]))


def _crs(text: str | None) -> CRS | None:
    return None if text is None else named_crs(CRS(text))


def features_to_r(value: Any, memo: dict[int, Any]) -> Any:
    if not session.helpers["has_package"]("sf")[0]:
        raise TypeError(
            f"R needs its package sf to take a {type(value).__name__}: {install_package('sf')}\n"
            "For spatstat, use PointPattern.from_geodataframe or Window.from_geometry."
        )
    if isinstance(value, pd.Series):
        return _shapes_to_r(value)
    names = [name for name, column in value.items() if column.dtype.name == "geometry"]
    table = pd.DataFrame(value.drop(columns=names))
    table.attrs = {}
    plain = _convert.write(table, memo)
    if not names:
        return plain
    if "data.frame" not in plain.rclass:
        raise TypeError("An sf object cannot hold columns of Python's objects. Leave them out.")
    return session.helpers["new_features"](
        plain,
        _sexp.r_list({str(name): _shapes_to_r(value[name]) for name in names}),
        _sexp.strings(value.columns),
        _sexp.strings([value.active_geometry_name or names[0]]),
    )


def _shapes_to_r(series: Any) -> Any:
    """sf has no missing shape, and takes an empty one in its place."""
    shapes = np.where(series.isna(), shapely.GeometryCollection(), series.to_numpy())
    binary = _sexp.r_list([_sexp.raw(item) for item in shapely.to_wkb(shapes, flavor="iso")])
    crs = session.ri.NULL if series.crs is None else _sexp.strings([series.crs.to_wkt()])
    return session.helpers["new_shapes"](binary, crs)


@reads(("SpatRaster",), ("PackedSpatRaster",))
def raster_from_r(view: View) -> Image | NamedList:
    parts = _parts("layers_of_raster", view)
    shape = tuple(int(count) for count in parts["shape"])
    images = [
        Image(
            np.reshape(layer["values"], shape)[::-1],  # terra's rows start at the top
            parts["xrange"],
            parts["yrange"],
            categories=layer["categories"],
            name=layer["name"],
            crs=_crs(parts["crs"]),
        )._replace(kind=layer["kind"])
        for layer in parts["layers"]
    ]
    return images[0] if len(images) == 1 else NamedList(images, [str(one.name) for one in images])
