"""R's .rds and .RData files, through the bridge.

R can run code while it reads a crafted file. So a file goes to R only if its name says that it
is R's, never because of what it holds.
"""

from __future__ import annotations

import gzip
from pathlib import Path
from typing import Any

import pandas as pd

from pyspat.bridge import RError, RObject
from pyspat.bridge._calls import run_script
from pyspat.bridge._installation import install_package
from pyspat.core._checks import is_geopandas
from pyspat.core.files._opening import PathLike, choose_layer, read_bytes
from pyspat.core.files._replacing import replacing
from pyspat.core.files._whole import CutShort
from pyspat.io.formats import _foreign
from pyspat.io.formats._frames import table_of_frame
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table

_PACKAGES = {"sf": "sf", "sfc": "sf", "SpatVector": "terra", "SpatRaster": "terra"}


def read_r(path: Path, classes: tuple[str, ...], options: Options) -> Any:
    """A Table, or the object itself. In a workspace, it is the one of the first of ``classes``."""
    is_workspace = _is_workspace(path)
    try:
        box = run_script("read_r_file", path=path.absolute(), workspace=is_workspace)
    except RError as error:
        raise ValueError(
            f"R cannot read {path.name} ({error}). Unless R names another cause, the file is cut "
            "short or damaged: copy or save it again."
        ) from None
    found = dict(run_script("classes_within", box=box) or {})
    fits = ([key for key, own in found.items() if kind in own] for kind in classes)
    layer = options.layer if is_workspace else None
    key = choose_layer(path.name, "object", layer, list(found), next(filter(None, fits), []))
    name = f"{path.name}, object {key!r}" if is_workspace else path.name
    try:
        value = run_script("object_within", box=box, name=key)
    except (RError, RecursionError) as error:
        raise ValueError(
            f"{name} is nested too deeply, or cannot be converted ({error}). Save a "
            f"{' or a '.join(classes[:2])} instead."
        ) from None
    if isinstance(value, RObject):
        cure = f"Save a {' or a '.join(classes[:2])} instead."
        package = next((_PACKAGES[kind] for kind in found[key] if kind in _PACKAGES), None)
        if package is not None and not run_script("has_package", name=package):
            cure = f"It needs R's package {package}. Install that with: {install_package(package)}"
        raise ValueError(
            f"{name} has the R class {value.r_class[0]!r}, or columns that are no plain vectors. "
            + cure
        )
    if is_geopandas(value):
        frame = value if isinstance(value, pd.DataFrame) else value.to_frame("geometry")
        return table_of_frame(name, frame, options)
    return table_of(name, value, options) if isinstance(value, pd.DataFrame) else value


def _is_workspace(path: Path) -> bool:
    """Whether `save` wrote the file, and not `saveRDS`. Any other file is refused."""
    data = read_bytes(path)  # which refuses a compressed file that is cut short or inflates
    is_workspace = data.startswith((b"RDX", b"RDA", b"RDB"))
    if data in (b"", b"X", b"A", b"B", b"R", b"RD"):
        raise CutShort(path.name, "it holds nothing")
    if not is_workspace and not data.startswith((b"X\n", b"A\n", b"B\n", b"A\r")):
        _foreign.check(path, data[: _foreign.SAMPLE_BYTES])
        raise ValueError(
            f"{path.name} was not written by R's saveRDS or save. If it has another format, give "
            "it that format's ending."
        )
    if data.startswith((b"A", b"RDA")) and not data.endswith(b"\n"):  # R would take half a number
        raise CutShort(path.name, "it ends in the middle of a line")
    return is_workspace


def table_of(name: str, frame: pd.DataFrame, options: Options) -> Table:
    return Table(
        name=name,
        cells={str(title): column.array for title, column in frame.items()},
        index=frame.index,
        row_noun="row",
        options=options,
    )


def write_r(value: Any, path: PathLike, name: str, suffix: str) -> None:
    workspace = suffix != ".rds"
    contents = run_script("r_file_contents", value=value, name=name, workspace=workspace)
    with replacing(path) as file:
        file.write_bytes(gzip.compress(contents, compresslevel=6, mtime=0))
