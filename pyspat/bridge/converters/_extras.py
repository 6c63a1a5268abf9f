"""What one language knows of an object and the other has no place for.

R's surplus (attributes, rare fields, subclasses) rides on the Python object as ``_extras``.
Python's surplus (dtypes, row labels, names) rides on the R object as the attribute ``pyspat``.
Either is written only where it is needed, so an object that makes the round trip gains nothing.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from pyspat.bridge import _convert, _sexp
from pyspat.bridge._sexp import View

HINTS = "pyspat"


class Attributes(dict[str, Any]):
    """R's attributes within pandas' ``attrs``, which pandas copies and compares at every step."""

    def __deepcopy__(self, memo: object) -> Attributes:
        return self

    def __eq__(self, other: object) -> bool:
        return self is other


def read_all(views: Mapping[str, View], skip: Collection[str] = ()) -> dict[str, Any]:
    return {name: _convert.read(view) for name, view in views.items() if name not in skip}


def write_all(values: Mapping[str, Any], memo: dict[int, Any]) -> dict[str, Any]:
    return {name: _convert.write(value, memo) for name, value in values.items()}


def read_hints(view: View) -> dict[str, View]:
    return view.attributes[HINTS].fields if HINTS in view.attributes else {}


def hints_attribute(hints: Mapping[str, Any]) -> dict[str, Any]:
    return {HINTS: _sexp.r_list(hints)} if hints else {}


def read_extras(view: View, usual: list[str], verbatim: Collection[str] = ()) -> dict[str, Any]:
    """The surplus of a list whose fields are ``usual``; those in ``verbatim`` are kept as found."""
    implied = ["names", HINTS]
    if "timed" not in view.classes:
        implied.append("class")
    extras: dict[str, Any] = {
        "attributes": read_all(view.attributes, skip=implied),
        "fields": read_all(view.fields, skip=set(usual) - set(verbatim)),
        "layout": [] if view.names == usual else view.names,
    }
    return {key: value for key, value in extras.items() if value}


def assemble(
    classes: list[str],
    fields: dict[str, Any],
    extras: Mapping[str, Any],
    memo: dict[int, Any],
    hints: Mapping[str, Any] | None = None,
) -> Any:
    """The inverse of `read_extras`."""
    fields = fields | write_all(extras.get("fields", {}), memo)
    attrs = {"class": _sexp.strings(classes), **write_all(extras.get("attributes", {}), memo)}
    layout = extras.get("layout", fields)
    return _sexp.r_list(
        {name: fields[name] for name in layout}, attrs | hints_attribute(hints or {})
    )
