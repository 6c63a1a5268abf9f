"""Writing files aside, and putting them in the place of the old ones only once they are whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from pyspat.core.files._opening import PathLike


@contextmanager
def replacing(path: PathLike, companions: Collection[str] = ()) -> Iterator[Path]:
    """A path to write to. What is written there takes the place of ``path`` if nothing is raised.

    A writer that does not raise on every failed write, as R's and GDAL's do not, has to check its
    file before it leaves the block. Files written beside it, such as a shapefile's, move with it.
    ``companions`` are the endings of old files of that name that would misdescribe the new one.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"The path comes second, after the object; got a {type(path).__name__}.")
    given = Path(path).expanduser()
    target = Path(os.path.realpath(given))  # write through a link, as open() does
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {target.parent}. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"The folder of {given} is read-only. Choose another place.")
    stale = [
        file
        for file in (target.parent.iterdir() if companions else ())
        if file.name.startswith(target.stem) and file.name[len(target.stem) :].lower() in companions
    ]
    for file in (target, *stale):
        check_replaceable(file)
    with explaining_failure(given), drafts_in(target.parent) as drafts:
        yield drafts / target.name
        publish(drafts, target.parent, last=target.name, stale=stale)


def check_replaceable(file: Path) -> None:
    if file.exists() and not file.is_file():
        raise OSError(f"{file} is a folder or a device. Move it, or choose another name.")
    if file.exists() and not os.access(file, os.W_OK):
        raise PermissionError(f"{file} is read-only. Choose another name or place.")


@contextmanager
def explaining_failure(target: Path, elsewhere: str = "choose another place") -> Iterator[None]:
    """The system's error names no file or a hidden one, and no cure. Its number is kept."""
    try:
        yield
    except OSError as error:
        if target.parent.match(".pyspat-*.partial"):  # it is itself among the drafts of a report
            target = target.parent.parent / target.name
        message = (
            f"{target} could not be written ({error.strerror or error}), and nothing was replaced. "
            f"If the disk is full or limits the size of files, make room; or {elsewhere}."
        )
        raise (OSError(error.errno, message) if error.errno else OSError(message)) from None


@contextmanager
def drafts_in(folder: Path) -> Iterator[Path]:
    """A hidden folder for the time of the block, from which files can move without a copy."""
    drafts = Path(tempfile.mkdtemp(prefix=".pyspat-", suffix=".partial", dir=folder))
    try:
        yield drafts
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def publish(drafts: Path, folder: Path, last: str, stale: Collection[Path] = ()) -> None:
    """Move every draft into ``folder`` and remove ``stale``: all of that, or none of it.

    ``last`` is the file by which the others are found. It is absent while they change, so that
    not even a process that is killed leaves a mixture of old and new that can be opened.
    """
    new = sorted(drafts.iterdir(), key=lambda file: file.name == last)
    for file in new:
        with open(file, "r+b") as stream:
            os.fsync(stream.fileno())  # some file systems only now find that they are full
        if (folder / file.name).is_file():
            shutil.copymode(folder / file.name, file)
    if len(new) == 1 and not stale:
        os.replace(new[0], folder / new[0].name)
        return
    # Not among the drafts, which are deleted even if an old file cannot be moved back.
    aside = Path(tempfile.mkdtemp(prefix=".pyspat-", suffix=".old", dir=folder))
    old = dict.fromkeys([*(folder / file.name for file in reversed(new)), *stale])
    moves = [(file, aside / file.name) for file in old]
    moves += [(file, folder / file.name) for file in new]
    begun = []
    try:
        for source, destination in moves:
            if os.path.lexists(source):
                begun.append((source, destination))
                os.replace(source, destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not os.path.lexists(source):
                os.replace(destination, source)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)
