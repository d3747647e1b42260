"""The number in a cell such as "7 days"."""

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, listing
from prescriptive.sources.tables.columns import Columns
from prescriptive.sources.tables.values import NUMBER, parse_numbers

# A hyphen after a letter, as in "day-7", is no sign.
PARTS = (
    r"^(?P<before>(?:[^0-9]*?[^0-9\w])??|[^0-9]*?)(?P<number>"
    r"[-+\u2212]?(?:[0-9]+(?:[., ][0-9]+)*|[.,][0-9]+))(?P<after>[^0-9]*(?:[a-zA-Z][23])?)$"
)


def numbers_in_text(columns: Columns, place: int) -> tuple[pd.Series, list[Caution]]:
    """Return the numbers, and warnings whose subject is the expression."""
    if columns.cells(place).dtype.kind in "fiu":
        return columns.numbers(place), []
    name, text = columns.table.headers[place], columns.text(place)
    parts = text.astype(object).str.extract(PARTS).astype("str")
    after_a_letter = parts["before"].str.contains(r"[^\W\d]$", na=False)
    digits = parts["number"].mask(after_a_letter, parts["number"].str.lstrip("-."))
    digits = digits.mask(text.str.fullmatch(NUMBER["."], na=False), text)  # as in 1e-3
    numbers = parse_numbers(digits, columns.decimal_mark(place, digits))
    if len(unread := text[numbers.isna() & text.str.contains("[0-9]", na=False)]):
        raise InputError(
            f"'{name}' does not hold one plain number in row {listing(unread.index, 5)}. Give each "
            "such value a number under 'recode'.",
            private=f"The first is '{unread.iloc[0][:40]}'.",
        )

    warnings = []
    if n := int((numbers.isna() & text.notna()).sum()):
        doubt = f"is blank in {counted(n, 'row')} where '{name}' has words and no number."
        remedy = "Give those a number under 'recode', or declare them under 'missing_values'."
        warnings.append(Caution("undefined_value", doubt, remedy, "recode", (name,)))
    words = (parts["before"] + parts["after"]).dropna().str.casefold()
    units = sorted(set(words.str.replace(r"[\s.()-]+", "", regex=True)) - {""})
    # "day", "days" and "d" are one unit, but "m" and "mm", or "mg" and "mg/kg", are not.
    are_alike = len({_usual(unit) for unit in units}) <= 1
    if not are_alike or words.str.contains("[<>\u2264\u2265]").any():
        quoted = listing(map(repr, units))
        doubt = f"takes the numbers of '{name}' as alike, though they come with {quoted}."
        remedy = "Convert them with if_else, or give the odd values a number under 'recode'."
        warnings.append(Caution("mixed_units", doubt, remedy, "recode", (name,)))
    return numbers, warnings


def _usual(unit: str) -> str:
    short = {"d": "day", "h": "hour", "hr": "hour", "wk": "week", "w": "week", "mo": "month"}
    short |= {"min": "minute", "y": "year", "yr": "year"}
    singular = unit.removesuffix("s") if len(unit) > 2 else unit
    return short.get(singular, singular)
