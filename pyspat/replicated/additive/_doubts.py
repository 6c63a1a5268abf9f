"""Signs that an additive fit's components are in doubt, or cannot be integrated."""

from __future__ import annotations

import math

from pyspat.core._base import IntArray
from pyspat.core._messages import Message, Option
from pyspat.replicated.additive._fit import LEAST_SCALE
from pyspat.replicated.additive._likelihood import Mixture

_FAR_APART = 0.1  # in total variation


def weakness_of(model: Mixture, n: int, other_split: float) -> str | None:
    """Why the split into components is in doubt, if it is."""
    poisson = model.scale < 10 * LEAST_SCALE  # the optimiser crawls the last of the way
    if len(model.shapes) == 1:
        text = "The counts vary no more than Poisson counts do, so the scale is at its lower "
        return text + "limit and all replicates have the same intensity." if poisson else None
    evidence, least = model.scale * math.sqrt(n / 2), model.means.min() / model.means.sum()
    what = "the replicates" if model.spread == 1 else "apart from the common factor, the replicates"
    if poisson:
        cause = f"{what} vary no more than those of one Poisson process"
    elif evidence < 5:
        cause = f"{what} vary little beyond Poisson (scale x sqrt(n/2) = {evidence:.2g} < 5)"
    elif least < 0.05:
        cause = f"the smallest holds only {least:.1%} of the points"
    elif other_split > _FAR_APART:
        return Message(
            "The components are weakly identified: the data cannot tell distinct sources that are "
            "busy together from overlapping ones that vary apart, though these differ by "
            f"{other_split:.2f} in total variation. The fitted intensities are still sound. Pass ",
            Option("common_factor", True),
            " for the first, or ",
            Option("common_factor", False),
            " for the second.",
        )
    else:
        return None
    return Message(
        f"The components are weakly identified: {cause}. The fitted intensities are still sound. "
        "Ask for fewer components, or pass ",
        Option("estimator", "localised"),
        " for ones that keep to regions.",
    )


def doubt_of_integration(model: Mixture, plan: IntArray) -> list[str]:
    if not ((plan < 0).any() and model.shapes.min() < 1):
        return []
    return [
        f"For {(plan < 0).sum()} of the replicates there are too many points or components to "
        f"integrate exactly, and with a shape below 1 ({model.shapes.min():.2g}) each "
        "log-likelihood can be out by 0.3 or more. Fewer components avoid it."
    ]
