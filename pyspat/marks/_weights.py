"""A test function on the distinct marks of a pattern, which are known here by their codes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from pyspat.core._base import BoolArray, FloatArray, IntArray

Codes: TypeAlias = NDArray[np.integer[Any]]
BLOCK = 2**20  # numbers in a temporary array
_METRICS = {0: "hamming", 1: "cityblock", 2: "euclidean", math.inf: "chebyshev"}
_MOST_CALLS, _MOST_ROWS = 250_000, 4_000_000  # behind the mean of a user's function


class MarkWeights:
    """What the three forms of test function share."""

    symmetric = True

    @property
    def width(self) -> int:
        """How many numbers make up one mark."""
        return 1

    @property
    def is_distance(self) -> bool:
        return False

    def of(self, codes: Sequence[Codes]) -> FloatArray:
        """The value for each tuple, given an array of codes for each place in it."""
        raise NotImplementedError

    def mean(self, members: BoolArray, counts: IntArray) -> float:
        """The mean over tuples of distinct points whose marks are in their places' sets."""
        raise NotImplementedError

    def table(self, size: int) -> FloatArray:
        """The value for each pair of codes."""
        table, codes = np.empty((size, size)), np.arange(size)
        for rows in _row_blocks(size, size * self.width):
            pairs = [np.repeat(codes[rows], size), np.tile(codes, len(codes[rows]))]
            table[rows] = self.of(pairs).reshape(-1, size)
        return table


@dataclass(frozen=True, eq=False)
class ProductWeights(MarkWeights):
    """The product of all the marks."""

    values: FloatArray

    def of(self, codes: Sequence[Codes]) -> FloatArray:
        return np.asarray(math.prod(self.values[place] for place in codes))

    def mean(self, members: BoolArray, counts: IntArray) -> float:
        total = _distinct_sum(list(np.where(members, self.values, 0.0)), counts)
        return _ratio(total, _distinct_sum(list(members.astype(np.float64)), counts))


@dataclass(frozen=True, eq=False)
class PairWeights(MarkWeights):
    """A scaled distance or inner product, plus each mark's offset; in a tuple, the pairs' mean."""

    features: FloatArray
    p: float | None  # None is the inner product, and 0 says whether the marks differ
    scale: float = 1.0
    offsets: FloatArray | None = None
    squared: bool = False
    _tables: list[FloatArray] = field(default_factory=list, init=False)

    @property
    def width(self) -> int:
        return int(self.features.shape[1])

    @property
    def is_distance(self) -> bool:
        return self.p is not None and self.scale > 0

    def of(self, codes: Sequence[Codes]) -> FloatArray:
        pairs = list(itertools.combinations(codes, 2))
        return np.asarray(sum(self._between(a, b) for a, b in pairs) / len(pairs))

    def _between(self, a: Codes, b: Codes) -> FloatArray:
        if self._tables:
            return self._tables[0][a, b]
        f, g = self.features[a], self.features[b]
        if self.p is None:
            return self._finish(np.einsum("ij,ij->i", f, g), a, b)
        if self.p in _METRICS:
            return self._finish(np.linalg.norm(f - g, self.p, axis=1), a, b)
        return self._finish(_scaled_norm(f - g, self.p), a, b)

    def _finish(self, raw: FloatArray, a: Codes, b: Codes) -> FloatArray:
        raw = self.scale * (raw * raw if self.squared else raw)
        return raw if self.offsets is None else raw + (self.offsets[a] + self.offsets[b])

    def _upper_blocks(self) -> Iterator[tuple[slice, FloatArray]]:
        """The table, some rows at a time, from the column of the first of them on."""
        size = len(self.features)
        codes, plain = np.arange(size), self.p is None or self.p in _METRICS
        for rows in _row_blocks(size, size if plain else size * self.width):
            f, g = self.features[rows], self.features[rows.start :]
            if self.p is None:
                raw = f @ g.T
            elif plain:
                raw = cdist(f, g, _METRICS[self.p])
            else:
                raw = _scaled_norm(f[:, None] - g, self.p)
            yield rows, self._finish(raw, codes[rows, None], codes[rows.start :])

    def table(self, size: int) -> FloatArray:
        if not self._tables:
            table = np.empty((size, size))
            for rows, block in self._upper_blocks():
                table[rows.start :, rows] = block.T
                table[rows, rows.start :] = block
            self._tables.append(table)
        return self._tables[0]

    def times(self, vector: FloatArray) -> FloatArray:
        """The table times a vector, without the table."""
        if self._tables:
            return self._tables[0] @ vector
        if self.p is None:
            return np.asarray(self.features @ (vector @ self.features))
        if self.squared:
            squares = np.einsum("ij,ij->i", self.features, self.features)
            result = squares * vector.sum() + squares @ vector
            result -= 2 * self.features @ (vector @ self.features)
        elif self.width == 1 and self.p > 0:
            result = _absolute_sums(self.features[:, 0], vector)
        else:
            result = np.zeros(len(vector))
            for rows, block in self._upper_blocks():
                result[rows] += block @ vector[rows.start :]
                result[rows.stop :] += vector[rows] @ block[:, len(block) :]
            return result
        offsets = np.zeros(len(vector)) if self.offsets is None else self.offsets
        return np.asarray(self.scale * result + offsets * vector.sum() + offsets @ vector)

    def mean(self, members: BoolArray, counts: IntArray) -> float:
        codes, sizes = np.arange(len(counts)), np.where(members, counts, 0.0)
        own, total, means = self._between(codes, codes), members @ counts, {}
        keys = []
        for a, b in itertools.combinations(range(len(members)), 2):
            keys.append(members[[a, b]].tobytes())
            if keys[-1] not in means:
                shared = np.where(members[b], sizes[a], 0.0)
                summed = sizes[a] @ self.times(sizes[b]) - shared @ own
                means[keys[-1]] = _ratio(summed, float(total[a]) * total[b] - shared.sum())
        return float(np.mean([means[key] for key in keys]))


