"""``im`` and Image.

==========  ==============================================================
R           Python
==========  ==============================================================
``v``       ``values``, the same way up: rows are y, from the bottom
``type``    ``kind``; the levels of a factor image are its ``categories``
==========  ==============================================================
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pyspat.bridge import _sexp
from pyspat.bridge._convert import reads, writes
from pyspat.bridge._sexp import NA_INTEGER, NA_REAL, Unsupported, View, doubles, strings
from pyspat.bridge.converters._extras import assemble, read_extras, read_hints
from pyspat.bridge.converters._windows import extent_from_r, grid_to_r, irregular_fields, units_to_r
from pyspat.core import Image

_FIELDS = ["v", "dim", "xrange", "yrange", "xstep", "ystep", "xcol", "yrow", "type", "units"]
_KINDS = {"double": "real", "integer": "integer", "logical": "logical"}


@writes(Image)
def image_to_r(image: Image, memo: dict[int, Any]) -> Any:
    fields = grid_to_r(image._grid)
    values, kind = image.values.ravel(order="F"), image.kind
    attrs = {"dim": fields["dim"]}
    if kind == "real" or np.nanmax(np.abs(values), initial=0) >= 2**31:
        kind, pixels = "real", doubles(np.where(np.isnan(values), NA_REAL, values))
    else:
        if kind == "factor":
            values = values + 1  # R counts levels from one
        whole = np.where(np.isnan(values), NA_INTEGER, values)
        pixels = _sexp.logicals(whole) if kind == "logical" else _sexp.integers(whole)
    if image.categories is not None:
        attrs |= {"levels": strings(image.categories), "class": strings(["factor"])}
    fields |= {"v": _sexp.with_attributes(pixels, attrs), "type": strings([kind])}
    fields |= {"xrange": doubles(image.xrange), "yrange": doubles(image.yrange)}
    fields["units"] = units_to_r(image.units, image.crs)
    labels = {"name": image.name, "engine": image.engine}
    hints = {key: strings([text]) for key, text in labels.items() if text is not None}
    return assemble(["im"], {name: fields[name] for name in _FIELDS}, image._extras, memo, hints)


@reads(("im",))
def image_from_r(view: View) -> Image:
    pixels = view.fields["v"]
    if pixels.type not in _KINDS:
        raise Unsupported
    values = pixels.floats().reshape(view.fields["dim"].floats().astype(int), order="F")
    kind, categories = _KINDS[pixels.type], None
    if "factor" in pixels.classes:
        kind, categories, values = (
            "factor",
            tuple(pixels.attributes["levels"].strings()),
            values - 1,
        )
    hints = {key: text.strings()[0] for key, text in read_hints(view).items()}
    image = Image._unchecked(
        values=np.ascontiguousarray(values),
        kind=kind,
        categories=categories,
        name=hints.get("name"),
        engine=hints.get("engine"),
        **extent_from_r(view),
    )
    verbatim = irregular_fields(view, image._grid)
    if view.fields["type"].strings() != [kind]:
        verbatim.append("type")
    is_plain = set(pixels.attributes) - {"levels", "class"} == {"dim"}
    if not is_plain or pixels.classes not in ((), ("factor",)):
        verbatim.append("v")
    image._set(_extras=read_extras(view, _FIELDS, verbatim))
    return image
