"""The 305 covariates as data: where each is read, and how it is derived."""

import re
from dataclasses import dataclass, fields
from pathlib import Path

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError, listing, suggestion
from prescriptive.formats.reading import read_table
from prescriptive.formats.spelling import folded

BUILT_IN = Path(__file__).with_name("codebook.csv")
DOCUMENTARY = ("position", "group", "confidence", "note", "source")
LAST, COURSE = ("last_visit", "level1_last"), ("visits", "level1_visits")
ROWS = ("enrollment", *LAST, *COURSE, "external")
OVER_VISITS = ("slope", "mean", "mean with negatives as 0")
OF_SEVERAL = ("sum", "qids total", "first minus second")
OF_ONE = ("as is", "divide by 12", "degree rank")
WITH_CODES = re.compile(r"(indicator|count) of (?:code )?(.+)")
DEFAULTS = {"rows_used": "enrollment", "derivation": "as is", "blank_means": "missing"}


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
    )
