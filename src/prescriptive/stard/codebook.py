"""The 305 covariates as data: where each is read, and how its raw values become a number."""

import re
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.config.schema import Reading
from prescriptive.errors import InputError, listing, suggestion
from prescriptive.formats.reading import read_table
from prescriptive.formats.table import folded
from prescriptive.stard.archive import parse_codes
from prescriptive.tables.values import label_key

BUILT_IN = Path(__file__).with_name("codebook.csv")
DOCUMENTARY = ("position", "group", "source")
LAST, COURSE = ("last_visit", "level1_last"), ("visits", "level1_visits")
ROWS = ("enrollment", *LAST, *COURSE, "external")
OVER_VISITS = ("slope", "mean", "mean with negatives as 0")
OF_SEVERAL = ("sum", "qids total", "first minus second")
OF_ONE = ("as is", "divide by 12", "degree rank")
WITH_CODES = re.compile(r"(indicator|count) of (?:code )?(.+)")
DEFAULTS = {"rows_used": "enrollment", "derivation": "as is", "blank_means": "missing"}
# In order of trial, since "some graduate school" is no master's, and "some college" no degree.
DEGREES = {
    r"^other": np.nan,
    r"master.* (or|and) (higher|above|more|doctor)": 6,
    r"(some|part).* (post-?)?graduate|graduate.*(no|without).* degree|graduate (work|stud)": 5,
    r"doctor|professional|ph\.?d|\bm\.?d\b": 7,
    r"master|graduate school|post-?graduate": 6,
    r"associate": 4,
    r"(some|part).* (college|university)|(college|university).*(no|without).* degree": 2,
    r"diploma ?(or|/) ?ged|high school ?(or|/) ?ged": 2,
    r"\bged\b|equivalen": 3,
    r"\bnone\b|less than|\bunder\b|no (degree|diploma)": 1,
    r"(some|part).* high school|(eighth|8th) grade": 1,
    r"high school": 2,
    r"college|bachelor|university": 5,
}
# The data dictionary's codes, which are not in order of schooling. 14 is "other".
DEGREE_CODES = {
    1: 1,
    2: 1,
    10: 1,
    15: 1,
    3: 2,
    4: 2,
    11: 2,
    5: 4,
    6: 5,
    7: 5,
    9: 5,
    12: 5,
    8: 6,
    13: 6,
}


@dataclass(frozen=True)
class Entry:
    name: str
    label: str
    structure: str
    element: list[str]
    rows_used: str
    derivation: str
    valid_min: float
    valid_max: float
    missing_codes: list[str]
    blank_means: str
    optional: bool
    confidence: str
    note: str

    @property
    def guess(self) -> str | None:
        """Return what is not known of how the paper read it, if anything."""
        return (self.note or "It is inferred") if self.confidence == "inferred" else None

    @property
    def source(self) -> str:
        rows = self.rows_used.replace("_", " ")
        return f"{self.structure}: {', '.join(self.element)}; {rows}; {self.derivation}"


def load_codebook(override: str | None = None) -> list[Entry]:
    """Return the codebook. In the user's file, each filled cell replaces that of the named row."""
    rows = {row["name"]: row for row in _rows(BUILT_IN)}
    for row in _rows(Path(override)) if override else []:
        if row["name"] not in rows and not {"structure", "element"} <= set(row):
            raise InputError(
                f"{override} names the covariate '{row['name']}'. {suggestion(row['name'], rows)} "
                "A new covariate needs a 'structure' and an 'element'."
            )
        rows[row["name"]] = rows.get(row["name"], {}) | row
    try:
        return [_entry(DEFAULTS | row) for row in rows.values()]
    except InputError as error:
        raise error.within(str(override)) from None


def _rows(path: Path) -> list[dict[str, str]]:
    known = [field.name for field in fields(Entry)]
    table = read_table(path, known, Reading())
    headers = [folded(header) for header in table.headers]
    for header in filter(None, headers):
        if header not in (*known, *DOCUMENTARY):
            raise InputError(f"{path} has a column '{header}'. {suggestion(header, known)}")
    cells = table.cells.astype("str").fillna("").to_numpy()
    rows = [{h: v.strip() for h, v in zip(headers, row, strict=True) if v.strip()} for row in cells]
    names = [row.get("name") for row in rows]
    if None in names or len(set(names)) < len(names):
        raise InputError(f"{path} needs a column 'name' that names each row's covariate once.")
    return rows


