"""Small operations on sequences, named so that their callers read plainly."""

from collections.abc import Hashable, Iterable
from itertools import chain, zip_longest
from typing import TypeVar

Item = TypeVar("Item", bound=Hashable)


def distinct(items: Iterable[Item]) -> list[Item]:
    """Return each item once, in order of first appearance."""
    return list(dict.fromkeys(items))


def in_turn(rankings: Iterable[Iterable[Item]]) -> list[Item]:
    """Return each ranking's first item, then each one's second, and so on, without repeats."""
    return distinct(item for item in chain(*zip_longest(*rankings)) if item is not None)
