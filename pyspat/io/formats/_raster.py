"""GeoTIFF and plain TIFF, through rasterio."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from pyspat.core import Image, Units, Window
from pyspat.core._base import FloatArray
from pyspat.core._memory import require_memory
from pyspat.core._messages import Option, OptionError
from pyspat.core.files._opening import TIFF_SUFFIXES, PathLike, existing
from pyspat.core.files._replacing import replacing
from pyspat.core.files._whole import check_start
from pyspat.core.measures._units import PIXELS, named_crs, units_of
from pyspat.core.windows._fill_values import warn_of_fill_value
from pyspat.io.formats._libraries import library

_STARTS = (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+")
_TAG = "PYSPAT"  # what an Image knows and GeoTIFF has no place for


def is_tiff(path: PathLike) -> bool:
    file = existing(path)
    if not file.is_file():  # a pipe can be read only once
        return False
    with open(file, "rb") as stream:
        start = stream.read(16)
    if file.suffix.lower() in TIFF_SUFFIXES:
        check_start(file.name, start, *_STARTS)
    return start.startswith(_STARTS)


def _maybe_off_the_map(rasterio: Any) -> warnings.catch_warnings[None]:
    """A microscope's image has no place on a map, which rasterio would warn of."""
    category = rasterio.errors.NotGeoreferencedWarning
    return warnings.catch_warnings(action="ignore", category=category)


@contextmanager
def opened(path: PathLike) -> Iterator[Any]:
    file = existing(path)
    rasterio = library("rasterio", f"Reading {file.name}")
    try:
        # No other driver, since some of GDAL's follow a file's contents to other places.
        with _maybe_off_the_map(rasterio), rasterio.open(file.absolute(), driver="GTiff") as raster:
            yield raster
    except rasterio.errors.RasterioError as error:
        raise ValueError(
            f"{file.name} is cut short or damaged ({error.__cause__ or error}). Copy or export "
            "it again."
        ) from None


def crs_of(raster: Any) -> CRS | None:
    return named_crs(CRS(raster.crs.to_wkt())) if raster.crs else None


def band_number(raster: Any, band: int | str | None) -> int:
    name, names = Path(raster.name).name, list(raster.descriptions)
    if len(raster.subdatasets) > 1:
        raise ValueError(
            f"{name} is a stack of {len(raster.subdatasets)} pages. Export one of them."
        )
    if band is None and raster.count == 1:
        return 1
    if isinstance(band, str) and names.count(band) == 1:
        return names.index(band) + 1
    if isinstance(band, int | np.integer) and 1 <= band <= raster.count:
        return int(band)
    listed = f" or by name from {names}" if all(names) else ""
    raise OptionError(
        f"{name} has {raster.count} bands. Choose one, counted from 1{listed}, as with ",
        Option("band", 1),
        ".",
    )


def has_legend(raster: Any, number: int) -> bool:
    """Whether the file says that its numbers stand for classes."""
    sidecar = Path(f"{raster.name}.aux.xml")
    notes = sidecar.read_bytes() if sidecar.is_file() else b""
    named = b"<CategoryNames" in notes or b"<GDALRasterAttributeTable" in notes
    return named or raster.colorinterp[number - 1].name == "palette"


def read_band(
    raster: Any,
    number: int,
    bounds: tuple[float, ...] | None = None,
    missing: FloatArray | None = None,
) -> Image:
    """``bounds``, in the file's coordinates, limit it to the pixels that they touch."""
    name, grid = Path(raster.name).name, raster.transform
    if grid.b or grid.d or (grid.is_identity and raster.gcps[0]):
        raise ValueError(f"The pixels of {name} are rotated or warped. Resample it with gdalwarp.")
    if np.dtype(raster.dtypes[number - 1].partition("_")[0]).kind == "c":
        raise ValueError(f"{name} holds complex numbers. Export their size or their angle.")
    columns = _span(bounds and bounds[0::2], grid.c, grid.a, raster.width)
    rows = _span(bounds and bounds[1::2], grid.f, grid.e, raster.height)
    count = (columns[1] - columns[0]) * (rows[1] - rows[0])
    if count == 0:
        raise ValueError(
            f"The window lies outside {name}, whose bounds are {tuple(raster.bounds)}. Check that "
            "both have the right CRS."
        )
    require_memory(32 * count, f"Reading {name}", "Pass window= to read a part of it.")
    stored = raster.read(number, window=(rows, columns), masked=True)
    stored = with_gaps(name, stored, missing)
    scale, offset = raster.scales[number - 1], raster.offsets[number - 1]
    values = stored.astype(np.float64).filled(np.nan) * scale + offset
    is_whole = stored.dtype.kind in "iu" and (scale, offset) == (1, 0)
    crs, notes = crs_of(raster), _notes(raster)
    units = PIXELS if grid.is_identity and crs is None else Units(*notes.get("units", ()))
    image = Image(
        values[:: int(np.sign(grid.e)), :: int(np.sign(grid.a))],
        _range(notes.get("xrange"), grid.c, grid.a, columns),
        _range(notes.get("yrange"), grid.f, grid.e, rows),
        categories=notes.get("categories"),
        name=raster.descriptions[number - 1] or None,
    )
    kind = "logical" if notes.get("logical") else "integer" if is_whole else "real"
    return image._replace(
        kind=image.kind if image.categories is not None else kind,
        crs=crs,
        units=units if crs is None else units_of(crs),
    )


