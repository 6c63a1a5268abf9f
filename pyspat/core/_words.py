"""Small pieces of English for messages and reprs."""

from __future__ import annotations

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """``1 point``, or ``3 points``."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed_briefly(items: Sequence[object], most: int = 10) -> str:
    """``'a', 'b' and 3 more``."""
    shown = ", ".join(map(repr, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
