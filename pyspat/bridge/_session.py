"""The embedded R: started on first use, and entered by one thread at a time."""

from __future__ import annotations

import atexit
import os
import secrets
import shutil
import signal
import threading
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyspat.bridge._errors import RUnavailableError
from pyspat.bridge._installation import inspect_installation, loading_problem, scripts_folder

_SCRIPTS: tuple[str, ...] = ("session.R", "calls.R", "crs.R", "objects.R", "help.R")
_SCRIPTS += ("graphics.R", "tables.R", "geometry.R", "gis.R")
_SCRIPTS += ("analysis.R", "envelopes.R", "files.R")
_REBUILD = "update.packages(checkBuilt = TRUE)"


class Session:
    """Use ``ri``, ``helpers`` and ``base`` only inside ``with session.open():``."""

    ri: Any = None  # rpy2.rinterface
    helpers: Any = None  # the environment of r_scripts/
    failure: str | None = None
    expected = False

    def __init__(self) -> None:
        self.lock = threading.RLock()
        # Any thread may drop a handle, but R objects can be released only under the lock.
        self.discarded: deque[Any] = deque()
        self._forked = False
        self._base: dict[str, Any] = {}

    @contextmanager
    def open(self) -> Iterator[None]:
        with self.lock:
            if self.helpers is None:
                self._start()
            if self._forked:
                self._forked = False
                self.base("set.seed")(secrets.randbits(31))
            self.discarded.clear()
            yield

    def base(self, name: str) -> Any:
        """A function of R's base package."""
        if name not in self._base:
            self._base[name] = self.ri.baseenv[name]
        return self._base[name]

    def _start(self) -> None:
        if self.failure is None:
            found = inspect_installation()
            self.expected = found.expected
            self.failure = "\n".join(found.problems) or self._embed(found.r_home, found.r_version)
        if self.failure is not None:
            raise RUnavailableError(f"{self.failure}\n`pyspat doctor` checks the whole set-up.")

    def _embed(self, home: str | None, version: str | None) -> str | None:
        os.environ.setdefault("R_HOME", home or "")
        try:
            self.ri = _initialise()
        except Exception as error:
            return loading_problem(version, str(error))
        files = self.ri.StrSexpVector([str(scripts_folder() / name) for name in _SCRIPTS])
        loader = self.base("new.env")(parent=self.ri.baseenv)
        self.base("sys.source")(str(scripts_folder() / "start.R"), envir=loader)
        loaded = loader["start"](files)
        if not isinstance(loaded, self.ri.SexpEnvironment):
            return f"spatstat does not load ({loaded[0]}). Reinstall it, or in R run {_REBUILD}."
        self.helpers = loaded
        return None

    def _after_fork(self) -> None:
        self.lock = threading.RLock()
        self._forked = self.helpers is not None  # or it would repeat its parent's random numbers


@contextmanager
def undisturbed() -> Iterator[None]:
    """Undo what rpy2 does to the rest of the process when it initialises."""
    handler, libraries = signal.getsignal(signal.SIGINT), os.environ.get("LD_LIBRARY_PATH")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it remarks on each environment variable that R sets
            yield
    finally:
        # This process has read the variable already. With R's value, which names the system's
        # folders, a worker process could load the wrong libpython.
        os.environ.pop("LD_LIBRARY_PATH", None)
        if libraries is not None:
            os.environ["LD_LIBRARY_PATH"] = libraries
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)


def _initialise() -> Any:
    with undisturbed():
        from rpy2 import rinterface

        if not rinterface.embedded.isready():
            rinterface.initr()
            atexit.register(_remove_folder, rinterface.baseenv["tempdir"]()[0], os.getpid())
    return rinterface


def _remove_folder(folder: str, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


session = Session()
if hasattr(os, "register_at_fork"):
    # A fork in the middle of another thread's call would copy R in an unusable state.
    os.register_at_fork(
        before=lambda: session.lock.acquire(),
        after_in_parent=lambda: session.lock.release(),
        after_in_child=session._after_fork,
    )
