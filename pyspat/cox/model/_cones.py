"""The cone of a jump, and points drawn from the cone behind a moment of the track."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyspat.core._base import FloatArray, read_only

DEPTH = 12.0  # jumps older than this many time scales carry 0.05% of the mean


class Cone(NamedTuple):
    """g = exp(-decay * age) within ``speed * age`` of a jump, up to the age ``depth / decay``."""

    decay: float
    speed: float
    disc: bool
    depth: float = DEPTH

    @property
    def length(self) -> float:
        """The field's length scale."""
        return self.speed / self.decay

    @property
    def horizon(self) -> float:
        """The age at which a jump is dropped."""
        return self.depth / self.decay

    @property
    def volume(self) -> float:
        """V, the integral of g over all jumps."""
        return 2 * (math.pi if self.disc else 4.0) * self.speed**2 / self.decay**3

    def distance(self, offsets: FloatArray) -> FloatArray:
        dx, dy = offsets[..., 0], offsets[..., 1]
        return np.asarray(np.sqrt(dx * dx + dy * dy) if self.disc else np.maximum(abs(dx), abs(dy)))

    def behind(self, points: FloatArray, unit_draws: FloatArray) -> FloatArray:
        """Jumps (s, x, y) in the cones behind points (t, x, y), from draws of the unit cone."""
        return points + unit_draws * (-1 / self.decay, self.length, self.length)


def random_cone(rng: np.random.Generator, count: int, disc: bool) -> FloatArray:
    """Rows of (age, dx, dy) with density g / V, for unit decay and speed."""
    return _spread(rng.standard_gamma(3.0, count), rng.random(count), rng.random(count), disc)


def sobol_cone(rng: np.random.Generator, count: int, disc: bool) -> FloatArray:
    """Quadrature nodes: rows of (share of the observed time, age, dx, dy)."""
    from scipy.special import gammaincinv
    from scipy.stats import qmc

    share, age, first, second = qmc.Sobol(4, seed=rng).random_base2(_log2(count))[:count].T
    return np.column_stack([share, _spread(gammaincinv(3.0, age), first, second, disc)])


def standard_nodes(count: int, disc: bool) -> FloatArray:
    """Always the same nodes, so that a moment is a function of its arguments alone."""
    return _standard_nodes(_log2(count), disc)[:count]


@lru_cache(maxsize=12)
def _standard_nodes(power: int, disc: bool) -> FloatArray:
    return read_only(sobol_cone(np.random.default_rng(0), 2**power, disc))


def _log2(count: int) -> int:
    return (count - 1).bit_length()


def _spread(age: FloatArray, first: FloatArray, second: FloatArray, disc: bool) -> FloatArray:
    draws = np.empty((len(age), 3))
    draws[:, 0] = age
    if disc:
        radius, angle = age * np.sqrt(first), 2 * np.pi * second
        draws[:, 1], draws[:, 2] = radius * np.cos(angle), radius * np.sin(angle)
    else:
        draws[:, 1], draws[:, 2] = age * (2 * first - 1), age * (2 * second - 1)
    return draws
