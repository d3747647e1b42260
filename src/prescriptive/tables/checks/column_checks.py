"""Checks that flag a column which may have been misread.

Each warning starts with its verb: the caller puts the column's name in front.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import counted, example, listing
from prescriptive.formats.table import folded, number_text
from prescriptive.tables.values import NUMBER, PLAIN_NUMBER, label_key

REPEATED_DIGITS = [int(digit * length) for digit in "789" for length in (2, 3, 4, 5)]  # 77, 999
LIKELY_CODES = {-7, -8, -9, -99.9, 999.9, *REPEATED_DIGITS, *(-code for code in REPEATED_DIGITS)}
MEANS_MISSING = re.compile(
    r"missing|unknown|refus|declin|lost to|withdr|no (answer|response|data)|^n/?[ad]$"
    r"|do(n.?t| not) know"
    r"|not (assess|applic|avail|done|known|measur|record|report|answer|collect|evalu|stated|asked)",
    re.IGNORECASE,
)
NULLS = ("null", "(null)", "<null>", "\\n", "<na>", "nat", "?", "-", "--", "n.a.", "undefined")
CODE_WORD = re.compile(
    r"(n[ ./]?[adkrmst]|unk|dk|mis+(ing)?|unknown|refused|declined|pending|none|blank|empty|x+|m|u"
    r"|[?*_.-]+|#null!|withdr[ae]wn?|lost( to follow[ -]?up)?|no (answer|response|data)"
    r"|do(n.?t| not) know|not (assessed|applicable|available|done|known|measured|recorded|reported"
    r"|answered|collected|evaluable|stated|asked|tested))\.?"
)
LIMIT = re.compile(
    r"(?P<sign>[<>\u2264\u2265])=? ?(?P<number>[0-9]*[.,]?[0-9]+)( ?[^0-9]{1,8})?"
    r"|[<>] ?[lu]?lo[dq]|[ab]l?l[od]?[dq]|bql|bdl|[lu]loq|undetect\w*|not detect\w*"
    r"|(below|above) (the )?(lo[dq]|limit|detection|range).{0,20}",
    re.IGNORECASE,
)
MOST_ODD_CODES = 3
TICKS = ("y", "yes", "1", "x", "true", "checked")


def far_values(numbers: pd.Series) -> list[float]:
    """Return the usual codes for missing that lie far from a column's other values."""
    distinct = numbers.dropna().unique()
    suspects, found = sorted(LIKELY_CODES.intersection(distinct)), []
    for code in suspects:
        # Codes come in families such as 888 and 999, which must not hide each other.
        rest = distinct[~np.isin(distinct, [c for c in suspects if c < 0 or c >= code > 0])]
        if len(rest) == 0:
            continue
        low, high = rest.min(), rest.max()
        reach = high - low if len(rest) > 1 else 5 * max(abs(high), 1)
        if code < 0 <= low or code > high + reach or code < low - reach:
            found.append(code)
    return found


def far_codes(name: str, numbers: pd.Series) -> Caution | None:
    if not (found := far_values(numbers)):
        return None
    n_rows = counted(int(numbers.isin(found).sum()), "row")
    doubt = (
        f"holds {listing(f'{code:g}' for code in found)} in {n_rows}, far from its other values."
    )
    return _maybe_missing(doubt, name, found)


def _maybe_missing(doubt: str, name: str, values: Sequence[object]) -> Caution:
    remedy = (
        "If that means missing, declare it under 'missing_values', and otherwise under "
        f"'not_missing'. {example('missing_values', {name: values})}"
    )
    return Caution("missing_code", doubt, remedy, "missing_values")


def labelled_codes(name: str, held: set[str], labels: Mapping[str, str]) -> Caution | None:
    """Name the labels in a column of numbers: all if only some have one, else the doubtful."""
    used = {code: label for code, label in labels.items() if code in held}
    if len(used) == len(held) or _are_anchors(labels, held - used.keys()):
        used = {code: label for code, label in used.items() if MEANS_MISSING.search(label)}
    if not used:
        return None
    return Caution(
        "missing_code",
        f"is read as numbers, but has labels for {_with_labels(used)}.",
        "Declare any that means missing under 'missing_values', and the others under "
        f"'not_missing'. {example('missing_values', {name: list(used)})}",
        "missing_values",
    )


def _are_anchors(labels: Mapping[str, str], unlabelled: set[str]) -> bool:
    """Say whether the labels describe a scale's two ends, as "no pain" and "worst pain" do."""
    codes = [
        c for c, label in labels.items() if PLAIN_NUMBER.fullmatch(c) and not means_missing(label)
    ]
    ends, others = [float(c) for c in codes if not _is_likely_code(c)], list(map(float, unlabelled))
    return len(ends) > 1 and min(ends) < min(others) and max(others) < max(ends)


def _with_labels(labels: Mapping[str, str]) -> str:
    return listing(f"{code} ({label})" for code, label in labels.items())


def averaged_codes(held: list[str], labels: Mapping[str, str], is_factor: bool) -> Caution | None:
    """Notice an outcome whose numbers may only stand for kinds: two codes, or all with labels."""
    used = {code: labels[code] for code in held if code in labels}
    if len(held) < 2 or held == ["0", "1"]:
        return None
    if len(used) == len(held):
        doubt, event = f"holds the labelled codes {_with_labels(used)}", used[held[-1]]
    elif is_factor:
        doubt, event = f"holds the categories {listing(held)}", held[-1]
    elif len(held) == 2:
        doubt, event = f"holds only {listing(held)}", held[0]
    else:
        return None
    return Caution(
        "outcome_codes",
        f"{doubt}, and is averaged as a score.",
        "If those are kinds and not amounts, name the one that is the event under 'event', or "
        f"their order under 'scale'; if not, list it under 'numeric'. {example('event', event)}",
        "event",
    )


