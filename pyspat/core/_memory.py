"""Refusing, before any work, a request that cannot fit in memory."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from pyspat.core._messages import Message, Part

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(n_bytes: float, what: Part, cure: Part) -> None:
    """Raise MemoryError if ``what`` needs more than this machine or container has."""
    if n_bytes > 2**27 and n_bytes > _capacity():
        raise MemoryError(
            Message(
                what,
                f" needs about {n_bytes / 2**30:,.1f} GB of memory, and this machine has "
                f"{_capacity() / 2**30:,.1f} GB. ",
                cure,
            )
        )


@cache
def _capacity() -> int:
    import psutil

    limits = [int(psutil.virtual_memory().total)]
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):  # no container, or one without a limit
            continue
    return min(limits)
