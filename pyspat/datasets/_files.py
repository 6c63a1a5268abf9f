"""Finding a data set's tidy file: in the user's folder, in the cache, or at its source."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import shutil
from pathlib import Path
from urllib.parse import quote

from pyspat.core._checks import check_choice
from pyspat.core._parallel import progress_bar
from pyspat.core.files._replacing import drafts_in, explaining_failure, publish
from pyspat.datasets._sources import SOURCES, Source

_HOST = "https://raw.githubusercontent.com"
_ELSEWHERE = "set PYSPAT_CACHE to another folder"


def path(name: str) -> Path:
    """The path of one of the tidy files, such as ``"chicago_boundary.geojson"``.

    It is looked for in the folder that ``PYSPAT_DATA`` names, and then in the cache
    (``PYSPAT_CACHE``, or the system's place for caches). Failing both, it is downloaded from its
    public source, checked, tidied and cached.

    Returns
    -------
    pathlib.Path
    """
    import pooch

    source = SOURCES[check_choice("name", name, SOURCES)]
    cache = Path(os.environ.get("PYSPAT_CACHE") or pooch.os_cache("pyspat")).expanduser()
    for folder in (Path(os.environ.get("PYSPAT_DATA") or cache).expanduser(), cache):
        if (folder / name).is_file():
            return folder / name
    raw = cache / "raw" / source.repository / source.commit
    try:
        files = _download(source, raw)
    except OSError as error:  # requests' errors are OSErrors too, but have no number
        if error.errno is not None or isinstance(error, PermissionError):
            raise OSError(
                error.errno or errno.EACCES,
                f"{name} could not be kept in {cache} ({error.strerror or 'it is read-only'}). "
                f"Make room there, or {_ELSEWHERE}.",
            ) from None
        beside = len(source.paths) - 1
        others = f", and the {beside} files beside it," if beside else ""
        raise ConnectionError(
            f"{name} is not on this machine, and could not be downloaded ({error}). Put a copy of "
            f"it in {cache}, or in a folder that PYSPAT_DATA names. Or fetch "
            f"{_url(source, source.paths[0])}{others} by other means and save it as "
            f"{raw / source.paths[0]}."
        ) from None
    if hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest() != source.sha256:
        shutil.rmtree(raw)
        raise OSError(
            f"What came from {source.repository} is not the data that pyspat was tested with, and "
            "has been deleted. A proxy or a login page may be in the way. Try again."
        )
    contents = source.tidy([*files, *map(path, source.needs)])
    with explaining_failure(cache / name, _ELSEWHERE), drafts_in(cache) as drafts:
        for tidy_name, content in zip(source.makes, contents, strict=True):
            if isinstance(content, dict):
                (drafts / tidy_name).write_text(json.dumps(content), encoding="utf-8")
            else:
                content.to_csv(drafts / tidy_name, index=False)
        publish(drafts, cache, last=name)
    shutil.rmtree(raw)
    return cache / name


def _url(source: Source, file: str) -> str:
    host = os.environ.get("PYSPAT_MIRROR") or _HOST
    return f"{host.rstrip('/')}/{source.repository}/{source.commit}/{quote(file)}"


def _download(source: Source, folder: Path) -> list[Path]:
    """Files that an earlier attempt brought are kept."""
    import pooch

    urls = {file: _url(source, file) for file in source.paths}
    fetcher = pooch.create(folder, "", registry=dict.fromkeys(urls), urls=urls)
    download = pooch.HTTPDownloader(timeout=60, stream=False)  # a stream stays open on errors
    logger, files = pooch.get_logger(), []
    level = logger.level
    logger.setLevel("WARNING")  # one bar, and not a line for each of 365 files
    try:
        with progress_bar(len(urls), f"downloading {source.repository}", None) as bar:
            for file in urls:
                files.append(Path(fetcher.fetch(file, downloader=download)))
                bar.update()
    finally:
        logger.setLevel(level)
    return files
