"""From objects to tagged JSON and arrays."""

from __future__ import annotations

import math
import struct
import sys
from functools import cached_property
from typing import Any

import numpy as np
from pyproj import CRS

from pyspat.bridge import RObject
from pyspat.bridge.converters._arrays import AnnotatedArray
from pyspat.bridge.converters._collections import RList
from pyspat.bridge.converters._extras import Attributes
from pyspat.core._base import object_array
from pyspat.core._warnings import warn
from pyspat.saving import _classes, _inert, _pandas_values

_DEEPEST = 100  # well within what loading, and the JSON parser, can take


class Unsavable(TypeError):
    """A value that the format cannot hold."""


class Encoder:
    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self.arrays: list[Any] = []
        self.n_bytes = 0
        self._seen: dict[int, tuple[int, Any]] = {}  # holding an object keeps its id from reuse
        self._path: list[str] = []
        self._from_r = False

    def encode(self, value: Any, step: str = "") -> Any:
        if value is None or type(value) in (bool, int, str):
            return value
        if type(value) is float and math.isfinite(value):
            return value
        self._path.append(step)
        try:
            if len(self._path) > _DEEPEST:
                raise ValueError("The object holds itself, or is nested too deeply to be saved.")
            return self._tagged(value)
        finally:
            self._path.pop()

    def _tagged(self, value: Any) -> Any:
        kind = type(value)
        if name := _classes.name_of(kind):
            return {"type": "object", "number": self._object(name, value)}
        if kind in (list, tuple, RList):
            tag = "r_list" if kind is RList else kind.__name__
            return {"type": tag, "items": self._items(value)}
        if kind in (dict, Attributes):
            return self._mapping(value)
        if isinstance(value, np.ndarray) and kind in (np.ndarray, np.memmap):
            return self._array(value)
        if isinstance(value, RObject):
            return self._handle(value)
        if isinstance(value, np.str_):
            return str(value)
        if isinstance(value, tuple) and hasattr(value, "unit"):
            from pyspat.replicated._domain import Interval

            if kind is Interval:
                return self._parts("time_interval", {"ends": tuple(value), "unit": value.unit})
        found = _simple_parts(value) or _pandas_values.take_apart(value)
        if found is None:
            raise self._refusal(
                f"a {kind.__name__}", "Leave it out, or convert it to plain values."
            )
        tag, parts = found
        if tag == "table":  # so that a refusal can name the column
            pairs = zip(value.columns, parts.pop("columns"), strict=True)
            columns = [self.encode(column, f"[{title!r}]") for title, column in pairs]
            return self._parts(tag, parts) | {"columns": {"type": "list", "items": columns}}
        return self._parts(tag, parts)

    def _parts(self, tag: str, parts: dict[str, Any]) -> dict[str, Any]:
        return {"type": tag} | {name: self.encode(part) for name, part in parts.items()}

    def _items(self, values: Any) -> list[Any]:
        return [
            item if type(item) is str else self.encode(item, f"[{position}]")
            for position, item in enumerate(values)
        ]

    def _mapping(self, value: dict[Any, Any]) -> dict[str, Any]:
        was_from_r, is_attributes = self._from_r, type(value) is Attributes
        self._from_r |= is_attributes
        try:
            values = [self.encode(item, f"[{key!r}]") for key, item in value.items()]
        finally:
            self._from_r = was_from_r
        tag = "r_attributes" if is_attributes else "dict"
        return {"type": tag, "keys": self._items(value), "items": values}

    def _array(self, array: Any) -> dict[str, Any]:
        node = {"shape": list(array.shape), "locked": not array.flags.writeable}
        if array.dtype == object:
            return {"type": "objects", **node, "items": self._items(array.ravel())}
        if array.dtype.kind not in "biufcMmU" or array.dtype.char in "gG":
            raise self._refusal(f"an array of {array.dtype}", "Convert it with .astype.")
        # The layout decides the order of later sums, and so their last bits.
        by_column = array.flags.f_contiguous and not array.flags.c_contiguous
        stored = np.asarray(
            array.T if by_column else array, array.dtype.newbyteorder("<"), order="C"
        )
        node |= {
            "dtype": stored.dtype.str,
            "order": "F" if by_column else "C",
            "offset": self.n_bytes,
        }
        self.arrays.append(stored.reshape(-1).view(np.uint8))
        self.n_bytes += stored.nbytes
        return {"type": "array", **node}

    def _handle(self, handle: RObject) -> Any:
        tree = _inert.tree_of(handle, labels=self._from_r)
        if tree is not None:
            return self._parts("r_object", {"r_class": handle.r_class, "tree": tree})
        what = f"an R object of class {handle.r_class[0]!r} that holds code"
        if not self._from_r:
            raise self._refusal(what, "Keep it in R's own format, with ps.r.saveRDS(it, path).")
        warn(f"Among what R noted on the object, {self._where()} is {what}. It was not saved.")
        return None

    def _object(self, name: str, item: Any) -> int:
        if id(item) not in self._seen:
            was_from_r, self._from_r = self._from_r, False
            try:
                record = {"class": _classes.label_of(name), "fields": self._fields(name, item)}
                if extras := _inert.inert_extras(item, dict(getattr(item, "_extras", {}))):
                    self._from_r = True
                    record["from_r"] = self.encode(extras)
            finally:
                self._from_r = was_from_r
            self._seen[id(item)] = len(self.objects), item
            self.objects.append(record)
        return self._seen[id(item)][0]

    def _fields(self, name: str, item: Any) -> dict[str, Any]:
        fields = _classes.fields_of(name)
        if unknown := sorted(state_of(item) - {field.attribute for field in fields}):
            what = f"a {name} with attributes that the format does not know, {unknown}"
            raise self._refusal(what, "If you added them, delete them first.")
        fitted = any(field.fitted and field.attribute in vars(item) for field in fields)
        encoded = {}
        for field in fields:
            if field.fitted and not fitted:
                continue
            value, step = getattr(item, field.attribute), f".{field.name}"
            if field.optional and value is None:
                continue
            if not field.admits(value):
                what = f"a {name} whose {field.name} is a {type(value).__name__}"
                raise self._refusal(what, f"The format has a {field.kind.rstrip('?')} there.")
            try:
                encoded[field.name] = self.encode(value, step)
            except Unsavable:
                if field.kind != "setting":
                    raise
                label = str(getattr(value, "__name__", type(value).__name__))
                warn(
                    f"{self._where()}{step} is {label}, which is code and was not saved. The "
                    "results are all there, but the loaded object cannot compute them again."
                )
                encoded[field.name] = self.encode(_inert.Omitted(label))
        return encoded

    def _where(self) -> str:
        return "object" + "".join(self._path)

    def _refusal(self, what: str, cure: str) -> Unsavable:
        where = f" (at {self._where()})" if any(self._path) else ""
        return Unsavable(f"Cannot save {what}{where}. {cure}")


