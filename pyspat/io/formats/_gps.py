"""KML and GPX, through GDAL.

GDAL reads a coordinate that is no number as zero, and stops in silence where a file is cut short.
So the XML is checked first. It also gives the times of Google Earth's tracks, which GDAL drops.
"""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely

from pyspat.core._warnings import warn
from pyspat.core.files._opening import choose_layer
from pyspat.io.formats._gis import table_of_features, translating
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table

_START = rb"(?:\xef\xbb\xbf)?\s*(?:<\?[^>]*>\s*|<!--(?:[^-]|-[^-])*-->\s*|<!D[^>]*>\s*)*<(?:\w+:)?"
KML, GPX = re.compile(_START + rb"kml[\s>]"), re.compile(_START + rb"gpx[\s>]")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_POSITION = re.compile(rf"{_NUMBER},{_NUMBER}(?:,{_NUMBER})?")
_GPX_LAYERS = {"waypoints": "wpt", "track_points": "trkpt", "route_points": "rtept"}
_HOW_TO_DRAW = {"tessellate", "extrude", "visibility", "altitudeMode", "drawOrder", "icon"}


def _parsed(name: str, data: bytes) -> ElementTree.Element:
    """The document, with its tags out of their namespaces."""
    if b"<!ENTITY" in data:
        raise ValueError(f"{name} defines XML entities, which no device writes. Export it again.")
    try:
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise ValueError(
            f"{name} is not valid XML ({error}). It is cut short or was edited: correct it or "
            "export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _layer(name: str, data: bytes, layer: str | int, expected: int | None = None) -> Any:
    import pyogrio

    with translating(name):
        frame = pyogrio.read_dataframe(
            io.BytesIO(data.lstrip()), layer=layer, force_2d=True, datetime_as_string=True
        )
    if expected is not None:
        _require_all(name, len(frame), expected)
    return frame


def _require_all(name: str, found: int, expected: int) -> None:
    if found < expected:
        raise ValueError(
            f"Only {found:,} of the {expected:,} places in {name} can be read. Export it again."
        )


def _table(name: str, frame: pd.DataFrame, shapes: Any, options: Options) -> Table:
    """XML has only text, so the columns get their types as those of a CSV file do."""
    for option in ("header", "names", "skip"):
        if getattr(options, option):
            raise ValueError(f"{name} is not delimited text, so {option} does not apply to it.")
    filled = {
        title: column for title, column in frame.items() if column.replace("", None).notna().any()
    }
    cells = {
        str(title): column.to_numpy(np.float64) if column.dtype.kind in "iuf" else _texts(column)
        for title, column in filled.items()
    }
    table = table_of_features(name, cells, np.asarray(shapes, dtype=object), "EPSG:4326", options)
    return replace(table, untyped=True, decimals={"."}, row_noun="place")


def _texts(column: pd.Series) -> Any:
    return np.array(["" if pd.isna(cell) else str(cell) for cell in column], dtype=object)


def read_gpx(name: str, data: bytes, shape: str, options: Options) -> Table:
    root = _parsed(name, data)
    found = {layer: list(root.iter(tag)) for layer, tag in _GPX_LAYERS.items()}
    present = [layer for layer, points in found.items() if points]
    usual = "track_points" if shape == "Track" else "waypoints"
    layer = choose_layer(name, "layer", options.layer, present, [usual] if usual in present else [])
    for number, point in enumerate(found[layer], start=1):
        place = f"{point.get('lon', '').strip()},{point.get('lat', '').strip()}"
        if not _POSITION.fullmatch(place) or place.count(",") > 1:
            raise ValueError(
                f"{name}, place {number}: its lon and lat are no numbers. Correct them."
            )
    frame = _layer(name, data, layer, len(found[layer]))
    columns = pd.DataFrame(frame.drop(columns="geometry"))
    if layer != "track_points":
        return _table(name, columns, frame.geometry, options)
    counters = columns[["track_fid", "track_seg_id"]].to_numpy()
    labels = _distinct([track.findtext("name") for track in root.iter("trk")])
    columns = columns.drop(columns=["track_fid", "track_seg_id", "track_seg_point_id"])
    columns.insert(0, "track", np.array(labels, dtype=object)[counters[:, 0]])
    breaks = np.append((np.diff(counters, axis=0) != 0).any(axis=1), False)
    return replace(_table(name, columns, frame.geometry, options), breaks=breaks)


def _distinct(names: list[str | None]) -> list[str]:
    """The tracks' own names if those tell them apart, or else their numbers."""
    texts = [(name or "").strip() for name in names]
    if all(texts) and len(set(texts)) == len(texts):
        return texts
    return [str(number + 1) for number in range(len(texts))]


def read_kml(name: str, data: bytes, shape: str, options: Options) -> Table:
    """The placemarks of all the folders, or of the one that ``layer`` names."""
    import pyogrio

    root = _parsed(name, data)
    has_points = root.find(".//Point") is not None
    if root.find(".//Track") is not None and (
        shape == "Track" or (shape == "Point" and not has_points)
    ):
        return _timed_tracks(name, root, options)
    for element in root.iter("coordinates"):
        for place in re.sub(r"\s*,\s*", ",", element.text or "").split():
            if not _POSITION.fullmatch(place):
                raise ValueError(
                    f"{name} has the coordinates {place[:60]!r}. Correct them to numbers."
                )
    placed = [mark for mark in root.iter("Placemark") if mark.find(".//coordinates") is not None]
    if not placed:
        raise ValueError(f"{name} has no placemark with coordinates. Export the places themselves.")
    with translating(name):
        folders = [str(folder) for folder, _ in pyogrio.list_layers(io.BytesIO(data.lstrip()))]
    frames = [_layer(name, data, number) for number in range(len(folders))]
    _require_all(name, sum(map(len, frames)), len(placed))
    if options.layer is not None:
        frames = [frames[folders.index(choose_layer(name, "folder", options.layer, folders, []))]]
    elif sum(len(frame) > 0 for frame in frames) > 1:
        frames = [
            frame.assign(folder=folder) for frame, folder in zip(frames, folders, strict=True)
        ]
    records = [record for frame in frames for record in frame.to_dict("records")]
    table = pd.DataFrame.from_records(records, columns=None if records else ["geometry"])
    shapes = table.pop("geometry").to_numpy(dtype=object)
    kept = _of_shape(name, shapes, shape)
    table = table.drop(columns=_HOW_TO_DRAW, errors="ignore")
    return _table(name, table[kept], shapes[kept], options)


def _of_shape(name: str, shapes: Any, shape: str) -> Any:
    """One file often holds both the points and the boundary around them."""
    dimensions = shapely.get_dimensions(shapes)
    kept = dimensions == (2 if shape == "Polygon" else 0)
    if not kept.any():
        return np.ones(len(shapes), dtype=bool)  # and the reader says what is wrong with them
    others = shapes[~kept & (dimensions > 0)]
    if shape != "Polygon":
        around = shapely.STRtree(shapes[kept]).query(others, "intersects")[0]
        others = np.delete(others, around[shapely.get_dimensions(others)[around] == 2])
    if len(others):
        wanted = "polygons" if shape == "Polygon" else "points"
        warn(
            f"Only the {wanted} of {name} were read, which leaves out {len(others):,} other "
            f"placemarks, such as a {others[0].geom_type}. layer= chooses a folder."
        )
    return kept


def _timed_tracks(name: str, root: ElementTree.Element, options: Options) -> Table:
    marks = [mark for mark in root.iter("Placemark") if mark.find(".//Track") is not None]
    labels = _distinct([mark.findtext("name") for mark in marks])
    chosen = (
        labels
        if options.layer is None
        else [choose_layer(name, "track", options.layer, labels, [])]
    )
    rows, places, breaks = [], [], []
    for label in chosen:
        for piece in marks[labels.index(label)].iter("Track"):
            times, positions = piece.findall("when"), piece.findall("coord")
            if len(times) != len(positions):
                raise ValueError(
                    f"Track {label!r} of {name} has {len(times):,} times for {len(positions):,} "
                    "positions. Export it again."
                )
            rows += [(label, time.text) for time in times]
            places += [_position(name, position.text) for position in positions]
            breaks += [time is times[-1] for time in times]
    table = _table(name, pd.DataFrame(rows, columns=["track", "time"]), places, options)
    return replace(table, breaks=np.array(breaks, dtype=bool))


def _position(name: str, text: str | None) -> Any:
    """An empty one is a lost position."""
    numbers = (text or "").split()
    if numbers and not _POSITION.fullmatch(",".join(numbers)):
        raise ValueError(f"{name} has the coordinates {text!r}. Correct them to numbers.")
    return shapely.Point(*map(float, numbers[:2])) if numbers else None
