"""The fitted mean intensity beside a kernel estimate from all the replicates pooled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr

from pyspat.bridge._engine import Engine
from pyspat.core import Hyperframe, Image, PointPattern, SummaryFunction, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_count, check_positive
from pyspat.core._saved import Saved
from pyspat.kernel import kernel_intensity, select_bandwidth
from pyspat.replicated._domain import Domain
from pyspat.replicated._images import N_TIMES
from pyspat.replicated._kernel_pca import gaussian
from pyspat.replicated.design._parts import lies_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyspat.replicated._fitted import FittedComponents


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MeanComparison:
    """The result of ``compare_mean``.

    Attributes
    ----------
    fitted, kernel : Image, or SummaryFunction for times
        The model's mean intensity, and the pooled kernel estimate per replicate. In both, a
        replicate counts for nothing outside its own window.
    sigma : float or (float, float)
        The kernel's standard deviation.
    discrepancy : float
        The integral of their absolute difference over that of their sum: from 0 if they agree to
        1 if they do not overlap.
    correlation : float
        Between the two, over the pixels or times.
    domain : Window or (float, float)
    engine : {"r", "native"}
        What computed the kernel estimate.
    """

    fitted: Image | SummaryFunction
    kernel: Image | SummaryFunction
    sigma: float | tuple[float, float]
    discrepancy: float
    correlation: float
    domain: Domain
    engine: str

    _saved = Saved(
        {
            "fitted": "any",
            "kernel": "any",
            "sigma": "any",
            "discrepancy": "number",
            "correlation": "number",
            "domain": "any",
            "engine": "text",
        }
    )

    def to_hyperframe(self) -> Hyperframe:
        """A row for each of the two estimates. This is what R receives."""
        return Hyperframe(
            {"estimate": ["fitted", "kernel"], "intensity": [self.fitted, self.kernel]}
        )

    def plot(self) -> Figure:
        """Draw both estimates and their difference."""
        from pyspat.replicated.checks._plots import plot_mean_comparison

        return plot_mean_comparison(self)

    def __repr__(self) -> str:
        sigma = " x ".join(f"{value:.4g}" for value in np.atleast_1d(self.sigma))
        return (
            f"<MeanComparison with a kernel of sigma = {sigma} ({self.engine}): discrepancy "
            f"{self.discrepancy:.1%}, correlation {self.correlation:.3f}>"
        )


def compare_mean(
    model: FittedComponents, bandwidth: Any, shape: Any, engine: Engine | None
) -> MeanComparison:
    replicates = model._replicates_of(None)
    domain, n = replicates.domain, len(replicates)
    estimates: list[Any]
    if isinstance(domain, Window):
        pooled = PointPattern._of(replicates.points.copy(), domain)
        if bandwidth is None or isinstance(bandwidth, str):
            bandwidth = select_bandwidth(pooled, bandwidth or "cvl", engine=engine)
        image = kernel_intensity(pooled, bandwidth, shape=shape, engine=engine)
        known, used = ~np.isnan(image.values), str(image.engine)
        centres = image._grid.centres()[known.ravel()]
        fitted = _mean_as_seen(model, centres) * model.basis_._pixel_factors(image._grid, centres)
        curves = [fitted, image.values[known] / n]
        filled = np.full((2, *image.shape), np.nan)
        filled[:, known] = curves
        estimates = [Image._on(domain, filled[0], "intensity", "native")]
        estimates.append(Image._on(domain, filled[1], "intensity", used))
    else:
        if engine not in (None, "auto", "native"):
            raise ValueError(f"engine={engine!r} cannot smooth times. Leave engine out.")
        times, used = replicates.points[:, 0], "native"
        bandwidth = 1.06 * times.std() * len(times) ** -0.2 if bandwidth is None else bandwidth
        count = check_count("shape", N_TIMES if shape is None else shape, minimum=2)
        t = np.linspace(*domain, count)
        kernel = _smooth_times(times, t, check_positive("For times, bandwidth", bandwidth))
        curves = [_mean_as_seen(model, t[:, None]), kernel / n]
        estimates = [SummaryFunction(t, curve, name="intensity") for curve in curves]
    with np.errstate(invalid="ignore", divide="ignore"):  # a constant has no correlation
        correlation = float(np.asarray(np.corrcoef(curves))[0, 1])
    return MeanComparison(
        fitted=estimates[0],
        kernel=estimates[1],
        sigma=getattr(bandwidth, "sigma", bandwidth),
        discrepancy=float(np.abs(curves[0] - curves[1]).sum() / np.sum(curves)),
        correlation=correlation,
        domain=domain,
        engine=used,
    )


def _mean_as_seen(model: FittedComponents, points: FloatArray) -> FloatArray:
    """As in the pooled points, a replicate counts for nothing outside its own window."""
    design, total = model._replicates.design, np.zeros(len(points))
    for part in np.unique(design.part_of):
        own = design.take(design.part_of == part)
        seen = np.ones(len(points), dtype=bool)
        if part >= 0:
            seen = lies_in(design.parts[part], points, model.basis_.domain)
        total[seen] += model._mean(points[seen], own) * (len(own) / len(design))
    return total


def _smooth_times(times: FloatArray, t: FloatArray, sigma: float) -> FloatArray:
    """With the edge correction that is the default of spatstat's ``density.ppp``."""
    blocks = np.array_split(times, 1 + len(times) // 2000)
    total = sum(gaussian(block, t, sigma).sum(axis=0) for block in blocks)
    return np.asarray(total / (ndtr((t[-1] - t) / sigma) - ndtr((t[0] - t) / sigma)))
