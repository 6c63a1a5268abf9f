"""GeoJSON, GeoPackages and shapefiles, through pyogrio."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.core._warnings import warn
from pyspat.io import _names
from pyspat.io._decoding import to_utf8
from pyspat.io._files import choose_layer
from pyspat.io._options import Options
from pyspat.io._table import Table

_GEOJSON_TYPES = {"Feature", "FeatureCollection", "GeometryCollection", "Point", "MultiPoint"}
_GEOJSON_TYPES |= {"LineString", "MultiLineString", "Polygon", "MultiPolygon"}


def read_geojson(name: str, data: bytes, options: Options) -> Table:
    """``data`` is UTF-8. It is parsed here first, since GDAL skips what it cannot understand."""
    try:
        content = json.loads(data)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{name}, line {error.lineno}: this is not valid JSON ({error.msg}, at column "
            f"{error.colno}). The file is cut short or was edited: correct it or export it again."
        ) from None
    except RecursionError:
        raise ValueError(f"{name} is nested too deeply to be GeoJSON.") from None
    kind = content.get("type") if isinstance(content, dict) else None
    if not isinstance(kind, str) or kind not in _GEOJSON_TYPES:
        raise ValueError(
            f"{name} is JSON, but not GeoJSON: its \"type\" is {kind!r}, not 'FeatureCollection' "
            "or a geometry. Export it as GeoJSON or CSV."
        )
    features = content.get("features") if kind == "FeatureCollection" else [content]
    if not isinstance(features, list):
        raise ValueError(f'{name} is a FeatureCollection without a list of "features".')
    shapes, records = [], []
    for number, feature in enumerate(features, start=1):
        try:
            is_feature = feature["type"].strip().lower() == "feature"
            geometry = feature["geometry"] if is_feature else feature
            shapes.append(None if geometry is None else shapely.geometry.shape(geometry))
            record = dict(feature.get("properties") or {}) if is_feature else {}
        except (
            shapely.errors.ShapelyError,
            LookupError,
            AttributeError,
            TypeError,
            ValueError,
        ) as error:
            raise ValueError(
                f"{name}, feature {number}: this is not a valid GeoJSON feature "
                f"({type(error).__name__}: {error}). Correct it."
            ) from None
        records.append({"id": feature["id"]} | record if "id" in feature else record)
    titles = dict.fromkeys(title for record in records for title in record)
    cells = {title: _property([record.get(title) for record in records]) for title in titles}
    crs, is_default = _geojson_crs(name, content)
    return _table(name, cells, np.array(shapes, dtype=object), crs, options, is_default)


def _property(values: list[Any]) -> Any:
    kinds = set(map(type, values)) - {type(None)}
    gaps = None in values
    if kinds == {bool}:
        return pd.array(values, dtype="boolean") if gaps else np.array(values)
    if kinds == {int} and max(abs(value or 0) for value in values) < 2**63:
        return pd.array(values, dtype="Int64") if gaps else np.array(values, dtype=np.int64)
    if kinds in ({float}, {int, float}, set()):
        return np.array(values, dtype=np.float64)
    texts = [
        v if v is None or isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values
    ]
    return pd.Series(texts).array


def _geojson_crs(name: str, content: dict[str, Any]) -> tuple[Any, bool]:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if "crs" not in content:
        return CRS("EPSG:4326"), True
    if content["crs"] is None:  # the older standard's way to say that there is none
        return None, False
    try:
        stated = content["crs"]["properties"]
        text = str(stated["name"] if "name" in stated else f"EPSG:{stated['code']}")
        text = re.sub(r"^urn:ogc:def:crs:EPSG:[\d.]*:", "EPSG:", text)
        return CRS("EPSG:4326" if text.endswith("CRS84") else text), False
    except (LookupError, TypeError, CRSError):
        raise ValueError(
            f'{name} states its CRS in a way that cannot be read. Remove its "crs" member, and '
            "pass crs=."
        ) from None


def read_layer(path: Path, driver: str, shape: str, options: Options) -> Table:
    """``shape`` is the geometry that the caller wants, which may settle the choice of layer."""
    import pyogrio

    with _translating(path.name):
        layers = dict(pyogrio.list_layers(path.absolute()).tolist())
        fit = [
            layer for layer, kind in layers.items() if shape in (kind or "") or kind == "Unknown"
        ]
        layer = choose_layer(path.name, "layer", options.layer, list(layers), fit)
        recoding = {"encoding": options.encoding} if driver == "shapefile" else {}
        meta, _, geometry, columns = pyogrio.raw.read(
            path.absolute(), layer=layer, force_2d=True, datetime_as_string=True, **recoding
        )
        count = pyogrio.read_info(path.absolute(), layer=layer)["features"]
    cells = {}
    for title, values, dtype in zip(meta["fields"], columns, meta["dtypes"], strict=True):
        if values.dtype.kind == "f" and dtype.startswith(("int", "bool")):  # it has gaps
            if (np.abs(values) >= 2**53).any():
                warn(f"{path.name}: the long integers in {title!r} have lost their last digits.")
            values = pd.array(values, dtype="boolean" if dtype == "bool" else "Int64")
        elif values.dtype.kind == "i":
            values = values.astype(np.int64)
        elif values.dtype == object:
            unsure = driver == "shapefile" and options.encoding is None
            unsure = unsure and meta["encoding"].upper() != "UTF-8"
            values = pd.Series(_recoded(path.name, values) if unsure else values).array
        cells[str(title)] = values
    if list(cells) == ["FID"] and np.array_equal(cells["FID"], np.arange(len(cells["FID"]))):
        cells = {}  # a shapefile must have a column, so GDAL adds this one
    shapes = None if geometry is None else shapely.from_wkb(geometry, on_invalid="ignore")
    name = path.name if len(layers) == 1 else f"{path.name}, layer {layer!r}"
    table = _table(name, cells, shapes, meta["crs"], options)
    if count > len(table):
        warn(f"{name} counts {count:,} features, but {count - len(table):,} are deleted or lost.")
    return table


def _recoded(name: str, values: Any) -> Any:
    """A shapefile without a .cpg file names no encoding, and comes as if it were Latin-1."""
    texts = [text for text in values if isinstance(text, str)]
    joined = "\x1e".join(texts)
    if joined.isascii() or max(joined) > "\xff":
        return values
    decoded = to_utf8(name, joined.encode("latin-1"), None).decode().split("\x1e")
    lookup = dict(zip(texts, decoded, strict=True))
    return [lookup.get(text) for text in values]


def check_sidecars(path: Path) -> None:
    present = {file.name.lower() for file in path.parent.iterdir()}
    if path.suffix.lower() != ".shp":
        raise ValueError(f"{path.name} is part of a shapefile. Name the file that ends in .shp.")
    if f"{path.stem}.shx".lower() not in present:
        raise FileNotFoundError(
            f"{path.name} is only part of a shapefile: {path.stem}.shx is missing. Keep the .shp, "
            ".shx, .dbf and .prj files together."
        )
    if f"{path.stem}.dbf".lower() not in present:
        warn(f"{path.name} has no {path.stem}.dbf beside it, so its attributes are missing.")


@contextmanager
def _translating(name: str) -> Iterator[None]:
    from pyogrio import errors

    failures = (errors.DataSourceError, errors.DataLayerError, UnicodeDecodeError)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            yield
    except failures as error:
        raise ValueError(
            f"{name} is damaged or cannot be read ({error}). Export it again."
        ) from None
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warn(f"{name}: {message}")


def _table(
    name: str, cells: dict[str, Any], shapes: Any, crs: Any, options: Options, default: bool = False
) -> Table:
    from pyproj import CRS

    crs = None if crs is None else CRS(crs)
    count = len(shapes if shapes is not None else next(iter(cells.values()), ()))
    tidy = {_names.clean(title): values for title, values in cells.items()}
    return Table(
        name=name,
        cells=tidy if len(tidy) == len(cells) else cells,
        index=pd.RangeIndex(count),
        locate=lambda row: f"feature {row + 1}",
        options=options,
        geometry=shapes,
        crs=None if crs is None or crs.name.lower().startswith("undefined") else crs,
        crs_is_default=default,
    )
