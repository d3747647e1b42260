"""Clean a download, once, into tables of its patients, their levels and their visits."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from prescriptive.config.sections import DownloadKeys
from prescriptive.errors import InputError
from prescriptive.files import Folder, atomically
from prescriptive.records import Record
from prescriptive.sequences import distinct
from prescriptive.stard import course, hrsd, qids, side_effects
from prescriptive.stard.archive import SYNTHETIC_TITLE, Archive, to_numbers
from prescriptive.stard.assignments import TO_FOLLOW_UP, assignments_in, read_calls
from prescriptive.stard.codebook import Entry, derive, load_codebook
from prescriptive.stard.forms import Forms
from prescriptive.stard.records import SCALES
from prescriptive.stard.side_effects import Checklist
from prescriptive.stard.visits import after, corrected, for_each_entry, last_before
from prescriptive.trial.account import Remarks
from prescriptive.trial.parts import read_frame, write_frame

ENROLLED_STATUS = 4
TRUTH = "synthetic_truth"
WITH_TRUTH = ("qids_c", "qids_sr", "change", "response", "remission")  # the outcomes that it holds
VISIT_KEYS = ["id", "level", "week", "day"]
LEVEL_COLUMNS = [
    *("level", "step", "treatment", "day"),
    *(f"{scale}_{end}" for scale in SCALES for end in ("entry", "exit")),
    *("next", "follow_up_day"),
]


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
    n_screened: int
    structures: list[str]
    covariates: list[CleanedCovariate]
    checklist: Checklist | None


@dataclass
class Tables:
    """Each is indexed by the patient's id, and all but the first two have a `level`."""

    patients: pd.DataFrame  # everyone who was screened
    enrollment: pd.DataFrame  # what was known by then, of everyone who was enrolled
    levels: pd.DataFrame  # each that a patient entered, with the scores at entry and exit
    visits: pd.DataFrame  # each scorable one: at baseline, during a level and in follow-up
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


@dataclass
class CourseTables:
    """The tables that users are given, by the patient's id. The manual describes each column."""

    patients: pd.DataFrame
    levels: pd.DataFrame
    visits: pd.DataFrame
    account: DownloadAccount

    @classmethod
    def of(cls, tables: Tables) -> "CourseTables":
        subjects = tables.patients["subject"].rename("src_subject_id")
        levels = tables.levels.sort_values(["id", "step"], kind="stable")
        return cls(
            pd.concat([subjects[tables.enrollment.index], tables.enrollment], axis=1),
            levels[LEVEL_COLUMNS],
            tables.visits[["level", "week", "day", *qids.SCALES]],
            tables.account,
        )

    def save(self, folder: Folder) -> None:
        for name in ("patients", "levels", "visits"):
            write_frame(folder / f"{name}.parquet", getattr(self, name))
        self.account.save(folder / "download.json")

    @classmethod
    def load(cls, folder: Folder) -> "CourseTables":
        patients, levels, visits = (
            read_frame(folder / f"{name}.parquet") for name in ("patients", "levels", "visits")
        )
        return cls(patients, levels, visits, DownloadAccount.load(folder / "download.json"))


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
    calls = read_calls(archive, enrolled)
    assigned = assignments_in(calls, archive, qids_rows)
    if assigned.empty:
        raise InputError("ivra01 assigns no enrolled patient a treatment. Download all of it.")
    qids_rows = qids_rows[enrolled.get_indexer(qids_rows["id"]) >= 0]
    scores, subjects = qids.Qids(qids_rows, items), patients["subject"]
    forms = Forms(archive, scores, codebook, assigned.join(subjects), enrolled, keys.sites)
    covariates, faults, described = _covariates(forms, codebook, assigned)
    began = course.first_level(enrolled)
    enrollment = _at_enrollment(forms, codebook, began.join(subjects))
    levels, visits = _with_scores(archive, scores, pd.concat([began, assigned]))
    levels, visits = _with_baseline(levels, visits, course.baseline_visits(scores))
    last_day = levels.groupby("id")["day"].last()
    moves = calls[calls["treatment"] == TO_FOLLOW_UP]
    start = course.follow_up_days(moves, qids_rows, last_day)
    levels = course.in_sequence(levels, enrollment["hrsd_total"], start)
    visits = pd.concat([visits, course.follow_up_visits(qids_rows, start)])
    visits = visits.sort_values(["id", "day", "week"], kind="stable")
    ticks, checklist = side_effects.read_checklists(archive, assigned)
    truth = _truth(archive)
    account = DownloadAccount(
        synthetic=is_synthetic,
        n_screened=len(patients),
        structures=sorted(archive.files),
        covariates=described,
        checklist=checklist,
        notes=distinct(archive.notes),
        warnings=distinct(archive.warnings),
    )
    patients["sex"] = side_effects.read_sexes(archive)
    return Tables(patients, enrollment, levels, visits, covariates, faults, ticks, truth, account)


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


def _at_enrollment(forms: Forms, codebook: list[Entry], began: pd.DataFrame) -> pd.DataFrame:
    own = [entry for entry in codebook if entry.rows_used in ("enrollment", "external")]
    forms = forms.before(began.assign(day=course.LAST_DAY_OF_ENROLLMENT))
    return _covariates(forms, own, began)[0].drop(columns="level")


def _with_baseline(
    levels: pd.DataFrame, visits: pd.DataFrame, baseline: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Keep in Level 1 those who came back after baseline, and give it their scores of then."""
    is_first = levels["level"] == "1"
    came_back = levels.index.isin(visits.index) | levels.index.isin(levels.index[~is_first])
    entry = {
        f"{scale}_entry": levels[f"{scale}_entry"].mask(
            is_first, baseline[scale].reindex(levels.index)
        )
        for scale in qids.SCALES
    }
    return levels.assign(**entry)[came_back], pd.concat([baseline, visits])


def _with_scores(
    archive: Archive, scores: qids.Qids, levels: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the levels with each scale's score at entry and exit, and the visits between."""
    rated = {scale: scores.scorable(form) for scale, form in qids.SCALES.items()}
    if archive.has("hrsd01"):
        rated["hrsd"] = hrsd.later_ratings(archive)
    entries, visits = levels.reset_index(drop=True).assign(hrsd_exit=np.nan), []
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
    return entries.set_axis(levels.index), merged.set_index("id")


def _truth(archive: Archive) -> pd.DataFrame:
    if not archive.has(TRUTH):
        return pd.DataFrame(columns=["level"])
    rows = archive.read(TRUTH, ["txassign", "modifiers", *WITH_TRUTH]).set_index("id")
    return rows[["level", "txassign", "modifiers"]].assign(
        **{outcome: to_numbers(rows[outcome]) for outcome in WITH_TRUTH}
    )
