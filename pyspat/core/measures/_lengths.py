"""Arrays of lengths that carry a unit, as those of pint, quantities, astropy and xarray do."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._checks import as_floats
from pyspat.core.measures._quantities import stated_unit
from pyspat.core.measures._units import Units, ratio_of, warn_of_header_units


def in_units(name: str, values: Any, units: Units) -> tuple[Any, Units]:
    """The values as plain numbers in ``units``, and those units.

    Where ``units`` names none, the values' own are returned. Values without a unit pass unchanged.
    """
    if isinstance(values, list | tuple) and _some_state_a_unit(values):
        converted = []
        for item in values:
            item, units = in_units(name, item, units)
            converted.append(item)
        return converted, units
    if isinstance(values, pd.DataFrame) and _some_state_a_unit([c for _, c in values.items()]):
        columns, units = in_units(name, [column for _, column in values.items()], units)
        return pd.DataFrame(np.column_stack(columns), values.index, values.columns), units
    stated = stated_unit(values)
    if stated is None:
        warn_of_header_units(name, values, units)
        return values, units
    if units == Units():
        units = Units(stated, stated)
    return _magnitudes(name, values) * _factor(name, stated, units), units


def _some_state_a_unit(items: list[Any] | tuple[Any, ...]) -> bool:
    # One item of each type stands for the rest, so that a long list of numbers stays quick.
    samples = items if len(items) <= 2 else {type(item): item for item in items}.values()
    return any(
        _some_state_a_unit(item) if isinstance(item, list | tuple) else stated_unit(item)
        for item in samples
    )


def _magnitudes(name: str, values: Any) -> Any:
    if isinstance(values, pd.Series):
        values = getattr(values.array, "quantity", values)
    elif isinstance(values, pd.DataFrame):
        return pd.DataFrame(as_floats(name, values), values.index, values.columns)
    elif hasattr(values, "attrs"):
        values = values.data
    if not isinstance(values, pd.Series):
        values = getattr(values, "magnitude", values)
    return as_floats(name, values)


def _factor(name: str, stated: str, units: Units) -> float:
    factor = 1.0 if stated == str(units) else ratio_of(Units(stated, stated), units)
    if factor is None:
        raise ValueError(
            f"{name} is in {stated}, which cannot be converted to the window's {units}. Convert "
            f"it yourself, and pass plain numbers in {units}."
        )
    return factor
