"""``fv``, ``envelope`` and ``bw.optim``.

========================  =====================================================
R                         Python
========================  =====================================================
columns of an ``fv``      those of the SummaryFunction, by the same names
``argu``, ``valu``        the columns behind ``r`` and ``values``
``fname``                 ``name``
``h``, ``cv``, ``iopt``   a Bandwidth's ``candidates``, ``criterion``, ``at_limit``
========================  =====================================================
"""

from __future__ import annotations

from typing import Any

from pyspat.bridge import _sexp
from pyspat.bridge._convert import reads, reads_family, writes
from pyspat.bridge._session import session
from pyspat.bridge._sexp import Unsupported, View, doubles, strings
from pyspat.bridge.converters._extras import HINTS, hints_attribute, read_all, read_hints, write_all
from pyspat.bridge.converters._windows import units_from_r, units_to_r
from pyspat.core import Bandwidth, PointwiseEnvelope, SummaryFunction
from pyspat.core._intensity_use import report_intensity

SELECTORS = {"diggle": "bw.diggle", "cvl": "bw.CvL", "ppl": "bw.ppl"}


@writes(SummaryFunction)
def function_to_r(function: SummaryFunction, memo: dict[int, Any]) -> Any:
    columns = {name: doubles(function[name]) for name in function.columns}
    for name, kind in function._extras.get("types", {}).items():
        columns[name] = session.base(f"as.{kind}")(columns[name])
    if "attributes" in function._extras:
        return _sexp.r_list(columns, write_all(function._extras["attributes"], memo))
    names = strings([function._argument, function._preferred, function.name])
    hints = {"name": strings([function.name]), "engine": strings([function.engine or ""])}
    return session.helpers["new_fv"](
        _sexp.r_list(columns), names, units_to_r(function.units), _sexp.r_list(hints)
    )


@reads_family(("fv", "data.frame"))
def function_from_r(view: View) -> SummaryFunction:
    if any(column.classes for column in view.items):
        raise Unsupported
    attrs, hints = view.attributes, read_hints(view)
    types = {name: column.type for name, column in view.fields.items() if column.type != "double"}
    symbol = (
        View(session.helpers["as_text"](attrs["fname"].sexp)).strings()
        if "fname" in attrs
        else ["f"]
    )
    name = hints["name"].strings()[0] if "name" in hints else "_".join(symbol)
    kind = PointwiseEnvelope if "envelope" in view.classes else SummaryFunction
    function = kind._unchecked(
        _columns={name: column.floats() for name, column in view.fields.items()},
        _argument=attrs["argu"].strings()[0],
        _preferred=attrs["valu"].strings()[0],
        name=name,
        units=units_from_r(attrs.get("units"))[0],
        engine=hints["engine"].strings()[0] or None if "engine" in hints else "r",
        _extras={"attributes": read_all(attrs, skip=["names"]), "types": types},
    )
    if "fname" in attrs and session.helpers["uses_intensity"](attrs["fname"].sexp)[0]:
        report_intensity(function)
    return function


@writes(Bandwidth)
def bandwidth_to_r(bandwidth: Bandwidth, memo: dict[int, Any]) -> Any:
    sigma = doubles(bandwidth.sigma)
    if bandwidth.candidates is None:
        return sigma
    attrs = {"cv": doubles(bandwidth.criterion), "h": doubles(bandwidth.candidates)}
    attrs["iopt"] = _sexp.integers([bandwidth._best + 1])
    surplus = bandwidth._extras.get("attributes")
    if surplus is None:
        creator = SELECTORS.get(bandwidth.method, bandwidth.method)
        surplus = {"labels": {"hname": "sigma", "cvname": "cv"}, "info": {"creator": creator}}
        surplus |= {"criterion": bandwidth.method, "class": "bw.optim"}
        attrs["units"] = units_to_r(bandwidth.units)
        attrs |= hints_attribute({"engine": strings([bandwidth.engine])})
    return _sexp.with_attributes(sigma, attrs | write_all(surplus, memo))


@reads(("bw.optim",))
def bandwidth_from_r(view: View) -> Bandwidth:
    attrs = view.attributes
    if len(view.sexp) != 1:
        raise Unsupported
    surplus = read_all(attrs, skip=("cv", "h", "iopt"))
    info = surplus.get("info")
    creator = info.get("creator", "unknown") if isinstance(info, dict) else "unknown"
    return Bandwidth._unchecked(
        sigma=float(view.floats()[0]),
        method={r_name: name for name, r_name in SELECTORS.items()}.get(creator, creator),
        candidates=attrs["h"].floats(),
        criterion=attrs["cv"].floats(),
        _best=int(attrs["iopt"].floats()[0]) - 1,
        units=units_from_r(attrs.get("units"))[0],
        engine=surplus.get(HINTS, {}).get("engine", "r"),
        _extras={"attributes": surplus},
    )
