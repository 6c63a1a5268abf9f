"""The covariates, exposures and windows of some replicates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_type
from pyspat.core._saved import Saved, is_floats
from pyspat.replicated.design._formula import column_of, covariates_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Columns:
    """Where a table holds the design."""

    formula: str | None = None
    exposure: Any = None
    windows: Any = None
    fitted: pd.DataFrame | None = None  # the table that fixed the formula's categories and knots

    @property
    def are_used(self) -> bool:
        return (self.formula, self.exposure, self.windows) != (None, None, None)

    def check(self) -> None:
        if self.formula is not None:
            check_type("covariates", self.formula, str, "Pass a formula, as in '~ weekend + rain'.")
        names = self.windows if isinstance(self.windows, tuple | list) else [self.windows]
        for option, values in {"exposure": [self.exposure], "windows": names}.items():
            if not all(value is None or isinstance(value, str) for value in values):
                raise TypeError(
                    f"{option} takes the names of columns, so that new replicates can bring their "
                    "own. Put the values beside the replicates in a Hyperframe or DataFrame."
                )


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """A row for each replicate."""

    formula: str | None
    exposure: str | None
    windows: Any
    covariates: FloatArray
    names: tuple[str, ...]  # of the covariates' columns
    terms: tuple[str, ...]  # that each of them belongs to
    exposures: FloatArray
    parts: tuple[Any, ...]  # of the domain
    part_of: IntArray  # -1 stands for the whole domain

    _saved = Saved(
        {
            "formula": "text?",
            "exposure": "text?",
            "windows": "any",
            "covariates": "array",
            "names": "tuple",
            "terms": "tuple",
            "exposures": "array",
            "parts": "tuple",
            "part_of": "array",
        },
        check=lambda item: item._is_whole(),
    )

    @classmethod
    def of(
        cls, table: pd.DataFrame, columns: Columns, parts: tuple[Any, ...], part_of: IntArray
    ) -> Design:
        covariates = pd.DataFrame(np.empty((len(table), 0)))
        terms: tuple[str, ...] = ()
        if columns.formula is not None:
            covariates, terms = covariates_of(columns.formula, table, columns.fitted)
        return cls(
            formula=columns.formula,
            exposure=columns.exposure,
            windows=columns.windows,
            covariates=covariates.to_numpy(dtype=np.float64, copy=True),
            names=tuple(covariates.columns),
            terms=terms,
            exposures=_exposures(table, columns.exposure),
            parts=parts,
            part_of=part_of,
        )

    @classmethod
    def plain(cls, count: int) -> Design:
        return cls.of(pd.DataFrame(index=range(count)), Columns(), (), np.full(count, -1))

    def __len__(self) -> int:
        return len(self.exposures)

    def take(self, rows: Any) -> Design:
        return replace(
            self,
            covariates=self.covariates[rows],
            exposures=self.exposures[rows],
            part_of=self.part_of[rows],
        )

    def typical(self, count: int) -> Design:
        """So many replicates with the mean covariates and exposure."""
        return replace(
            self,
            covariates=np.tile(self.covariates.mean(axis=0), (count, 1)),
            exposures=np.full(count, self.exposures.mean()),
            part_of=np.full(count, -1),
        )

    def at_zero(self) -> Design:
        """One replicate of the baseline."""
        one = self.typical(1)
        return replace(one, covariates=0 * one.covariates, exposures=np.ones(1))

    def standardised(self) -> Design:
        """As it is fitted, so that no unit of a covariate or of the exposure matters."""
        centred = self.covariates - self.covariates.mean(axis=0)
        return replace(
            self,
            covariates=centred / self.covariates.std(axis=0),
            exposures=self.exposures / self.exposures.mean(),
        )

    def to_raw(self, p: int) -> FloatArray:
        """The matrix that turns curves for `standardised` covariates into curves for these.

        The curves are the baseline, ``p`` components and the effects.
        """
        means, spreads = self.covariates.mean(axis=0), self.covariates.std(axis=0)
        matrix = np.diag(np.append(np.ones(1 + p), 1 / spreads))
        matrix[0, 1 + p :] = -means / spreads
        return matrix

    def require_estimable(self, counts: IntArray) -> None:
        """Each effect needs replicates with points on both sides of it."""
        choices = {
            "replicates": self.covariates,
            "replicates with points": self.covariates[counts > 0],
        }
        for which, own in choices.items():
            centred = own - own.mean(axis=0)
            sizes = np.linalg.norm(centred, axis=0) + 1e-5 * np.abs(own).max(axis=0)
            scaled = centred / sizes.clip(1e-300)
            for count, name in enumerate(self.names, 1):
                if np.linalg.matrix_rank(scaled[:, :count], 1e-7) < count:
                    cure = "Leave it out of the formula, or merge its categories."
                    if name.startswith(("cc(", "cr(", "cs(")) and "constraints" not in name:
                        cure = "These splines add up to 1, so give them constraints='center'."
                    raise ValueError(
                        f"The effect of {name} cannot be estimated: among the {len(own)} {which} "
                        f"it is constant, or follows from the covariates before it. {cure}"
                    )
        if self.names and len(self) < len(self.names) + 3:
            raise ValueError(
                f"{len(self)} replicates are too few for {len(self.names)} effects. Use a shorter "
                "formula."
            )

    def _is_whole(self) -> bool:
        count, part_of = len(self.exposures), self.part_of
        shaped = is_floats(self.exposures, None) and len(self.terms) == len(self.names)
        shaped = shaped and is_floats(self.covariates, count, len(self.names))
        if not shaped or part_of.dtype.kind != "i" or part_of.shape != (count,):
            return False
        return bool(((part_of >= -1) & (part_of < len(self.parts))).all())


def _exposures(table: pd.DataFrame, name: str | None) -> FloatArray:
    if name is None:
        return np.ones(len(table))
    column = column_of(table, name, "exposure").infer_objects()
    if not pd.api.types.is_numeric_dtype(column):
        raise ValueError(
            f"The exposure {name!r} must hold numbers, not {column.dtype}. Divide durations by a "
            "unit, such as pd.Timedelta(hours=1)."
        )
    values: FloatArray = column.to_numpy(dtype=np.float64, copy=True)
    for row in np.flatnonzero(~(np.isfinite(values) & (values > 0)))[:1]:
        raise ValueError(
            f"The exposure {name!r} must be positive, but it is {values[row]:g} in replicate "
            f"{table.index[row]}. Leave out replicates that were not observed."
        )
    return values
