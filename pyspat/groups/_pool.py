"""One curve for each group of images, with a band from leaving out whole units."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray, detached
from pyspat.core._checks import check_column, check_probability, check_type
from pyspat.core._messages import Message, Option
from pyspat.core._saved import Saved, is_floats
from pyspat.core._warnings import warn
from pyspat.core._words import counted, listed_briefly
from pyspat.core.patterns._from_points import Parts, as_names, labels_of
from pyspat.core.patterns._merged import names_subjects
from pyspat.groups._curves import SAVED_BY_PAIR, ByPair, Curves
from pyspat.groups._ratios import Ratios

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PooledCurves(ByPair):
    """A curve and a pointwise band for each group and pair of types, from `pool`.

    ``pooled["beta", "delta"]`` keeps one pair, and a list of pairs keeps those.

    Attributes
    ----------
    values, lower, upper : ndarray
        `groups` by `pairs` by r. There is no value without a curve, and no band without two units.
    n_images, n_units, n_absent : ndarray
        `groups` by `pairs`: the images and units that have a curve, and the images that have none.
    alpha : float
    r, name, units, theoretical, against
        As in `Curves`.
    """

    values: FloatArray
    lower: FloatArray
    upper: FloatArray
    n_images: IntArray
    n_units: IntArray
    n_absent: IntArray
    alpha: float
    _groups: pd.Index

    _saved = Saved(
        SAVED_BY_PAIR
        | dict.fromkeys(["values", "lower", "upper", "n_images", "n_units", "n_absent"], "array")
        | {"alpha": "number", "_groups": "index"},
        check=lambda item: item._is_whole(),
    )

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("PooledCurves come from groups.pool.")

    @property
    def groups(self) -> pd.Index:
        """The values of ``by``, or the one group ``"all"``."""
        return detached(self._groups)

    @property
    def central(self) -> FloatArray:
        """The pooled curves, which are also ``values``."""
        return self.values

    def to_frame(self) -> pd.DataFrame:
        """A row for each value: ``group, from, to, r, value, lower, upper`` and the counts."""
        group, pair, step = np.indices(self.values.shape).reshape(3, -1)
        columns = {"group": self._groups[group], **self._type_columns(pair), "r": self.r[step]}
        bands = {"value": self.values, "lower": self.lower, "upper": self.upper}
        columns |= {name: table.ravel() for name, table in bands.items()}
        return pd.DataFrame(columns | {name: getattr(self, name)[group, pair] for name in _COUNTS})

    def plot(self, ax: Axes | None = None, *, centred: bool = False) -> Axes | Figure:
        """Draw each group's curve in its band.

        ``centred`` subtracts the theoretical curve. Several pairs of types make a figure of panels.
        """
        from pyspat.groups._curve_plots import plot_pooled

        return plot_pooled(self, ax, centred)

    def __getitem__(self, key: Any) -> PooledCurves:
        kept = self._positions(key)
        fields = {name: getattr(self, name)[:, kept] for name in (*_BANDS, *_COUNTS)}
        return self._replace(_pairs=self._pairs[kept], **fields)

    def __repr__(self) -> str:
        return f"<PooledCurves: {self._describe()}; groups: {listed_briefly(list(self._groups))}>"

    def _is_whole(self) -> bool:
        shape = len(self._groups), len(self._pairs), len(self.r)
        return (
            self._has_pairs()
            and all(is_floats(getattr(self, name), *shape) for name in _BANDS)
            and all(getattr(self, name).shape == shape[:2] for name in _COUNTS)
        )


_BANDS, _COUNTS = ("values", "lower", "upper"), ("n_images", "n_units", "n_absent")


def pool(
    curves: Curves,
    by: Hashable | list[Hashable] = None,
    *,
    unit: Hashable | list[Hashable] = None,
    alpha: float = 0.05,
) -> PooledCurves:
    """One curve for each group of images. The twin of spatstat's ``pool`` with ``ratio=TRUE``.

    K and the pair correlation are a ratio of sums, so an image weighs as many pairs of points as
    it has, and L is taken afterwards. For G it weighs its points of the first type. For any other
    statistic the images weigh the same.

    Parameters
    ----------
    curves : Curves
    by : column name or list of them, optional
        The groups. By default all images are one.
    unit : column name or list of them, optional
        What was sampled independently, such as the patient. By default it is the image, which
        makes the band too narrow if images share a patient.
    alpha : float
        The band is a confidence interval of 1 - alpha at each r. It is Student's, from the
        jackknife that leaves out one unit at a time. It is no test between groups.

    Returns
    -------
    PooledCurves

    Examples
    --------
    >>> curves = ps.groups.summarise(ps.datasets.spatstat("pyramidal"), rmax=0.2)
    >>> ps.groups.pool(curves, by="group").n_images.ravel()
    array([12,  9, 10])
    """
    check_type("curves", curves, Curves, "Make them with groups.summarise.")
    alpha, table = check_probability("alpha", alpha), curves._table
    groups, labels = np.zeros(len(table), dtype=np.intp), pd.Index(["all"])
    if by is not None:
        groups, labels = codes_of(table, by)
    units = np.arange(len(table)) if unit is None else codes_of(table, unit)[0]
    if unit is None and by is not None:
        warn_if_nested(table.drop(columns=as_names(by)), groups)
    elif unit is None:  # any column nests the images in one group, so only names can tell
        warn_if_nested(table.loc[:, [names_subjects(one) for _, one in table.items()]], groups)
    ratios, present = curves._ratios(), ~curves.absent
    fields: dict[str, list[Any]] = {name: [] for name in (*_BANDS, *_COUNTS)}
    for group in range(len(labels)):
        rows = np.flatnonzero(groups == group)
        own, names = pd.factorize(units[rows])
        of_units = ratios[rows].pooled(own, len(names))
        values = of_units.pooled(np.zeros(len(names), dtype=np.intp), 1).values()[0]
        margin = _margin(of_units, alpha)
        n_units = sum(present[rows[own == code]].any(axis=0) for code in range(len(names)))
        found = [values, *np.clip([values - margin, values + margin], *curves._range)]
        found += [present[rows].sum(axis=0), n_units, (~present[rows]).sum(axis=0)]
        for column, value in zip(fields.values(), found, strict=True):
            column.append(value)
    shared = {name: getattr(curves, name) for name in SAVED_BY_PAIR}
    arrays = {name: np.array(column) for name, column in fields.items()}
    return PooledCurves._unchecked(alpha=alpha, _groups=labels, **shared, **arrays)


def codes_of(table: pd.DataFrame, names: Any) -> tuple[IntArray, pd.Index]:
    """Each image's position among the sorted values of one or more columns, and those values."""
    for name in as_names(names):
        try:
            check_column(name, table.columns, "the images")
        except KeyError as error:
            error.add_note(
                "A column that varies within any image, if only by a missing value, stays among "
                "the marks. If the images' names repeat between its values, divide the cells by "
                "both columns."
            )
            raise
    parts = Parts.of(table, names)
    missing = parts.keyless | table[parts.by].astype(object).map(_is_blank).any(axis=1).to_numpy()
    if missing.any():
        raise ValueError(
            f"{names!r} is missing for {counted(int(missing.sum()), 'image')}: "
            f"{listed_briefly(table.index[missing].tolist())}. Fill it in, or leave those "
            "rows of the hyperframe out."
        )
    codes = np.empty(len(table), dtype=np.intp)
    for code, rows in enumerate(parts.rows):
        codes[rows] = code
    return codes, labels_of(parts.keys, len(parts.by)).rename("/".join(map(str, parts.by)))


