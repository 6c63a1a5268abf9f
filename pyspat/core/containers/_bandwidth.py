"""A selected bandwidth."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pyspat.core._base import FloatArray, Frozen
from pyspat.core._saved import Saved
from pyspat.core.measures._units import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Bandwidth(Frozen):
    """The result of `select_bandwidth`. The twin of spatstat's ``bw.optim``.

    Attributes
    ----------
    sigma : float or (float, float)
        The standard deviation of the Gaussian kernel; a pair is one for x and one for y.
    method : str
    candidates, criterion : ndarray or None
        The bandwidths tried and the criterion at each. Scott's rule searches nothing.
    at_limit : bool
        Whether the best candidate is at an end of the search, and so may be no optimum.
    units : Units
    engine : {"r", "native"}
    """

    sigma: float | tuple[float, float]
    method: str
    units: Units
    engine: str
    candidates: FloatArray | None = None
    criterion: FloatArray | None = None
    _best: int = 0  # position of sigma among the candidates

    _saved = Saved(
        {
            "sigma": "any",
            "method": "text",
            "units": "Units",
            "engine": "text",
            "candidates": "array?",
            "criterion": "array?",
            "_best": "number",
        }
    )

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError(
            "A Bandwidth comes from select_bandwidth. kernel_intensity takes a plain number too, "
            "and its result can be passed as intensity=."
        )

    @property
    def at_limit(self) -> bool:
        """Whether the best candidate is at an end of the search."""
        if self.criterion is None:
            return False
        searched = np.flatnonzero(~np.isnan(self.criterion))
        return self._best in (*searched[:1], *searched[-1:])

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the criterion against the bandwidth. ``style`` goes to matplotlib's ``plot``."""
        from pyspat.core.containers._plots import plot_bandwidth

        return plot_bandwidth(self, ax, **style)

    def __float__(self) -> float:
        if isinstance(self.sigma, tuple):
            raise TypeError("This bandwidth is a pair, one for x and one for y. Use .sigma.")
        return self.sigma

    def __repr__(self) -> str:
        sigmas = self.sigma if isinstance(self.sigma, tuple) else (self.sigma,)
        shown = " x ".join(f"{sigma:.5g}" for sigma in sigmas)
        limit = ", at the search limit" if self.at_limit else ""
        return f"<Bandwidth: sigma = {shown} {self.units} ({self.method}{limit})>"