def ticked_boxes(name: str, text: pd.Series) -> Caution | None:
    """Notice cells such as 1,2 whose digits are always rising, and also stand alone."""
    if not text.str.contains(",", regex=False).any():
        return None
    cells = set(text.dropna().unique().tolist())
    pairs = [cell.split(",") for cell in cells if "," in cell]
    if not pairs or not all(re.fullmatch(r"\d\d?(,\d\d?)?", cell) for cell in cells):
        return None
    options = {cell.split(",")[0] for cell in cells}
    unknown = {second for _, second in pairs} - options
    if any(int(a) >= int(b) for a, b in pairs) or len(unknown) > 1 or unknown == {"5"}:
        return None
    return Caution(
        "column_type",
        f"holds '{','.join(min(pairs))}', which could be a decimal number, but may list ticked "
        "boxes.",
        "If so, give each box a column, or list it under 'categorical'; if not, under "
        f"'numeric'. {example('categorical', [name])}",
        "categorical",
    )


def are_limits(text: pd.Series) -> pd.Series:
    """Mark results such as <3 or BLQ, which lie beyond a limit of measurement."""
    return text.isin([value for value in text.dropna().unique() if LIMIT.fullmatch(value)])


def usual_value(limit: str) -> float | str:
    """Return what commonly stands for such a result: half of a lower limit, or an upper one."""
    match = LIMIT.fullmatch(limit)
    if not match or not match["number"] or re.search(r",\d{3}$", match["number"]):
        return "A NUMBER"
    number = float(match["number"].replace(",", "."))
    return number / 2 if match["sign"] in "<\u2264" else number


def _is_likely_code(text: str) -> bool:
    return label_key(text) in map(number_text, LIKELY_CODES)


def means_missing(text: str) -> bool:
    return bool(MEANS_MISSING.search(text)) or folded(text) in NULLS or _is_likely_code(text)


def is_a_code_word(text: str) -> bool:
    """Say whether all of a cell is a usual way to write that it has no value."""
    return folded(text) in NULLS or CODE_WORD.fullmatch(folded(text)) is not None


def null_levels(levels: list[str]) -> list[str]:
    """Return the categories that a database writes for a blank, and codes among words."""
    nulls = [level for level in levels if folded(level) in NULLS and "+" not in levels]
    numbers = [level for level in levels if re.fullmatch(NUMBER["."], level)]
    if len(numbers) < len(levels) and all(map(_is_likely_code, numbers)):
        return nulls + numbers
    return nulls


def null_category(name: str, levels: list[str]) -> Caution | None:
    if not (nulls := null_levels(levels)):
        return None
    return _maybe_missing(f"has the category {listing(map(repr, nulls))}.", name, nulls)


def codes_among_words(numbers: pd.Series, words: pd.Series) -> list[str]:
    """Return a column's numbers, if they and not its words are the odd ones out."""
    codes = [number_text(number) for number in sorted(numbers.dropna().unique())]
    are_outnumbered = words.nunique() > len(codes) and len(words) > numbers.count()
    if are_outnumbered and len(codes) <= MOST_ODD_CODES and not words.str.contains(r"\d").all():
        return codes
    return codes if all(map(_is_likely_code, codes)) else []


def na_among_codes(name: str, raw: pd.Series, levels: list[str]) -> Caution | None:
    are_codes = bool(levels) and all(re.fullmatch("[A-Z]{2,5}", level) for level in levels)
    if not are_codes or min(map(len, levels)) > 2 or {"NO", "YES"} >= set(levels):
        return None
    if not (n := int((raw.str.strip() == "NA").sum())):
        return None
    return Caution(
        "missing_code",
        f"holds NA in {counted(n, 'row')}, among codes such as {min(levels)}. It is read as a "
        "blank.",
        "If it is a value, declare it under 'not_missing', and otherwise under "
        f"'missing_values'. {example('not_missing', {name: ['NA']})}",
        "not_missing",
    )


def flag_or_blank(name: str, text: pd.Series) -> Caution | None:
    values = {label_key(value) for value in text.dropna().unique()}
    if len(values) != 1 or not values <= set(TICKS) or not text.isna().any():
        return None
    no = "0" if values == {"1"} else "N"
    return Caution(
        "blank_meaning",
        f"holds only '{text.dropna().iloc[0]}' and blanks, which count as missing.",
        f"If a blank means no, say so under 'blank_means'. {example('blank_means', {name: no})}",
        "blank_means",
    )


def one_unit(name: str, levels: list[str]) -> Caution | None:
    matches = [re.fullmatch(r"[0-9][0-9.,]* ?([^\d\s+-]\D{0,8})", level) for level in levels]
    units = {folded(match[1]) if match else None for match in matches}
    if len(levels) < 2 or len(units) > 1 or None in units:
        return None
    return Caution(
        "column_type",
        f"holds numbers with a unit, such as '{min(levels)}', and is read as categories.",
        "To use them as numbers, see 'recode'; to keep them so, list it under 'categorical'. "
        + example("recode", {name: {min(levels): re.split(r"[^\d.]", min(levels))[0]}}),
        "recode",
    )


def never_holds(values: Sequence[str], key: str) -> Caution:
    remedy = f"Check its spelling under '{key}'."
    return Caution("spelling", f"never holds {listing(values)}.", remedy, key)
