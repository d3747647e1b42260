"""Running text. It holds no markup, so whatever users wrote stays text in every writer."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Strong:
    text: str


@dataclass(frozen=True)
class Emphasis:
    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Link:
    text: str
    address: str


Span = str | Strong | Emphasis | Code | Link
Text = Span | Sequence[Span]


def spans(text: Text) -> list[Span]:
    return [text] if isinstance(text, Span) else list(text)


def plain(text: Text) -> str:
    return "".join(span if isinstance(span, str) else span.text for span in spans(text))


def sentences(*parts: Text) -> list[Span]:
    """Join texts with spaces, leaving out any that is empty."""
    joined: list[Span] = []
    for part in parts:
        if plain(part):
            joined += [" ", *spans(part)] if joined else spans(part)
    return joined