@dataclass(frozen=True, eq=False)
class CalledWeights(MarkWeights):
    """The user's function."""

    function: Callable[..., Any]
    values: NDArray[Any]
    vectorised: bool
    symmetric = False

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    @property
    def width(self) -> int:
        return int(self.values.size // len(self.values))

    def of(self, codes: Sequence[Codes]) -> FloatArray:
        size = len(self.values)
        if self.vectorised or size ** len(codes) >= 2**63:
            return self._call(codes)
        shape = (size,) * len(codes)
        distinct, back = np.unique(np.ravel_multi_index(codes, shape), return_inverse=True)
        return self._call(np.unravel_index(distinct, shape))[back]

    def _call(self, codes: Sequence[Codes]) -> FloatArray:
        marks = [self.values[place] for place in codes]
        for array in marks:
            array.flags.writeable = False
        try:
            found = self.function(*marks) if self.vectorised else list(map(self.function, *marks))
        except TypeError as error:
            error.add_note(f"At order {len(codes)}, test_function is given {len(codes)} marks.")
            raise
        result = np.asarray(found)
        if result.shape != (len(marks[0]),) or result.dtype.kind not in "biuf":
            each = "each row of its arguments" if self.vectorised else "the marks it is given"
            raise ValueError(
                f"test_function must return one real number for {each}, but for {len(marks[0])} "
                f"tuples of marks it gave {result.dtype} values of shape {result.shape}."
            )
        if not np.isfinite(result).all():
            bad = np.flatnonzero(~np.isfinite(result))[0]
            equal = len({int(place[bad]) for place in codes}) < len(codes)
            marks_given = "equal marks" if equal else "marks"
            raise ValueError(
                f"test_function gave {result[bad]} for some {marks_given}. It must be "
                "finite for any of the pattern's marks, also for a mark paired with itself."
            )
        return result.astype(np.float64)

    def mean(self, members: BoolArray, counts: IntArray) -> float:
        choices = [np.flatnonzero(row) for row in members]
        most = _MOST_ROWS if self.vectorised else _MOST_CALLS
        if exact := math.prod(map(len, choices)) <= most:
            codes = [axis.ravel() for axis in np.meshgrid(*choices, indexing="ij")]
        else:
            rng = np.random.default_rng(0)
            codes = [rng.choice(c, most, p=counts[c] / counts[c].sum()) for c in choices]
        ways = np.ones(len(codes[0]))
        for place, code in enumerate(codes):
            left = np.maximum(counts[code] - sum(code == other for other in codes[:place]), 0)
            ways *= left if exact else left / counts[code]
        ways, codes = ways[ways > 0], [code[ways > 0] for code in codes]
        blocks = _row_blocks(len(ways), self.width)
        total = sum(ways[rows] @ self.of([code[rows] for code in codes]) for rows in blocks)
        return _ratio(total, ways.sum())


def _row_blocks(count: int, row_size: int) -> list[slice]:
    step = max(1, BLOCK // row_size)
    return [slice(start, start + step) for start in range(0, count, step)]


def _ratio(total: Any, count: Any) -> float:
    return float(total / count) if count > 0 else 0.0


def _scaled_norm(differences: FloatArray, p: float) -> FloatArray:
    """The p-norm along the last axis, without the overflow or underflow of high powers."""
    sizes = np.abs(differences)
    largest = sizes.max(axis=-1, keepdims=True)
    np.divide(sizes, largest, out=sizes, where=largest > 0)
    return np.asarray(largest[..., 0] * np.sum(sizes**p, axis=-1) ** (1 / p))


def _absolute_sums(x: FloatArray, weights: FloatArray) -> FloatArray:
    """For each x, the weighted sum of its distances to all the others."""
    order = np.argsort(x)
    mass, moment = np.cumsum(weights[order]), np.cumsum((weights * x)[order])
    sums = np.empty(len(x))
    sums[order] = x[order] * (2 * mass - mass[-1]) - (2 * moment - moment[-1])
    return sums


def _distinct_sum(factors: list[FloatArray], counts: IntArray) -> float:
    """The sum over tuples of distinct points of the product of their places' factors."""
    if not factors:
        return 1.0
    first, *rest = factors
    total = float(first @ counts) * _distinct_sum(rest, counts)
    for place in range(len(rest)):  # less the tuples in which the first point comes again
        total -= _distinct_sum([*rest[:place], rest[place] * first, *rest[place + 1 :]], counts)
    return total
