"""Choose the rows that each covariate is read from. None is from after the assignment."""

from copy import copy
from dataclasses import replace
from pathlib import Path

import pandas as pd

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError
from prescriptive.formats.reading import read_table
from prescriptive.formats.table import number_text
from prescriptive.stard import qids
from prescriptive.stard.archive import TIMING, Archive, to_numbers
from prescriptive.stard.codebook import COURSE, Entry
from prescriptive.stard.design import TREATMENTS
from prescriptive.stard.visits import (
    VISIT,
    corrected,
    course,
    for_each_entry,
    last_before,
    merged,
    with_weeks,
)
from prescriptive.tables.values import label_key, without_blanks

PERSONAL = ("sex", "interview_age")  # in every structure, and sometimes blank in one
RELATIVES = {"dep": "dep", "bip": "bip", "alcohol": "alc", "drug_phx": "drg", "suic_phx": "suic"}
BOXES = {
    name: [prefix + kin for kin in ("par", "sib", "chld")] for name, prefix in RELATIVES.items()
}
MAIN_DEMOGRAPHICS = ["marital", "empl", "student"]
EXTRA = {
    "dm01": MAIN_DEMOGRAPHICS,
    "hrsd01": ["hdtot_r"],
    "phx01": [box for boxes in BOXES.values() for box in boxes],
}
CGI = "cgi_sii_0_7"


