"""Parquet and AnnData's .h5ad: files whose libraries give a DataFrame."""

from __future__ import annotations

import io
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.core._memory import require_memory
from pyspat.core._warnings import warn
from pyspat.core.files._opening import choose_layer
from pyspat.core.files._whole import CutShort
from pyspat.core.measures._axes import pairs_among
from pyspat.io.formats import _foreign
from pyspat.io.formats._gis import table_of_features
from pyspat.io.formats._libraries import library
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table

PARQUET, HDF5 = b"PAR1", b"\x89HDF\r\n"
_SPATIAL = ("spatial", "X_spatial")


def read_parquet(name: str, data: bytes, options: Options) -> Table:
    parquet = library("pyarrow.parquet", f"Reading {name}")
    if not data[len(PARQUET) :].endswith(PARQUET):
        raise CutShort(name, "it lacks the description of its columns, which comes last")
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        size = 16 * file.metadata.num_rows * file.metadata.num_columns
        require_memory(size, f"Reading {name}", "Divide the file, or leave columns out of it.")
        if b"geo" in (file.schema_arrow.metadata or {}):
            import geopandas

            frame = geopandas.read_parquet(io.BytesIO(data))
        else:
            frame = file.read().to_pandas(integer_object_nulls=True, date_as_object=False)
    except (OSError, ValueError, KeyError, TypeError, NotImplementedError) as error:
        raise ValueError(
            f"{name} is damaged or cannot be read ({error}). Export it again."
        ) from None
    return table_of_frame(name, frame, options)


def table_of_frame(name: str, frame: pd.DataFrame, options: Options, shapes: Any = None) -> Table:
    """A DataFrame, or a GeoDataFrame with its shapes. Row labels that have a name are a column."""
    crs = None
    if (geometry := getattr(frame, "active_geometry_name", None)) is not None:
        shapes, crs = shapely.force_2d(frame.geometry.to_numpy()), frame.crs
        frame = pd.DataFrame(frame.drop(columns=geometry))
    named = [level for level in frame.index.names if level is not None]
    if named and not set(named) & set(frame.columns):
        frame = frame.reset_index(named)
    titles = pd.Index(map(str, frame.columns))
    if titles.has_duplicates:
        repeated = titles[titles.duplicated()][0]
        raise ValueError(f"{name} has two columns called {repeated!r}. Rename one.")
    cells = {str(title): _plain(column) for title, column in frame.items()}
    table = table_of_features(name, cells, shapes, crs, options)
    return replace(table, index=frame.index, row_noun="row")


def _plain(column: pd.Series) -> Any:
    if column.dtype.name == "geometry":
        return pd.Series(shapely.to_wkt(column.to_numpy(), rounding_precision=-1)).array
    if column.dtype.kind in "iuf" and isinstance(column.dtype, np.dtype):
        wide = np.float64 if column.dtype.kind == "f" else np.int64
        return column.to_numpy(wide if np.can_cast(column.dtype, wide) else None)
    if column.dtype != object:
        return column.array
    kind = pd.api.types.infer_dtype(column)
    if kind in ("integer", "boolean"):
        return pd.array(column.tolist())
    if kind == "decimal":
        return column.to_numpy(np.float64, na_value=np.nan)
    return column.array if kind == "string" else pd.Series(list(map(_as_text, column))).array


def _as_text(value: Any) -> str | None:
    if isinstance(value, bytes):  # as some instruments store their labels
        return value.decode(errors="backslashreplace")
    if isinstance(value, dict | list | np.ndarray):
        return json.dumps(value, ensure_ascii=False, default=_for_json)
    return None if pd.isna(value) else str(value)


def _for_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def read_anndata(file: Path, options: Options) -> Table:
    """The table ``obs``, at the places in ``obsm``. The large matrix of counts is never read."""
    reader = library("anndata.io", f"Reading {file.name}").read_elem
    try:
        with library("h5py", f"Reading {file.name}").File(file, "r") as store:
            obs = reader(store["obs"]) if "obs" in store else None
            keys = list(store["obsm"]) if "obsm" in store else []
            key = _key_of_places(file.name, keys, options)
            places = None if key is None else reader(store["obsm"][key])
    except (OSError, KeyError, RuntimeError) as error:
        raise ValueError(
            f"{file.name} is cut short or damaged ({error}). Copy or export it again."
        ) from None
    if not isinstance(obs, pd.DataFrame):
        _foreign.refuse(file, _foreign.HDF5)
    if key is None:
        return table_of_frame(file.name, obs, options)
    xy, rest = _places(f"obsm[{key!r}] of {file.name}", places, len(obs))
    for position, column in enumerate(rest.T, start=3):
        if pd.Series(column).nunique() > 1:
            obs[f"{key}_{position}"] = column
            warn(
                f"obsm[{key!r}] of {file.name} has more than two coordinates, and patterns are "
                f"planar. The first two were taken; the mark '{key}_{position}' is the next."
            )
    return table_of_frame(file.name, obs, options, shapely.points(xy))


def _key_of_places(name: str, keys: list[str], options: Options) -> str | None:
    """An embedding such as X_umap is no place, and is never taken unasked."""
    usual = [key for key in keys if key in _SPATIAL]
    if options.layer is None and not usual:
        return None
    return choose_layer(name, "obsm array", options.layer, keys, usual[:1])


def _places(what: str, values: Any, count: int) -> tuple[Any, Any]:
    if isinstance(values, pd.DataFrame) and len(pairs := pairs_among(values.columns)) == 1:
        first = list(pairs[0][:2])
        values = values[first + [name for name in values if name not in first]]
    array = np.asarray(values)
    if (
        array.dtype.kind not in "iuf"
        or array.ndim != 2
        or array.shape[1] < 2
        or len(array) != count
    ):
        raise ValueError(
            f"{what} needs an x and a y for each of the {count:,} cells, but holds {array.dtype} "
            f"in the shape {array.shape}. Choose another array with layer=."
        )
    return array[:, :2].astype(np.float64), array[:, 2:]
