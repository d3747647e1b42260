"""Which arm is plainly the control, by its name."""

import re

from prescriptive.formats.spelling import folded

CONTROL = re.compile(
    r"placebo|pbo|sham|vehicle|dummy|controls?|ctrl|ctl|comparator|tau|soc|none|untreated"
    r"|(usual|standard|routine|conventional)( (of )?(care|treatment|therapy|practice))?"
    r"|(treatment|care) as usual|no (treatment|intervention|therapy)|wait(ing)? ?list( control)?"
)
INERT = re.compile(r"\b(placebo|sham)\b")
FILLER = re.compile(r"\b(arm|group|condition|the|only|alone)\b|^\d+\b")


def control_among(names: dict[str, str]) -> str | None:
    """Return the one arm whose name is a control's, or else the one that mentions a placebo.

    A name that only contains such a word, as "tight control" does, is not enough.
    """
    words = {arm: _words(name) for arm, name in names.items()}
    named = [arm for arm in names if CONTROL.fullmatch(words[arm])]
    found = named or [arm for arm in names if INERT.search(words[arm])]
    return found[0] if len(found) == 1 else None


def _words(name: str) -> str:
    spaced = re.sub(r"[\W_]+", " ", folded(name)).strip()
    return " ".join(FILLER.sub(" ", spaced).split())
