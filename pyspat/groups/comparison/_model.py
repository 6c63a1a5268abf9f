"""The linear model for the units that have a curve, and its permutations.

Residuals from the covariates change places (Freedman and Lane, 1983), which without covariates is
the plain permutation of units. Each contrast is divided by its HC2 standard error. That makes it
Welch's t between two groups, and the paired t in a paired design.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.core._words import listed_briefly
from pyspat.groups.comparison._design import FEWEST_UNITS, Design

_FEWEST_FOR_SLOPE = 5
_NOTHING = 1e-9  # of a quantity whose scale is one
_AT_ONCE = 2**15  # permuted values, so that they stay in the processor's cache


class UntestableError(ValueError):
    """Too few units have a curve. The message says how."""


@dataclass(frozen=True, eq=False)
class Model:
    rows: IntArray  # of the design
    blocks: IntArray
    contrasts: tuple[str, ...]
    weights: FloatArray  # contrasts by rows: these give the estimates
    variance_weights: FloatArray  # and these their variances, from squared residuals
    nuisance: FloatArray  # orthonormal columns that span the covariates within blocks
    basis: FloatArray  # the same with the variable
    smallest_pvalue: float
    note: str

    @classmethod
    def of(cls, design: Design, present: BoolArray) -> Model:
        rows = _usable_rows(design, present)
        blocks = np.unique(design.blocks[rows], return_inverse=True)[1]
        variable, combinations, names = _variable(design, rows)
        nuisance = _span(design.covariates[rows], blocks)
        centred = _within(variable, blocks)
        free = centred - nuisance @ (nuisance.T @ centred)
        left, sizes, right = np.linalg.svd(free, full_matrices=False)
        if sizes[-1] <= _NOTHING * np.linalg.norm(centred):
            others = ", ".join(design.covariate_names) or "the units"
            raise UntestableError(f"{design.by} cannot be told apart from {others}")
        basis = np.column_stack([nuisance, left])
        if len(rows) - (blocks[-1] + 1) - basis.shape[1] < 2:
            raise UntestableError(
                f"there are too few units to allow for {', '.join(design.covariate_names)}"
            )
        weights = combinations @ (right.T / sizes) @ left.T
        unexplained = 1 - 1 / np.bincount(blocks)[blocks] - (basis**2).sum(axis=1)
        variance_weights = weights**2 / np.where(unexplained > _NOTHING, unexplained, np.inf)
        note = ""
        if design.numbers is None:
            lost = np.setdiff1d(design.groups, design.groups[rows])
            if len(lost):
                note = f"too few units in {listed_briefly(design.labels[lost].tolist())}"
        smallest = _smallest_pvalue(design, rows, blocks)
        return cls(rows, blocks, names, weights, variance_weights, nuisance, basis, smallest, note)

    def orders(self, keys: FloatArray) -> IntArray:
        """Permutations by rows. Shared keys permute each pair's own units in much the same way."""
        return np.argsort(keys[:, self.rows] + 2 * self.blocks, axis=1)

    def standard_errors(self, values: FloatArray) -> FloatArray:
        """Contrasts by r, from the values of this model's rows by r."""
        residuals = _within(values, self.blocks)
        residuals -= self.basis @ (self.basis.T @ residuals)
        return np.asarray(np.sqrt(self.variance_weights @ residuals**2))

    def statistics(self, values: FloatArray, orders: IntArray, studentise: bool) -> FloatArray:
        """Contrasts by r by permutations, from the values of this model's rows by r."""
        residuals = _within(values, self.blocks)
        residuals -= self.nuisance @ (self.nuisance.T @ residuals)
        spread = np.sqrt((residuals**2).mean(axis=0))
        residuals /= np.where(spread > 1e-13 * np.abs(values).max(axis=0), spread, np.inf)
        found = np.empty((len(self.contrasts), len(orders), values.shape[1]))
        step = max(_AT_ONCE // values.size, 1)
        for start in range(0, len(orders), step):
            moved = residuals[orders[start : start + step].T].reshape(len(values), -1)
            estimates = self.weights @ moved
            if studentise:
                moved -= self.basis @ (self.basis.T @ moved)
                variances = self.variance_weights @ np.square(moved, out=moved)
                least = _NOTHING**2 * (self.weights**2).sum(axis=1, keepdims=True)
                estimates /= np.sqrt(np.maximum(variances, least))
            else:
                estimates /= np.linalg.norm(self.weights)
            found[:, start : start + step] = estimates.reshape(len(found), -1, values.shape[1])
        # Orders that give the same groups must tie, though their sums round differently.
        found = found.round(10).astype(np.float32).astype(np.float64)
        if not studentise:
            found *= spread * np.linalg.norm(self.weights)
        return found.transpose(0, 2, 1)


def draw_keys(n_rows: int, n_simulations: int, rng: np.random.Generator) -> FloatArray:
    """Sorting a row of keys gives a permutation. The first leaves all in place."""
    return np.vstack([np.arange(n_rows) / n_rows, rng.random((n_simulations, n_rows))])


def _usable_rows(design: Design, present: BoolArray) -> IntArray:
    """Without groups that are too small, and without units that lack a partner within them."""
    rows = np.flatnonzero(present)
    while True:
        kept = rows[np.bincount(design.blocks[rows])[design.blocks[rows]] > 1]
        if design.numbers is None:
            kept = kept[np.bincount(design.groups[kept])[design.groups[kept]] >= FEWEST_UNITS]
        if len(kept) == len(rows):
            break
        rows = kept
    if design.numbers is not None:
        count = len(np.unique(design.units[rows]))
        needed = FEWEST_UNITS if design.paired else _FEWEST_FOR_SLOPE
        if count < needed:
            raise UntestableError(f"a slope needs {needed} units, and there are {count}")
        if np.ptp(design.numbers[rows]) == 0:
            raise UntestableError(f"all the units have the same {design.by}")
    elif len(np.unique(design.groups[rows])) < 2:
        sizes = np.bincount(design.groups[present], minlength=len(design.labels))
        shown = " + ".join(map(str, sizes[:10])) + (" + ..." if len(sizes) > 10 else "")
        if design.paired:
            raise UntestableError(f"two groups must share {FEWEST_UNITS} units, of these {shown}")
        raise UntestableError(f"two groups need {FEWEST_UNITS} units each, and there are {shown}")
    return rows


def _variable(design: Design, rows: IntArray) -> tuple[FloatArray, FloatArray, tuple[str, ...]]:
    """Its columns, the contrasts among their coefficients, and the names of those."""
    if design.numbers is not None:
        return design.numbers[rows, None], np.ones((1, 1)), (f"slope on {design.by}",)
    groups, codes = np.unique(design.groups[rows], return_inverse=True)
    coding, labels = np.eye(len(groups))[:, 1:], design.labels[groups].tolist()
    among = list(itertools.combinations(range(len(groups)), 2))
    combinations = np.array([coding[later] - coding[earlier] for earlier, later in among])
    names = tuple(f"{labels[later]} - {labels[earlier]}" for earlier, later in among)
    return coding[codes], combinations, names


def _within(columns: FloatArray, blocks: IntArray) -> FloatArray:
    """Less the mean of each block. Blocks are runs of rows."""
    sizes = np.bincount(blocks)
    means = np.add.reduceat(columns, sizes.cumsum() - sizes, axis=0) / sizes[:, None]
    return np.asarray(columns - means[blocks])


def _span(covariates: FloatArray, blocks: IntArray) -> FloatArray:
    varying = covariates[:, np.ptp(covariates, axis=0) > 0]
    if not varying.size:
        return varying
    scaled = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    left, sizes, _ = np.linalg.svd(_within(scaled, blocks), full_matrices=False)
    return np.asarray(left[:, sizes > _NOTHING])


def _smallest_pvalue(design: Design, rows: IntArray, blocks: IntArray) -> float:
    """The share of all arrangements that are the observed one, or a mirror image of it."""
    variable = design.groups[rows] if design.numbers is None else design.numbers[rows]
    if design.paired:
        repeats = np.ones(len(rows), dtype=np.intp)
    else:
        repeats = np.unique(variable, return_counts=True)[1]
    if design.numbers is None:
        members = [blocks[variable == group].tobytes() for group in np.unique(variable)]
        mirrors = math.prod(math.factorial(members.count(one)) for one in set(members))
    else:
        centred = _within(design.numbers[rows, None], blocks)[:, 0]
        backwards = centred[np.lexsort((-centred, blocks))]
        mirrors = 2 if np.abs(centred + backwards).max() <= _NOTHING * np.ptp(centred) else 1
    alike = math.prod(map(math.factorial, repeats.tolist()))
    return mirrors * alike / math.prod(map(math.factorial, np.bincount(blocks).tolist()))
