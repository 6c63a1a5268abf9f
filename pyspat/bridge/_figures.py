"""Where R's plots go: into a notebook, a file or matplotlib. r_scripts/graphics.R draws them."""

from __future__ import annotations

import io
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyspat.bridge._calls import run_script
from pyspat.bridge._session import session
from pyspat.core._checks import check_positive
from pyspat.core._memory import require_memory
from pyspat.core.files._opening import PathLike
from pyspat.core.files._replacing import check_replaceable, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PAGE_SIZE = (7.0, 7.0)
PAGE_DPI = 144.0
_FORMATS = ("pdf", "png", "svg")
_SMALLEST_PANEL = 4.5  # inches: in less, R's margins leave no room for the plot
_blocks = threading.local()  # `depth` counts the blocks of `figure` that this thread is within


@contextmanager
def _sheet(kind: str, size: tuple[float, float], dpi: float) -> Iterator[list[bytes]]:
    """R draws on a new device during the block. After it, the list holds the files' contents."""
    pages: list[bytes] = []
    folder = run_script("open_sheet", purpose="asked", format=kind, size=list(size), dpi=dpi)
    try:
        yield pages
    finally:
        pages += _collect(folder)


def _collect(folder: str) -> list[bytes]:
    try:
        anything_drawn = run_script("close_sheet", folder=folder) > 0
        return [file.read_bytes() for file in sorted(Path(folder).iterdir()) if anything_drawn]
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _as_size(figsize: Any, dpi: float) -> tuple[float, float]:
    if np.shape(figsize) != (2,):
        raise ValueError(f"figsize must be a width and a height in inches, not {figsize!r}.")
    width, height = (check_positive("figsize", side) for side in figsize)
    if not 1 <= dpi * min(width, height) <= dpi * max(width, height) < 2**15:  # cairo's limit
        raise ValueError(
            f"figsize={figsize!r} makes a page of {width * dpi:.0f} x {height * dpi:.0f} pixels. "
            "Give it in inches, such as (7, 5)."
        )
    require_memory(8 * width * height * dpi**2, "This page", "Lower figsize or dpi.")
    return width, height


@contextmanager
def figure(path: PathLike | None, figsize: Any, dpi: float) -> Iterator[list[Path]]:
    """See `RNamespace.figure`."""
    dpi = check_positive("dpi", dpi)
    size, target = _as_size(figsize, dpi), None if path is None else _as_target(path)
    written: list[Path] = []
    with _sheet("png" if target is None else target.suffix[1:].lower(), size, dpi) as pages:
        _blocks.depth = getattr(_blocks, "depth", 0) + 1
        try:
            yield written
        finally:
            _blocks.depth -= 1
    if not pages:
        raise ValueError(
            "R drew nothing within ps.r.figure. Call a plotting function of ps.r there. The "
            "plot method of a pattern, window or image uses matplotlib: save its .figure instead."
        )
    if target is None:
        _show(pages, dpi)
    else:
        written += _save(pages, target)


def _as_target(path: PathLike) -> Path:
    target = Path(path).expanduser()
    if target.suffix[1:].lower() not in _FORMATS:
        raise ValueError(f"The name {target.name!r} must end in .pdf, .png or .svg.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {target.parent}. Create it first.")
    check_replaceable(target)
    return target


def _save(pages: list[bytes], target: Path) -> list[Path]:
    files = [target.with_stem(f"{target.stem}-{number + 1}") for number in range(len(pages))]
    files = files if len(pages) > 1 else [target]
    for file, page in zip(files, pages, strict=True):
        with replacing(file) as draft:
            draft.write_bytes(page)
    return files


def _show(pages: list[bytes], dpi: float) -> None:
    if _notebook() is not None:
        _display(pages, dpi)
        return
    from pyspat.drawing import draw_pages, trimmed

    for page in pages:
        draw_pages([trimmed(page)], dpi)


def in_matplotlib(
    draw: Callable[[], object], ax: Axes | None, figsize: Any
) -> Figure | Axes | None:
    """What ``draw`` has R draw, on ``ax`` or in a new Figure. See `RObject.plot`."""
    if ax is None and getattr(_blocks, "depth", 0) > 0:
        draw()
        return None
    from pyspat.drawing import draw_page, draw_pages, trimmed

    if ax is not None and not hasattr(ax, "imshow"):
        raise TypeError(f"ax must be matplotlib's Axes, not {ax!r}. Give R's options by name.")
    if figsize is None and ax is not None:
        inches = np.array(ax.get_window_extent().size) / ax.figure.dpi
        figsize = tuple(inches * max(1.0, _SMALLEST_PANEL / inches.min()))
    size = _as_size(PAGE_SIZE if figsize is None else figsize, PAGE_DPI)
    with session.open(), _sheet("png", size, PAGE_DPI) as pages:
        draw()
    if not pages:
        raise ValueError("R's plot method drew nothing for this object with these options.")
    if ax is None:
        return draw_pages([trimmed(page) for page in pages], PAGE_DPI)
    if len(pages) > 1:
        raise ValueError(
            f"R drew {len(pages)} pages, and ax holds one. Leave ax out, or choose a page with "
            "R's options, such as se=False for a fitted model."
        )
    return draw_page(ax, trimmed(pages[0]))


def _notebook() -> Any:
    """The shell of the Jupyter kernel that we run in, or None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def watch_notebook() -> None:
    """In a notebook, have each cell end by showing what R drew during it."""
    if (shell := _notebook()) is not None:
        _watch(shell)


@cache
def _watch(shell: Any) -> None:
    run_script("show_in_notebook")
    shell.events.register("post_execute", _show_cell)


def _show_cell() -> None:
    # If another thread is in a long call, its plots can wait for a later cell.
    if not session.lock.acquire(timeout=0.2):
        return
    try:
        pages = [page for folder in run_script("sheets_of_cell") for page in _collect(folder)]
    finally:
        session.lock.release()
    _display(pages, PAGE_DPI)


def _display(pages: list[bytes], dpi: float) -> None:
    if not pages:
        return
    from IPython.display import display
    from PIL import Image

    from pyspat.drawing import trimmed

    for page in pages:
        picture, stream = Image.fromarray(trimmed(page)), io.BytesIO()
        picture.save(stream, "png")
        bundle = {"image/png": stream.getvalue(), "text/plain": "<R plot>"}
        on_screen = {"width": round(picture.width * 84 / dpi)}
        display(bundle, raw=True, metadata={"image/png": on_screen})  # type: ignore[no-untyped-call]
