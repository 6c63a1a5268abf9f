"""Telling from a file's own structure that it is cut short, where GDAL would read what is left."""

from __future__ import annotations

import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import numpy as np

from pyspat.core._warnings import warn

SQLITE, SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
_HEADER = 100  # bytes, in .shp, .shx and SQLite files alike


class CutShort(ValueError):
    def __init__(self, name: str, sign: str) -> None:
        super().__init__(name, sign)

    def __str__(self) -> str:
        return f"{self.args[0]} is cut short: {self.args[1]}. Copy or export it again."


def check_start(name: str, data: bytes, *signatures: bytes) -> None:
    """Refuse a file that ends before even the mark of its format does."""
    if any(len(data) < len(mark) and mark.startswith(data) for mark in signatures):
        raise CutShort(name, "it ends within its first bytes" if data else "it is empty")


def parts_of(path: Path) -> dict[str, Path]:
    """A shapefile's parts, by their endings in lower case."""
    files = [file for file in path.parent.iterdir() if file.stem.lower() == path.stem.lower()]
    files.sort(key=lambda file: (file.stem == path.stem, file.suffix.islower()))
    return {file.suffix.lower(): file for file in files}


def check_shapefile(path: Path) -> None:
    parts = parts_of(path)
    _start(path, _HEADER)
    if ".shx" not in parts:
        return  # GDAL refuses it
    count = _check_shapes(path, parts[".shx"])
    if ".dbf" in parts:
        _check_attributes(parts[".dbf"], count)
    if ".prj" in parts:
        text = parts[".prj"].read_bytes().strip()
        if not text:
            warn(f"{parts['.prj'].name} is empty or cut short, so it states no CRS.")
        elif text.count(b"[") > text.count(b"]") or (len(text) < 9 and text.isalpha()):
            raise CutShort(parts[".prj"].name, "it ends in the middle of the CRS")


def _check_shapes(shapes: Path, index: Path) -> int:
    """The number of shapes. The index says where each lies, in units of two bytes."""
    (words,) = struct.unpack_from(">I", _start(index, _HEADER), 24)
    _require_size(index, 2 * words)
    count = max(0, (2 * words - _HEADER) // 8)
    records = np.fromfile(index, ">u4", 2 * count, offset=_HEADER).reshape(-1, 2).astype(np.int64)
    if count and not records[-1].any():
        raise CutShort(index.name, "its end is filled with zeros")
    if count:
        offset, length = 2 * records[records[:, 0].argmax()]
        # Some programs count a record's own 8 bytes of heading in the index's length.
        _require_size(shapes, offset + 8)
        with open(shapes, "rb") as stream:
            stream.seek(offset)
            number, own_words = struct.unpack(">II", stream.read(8))
        if not number and not own_words:
            raise CutShort(shapes.name, "its end is filled with zeros")
        _require_size(shapes, offset + 8 + min(length, 2 * own_words))
    return int(count)


def _check_attributes(table: Path, shapes: int) -> None:
    rows, heading, width = struct.unpack_from("<IHH", _start(table, 32), 4)
    _require_size(table, heading + rows * width)
    if rows == shapes or width <= 1:  # the latter has no columns
        return
    mismatch = (
        f"{table.name} has {rows:,} rows for {shapes:,} shapes, so a part of the shapefile is cut "
        "short or belongs to another. Copy all its parts again, or export it again."
    )
    if rows < shapes:
        raise ValueError(mismatch)
    warn(mismatch)


def check_database(path: Path) -> None:
    """SQLite's header counts the pages, if the program that last wrote it kept it up to date."""
    header = _start(path, _HEADER)
    log = path.with_name(path.name + "-wal")
    if header[24:28] == header[92:96] and not (log.exists() and log.stat().st_size):
        (page,), (pages,) = struct.unpack_from(">H", header, 16), struct.unpack(">I", header[28:32])
        _require_size(path, pages * (2**16 if page == 1 else page))


def shapes_in_shapefile(path: Path) -> int:
    """How many records hold more than a type, or a polygon's frame without any ring."""
    index = parts_of(path)[".shx"].read_bytes()[_HEADER:]
    records = np.frombuffer(index, ">u4", len(index) // 8 * 2).reshape(-1, 2).astype(np.int64)
    data = np.memmap(path, np.uint8, "r")
    starts = 2 * records[:, 0]
    kinds, lengths = (data.take(starts + offset, mode="clip") for offset in (8, 7))
    is_null = (kinds == 0) & ((lengths > 0) | (records[:, 1] == 0))  # and not wiped with zeros
    is_empty = np.isin(records[:, 1], (20, 22)) & (kinds % 10 > 1)
    return int((~is_null & ~is_empty).sum())


def shapes_in_database(path: Path, layer: str, column: str) -> int | None:
    """How many of a GeoPackage's features have a geometry, whether or not it can be read."""
    table, field = ('"' + name.replace('"', '""') + '"' for name in (layer, column))
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            query = f"SELECT count(*) FROM {table} WHERE length({field}) > 0"
            return int(database.execute(query).fetchone()[0])
    except sqlite3.Error:  # such as a view that needs GDAL's functions
        return None


def _start(path: Path, size: int) -> bytes:
    _require_size(path, size)
    with open(path, "rb") as stream:
        return stream.read(size)


def _require_size(path: Path, needed: int) -> None:
    if (size := path.stat().st_size) < needed:
        raise CutShort(path.name, f"it has {size:,} bytes, and needs at least {needed:,}")
