"""RObject: what has no faithful Python form stays in R, and goes back as it was."""

from __future__ import annotations

from typing import Any

from pyspat.bridge._convert import reads_type, writes
from pyspat.bridge._handle import RObject
from pyspat.bridge._sexp import OTHER, View


@reads_type(OTHER)
def handle_from_r(view: View) -> RObject:
    """It also reads whatever another reader finds `Unsupported`."""
    return RObject._of(view.sexp)


@writes(RObject)
def handle_to_r(handle: RObject, memo: dict[int, Any]) -> Any:
    return handle._sexp()
