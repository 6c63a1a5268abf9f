"""``ps.r``: every function of spatstat and GET, by name."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any

from pyspat.bridge import _figures
from pyspat.bridge._arguments import call_as_user
from pyspat.bridge._callbacks import python_name
from pyspat.bridge._calls import call, run_script
from pyspat.bridge._errors import RUnavailableError
from pyspat.bridge._handle import RObject
from pyspat.bridge._installation import install_package
from pyspat.bridge._session import session
from pyspat.core._checks import check_type, suggestion
from pyspat.core._parallel import Seed
from pyspat.core.files._opening import PathLike


class RFunction(RObject):
    """An R function that takes and returns Python objects."""

    def __init__(self, package: str, name: str) -> None:
        self.r_class = ("function",)
        self._package, self.__name__ = package, name

    def _sexp(self) -> Any:
        return session.base("getExportedValue")(self._package, self.__name__)

    @property
    def __doc__(self) -> str:  # type: ignore[override]
        return str(run_script("help_text", package=self._package, name=self.__name__))

    def __call__(self, /, *args: Any, rng: Seed = None, **kwargs: Any) -> Any:
        return call_as_user(self.__name__, self._sexp, args, kwargs, rng)

    def __repr__(self) -> str:
        return f"<R function {self._package}::{self.__name__}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return RFunction, (self._package, self.__name__)


class RNamespace:
    """All of spatstat and GET, and R's own base and stats functions, with conversion both ways.

    Write ``_`` for the dots in R's names (``ps.r.bw_diggle``, ``na_rm=``) and add one after a
    Python keyword (``lambda_=``). ``ps.r["bw.diggle"]`` takes R's own spelling. ``rng=42`` runs
    the call after ``set.seed(42)`` and leaves R's stream as it was. ``help(ps.r.Kest)`` shows R's
    help page.

    Examples
    --------
    >>> ps.r.Kest(ps.datasets.spatstat("cells"), correction="isotropic").columns
    ['r', 'theo', 'iso']
    >>> ps.r.runifpoint(5, rng=1).equals(ps.r.runifpoint(5, rng=1))
    True
    """

    def formula(self, text: str, /, **variables: Any) -> RObject:
        """An R formula, such as ``"~ x + elevation"``, that can see the given variables.

        A formula is R code, which R evaluates when it fits the model. Do not build one from text
        that you do not trust.
        """
        check_type("text", text, str)
        result: RObject = call(
            "new_formula",
            lambda: session.helpers["new_formula"],
            (text, variables),
            {},
            needs_lengths=True,
        )
        return result

    def figure(
        self,
        path: PathLike | None = None,
        *,
        figsize: tuple[float, float] = _figures.PAGE_SIZE,
        dpi: float = _figures.PAGE_DPI,
    ) -> AbstractContextManager[list[Path]]:
        """A block within which R's plots go to a file, or onto pages of a chosen size.

        Parameters
        ----------
        path : path, optional
            It ends in .pdf, .png or .svg. A PDF holds all the pages; in the other formats several
            pages become name-1.png, name-2.png and so on. Without a path, a notebook shows the
            pages, and a script gets a figure of matplotlib's for each.
        figsize : (float, float)
            In inches.
        dpi : float

        Returns
        -------
        context manager
            It yields a list, which after the block holds the files that were written.

        Examples
        --------
        >>> fit = ps.r.ppm(ps.datasets.spatstat("cells"), ps.r.formula("~ x"))
        >>> with ps.r.figure("diagnostics.pdf"):  # doctest: +SKIP
        ...     ps.r.diagnose_ppm(fit)
        """
        return _figures.figure(path, figsize, dpi)

    def __getitem__(self, name: str) -> RFunction:
        functions = _functions()
        if name not in functions:
            hint = suggestion(name, dir(self))
            if not has_get():
                hint += f" If it is in GET, install that with: {install_package('GET')}"
            raise KeyError(f"There is no R function {name!r} in spatstat, GET or base R.{hint}")
        return RFunction(*functions[name])

    def __getattr__(self, name: str) -> RFunction:
        if name.startswith("_"):  # notebooks probe for such names, and must not start R by it
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(error.args[0]) from None

    def __dir__(self) -> list[str]:
        try:
            names = {python_name(name) for name in _functions()}
        except RUnavailableError:
            names = set()
        names |= {"figure", "formula"}
        return sorted(name for name in names if name.isidentifier() and name[0] != "_")

    def __reduce__(self) -> str:
        return "r"

    def __repr__(self) -> str:
        return "<the functions of spatstat and GET>"


@cache
def _functions() -> dict[str, tuple[str, str]]:
    """Package and R name of each function, under both spellings. Earlier packages win."""
    listed = run_script("exported_functions")
    found = [(package, name) for package, names in listed.items() for name in names][::-1]
    spelt_for_python = {python_name(name): (package, name) for package, name in found}
    return spelt_for_python | {name: (package, name) for package, name in found}


@cache
def has_get() -> bool:
    return bool(run_script("has_package", name="GET"))


r = RNamespace()
