"""Priors, and their defaults."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, check_choice, check_positive
from pyspat.core._saved import Saved
from pyspat.cox.model._model import OUCox
from pyspat.cox.model._rates import ZernikeRate

PARAMETERS = ("rate", "jump_mean", "decay", "speed", "background")
_TAIL = 3.0  # standard deviations


@dataclass(frozen=True)
class GammaPrior:
    """A gamma prior of mean ``shape / rate``. With ``shape=1`` it is exponential.

    Examples
    --------
    >>> ps.cox.GammaPrior(2, 16)
    GammaPrior(shape=2.0, rate=16.0)
    """

    shape: float
    rate: float

    _saved = Saved({"shape": "number", "rate": "number"})

    def __post_init__(self) -> None:
        for name in ("shape", "rate"):
            object.__setattr__(self, name, check_positive(name, getattr(self, name)))

    def _of_log(self, value: float) -> float:
        """The log density of the parameter's logarithm, up to a constant."""
        return self.shape * math.log(value) - self.rate * value

    @property
    def _spread(self) -> float:
        """The standard deviation of the logarithm."""
        from scipy.special import polygamma

        return math.sqrt(polygamma(1, self.shape))

    def _quantile(self, score: float) -> float:
        """The quantile that lies so many standard deviations up a normal distribution."""
        from scipy.special import gammaincinv, ndtr

        return max(float(gammaincinv(self.shape, ndtr(score))) / self.rate, 1e-300)


@dataclass(frozen=True)
class LogNormalPrior:
    """A prior under which the logarithm is normal, with standard deviation ``sigma``.

    Examples
    --------
    >>> ps.cox.LogNormalPrior(median=1, sigma=0.5)
    LogNormalPrior(median=1.0, sigma=0.5)
    """

    median: float
    sigma: float

    _saved = Saved({"median": "number", "sigma": "number"})

    def __post_init__(self) -> None:
        for name in ("median", "sigma"):
            object.__setattr__(self, name, check_positive(name, getattr(self, name)))

    def _of_log(self, value: float) -> float:
        return -0.5 * (math.log(value / self.median) / self.sigma) ** 2

    @property
    def _spread(self) -> float:
        return self.sigma

    def _quantile(self, score: float) -> float:
        return self.median * math.exp(score * self.sigma)


@dataclass(frozen=True)
class NormalPrior:
    """Independent normal priors for Zernike coefficients: one number for all, or one for each.

    Examples
    --------
    >>> ps.cox.NormalPrior([-2, 0, 0], 1)
    NormalPrior(mean=(-2.0, 0.0, 0.0), sigma=(1.0,))
    """

    mean: Any
    sigma: Any

    _saved = Saved({"mean": "tuple", "sigma": "tuple"})

    def __post_init__(self) -> None:
        for name in ("mean", "sigma"):
            values = np.atleast_1d(as_floats(name, getattr(self, name)))
            if values.ndim != 1 or not np.isfinite(values).all():
                raise ValueError(f"{name} must be a finite number or a 1-D array of them.")
            object.__setattr__(self, name, tuple(values.tolist()))
        for sigma in self.sigma:
            check_positive("sigma", sigma)

    def _arrays(self, count: int) -> tuple[FloatArray, FloatArray]:
        if {len(self.mean), len(self.sigma)} - {1, count}:
            raise ValueError(
                f"The prior has {len(self.mean)} means and {len(self.sigma)} sigmas, but there "
                f"are {count} coefficients. Give one number for all, or one for each."
            )
        return np.resize(self.mean, count), np.resize(self.sigma, count)


Prior: TypeAlias = GammaPrior | LogNormalPrior | NormalPrior


def plausible_range(prior: GammaPrior | LogNormalPrior) -> tuple[float, float]:
    return prior._quantile(-_TAIL), prior._quantile(_TAIL)


def check_free(free: Any) -> tuple[str, ...]:
    names = list(free) if isinstance(free, Iterable) and not isinstance(free, str) else [free]
    for name in names:
        check_choice("free", name, PARAMETERS)
    return tuple(name for name in PARAMETERS if name in names)


def resolve_priors(
    given: Mapping[str, Prior] | None, free: tuple[str, ...], model: OUCox, event_rate: float
) -> dict[str, Prior]:
    """A prior for each free parameter: the user's, or one on the scale of the data."""
    if given is not None and not isinstance(given, Mapping):
        raise TypeError("priors must be a dict, such as {'rate': GammaPrior(2, 16)}.")
    given, zernike = dict(given or {}), isinstance(model.rate, ZernikeRate)
    for name, prior in given.items():
        if check_choice("priors", name, PARAMETERS) not in free:
            raise ValueError(f"There is a prior for {name!r}, which is fixed. Add it to free.")
        kinds: dict[str, list[type]] = {
            "rate": [NormalPrior if zernike else GammaPrior],
            "background": [GammaPrior],
        }
        allowed = tuple(kinds.get(name, [LogNormalPrior, GammaPrior]))
        if not isinstance(prior, allowed):
            listed = " or ".join(kind.__name__ for kind in allowed)
            raise TypeError(f"The prior for {name!r} must be a {listed}, not {prior!r}.")
    # A jump as large as the decay causes one event, on a track that stays in its cone.
    size = model.decay if "jump_mean" in free else model.jump_mean
    jump_rate = event_rate / (size * model._cone.volume)
    means = np.append(math.log(jump_rate), np.zeros(model._rate._values.size - 1))
    defaults: dict[str, Prior] = {
        "rate": NormalPrior(means, 3.0) if zernike else GammaPrior(0.5, 0.5 / jump_rate),
        "jump_mean": LogNormalPrior(model.decay, 1.5),
        "decay": LogNormalPrior(model.decay, 1.0),
        "speed": LogNormalPrior(model.speed, 1.0),
        "background": GammaPrior(1.0, 4 / event_rate),
    }
    return {name: given.get(name, defaults[name]) for name in free}