def _entry(row: dict[str, str]) -> Entry:
    def refuse(column: str, allowed: str) -> InputError:
        return InputError(f"'{column}' of {row['name']} is '{row[column]}'. Use {allowed}.")

    def parts(column: str) -> list[str]:
        return [part.strip() for part in row.get(column, "").split(";") if part.strip()]

    def bound(column: str, default: str) -> float:
        try:
            return float(row.get(column, default).replace(",", "."))
        except ValueError:
            raise refuse(column, "a number") from None

    derivation, elements = row["derivation"], [part.lower() for part in parts("element")]
    if row["rows_used"] not in ROWS:
        raise refuse("rows_used", f"one of {listing(ROWS)}")
    if row["blank_means"] not in ("missing", "0"):
        raise refuse("blank_means", "missing or 0")
    if row["rows_used"] in COURSE and derivation not in OVER_VISITS:
        raise refuse("derivation", f"one of {listing(OVER_VISITS)} over visits")
    on_one_row = derivation in OF_ONE + OF_SEVERAL or WITH_CODES.fullmatch(derivation)
    if row["rows_used"] not in COURSE and not on_one_row:
        choices = listing([*OF_ONE, *OF_SEVERAL, "indicator of code N", "count of code N"])
        raise refuse("derivation", f"one of {choices} on a single row")
    if derivation == "first minus second" and len(elements) != 2:
        raise refuse("element", "two columns, separated by ';'")
    if derivation not in OF_SEVERAL and not derivation.startswith("count") and len(elements) != 1:
        raise refuse("element", f"one column with '{derivation}'")
    if derivation == "qids total" and row["structure"].lower() != "qids01":
        raise refuse("structure", "qids01 with 'qids total'")
    return Entry(
        name=row["name"],
        label=row.get("label", row["name"]),
        structure=row["structure"].lower().removesuffix(".txt"),
        element=elements,
        rows_used=row["rows_used"],
        derivation=derivation,
        valid_min=bound("valid_min", "-inf"),
        valid_max=bound("valid_max", "inf"),
        missing_codes=parts("missing_codes"),
        blank_means=row["blank_means"],
        optional=row.get("optional", "no").lower() == "yes",
        confidence=row.get("confidence", "confirmed").lower(),
        note=row.get("note", ""),
    )


@dataclass
class Derived:
    """Each array has an entry for each row of the table of levels."""

    values: Floats
    missing_codes: Ints
    out_of_range: Ints
    unreadable: list[str]


@dataclass(frozen=True)
class Element:
    """One raw column, cleaned. Its few distinct texts are judged once, and looked up by row."""

    numbers: Floats
    hits: Flags  # the rows that hold what an indicator or a count looks for
    is_coded: Flags
    is_impossible: Flags
    unreadable: list[str]


def derive(entry: Entry, rows: pd.DataFrame, n: int) -> Derived:
    """Apply an entry to the rows of ``n`` numbered patients: one each, or their visits in order.

    A column ``fallback`` holds numbers to use where the raw value gives none.
    """
    blank = pd.Series(np.nan, rows.index)
    elements = [_cleaned(entry, rows.get(name, blank)) for name in entry.element]
    combined = _combined(entry, elements, rows)
    if "fallback" in rows:
        combined = np.where(np.isnan(combined), rows["fallback"], combined)
    values = pd.Series(combined, rows.index)
    if entry.derivation in OVER_VISITS:
        values = _over_visits(entry.derivation, values, rows["week"])
    derived = values.reindex(range(n)).to_numpy(float)
    outside = (derived < entry.valid_min) | (derived > entry.valid_max)
    owner = rows.index.to_numpy(np.int64)

    def by_patient(flags: list[Flags]) -> Ints:
        return np.bincount(np.concatenate([owner[each] for each in flags]), minlength=n)

    return Derived(
        values=np.where(outside, np.nan, derived),
        missing_codes=by_patient([element.is_coded for element in elements]),
        out_of_range=by_patient([element.is_impossible for element in elements]) + outside,
        unreadable=sorted({text[:30] for element in elements for text in element.unreadable}),
    )


