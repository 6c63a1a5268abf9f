"""R's .rds and .RData files, through the bridge.

R can run code while it reads a crafted file. So a file goes to R only if its name says that it
is R's, never because of what it holds.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from pyspat.bridge import RError, RObject
from pyspat.bridge._calls import run_script
from pyspat.io._files import choose_layer, read_bytes
from pyspat.io._options import Options
from pyspat.io._table import Table


def read_r(path: Path, classes: tuple[str, ...], options: Options) -> Any:
    """A Table, or the object itself. In a workspace, it is the one of the first of ``classes``."""
    start = read_bytes(path)[:4]  # which also refuses a file that is cut short or inflates
    is_workspace = start[:3] in (b"RDX", b"RDA", b"RDB")
    if not is_workspace and start[:2] not in (b"X\n", b"A\n", b"B\n", b"A\r"):
        raise ValueError(
            f"{path.name} was not written by R's saveRDS or save. If it has another format, give "
            "it that format's ending."
        )
    try:
        box = run_script("read_r_file", path=path.absolute(), workspace=is_workspace)
    except RError as error:
        raise ValueError(f"R cannot read {path.name} ({error}). Save it again.") from None
    found = dict(run_script("classes_within", box=box) or {})
    fits = ([key for key, own in found.items() if kind in own] for kind in classes)
    layer = options.layer if is_workspace else None
    key = choose_layer(path.name, "object", layer, list(found), next(filter(None, fits), []))
    name = f"{path.name}, object {key!r}" if is_workspace else path.name
    value = run_script("object_within", box=box, name=key)
    if isinstance(value, RObject):
        cure = "Write it with sf::st_write as a GeoPackage." * bool({"sf", "sfc"} & set(found[key]))
        raise ValueError(
            f"{name} has the R class {value.r_class[0]!r}, or columns that are no plain vectors. "
            f"{cure or 'Save a ' + ' or a '.join(classes) + ' instead.'}"
        )
    return table_of(name, value, options) if isinstance(value, pd.DataFrame) else value


def table_of(name: str, frame: pd.DataFrame, options: Options) -> Table:
    return Table(
        name=name,
        cells={str(title): column.array for title, column in frame.items()},
        index=frame.index,
        locate=lambda row: f"row {row + 1}",
        options=options,
    )


def write_r(value: Any, path: Path, name: str, workspace: bool) -> None:
    try:
        run_script("write_r_file", value=value, path=path, name=name, workspace=workspace)
    except RError as error:
        raise OSError(f"R could not write {path.name}: {error}") from None
