"""The error for a user's mistake, and the phrases that its messages share."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in the config, data or arguments. Commands print it without a traceback.

    ``private`` may quote patients' data. It is shown on a terminal, and never logged.
    """

    def __init__(self, message: str, private: str = "") -> None:
        super().__init__(message)
        self.private = private

    def within(self, where: str) -> "InputError":
        return InputError(f"{where}: {self}", self.private)


def explained(error: InputError | OSError) -> str:
    """Return the whole message, for a terminal."""
    if isinstance(error, InputError):
        return f"Error: {error} {error.private}".strip()
    return f"Error: cannot use {error.filename}: {error.strerror}."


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


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def example(key: str, value: object) -> str:
    """Return a sentence with the YAML that settles a problem. JSON is YAML too."""
    return f"For example, {key}: {json.dumps(value, ensure_ascii=False)}"


class Problems:
    """Gathers independent mistakes, so that one run can list them all."""

    def __init__(self) -> None:
        self.found: list[InputError] = []

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if str(error) not in map(str, self.found):
                self.found.append(error)

    def raise_any(self, warnings: Iterable[str] = ()) -> None:
        """Raise what was gathered, with any warnings, which would otherwise wait for a run more."""
        if not self.found:
            return
        lines = [*map(str, self.found), *(f"Warning: {warning}" for warning in warnings)]
        private = " ".join(error.private for error in self.found if error.private)
        if len(lines) == 1:
            raise self.found[0]
        listed = "".join(f"\n  - {line}" for line in lines)
        raise InputError(f"{counted(len(self.found), 'problem')} to settle:{listed}", private)
