"""R objects that stay in R."""

from __future__ import annotations

from typing import Any

from pyspat.bridge import _calls, _sexp
from pyspat.bridge._arguments import call_as_user
from pyspat.bridge._errors import RError, RUnavailableError
from pyspat.bridge._session import session
from pyspat.bridge._sexp import Handle, View
from pyspat.core._checks import check_column
from pyspat.core._parallel import Seed


class RObject(Handle):
    """A handle on an R object that has no Python form, such as a fitted model.

    It prints as in R, pickles, and can be passed to any function of ``ps.r``. ``handle["name"]``
    is R's ``x[["name"]]``, and a handle on a function can be called.

    Attributes
    ----------
    r_class : tuple of str
        What R's ``class`` gives.

    Examples
    --------
    >>> fit = ps.r.ppm(ps.datasets.spatstat("cells"), ps.r.formula("~ x"))
    >>> fit.r_class, list(ps.r.coef(fit).index)
    (('ppm',), ['(Intercept)', 'x'])
    """

    r_class: tuple[str, ...]
    _live: Any = None
    _stored: bytes = b""  # R's serialisation, from a pickle, until R is next needed

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("An RObject comes from ps.r or ps.from_r.")

    @classmethod
    def _of(cls, sexp: Any) -> RObject:
        self = object.__new__(cls)
        self._live = sexp
        self.r_class = tuple(session.helpers["class_of_first"](_sexp.r_list([sexp])))
        return self

    def _sexp(self) -> Any:
        if self._live is None:
            self._live = session.base("unserialize")(_sexp.raw(self._stored))
            self._stored = b""
        return self._live

    @property
    def names(self) -> list[str]:
        """The names of the components."""
        return list(_calls.run_script("component_names", x=self))

    @property
    def attributes(self) -> dict[str, Any]:
        """R's attributes of the object, converted."""
        return dict(_calls.run_script("attributes_of", x=self) or {})

    def __getitem__(self, name: str) -> Any:
        check_column(name, self.names, f"this {self.r_class[0]}")
        return _calls.run_script("component", x=self, name=name)

    __iter__ = None

    def __call__(self, /, *args: Any, rng: Seed = None, **kwargs: Any) -> Any:
        if not self._is_function:
            raise TypeError(f"This R object is a {self.r_class[0]}, not a function.")
        return call_as_user("f", self._sexp, args, kwargs, rng)

    def __repr__(self) -> str:
        try:
            return str(_calls.run_script("printed", x=self))
        except (RUnavailableError, RError):
            return f"<R object of class {', '.join(self.r_class)}>"

    def __getstate__(self) -> dict[str, Any]:
        stored = self._stored
        if not stored:
            with session.open():
                box = _sexp.r_list([self._sexp()])
                stored = View(session.helpers["serialise_first"](box)).raw()
        return {"r_class": self.r_class, "_stored": stored}

    def __deepcopy__(self, memo: object) -> RObject:
        return self

    def __del__(self, discard: Any = session.discarded.append) -> None:
        discard(self.__dict__.pop("_live", None))
