"""Units of length and coordinate reference systems."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import ProjError

from pyspat.core._base import FloatArray
from pyspat.core._checks import check_positive
from pyspat.core._messages import InPython, Message, Option, OptionError
from pyspat.core._saved import Saved
from pyspat.core._warnings import warn
from pyspat.core.measures._axes import unit_in
from pyspat.core.measures._quantities import is_degree, is_pixel, metres_in

_TOLERATED_SCALE_ERROR = 0.03
_WEB_MERCATOR = "1024"  # EPSG's code for the method
_HOW_TO_PROJECT = InPython(
    "Project first: .to_crs('utm') picks the local UTM zone, and .to_crs(code) takes any "
    "projected CRS.",
    "Choose another CRS with --project.",
)


@dataclass(frozen=True)
class Units:
    """The unit of length: one coordinate unit is ``multiplier`` of the named unit.

    The twin of spatstat's ``unitname``.

    Examples
    --------
    >>> str(ps.Units("micron", "microns", 662))
    '662 microns'
    """

    singular: str = "unit"
    plural: str = "units"
    multiplier: float = 1.0

    _saved = Saved({"singular": "text", "plural": "text", "multiplier": "number"})

    def __post_init__(self) -> None:
        object.__setattr__(self, "multiplier", check_positive("multiplier", self.multiplier))

    def __str__(self) -> str:
        return self.plural if self.multiplier == 1 else f"{self.multiplier:g} {self.plural}"

    @property
    def _label(self) -> str | None:
        """For the axes of plots, which name no unit if none was stated."""
        return None if self == Units() else str(self)


PIXELS = Units("pixel", "pixels")
UnitsLike: TypeAlias = Units | str | tuple[str, str] | tuple[str, str, float] | None


def resolve_space(crs: Any, units: UnitsLike) -> tuple[CRS | None, Units]:
    """The CRS and units of a new object. A CRS brings its own units."""
    if isinstance(units, str):
        units = Units(units, units)
    elif units is not None and not isinstance(units, Units):
        units = Units(*units)
    if crs is None:
        return None, units or Units()
    crs = CRS.from_user_input(crs)
    own = units_of(crs)
    if units is not None and ratio_of(units, own) != 1:
        raise ValueError(
            f"units={str(units)!r} contradicts the CRS {crs.name!r}, which is in {own}. "
            "Leave units out, or the CRS if the coordinates are not in it."
        )
    return crs, own


def ratio_of(units: Units, other: Units) -> float | None:
    """How many of ``other`` make one of ``units``, or None if that is not known."""
    one, two = units.singular, other.singular
    size, other_size = metres_in(one), metres_in(two)
    if size is None or other_size is None:
        alike = any(kind(one) and kind(two) for kind in (is_pixel, is_degree))
        if not alike and not {one, units.plural} & {two, other.plural}:
            return None
        size = other_size = 1.0
    elif math.isclose(size, other_size, rel_tol=1e-5):  # "ft" also stands for the survey foot
        size = other_size
    return float(f"{size * units.multiplier / (other_size * other.multiplier):.15g}")


def disagree(units: Units, other: Units) -> bool:
    """Whether both are stated, and differ. A unit such as 0.5 microns may be a pixel's size."""
    if Units() in (units, other) or ratio_of(units, other) == 1:
        return False
    return not any(
        ratio_of(one, PIXELS) == 1 and two.multiplier != 1
        for one, two in ((units, other), (other, units))
    )


def warn_of_image_units(own: Units, other: Units, whose: str) -> None:
    """Nothing is converted, since the image's values may be per unit of length or area."""
    if not disagree(own, other):
        return
    cure = "Bring both to one unit, as with ps.r.rescale."
    if is_pixel(own.singular) or is_pixel(other.singular):
        cure = "Read both with the same pixel_size=."
    warn(
        f"An image is in {own}, and {whose} in {other}. Their coordinates were matched as they "
        f"stand, so its values were taken at the wrong places. {cure}"
    )


