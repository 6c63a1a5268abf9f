"""How fine the default splines may be, given any rounding, and must be, given any effects."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._domain import frame_of
from pyspat.replicated._priors import inverse, ridged
from pyspat.replicated._replicates import Replicates
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._measure import block_sides, dense
from pyspat.replicated.bases._raster import index_of
from pyspat.replicated.bases._splines import BSplineBasis, default_basis
from pyspat.replicated.mean._estimates import spacing_of
from pyspat.replicated.mean._mean import Mean

_STEPS_PER_KNOT = 1.5  # with fewer, the splines could put a spike on each rounded value
_COARSE = 1 / 200  # of the domain: a step of rounding that shifts curves visibly
_MOST_KNOTS = 160
_FALSE_ALARMS = 0.01
_LEAST_DETAIL = 0.15  # in log intensity, over two standard deviations of a covariate


def rounding_of(replicates: Replicates) -> float:
    """The step to which the coordinates seem rounded, or 0 if most are not ties."""
    distinct = np.unique(replicates.points, axis=0)
    return spacing_of(distinct) if 2 * len(distinct) <= len(replicates.points) else 0.0


def splines_for(replicates: Replicates) -> Basis:
    least = _STEPS_PER_KNOT * rounding_of(replicates)
    return default_basis(replicates.domain, len(replicates.points), least)


def doubt_of_rounding(replicates: Replicates) -> list[str]:
    step = rounding_of(replicates)
    if step <= _COARSE * np.ptp(frame_of(replicates.domain), axis=1).max():
        return []
    what = "times" if replicates.points.shape[1] == 1 else "coordinates"
    return [
        f"The {what} seem to be rounded to steps of about {step:.3g}, but they are taken as exact. "
        "No finer detail is fitted. Rounding down shifts every curve by half a step, and points on "
        "the edge of the domain distort the intensity there. Spread each point uniformly over the "
        "step that it stands for."
    ]


def resolved_mean(
    replicates: Replicates, splines: Basis, folds: list[tuple[IntArray, IntArray]], refine: bool
) -> tuple[Mean, list[str]]:
    """The pooled density, with finer splines and a doubt if some effect has sharp detail.

    All replicates share the density, so only an effect can take a sharp peak away from those that
    lack it. In time the knots are doubled to help it. In the plane that would be too slow.
    """
    mean, least = Mean(replicates, splines, folds), _STEPS_PER_KNOT * rounding_of(replicates)
    if (name := _unresolved_effect(mean)) is None:
        return mean, []
    while refine and isinstance(splines, BSplineBasis):
        doubled = 2 * splines._blocks[0]
        if doubled > _MOST_KNOTS or block_sides(splines)[0] / 2 < least:
            break
        splines = BSplineBasis(splines.domain, doubled - 1)
        mean = Mean(replicates, splines, folds)
        if _unresolved_effect(mean) is None:
            break
    return mean, [
        f"The effect of {name} has sharp peaks, which a smooth effect follows only in part. There "
        "its band does not hold, and a peak of some replicates shows in the intensities of all. "
        "To study those peaks, fit each kind of replicate apart."
    ]


def _unresolved_effect(mean: Mean) -> str | None:
    """A covariate that goes with the detail of the pooled density, if there is one.

    Under smooth effects, the covariates of a point's replicate depend smoothly on its place.
    This looks at them given the places, so the noise in the density does no harm.
    """
    replicates, estimates, splines = mean.replicates, mean.estimates, mean.splines
    design, owners, n = estimates.design, replicates.owners, len(replicates)
    if not design.names:
        return None
    smooth = sparse.csr_array(splines._values(replicates.points))
    if design.parts:  # the replicates that saw a place may have other covariates than the rest
        smooth = sparse.hstack([smooth, _covariates_seen(mean)], "csr")
    solver = inverse(ridged(dense(smooth.T @ smooth)))
    logs = np.log(mean.density[estimates.cells])
    values = np.column_stack([logs, design.covariates[owners]])
    values -= smooth @ (solver @ (smooth.T @ values))
    detail, residuals = values[:, 0], values[:, 1:]

    # Peaks of opposite kinds would cancel, so each knot cell is looked at alone too.
    origin, side = frame_of(splines.domain)[:, 0], float(block_sides(splines).max())
    places = index_of(replicates.points, origin, side, splines._blocks)
    cells = np.ravel_multi_index(places, splines._blocks)
    count = int(cells.max()) + 1
    least_z = -ndtri(_FALSE_ALARMS / (2 * (count + 1) * len(design.names)))
    for name, residual in zip(design.names, residuals.T, strict=True):
        for regions in (cells, 0 * cells):
            pulls = sparse.csr_array((detail * residual, (owners, regions)), (n, count))
            totals, spreads = np.abs(pulls.sum(axis=0)), np.sqrt(pulls.power(2).sum(axis=0))
            # An effect of b times the detail gives totals of b times these.
            units = np.bincount(regions, (detail * residual) ** 2, count).clip(1e-300)
            ranges = np.zeros(count)
            np.maximum.at(ranges, regions, np.abs(detail))
            if ((totals > least_z * spreads) & (2 * ranges * totals > _LEAST_DETAIL * units)).any():
                return name
    return None


def _covariates_seen(mean: Mean) -> FloatArray:
    """At each point, the mean covariates of the replicates that saw its place."""
    estimates, every = mean.estimates, np.arange(len(mean.replicates))
    totals = [
        estimates.weighed(every, estimates.design.exposures * column)[estimates.cells]
        for column in (1.0, *estimates.design.covariates.T)
    ]
    return np.asarray(np.transpose(totals[1:]) / totals[0].clip(1e-300)[:, None])
