"""Clean a download, once, into tables of its patients, their levels and their visits."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.config.sections import DownloadKeys
from prescriptive.errors import InputError
from prescriptive.files import atomically
from prescriptive.records import Record
from prescriptive.sequences import distinct
from prescriptive.stard import hrsd, qids, side_effects
from prescriptive.stard.archive import SYNTHETIC_TITLE, Archive, to_numbers
from prescriptive.stard.assignments import read_assignments
from prescriptive.stard.codebook import Entry, derive, load_codebook
from prescriptive.stard.forms import Forms
from prescriptive.stard.side_effects import Checklist
from prescriptive.stard.visits import after, corrected, for_each_entry, last_before
from prescriptive.trial.account import Remarks
from prescriptive.trial.parts import read_frame, write_frame

ENROLLED_STATUS = 4
TRUTH = "synthetic_truth"
WITH_TRUTH = ("qids_c", "qids_sr", "change", "response", "remission")  # the outcomes that it holds
VISIT_KEYS = ["id", "level", "week", "day"]


class CleanedCovariate(Record):
    name: str
    label: str
    source: str
    follows_the_level: bool  # it describes the level before an assignment, and not enrollment
    is_indicator: bool
    guess: str | None
    absence: str | None  # why the download cannot give it
    unreadable: list[str] = []


class DownloadAccount(Remarks):
    synthetic: bool
    structures: list[str]
    covariates: list[CleanedCovariate]
    checklist: Checklist | None


@dataclass
class Tables:
    """Each is indexed by the patient's id, and all but the first have a `level`."""

    patients: pd.DataFrame  # everyone who was screened
    levels: pd.DataFrame  # each assignment, with the scores at entry and exit
    visits: pd.DataFrame  # each scorable one after an assignment
    covariates: pd.DataFrame  # what was known before each assignment
    faults: pd.DataFrame  # the missing codes and impossible values behind those
    side_effects: pd.DataFrame  # the boxes that were ticked on entering a level, and during it
    truth: pd.DataFrame  # of made-up patients: the expected outcomes on each treatment
    account: DownloadAccount

    def save(self, path: Path) -> None:
        with atomically(path) as folder:
            for name in _table_names():
                write_frame(folder / f"{name}.parquet", getattr(self, name))
            self.account.save(folder / "download.json")

    @classmethod
    def load(cls, folder: Path) -> "Tables":
        frames = {name: read_frame(folder / f"{name}.parquet") for name in _table_names()}
        return cls(**frames, account=DownloadAccount.load(folder / "download.json"))


def _table_names() -> list[str]:
    return [field.name for field in fields(Tables) if field.name != "account"]


