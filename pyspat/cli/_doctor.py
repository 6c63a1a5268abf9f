"""Report R, rpy2, spatstat and GET, with the cure for whatever is missing or mismatched."""

from __future__ import annotations

import argparse
import platform

from pyspat._version import __version__
from pyspat.bridge import RUnavailableError
from pyspat.bridge._installation import inspect_installation, install_package
from pyspat.bridge._namespace import has_get
from pyspat.bridge._session import session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 0 if pyspat can use R and spatstat, and 1 if not."


def run(arguments: argparse.Namespace) -> int:
    found = inspect_installation()
    versions = {
        "pyspat": f"{__version__}, on Python {platform.python_version()}",
        "R": found.r_version and f"{found.r_version}, in {found.r_home}",
        "rpy2": found.rpy2_version,
        "spatstat": found.packages.get("spatstat"),
        "GET": found.packages.get("GET"),
    }
    for name, version in versions.items():
        print(f"{name:<10}{version or 'not found'}")
    print()
    try:
        get_loads = has_get()  # this starts R, which is the only sure test
    except RUnavailableError:
        print(f"{session.failure}\n\nUntil then, all but ps.r and engine='r' runs natively.")
        return 1
    print("R starts and spatstat loads.")
    if not get_loads:
        print("GET is optional: without it, global envelopes run natively, with the same answers.")
        print(f"To {'mend' if versions['GET'] else 'add'} it: {install_package('GET')}")
    return 0
