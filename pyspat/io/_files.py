"""Opening files within limits, and replacing them in one step."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from pyspat.core._checks import suggestion
from pyspat.core._memory import require_memory

PathLike: TypeAlias = str | os.PathLike[str]

ZIP = b"PK\x03\x04"
R_SUFFIXES = (".rds", ".rdata", ".rda")
DAMAGED = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_OPENERS: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
# Real tables shrink by a factor of 3 to 30.
_FREE_BYTES, _MOST_RATIO = 2**26, 200
_MEMORY_PER_BYTE = 6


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
        raise ValueError(
            f"{name} has several {kind}s: {choices}. Choose one, as with layer={choices[0]!r}."
        )
    return choices[0]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A path to write to. What is written there takes the place of ``path`` once it is whole.

    Files written beside it, such as a shapefile's, move with it.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"The path comes second, after the object; got a {type(path).__name__}.")
    given = Path(path).expanduser()
    target = Path(os.path.realpath(given))  # write through a link, as open() does
    if target.exists() and not target.is_file():
        raise OSError(f"{given} is a folder or a device. Name a file.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {given.parent}. Create it first.")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise PermissionError(f"{given} or its folder is read-only. Choose another place.")
    folder = Path(tempfile.mkdtemp(prefix=".pyspat-", suffix=".partial", dir=target.parent))
    try:
        yield folder / target.name
        written = sorted(folder.iterdir(), key=lambda file: file.name == target.name)
        for file in written:
            with open(file, "r+b") as stream:
                os.fsync(stream.fileno())
        for file in written:
            if (target.parent / file.name).exists():
                shutil.copymode(target.parent / file.name, file)
            os.replace(file, target.parent / file.name)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
