"""The libraries that only some formats need."""

from __future__ import annotations

import importlib
from typing import Any


def library(module: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the package {package}, which does not load ({error}). "
            f"Run: pip install {package}"
        ) from None
