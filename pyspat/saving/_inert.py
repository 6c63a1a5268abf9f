"""What a saved file holds in place of code.

R's serialisation can run code when it is read, so none is stored. An R object is stored as a tree
of plain values, from which `put_together` in files.R rebuilds it without evaluating anything.
"""

from __future__ import annotations

import re
from typing import Any, NoReturn

from pyspat.bridge import RObject, _convert, _sexp
from pyspat.bridge._calls import run_script
from pyspat.bridge._session import session
from pyspat.core import SummaryFunction
from pyspat.core._warnings import warn

_NAME = r"[A-Za-z.][\w.]*"
_TERM = rf"(?:(?:cbind|sqrt|log|exp|abs)?\()*-?(?:{_NAME}|\d[\d.]*)\)*"
# Names and numbers joined by arithmetic. spatstat evaluates an fv's formula in order to plot it.
_FORMULA = re.compile(rf"{_TERM}(?:[-+*/^,~]{_TERM})*", re.ASCII)


class StoredRObject(RObject):
    """A handle on R data from a saved file. R starts only when it is used."""

    tree: Any

    @classmethod
    def of_tree(cls, r_class: tuple[str, ...], tree: Any) -> StoredRObject:
        self = object.__new__(cls)
        self.r_class, self.tree = r_class, tree
        return self

    def _sexp(self) -> Any:
        if self._live is None:
            box = _sexp.r_list([_convert.write(self.tree, {})])
            built = session.helpers["put_together_first"](box)
            if not len(built):
                raise ValueError("The saved file describes an R object that cannot exist.")
            self._live = built[0]
        return self._live

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of_tree, (self.r_class, self.tree)


def tree_of(handle: RObject, labels: bool) -> Any:
    """None if the object is or holds code. ``labels`` admits those of plots, such as K(r)."""
    if isinstance(handle, StoredRObject):
        return handle.tree
    return run_script("take_apart", x=handle, labels=labels)


def inert_extras(item: Any, extras: dict[str, Any]) -> dict[str, Any]:
    """What R knew of an object, without anything that converting or plotting it would run."""
    if not isinstance(item, SummaryFunction):
        return extras
    if not set(extras.get("types", {}).values()) <= {"integer", "logical"}:
        raise ValueError("a function's columns must be double, integer or logical")
    attributes = extras.get("attributes")
    if attributes is None:
        if not re.fullmatch(_NAME, item._argument):
            raise ValueError("a function's argument must be a plain name")
        return extras
    formula = attributes.get("fmla")
    if formula is None or (isinstance(formula, str) and _is_arithmetic(formula)):
        return extras
    if isinstance(formula, RObject):  # its tree has rules of its own
        return extras
    warn(f"The plot formula of {item.name} is more than arithmetic, and was reset to the default.")
    plain = re.fullmatch(_NAME, item._argument)
    return extras | {"attributes": attributes | {"fmla": f".~{item._argument if plain else '.x'}"}}


def _is_arithmetic(formula: str) -> bool:
    return len(formula) < 1000 and _FORMULA.fullmatch(formula.replace(" ", "")) is not None


class Omitted:
    """Stands for a function or a splitter of the user's own, which a file cannot hold."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise ValueError(
            f"This needs {self.__name__}, which is code and so was not saved with the object. "
            "Compute the object again, or for a model supply it with set_params."
        )

    split = get_n_splits = __call__

    def __repr__(self) -> str:
        return f"<{self.__name__}, not saved>"
