"""The private modules that pickles from release 0.1.0 name, and where their contents are now.

Later pickles hold public names, so this table does not grow when a file moves.
"""

from __future__ import annotations

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each package, its modules that have gone. The package itself exports what was public in them.
_GONE = {
    "pyspat.simulate": ["_nulls"],
    "pyspat.bridge": ["_arrays", "_collections", "_extras"],
    "pyspat.core": [
        "_bandwidth",
        "_function",
        "_functional_marks",
        "_hyperframe",
        "_image",
        "_named_list",
        "_pattern",
        "_units",
        "_window",
    ],
    "pyspat.cox": [
        "_causal",
        "_dependence",
        "_eden",
        "_example_tracks",
        "_grid_model",
        "_likelihood",
        "_model",
        "_moments",
        "_posterior",
        "_predictive",
        "_priors",
        "_process",
        "_rates",
        "_sampling",
        "_simulation",
        "_track",
        "_weighted_k",
        "_zernike",
    ],
    "pyspat.io": ["_inert", "_saving"],
    "pyspat.replicated": [
        "_additive",
        "_basis",
        "_goodness",
        "_mean_comparison",
        "_multiplicative",
        "_quadrature",
        "_radial",
        "_splines",
        "_standard_errors",
    ],
}
# What pickles can hold that the package does not export.
_PRIVATE = {
    "pyspat.bridge.AnnotatedArray": "pyspat.bridge.converters._arrays",
    "pyspat.bridge.Attributes": "pyspat.bridge.converters._extras",
    "pyspat.bridge.RList": "pyspat.bridge.converters._collections",
    "pyspat.bridge._annotated": "pyspat.bridge.converters._arrays",
    "pyspat.io.Omitted": "pyspat.saving._inert",
    "pyspat.io.StoredRObject": "pyspat.saving._inert",
    "pyspat.io.load": "pyspat.saving",
    "pyspat.io.save": "pyspat.saving",
}


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.rpartition(".")
        return ModuleSpec(name, self) if module in _GONE.get(package, ()) else None

    def exec_module(self, module: ModuleType) -> None:
        package = module.__name__.rpartition(".")[0]

        def find(name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            home = _PRIVATE.get(f"{package}.{name}", package)
            return getattr(importlib.import_module(home), name)

        vars(module)["__getattr__"] = find


def install() -> None:
    """It goes last, so it answers only for modules that do not exist."""
    sys.meta_path.append(_Finder())
