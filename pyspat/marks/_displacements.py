"""Sets of displacements that grow with r, in place of the disc."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, check_positive
from pyspat.core._saved import Saved

_ANGLE_SLACK = 1e-9  # degrees: points on a grid lie exactly on the sides of a sector


class DisplacementSet:
    """A set C(r) that grows with r."""

    _isotropic = False

    @property
    def _reach(self) -> float:
        """The longest displacement in C(r), over r."""
        return 1.0

    def _entry(
        self, dx: FloatArray, dy: FloatArray, distance: FloatArray, slack: float
    ) -> FloatArray:
        """The smallest r at which each displacement is in the set; infinite if it never is.

        Rounding may have moved a displacement by ``slack``, and one on the rim is in the set.
        """
        raise NotImplementedError

    def _area(self, r: FloatArray) -> FloatArray:
        raise NotImplementedError


@dataclass(frozen=True)
class Disc(DisplacementSet):
    _isotropic = True

    _saved = Saved({})

    def _entry(
        self, dx: FloatArray, dy: FloatArray, distance: FloatArray, slack: float
    ) -> FloatArray:
        return distance - slack

    def _area(self, r: FloatArray) -> FloatArray:
        return np.pi * r**2


@dataclass(frozen=True)
class Annulus(DisplacementSet):
    """Neighbours further than ``inner`` and at most r away. ``Annulus(0)`` omits duplicates.

    Examples
    --------
    >>> X = ps.marks.simulate_scenario(rng=0)
    >>> ps.marks.global_k(X, [0.05], displacements=ps.marks.Annulus(0.05)).values
    array([0.])
    """

    inner: float
    _isotropic = True

    _saved = Saved({"inner": "number"})

    def __post_init__(self) -> None:
        check_positive("inner", self.inner, allow_zero=True)

    def _entry(
        self, dx: FloatArray, dy: FloatArray, distance: FloatArray, slack: float
    ) -> FloatArray:
        return np.where(distance > self.inner + slack, distance - slack, np.inf)

    def _area(self, r: FloatArray) -> FloatArray:
        return np.pi * np.maximum(r**2 - self.inner**2, 0)


@dataclass(frozen=True)
class Sector(DisplacementSet):
    """Neighbours within r in a range of directions, as in spatstat's ``Ksector``.

    Parameters
    ----------
    begin, end : float
        Degrees anticlockwise from the x axis. Both sides and the apex belong to the sector.
    both_ways : bool
        Whether the opposite sector counts too.

    Examples
    --------
    >>> north_south = ps.marks.Sector(75, 105, both_ways=True)
    >>> ps.marks.global_k(ps.marks.simulate_scenario(rng=0), displacements=north_south).columns
    ['r', 'theo', 'trans']
    """

    begin: float
    end: float
    both_ways: bool = False

    _saved = Saved({"begin": "number", "end": "number", "both_ways": "any"})

    def __post_init__(self) -> None:
        if not 0 < _angle("end", self.end) - _angle("begin", self.begin) <= self._period:
            raise ValueError(
                f"end must exceed begin by at most {self._period} degrees, but they are "
                f"{self.end} and {self.begin}. Across the x axis, write Sector(-15, 15)."
            )

    @property
    def _period(self) -> int:
        return 180 if self.both_ways else 360

    def _entry(
        self, dx: FloatArray, dy: FloatArray, distance: FloatArray, slack: float
    ) -> FloatArray:
        doubt = _ANGLE_SLACK + np.degrees(slack / np.maximum(distance, slack))
        turn = (np.degrees(np.arctan2(dy, dx)) - self.begin + doubt) % self._period
        inside = (turn <= self.end - self.begin + 2 * doubt) | (distance <= slack)
        return np.where(inside, distance - slack, np.inf)

    def _area(self, r: FloatArray) -> FloatArray:
        return np.pi * r**2 * (self.end - self.begin) / self._period


@dataclass(frozen=True)
class _Elongated(DisplacementSet):
    ratio: float = 1.0
    angle: float = 0.0

    def __post_init__(self) -> None:
        check_positive("ratio", self.ratio)
        _angle("angle", self.angle)

    def _along_and_across(self, dx: FloatArray, dy: FloatArray) -> tuple[FloatArray, FloatArray]:
        turn = math.radians(self.angle)
        cos, sin = round(math.cos(turn), 15), round(math.sin(turn), 15)  # exact at right angles
        return np.abs(cos * dx + sin * dy), np.abs(cos * dy - sin * dx) / self.ratio


class Ellipse(_Elongated):
    """Neighbours in the ellipse with half-axes r, at ``angle`` degrees, and ``ratio`` times r.

    Examples
    --------
    >>> ps.marks.Ellipse(0.5, angle=45)
    Ellipse(ratio=0.5, angle=45)
    """

    _saved = Saved({"ratio": "number", "angle": "number"})

    @property
    def _reach(self) -> float:
        return max(1.0, self.ratio)

    def _entry(
        self, dx: FloatArray, dy: FloatArray, distance: FloatArray, slack: float
    ) -> FloatArray:
        return np.asarray(np.hypot(*self._along_and_across(dx, dy)) - slack / min(self.ratio, 1))

    def _area(self, r: FloatArray) -> FloatArray:
        return np.pi * self.ratio * r**2


class Rectangle(_Elongated):
    """Neighbours in the rectangle with half-sides r, at ``angle`` degrees, and ``ratio`` times r.

    Examples
    --------
    >>> ps.marks.Rectangle()  # the square
    Rectangle(ratio=1.0, angle=0.0)
    """

    _saved = Saved({"ratio": "number", "angle": "number"})

    @property
    def _reach(self) -> float:
        return math.hypot(1, self.ratio)

    def _entry(
        self, dx: FloatArray, dy: FloatArray, distance: FloatArray, slack: float
    ) -> FloatArray:
        return np.asarray(np.maximum(*self._along_and_across(dx, dy)) - slack / min(self.ratio, 1))

    def _area(self, r: FloatArray) -> FloatArray:
        return 4 * self.ratio * r**2


@dataclass(frozen=True)
class Displacements(DisplacementSet):
    """Neighbours in a shape of your own, magnified by r.

    Parameters
    ----------
    size : callable
        Takes arrays ``dx`` and ``dy`` and returns the smallest r at which each displacement is
        in the shape, or infinity.
    area : float
        The area of the shape at r = 1, for the theoretical curve.
    reach : float
        Its greatest distance from the centre at r = 1. No neighbours are sought beyond that.

    Examples
    --------
    >>> diamond = ps.marks.Displacements(lambda dx, dy: abs(dx) + abs(dy), area=2, reach=1)
    >>> X = ps.marks.simulate_scenario(rng=0)
    >>> ps.marks.global_k(X, [0.1], test_function="one", displacements=diamond).theoretical
    array([0.02])
    """

    size: Callable[[FloatArray, FloatArray], Any]
    area: float
    reach: float

    _saved = Saved({"size": "setting", "area": "number", "reach": "number"})

    def __post_init__(self) -> None:
        if not callable(self.size):
            raise TypeError(f"size must be a function of (dx, dy), not {self.size!r}.")
        disc = math.pi * check_positive("reach", self.reach) ** 2
        if check_positive("area", self.area) > disc * (1 + 1e-9):
            raise ValueError(f"No shape of area {self.area} fits within a reach of {self.reach}.")

    @property
    def _reach(self) -> float:
        return self.reach

    def _entry(
        self, dx: FloatArray, dy: FloatArray, distance: FloatArray, slack: float
    ) -> FloatArray:
        found = np.asarray(self.size(dx, dy))
        entry = as_floats("What size returns", found)
        if entry.shape != dx.shape or found.dtype == bool or not (entry >= 0).all():
            raise ValueError("size must return an r, zero or more, for each displacement.")
        if (distance > entry * self.reach * (1 + 1e-9)).any():
            raise ValueError(f"The shape extends beyond reach={self.reach}. Raise reach.")
        return entry - slack * math.pi * self.reach / self.area  # over about its least half-width

    def _area(self, r: FloatArray) -> FloatArray:
        return self.area * r**2


DisplacementsLike: TypeAlias = DisplacementSet | Sequence[DisplacementSet | None] | None


def resolve_displacements(given: Any, order: int) -> tuple[DisplacementSet, ...]:
    """One set for each neighbour."""
    sets = given if isinstance(given, list | tuple) else [given] * (order - 1)
    if not all(item is None or isinstance(item, DisplacementSet) for item in sets):
        raise TypeError(
            "displacements takes a Sector, Annulus, Ellipse, Rectangle or Displacements of "
            f"ps.marks, or a list with one for each neighbour, not {given!r}."
        )
    if len(sets) != order - 1:
        raise ValueError(
            f"Order {order} takes one set of displacements for each of {order - 1} "
            f"neighbour{'s' if order > 2 else ''}, not {len(sets)}."
        )
    return tuple(item or Disc() for item in sets)


def _angle(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise TypeError(f"{name} must be a finite number of degrees, not {value!r}.")
    return float(value)
