"""From what a user passes as ``null`` to a null model."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pyspat.bridge import RObject
from pyspat.core import Bandwidth, Image, PointPattern
from pyspat.core._checks import check_choice, check_type
from pyspat.kernel import Trend
from pyspat.simulate._base import NullModel, Simulator, with_rng
from pyspat.simulate._fitted import FittedModel
from pyspat.simulate._independent import CompleteRandomness, RandomLabelling
from pyspat.simulate._shift import RandomShift


@dataclass(frozen=True, eq=False)
class UserSimulator(NullModel):
    function: Callable[..., PointPattern]

    def _simulator(self, X: PointPattern) -> Simulator:
        parameters = inspect.signature(self.function).parameters
        required = [
            name
            for name, item in parameters.items()
            if item.default is item.empty
            and item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)
        ]
        others = [name for name in required if name != "rng"]
        if "rng" in parameters and len(others) < 2:
            return partial(with_rng, self.function, (X,) if others else ())
        if len(required) not in (1, 2):
            raise TypeError("A simulator takes (rng) or (X, rng), and returns a PointPattern.")
        return partial(self.function, X) if len(required) == 2 else self.function

    def __str__(self) -> str:
        return "the given simulator"


_BY_NAME = {
    "csr": CompleteRandomness(),
    "binomial": CompleteRandomness(fixed_count=True),
    "labelling": RandomLabelling(),
    "shift": RandomShift(),
}


def resolve_null(null: Any) -> NullModel:
    if isinstance(null, Trend | Image | Bandwidth):
        raise TypeError(
            "null takes a model, and this is an intensity. Pass it as intensity= and leave null "
            "out, which tests against a Poisson process with that intensity."
        )
    if isinstance(null, str):
        return _BY_NAME[check_choice("null", null, _BY_NAME)]
    if isinstance(null, RObject):
        if "function" in null.r_class:
            raise TypeError(
                "Wrap an R simulator, as in null=lambda rng: ps.r.rSSI(0.05, 40, rng=rng)."
            )
        return FittedModel(null)
    if isinstance(null, type) and issubclass(null, NullModel):
        raise TypeError(f"null needs a model, not its class: write {null.__name__}(...).")
    if callable(null):
        return UserSimulator(null)
    cure = "Or pass its name, a fitted R model, a function of rng or a list of patterns."
    return check_type("null", null, NullModel, cure)
