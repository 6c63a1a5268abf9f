"""Signs that a fit of either model is absurd, or no better than having no model."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pyspat.core._messages import Message, Option
from pyspat.replicated._domain import size_of
from pyspat.replicated._replicates import Replicates
from pyspat.replicated.design._parts import size_of_union

if TYPE_CHECKING:
    from pyspat.replicated._fitted import FittedComponents

_LEAST_RATIO, _MOST_RATIO = 1.5, 3.0  # of two mean counts: never doubted below, and always above
_LEAST_LOSS = 5.0  # of log-likelihood, in all the replicates together
_LEAST_UNSEEN = 0.02  # of the domain


def doubt_of_mean_count(model: FittedComponents) -> list[str]:
    counts = model._replicates.counts
    expected, observed = float(model._expected_counts().mean()), float(counts.mean())
    error = float(counts.std(ddof=1)) / observed / math.sqrt(len(counts))
    allowed = min(max(_LEAST_RATIO, math.exp(3 * error)), _MOST_RATIO)
    if observed / allowed <= expected <= observed * allowed:
        return []
    if expected < observed:
        cause = "a few replicates hold far more points than the scores' distribution allows"
        cure = "Look for outlying replicates, or pass what explains them as exposure or covariates."
    else:
        cause = "the scores' distribution has too long a tail, or a component varies wildly where "
        cause += "there are few points"
        cure = "Pass covariates for any distinct kinds of replicate, smooth the components more, "
        cure += "or try the other model."
    return [
        f"The model's mean count is {expected:.3g}, but the observed one is {observed:.3g}: "
        f"{cause}. Fitted intensities can still be sound, but the mean intensity and simulations "
        f"are not. {cure}"
    ]


def doubt_of_unseen_part(replicates: Replicates) -> list[str]:
    design = replicates.design
    if (design.part_of < 0).any():
        return []
    share = 1 - size_of_union(design.parts) / size_of(replicates.domain)
    if share < _LEAST_UNSEEN:
        return []
    return [
        f"No replicate's window covers {share:.0%} of the domain. The curves are mere guesses "
        "there, and that part counts in the components' integrals, and so in the scores and their "
        "standard errors. Pass a domain that holds only what was seen, or read only the "
        "intensities, where they were seen."
    ]


def doubt_of_gain(gain: tuple[float, float] | None, n: int) -> list[str]:
    if gain is None or gain[0] > -2 * gain[1] or gain[0] * n > -_LEAST_LOSS:
        return []
    return [
        Message(
            "On replicates that were left out, the model predicts worse than one pooled kernel "
            f"density with a negative binomial count (by {-gain[0]:.3g} ± {gain[1]:.2g} in "
            "log-likelihood per replicate). Try more or fewer components, the other model, or ",
            Option("smoothing", "cv"),
            ".",
        )
    ]
