"""What a window's fields say of it: its words in a repr, and whether they fit together."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyspat.core._saved import is_floats, is_frame
from pyspat.core._words import counted
from pyspat.core.measures._units import describe_space
from pyspat.core.windows._rings import signed_area

if TYPE_CHECKING:
    from pyspat.core.windows._window import Window


def describe(window: Window) -> str:
    shape: str = window.kind
    if window.mask is not None:
        shape = f"{window.mask.shape[0]} x {window.mask.shape[1]} mask in"
    elif window.kind == "polygon":
        holes = sum(signed_area(ring) < 0 for ring in window._rings)
        parts, vertices = len(window._rings) - holes, sum(map(len, window._rings))
        details = [counted(parts, "part")] if parts > 1 else []
        if holes:
            details.append(counted(holes, "hole"))
        shape = f"polygon ({', '.join([*details, f'{vertices} vertices'])}) in"
    frame = " x ".join(f"[{low:.7g}, {high:.7g}]" for low, high in (window.xrange, window.yrange))
    space = describe_space(window.crs, window.units)
    return f"{'empty, in' if window.is_empty else shape} {frame} {space}"


def is_whole(window: Window) -> bool:
    if window.mask is None:
        fits = window.kind in ("rectangle", "polygon")
    else:
        pixels = window.mask.dtype == bool and window.mask.ndim == 2 and window.mask.size > 0
        fits = window.kind == "mask" and pixels
    rings = (is_floats(r, None, 2) and np.isfinite(r).all() for r in window._polygon_rings)
    return fits and is_frame(window.xrange, window.yrange) and all(rings)
