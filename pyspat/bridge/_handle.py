"""R objects that stay in R."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from pyspat.bridge import _calls, _figures, _sexp
from pyspat.bridge._arguments import call_as_user
from pyspat.bridge._errors import RError, RUnavailableError
from pyspat.bridge._numbers import Numbers
from pyspat.bridge._session import session
from pyspat.bridge._sexp import View
from pyspat.bridge._shapes import geodataframe_of
from pyspat.core import _notebook
from pyspat.core._checks import check_column
from pyspat.core._parallel import Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class RObject(Numbers):
    """A handle on an R object that has no Python form, such as a fitted model.

    It prints as in R, pickles, and can be passed to any function of ``ps.r``. ``handle["name"]``
    is R's ``x[["name"]]``, and a handle on a function can be called. One that holds numbers, such
    as a log-likelihood or quadrat counts, works with ``float``, ``np.asarray`` and arithmetic.

    Attributes
    ----------
    r_class : tuple of str
        What R's ``class`` gives.

    Examples
    --------
    >>> fit = ps.r.ppm(ps.datasets.spatstat("cells"), ps.r.formula("~ x"))
    >>> fit.r_class, list(fit.to_frame().index)
    (('ppm',), ['(Intercept)', 'x'])
    >>> round(ps.r.logLik(fit), 1)
    115.1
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

    @property
    def pvalue(self) -> float:
        """The p-value of a test: any ``htest``, or a global test of GET."""
        return self._of_test("pvalue")

    @property
    def statistic(self) -> float:
        """The statistic of a test, or NaN if R's result does not hold it."""
        return self._of_test("statistic")

    def _of_test(self, name: str) -> float:
        found = None if self._is_function else _calls.run_script("test_of", x=self)
        if found is None:
            raise AttributeError(
                f"This {self.r_class[0]} is not one test, and has no {name}. For a table of "
                "tests, such as an anova or a model's coefficients, use .to_frame()."
            )
        return float(found[name])

    def to_frame(self) -> pd.DataFrame:
        """The object as a table.

        Returns
        -------
        DataFrame
            For a fitted model, a row for each coefficient: ``estimate``, ``std_error``, the 95%
            interval from ``lower`` to ``upper``, and Wald's ``statistic`` and ``pvalue``. For an
            ``fasp``, its functions one below the other. For a test, one row. For anything else,
            such as an ``anova``, what R's ``as.data.frame`` gives.
        """
        found = _calls.run_script("table_of", x=self)
        if not isinstance(found, pd.DataFrame):
            parts = f" Its components are {self.names}: take one as handle['name']."
            raise TypeError(f"This {self.r_class[0]} is no table.{parts if self.names else ''}")
        return found

    def to_geodataframe(self) -> Any:
        """The tiles of a tessellation, the segments of a network or pattern, or points on them.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each shape, with its marks and the CRS. Quadrats come with their ``count``.
            Points on a network have their ``segment``, which is its row in the network's table,
            and their ``position`` along it from 0 to 1.
        """
        return geodataframe_of(self)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        figsize: tuple[float, float] | None = None,
        rng: Seed = None,
        **options: Any,
    ) -> Figure | Axes | None:
        """Have R draw the object, and put the picture in a figure of matplotlib's.

        Parameters
        ----------
        ax : Axes, optional
            Where a plot of one page goes.
        figsize : (float, float), optional
            The size of R's page, in inches.
        **options
            For R's ``plot``, such as ``main=""``.

        Returns
        -------
        Figure, Axes or None
            ``ax`` if there is one, or else a Figure with all the pages side by side. Within
            ``ps.r.figure`` the plot goes there, and nothing is returned.
        """
        if not _calls.run_script("has_plot", x=self):
            raise TypeError(f"R has no plot for a {self.r_class[0]}. Print it instead.")

        def draw() -> None:
            call_as_user("plot", lambda: session.base("plot"), (self,), options, rng)

        return _figures.in_matplotlib(draw, ax, figsize)

    def __getitem__(self, name: str) -> Any:
        if not isinstance(name, str) and self._held() is not None:
            raise KeyError(f"A handle takes names, not {name!r}. Index np.asarray(handle).")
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

    def _repr_html_(self) -> str | None:
        """A test shows as a table. Anything else prints, as in R."""
        if "htest" not in self.r_class:
            return None
        try:
            return _notebook.table(self.to_frame().iloc[0].to_dict())
        except (RUnavailableError, RError):
            return None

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
