"""The grid, the values and the CRS of an xarray.DataArray, for `Image.from_xarray`."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from pyproj import CRS

from pyspat.core._base import FloatArray
from pyspat.core.measures._axes import USUAL_X, USUAL_Y, axis_of, key
from pyspat.core.measures._quantities import is_pixel, metres_in
from pyspat.core.measures._units import PIXELS, Units, UnitsLike, ratio_of, same_crs, units_of
from pyspat.core.windows._fill_values import warn_of_fill_value

_OF_A_CRS = frozenset({"crs_wkt", "spatial_ref", "grid_mapping_name"})


def arguments_of_image(array: Any, crs: Any, units: UnitsLike) -> dict[str, Any]:
    if not hasattr(array, "dims") or not hasattr(array, "dtype"):
        raise TypeError(
            f"from_xarray takes a DataArray, not a {type(array).__name__}. From a Dataset, choose "
            "a variable, as in data['elevation']."
        )
    x, y = _dimension(array, "X", USUAL_X), _dimension(array, "Y", USUAL_Y)
    for name in set(array.dims) - {x, y}:
        if array.sizes[name] > 1:
            raise ValueError(
                f"An image has two dimensions, but the array has {array.sizes[name]} layers along "
                f"{name!r}. Choose one, as with .isel({name}=0)."
            )
        array = array.squeeze(name)
    array = array.sortby([x, y]).transpose(y, x)
    own = _crs_of(array)
    if own is not None and crs is not None and not same_crs(own, CRS.from_user_input(crs)):
        raise ValueError(f"The array is in {own.name}. Leave crs out: it does not reproject.")
    crs = own if crs is None else CRS.from_user_input(crs)
    if crs is None and (axis := axis_of(x)) is not None and axis.system == "degrees":
        crs = CRS("EPSG:4326")
    stated, factor = _units_of(array[x]), 1.0
    if crs is not None and stated is not None:  # NetCDF files often count kilometres
        factor, stated = ratio_of(stated, units_of(crs)) or 1.0, None
    return {
        "values": _values(array),
        "xrange": factor * _edges(array[x]),
        "yrange": factor * _edges(array[y]),
        "categories": array.attrs.get("categories"),
        "name": None if array.name is None else str(array.name),
        "crs": crs,
        "units": units or stated,
    }


def _dimension(array: Any, axis: str, names: frozenset[str]) -> Any:
    found = [
        name
        for name in array.dims
        if name in array.coords and (key(name) in names or array[name].attrs.get("axis") == axis)
    ]
    if len(found) != 1:
        raise ValueError(
            f"The array needs one dimension {axis.lower()} with coordinates, and has the "
            f"dimensions {list(array.dims)}. Use .rename and .assign_coords."
        )
    return found[0]


def _edges(coordinate: Any) -> FloatArray:
    centres = coordinate.to_numpy().astype(np.float64)
    count = len(centres)
    if np.shape(kept := coordinate.attrs.get("edges")) == (2,):  # by to_xarray, to the last bit
        step = (kept[1] - kept[0]) / count
        if np.allclose(kept[0] + step * (np.arange(count) + 0.5), centres, 0, 1e-6 * step):
            return np.array(kept, dtype=np.float64)
    if count < 2:
        raise ValueError(f"One value of {coordinate.name!r} does not say how large the pixels are.")
    even, step = np.linspace(centres[0], centres[-1], count, retstep=True)
    rounding = float(np.spacing(np.abs(coordinate.to_numpy()).max()))  # much, in single precision
    if not step > 0 or not np.abs(centres - even).max() <= 1e-3 * step + 2 * rounding:
        raise ValueError(
            f"The values of {coordinate.name!r} are not evenly spaced, as an image's pixels are. "
            "Put the array on a regular grid with .interp."
        )
    return np.array([centres[0] - step / 2, centres[-1] + step / 2])


def _crs_of(array: Any) -> CRS | None:
    for coordinate in array.coords.values():
        if coordinate.ndim == 0 and not _OF_A_CRS.isdisjoint(coordinate.attrs):
            return CRS.from_cf(coordinate.attrs)
    return CRS.from_user_input(array.attrs["crs"]) if array.attrs.get("crs") else None


def _units_of(coordinate: Any) -> Units | None:
    text = str(coordinate.attrs.get("units", Units()))
    match = re.fullmatch(r"(?:([\d.]+(?:e[-+]?\d+)?) )?(.+)", text)
    if match is None or text == str(Units()):
        return None
    multiplier, word = float(match[1] or 1), match[2]
    if is_pixel(word) and multiplier == 1:
        return PIXELS
    singular = word.removesuffix("s") if metres_in(word.removesuffix("s")) else word
    return Units(singular.replace("feet", "foot"), word, multiplier)


def _values(array: Any) -> Any:
    """With the attributes applied that xarray leaves where it was not asked to decode them."""
    values = raw = array.to_numpy()
    if values.dtype.kind not in "biuf":
        raise TypeError(f"An image holds numbers, not {values.dtype}.")
    scale, offset = array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0)
    if (scale, offset) != (1, 0):
        values = values * np.float64(scale) + offset
    gaps = np.zeros(raw.shape, dtype=bool)
    for name in ("_FillValue", "missing_value", "nodata"):
        if array.attrs.get(name) is not None:
            fillers = np.asarray(array.attrs[name]).astype(raw.dtype, casting="unsafe")
            gaps |= np.isin(raw, fillers)
    warn_of_fill_value("the array", raw[~gaps], "If it is one, pass array.where(array != {}).")
    return np.where(gaps, np.nan, values) if gaps.any() else values
