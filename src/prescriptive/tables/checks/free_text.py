"""Tell what someone wrote about one patient from an ordinary category, so that no report has it."""

import re
from collections.abc import Iterable

import pandas as pd

FREE_TEXT = "(free text)"
MOST_SHARING = 2  # patients. What more have in common is a category
MOST_WORDS = 8
_MONTH = (
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|(nov|dec)(ember)?)(?![a-z])"
)
PERSONAL = re.compile(
    rf"\d\d?[-/.]\d\d?[-/.]\d\d|(?<!disease )\b(19|20)\d\d\b|\d{{3}}[- ]\d{{3}}|@"
    r"|(?<!\d)(?!10\d{6}\b)\d{5}"  # a long number, but for MedDRA's codes
    rf"|\d(st|nd|rd|th)?( of)?[- ]?{_MONTH}|\b{_MONTH}\.? \d"
    r"|\b(mrs?|ms|miss|dr|prof)\.? (?-i:[A-Z][a-z.])"
    r"|\b(he|she|his|her|wife|husband|son|daughter|brother|sister)\b(?![-\d]| ?2)",
    re.IGNORECASE,
)
SMALL_WORDS = {"a", "an", "and", "at", "by", "due", "for", "from", "in", "of", "on", "or", "the"}
SMALL_WORDS |= {"to", "with", "without"}
WORDS_OF_REASONS = re.compile(
    r"advers|event|effect|effica|lack|lost|follow|up$|withdr|consent|subject|patient|particip"
    r"|physician|investigat|sponsor|decision|protocol|violat|deviat|screen|fail|stud|trial|treat"
    r"|terminat|complian|adheren|progress|disease|death|died|other|reason|parent|guardian|request"
    r"|criteri|eligib|pregnan|abroad|away|area|drug|medic|toxic|relapse|response|site|personal"
    r"|problem|related|therap|visit|contact|illness|early|non|not|refus|declin|unknown|caregiver",
    re.IGNORECASE,
)


def is_personal(text: str) -> bool:
    """Say whether words have a date, a title or the like among them."""
    return len(text.split()) > 1 and bool(PERSONAL.search(text) and re.search("[A-Za-z]{4}", text))


def is_a_note(text: str, is_a_reason: bool = False) -> bool:
    """A reason for leaving has few usual words, so any other with a capital may be a name."""
    words = re.findall(r"[^\W\d_]+(?:['-][^\W\d_]+)*", text)
    names = [word for word in words[1:] if word[0].isupper() and word[1:2].islower()]
    names = [name for name in names if name.casefold() not in SMALL_WORDS]
    if is_a_reason:
        has_a_name = not all(map(WORDS_OF_REASONS.match, names))
    else:  # in a term, unless all its words have capitals
        has_a_name = bool(names) and any(w.islower() and w not in SMALL_WORDS for w in words)
    n_words = sum(is_a_reason or word.casefold() not in SMALL_WORDS for word in words)
    return has_a_name or n_words > MOST_WORDS or is_personal(text)


def rare_among(values: pd.Series, patients: pd.Index | pd.Series) -> list[str]:
    """Return the values that only a patient or two have."""
    counts = pd.Series(patients, values.index).groupby(values).nunique()
    return list(counts.index[counts <= MOST_SHARING])


def pooled(values: pd.Series, patients: pd.Index | pd.Series, is_a_reason: bool) -> pd.Series:
    """Put one label in place of all that is free text."""
    notes = [text for text in rare_among(values, patients) if is_a_note(text, is_a_reason)]
    return values.mask(values.isin(notes), FREE_TEXT)


def published(column: pd.Series, values: Iterable[str]) -> list[str]:
    """Return some of a column's values as a warning may quote them."""
    rare = set(rare_among(column, column.index))
    return list(dict.fromkeys(FREE_TEXT if v in rare and is_a_note(v) else v for v in values))
