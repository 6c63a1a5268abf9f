"""Smoothing in the papers' terms and free of units, and reading what the user asked for."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyspat.core._checks import as_floats, check_choice, check_count

_MOST_BY_DEFAULT = 4  # components tried by n_components="cv"
ADDITIVE_RULE = 1e-7


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A number of components with its smoothing, in three equivalent forms."""

    p: int
    raw: tuple[float, ...]  # zeta, or (nu_1, nu_2)
    relative: tuple[float, ...]  # r, which has no units
    unit: tuple[float, ...]  # for the domain rescaled to size 1


@dataclass(frozen=True, kw_only=True)
class Scales:
    """What relates the three forms, for one model and one data set."""

    additive: bool
    size: float
    dimension: int
    mean_count: float

    @property
    def names(self) -> tuple[str, ...]:
        return ("smoothing",) if self.additive else ("baseline_smoothing", "component_smoothing")

    @property
    def rule(self) -> tuple[float, ...]:
        """Relative smoothing that suited each of the published data sets."""
        return (ADDITIVE_RULE,) if self.additive else (1e-7, 1e-5)

    def from_unit(self, p: int, unit: tuple[float, ...]) -> Candidate:
        """To two digits, which is all that an estimate means, so that no unit can change it."""
        values = tuple(float(f"{value / self._per_relative(p):.2g}") for value in unit)
        return self.candidate(p, values, True)

    def _per_relative(self, p: int) -> float:
        return self.mean_count / (2 * p if self.additive else 2)

    def candidate(self, p: int, values: tuple[float, ...], relative: bool) -> Candidate:
        powers = np.array([1.0] if self.additive else [-1.0, 0.0]) + 4 / self.dimension
        raw_per_unit = self.size**powers
        unit_per_relative = self._per_relative(p)
        unit = np.array(values) * (unit_per_relative if relative else 1 / raw_per_unit)
        return Candidate(
            p=p,
            raw=tuple((unit * raw_per_unit).tolist()) if relative else values,
            relative=values if relative else tuple((unit / unit_per_relative).tolist()),
            unit=tuple(unit.tolist()),
        )


def as_given(values: tuple[float, ...]) -> Any:
    """Smoothing in the form that the estimators take: a number, or a pair."""
    return values[0] if len(values) == 1 else values


def read_smoothing(
    smoothing: Any, relative: bool, scales: Scales
) -> tuple[list[tuple[float, ...]] | None, bool]:
    """The values to try, or None for a search, and whether they are relative."""
    if isinstance(smoothing, str):
        searched = check_choice("smoothing", smoothing, ("cv", "rule")) == "cv"
        return None if searched else [scales.rule], True
    width, values = len(scales.names), as_floats("smoothing", smoothing)
    well_shaped = values.ndim < 2 if width == 1 else values.ndim < 3 and values.shape[-1:] == (2,)
    if smoothing is None or isinstance(smoothing, bool) or not well_shaped or values.size == 0:
        form = "a number" if width == 1 else "a pair (baseline, components)"
        raise ValueError(
            f"smoothing must be 'cv', 'rule', {form} or a list of such candidates, "
            f"not {smoothing!r}."
        )
    if not np.isfinite(values).all() or (values < 0).any():
        raise ValueError(f"smoothing must be finite and zero or more, not {smoothing!r}.")
    return sorted(set(map(tuple, values.reshape(-1, width).tolist()))), relative


def read_components(n_components: Any, simplest: int, most: int) -> list[int]:
    """The numbers of components to try. A choice among several includes the simplest model."""
    if isinstance(n_components, str):
        check_choice("n_components", n_components, ("cv",))
        return list(range(simplest, max(simplest, min(_MOST_BY_DEFAULT, most)) + 1))
    if isinstance(n_components, numbers.Number) or not np.iterable(n_components):
        return [check_count("n_components", n_components, minimum=simplest)]
    asked = {check_count("n_components", p, minimum=simplest) for p in n_components}
    if not asked:
        raise ValueError("n_components is empty. Pass a number, 'cv' or a list of candidates.")
    return sorted(asked | {simplest})
