"""A list whose items may have names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pyspat.core._base import Frozen
from pyspat.core._checks import suggestion
from pyspat.core._saved import Saved
from pyspat.core.containers._brief import brief

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NamedList(Frozen, Sequence[Any]):
    """Objects reached by position or by name. The twin of spatstat's ``solist`` and its kin.

    Iterating gives the objects, not their names.

    Examples
    --------
    >>> plots = ps.NamedList([ps.Window.disc((0, y), 1) for y in (5, 0)], ["north", "south"])
    >>> plots["south"] is plots[1], plots.names
    (True, ('north', 'south'))
    """

    names: tuple[str, ...] | None
    _items: tuple[Any, ...]

    _saved = Saved({"names": "tuple?", "_items": "tuple"}, check=lambda item: item._is_whole())

    def __init__(
        self, items: Iterable[Any] | Mapping[str, Any], names: Iterable[str] | None = None
    ) -> None:
        if isinstance(items, Mapping):
            names = list(items) if names is None else names
            items = list(items.values())
        self._set(_items=tuple(items), names=None if names is None else tuple(map(str, names)))
        if self.names is not None and len(self.names) != len(self):
            raise ValueError(f"There are {len(self)} items but {len(self.names)} names.")

    def items(self) -> list[tuple[Any, Any]]:
        """Pairs of name (or position, without names) and object."""
        return list(zip(self.names or range(len(self)), self._items, strict=True))

    def plot(self, *, n_columns: int | None = None, **options: Any) -> Figure:
        """Draw each object in a panel of its own. ``options`` go to their ``plot``."""
        from pyspat.drawing import draw_panels

        return draw_panels(self.items(), n_columns, **options)

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return NamedList(self._items[key], self.names and self.names[key])
        if not isinstance(key, str):
            return self._items[key]
        names = self.names or ()
        if names.count(key) > 1:
            raise KeyError(f"{names.count(key)} items are called {key!r}. Pick one by position.")
        if key not in names:
            raise KeyError(f"No item is called {key!r}, of {list(names)}.{suggestion(key, names)}")
        return self._items[names.index(key)]

    def __contains__(self, item: object) -> bool:
        if isinstance(item, str) and item in (self.names or ()):
            return True
        return any(item is own for own in self._items)

    def __repr__(self) -> str:
        lines = [f"  {name}: {brief(item)}" for name, item in self.items()[:20]]
        if len(self) > 20:
            lines.append("  ...")
        return "\n".join([f"NamedList of {len(self)}", *lines])

    def _is_whole(self) -> bool:
        return self.names is None or len(self.names) == len(self)
