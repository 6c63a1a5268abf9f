"""`save` and `load`: a ZIP archive of JSON and raw arrays."""

from __future__ import annotations

import json
import struct
import zipfile
from pathlib import Path
from typing import Any

from pyproj.exceptions import CRSError

from pyspat._version import __version__
from pyspat.core._memory import require_memory
from pyspat.core.files import _opening
from pyspat.core.files._opening import PathLike
from pyspat.core.files._replacing import replacing
from pyspat.saving._classes import UnknownClassError

VERSION = 1  # of the archive and its tagged values. Each class has a version of its own.
_HEADER, _OBJECTS, _ARRAYS = "pyspat.json", "objects.json", "arrays.bin"
# No member may inflate beyond this. `save` leaves one that would uncompressed.
_FREE_BYTES, _MOST_RATIO = 2**23, 100
_LARGEST_HEADER = 2**16
_BLOCK = 2**22
_OTHER_FORMATS = (*_opening.TABLE_SUFFIXES, *_opening.GIS_SUFFIXES, *_opening.R_SUFFIXES)
_HOW_TO_UPGRADE = (
    "Upgrade pyspat from where you got it: its repository or a newer wheel. It is not on PyPI, "
    "where the name is another project's."
)
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, AssertionError)


def save(value: Any, path: PathLike) -> None:
    """Keep an object in a file that `load` reads, in this release and every later one.

    The file holds no pickle and no code. An existing file is replaced only once the new one is
    whole, so a save that fails or is killed leaves it as it was.

    Parameters
    ----------
    value
        A pattern, window, image, hyperframe, summary function, track, model, test result or
        posterior; or a dict, list or DataFrame of these and plain values. An `RObject` that
        holds code, such as a fitted ``ppm``, is refused: keep it with ``ps.r.saveRDS``.
    path : str or path
        By convention it ends in .pyspat.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> X = ps.simulate.uniform(30, ps.Window.disc((0, 0), 1), rng=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.save({"pattern": X, "K": ps.k_function(X)}, pathlib.Path(folder, "work.pyspat"))
    ...     ps.load(pathlib.Path(folder, "work.pyspat"))["pattern"].equals(X)
    True
    """
    from pyspat.saving._encode import Encoder

    with replacing(path) as file:
        if file.name.lower().endswith(_OTHER_FORMATS):
            raise ValueError(
                f"save writes pyspat's own format, which {file.name!r} would hide. End the name "
                "with .pyspat, or use write_points and its kin."
            )
        encoder = Encoder()
        root = encoder.encode(value)
        header = {"format": "pyspat", "version": VERSION, "written_by": __version__}
        content = {"objects": encoder.objects, "root": root}
        members = {
            _HEADER: [json.dumps(header).encode()],
            _OBJECTS: [json.dumps(content, separators=(",", ":"), allow_nan=False).encode()],
            _ARRAYS: encoder.arrays,
        }
        if inflating := _write(file, members, uncompressed={_HEADER}):
            _write(file, members, uncompressed={_HEADER, *inflating})


def _write(file: Path, members: dict[str, list[Any]], uncompressed: set[str]) -> list[str]:
    """Returns the members that `load` would refuse for inflating too much."""
    with zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        for name, parts in members.items():
            archive.compression = (
                zipfile.ZIP_STORED if name in uncompressed else zipfile.ZIP_DEFLATED
            )
            with archive.open(name, "w", force_zip64=sum(map(len, parts)) > 2**30) as stream:
                for part in parts:
                    for start in range(0, len(part), _BLOCK):
                        stream.write(bytes(part[start : start + _BLOCK]))
        return [info.filename for info in archive.infolist() if _inflates(info, info.compress_size)]


def _inflates(info: zipfile.ZipInfo, packed: int) -> bool:
    return info.file_size > _FREE_BYTES + _MOST_RATIO * packed


def load(path: PathLike) -> Any:
    """Read what `save` wrote. It runs no code from the file, and does not need R.

    A file that is cut short, damaged, of a newer format or absurdly compressed is a ValueError.

    Returns
    -------
    object
        What was saved, of the same types.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.save(ps.Window.rectangle((0, 4), (0, 3)), pathlib.Path(folder, "plot.pyspat"))
    ...     ps.load(pathlib.Path(folder, "plot.pyspat")).area
    12.0
    """
    from pyspat.saving._decode import Decoder

    file = _opening.existing(path)
    with open(file, "rb") as stream:
        start = stream.read(4)
        if start != _opening.ZIP:
            raise ValueError(_foreign(file.name, start))
        with _opening.refusing_damage(file.name), zipfile.ZipFile(stream) as archive:
            writer = _check(file, archive)
            text, arrays = _read(archive, _OBJECTS), _read(archive, _ARRAYS)
    try:
        content, decoder = json.loads(text), Decoder(arrays)
        for record in content["objects"]:
            decoder.add_object(record)
        return decoder.decode(content["root"])
    except UnknownClassError as error:
        raise ValueError(
            f"{file.name} cannot be opened by pyspat {__version__}: {error}. The file is from "
            f"pyspat {writer}, which may be newer. {_HOW_TO_UPGRADE}"
        ) from None
    except (*_MALFORMED, RecursionError, CRSError, struct.error) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise ValueError(
            f"{file.name} does not follow pyspat's format: {cause[:300].rstrip('.')}. It was "
            "edited, or written by another program."
        ) from None


def _foreign(name: str, start: bytes) -> str:
    if _opening.ZIP.startswith(start) and len(start) < 4:
        return f"{name} is empty or cut short. Copy or save it again."
    kind = "a pickle, which load never reads" if start[:1] == b"\x80" else "not from ps.save"
    return f"{name} is {kind}. For tables, GIS files and R's files, see read_points and its kin."


def _check(file: Path, archive: zipfile.ZipFile) -> str:
    """The release that wrote the file. Nothing large has been read when this refuses a file."""
    members = {info.filename: info for info in archive.infolist()}
    if _HEADER not in members:
        raise ValueError(_foreign(file.name, _opening.ZIP))
    if members[_HEADER].file_size > _LARGEST_HEADER:
        raise zipfile.BadZipFile("its header would inflate absurdly")
    try:
        header = json.loads(_read(archive, _HEADER))
        version = header["version"] if header["format"] == "pyspat" else None
    except (ValueError, LookupError, TypeError, RecursionError):
        version = None
    if type(version) is not int or version < 1:
        raise zipfile.BadZipFile("its header states no version")
    writer = str(header.get("written_by"))[:20]
    if version > VERSION:
        raise ValueError(
            f"{file.name} is in version {version} of the format, from pyspat "
            f"{writer}. This is pyspat {__version__}, which reads "
            f"up to version {VERSION}. {_HOW_TO_UPGRADE}"
        )
    if not {_OBJECTS, _ARRAYS} <= set(members):
        raise zipfile.BadZipFile("a part is missing")
    for info in (members[_OBJECTS], members[_ARRAYS]):
        packed = min(info.compress_size, file.stat().st_size)
        if _inflates(info, packed):
            raise ValueError(
                f"{file.name} has a part that would inflate from {packed:,} to {info.file_size:,} "
                "bytes. ps.save writes no such file, so it was not opened."
            )
    needed = 3 * members[_ARRAYS].file_size + 12 * members[_OBJECTS].file_size
    require_memory(needed, f"Loading {file.name}", "Load it on a larger machine.")
    return writer


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    """In blocks, so that no more is inflated than the member declares."""
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("a part has an unknown compression")
    with archive.open(name) as stream:
        return b"".join(iter(lambda: stream.read(_BLOCK), b""))
