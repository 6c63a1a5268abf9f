"""Gaussian kernels, renormalised to add up to 1."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from pyspat.core._base import FloatArray
from pyspat.core._checks import check_count
from pyspat.core._saved import Saved
from pyspat.replicated._domain import Domain, as_domain, as_places, frame_of, outside
from pyspat.replicated.bases._basis import SAVED_BASIS, Basis
from pyspat.replicated.bases._quadrature import counts_by_axis, product

_DEFAULT_CENTRES = {1: 12, 2: 49}
_MOST_BLOCKS = {1: 1000, 2: 60}


class RadialBasis(Basis):
    """Renormalised Gaussian kernels, as in Gervini (2016), on a Window or an interval.

    Each kernel's standard deviation is half the distance to the nearest other centre, and each
    kernel is divided by the sum of all of them.

    Parameters
    ----------
    domain : Window or (float, float)
    shape : int or (rows, columns), optional
        A grid of centres over the frame, edges included. By default it has about 49 centres at
        nearly equal spacing in x and y, or 12 on an interval.
    centres : array_like, optional
        Centres of your own, in place of the grid.
    drop_outside : bool
        Whether to keep only the centres that lie in the window.
    resolution : int
        Quadrature nodes per spacing of the centres along each axis.

    Attributes
    ----------
    centres : ndarray, shape (n, 2) or (n, 1)
    widths : ndarray, shape (n,)
        The standard deviations.

    Examples
    --------
    >>> from pyspat.replicated import RadialBasis
    >>> basis = RadialBasis(ps.Window.disc((0, 0), 1.1), shape=(4, 4), drop_outside=True)
    >>> basis([0.0, 0.0])
    array([[0.25, 0.25, 0.25, 0.25]])
    """

    centres: FloatArray
    widths: FloatArray

    _saved = Saved({**SAVED_BASIS, "centres": "array", "widths": "array"})

    def __init__(
        self,
        domain: Any,
        shape: int | tuple[int, int] | None = None,
        *,
        centres: Any = None,
        drop_outside: bool = False,
        resolution: int = 6,
    ) -> None:
        domain = as_domain(domain)
        if centres is None:
            centres = _grid_of_centres(domain, shape)
        elif shape is not None:
            raise ValueError("Pass either shape or centres, not both.")
        else:
            centres = as_places("centres", centres, domain)
        if not np.isfinite(centres).all():
            raise ValueError("centres must all be finite.")
        if drop_outside:
            centres = np.delete(centres, outside(domain, centres), axis=0)
        if len(centres) < 2:
            where = " inside the domain" if drop_outside else ""
            raise ValueError(f"A RadialBasis needs at least 2 centres{where}, not {len(centres)}.")
        spacings = KDTree(centres).query(centres, k=2)[0][:, 1]
        if spacings.min() == 0:
            raise ValueError("Two centres coincide. Pass np.unique(centres, axis=0).")
        self._set(centres=centres, widths=spacings / 2)
        blocks = _blocks(frame_of(domain), centres, spacings.min())
        self._set_up(domain, blocks, check_count("resolution", resolution), len(centres))

    def _raw_values(self, points: FloatArray) -> FloatArray:
        exponents = sum((points[:, [i]] - self.centres[:, i]) ** 2 for i in range(self.dimension))
        exponents = exponents / (-2 * self.widths**2)
        # The floor keeps subnormal numbers, which are slow, out of every later product.
        kernels = np.exp(np.maximum(exponents - exponents.max(axis=1, keepdims=True), -100.0))
        return np.asarray(kernels / kernels.sum(axis=1, keepdims=True))

    def _raw_curvatures(self, points: FloatArray) -> list[FloatArray]:
        values = self._raw_values(points)

        def centred(terms: FloatArray) -> FloatArray:
            return np.asarray(terms - (values * terms).sum(axis=1, keepdims=True))

        precisions = self.widths**-2
        slopes = [
            centred((self.centres[:, i] - points[:, [i]]) * precisions)
            for i in range(self.dimension)
        ]
        parts = [values * centred(slope**2 - precisions) for slope in slopes]
        if self.dimension == 2:
            parts.append(math.sqrt(2) * values * centred(slopes[0] * slopes[1]))
        return parts

    def _for_log_scale(self) -> Self:
        whole = self
        if (self._targets != np.arange(len(self._targets))).any():  # from an earlier fit
            whole = self._replace(_targets=np.arange(len(self._targets)))
        return whole._merged(self.centres)


def _grid_of_centres(domain: Domain, shape: Any) -> FloatArray:
    frame = frame_of(domain)
    if shape is None:
        sides = np.ptp(frame, axis=1)
        spacing = (sides.prod() / _DEFAULT_CENTRES[len(frame)]) ** (1 / len(frame))
        shape = np.rint(sides / spacing).clip(2, 25).astype(int)[::-1]
    counts = counts_by_axis("shape", shape, len(frame), minimum=2)
    return product([np.linspace(a, b, count) for (a, b), count in zip(frame, counts, strict=True)])


def _blocks(frame: FloatArray, centres: FloatArray, spacing: float) -> tuple[int, ...]:
    # Across a gap wider than the spacing, one kernel gives way to the next within a distance of
    # about spacing^2 / gap, which the rule has to resolve.
    gaps = np.maximum(np.diff(np.sort(centres, axis=0), axis=0).max(axis=0), spacing)
    counts = np.rint(np.ptp(frame, axis=1) * gaps / spacing**2 + 1e-6)
    return tuple(counts.clip(1, _MOST_BLOCKS[len(frame)]).astype(int).tolist())
