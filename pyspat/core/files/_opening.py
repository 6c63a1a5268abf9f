"""Opening files within limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from pyspat.core._checks import suggestion
from pyspat.core._memory import require_memory
from pyspat.core._messages import Option, OptionError
from pyspat.core.files._whole import check_start

PathLike: TypeAlias = str | os.PathLike[str]

ZIP = b"PK\x03\x04"
R_SUFFIXES = (".rds", ".rdata", ".rda")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx")
GIS_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp")
TIFF_SUFFIXES = (".tif", ".tiff")
DAMAGED = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_OPENERS: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
# Real tables shrink by a factor of 3 to 30.
_FREE_BYTES, _MOST_RATIO = 2**26, 200
_MEMORY_PER_BYTE = 6


class SeveralLayers(OptionError):
    """The user has to choose, with ``layer=``."""


def existing(path: PathLike) -> Path:
    """The path of a file on this machine."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"Expected the path of a file, not a {type(path).__name__}.")
    found = Path(path).expanduser()
    if found.is_dir():
        raise IsADirectoryError(f"{found} is a folder. Name a file in it.")
    if not found.exists():
        if "://" in str(path):
            raise FileNotFoundError(f"{path} is an address, not a file. Download it first.")
        near = os.listdir(found.parent) if found.parent.is_dir() else []
        raise FileNotFoundError(f"There is no file {found}.{suggestion(found.name, near)}")
    return found


def check_inflation(name: str, packed: int, unpacked: int) -> None:
    if unpacked > _FREE_BYTES + _MOST_RATIO * packed:
        raise ValueError(
            f"{name} inflates from {packed:,} bytes to more than {_MOST_RATIO} times that, which "
            "real data do not. If you trust it, unpack it and read the result."
        )
    require_memory(_MEMORY_PER_BYTE * unpacked, f"Reading {name}", "Divide the file.")


def read_bytes(path: Path) -> bytes:
    """The contents, without any gzip, bzip2 or xz compression."""
    size = path.stat().st_size
    check_inflation(path.name, size, size)
    data = path.read_bytes()
    if path.suffix.lower() in (".gz", ".bz2", ".xz", *R_SUFFIXES):
        check_start(path.name, data, *(sign for signs in _OPENERS for sign in signs))
    for signatures, opener in _OPENERS.items():
        if data.startswith(signatures):
            with refusing_damage(path.name), opener(io.BytesIO(data)) as stream:
                return inflate(path.name, stream, len(data))
    return data


def inflate(name: str, stream: Any, packed: int) -> bytes:
    result = io.BytesIO()
    while block := stream.read(2**22):
        result.write(block)
        check_inflation(name, packed, result.tell())
    return result.getvalue()


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (*DAMAGED, RuntimeError) as error:  # zipfile's, for passwords and unknown methods
        raise ValueError(
            f"{name} is cut short or damaged ({error}). Copy or export it again."
        ) from None


def choose_layer(
    name: str, kind: str, wanted: Any, known: Sequence[str], fit: Sequence[str]
) -> str:
    """The sheet, layer or object that was asked for, or else the only one that fits."""
    if wanted is not None:
        matches = [item for item in known if item == wanted]
        matches = matches or [item for item in known if item.casefold() == str(wanted).casefold()]
        if len(matches) != 1:
            raise ValueError(
                f"{name} has no {kind} {wanted!r}, only {list(known)}.{suggestion(wanted, known)}"
            )
        return matches[0]
    choices = list(fit or known)
    if not choices:
        raise ValueError(f"{name} is empty: it holds no {kind}.")
    if len(choices) > 1:
        raise SeveralLayers(
            f"{name} has several {kind}s: {choices}. Choose one, as with ",
            Option("layer", choices[0]),
            ".",
        )
    return choices[0]
