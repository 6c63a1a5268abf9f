"""The folder that an analysis fills: figures, tables and a summary."""

from __future__ import annotations

import json
import math
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyspat.io._formats import write_table


class Report:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary: dict[str, Any] = {}
        self.warnings: list[str] = []

    def say(self, line: str) -> None:
        print(line, flush=True)

    def table(self, name: str, frame: pd.DataFrame) -> None:
        write_table(frame, self.folder / f"{name}.csv")

    def figure(self, name: str, drawn: Any, title: str | None = None) -> None:
        """Save a Figure, or that of an Axes."""
        import matplotlib.pyplot as plt

        if title:
            drawn.set_title(title)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            drawn.figure.savefig(self.folder / f"{name}.png", dpi=130, bbox_inches="tight")
        plt.close(drawn.figure)


@contextmanager
def reporting(folder: Path, inputs: list[str]) -> Iterator[Report]:
    """The results reach ``folder`` only once all are made, and replace those of an earlier run."""
    import matplotlib

    matplotlib.use("Agg")
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"--out names a folder, but {folder} is a file.")
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    report = Report(Path(tempfile.mkdtemp(prefix=".pyspat-", suffix=".partial", dir=folder)))
    show = warnings.showwarning

    def record(message: Any, *where: Any, **more: Any) -> None:
        if str(message) not in report.warnings:
            report.warnings.append(str(message))
            show(message, *where, **more)

    warnings.showwarning = record
    try:
        yield report
        _publish(report, folder, {Path(name).expanduser().resolve() for name in inputs})
    finally:
        warnings.showwarning = show
        shutil.rmtree(report.folder, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _publish(report: Report, folder: Path, inputs: set[Path]) -> None:
    names = sorted(file.name for file in report.folder.iterdir())
    summary = report.summary | {"warnings": report.warnings, "files": names}
    text = json.dumps(_plain(summary), indent=2, allow_nan=False)
    (report.folder / "summary.json").write_text(text + "\n", encoding="utf-8")
    stale = _earlier_files(folder) - set(names)
    for name in (*names, "summary.json"):
        if (folder / name).resolve() in inputs:
            raise FileExistsError(f"The results would replace your {name}. Choose another --out.")
    for name in (*names, "summary.json"):
        os.replace(report.folder / name, folder / name)
    for file in folder.iterdir():
        if file.name in stale and file.is_file() and file.resolve() not in inputs:
            file.unlink()


def _earlier_files(folder: Path) -> set[str]:
    try:
        earlier = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        return set(earlier["files"]) if "pyspat_version" in earlier else set()
    except (OSError, ValueError, LookupError, TypeError):
        return set()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