def at_level(table: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """Return a table's rows that are of the `level` which ``entries`` gives for their patient."""
    return table[table["level"] == entries["level"].reindex(table.index)]


def clean(download: Path, keys: DownloadKeys) -> Tables:
    archive, codebook = Archive(download), load_codebook(keys.codebook)
    patients, is_synthetic = _screened(archive)
    enrolled = patients.index[patients["enrolled"]]
    items = [name for entry in codebook if entry.structure == "qids01" for name in entry.element]
    qids_rows = qids.read_qids(archive, items)
    levels = read_assignments(archive, enrolled, qids_rows)
    if levels.empty:
        raise InputError("ivra01 assigns no enrolled patient a treatment. Download all of it.")
    scores = qids.Qids(qids_rows[levels.index.unique().get_indexer(qids_rows["id"]) >= 0], items)
    forms = Forms(archive, scores, codebook, levels.join(patients["subject"]), keys.sites)
    covariates, faults, described = _covariates(forms, codebook, levels)
    levels, visits = _with_scores(archive, scores, levels)
    ticks, checklist = side_effects.read_checklists(archive, levels)
    truth = _truth(archive)
    account = DownloadAccount(
        synthetic=is_synthetic,
        structures=sorted(archive.files),
        covariates=described,
        checklist=checklist,
        notes=distinct(archive.notes),
        warnings=distinct(archive.warnings),
    )
    patients["sex"] = side_effects.read_sexes(archive)
    return Tables(patients, levels, visits, covariates, faults, ticks, truth, account)


def _screened(archive: Archive) -> tuple[pd.DataFrame, bool]:
    """Return everyone in the download, and whether it is the made-up one."""
    rows = archive.read("el01", ["pstat", "src_subject_id", "collection_title"])
    rows = corrected(rows, ["id"])
    archive.require("el01", rows, "pstat")
    rows["enrolled"] = to_numbers(rows["pstat"]) == ENROLLED_STATUS
    by_person = rows.groupby("id")  # sorted, so that the order of rows changes no split
    people = pd.DataFrame({"enrolled": by_person["enrolled"].any()})
    people["subject"] = by_person["src_subject_id"].last() if "src_subject_id" in rows else ""
    return people, SYNTHETIC_TITLE in set(rows.get("collection_title", []))


def _covariates(
    forms: Forms, codebook: list[Entry], levels: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, list[CleanedCovariate]]:
    values, counts, described = {"level": levels["level"].to_numpy()}, {}, []
    for entry in codebook:
        covariate = CleanedCovariate(
            name=entry.name,
            label=entry.label,
            source=entry.source,
            follows_the_level=entry.rows_used in ("last_visit", "visits"),
            is_indicator=entry.derivation.startswith("indicator"),
            guess=entry.guess,
            absence=forms.absence(entry),
        )
        described.append(covariate)
        values[entry.name], counts[entry.name] = (
            np.full(len(levels), np.nan),
            np.zeros((2, len(levels)), int),
        )
        if not covariate.absence:
            derived = derive(forms.resolved(entry), forms.rows(entry), len(levels))
            values[entry.name], covariate.unreadable = derived.values, derived.unreadable
            counts[entry.name] = np.array([derived.missing_codes, derived.out_of_range])
    by_kind = np.stack(list(counts.values()), axis=1)  # of shape (2, n_covariates, n_rows)
    covariate_places, rows = np.nonzero(by_kind.any(axis=0))
    faults = (
        levels[["level"]]
        .iloc[rows]
        .assign(
            covariate=np.array(list(counts))[covariate_places],
            missing_codes=by_kind[0, covariate_places, rows],
            out_of_range=by_kind[1, covariate_places, rows],
        )
    )
    return pd.DataFrame(values, levels.index), faults, described


def _with_scores(
    archive: Archive, scores: qids.Qids, levels: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the levels with each scale's score at entry and exit, and the visits between."""
    rated = {scale: scores.scorable(form) for scale, form in qids.SCALES.items()}
    if archive.has("hrsd01"):
        rated["hrsd"] = hrsd.later_ratings(archive)
    entries, visits = levels.reset_index(drop=True), []
    for scale, rows in rated.items():
        forms = for_each_entry(rows[[*VISIT_KEYS, "total"]], levels)
        later = after(forms, entries)
        last = later.drop_duplicates("id", keep="last").set_index("id")
        entries[f"{scale}_exit"], entries[f"{scale}_exit_day"] = last["total"], last["day"]
        if scale in qids.SCALES:
            entries[f"{scale}_entry"] = last_before(forms, entries)["total"]
            visits.append(later.rename(columns={"total": scale}))
    merged = pd.concat(visits).groupby(VISIT_KEYS, as_index=False).last()
    merged["id"] = levels.index[merged["id"]]
    merged = merged.sort_values(["id", "day", "week"], kind="stable")
    return entries.set_axis(levels.index), merged.set_index("id")


def _truth(archive: Archive) -> pd.DataFrame:
    if not archive.has(TRUTH):
        return pd.DataFrame(columns=["level"])
    rows = archive.read(TRUTH, ["txassign", "modifiers", *WITH_TRUTH]).set_index("id")
    return rows[["level", "txassign", "modifiers"]].assign(
        **{outcome: to_numbers(rows[outcome]) for outcome in WITH_TRUTH}
    )
