"""Summary functions: curves that travel with their theoretical value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.core._base import BoolArray, FloatArray, Frozen, read_only
from pyspat.core._checks import as_floats, check_column
from pyspat.core._notebook import Pictured
from pyspat.core._saved import Saved, is_floats
from pyspat.core.measures._units import Units, UnitsLike, resolve_space

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SummaryFunction(Frozen, Pictured):
    """A function of distance, with its theoretical value. The twin of spatstat's ``fv``.

    Parameters
    ----------
    r : array_like
        The argument.
    values : array_like or mapping
        The estimate, or several estimates by name, of which the first is the preferred one.
    theoretical : array_like, optional
        The value under complete randomness. It is the column ``"theo"``, as in R.
    name : str
        The function's symbol, such as ``"K"``.
    units : optional
        The units of ``r``.

    Attributes
    ----------
    engine : {"r", "native"} or None
        What computed the function, if it is an estimate.
    scale : float, (float, float) or None
        The scale of the `Trend` that it allows for; a pair is one for each type.

    Examples
    --------
    >>> K = ps.SummaryFunction([0, 1], {"iso": [0, 3.2], "trans": [0, 3.1]}, [0, np.pi], name="K")
    >>> K.values, K["trans"]
    (array([0. , 3.2]), array([0. , 3.1]))
    """

    name: str
    units: Units
    engine: str | None = None
    scale: float | tuple[float, float] | None = None
    _columns: dict[str, FloatArray]
    _argument: str
    _preferred: str
    # Set for default distances beyond which the estimate is mostly noise, as J is where F nears 1.
    # Plots and envelopes stop there.
    _useful_up_to: float | None = None
    _edges = cast(tuple[str, ...], ())  # the columns that bound a band

    _saved = Saved(
        {
            "name": "text",
            "units": "Units",
            "engine": "text?",
            "_columns": "dict",
            "_argument": "text",
            "_preferred": "text",
        },
        optional={"scale": "any", "_useful_up_to": "number"},
        check=lambda item: item._is_whole(),
    )

    def __init__(
        self,
        r: ArrayLike,
        values: ArrayLike | Mapping[str, ArrayLike],
        theoretical: ArrayLike | None = None,
        *,
        name: str = "f",
        units: UnitsLike = None,
    ) -> None:
        estimates = dict(values) if isinstance(values, Mapping) else {"value": values}
        if not estimates or {"r", "theo"} & set(estimates):
            raise ValueError("values needs at least one estimate, named neither 'r' nor 'theo'.")
        given = {"r": r} | ({} if theoretical is None else {"theo": theoretical}) | estimates
        columns = {str(key): read_only(as_floats(key, value)) for key, value in given.items()}
        for key, column in columns.items():
            if column.shape != (columns["r"].size,):
                raise ValueError(
                    f"{key} has the shape {column.shape}; it needs one value for each of the "
                    f"{columns['r'].size} values of r."
                )
        self._set(_columns=columns, _argument="r", _preferred=str(next(iter(estimates))))
        self._set(name=name, units=resolve_space(None, units)[1])

    @property
    def r(self) -> FloatArray:
        """The argument, whatever its column is called."""
        return self[self._argument]

    @property
    def values(self) -> FloatArray:
        """The preferred estimate."""
        return self[self._preferred]

    @property
    def theoretical(self) -> FloatArray | None:
        """The value under the null model, if there is one."""
        return self["theo"] if "theo" in self._columns else None

    @property
    def columns(self) -> list[str]:
        """The names of all the columns, as spatstat has them."""
        return list(self._columns)

    @property
    def attrs(self) -> dict[str, Any]:
        """Whatever else came with a function from R, such as the ``"p"`` of a test by GET."""
        return dict(self._extras.get("attributes", {}))

    def at(self, r: ArrayLike) -> FloatArray:
        """The preferred estimate, interpolated linearly; NaN beyond the range of ``r``."""
        return np.asarray(np.interp(as_floats("r", r), self.r, self.values, np.nan, np.nan))

    def to_frame(self) -> pd.DataFrame:
        """All the columns as a DataFrame."""
        return pd.DataFrame(self._columns, copy=True)

    def plot(self, ax: Axes | None = None, *, centred: bool = False, **style: Any) -> Axes:
        """Draw the estimates and the theoretical curve; ``centred`` subtracts the latter.

        ``style`` goes to matplotlib's ``plot``, for the preferred estimate.
        """
        from pyspat.core.containers._plots import plot_function

        return plot_function(self, ax, centred, **style)

    @property
    def _trend(self) -> str:
        if self.scale is None:
            return ""
        return "trend at scale " + " and ".join(f"{one:.4g}" for one in np.unique(self.scale))

    def __getitem__(self, column: str) -> FloatArray:
        check_column(column, self._columns, "the function")
        return read_only(self._columns[column])

    __iter__ = None

    def __repr__(self) -> str:
        span = f" from {self.r[0]:.4g} to {self.r[-1]:.4g} {self.units}" if self.r.size else ""
        trend = f"; {self._trend}" if self._trend else ""
        others = ", ".join(column for column in self._columns if column != self._argument)
        return (
            f"<{type(self).__name__}: {self.name}({self._argument}) at {self.r.size} values{span}; "
            f"columns: {others}; preferred: {self._preferred}{trend}>"
        )

    def _is_whole(self) -> bool:
        count = len(self._columns[self._argument])
        fit = all(is_floats(column, count) for column in self._columns.values())
        return fit and self._preferred in self._columns


class PointwiseEnvelope(SummaryFunction):
    """What spatstat's ``envelope`` returns: an observed curve and a band from simulations.

    By default that band is pointwise, which is no test: under a true null the observed curve
    leaves it far more often than its nominal level. If it was made with ``savefuns=True``, pass
    it to `global_envelope_test`.
    """

    _edges = ("lo", "hi")

    @property
    def observed(self) -> FloatArray:
        """The observed curve, which is also ``values``."""
        return self.values

    @property
    def central(self) -> FloatArray:
        """The theoretical curve, or else the mean of the simulated ones."""
        return self["theo" if "theo" in self._columns else "mmean"]

    @property
    def outside(self) -> BoolArray:
        """Where the observed curve leaves the band."""
        return np.asarray((self.observed < self.lower) | (self.observed > self.upper))

    @property
    def lower(self) -> FloatArray:
        """The lower edge of the band."""
        return self["lo"]

    @property
    def upper(self) -> FloatArray:
        """The upper edge of the band."""
        return self["hi"]

    @property
    def simulated(self) -> FloatArray | None:
        """The simulated curves, one a row, if they were saved."""
        saved = self.attrs.get("simfuns")
        if saved is None:
            return None
        return np.array([saved[name] for name in saved.columns if name != saved._argument])