def _cleaned(entry: Entry, cells: pd.Series) -> Element:
    places, found = pd.factorize(cells)  # a blank's place is -1, the last
    found = found.tolist()
    missing_codes = {label_key(code) for code in entry.missing_codes}
    coded = np.array([label_key(str(text)) in missing_codes for text in found] + [False])
    texts = [None if is_code else str(text) for text, is_code in zip(found, coded, strict=False)]
    texts.append("0" if entry.blank_means == "0" else None)
    is_filled = np.array([text is not None for text in texts])

    numbers = _numbers(entry, texts)
    sought: list[str] = []
    if choice := WITH_CODES.fullmatch(entry.derivation):
        if " of code " in entry.derivation:
            sought = choice[2].split(" or ")
        else:  # any words are an answer
            sought = [choice[2]]
            numbers = np.where(is_filled & ~(numbers < 0), 1.0, np.nan)
    keys = {label_key(text) for text in sought}
    hits = np.array([text is not None and label_key(text) in keys for text in texts])
    unreadable = is_filled & np.isnan(numbers)
    if entry.derivation.startswith("degree rank"):
        is_other = np.array([label_key(text or "").startswith(("14", "other")) for text in texts])
        unreadable, coded = unreadable & ~is_other, coded | is_other
    if entry.derivation == "mean with negatives as 0":
        numbers = numbers.clip(min=0)
    impossible = _is_impossible(entry, numbers)
    return Element(
        numbers=np.where(impossible, np.nan, numbers)[places],
        hits=hits[places],
        is_coded=coded[places],
        is_impossible=(impossible | unreadable)[places],
        unreadable=[str(texts[place]) for place in np.unique(places) if unreadable[place]],
    )


def _numbers(entry: Entry, texts: list[str | None]) -> Floats:
    numbers = parse_codes(texts)
    if entry.derivation == "degree rank by the dictionary's codes":
        numbers = np.array([DEGREE_CODES.get(code, np.nan) for code in numbers.tolist()], float)
    if entry.derivation.startswith("degree rank"):
        for k, text in enumerate(texts):
            if text is not None and np.isnan(numbers[k]):
                ranks = (rank for words, rank in DEGREES.items() if re.search(words, text.lower()))
                numbers[k] = next(ranks, np.nan)
    return numbers


def _is_impossible(entry: Entry, numbers: Floats) -> Flags:
    # The original negative codes can survive where the dictionary lists none.
    may_be_negative = entry.valid_min < 0 and entry.derivation in ("as is", "mean", "sum")
    impossible = np.zeros(len(numbers), np.bool_) if may_be_negative else numbers < 0
    if entry.derivation.startswith("mean"):
        impossible |= (numbers < entry.valid_min) | (numbers > entry.valid_max)
    elif entry.structure == "qids01":
        impossible |= numbers > entry.valid_max
    return impossible


def _combined(entry: Entry, elements: list[Element], rows: pd.DataFrame) -> Floats:
    numbers = np.array([element.numbers for element in elements])
    if WITH_CODES.fullmatch(entry.derivation):
        n_hits = np.sum([element.hits for element in elements], axis=0)
        return np.where(np.isnan(numbers).any(axis=0), np.nan, n_hits)
    if entry.derivation == "sum":
        return numbers.sum(axis=0)
    if entry.derivation == "qids total":
        return rows["total"].to_numpy(float)
    if entry.derivation == "first minus second":
        return numbers[0] - numbers[1]
    if entry.derivation == "divide by 12":
        return numbers[0] / 12
    return numbers[0]


def _over_visits(derivation: str, values: pd.Series, weeks: pd.Series) -> pd.Series:
    visits = pd.DataFrame({"value": values.to_numpy(), "week": weeks.to_numpy()}, values.index)
    by_patient = visits.dropna().groupby(level=0)
    if derivation != "slope":
        return by_patient["value"].mean()
    change = by_patient.last() - by_patient.first()
    return (change["value"] / change["week"]).where(change["week"] >= 1 - 1e-9)
