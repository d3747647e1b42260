"""The error for a user's mistake, and the phrases that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in the config, data or arguments. Commands print it without a traceback."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a sentence, cutting a long list short."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most} more"
    if len(texts) > 1:
        return f"{', '.join(texts[:-1])} and {texts[-1]}"
    return texts[0] if texts else "none"


def suggestion(name: object, known: Iterable[object]) -> str:
    """Name the nearest known word, or else list them."""
    words = {str(word).casefold(): str(word) for word in known}
    near = get_close_matches(str(name).casefold(), words, n=1)
    if near:
        return f"Did you mean '{words[near[0]]}'?"
    return f"Choose among {listing(words.values(), most=30)}."
