"""What `check` and `audit` print of `level: all`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from prescriptive.commands.printing import print_rows, print_warnings
from prescriptive.commands.trace import cells_in_words
from prescriptive.config.schema import Analysis
from prescriptive.config.sections import OverviewKeys
from prescriptive.errors import InputError
from prescriptive.results.disclosure.limit import Disclosure
from prescriptive.stard import design
from prescriptive.stard.archive import Archive
from prescriptive.stard.overview import overview_of
from prescriptive.stard.tables import CourseTables
from prescriptive.tables.values import label_key
from prescriptive.workflow.layout import download_of

RAW = {
    "ivra01": ["txassign", *design.FLAGS],
    "qids01": ["version_form", "qstot", "qvtot", "qccur_r", "qscur_r"],
    "hrsd01": ["time_point", "hdtot_r"],
}


def print_overview(tables: CourseTables, analysis: Analysis) -> None:
    """Print every count, since a terminal publishes nothing."""
    found = overview_of(tables, OverviewKeys.of(analysis), Disclosure())
    print("Files (synthetic data)" if found.synthetic else "Files")
    print_rows([[note] for note in tables.account.notes])
    print(f"Patients\n  {found.screened:,} screened, {found.enrolled:,} enrolled")
    rows: list[Sequence[object]] = [["level", "entered", "moved on", "follow-up", "left"]]
    for level, own in found.levels.items():
        moved = sum(n or 0 for n in own.moved_on.values())
        rows.append([level, own.entered, moved, own.follow_up, own.left])
    print_rows(rows)
    if found.published:
        print("Beside the published figures. A large gap suggests a misread or partial download")
        rows = [["figure", "published", "ours"]]
        for each in found.published:
            form = ".1%" if each.is_share else ",.0f"
            ours = "none" if each.ours is None else format(each.ours, form)
            rows.append([each.figure, format(each.published, form), ours])
        print_rows(rows)
    for gap in found.gaps:
        print(f"Warning: {gap}")
    print_warnings(tables.account.warnings)


def audit_overview(
    folder: Path, analysis: Analysis, patient: str | None, covariate: str | None
) -> None:
    tables = CourseTables.load(folder)
    if covariate is not None:
        raise InputError(
            f"'{analysis.name}' uses no covariate. Trace one in an analysis of a single level, or "
            f"read {folder / 'patients.parquet'}."
        )
    if patient is None:
        print_overview(tables, analysis)
    else:
        _follow(tables, analysis, patient)


def _follow(tables: CourseTables, analysis: Analysis, given: str) -> None:
    assert analysis.stard
    subjects = tables.patients["src_subject_id"].fillna("").map(label_key)
    patient = next(iter(subjects.index[subjects == label_key(given)]), given)
    if patient not in tables.patients.index:
        raise InputError(
            f"'{analysis.name}' has no enrolled patient '{given}'. Give a subjectkey or a "
            "src_subject_id."
        )
    if tables.account.synthetic:
        print("These data are synthetic.")
    print("Raw rows (blank cells and single items are not shown)")
    archive = Archive(download_of(analysis.stard.archive))
    for structure in filter(archive.has, RAW):
        rows = archive.read(structure, RAW[structure], pd.Index([patient])).drop(columns="id")
        for number, row in rows.sort_values("day", kind="stable").iterrows():
            print(f"  {structure}, row {number}: {cells_in_words(row)}")
    print(f"At enrollment\n  {cells_in_words(tables.patients.loc[patient])}")
    for heading, table in (("Levels", tables.levels), ("Visits", tables.visits)):
        own = [[cells_in_words(row)] for _, row in table[table.index == patient].iterrows()]
        print(heading)
        print_rows(own or [["none"]])
