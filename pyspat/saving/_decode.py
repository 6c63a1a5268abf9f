"""From tagged JSON and arrays to objects. A file chooses among fixed builders, and no more."""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from pyspat.bridge.converters._arrays import _annotated
from pyspat.bridge.converters._collections import RList
from pyspat.bridge.converters._extras import Attributes
from pyspat.core._base import object_array
from pyspat.saving import _classes, _inert, _pandas_values

_DTYPE = re.compile(
    r"\|[biu]1|<[iuf][248]|<c(8|16)|<U[1-9]\d{0,8}|<[Mm]8(\[\d{0,6}(Y|M|W|D|h|m|s|ms|us|ns)\])?"
)
_SEQUENCES: dict[str, Callable[[Any], Any]] = {"list": list, "tuple": tuple, "r_list": RList}
_MAPPINGS: dict[str, Callable[[Any], Any]] = {"dict": dict, "r_attributes": Attributes}
_LONGEST_RANGE = 2**31
_FREE_OBJECTS, _MOST_SHARING = 2**22, 10_000


class Decoder:
    def __init__(self, arrays: bytes) -> None:
        self._arrays = arrays
        self._unread = len(arrays)  # so that the same bytes cannot be claimed again and again
        self._objects: list[Any] = []
        # How many objects each would hold if none were shared, which is what comparing it costs.
        self._sizes: list[int] = []
        self._size, self._references = 0, 0

    def add_object(self, record: dict[str, Any]) -> None:
        """An object may refer only to those before it, so there are no cycles."""
        name, version = _classes.read_label(record["class"])
        saved, self._size = _classes.declaration_of(name), 1
        values = {key: self.decode(node) for key, node in record["fields"].items()}
        for migrate in saved.migrations[version - 1 :]:
            values = migrate(values)
        fields = _classes.fields_of(name)
        if not any(field.fitted and field.name in values for field in fields):
            fields = [field for field in fields if not field.fitted]
        fields = [field for field in fields if field.name in values or not field.optional]
        if differing := set(values) ^ {field.name for field in fields}:
            raise ValueError(f"a {name} lacks or should not have the fields {sorted(differing)}")
        item = object.__new__(_classes.class_of(name))
        for field in fields:
            if not field.admits(values[field.name]):
                raise ValueError(f"the {field.name} of a {name} must be a {field.kind.rstrip('?')}")
            vars(item)[field.attribute] = values[field.name]
        if saved.check is not None and not saved.check(item):
            raise ValueError(f"the parts of a {name} do not fit together")
        extras = self.decode(record["from_r"]) if "from_r" in record else {}
        if extras := _inert.inert_extras(item, dict(extras)):
            vars(item)["_extras"] = extras
        self._objects.append(item)
        self._sizes.append(self._size)

    def decode(self, node: Any) -> Any:
        if node is None or type(node) in (bool, int, float, str):
            return node
        tag = node["type"]
        if tag == "object":
            if node["number"] not in range(len(self._objects)):
                raise ValueError("an object refers to one that does not come before it")
            self._size += self._sizes[node["number"]]
            self._references += 1
            if self._size > _FREE_OBJECTS + _MOST_SHARING * self._references:
                raise ValueError("its objects hold one another absurdly many times")
            return self._objects[node["number"]]
        if tag in ("array", "objects"):
            array = self._array(node) if tag == "array" else self._cells(node)
            array.flags.writeable = not node["locked"]
            return array
        if tag in _SEQUENCES:
            return _SEQUENCES[tag](self._items(node["items"]))
        if tag in _MAPPINGS:
            keys, items = self._items(node["keys"]), self._items(node["items"])
            return _MAPPINGS[tag](zip(keys, items, strict=True))
        if tag not in _BUILDERS:
            raise ValueError(f"{tag!r} is not a type that may be loaded")
        return _BUILDERS[tag](**{k: self.decode(part) for k, part in node.items() if k != "type"})

    def _items(self, nodes: list[Any]) -> list[Any]:
        return [node if type(node) is str else self.decode(node) for node in nodes]

    def _cells(self, node: dict[str, Any]) -> Any:
        return object_array(self._items(node["items"])).reshape(_shape(node))

    def _array(self, node: dict[str, Any]) -> Any:
        if not _DTYPE.fullmatch(node["dtype"]):
            raise ValueError(f"{node['dtype']!r} is not a type of array that may be loaded")
        dtype, shape = np.dtype(node["dtype"]), _shape(node)
        self._unread -= math.prod(shape) * dtype.itemsize
        if self._unread < 0:
            raise ValueError("its arrays claim more bytes than it has")
        flat = np.frombuffer(self._arrays, dtype, math.prod(shape), node["offset"])
        order: Any = {"C": "C", "F": "F"}[node["order"]]
        return flat.reshape(shape, order=order).astype(dtype.newbyteorder("="), order=order)


def _shape(node: dict[str, Any]) -> tuple[int, ...]:
    shape = tuple(node["shape"])
    if len(shape) > 32 or not all(type(size) is int and 0 <= size < 2**40 for size in shape):
        raise ValueError("an array has an impossible shape")
    return shape


def _range(start: int, stop: int, step: int) -> range:
    if len(range(start, stop, step)) > _LONGEST_RANGE:
        raise ValueError("a range is absurdly long")
    return range(start, stop, step)


def _time_interval(ends: Any, unit: Any) -> tuple[float, float]:
    from pyspat.replicated._domain import with_unit

    start, end = ends
    if not isinstance(unit, str):
        raise TypeError("the unit of an interval must be a text")
    return with_unit((float(start), float(end)), unit)


def _crs(wkt: str, code: str | None) -> CRS:
    crs = CRS.from_wkt(wkt)
    if code is not None and re.fullmatch(r"\w+:\w+", code):
        try:  # the same CRS, which prints by its short name
            return known if (known := CRS(code)) == crs else crs
        except CRSError:
            pass
    return crs


def _generator(seed: Any, state: dict[str, Any]) -> np.random.Generator:
    bits = np.random.PCG64(seed)
    bits.state = state  # type: ignore[assignment]
    return np.random.Generator(bits)


def _data_array(values: Any, dims: Any, coords: Any, name: Any, attrs: Any) -> Any:
    import xarray

    return xarray.DataArray(values, coords, dims, name, dict(attrs))


_BUILDERS: dict[str, Callable[..., Any]] = _pandas_values.BUILDERS | {
    "scalar": lambda of: of[()],
    "float": lambda bits: struct.unpack(">d", bytes.fromhex(bits))[0],
    "complex": lambda real, imag: complex(real, imag),
    "bytes": lambda of: of.tobytes(),
    "range": _range,
    "crs": _crs,
    "time_interval": _time_interval,
    "omitted": lambda name: _inert.Omitted(str(name)),
    "seed": lambda entropy, spawn_key, n_spawned: np.random.SeedSequence(
        entropy, spawn_key=spawn_key, n_children_spawned=n_spawned
    ),
    "generator": _generator,
    "data_array": _data_array,
    "r_array": lambda values, attrs: _annotated(values, dict(attrs)),
    "r_object": lambda r_class, tree: _inert.StoredRObject.of_tree(tuple(map(str, r_class)), tree),
}