def with_gaps(name: str, stored: Any, missing: FloatArray | None) -> Any:
    """A masked array, with the numbers masked too that the user calls missing."""
    if missing is None:
        cure = "Pass missing=[{}] if it is one, and missing=[] if not."
        warn_of_fill_value(name, stored.compressed(), cure)
        return stored
    with np.errstate(over="ignore"):  # as the file would store them
        fillers = missing.astype(stored.dtype) if stored.dtype.kind == "f" else missing
    return np.ma.masked_where(np.isin(stored.data, fillers), stored)


def _notes(raster: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(raster.tags().get(_TAG, "{}")))
    except (ValueError, TypeError):
        return {}


def _span(limits: Any, start: float, step: float, count: int) -> tuple[int, int]:
    """With a pixel to spare, for points on the window's edge."""
    if not limits:
        return 0, count
    low, high = sorted((limit - start) / step for limit in limits)
    if high <= 0 or low >= count:
        return 0, 0
    return max(math.floor(low) - 1, 0), min(math.ceil(high) + 1, count)


def _range(noted: Any, start: float, step: float, span: tuple[int, int]) -> Any:
    """The file has a corner and a step, from which the other edge follows only up to rounding."""
    edges = sorted(start + step * position for position in span)
    return noted if noted and np.allclose(noted, edges, 0, 1e-6 * abs(step)) else edges


def read_mask(path: PathLike) -> Window:
    with opened(path) as raster:
        name = Path(raster.name).name
        if raster.count > 1:
            raise ValueError(
                f"{name} has {raster.count} bands, and a mask has one. Take one with "
                "ps.read_image, and pass what is inside to ps.Window.from_mask."
            )
        image = read_band(raster, band_number(raster, None), missing=np.empty(0))
    inside = np.nan_to_num(image.values) != 0
    if not inside.any():
        raise ValueError(f"All the pixels of {name} are zero or missing, so the window is empty.")
    if np.ptp(image.values[inside]) > 0:
        raise ValueError(
            f"{name} has several values besides zero, so it is no mask. For the pixels that have "
            "any value, use ps.read_image(path).window; to choose some, ps.Window.from_mask."
        )
    window = Window.from_mask(inside, image.xrange, image.yrange)
    return window._replace(crs=image.crs, units=image.units)


def write_mask(window: Window, path: PathLike) -> None:
    if window.mask is None:
        raise ValueError(
            f"A TIFF file holds pixels, and this window is a {window.kind}. Write "
            "window.to_mask(pixel_size=...), or keep it exactly in a .gpkg file."
        )
    image = Image(window.mask, window.xrange, window.yrange)
    write_raster(image._replace(crs=window.crs, units=window.units), path)


def write_raster(image: Image, path: PathLike) -> None:
    rasterio = library("rasterio", f"Writing {Path(path).name}")
    values, missing = _stored(image)
    grid = image._grid
    notes = {
        "xrange": image.xrange,
        "yrange": image.yrange,
        "units": astuple(image.units),
        "categories": image.categories,
        "logical": image.kind == "logical",
    }
    # In memory, since GDAL does not report a write that fails as it closes a file.
    with rasterio.MemoryFile() as memory, _maybe_off_the_map(rasterio):
        with memory.open(
            driver="GTiff",
            height=image.shape[0],
            width=image.shape[1],
            count=1,
            dtype=values.dtype,
            nodata=missing,
            crs=None if image.crs is None else image.crs.to_wkt(),
            transform=rasterio.Affine(grid.dx, 0, image.xrange[0], 0, -grid.dy, image.yrange[1]),
            compress="deflate",
            bigtiff="if_safer",
        ) as raster:
            raster.write(values[::-1], 1)
            raster.update_tags(**{_TAG: json.dumps(notes)})
            if image.name:
                raster.set_band_description(1, image.name)
        content = memory.read()
    with _maybe_off_the_map(rasterio), rasterio.MemoryFile(content) as copy, copy.open() as raster:
        if image.crs is not None and crs_of(raster) is None:
            raise ValueError("GeoTIFF cannot hold this CRS. Use ps.save, or an .rds file.")
    # GDAL would apply the old file's notes and previews to the new one.
    companions = [f"{Path(path).suffix.lower()}.{ending}" for ending in ("aux.xml", "ovr", "msk")]
    with replacing(path, companions) as file:
        file.write_bytes(content)


def _stored(image: Image) -> tuple[Any, float]:
    """The values in the smallest type that holds them, and the number that stands for a gap."""
    gaps = np.isnan(image.values)
    known = image.values[~gaps]
    for dtype, missing in ((np.uint8, 255), (np.int32, 2**31 - 1)):
        fits = ((known >= np.iinfo(dtype).min) & (known < missing)).all()
        if image.kind != "real" and fits:
            return np.where(gaps, missing, image.values).astype(dtype), missing
    return image.values, math.nan
