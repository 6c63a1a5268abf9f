"""From the publishers' files of the two tissue studies to tidy tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyspat.datasets._tidy import _from_rda


def pancreas(files: list[Path]) -> tuple[Any, ...]:
    columns = _from_rda(files[0], "diabetesData").colData.listData
    names = {"imageID": "image", "case": "donor", "stage": "stage", "part": "part"}
    names |= {"x": "x", "y": "y", "cellType": "type"}
    cells = pd.DataFrame({new: np.asarray(columns[old]) for old, new in names.items()})
    return (cells.astype(dict.fromkeys(["donor", "x", "y"], int)),)


def colorectal(files: list[Path]) -> tuple[Any, ...]:
    names = {"imageID": "image", "ID": "patient", "Group": "group"}
    names |= {"x": "x", "y": "y", "cellType": "type"}
    cells = _from_rda(files[0], "MIF_CRC")[list(names)].rename(columns=names)
    cells = cells.astype(dict.fromkeys(["patient", "group", "x", "y"], int))
    return cells, _printed_matrix(files[1].read_text("utf-8"))


def _printed_matrix(page: str) -> pd.DataFrame:
    """The univariate p-values, which R printed in blocks of columns behind ``#``."""
    printed = page.partition("print(Univ_p)\n")[2].partition("</code>")[0]
    rows: list[tuple[str, str, float]] = []
    columns: list[str] = []
    for line in printed.splitlines():
        words = line.split()[1:]
        if line.startswith("#  "):
            columns = words
        else:
            rows += [(words[0], to, float(p)) for to, p in zip(columns, words[1:], strict=True)]
    return pd.DataFrame(rows, columns=["from", "to", "p"])
