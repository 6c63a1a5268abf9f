"""GeoJSON, which is parsed here since GDAL skips what it cannot understand."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import shapely

from pyspat.core._messages import Option, OptionError
from pyspat.core.files._whole import CutShort
from pyspat.io.formats import _foreign, _qupath
from pyspat.io.formats._gis import table_of_features
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table

_GEOJSON_TYPES = {"Feature", "FeatureCollection", "GeometryCollection", "Point", "MultiPoint"}
_GEOJSON_TYPES |= {"LineString", "MultiLineString", "Polygon", "MultiPolygon"}


def read_geojson(file: Path, data: bytes, shape: str, options: Options) -> Table:
    """``data`` is UTF-8."""
    try:
        return _read(file.name, _parse(file, data), shape, options)
    except RecursionError:
        raise ValueError(
            f"{file.name} is nested too deeply: it has lists or collections within one another "
            "for hundreds of levels. Export it again, as plain points or polygons."
        ) from None


def _parse(file: Path, data: bytes) -> dict[str, Any]:
    try:
        content = json.loads(data)
    except json.JSONDecodeError as error:
        _check_for_lines(file, data)
        raise ValueError(
            f"{file.name}, line {error.lineno}: this is not valid JSON ({error.msg}, at column "
            f"{error.colno}). The file is cut short or was edited: correct it or export it again."
        ) from None
    if isinstance(content, list) and content and all(map(_qupath.kind_of, content)):
        content = {"type": "FeatureCollection", "features": content}
    if _kind(content) not in _GEOJSON_TYPES:
        _refuse_other_json(file, content)
    return dict(content)


def _kind(content: Any) -> str | None:
    kind = content.get("type") if isinstance(content, dict) else None
    return kind if isinstance(kind, str) else None


def _check_for_lines(file: Path, data: bytes) -> None:
    """Refuse a file with a JSON object on each line for what it is."""
    text = data.replace(b"\x1e", b"").strip()  # the mark that may start each record
    try:
        first = json.loads(text.partition(b"\n")[0])
    except json.JSONDecodeError:
        return
    last = text.rpartition(b"\n")[2].lstrip()
    if not isinstance(first, dict) or not last.startswith(b"{"):
        return
    try:
        json.loads(last)
    except json.JSONDecodeError:
        raise CutShort(file.name, "it ends in the middle of a record") from None
    is_spatial = _kind(first) in _GEOJSON_TYPES
    _refuse(file, _foreign.GEOJSON_LINES if is_spatial else _foreign.JSON_LINES)


def _refuse_other_json(file: Path, content: Any) -> NoReturn:
    if _kind(content) == "Topology":
        _refuse(file, _foreign.TOPOJSON)
    if isinstance(content, dict) and {"geometryType", "features"} <= set(content):
        _refuse(file, _foreign.ESRI_JSON)
    if isinstance(content, list) and content and isinstance(content[0], dict):
        is_spatial = _kind(content[0]) in _GEOJSON_TYPES
        _refuse(file, _foreign.FEATURE_LIST if is_spatial else _foreign.JSON_RECORDS)
    raise ValueError(
        f'{file.name} is JSON, but not GeoJSON: its "type" is {_kind(content)!r}, not '
        "'FeatureCollection' or a geometry. Export it as GeoJSON or CSV."
    )


def _refuse(file: Path, found: _foreign.Format) -> NoReturn:
    _foreign.refuse(file, found, packed=file.suffix.lower() in (".gz", ".bz2", ".xz"))


def _read(name: str, content: dict[str, Any], shape: str, options: Options) -> Table:
    kind = content["type"]
    features = content.get("features") if kind == "FeatureCollection" else [content]
    if not isinstance(features, list):
        raise ValueError(
            f'{name} is a FeatureCollection without a list of "features". Export it again.'
        )
    # QuPath never writes a member "crs", and pyspat always does unless it has degrees.
    is_qupath = "crs" not in content and bool(features) and all(map(_qupath.kind_of, features))
    shapes, records = [], []
    for number, feature in enumerate(features, start=1):
        try:
            is_feature = feature["type"].strip().lower() == "feature"
            geometry = feature["geometry"] if is_feature else feature
            shapes.append(None if geometry is None else shapely.geometry.shape(geometry))
            record = dict(feature.get("properties") or {}) if is_feature else {}
            record = _qupath.record_of(feature, record) if is_qupath else record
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
    geometry = np.array(shapes, dtype=object)
    table = table_of_features(name, cells, geometry, crs, options, is_default)
    return _qupath.objects_in(table, shape) if is_qupath else table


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
        raise OptionError(
            f'{name} states its CRS in a way that cannot be read. Set its "crs" member to null, '
            "and pass ",
            Option("crs"),
            ".",
        ) from None
