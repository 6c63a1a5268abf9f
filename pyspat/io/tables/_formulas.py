"""Keeping text in a delimited file from acting as a spreadsheet formula.

An apostrophe goes before whatever could start one. That includes the text after a semicolon, a
tab or a line break, where a spreadsheet that expects another separator would start a new cell.
"""

from __future__ import annotations

import re

_CELL = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?='*[ "]*[-=+@\uff1d\uff0b\uff0d\uff20])"""
_UNGUARDED, _GUARDED = re.compile(_CELL + _FORMULA), re.compile(f"{_CELL}'{_FORMULA}")


def guard(text: str) -> str:
    return _UNGUARDED.sub("'", text)


def unguard(text: str) -> str:
    return _GUARDED.sub("", text) if "'" in text else text
