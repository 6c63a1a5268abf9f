"""The regular pixel grid under images and masks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.core._checks import check_count, check_positive
from pyspat.core._memory import require_memory
from pyspat.core._messages import InPython

DEFAULT_PIXELS = 128  # spatstat's default


@dataclass(frozen=True)
class Grid:
    """``shape`` (rows, columns) pixels that tile a rectangle. Rows are y, from the bottom."""

    xrange: tuple[float, float]
    yrange: tuple[float, float]
    shape: tuple[int, int]

    @classmethod
    def covering(
        cls,
        xrange: tuple[float, float],
        yrange: tuple[float, float],
        shape: Any = None,
        pixel_size: float | None = None,
    ) -> Grid:
        if pixel_size is not None:
            if shape is not None:
                raise ValueError("Pass either shape or pixel_size, not both.")
            size = check_positive("pixel_size", pixel_size)
            # The guard keeps 0.3 / 0.1 from rounding up to an extra pixel.
            shape = [max(1, math.ceil((b - a) / size - 1e-9)) for a, b in (yrange, xrange)]
        shape = DEFAULT_PIXELS if shape is None else shape
        shape = (shape, shape) if np.ndim(shape) == 0 else shape
        if len(shape) != 2:
            raise ValueError(f"shape must be one number or (rows, columns), not {shape!r}.")
        rows, columns = (check_count("shape", count) for count in shape)
        require_memory(
            48 * rows * columns,
            f"A {rows} x {columns} grid",
            InPython("Lower shape or raise pixel_size.", "Lower --pixels."),
        )
        return cls(xrange, yrange, (rows, columns))

    @property
    def dx(self) -> float:
        return (self.xrange[1] - self.xrange[0]) / self.shape[1]

    @property
    def dy(self) -> float:
        return (self.yrange[1] - self.yrange[0]) / self.shape[0]

    @property
    def x(self) -> FloatArray:
        return self.xrange[0] + self.dx * (np.arange(self.shape[1], dtype=np.float64) + 0.5)

    @property
    def y(self) -> FloatArray:
        return self.yrange[0] + self.dy * (np.arange(self.shape[0], dtype=np.float64) + 0.5)

    def centres(self) -> FloatArray:
        """All pixel centres, row by row."""
        return np.stack(np.meshgrid(self.x, self.y), axis=-1).reshape(-1, 2)

    def locate(self, xy: FloatArray, first: int = 0) -> tuple[IntArray, IntArray, BoolArray]:
        """Row and column of the nearest pixel, and whether each point is on the grid at all.

        A point between two pixels goes to the even one, counting from ``first``. spatstat counts
        from 0 when it bins points and from 1 when it reads an image.
        """
        inside = in_rectangle(xy, self.xrange, self.yrange)
        finite = np.nan_to_num(xy, posinf=0.0, neginf=0.0)
        rows, columns = (
            (np.rint(first + (along - start) / step) - first).clip(0, count - 1).astype(np.intp)
            for along, start, step, count in [
                (finite[:, 1], self.y[0], self.dy, self.shape[0]),
                (finite[:, 0], self.x[0], self.dx, self.shape[1]),
            ]
        )
        return rows, columns, inside

    def grown_to(self, bounds: tuple[float, ...]) -> Grid:
        """The same pixels, with whole ones added until they cover ``bounds``."""
        ranges, counts = [], []
        for axis, ((low, high), step) in enumerate(
            [(self.xrange, self.dx), (self.yrange, self.dy)]
        ):
            before = max(0, math.ceil((low - bounds[axis]) / step - 1e-9))
            after = max(0, math.ceil((bounds[axis + 2] - high) / step - 1e-9))
            ranges.append((low - before * step, high + after * step))
            counts.append(self.shape[1 - axis] + before + after)
        return Grid.covering(ranges[0], ranges[1], (counts[1], counts[0]))


def rounding_slack(xrange: tuple[float, float], yrange: tuple[float, float]) -> float:
    """How far rounding alone can carry a point off a boundary within this frame."""
    return 4 * math.ulp(max(map(abs, xrange + yrange)))


def in_rectangle(
    xy: FloatArray, xrange: tuple[float, float], yrange: tuple[float, float]
) -> BoolArray:
    slack = rounding_slack(xrange, yrange)
    x, y = xy[:, 0], xy[:, 1]
    across = (x >= xrange[0] - slack) & (x <= xrange[1] + slack)
    return across & (y >= yrange[0] - slack) & (y <= yrange[1] + slack)
