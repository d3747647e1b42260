"""One spelling for text and numbers that a reader would take to be the same."""

import re
import unicodedata

INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")


def tidy(text: str) -> str:
    """Remove padding, and differences that cannot be seen."""
    return " ".join(INVISIBLE.sub("", unicodedata.normalize("NFC", text)).split())


def folded(text: str) -> str:
    return tidy(text).casefold()


def letters_of(text: str) -> str:
    """Return a name's letters and digits alone, in lower case."""
    return re.sub(r"[\W_]+", "", folded(text))


def number_text(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")  # adding 0 turns -0 into 0
