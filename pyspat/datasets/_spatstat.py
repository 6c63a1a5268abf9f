"""The data sets of the R package spatstat.data."""

from __future__ import annotations

from typing import Any

from pyspat.bridge._calls import run_script
from pyspat.core._checks import suggestion


def spatstat_names() -> list[str]:
    """The names that `spatstat` takes.

    Returns
    -------
    list of str
    """
    return list(run_script("data_set_names"))


def spatstat(name: str) -> Any:
    """A data set of spatstat.data, converted. It needs R.

    R's help page of the same name describes it and credits its authors.

    Returns
    -------
    object
        Mostly a `PointPattern`; otherwise what `from_r` makes of it, such as a `Hyperframe`.

    Examples
    --------
    >>> ps.datasets.spatstat("longleaf")
    <PointPattern: 584 points; marks: marks; window: rectangle [0, 200] x [0, 200] metres>
    """
    names = spatstat_names()
    if name not in names:
        raise ValueError(
            f"spatstat.data has no data set {name!r}.{suggestion(name, names)} "
            "ps.datasets.spatstat_names() lists them."
        )
    return run_script("data_set", name=name)
