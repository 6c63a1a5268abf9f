"""``owin`` and Window.

=====================  =========================================================
R                      Python
=====================  =========================================================
``xrange, yrange``     the same
``bdry``               the rings, vertex for vertex: spatstat's repair would move them
``m``                  ``mask``
``units``              ``units``; ``crs`` is an attribute of R's unit name
=====================  =========================================================

spatstat hands a window's unit name on to whatever it derives from it, and so the CRS follows.
r_scripts/crs.R takes it off what is no longer in its place.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS

from pyspat.bridge import _sexp
from pyspat.bridge._convert import reads, writes
from pyspat.bridge._session import session
from pyspat.bridge._sexp import Unsupported, View, doubles, strings
from pyspat.bridge.converters._extras import assemble, read_extras
from pyspat.core import Units, Window
from pyspat.core._base import read_only
from pyspat.core.measures._quantities import metres_in
from pyspat.core.measures._units import units_of
from pyspat.core.windows._grid import Grid

_FRAME = ["type", "xrange", "yrange"]
_FIELDS = {
    "rectangle": [*_FRAME, "units"],
    "polygonal": [*_FRAME, "bdry", "units"],
    "mask": [*_FRAME, "dim", "xstep", "ystep", "warnings", "xcol", "yrow", "m", "units"],
}
_parse_crs = lru_cache(maxsize=32)(CRS.from_user_input)


@writes(Units)
def bare_units_to_r(units: Units, memo: dict[int, Any]) -> Any:
    return units_to_r(units)


def units_to_r(units: Units, crs: CRS | None = None) -> Any:
    return _unit_name(units.singular, units.plural, units.multiplier, crs.srs if crs else None)


@lru_cache(maxsize=32)  # R copies a shared object before changing it
def _unit_name(singular: str, plural: str, multiplier: float, crs: str | None) -> Any:
    if (metres := metres_in(singular)) is not None:
        session.helpers["know_unit"](strings([singular]), doubles([metres]))
    names = {"singular": strings([singular]), "plural": strings([plural])}
    attrs = {"class": strings(["unitname"])} | ({"crs": strings([crs])} if crs else {})
    return _sexp.r_list(names | {"multiplier": doubles([multiplier])}, attrs)


def units_from_r(view: View | None) -> tuple[Units, CRS | None]:
    if view is None or view.type == "NULL":
        return Units(), None
    singular, plural = (view.fields[name].strings()[0] for name in ("singular", "plural"))
    units = Units(singular, plural, float(view.fields["multiplier"].floats()[0]))
    crs = _parse_crs(view.attributes["crs"].strings()[0]) if "crs" in view.attributes else None
    # After rescale() the coordinates are no longer those of the CRS.
    return units, crs if crs is not None and units_of(crs) == units else None


def extent_from_r(view: View) -> dict[str, Any]:
    """The frame, units and CRS that ``owin`` and ``im`` share."""
    units, crs = units_from_r(view.fields.get("units"))
    return {"xrange": _range(view, "x"), "yrange": _range(view, "y"), "units": units, "crs": crs}


def _range(view: View, axis: str) -> tuple[float, ...]:
    frame = view.fields[f"{axis}range"].floats()
    if f"{axis}step" in view.fields:
        # When spatstat crops pixels it leaves a frame that cuts through them. Ours is their edge.
        step = view.fields[f"{axis}step"].floats()[0]
        centres = view.fields["xcol" if axis == "x" else "yrow"].floats()
        if np.abs(np.diff(centres) - step).max(initial=0) > 1e-3 * step:
            raise Unsupported
        edges = centres[[0, -1]] + np.array([-step, step]) / 2
        frame = edges if np.abs(edges - frame).max() > 1e-6 * step else frame
    return tuple(frame.tolist())


def grid_to_r(grid: Grid) -> dict[str, Any]:
    steps = {"xstep": doubles([grid.dx]), "ystep": doubles([grid.dy])}
    centres = {"xcol": doubles(grid.x), "yrow": doubles(grid.y)}
    return {"dim": _sexp.integers(grid.shape), **steps, **centres}


def irregular_fields(view: View, grid: Grid | None) -> list[str]:
    """The fields that would not come back the same if they were rebuilt."""
    units = view.fields.get("units")
    odd = ["units"] if units is not None and units.classes != ("unitname",) else []
    if grid is not None:
        rebuilt: dict[str, Any] = {"xrange": grid.xrange, "yrange": grid.yrange}
        rebuilt |= {"xstep": grid.dx, "ystep": grid.dy, "xcol": grid.x, "yrow": grid.y}
        odd += [
            name for name, ours in rebuilt.items() if (view.fields[name].floats() != ours).any()
        ]
    return odd


@writes(Window)
def window_to_r(window: Window, memo: dict[int, Any]) -> Any:
    kind = "polygonal" if window.kind == "polygon" else window.kind
    fields = {"xrange": doubles(window.xrange), "yrange": doubles(window.yrange)}
    fields |= {"type": strings([kind]), "units": units_to_r(window.units, window.crs)}
    if window.mask is not None:
        fields |= grid_to_r(window._grid())
        pixels = _sexp.logicals(window.mask.ravel(order="F"))
        fields["m"] = _sexp.with_attributes(pixels, {"dim": fields["dim"]})
        fields["warnings"] = strings(["Rows of m run along y, and columns along x."])
    elif kind == "polygonal":
        rings = [{"x": doubles(ring[:, 0]), "y": doubles(ring[:, 1])} for ring in window._rings]
        fields["bdry"] = _sexp.r_list([_sexp.r_list(ring) for ring in rings])
    return assemble(["owin"], {name: fields[name] for name in _FIELDS[kind]}, window._extras, memo)


@reads(("owin",))
def window_from_r(view: View) -> Window:
    """A window that many patterns share is converted once."""
    if view.sexp.rid not in view.seen:
        view.seen[view.sexp.rid] = _window(view)
    window: Window = view.seen[view.sexp.rid]
    return window


def _window(view: View) -> Window:
    kind = view.fields["type"].strings()[0]
    found = extent_from_r(view)
    grid, verbatim = None, ["warnings"]
    if kind == "mask":
        shape = tuple(view.fields["m"].attributes["dim"].array().tolist())
        found["mask"] = np.ascontiguousarray(
            (view.fields["m"].array() == 1).reshape(shape, order="F")
        )
        grid = Grid(found["xrange"], found["yrange"], shape)
    elif kind == "polygonal":
        boundary = view.fields["bdry"]
        found["_polygon_rings"] = tuple(
            read_only(np.column_stack([ring.fields["x"].floats(), ring.fields["y"].floats()]))
            for ring in boundary.items
        )
        if boundary.attributes or any(ring.names != ["x", "y"] for ring in boundary.items):
            verbatim.append("bdry")
    extras = read_extras(view, _FIELDS[kind], verbatim + irregular_fields(view, grid))
    return Window._unchecked(
        kind="polygon" if kind == "polygonal" else kind, _extras=extras, **found
    )
