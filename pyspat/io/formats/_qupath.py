"""QuPath's GeoJSON, in which annotations and cells stand side by side, in an image's pixels."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.core._messages import Message, Option
from pyspat.core._warnings import warn
from pyspat.core._words import counted
from pyspat.core.files._opening import choose_layer
from pyspat.core.measures._units import PIXELS
from pyspat.io.formats._annotations import by_label, doubt_of_empty
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table

KIND = "objectType"
_OLD_KINDS = {"PathAnnotationObject": "annotation", "PathCellObject": "cell"}
_OLD_KINDS |= {"PathDetectionObject": "detection", "PathTileObject": "tile"}
_REGIONS, _OBJECTS = ("annotation", "tmaCore", "tma_core"), ("cell", "detection", "tile")


def kind_of(feature: Any) -> str | None:
    """What QuPath calls the object, in any of its versions. None if it is not QuPath's."""
    if not isinstance(feature, dict) or not isinstance(feature.get("properties"), dict):
        return None
    properties = feature["properties"]
    kind = properties.get(KIND) or properties.get("object_type")
    kind = kind or _OLD_KINDS.get(str(feature.get("id")))
    return kind if kind in (*_REGIONS, *_OBJECTS) else None


def record_of(feature: dict[str, Any], record: dict[str, Any]) -> dict[str, Any]:
    """The properties with the class as its name, and with a column for each measurement."""
    record = {name: value for name, value in record.items() if name != "object_type"}
    record[KIND] = kind_of(feature)
    if isinstance(named := record.get("classification"), dict):
        record["classification"] = named.get("name") or ": ".join(named.get("names", ()))
    measurements = record.pop("measurements", None) or {}
    if isinstance(measurements, list):
        measurements = {item["name"]: item["value"] for item in measurements}
    plane = (feature["geometry"] or {}).get("plane", {})
    planes = {f"plane_{axis}": plane[axis] for axis in "zt" if plane.get(axis)}
    # Values such as NaN are written as text.
    return record | planes | {name: float(value) for name, value in measurements.items()}


def objects_in(table: Table, shape: str) -> Table:
    """The regions if a window is wanted, and otherwise the cells, each at its centroid."""
    xy, owners = shapely.get_coordinates(table.geometry, return_index=True)
    is_endless = np.isin(np.arange(len(table)), owners[~np.isfinite(xy).all(axis=1)])
    table.refuse(is_endless, "a coordinate is not a finite number", "Remove that object.")
    kinds, is_area = np.asarray(table.cells[KIND]), shapely.get_dimensions(table.geometry) == 2
    is_region, is_cell = np.isin(kinds, _REGIONS) & is_area, np.isin(kinds, _OBJECTS)
    wants_window = shape == "Polygon" and not table.options.centroids
    kind, kept = _chosen(table, kinds, is_region, wants_window)
    wants_areas = wants_window or bool(table.options.centroids)
    if kind in _REGIONS and (kept & (is_area == wants_areas)).any():
        kept &= is_area == wants_areas
    if table.options.layer is None:
        _warn_of_rest(table, kind, kinds[~kept & ~(is_cell if wants_window else is_region)])
        if wants_window and kind in _OBJECTS:
            warn(f"{table.name} has no annotation, so the window is the union of its {kind}s.")
    # One who asks for a whole kind has confirmed it.
    is_confirmed = table.options.layer is not None and kind in (*_REGIONS, *_OBJECTS)
    doubt_of = partial(doubt_of_empty, table, regions=is_region, cells=is_cell)
    if wants_window and not is_confirmed and (doubt := doubt_of(kept & is_region)):
        warn(doubt)
    of_window = next((one for one in _REGIONS if (is_region & (kinds == one)).any()), None)
    rows = np.flatnonzero(kept)
    shapes = table.geometry[rows]
    if kind in _OBJECTS and not wants_window:
        shapes = shapely.centroid(shapes)
    elif (shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOINT).any():
        shapes, owners = shapely.get_parts(shapes, return_index=True)  # from the counting tool
        rows = rows[owners]
    chosen = table.rows(rows)
    cells = {name: values for name, values in chosen.cells.items() if not pd.isna(values).all()}
    for name in {"plane_z", "plane_t"} & set(cells):
        if pd.Series(cells[name]).nunique(dropna=False) > 1:
            warn(
                f"{table.name} has objects in several planes, which were read as one. See {name!r}."
            )
    has_window = of_window is not None and not is_region[rows].any()
    regions = partial(objects_in, replace(table, options=Options(layer=of_window)), "Polygon")
    return replace(
        chosen,
        cells=cells,
        index=pd.RangeIndex(len(rows)),
        geometry=shapes,
        crs=None,
        crs_is_default=False,
        units=PIXELS,
        doubt_of_window=partial(doubt_of, is_region & (kinds == of_window)),
        window_table=regions if has_window else None,
    )


def _chosen(table: Table, kinds: Any, is_region: Any, wants_window: bool) -> tuple[str, Any]:
    """The kind of object, or for a window also the class or name of annotations, and its rows."""
    layers = {kind: kinds == kind for kind in dict.fromkeys(kinds.tolist())}
    order = (*_REGIONS, *_OBJECTS) if wants_window else (*_OBJECTS, *_REGIONS)
    usual, what = [kind for kind in order if kind in layers][:1], "kind of object"
    if wants_window:
        layers, what = by_label(table, is_region) | layers, "kind of object or annotation"
    layer = choose_layer(table.name, what, table.options.layer, list(layers), usual)
    return layer, layers[layer]


def _warn_of_rest(table: Table, kind: str, rest: Any) -> None:
    if not len(rest):
        return
    counts = pd.Series(rest).value_counts()
    listed = " and ".join(
        counted(count, f"other {name}" if name == kind else name) for name, count in counts.items()
    )
    warn(
        Message(
            f"The {kind}s of {table.name} were read, which leaves out {listed}. Pass ",
            Option("layer", kind),
            " if that is right, or name another kind of object.",
        )
    )
