"""Choosing a command, and turning users' mistakes into short messages."""

from __future__ import annotations

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from pyproj.exceptions import ProjError

from pyspat._version import __version__
from pyspat.bridge import RError, RUnavailableError
from pyspat.cli import _analyse, _compare, _crosscheck, _demo, _doctor
from pyspat.core import PyspatWarning
from pyspat.core._messages import message_of

_COMMANDS = {
    "analyse": _analyse,
    "compare": _compare,
    "demo": _demo,
    "crosscheck": _crosscheck,
    "doctor": _doctor,
}
_MISTAKES = (
    ValueError,
    KeyError,
    TypeError,
    OSError,
    MemoryError,
    RError,
    RUnavailableError,
    ProjError,
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pyspat: error: {message}. See `{self.prog} --help`.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    parser = _Parser(prog="pyspat", description="Point pattern analysis.")
    parser.add_argument("--version", action="version", version=f"pyspat {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        module.add_arguments(
            commands.add_parser(
                name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
            )
        )
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' labels may be beyond the console
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", PyspatWarning)
        try:
            return int(_COMMANDS[arguments.command].run(arguments))
        except KeyboardInterrupt:
            print("pyspat: interrupted", file=sys.stderr)
            return 130
        except _MISTAKES as error:
            notes = getattr(error, "__notes__", ())
            print(f"pyspat: error: {message_of(error)}", *notes, file=sys.stderr)
            return 1


def _show_warning(message: Any, *where: Any, **more: Any) -> None:
    print(f"pyspat: warning: {message}", file=sys.stderr)
