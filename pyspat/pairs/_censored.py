"""What G, F and J share: from nearest distances, censored by the boundary, to a curve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import SummaryFunction, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_choice
from pyspat.core._messages import Message, Option
from pyspat.core._warnings import warn

CORRECTIONS = ("kaplan-meier", "border", "none")
_R_SPELLINGS = {"km": "kaplan-meier", "rs": "border", "raw": "none"}
_COLUMNS = {"kaplan-meier": "km", "border": "rs", "none": "raw"}


def resolve_censoring(correction: Any) -> str:
    """Our name for the correction of G, F or J."""
    if correction is None:
        return "kaplan-meier"
    if isinstance(correction, str):
        correction = _R_SPELLINGS.get(correction, correction)
    return str(check_choice("correction", correction, CORRECTIONS))


@dataclass(frozen=True, eq=False)
class Estimator:
    """The share of nearest distances that exceed each r, with one set of checked options."""

    window: Window
    r: FloatArray
    correction: str
    engine: str
    workers: dict[str, Any]

    @classmethod
    def of(
        cls,
        window: Window,
        r: FloatArray,
        correction: str | None,
        engine: Engine | None,
        n_jobs: int | None,
        progress: bool | None,
    ) -> Estimator:
        used, workers = (
            choose_engine(engine, auto="native"),
            {"n_jobs": n_jobs, "progress": progress},
        )
        return cls(window, r, resolve_censoring(correction), used, workers)

    def from_points(self, xy: FloatArray, others: FloatArray | None) -> FloatArray:
        """1 - G."""
        from pyspat._neighbours._boundary import tie_slack
        from pyspat._neighbours._nearest import nearest
        from pyspat._neighbours._sites import clearance_of
        from pyspat._neighbours._spatstat import survival_by_spatstat
        from pyspat._neighbours._survival import survival

        if self.engine == "r":
            return survival_by_spatstat(self.window, xy, others, self.r, self.correction)
        slack = tie_slack(self.window)
        clearance = clearance_of(self.window, xy, self.r[-1] + 2 * slack)
        distance = nearest(xy, others, **self.workers)
        return survival(distance, clearance, self.r, self.correction, slack)

    def from_sites(self, xy: FloatArray, pixel_size: float | None) -> FloatArray:
        """1 - F."""
        from pyspat._neighbours._boundary import tie_slack
        from pyspat._neighbours._nearest import is_quick_on_pixels, nearest, nearest_to_pixels
        from pyspat._neighbours._sites import sites_for
        from pyspat._neighbours._spatstat import survival_by_spatstat
        from pyspat._neighbours._survival import survival

        sites = sites_for(self.window, xy, pixel_size)
        if self.engine == "r":
            return survival_by_spatstat(self.window, sites.xy, xy, self.r, self.correction)
        slack = tie_slack(self.window)
        limit = self.r[-1] + 2 * slack
        if sites.grid is not None and is_quick_on_pixels(sites.grid, len(sites.xy), len(xy), limit):
            distance = nearest_to_pixels(sites.grid, xy, limit)[sites.pixels]
        else:
            distance = nearest(sites.xy, xy, **self.workers)
        return survival(distance, sites.clearance, self.r, self.correction, slack)

    def trusted(self, symbol: str, values: FloatArray, *, is_survival: bool = True) -> FloatArray:
        """NaN past the window's depth, where Kaplan and Meier's estimate merely stands still.

        A survival that is by then within the tolerated loss of zero cannot be far wrong, and stays.
        """
        from pyspat._neighbours._reach import TOLERATED_LOSS
        from pyspat._neighbours._sites import depth

        if self.correction != "kaplan-meier":
            return values
        limit = depth(self.window, 0.0)
        stale = (self.r > limit) & np.isfinite(values)
        if is_survival:
            stale &= values > TOLERATED_LOSS
        if stale.any():
            warn(
                Message(
                    f"{symbol} is NaN beyond r = {limit:.4g}. No place in the window is further "
                    "from the boundary, so it shows nothing of larger distances. Leave out r and "
                    "rmax, or for a test pass ",
                    Option("correction", "none"),
                    ", which is biased but alike for simulated patterns.",
                )
            )
        return np.where(stale, np.nan, values)

    def result(
        self,
        name: str,
        values: FloatArray,
        theoretical: FloatArray,
        useful: float | None,
        uncorrected: str = "raw",
    ) -> SummaryFunction:
        column = uncorrected if self.correction == "none" else _COLUMNS[self.correction]
        return SummaryFunction._unchecked(
            _columns={"r": self.r, "theo": theoretical, column: values},
            _argument="r",
            _preferred=column,
            _useful_up_to=useful,
            name=name,
            units=self.window.units,
            engine=self.engine,
        )