def state_of(item: Any) -> set[str]:
    """The attributes that an object holds, less those that it can work out again."""
    return {
        name
        for name in vars(item)
        if name not in ("_extras", "_sklearn_output_config")
        and not isinstance(getattr(type(item), name, None), cached_property)
    }


def _simple_parts(value: Any) -> tuple[str, dict[str, Any]] | None:
    if isinstance(value, np.generic):
        return "scalar", {"of": np.asarray(value)}
    if type(value) is float:  # R's NA is a NaN with bits of its own
        return "float", {"bits": struct.pack(">d", value).hex()}
    if type(value) is complex:
        return "complex", {"real": value.real, "imag": value.imag}
    if type(value) is bytes:
        return "bytes", {"of": np.frombuffer(value, np.uint8)}
    if type(value) is range:
        return "range", {"start": value.start, "stop": value.stop, "step": value.step}
    if isinstance(value, CRS):
        code = value.to_authority(min_confidence=100) if len(value.srs) < 30 else None
        return "crs", {"wkt": value.to_wkt(), "code": code and ":".join(code)}
    if isinstance(value, AnnotatedArray):
        return "r_array", {"values": np.asarray(value), "attrs": Attributes(value.attrs)}
    if isinstance(value, _inert.Omitted):
        return "omitted", {"name": value.__name__}
    if isinstance(value, np.random.Generator) and type(value.bit_generator) is np.random.PCG64:
        seed = value.bit_generator.seed_seq
        if isinstance(seed, np.random.SeedSequence):
            return "generator", {"seed": seed, "state": dict(value.bit_generator.state)}
    if isinstance(value, np.random.SeedSequence) and value.pool_size == 4:
        parts: dict[str, Any] = {"entropy": value.entropy, "spawn_key": value.spawn_key}
        return "seed", parts | {"n_spawned": value.n_children_spawned}
    if "xarray" in sys.modules and type(value) is sys.modules["xarray"].DataArray:
        coords = {name: (axis.dims, _plain(axis)) for name, axis in value.coords.items()}
        parts = {"values": value.to_numpy(), "dims": value.dims, "coords": coords}
        return "data_array", parts | {"name": value.name, "attrs": Attributes(value.attrs)}
    return None


def _plain(axis: Any) -> Any:
    values = axis.to_numpy()
    return object_array(values.tolist()) if values.dtype.kind == "T" else values
