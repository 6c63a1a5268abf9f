"""Errors and warnings that name an option, and carry it so that the command line can spell it.

    raise OptionError("There are two sheets. Choose one with ", Option("layer", "trees"), ".")
    warn(Message("The dates may be day first. Pass ", Option("dayfirst", True), "."))

In Python these read ``layer='trees'`` and ``dayfirst=True``. `cli/` writes the same parts as flags.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from types import EllipsisType
from typing import Any, Self, TypeAlias


@dataclass(frozen=True)
class Option:
    """A keyword argument, with the value to pass or with none."""

    name: str
    value: Any | EllipsisType = ...

    def __str__(self) -> str:
        return f"{self.name}=" if self.value is ... else f"{self.name}={self.value!r}"


@dataclass(frozen=True)
class InPython:
    """Advice that only Python can follow, and what to say in a shell in its place."""

    text: Part
    in_shell: Part = ""

    def __str__(self) -> str:
        return str(self.text)


Part: TypeAlias = str | Option | InPython


class Message(str):
    """Text that keeps its parts, within another Message and under ``+``. An f-string loses them."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        self = super().__new__(cls, "".join(map(str, parts)))
        self.parts = tuple(
            inner
            for part in parts
            for inner in (part.parts if isinstance(part, Message) else [part])
        )
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.parts

    def __add__(self, other: Part) -> Message:
        return Message(self, other)

    def __radd__(self, other: Part) -> Message:
        return Message(other, self)

    @property
    def options(self) -> tuple[Option, ...]:
        """The options that it names."""
        found: list[Option] = []
        for part in self.parts:
            if isinstance(part, InPython):
                found += Message(part.text).options
            elif isinstance(part, Option):
                found.append(part)
        return tuple(found)

    def for_shell(self, spell: Callable[[Option], str]) -> str:
        """The text, with each option as ``spell`` writes it."""
        words = []
        for part in self.parts:
            if isinstance(part, InPython):
                words.append(Message(part.in_shell).for_shell(spell))
            else:
                words.append(spell(part) if isinstance(part, Option) else part)
        return "".join(words)


class OptionError(ValueError):
    """A mistake that an option cures. Errors of other types take a Message as their argument."""

    def __init__(self, *parts: Part) -> None:
        super().__init__(Message(*parts))

    @property
    def options(self) -> tuple[Option, ...]:
        """The options that the message names."""
        return message_of(self).options


def message_of(raised: BaseException | str) -> Message:
    """The message of any error or warning, with its parts if it has them."""
    if isinstance(raised, str):  # as `warnings` may record one
        return Message(raised)
    # Printing a KeyError would put its message in quotes.
    kept = str if isinstance(raised, KeyError) else Message
    if len(raised.args) == 1 and isinstance(raised.args[0], kept):
        return Message(raised.args[0])
    return Message(str(raised))