def header_units(column: object) -> Units | None:
    """The unit that a column's name states."""
    if (stated := unit_in(column)) is None:
        return None
    multiplier, word = stated
    if is_pixel(word):
        return Units("pixel", "pixels", multiplier)
    if is_degree(word):
        return Units("degree", "degrees", multiplier)
    word = word.replace("\N{GREEK SMALL LETTER MU}", "\N{MICRO SIGN}")
    return Units(word, word, multiplier)


def warn_of_header_units(name: str, values: Any, units: Units) -> None:
    """A table in memory is not converted: its numbers may have been, under the old names."""
    if not isinstance(values, pd.DataFrame) or units == Units():
        return
    for column in values.columns:
        own = header_units(column)
        if own is None or (is_pixel(own.singular) and units.multiplier != 1):
            continue
        if ratio_of(own, units) != 1:
            return warn(
                f"Column {column!r} of {name} says {own}, but its numbers were taken as the "
                f"window's {units}. Convert them if they are not, and pass {name}.to_numpy()."
            )


def units_of(crs: CRS) -> Units:
    name = crs.axis_info[0].unit_name
    return Units(name, name.replace("foot", "feet") if "foot" in name else name + "s")


def named_crs(crs: CRS) -> CRS:
    """By its EPSG code, if a file spells out one that has a code."""
    code = crs.to_epsg(min_confidence=100)
    return CRS.from_epsg(code) if code else crs


def same_crs(first: CRS | None, second: CRS | None) -> bool:
    if first is None or second is None:
        return first is second
    return first is second or first.equals(second, ignore_axis_order=True)


def describe_space(crs: CRS | None, units: Units) -> str:
    if crs is None:
        return str(units)
    return f"{units}, {crs.srs if len(crs.srs) <= 20 else crs.name}"


def transform(xy: FloatArray, source: CRS, target: CRS) -> FloatArray:
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(*xy.T.tolist())) if len(xy) else xy.copy()


def is_web_mercator(crs: CRS) -> bool:
    """Whether this is the projection of web maps, whose formulas take the earth for a sphere."""
    return _is_web_mercator(crs.srs)


@lru_cache(maxsize=64)
def _is_web_mercator(srs: str) -> bool:
    crs = CRS(srs)
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if crs.is_bound and crs.source_crs is not None:
        crs = crs.source_crs
    projection = crs.coordinate_operation
    return projection is not None and projection.method_code == _WEB_MERCATOR


def require_planar(crs: CRS | None, bounds: tuple[float, ...], purpose: str) -> None:
    """Refuse degrees, and warn where the projection distorts lengths within ``bounds``."""
    if crs is None:
        return
    if crs.is_geographic:
        raise OptionError(
            f"{purpose} needs lengths, but the coordinates are degrees of longitude and latitude "
            f"({crs.name}). If they are lengths, as in an image, ",
            InPython("read their file with ", "pass "),
            Option("crs", False),
            ". ",
            _HOW_TO_PROJECT,
        )
    scale = _scale_factor(crs.srs, (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2)
    if abs(scale - 1) > _TOLERATED_SCALE_ERROR or is_web_mercator(crs):
        warn(
            Message(
                f"The scale of {crs.name} is {scale:.3f} at the centre of the window: lengths in "
                "it are not lengths on the ground. ",
                _HOW_TO_PROJECT,
            )
        )


@lru_cache(maxsize=64)
def _scale_factor(definition: str, x: float, y: float) -> float:
    """The local scale furthest from 1 in any direction, or 1 where it is unknown."""
    try:
        projection = Proj(definition)
        factors = projection.get_factors(*projection(x, y, inverse=True))
    except ProjError:
        return 1.0
    scale = max(factors.tissot_semimajor, factors.tissot_semiminor, key=lambda k: abs(k - 1))
    return float(scale) if math.isfinite(scale) else 1.0