class Forms:
    def __init__(
        self,
        archive: Archive,
        scores: qids.Qids,
        codebook: list[Entry],
        entries: pd.DataFrame,
        enrolled: pd.Index,
        sites: str | None,
    ) -> None:
        """``entries`` has a row for each patient and level, with its assignment and `subject`."""
        self._archive, self._qids, self._sites = archive, scores, sites
        self._entries = entries
        # Only the forms of enrollment are needed of those who were never assigned.
        self._ids = {e.structure: enrolled for e in codebook if e.rows_used == "enrollment"}
        self._elements: dict[str, list[str]] = {}
        for entry in codebook:
            known = self._elements.setdefault(entry.structure, [])
            known += [name for name in entry.element if name not in known]
        self._read: dict[str, pd.DataFrame] = {}
        self._chosen: dict[tuple[object, ...], pd.DataFrame] = {}

    def before(self, entries: pd.DataFrame) -> "Forms":
        """Return the forms of other entries, without reading a file again."""
        forms = copy(self)
        forms._entries, forms._chosen = entries, {}
        return forms

    def absence(self, entry: Entry) -> str | None:
        """Say why the download cannot give this covariate, if it cannot."""
        if entry.rows_used == "external":
            has_table = self._sites or self._archive.has("sites")
            return None if has_table else "needs a table under 'stard.sites'"
        structure = self._structure(entry)
        if not self._archive.has(structure):
            return f"{structure}.txt is absent"
        columns = self._qids.columns if structure == "qids01" else set(self._rows(structure))
        if structure == "qids01" and entry.element[0] in qids.COPIED.values():
            return None  # scored from the items instead
        present = [name for name in entry.element if name in columns or name in PERSONAL]
        if not present and not (entry.name == "hrsd_total" and "hdtot_r" in columns):
            return f"its column is absent from {structure}.txt"
        if (
            entry.optional
            and structure != "qids01"
            and self._rows(structure)[present].isna().all(axis=None)
        ):
            return f"its column is empty in {structure}.txt"
        return None

    def resolved(self, entry: Entry) -> Entry:
        """Settle what only the whole column shows: the scale of degrees, and the yes code."""
        if entry.derivation == "degree rank":
            codes = to_numbers(self._rows(entry.structure)[entry.element[0]])
            if codes.between(8, 15).any():
                return replace(entry, derivation="degree rank by the dictionary's codes")
        if entry.derivation != "indicator of the yes code":
            return entry
        rows, name = self._rows(entry.structure), entry.element[0]
        ticked = pd.Series(False, rows.index)  # yes is the commonest code beside a relative's box
        for box in BOXES.get(name, []):
            if box in rows:
                ticked |= to_numbers(rows[box]) == 1
        codes = to_numbers(rows.loc[ticked, name])
        codes = codes[codes >= 0].mode()
        code = number_text(codes.iloc[0]) if len(codes) == 1 else "1"
        if code != "1":
            self._archive.warn(
                f"In {entry.structure}, '{name}' = {code} is read as yes, because that is its "
                "usual value when a relative's box is ticked."
            )
        return replace(entry, derivation=f"indicator of code {code}")

    def rows(self, entry: Entry) -> pd.DataFrame:
        """Return the rows that describe each of the entries, indexed by its place among them."""
        if entry.rows_used == "external":
            return self._external(entry)
        structure, element = self._structure(entry), entry.element[0]
        special = element if element in (*qids.ANY_FORM, *PERSONAL, CGI) else None
        key = (structure, entry.rows_used, special)
        if key not in self._chosen:
            entries = self._entries.reset_index(drop=True)
            self._chosen[key] = self._choose(structure, entry.rows_used, special, entries)
        rows = self._chosen[key]
        if entry.name == "hrsd_total" and "hdtot_r" in rows:
            return rows.assign(fallback=qids.in_range(rows["hdtot_r"], 52))
        return rows

    def _choose(
        self, structure: str, rows_used: str, special: str | None, entries: pd.DataFrame
    ) -> pd.DataFrame:
        if rows_used == "enrollment":
            if special in PERSONAL:
                return self._personal(structure, special, entries)
            return self._enrollment(structure, entries)
        if rows_used.startswith("level1"):
            entries = entries.assign(previous="1", previous_day=0.0)
        visits = self._visits(structure, special, entries)
        if rows_used in COURSE:
            return course(visits, entries).query("week > 0").set_index("id")
        return last_before(visits, entries)

    def _enrollment(self, structure: str, entries: pd.DataFrame) -> pd.DataFrame:
        rows = self._until(self._rows(structure), entries)
        if structure == "hrsd01":
            rows = rows[rows["level"] == "enrollment"]
        rows = self._answered(structure, corrected(rows, ["id"]))
        if structure == "dm01":  # income questions have rows of their own
            rows = rows[rows.reindex(columns=MAIN_DEMOGRAPHICS).notna().any(axis=1)]
        if structure in ("dm01", "crs01"):
            rows = rows.sort_values("day", kind="stable")
            return rows.drop_duplicates("id").set_index("id")
        return rows.groupby("id").last()

    def _personal(self, structure: str, name: str, entries: pd.DataFrame) -> pd.DataFrame:
        """Take age or sex from the entry's own form, or else from another enrollment form."""
        found = [self._enrollment(structure, entries).reset_index()]
        for other in (structure, "el01", "crs01", "mhx01", "pdsq01", "phx01", "hrsd01"):
            if self._archive.has(other):
                own = self._rows(other).filter([*TIMING, "update", name])
                dated = self._until(own, entries).sort_values("day", kind="stable")
                found.append(corrected(dated, ["id"]))
        rows = pd.concat(
            [rows.reindex(columns=["id", name]).astype({name: "str"}) for rows in found]
        )
        return rows.groupby("id").first()

    def _until(self, rows: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
        """Return a form's rows, less those dated after the assignment or from a later level."""
        rows = for_each_entry(rows, self._entries)
        later = rows["day"].to_numpy() > entries["day"].reindex(rows["id"]).to_numpy()
        undated = rows["day"].isna() & rows["level"].isin([*TREATMENTS, "followup"])
        return rows[~(later | undated)]

    def _visits(self, structure: str, special: str | None, entries: pd.DataFrame) -> pd.DataFrame:
        if structure == "qids01":
            return for_each_entry(self._qids_visits(special), self._entries)
        rows = for_each_entry(self._rows(structure), self._entries)
        if (rows["level"] == "").all():  # as in cgi01: the day must place each row
            entry = entries.reindex(rows["id"]).set_axis(rows.index)
            rows = rows.assign(
                level=entry["previous"].where(rows["day"] > entry["previous_day"], "")
            )
        rows = corrected(with_weeks(rows), VISIT)
        if structure == "side_effects01":  # its day column is not to be relied on
            rows["when"] = (rows["week"] - 1e6).fillna(rows["when"])
        return self._answered(structure, merged(rows))

    def _qids_visits(self, special: str | None) -> pd.DataFrame:
        if special is None:
            rows = self._qids.forms[qids.CLINICIAN]
            return rows[rows[qids.ITEMS].notna().any(axis=1)]
        for form, copied in qids.COPIED.items():
            if special == copied:
                scored = self._qids.forms[form][[*VISIT, "scored"]]
                return self._qids.visits.merge(scored, on=VISIT, how="left").rename(
                    columns={"scored": "fallback"}
                )
        return self._qids.visits

    def _answered(self, structure: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Keep rows with an answer: a blank means no on a form that was filled in, only."""
        names = [*self._elements.get(structure, [CGI]), *EXTRA.get(structure, [])]
        answers = rows.reindex(columns=list(set(names) - set(PERSONAL)))
        return rows[answers.notna().any(axis=1)] if answers.shape[1] else rows

    def _structure(self, entry: Entry) -> str:
        if entry.element == [CGI] and self._archive.has("cgi01"):
            own = self._rows(entry.structure) if self._archive.has(entry.structure) else {}
            if CGI not in own or own[CGI].isna().all():
                return "cgi01"
        return entry.structure

    def _rows(self, structure: str) -> pd.DataFrame:
        if structure not in self._read:
            own = self._elements.get(structure, [CGI] if structure == "cgi01" else [])
            columns = dict.fromkeys([*own, *EXTRA.get(structure, []), *PERSONAL])
            ids = self._ids.get(structure, self._entries.index)
            self._read[structure] = self._archive.read(structure, columns, ids)
        return self._read[structure]

    def _external(self, entry: Entry) -> pd.DataFrame:
        """Join the user's table of sites, whose ``ID`` is the download's ``src_subject_id``."""
        wanted = ["id", *entry.element]
        if self._sites:
            table = read_table(Path(self._sites), wanted, Reading())
        else:
            table = self._archive.table("sites", wanted)
        places = {name: table.place(name, "stard.sites") for name in wanted}
        rows = pd.DataFrame(
            {n: without_blanks(table.cells[j].astype("str")) for n, j in places.items()}
        )
        rows = (
            rows.dropna(subset="id").assign(id=lambda r: r["id"].map(label_key)).drop_duplicates()
        )
        if rows["id"].duplicated().any():
            raise InputError(f"{table.name} gives an ID two different rows. Keep one of them.")
        subjects = self._entries["subject"].fillna("").map(label_key)
        return rows.set_index("id").reindex(subjects).reset_index(drop=True)
