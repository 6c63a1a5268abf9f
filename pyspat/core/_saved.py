"""How a class declares what `ps.save` keeps of it. The format itself is in `saving/`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

Migration: TypeAlias = Callable[[dict[str, Any]], dict[str, Any]]


@dataclass(frozen=True)
class Saved:
    """A class's ``_saved``: its fields in a file, which are a promise once released.

    Parameters
    ----------
    fields
        The kind of each attribute: one of those in docs/reference/saved-format.md, or the name of
        another saved class, with ``?`` if it may be None. A file has the name without leading
        underscores.
    fitted
        The further attributes of an estimator that has been fitted.
    optional
        Attributes that a file leaves out when they are None, which is their default in the class.
        Adding one needs no migration, and older releases still open the objects that lack it.
        Those that a fit sets stand under ``fitted`` too.
    renamed
        The name in a file, for attributes that are called something else.
    migrations
        The first turns the fields of version 1 into those of version 2, and so on. Any other
        change to the fields needs one more.
    check
        Whether the parts of a loaded object fit together. Checksums catch damage; this catches
        files that other programs wrote wrongly, where arrays go on to compiled loops.
    """

    fields: Mapping[str, str]
    fitted: Mapping[str, str] = field(default_factory=dict)
    optional: Mapping[str, str] = field(default_factory=dict)
    renamed: Mapping[str, str] = field(default_factory=dict)
    migrations: Sequence[Migration] = ()
    check: Callable[[Any], bool] | None = None

    @property
    def version(self) -> int:
        return len(self.migrations) + 1


def is_floats(array: Any, *shape: int | None) -> bool:
    """For checks: whether this is an array of floats in this shape, where None is any length."""
    return (
        isinstance(array, np.ndarray)
        and array.dtype == np.float64
        and array.ndim == len(shape)
        and all(size in (None, own) for size, own in zip(shape, array.shape, strict=True))
    )


def is_frame(xrange: Any, yrange: Any) -> bool:
    """For checks: whether these are two finite ranges, each with its smaller end first."""
    ranges = np.array([xrange, yrange], dtype=np.float64)
    if ranges.shape != (2, 2):
        return False
    return bool(np.isfinite(ranges).all() and (np.diff(ranges) >= 0).all())
