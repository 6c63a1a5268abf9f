"""Moments of the model, averaged over the draws of a posterior."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pyspat.core import Image
from pyspat.core._base import FloatArray, read_only
from pyspat.cox.model._cones import standard_nodes
from pyspat.cox.model._moments import Quadrature, field_mean
from pyspat.cox.track._maps import RATE
from pyspat.cox.track._track import Track

if TYPE_CHECKING:
    from pyspat.cox.inference._posterior import Posterior

_NODES = 2**13


def fano(posterior: Posterior, part: Track, n_draws: int) -> FloatArray:
    factors, rule = [], None
    for model in posterior._models(n_draws):
        if rule is None or rule.cone != model._cone:
            rule = Quadrature([part._cells], part._origin, model._cone, _NODES)
        means, covariances = rule.moments(model)
        factors.append(1 + covariances[0, 0] / means[0])
    return read_only(np.array(factors))


def mean_map(posterior: Posterior, time: float | None, shape: Any) -> Image:
    models, when = posterior._models(128), posterior._start._rate._time(time)
    # Each draw takes its own block of nodes, so that the errors of the blocks cancel.
    blocks = np.split(standard_nodes(_NODES, models[0]._cone.disc), len(models))

    def mean(x: FloatArray, y: FloatArray) -> Any:
        xy, pairs = np.column_stack([x, y]), zip(models, blocks, strict=True)
        return sum(field_mean(model, when, xy, block) for model, block in pairs) / len(models)

    return Image.from_function(mean, posterior.track._arena("A map"), shape, name=RATE)