def _is_blank(value: Any) -> bool:
    return isinstance(value, str) and not value.strip()


def warn_if_nested(others: pd.DataFrame, groups: IntArray) -> None:
    """If a column puts the images in sets, such as patients, that each lie within one group.

    One that is named as patients are comes first. It need not lie within groups, since the design
    may be paired, or each group's patients numbered from 1.
    """
    found = []
    for name, column in others.items():
        codes, values = pd.factorize(column)
        known = codes >= 0
        n_sets = len(np.unique(np.column_stack([codes, groups])[known], axis=0))
        is_finer, nests = n_sets > len(np.unique(groups)), n_sets == len(values)
        if is_finer and names_subjects(column) and len(values) < known.sum():
            found.append((True, nests, len(values), name))
        elif is_finer and nests and len(values) <= 0.75 * known.sum():
            found.append((False, nests, len(values), name))
    if not found:
        return
    _, nests, _, name = max(found, key=lambda item: item[:3])
    if nests:
        advice = Message(
            f"The images are nested in {name!r}, but were taken as independent, which overstates "
            "the evidence if those that share one are alike. Pass ",
            Option("unit", name),
            ", or name the images' own column if they are independent.",
        )
    else:
        advice = Message(
            f"Images share a value of {name!r}, also between groups, but were taken as "
            "independent. If the design is paired, pass ",
            Option("unit", name),
            ". If its labels only start again in each group, give both columns as the unit.",
        )
    warn(advice)


def _margin(of_units: Ratios, alpha: float) -> FloatArray:
    """Half the band's width. A few heavy units leave fewer degrees of freedom, by Kish's count."""
    from scipy.special import stdtrit

    weights = of_units.denominators
    counts_in = weights > 0
    count = np.where(counts_in.sum(axis=0) > 1, counts_in.sum(axis=0), np.nan)
    others = np.where(counts_in, of_units.without_each().values(), 0.0)
    deviations = np.where(counts_in, others - others.sum(axis=0) / count, 0.0)
    variance = (count - 1) / count * (deviations**2).sum(axis=0)
    squares = np.where(np.isnan(count), np.nan, (weights**2).sum(axis=0))
    freedom = np.maximum(weights.sum(axis=0) ** 2 / squares - 1, 1.0)
    return np.asarray(stdtrit(freedom, 1 - alpha / 2) * np.sqrt(variance))
