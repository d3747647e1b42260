"""The error for a user's mistake, and the phrases that its messages share."""

import errno
import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import ROUND_HALF_UP, Decimal
from difflib import get_close_matches
from typing import Self

INTERRUPTED = 130  # the exit status after Ctrl-C
EXPLAINED = 3  # that of a job which has said why it failed
NO_ROOM = re.compile("can't start new thread|failed to map segment|allocate memory|bad_alloc", re.I)
MORE_MEMORY = (
    "Run with fewer --cores, with fewer 'covariates', or where there is more memory. What has "
    "finished is kept."
)
CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """A mistake in the config, data or arguments. Commands print it without a traceback.

    ``private`` may quote patients' data. It is shown on a terminal, and never logged.
    """

    def __init__(self, message: str, private: str = "") -> None:
        super().__init__(message)
        self.in_full = f"{message} {private}".strip()
        # Of one that lists several mistakes.
        self.parts: list[InputError] = []
        self.warnings: list[str] = []

    def within(self, where: str) -> Self:
        error = type(self)(f"{where}: {self}")
        error.in_full = f"{where}: {self.in_full}"
        return error


class LearnerError(InputError):
    """The user's own code failed, so a job's log gets the traceback of the cause."""


def explained(error: InputError | OSError, where: str = "") -> str:
    """Return the whole message, for a terminal."""
    if isinstance(error, InputError):
        return printable(f"Error: {where}{error.in_full}")
    what = f"cannot use {error.filename}" if error.filename else "a file cannot be read or written"
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = " Free some space or raise the limit, and run again." if is_full else ""
    return printable(f"Error: {where}{what}: {error.strerror or error}.{remedy}")


def is_lack_of_memory(error: BaseException) -> bool:
    """Under a limit, a thread or a library that finds no room fails in words of its own."""
    is_of_the_system = isinstance(error, OSError) and error.errno == errno.ENOMEM
    is_said = isinstance(error, RuntimeError | ImportError | OSError) and NO_ROOM.search(str(error))
    return isinstance(error, MemoryError) or is_of_the_system or bool(is_said)


@contextmanager
def explaining_lack_of_memory() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_lack_of_memory(error):
            raise InputError(f"there is not enough memory. {MORE_MEMORY}") from None
        raise


def check_system() -> None:
    try:
        import fcntl  # noqa: F401
    except ImportError:
        has_locks = False
    else:
        has_locks = True
    if sys.platform == "win32" or not has_locks:
        raise InputError("prescriptive needs Linux or macOS. On Windows, run it under WSL.")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey."""
    return CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def listing(items: Iterable[object], most: int = 8, joined_by: str = "and") -> str:
    """Join items for a sentence, cutting a long list short."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} {joined_by} {len(texts) - most} more"
    if len(texts) > 1:
        return f"{', '.join(texts[:-1])} {joined_by} {texts[-1]}"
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


def rounded_up(value: float, decimals: int) -> Decimal:
    """Round halves away from 0, as readers do by hand. Python takes them to the even digit."""
    digits = Decimal(f"{value:.12g}")  # so that two ways to compute one mean round alike
    return digits.scaleb(decimals).to_integral_value(ROUND_HALF_UP).scaleb(-decimals) + 0


def percentage(share: float, decimals: int = 0) -> str:
    return f"{rounded_up(100 * share, decimals):.{decimals}f}%"


def example(key: str, value: object) -> str:
    """Return a sentence with the YAML that settles a problem. JSON is YAML too."""
    return f"For example, {key}: {json.dumps(value, ensure_ascii=False)}"


class Problems:
    """Gathers independent mistakes, so that one run can list them all."""

    def __init__(self) -> None:
        self.found: list[InputError] = []
        self._warnings: list[str] = []
        self._overlooked: tuple[type[InputError], ...] = ()

    def overlook(self, kind: type[InputError]) -> None:
        """From now on, leave out a kind of mistake that those found so far would cause."""
        assert self.found
        self._overlooked += (kind,)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error)

    @contextmanager
    def gathering_each(self, where: str | None = None) -> Iterator[None]:
        """Take a list of mistakes apart, and say ``where`` each is."""
        try:
            yield
        except InputError as error:
            for part in error.parts or [error]:
                self.add(part.within(where) if where else part)
            self._warnings += [] if where else error.warnings

    def add(self, error: InputError) -> None:
        """Keep a mistake once, although each thing that depends on it meets it again."""
        if isinstance(error, self._overlooked):
            return
        if not any(str(error).endswith(str(known)) for known in self.found):
            self.found.append(error)

    def raise_any(self, warnings: Iterable[str] = ()) -> None:
        """Raise what was gathered, with any warnings, which would otherwise wait for a run more."""
        if not self.found:
            return
        warnings = [*self._warnings, *warnings]
        doubts = [f"Warning: {warning}" for warning in warnings]
        if len(self.found) == 1 and not doubts:
            raise self.found[0]

        def listed(messages: Iterable[str]) -> str:
            lines = [line.replace("\n", "\n  ") for line in [*messages, *doubts]]
            return "\n  - ".join([f"{counted(len(self.found), 'problem')} to settle:", *lines])

        together = InputError(listed(map(str, self.found)))
        together.in_full = listed(error.in_full for error in self.found)
        together.parts, together.warnings = list(self.found), warnings
        raise together


def arm_in_words(arm: object) -> str:
    """Keep an arm that is called 1 from reading as a count."""
    return f"arm {arm}" if str(arm).isdigit() else str(arm)


def the_arm(name: object) -> str:
    """Return "arm B" for a code, and "the placebo arm" for a name."""
    text = str(name)
    if text.isdigit() or len(text) <= 2:
        return f"arm {text}"
    if re.search(r"^(the|arm|group) | (arm|group)$", text, re.IGNORECASE):
        return text
    return f"the {text} arm"
