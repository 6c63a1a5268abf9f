"""Giving public objects their public address."""

from __future__ import annotations

import inspect
from typing import Any


def publish(namespace: dict[str, Any]) -> None:
    """Make a module's ``__all__`` say that they live in it. Call it with ``globals()``.

    Pickles then hold the public name, so that moving a file does not break them.
    """
    for name in namespace["__all__"]:
        value = namespace[name]
        if inspect.isfunction(value):
            value.__module__ = namespace["__name__"]
        elif inspect.isclass(value):
            # doctest looks only at methods that give the same module as their class.
            for member in vars(value).values():
                method = getattr(member, "__func__", member)
                if inspect.isfunction(method) and method.__module__ == value.__module__:
                    method.__module__ = namespace["__name__"]
            value.__module__ = namespace["__name__"]
