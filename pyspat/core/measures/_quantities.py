"""Units as files and arrays state them: which they are, and how large."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from typing import Any

import pandas as pd


def _sizes(spellings: Mapping[str, float]) -> dict[str, float]:
    return {word: size for words, size in spellings.items() for word in words.split()}


def _metric(prefix: str) -> str:
    endings = "metre metres meter meters mètre mètres metro metros"
    return " ".join(prefix + ending for ending in endings.split())


_METRES = _sizes(
    {
        "å ångström ångströms angstrom angstroms": 1e-10,
        f"nm {_metric('nano')}": 1e-9,
        f"um μm micron microns {_metric('micro')} mikrometer": 1e-6,
        f"mm {_metric('milli')}": 1e-3,
        f"cm cms {_metric('centi')} zentimeter": 1e-2,
        f"dm {_metric('deci')}": 1e-1,
        f"m {_metric('')}": 1.0,
        f"km kms {_metric('kilo')}": 1e3,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
        "yd yard yards": 0.9144,
        "chains": 20.1168,
        "mi mile miles": 1609.344,
    }
)
_METRES |= dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft"), 1200 / 3937)
_SECONDS = _sizes(
    {
        "ns nanosecond nanoseconds": 1e-9,
        "us μs usec microsecond microseconds": 1e-6,
        "ms msec msecs millis millisecond milliseconds millisekunden": 1e-3,
        "s sec secs second seconds sekunden": 1.0,
        "min mins minute minutes minuten": 60.0,
        "h hr hrs hour hours stunden": 3600.0,
        "d day days": 86400.0,
    }
)
_NO_UNIT = ("", "1", "-", "dimensionless", "unitless", "none", "a.u", "arbitrary units")


def _spelling(unit: str) -> str:
    # Normalising makes the micro sign a Greek mu. Â precedes it after a wrong encoding.
    plain = unicodedata.normalize("NFKC", unit.replace("Âµ", "µ"))
    return plain.strip().casefold().removesuffix(".")


def metres_in(unit: str) -> float | None:
    """The size of a unit of length, or None if this is not a known one."""
    return _METRES.get(_spelling(unit))


def is_pixel(unit: str) -> bool:
    return _spelling(unit) in ("px", "pix", "pxl", "pixel", "pixels", "voxel", "voxels")


def is_degree(unit: str) -> bool:
    plain = _spelling(unit).removesuffix("_east").removesuffix("_north")  # as in netCDF files
    return plain in ("deg", "degree", "degrees", "°")


def seconds_in(unit: str) -> float | None:
    """The size of a unit of time, or None if this is not a known one."""
    return _SECONDS.get(_spelling(unit))


def stated_unit(values: Any) -> str | None:
    """The unit that an array carries, as text, without importing the package that made it.

    It knows quantities (and so neo), pint, unyt, astropy, and the ``units`` attribute that
    xarray and pandas keep in ``attrs``.
    """
    if isinstance(values, pd.DataFrame | pd.Series):
        # Their columns and labels pass for attributes, so look only where a unit can be.
        unit = getattr(getattr(values, "dtype", None), "units", values.attrs.get("units"))
        if isinstance(unit, Mapping):
            unit = _unit_of_columns(values, unit)
    elif hasattr(getattr(values, "dimensionality", None), "string"):
        unit = values.dimensionality.string
    elif isinstance(getattr(values, "attrs", None), Mapping):
        noted = (values.attrs[name] for name in ("units", "unit", "Units") if name in values.attrs)
        unit = next(noted, stated_unit(getattr(values, "data", None)))
    elif hasattr(values, "shape"):
        unit = getattr(values, "units", getattr(values, "unit", None))
    else:
        unit = None
    text = "" if unit is None else str(unit)
    return None if _spelling(text) in _NO_UNIT else text


def _unit_of_columns(values: pd.DataFrame | pd.Series, by_name: Mapping[Any, Any]) -> Any:
    """A table may note a unit for each column, and hands the whole note on to any part of it."""
    names = [values.name] if isinstance(values, pd.Series) else values.columns
    units = [by_name.get(name) for name in names]
    return units[0] if len(set(map(str, units))) == 1 else None
