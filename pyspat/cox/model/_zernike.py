"""Zernike polynomials on the circle around an arena."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np

from pyspat.core import Window
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import as_xy, check_count
from pyspat.cox.track._inputs import check_arena, enclosing_circle

_HIGHEST_DEGREE = 12  # beyond it, sums of monomials lose too many digits


def zernike(xy: Any, window: Window, degree: int = 2) -> FloatArray:
    """Zernike polynomials up to a degree, one row for each point.

    With (r, phi) polar in the smallest circle around the window, and r held at 1 beyond it, the
    columns are 1, r sin phi, r cos phi, r^2 sin 2phi, 2r^2 - 1, r^2 cos 2phi, and so on: by degree
    n, then by m = -n, -n + 2, ..., n. They are not normalised.

    Returns
    -------
    ndarray, shape (points, (degree + 1) (degree + 2) / 2)

    Examples
    --------
    >>> ps.cox.zernike([[1.0, 0.0]], ps.Window.disc((0, 0), 2)).round(6) + 0
    array([[ 1.  ,  0.  ,  0.5 ,  0.  , -0.5 ,  0.25]])
    """
    return design(as_xy(xy), enclosing_circle(check_arena(window).geometry), check_degree(degree))


def check_degree(degree: Any) -> int:
    if check_count("degree", degree, minimum=0) > _HIGHEST_DEGREE:
        raise ValueError(f"degree must be at most {_HIGHEST_DEGREE}, not {degree}.")
    return int(degree)


def n_terms(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


def degree_of(count: int) -> int:
    for degree in range(_HIGHEST_DEGREE + 1):
        if n_terms(degree) == count:
            return degree
    raise ValueError(
        f"{count} coefficients do not fill a degree of Zernike polynomials. Degrees 0, 1, 2, 3, 4 "
        f"have 1, 3, 6, 10, 15, up to degree {_HIGHEST_DEGREE}."
    )


def design(xy: FloatArray, circle: tuple[float, float, float], degree: int) -> FloatArray:
    x, y = (xy[:, 0] - circle[0]) / circle[2], (xy[:, 1] - circle[1]) / circle[2]
    beyond = np.maximum(np.sqrt(x * x + y * y), 1.0)
    x, y = x / beyond, y / beyond
    products, across, row = np.empty((n_terms(degree), len(x))), np.ones(len(x)), 0
    for i in range(degree + 1):
        products[row] = across
        for j in range(1, degree - i + 1):
            products[row + j] = products[row + j - 1] * y
        across, row = across * x, row + degree - i + 1
    return products.T @ monomials(degree)


@cache
def monomials(degree: int) -> FloatArray:
    """The coefficient of x^i y^j (rows, by i and then j) in each polynomial (columns)."""
    powers = [(i, j) for i in range(degree + 1) for j in range(degree - i + 1)]
    orders = [(n, m) for n in range(degree + 1) for m in range(-n, n + 1, 2)]
    table = np.zeros((len(powers), len(orders)))
    for column, (n, m) in enumerate(orders):
        turns, half = abs(m), (n - abs(m)) // 2
        # The polynomial is a sum over k of (x^2 + y^2)^(half - k) times a part of (x + iy)^turns.
        for k in range(half + 1):
            radial = (-1) ** k * math.comb(n - k, k) * math.comb(n - 2 * k, half - k)
            for a in range(half - k + 1):
                for b in range(m < 0, turns + 1, 2):
                    row = powers.index((2 * a + turns - b, 2 * (half - k - a) + b))
                    angular = (-1) ** (b // 2) * math.comb(turns, b)
                    table[row, column] += radial * math.comb(half - k, a) * angular
    return read_only(table)
