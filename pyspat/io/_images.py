"""Reading and writing images."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat.core import Image, NamedList, Window
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import check_type
from pyspat.core._warnings import warn
from pyspat.core.files._opening import R_SUFFIXES, PathLike, choose_layer, existing
from pyspat.core.measures._units import ratio_of, same_crs, transform
from pyspat.core.windows._grid import Grid
from pyspat.io._windows import in_space
from pyspat.io.formats import _raster
from pyspat.io.formats._rdata import read_r, write_r
from pyspat.io.formats._writing import format_of
from pyspat.io.places._pixels import from_pixels
from pyspat.io.tables._options import Options, PixelSize


def read_image(
    path: PathLike,
    window: Window | None = None,
    *,
    band: int | str | None = None,
    categories: Mapping[int, str] | bool | None = None,
    missing: ArrayLike | None = None,
    crs: Any = None,
    pixel_size: str | tuple[float, str] | None = None,
) -> Image:
    """Read a raster, such as a covariate: a GeoTIFF, or an ``im`` or terra's raster in R's files.

    Pixels without data become NaN, and the file's scale and offset are applied. A TIFF file that
    has no place on a map is in its own pixels, with y the row's number as in its cells' tables.

    R can run code while it reads a crafted .rds or .RData file. Read only those you trust.

    Parameters
    ----------
    path : str or path
    window : Window, optional
        Only the pixels around it are read. If it has another CRS, the image is put in that one:
        each new pixel takes the value at its centre.
    band : int or str, optional
        Its number, counted from 1, or its name. Needed if there are several.
    categories : mapping or bool, optional
        For codes, such as those of land cover: the name of each, or True to name them by their
        numbers. A model then takes the image as a factor. False says that they are quantities.
    missing : list of float, optional
        Numbers that stand for a gap, such as ``[-9999]``, besides the one that the file declares.
        Without it, a number that looks like one gives a warning.
    crs : optional
        The CRS of a file that states none. False means that there is none.
    pixel_size : str or (float, str), optional
        Such as ``"0.5 um"``, for an image in pixels.

    Returns
    -------
    Image

    Examples
    --------
    >>> import pathlib, tempfile
    >>> image = ps.Image([[1.5, 2], [3, 4]], (500, 700), (0, 200), crs="EPSG:32616")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.write_image(image, pathlib.Path(folder, "elevation.tif"))
    ...     ps.read_image(pathlib.Path(folder, "elevation.tif")).equals(image)
    True
    """
    file = existing(path)
    size = None if pixel_size is None else PixelSize.of(pixel_size)
    fillers = None if missing is None else _as_fillers(missing)
    if window is not None:
        check_type("window", window, Window, "For that of a pattern X, pass X.window.")
    if file.suffix.lower() in R_SUFFIXES:
        image = _placed(file, _from_r(file, band, fillers), crs, size)
    elif _raster.is_tiff(file):
        with _raster.opened(file) as raster:
            number = _raster.band_number(raster, band)
            own = _raster.crs_of(raster) if crs is not False else None
            bounds = None if window is None or own is None else _bounds_in(own, window)
            image = _placed(file, _raster.read_band(raster, number, bounds, fillers), crs, size)
            if categories is None and _raster.has_legend(raster, number):
                warn(
                    f"{file.name} has a legend, so its numbers may be codes, which a model would "
                    "take for quantities. Pass categories=True if they are, and False if not."
                )
    else:
        raise ValueError(
            f"{file.name} is not a TIFF file, nor one of R's. Convert it to GeoTIFF; or open it "
            "with xarray, and pass the array to ps.Image.from_xarray."
        )
    if window is not None:
        image = _around(file.name, image, window)
    return _with_categories(file.name, image, categories) if categories else image


def _as_fillers(missing: Any) -> FloatArray:
    try:
        return np.array(missing, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        raise TypeError(f"missing must list numbers, such as [-9999], not {missing!r}.") from None


def _from_r(file: Path, band: Any, fillers: FloatArray | None) -> Image:
    found = read_r(file, ("im", "SpatRaster"), Options())
    if isinstance(found, NamedList | dict) and len(found):
        layers = dict(found.items())
        names = list(map(str, layers))
        if isinstance(band, int) and 1 <= band <= len(names):
            band = names[band - 1]
        if band is None and len(names) > 1:
            raise ValueError(f"{file.name} has the layers {names}. Choose one with band=.")
        found = list(layers.values())[
            names.index(choose_layer(file.name, "layer", band, names, []))
        ]
    elif band not in (None, 1):
        raise ValueError(f"{file.name} holds one image. Leave band out.")
    if not isinstance(found, Image):
        raise ValueError(f"{file.name} holds no image. Save an im, or a SpatRaster of terra.")
    if found.categories is not None:
        return found
    stored = np.ma.masked_where(np.isnan(found.values), found.values)
    values = _raster.with_gaps(file.name, stored, fillers).filled(np.nan)
    return found._replace(values=read_only(values))


def _frame(image: Image) -> Window:
    return Window.rectangle(image.xrange, image.yrange)._replace(crs=image.crs, units=image.units)


def _placed(file: Path, image: Image, crs: Any, size: PixelSize | None) -> Image:
    """In the CRS or with the size of pixels that the user states."""
    frame = from_pixels(file.name, in_space(_frame(image), crs, None), size)
    return image._replace(
        xrange=frame.xrange, yrange=frame.yrange, crs=frame.crs, units=frame.units
    )


def _bounds_in(crs: Any, window: Window) -> tuple[float, ...]:
    frame = Window.rectangle(window.xrange, window.yrange, crs=window.crs)
    return (frame if window.crs is None else frame.to_crs(crs)).bounds


def _around(name: str, image: Image, window: Window) -> Image:
    if image.crs is not None and window.crs is not None and not same_crs(image.crs, window.crs):
        image = _projected(image, window)
    elif window.units._label and image.units._label and ratio_of(image.units, window.units) != 1:
        raise ValueError(
            f"{name} is in {image.units}, and the window in {window.units}. Give the window its "
            "CRS, or the image its crs= or pixel_size=."
        )
    grid, (x0, y0, x1, y1) = image._grid, window.bounds
    columns = np.flatnonzero((grid.x >= x0 - 1.5 * grid.dx) & (grid.x <= x1 + 1.5 * grid.dx))
    rows = np.flatnonzero((grid.y >= y0 - 1.5 * grid.dy) & (grid.y <= y1 + 1.5 * grid.dy))
    if not len(columns) or not len(rows):
        raise ValueError(f"The window lies outside {name}. Check that both have the right CRS.")
    if (len(rows), len(columns)) == image.shape:
        return image
    return image._replace(
        values=image.values[np.ix_(rows, columns)],
        xrange=tuple((image.xrange[0] + grid.dx * (columns[[0, -1]] + [0, 1])).tolist()),
        yrange=tuple((image.yrange[0] + grid.dy * (rows[[0, -1]] + [0, 1])).tolist()),
    )


def _projected(image: Image, window: Window) -> Image:
    """On square pixels as small as the shorter side of the old ones, so that few are skipped."""
    assert image.crs is not None
    assert window.crs is not None
    (x0, y0, x1, y1), old = window.bounds, image._grid
    middle = transform(np.array([[x0 + x1, y0 + y1]]) / 2, window.crs, image.crs)
    corners = transform(
        middle + np.array([[0, 0], [old.dx, 0], [0, old.dy]]), image.crs, window.crs
    )
    side = min(np.hypot(*(corners[1:] - corners[0]).T).min(), max(window._sides) / 32)
    shape = tuple(math.ceil(length / side) + 2 for length in window._sides[::-1])
    xrange = (x0 - side, x0 - side + shape[1] * side)
    yrange = (y0 - side, y0 - side + shape[0] * side)
    grid = Grid.covering(xrange, yrange, shape, None)
    rows, columns, on_grid = old.locate(transform(grid.centres(), window.crs, image.crs))
    return image._replace(
        values=np.where(on_grid, image.values[rows, columns], np.nan).reshape(grid.shape),
        xrange=tuple(map(float, xrange)),
        yrange=tuple(map(float, yrange)),
        crs=window.crs,
        units=window.units,
    )


def _with_categories(name: str, image: Image, categories: Any) -> Image:
    if categories is not True and not isinstance(categories, Mapping):
        raise TypeError(
            "categories must be True, or a mapping such as {11: 'water', 41: 'forest'}."
        )
    if image.categories is not None:
        if categories is not True:
            raise ValueError(f"{name} names its categories: {image.categories}. Leave them out.")
        return image
    known = ~np.isnan(image.values)
    codes, positions = np.unique(image.values[known], return_inverse=True)
    if (codes != np.round(codes)).any():
        raise ValueError(f"{name} holds fractions, which are no codes. Leave categories out.")
    names = {code: str(int(code)) for code in codes} if categories is True else categories
    if unnamed := [int(code) for code in codes if code not in names]:
        raise ValueError(f"{name} has the codes {unnamed[:20]} too. Add them to categories.")
    # A class that does not occur would be a coefficient that cannot be estimated.
    labels = list(dict.fromkeys(str(label) for code, label in names.items() if code in codes))
    values = image.values.copy()
    values[known] = np.array([labels.index(str(names[code])) for code in codes])[positions]
    return image._replace(values=values, kind="factor", categories=tuple(labels))


def write_image(image: Image, path: PathLike) -> None:
    """Write an image as a GeoTIFF (.tif) with its CRS, or as an ``im`` for R (.rds, .RData).

    Real values keep every digit. A categorical image is written as its codes, from 0, with their
    names in a tag that `read_image` knows. An existing file is replaced in one step.
    """
    suffix = format_of(path, "An image", raster=True)
    check_type("image", image, Image)
    if suffix in R_SUFFIXES:
        write_r(image, path, "image", suffix)
    else:
        _raster.write_raster(image, path)
