"""The first fit of the additive model on a pooled density: its start, smoothing and factor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyspat.core._base import FloatArray
from pyspat.replicated.additive._fit import MixtureFit
from pyspat.replicated.additive._likelihood import Mixture
from pyspat.replicated.additive._plans import evaluate_quickly, rough_plan
from pyspat.replicated.additive._sample import Sample
from pyspat.replicated.additive._shares import Shares
from pyspat.replicated.bases._basis import UnitBasis

# The preference for distinct sources alone can stretch the spread to about the first of these.
_DOUBTFUL_SPREAD, _SURE_SPREAD = 1.5, 2.0
_DECISIVE = 10.0  # a lead in log-likelihood


@dataclass(frozen=True, kw_only=True, eq=False)
class Guide:
    """A fit to start from."""

    model: Mixture
    smoothing: FloatArray  # of the mean and of the log odds
    common_factor: bool
    other_split: float = 0.0  # how far the components are from those of a fit that is as good


def guide(
    sample: Sample,
    basis: UnitBasis,
    starts: list[Mixture],
    smoothing: float | None,
    common_factor: bool | None,
) -> Guide:
    """What is None is left to the data."""
    p = len(starts[0].shapes)
    shares = Shares(sample, basis, p, None, common_factor is not False)
    weights, free = shares.smoothing, [0, 1][:p]
    if smoothing is not None:
        weights[free.pop()] = smoothing
    shares = Shares(sample, basis, p, weights, common_factor is not False)
    softened = map(shares.softened, starts)
    firsts = [shares.climb(start, rough_plan(sample, start), 15, 1e-7) for start in softened]
    fit = shares.settle(max(firsts, key=lambda first: first.objective).model, free)
    other_split = 0.0
    if shares.common_factor and (common_factor is None or fit.model.spread < 1):
        tied = Shares(sample, basis, p, shares.smoothing, False)
        tied_fit = tied.settle(tied.without_factor(fit.model), free)
        lead = _log_likelihood(sample, fit) - _log_likelihood(sample, tied_fit)
        if fit.model.spread > _DOUBTFUL_SPREAD and abs(lead) < _DECISIVE:
            other_split = distance(fit.model, tied_fit.model, basis)
        least = 1.0 if lead > _DECISIVE else _SURE_SPREAD
        if fit.model.spread < least or lead < -_DECISIVE:
            shares, fit = tied, tied_fit
    return Guide(
        model=fit.model,
        smoothing=shares.smoothing,
        common_factor=shares.common_factor,
        other_split=other_split,
    )


def _log_likelihood(sample: Sample, fit: MixtureFit) -> float:
    return float(evaluate_quickly(sample, fit.model).log_likelihoods.sum())


def distance(first: Mixture, second: Mixture, basis: UnitBasis) -> float:
    """The largest total variation between matched components."""
    gaps = (first.coefficients[:, None] - second.coefficients) @ basis.at_nodes.T
    distances = np.abs(gaps) @ basis.weights / 2
    return float(distances[linear_sum_assignment(distances)].max())
