"""Tessellations, segments and networks as GeoDataFrames. r_scripts/geometry.R takes them apart."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.bridge._calls import run_script
from pyspat.bridge._sexp import Handle


def geodataframe_of(handle: Handle) -> Any:
    """See `RObject.to_geodataframe`."""
    import geopandas

    found = run_script("shapes_of", x=handle)
    if found is None:
        raise TypeError(
            f"This {handle.r_class[0]} has no shapes to give. Tessellations, quadrat counts and "
            "tests, segments, quadratures, networks and what lies on them do."
        )
    geometry = _geometry(found)
    marks = pd.DataFrame(index=range(len(geometry))) if found["marks"] is None else found["marks"]
    marks = marks.reset_index(drop=True)
    ours = {} if found["columns"] is None else dict(found["columns"].items())
    ours["geometry"] = geopandas.GeoSeries(geometry, crs=found["window"].crs)
    *columns, shapes = (column.rename(_unused(name, marks)) for name, column in ours.items())
    return geopandas.GeoDataFrame(
        pd.concat([*columns, marks, shapes], axis=1), geometry=shapes.name
    )


def _geometry(found: dict[str, Any]) -> Any:
    if "tiles" in found:
        return [shapely.Polygon() if tile.is_empty else tile.geometry for tile in found["tiles"]]
    if "ends" in found:
        return shapely.linestrings(np.reshape(found["ends"], (-1, 2, 2)).astype(float))
    return shapely.points(np.reshape(found["xy"], (-1, 2)).astype(float))


def _unused(name: str, marks: pd.DataFrame) -> str:
    """The user's marks keep their names."""
    while name in marks.columns:
        name += "_"
    return name
