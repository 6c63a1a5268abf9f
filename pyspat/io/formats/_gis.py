"""GeoPackages and shapefiles, through pyogrio."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.core._warnings import warn
from pyspat.core.files import _whole
from pyspat.core.files._opening import choose_layer
from pyspat.io.formats import _foreign
from pyspat.io.tables import _names
from pyspat.io.tables._decoding import to_utf8
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table


def read_layer(path: Path, driver: str, shape: str, options: Options) -> Table:
    """``shape`` is the geometry that the caller wants, which may settle the choice of layer."""
    import pyogrio

    if driver == "shapefile":
        _whole.check_shapefile(path)
    else:
        _whole.check_database(path)
    with translating(path.name):
        layers = dict(pyogrio.list_layers(path.absolute()).tolist())
        fit = [
            layer for layer, kind in layers.items() if shape in (kind or "") or kind == "Unknown"
        ]
        layer = choose_layer(path.name, "layer", options.layer, list(layers), fit)
        recoding = {"encoding": options.encoding} if driver == "shapefile" else {}
        meta, _, geometry, columns = pyogrio.raw.read(
            path.absolute(), layer=layer, force_2d=True, datetime_as_string=True, **recoding
        )
        info = pyogrio.read_info(path.absolute(), layer=layer)
    count = info["features"]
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
    if shapes is not None and (missing := shapely.is_missing(shapes)).any():
        # What cannot be parsed comes as no geometry, and would be dropped as a missing point.
        if driver == "shapefile":
            stored = _whole.shapes_in_shapefile(path) if count == len(shapes) else None
        else:
            stored = _whole.shapes_in_database(path, layer, info["geometry_name"])
        if stored is not None and (lost := stored - int((~missing).sum())) > 0:
            raise ValueError(
                f"{name} has {lost:,} of {len(shapes):,} features whose geometry cannot be read: "
                "it is damaged, or nested too deeply. Export it again, as points or polygons."
            )
    table = table_of_features(name, cells, shapes, meta["crs"], options)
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
    parts = _whole.parts_of(path)
    if path.suffix.lower() == ".dbf" and ".shp" not in parts:
        _foreign.refuse(path, _foreign.DBASE)
    if path.suffix.lower() != ".shp":
        cure = "Name the file that ends in .shp"
        place = "" if ".shp" in parts else ", after you have put it beside this one"
        raise ValueError(f"{path.name} is part of a shapefile. {cure}{place}.")
    if ".shx" not in parts:
        raise FileNotFoundError(
            f"{path.name} is only part of a shapefile: {path.stem}.shx is missing. Keep the .shp, "
            ".shx, .dbf and .prj files together."
        )
    if ".dbf" not in parts:
        warn(f"{path.name} has no {path.stem}.dbf beside it, so its attributes are missing.")


@contextmanager
def translating(name: str) -> Iterator[None]:
    from pyogrio import errors

    failures: tuple[Any, ...] = (errors.DataSourceError, errors.DataLayerError, UnicodeDecodeError)
    failures += (shapely.errors.GEOSException,)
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


def table_of_features(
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
        row_noun="feature",
        options=options,
        geometry=shapes,
        crs=None if crs is None or crs.name.lower().startswith("undefined") else crs,
        crs_is_default=default,
    )
