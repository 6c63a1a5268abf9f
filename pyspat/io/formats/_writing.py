"""Writing a table, with or without geometry, in the format that a file's name asks for."""

from __future__ import annotations

import gzip
import io
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from pyspat.core.files._opening import (
    GIS_SUFFIXES,
    R_SUFFIXES,
    TABLE_SUFFIXES,
    TIFF_SUFFIXES,
    PathLike,
)
from pyspat.core.files._replacing import replacing
from pyspat.core.files._whole import check_database, check_shapefile
from pyspat.io.tables._formulas import guard
from pyspat.io.tables._numbers import LARGEST_EXACT

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_TEXT = 2**20, 2**14, 32_767
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx")
# SQLite would apply what an interrupted program left of its changes to the new file.
_COMPANIONS = {".shp": _SHAPEFILE_PARTS, ".gpkg": (".gpkg-wal", ".gpkg-shm", ".gpkg-journal")}
_USE_ANOTHER = "Write a GeoPackage (.gpkg) instead."


def format_of(path: PathLike, what: str, spatial: bool = False, raster: bool = False) -> str:
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise TypeError(f"The path comes second, after the object; got a {type(path).__name__}.")
    known = (*TABLE_SUFFIXES, *(GIS_SUFFIXES if spatial else ()), *R_SUFFIXES)
    if raster:
        known = (*(known if spatial else R_SUFFIXES), *TIFF_SUFFIXES)
    for suffix in known:
        if Path(path).name.lower().endswith(suffix):
            return suffix
    raise ValueError(
        f"{what} cannot be written to {Path(path).name!r}. End the name with one of "
        f"{', '.join(known)}, or use ps.save."
    )


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write delimited text or a workbook, in which no text can act as a formula."""
    suffix = format_of(path, "A table")
    with replacing(path) as file:
        if suffix == ".xlsx":
            _write_workbook(frame, file)
        else:
            write_text(frame, file, suffix)


def write_text(frame: pd.DataFrame, draft: Path, suffix: str) -> None:
    safe = pd.DataFrame({i: _guarded(column) for i, (_, column) in enumerate(frame.items())})
    opener: Any = gzip.open if suffix.endswith(".gz") else open
    header = [guard(str(name)) for name in frame.columns]
    # Without the mark, Excel takes UTF-8 for the local code page.
    texts = [safe[name].dropna() for name in safe if safe[name].dtype.kind == "O"]
    plain = all("".join(words).isascii() for words in (header, *texts))
    with opener(draft, "wt", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
        separator = _SEPARATORS[suffix.removesuffix(".gz")]
        safe.to_csv(stream, sep=separator, header=header, index=False, lineterminator="\r\n")


def _guarded(column: pd.Series) -> Any:
    column = _plain(column)
    if column.dtype.kind == "M":
        return _iso(column)
    return column.map(guard, na_action="ignore") if column.dtype.kind == "O" else column


def _plain(column: pd.Series) -> pd.Series:
    """Numbers, truth values, dates or text, with categories as their values."""
    column = column.reset_index(drop=True)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if column.dtype.kind in "biufM":
        return column.astype(np.float64) if column.dtype == np.float32 else column
    if not all(map(pd.api.types.is_scalar, column)):
        raise TypeError(
            f"Column {column.name!r} holds objects, which a table in a file cannot. Leave it "
            "out, or use ps.save."
        )
    return column.astype(object).map(str, na_action="ignore").astype(object)


def _iso(column: pd.Series) -> pd.Series:
    known = column.dropna()
    dates_only = column.dt.tz is None and (known == known.dt.normalize()).all()
    texts = [
        None if time is pd.NaT else (time.date() if dates_only else time).isoformat()
        for time in column
    ]
    return pd.Series(texts, dtype=object)


def _write_workbook(frame: pd.DataFrame, file: Path) -> None:
    import xlsxwriter

    if len(frame) >= _EXCEL_ROWS or len(frame.columns) > _EXCEL_COLUMNS:
        raise ValueError(f"A sheet cannot hold a table of shape {frame.shape}. Write CSV instead.")
    # In memory, since xlsxwriter leaves its temporary files behind when a write fails.
    content, options = io.BytesIO(), {"default_date_format": "yyyy-mm-dd hh:mm:ss"}
    with xlsxwriter.Workbook(content, options | {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for position, (name, column) in enumerate(frame.items()):
            column = _plain(column)
            if column.dtype.kind == "M":
                sheet.set_column(position, position, 19)
                known = column.dropna()
                if (
                    column.dt.tz
                    or (known.dt.year <= 1900).any()
                    or (known != known.dt.floor("s")).any()
                ):
                    column = _iso(column)
            for row, cell in enumerate([str(name), *column.tolist()]):
                if pd.isna(cell):
                    continue
                if isinstance(cell, int | float) and abs(cell) >= LARGEST_EXACT:
                    cell = str(cell)  # Excel would round a long label, and has no infinity
                if not isinstance(cell, str):
                    sheet.write(row, position, cell)
                elif len(cell) > _EXCEL_TEXT:
                    raise ValueError(f"Text in column {name!r} is too long for Excel. Write CSV.")
                else:
                    sheet.write_string(row, position, cell)
    file.write_bytes(content.getbuffer())


def write_layers(
    layers: dict[str, tuple[Any, pd.DataFrame]], crs: CRS | None, path: PathLike, suffix: str
) -> None:
    """Write shapes and their attributes. Only a GeoPackage takes more than the first layer."""
    with replacing(path, _COMPANIONS.get(suffix, ())) as file:
        for name, (shapes, frame) in list(layers.items())[: None if suffix == ".gpkg" else 1]:
            columns = {str(title): _plain(column) for title, column in frame.items()}
            if suffix in (".geojson", ".json"):
                _write_geojson(shapes, columns, crs, file)
            else:
                # GDAL goes by the ending, and writes it in lower case.
                _write_layer(name, shapes, columns, crs, file.with_suffix(suffix), suffix)
        if suffix == ".gpkg" or file.suffix == ".SHP":  # it finds no .Shp
            file.with_suffix(suffix).rename(file)


def _write_geojson(shapes: Any, columns: dict[str, Any], crs: CRS | None, file: Path) -> None:
    """Not through GDAL, which rounds coordinates and cannot say that there is no CRS."""
    values = {}
    for name, column in columns.items():
        if column.dtype.kind == "f" and np.isinf(column).any():
            raise ValueError(f"GeoJSON cannot hold the infinite values of {name!r}. {_USE_ANOTHER}")
        cells = (_iso(column) if column.dtype.kind == "M" else column).tolist()
        values[name] = [None if pd.isna(cell) else cell for cell in cells]
    content: dict[str, Any] = {"type": "FeatureCollection"}
    if crs is None:
        content["crs"] = None
    elif not crs.equals("EPSG:4326", ignore_axis_order=True):
        code = crs.to_epsg(min_confidence=100)
        name = f"urn:ogc:def:crs:EPSG::{code}" if code else crs.to_wkt()
        content["crs"] = {"type": "name", "properties": {"name": name}}
    content["features"] = [
        {
            "type": "Feature",
            "properties": {name: cells[row] for name, cells in values.items()},
            "geometry": shapely.geometry.mapping(shape),
        }
        for row, shape in enumerate(shapes)
    ]
    file.write_text(json.dumps(content, ensure_ascii=False) + "\n", encoding="utf-8")


def _write_layer(
    layer: str, shapes: Any, columns: dict[str, Any], crs: CRS | None, file: Path, suffix: str
) -> None:
    import geopandas
    import pyogrio

    if len({name.lower() for name in columns}) < len(columns):
        raise ValueError(
            f"A {suffix} file cannot tell names apart by case: {list(columns)}. "
            "Rename one, or write a .geojson file."
        )
    for name, column in columns.items():
        if column.dtype.kind == "M":
            known = column.dropna()
            if suffix == ".shp" or column.dt.tz or (known != known.dt.floor("ms")).any():
                columns[name] = _iso(column)
        if suffix == ".shp":
            _check_for_shapefile(name, columns[name])
    free = {kind: kind for kind in ("geom", "fid")}
    for kind in free:
        while free[kind] in map(str.lower, columns):
            free[kind] += "_"
    table = geopandas.GeoDataFrame(columns | {free["geom"]: shapes}, geometry=free["geom"], crs=crs)
    how: dict[str, Any] = {"driver": "ESRI Shapefile", "encoding": "UTF-8"}
    if suffix == ".gpkg":
        names = {"GEOMETRY_NAME": free["geom"], "FID": free["fid"]}
        how = {"driver": "GPKG", "layer": layer, "layer_options": names}
    failures = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            kind = shapes[0].geom_type if len(shapes) else "Point"
            pyogrio.write_dataframe(table, file, geometry_type=kind, **how)
        except failures as error:
            raise OSError(str(error)[-200:]) from None
        except CRSError:
            raise ValueError(
                f"This CRS cannot be written to a {suffix} file. Write a .geojson file instead."
            ) from None
        try:
            is_whole = _reads_back(file, how.get("layer"), shapes, list(columns), crs)
        except (*failures, ValueError, shapely.errors.ShapelyError):
            is_whole = False
    if not is_whole:
        raise OSError("only a part of it reached the disk")
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)


def _reads_back(
    file: Path, layer: str | None, shapes: Any, names: list[str], crs: CRS | None
) -> bool:
    """GDAL does not report a write that fails as it empties its buffers or closes the file."""
    import pyogrio

    if layer is None:
        check_shapefile(file)
        rows = file.with_suffix(".dbf").read_bytes()
        heading = int.from_bytes(rows[8:10], "little")
        # A write that fails before one that succeeds leaves a hole of zeros.
        is_finished = rows.endswith(b"\x1a") and rows.find(b"\0", heading) < 0
        is_finished = is_finished and file.with_suffix(".cpg").read_bytes() == b"UTF-8"
    else:
        check_database(file)
        indexed = pyogrio.read_info(file, layer=layer)["capabilities"]["fast_spatial_filter"]
        is_finished = indexed and len(list(file.parent.iterdir())) == 1  # no journal is left
    meta, _, geometry, _ = pyogrio.raw.read(file, layer=layer, datetime_as_string=True)
    found = shapely.from_wkb(geometry)
    # A shapefile winds and groups rings in its own way.
    written, read = (np.sort(shapely.get_coordinates(each), axis=0) for each in (shapes, found))
    return bool(
        is_finished
        and len(found) == len(shapes)
        and np.array_equal(written, read)
        and len(meta["fields"]) >= len(names)
        and (crs is None or meta["crs"] is not None)
    )


def _check_for_shapefile(name: str, column: pd.Series) -> None:
    known = column.dropna()
    if len(name.encode()) > 10:
        raise ValueError(
            f"A shapefile's column names have at most 10 characters, unlike {name!r}. Rename it. "
            f"Or: {_USE_ANOTHER}"
        )
    if column.dtype.kind == "O" and any(len(text.encode()) > 254 for text in known):
        raise ValueError(f"A shapefile would cut the text in {name!r} short. {_USE_ANOTHER}")
    if column.dtype.kind in "iuf":
        size = known[known != 0].astype(np.float64).abs()
        # A number has 24 characters, of which 15 are decimals unless its whole part needs them.
        if (size >= 1e18).any() or (size.max() < 1e-6 if len(size) else False):
            raise ValueError(f"A shapefile would lose digits of {name!r}. {_USE_ANOTHER}")
