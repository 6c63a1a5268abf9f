"""The folder that an analysis fills: figures, tables and a summary."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core.files._replacing import check_replaceable, drafts_in, explaining_failure, publish
from pyspat.io.formats._writing import write_text


class Report:
    def __init__(self, folder: Path, destination: Path) -> None:
        self.folder = folder  # of drafts
        self.destination = destination
        self.summary: dict[str, Any] = {}
        self.warnings: list[str] = []

    def say(self, line: str) -> None:
        print(line, flush=True)

    def table(self, name: str, frame: pd.DataFrame) -> None:
        with explaining_failure(self.destination / f"{name}.csv"):
            write_text(frame, self.folder / f"{name}.csv", ".csv")

    def figure(self, name: str, drawn: Any, title: str | None = None) -> None:
        """Save a Figure, or that of an Axes."""
        import matplotlib.pyplot as plt

        if title:
            drawn.set_title(title)
        with warnings.catch_warnings(), explaining_failure(self.destination / f"{name}.png"):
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
    created = [each for each in (folder, *folder.parents) if not each.exists()]
    show = warnings.showwarning

    def record(message: Any, *where: Any, **more: Any) -> None:
        if str(message) not in report.warnings:
            report.warnings.append(str(message))
            show(message, *where, **more)

    warnings.showwarning = record
    try:
        with ExitStack() as stack:
            with explaining_failure(folder):
                folder.mkdir(parents=True, exist_ok=True)
                report = Report(stack.enter_context(drafts_in(folder)), folder)
            yield report
            _publish(report, folder, {Path(name).expanduser().resolve() for name in inputs})
    finally:
        warnings.showwarning = show
        for each in created:
            if each.is_dir() and not any(each.iterdir()):
                each.rmdir()


def _publish(report: Report, folder: Path, inputs: set[Path]) -> None:
    names = sorted(file.name for file in report.folder.iterdir())
    summary = report.summary | {"warnings": report.warnings, "files": names}
    text = json.dumps(_plain(summary), indent=2, allow_nan=False)
    for name in (*names, "summary.json"):
        if (folder / name).resolve() in inputs:
            raise FileExistsError(f"The results would replace your {name}. Choose another --out.")
        check_replaceable(folder / name)
    earlier = _earlier_files(folder)
    stale = [
        file
        for file in folder.iterdir()
        if file.name in earlier and file.is_file() and file.resolve() not in inputs
    ]
    with explaining_failure(folder / "summary.json"):
        (report.folder / "summary.json").write_text(text + "\n", encoding="utf-8")
        publish(report.folder, folder, last="summary.json", stale=stale)


def _earlier_files(folder: Path) -> set[str]:
    try:
        earlier = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        return set(earlier["files"]) if "pyspat_version" in earlier else set()
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return set()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
