"""Follow one patient or one covariate from the raw rows to the analysis. Nothing is stored."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from prescriptive.commands.printing import print_covariates, print_rows
from prescriptive.config.schema import Analysis
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, listing, suggestion
from prescriptive.formats.reading import Files
from prescriptive.formats.table import folded
from prescriptive.learning.records import MethodRecords
from prescriptive.stard import design, hrsd, qids
from prescriptive.stard.archive import Archive, to_numbers
from prescriptive.stard.codebook import COURSE, load_codebook
from prescriptive.stard.outcome import forms_used
from prescriptive.stard.visits import course, with_weeks
from prescriptive.tables.ids import patients_of
from prescriptive.tables.shaped import shape_table
from prescriptive.tables.values import label_key
from prescriptive.trial.account import Covariate
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.parts import WITHOUT_OUTCOME, read_frame, rows_column
from prescriptive.trial.trial import SecondaryData, Trial
from prescriptive.workflow.layout import download_of

Raw = dict[str, pd.DataFrame]  # by file: cells by column name, indexed by row, with an `id`
Used = dict[str, dict[int, str]]  # by file and row: the visit whose outcome it gave
FORMULAS = {
    "slope": "(last value - first value) / (last week - first week), of the visits after week 0",
    "mean": "the mean of the visits after week 0",
    "mean with negatives as 0": "the mean of the visits after week 0, with a negative value as 0",
}


def trace(
    trial: Trial, folder: Path, analysis: Analysis, patient: str | None, name: str | None
) -> None:
    analysed, covariates = trial.main, trial.main.account.covariates
    if name is not None:
        known = [covariate.name for covariate in covariates]
        covariates = [c for c in covariates if folded(c.name) == folded(name)]
        if not covariates:
            raise InputError(
                f"'{analysis.name}' has no covariate '{name}'. {suggestion(name, known)}"
            )
    if (
        patient is not None
        and patient not in analysed.design.index
        and "subject" in analysed.design
    ):
        subjects = analysed.design["subject"].fillna("").map(label_key)  # STAR*D's src_subject_id
        patient = next(iter(subjects.index[subjects == label_key(patient)]), patient)
    if patient is not None and patient not in analysed.design.index:
        column = analysed.account.id_column
        hint = f"a value of column '{column}', as in the file" if column else "the patient's number"
        raise InputError(f"'{analysis.name}' has no patient '{patient}'. Give {hint}.")
    read = _raw_download if analysis.stard else _raw_table
    raw = read(analysed, analysis, covariates, whole=name is None)
    derived = read_frame(folder / "covariates.parquet")
    if patient is None:
        _covariate(analysed, covariates[0], raw, derived.index)
        _selectors(folder, analysis, covariates[0])
    else:
        used = _rows_used(analysed, folder, analysis, patient, raw) if name is None else {}
        if analysis.stard and name is not None:
            used = _rows_behind(analysed, analysis, patient, covariates[0], raw)
        _patient(analysed, folder, patient, covariates, raw, used, derived)
        if name is None:
            _secondary(trial.secondary, patient)
            _by_each_method(folder, analysis, patient)


def _secondary(secondary: SecondaryData, patient: str) -> None:
    for name, entry in secondary.outcomes.items():
        if patient in entry.patients.index:
            kept = entry.recorded.loc[patient, entry.account.outcome_columns or ["outcome"]]
            print(f"Outcome '{name}': {cells_in_words(kept) or 'missing'}")
        else:
            reason = entry.design["left_out"].get(patient, "Not among its rows")
            print(f"Outcome '{name}': left out. {reason}.")
    if (harms := secondary.harms) and patient in harms.arm.index:
        events = harms.events[harms.events.index == patient]
        terms = events["term"].mask(events["is_serious"], events["term"] + " (serious)")
        print(f"Harms, counted in arm {harms.arm[patient]}: {listing(terms, 100)}")
    elif harms:
        print("Harms: not among the patients who are counted")
    if secondary.leaving:
        print(f"Reason for leaving: {secondary.leaving.reasons.get(patient, 'none')}")


def _raw_table(
    analysed: AnalysisSet, analysis: Analysis, covariates: list[Covariate], whole: bool
) -> Raw:
    shaped = shape_table(TableKeys.of(analysis), Problems(), Files())
    shaper, table = shaped.shaper, shaped.outcome_table
    roles = [keys.treatment for keys in analysis.decisions] if whole else []
    if whole:
        roles += [analysis.visit_column, *analysis.measured_columns]
        roles += [analysis.study, analysis.cluster]
    names = dict.fromkeys([*filter(None, roles), *(covariate.name for covariate in covariates)])
    places = [
        source for name in names for source in shaper.sources(table.place(name, "covariates"))
    ]
    cells = pd.DataFrame({f"'{table.headers[place]}'": table.cells[place] for place in places})
    ids = pd.Series(analysed.design.index, analysed.design["row"])
    if shaped.visits:  # each of a patient's rows, also those that `where` left out
        patients = patients_of(table, shaped.analysis, pd.Series(True, cells.index))
        ids = ids.reindex(cells.index).groupby(patients).transform("first").fillna(ids)
    return {table.name: cells.assign(id=ids)}


def _raw_download(
    analysed: AnalysisSet, analysis: Analysis, covariates: list[Covariate], whole: bool
) -> Raw:
    assert analysis.stard
    wanted: dict[str, list[str]] = {}
    if whole or covariates[0].kind == "category":
        wanted = {"el01": ["pstat"], "ivra01": ["txassign", *design.FLAGS]}
    if whole:
        wanted["qids01"] = ["qstot", *qids.ITEMS]
        wanted["hrsd01"] = ["time_point", "hdtot_r", *hrsd.ITEMS]
    sources = {covariate.source for covariate in covariates}
    for entry in load_codebook(analysis.stard.codebook):
        if entry.source in sources:
            wanted.setdefault(entry.structure, []).extend(entry.element)
            wanted[entry.structure] += ["hdtot_r"] * (entry.name == "hrsd_total")  # its stand-in
    if "qids01" in wanted:
        wanted["qids01"] = ["version_form", "qvtot", *wanted["qids01"]]
    archive = Archive(download_of(analysis.stard.archive))
    return {
        s: archive.read(s, dict.fromkeys(names)) for s, names in wanted.items() if archive.has(s)
    }


def _patient(
    analysed: AnalysisSet,
    folder: Path,
    patient: str,
    covariates: list[Covariate],
    raw: Raw,
    used: Used,
    derived: pd.DataFrame,
) -> None:
    shaped = ", after any join, recoding and derivation" if analysed.account.shaping else ""
    print(f"Raw rows{shaped} (blank cells are not shown)")
    outcomes = read_frame(folder / "outcome.parquet")
    for file, rows in raw.items():
        own = rows[rows["id"] == patient].drop(columns="id")
        if "day" in own:
            own = own.sort_values("day", kind="stable")
        for number, row in own.iterrows():
            mark = f"  <- used for {used[file][number]}" if number in used.get(file, {}) else ""
            print(f"  {file}, row {number}: {cells_in_words(row)}{mark}")
    person = analysed.design.loc[patient]
    hidden = ["left_out", WITHOUT_OUTCOME, *analysed.account.outcome_columns]
    print(f"Cohort\n  {cells_in_words(person.drop(hidden, errors='ignore'))}")
    if patient in outcomes.index:
        print(f"Outcome\n  {cells_in_words(outcomes.loc[patient]) or 'missing'}")
    if patient in derived.index:
        values = {c.name: derived.loc[patient, c.column] for c in covariates if c.column in derived}
        print("Covariates")
        print_rows(
            [(c.name, _text(values.get(c.name)), c.dropped or _source_of(c)) for c in covariates]
        )
        if blank := [name for name, value in values.items() if pd.isna(value)]:
            print(f"Missing: {listing(blank, 20)}")
    is_in = pd.isna(person["left_out"])
    print(f"Analysed, in arm {person['arm']}." if is_in else f"Left out: {person['left_out']}.")


def _rows_used(
    analysed: AnalysisSet, folder: Path, analysis: Analysis, patient: str, raw: Raw
) -> Used:
    outcomes = read_frame(folder / "outcome.parquet")
    if patient not in outcomes.index:
        return {}
    outcome = outcomes.loc[patient]
    if analysis.stard:
        rows = raw["qids01"][raw["qids01"]["id"] == patient]
        entry = analysed.design.loc[[patient]]
        if analysis.outcome == "remission_hrsd":
            return {}
        return {"qids01": forms_used(rows, entry, outcome, analysis.outcome)}
    by_visit = outcome.filter(like=rows_column("")).dropna()
    by_visit.index = by_visit.index.str.removeprefix(rows_column(""))
    used = {int(row): title for title, rows in by_visit.items() for row in rows.split()}
    return dict.fromkeys(raw, used)


def _covariate(analysed: AnalysisSet, covariate: Covariate, raw: Raw, members: pd.Index) -> None:
    print(f"{covariate.name}: {covariate.label}\nSource\n  {_source_of(covariate)}")
    print("Raw values in the cohort's rows, commonest first")
    for file, rows in raw.items():
        cells = rows[rows["id"].isin(members)].drop(
            columns=["id", "level", "week", "day"], errors="ignore"
        )
        for column in cells:
            counts = cells[column].map(_text).replace("", "blank").value_counts()
            print(f"  {file}, {column}: {listing((f'{v} ({n})' for v, n in counts.items()), 12)}")
    print("As analysed")
    print_covariates(analysed, [covariate])


def _selectors(folder: Path, analysis: Analysis, covariate: Covariate) -> None:
    rules = {m: MethodRecords.load(folder, m).learned.decisions for m in analysis.methods}
    users = [m for m, own in rules.items() if any(covariate.name in f.rule.names for f in own)]
    print(f"Selected by: {listing(users)}")


def _source_of(covariate: Covariate) -> str:
    formula = FORMULAS.get(covariate.source.rpartition("; ")[2])
    source = f"{covariate.source}: {formula}" if formula else covariate.source
    return f"{source}. Unconfirmed: {covariate.guess}" if covariate.guess else source


def _rows_behind(
    analysed: AnalysisSet, analysis: Analysis, patient: str, covariate: Covariate, raw: Raw
) -> Used:
    """Mark the visits of the earlier level that a rate or a mean is of."""
    assert analysis.stard
    codebook, entry = load_codebook(analysis.stard.codebook), analysed.design.loc[[patient]]
    own = next((each for each in codebook if each.source == covariate.source), None)
    if not own or own.rows_used not in COURSE or own.structure not in raw or covariate.decision > 1:
        return {}
    if own.rows_used.startswith("level1"):
        entry = entry.assign(previous="1", previous_day=0.0)
    rows = raw[own.structure][raw[own.structure]["id"] == patient]
    visits = (
        course(with_weeks(rows), entry).query("week > 0").reindex(columns=["week", *own.element])
    )
    values = to_numbers(visits[own.element[0]].astype("str"))
    weeks = visits["week"][values.notna() & ~visits[own.element[0]].isin(own.missing_codes)]
    if own.derivation == "slope":
        weeks = weeks[weeks.isin([weeks.min(), weeks.max()])]
    return {own.structure: {row: f"week {week:.3g}" for row, week in weeks.items()}}


def _by_each_method(folder: Path, analysis: Analysis, patient: str) -> None:
    if not analysis.methods:
        return
    rows: list[Sequence[object]] = []
    for method in analysis.methods:
        weights = read_frame(folder / f"methods/{method}/in_sample.parquet")
        if patient not in weights.index:
            return
        own = weights.loc[patient]
        predicted = read_frame(folder / f"methods/{method}/recommended.parquet").loc[patient]
        by_arm = predicted.filter(regex="^predicted_")
        score = ", ".join(
            f"{name.removeprefix('predicted_')}: {outcome - by_arm.iloc[0]:.6g}"
            for name, outcome in by_arm.iloc[1:].items()
        )
        arms = " then ".join(own.filter(regex="recommended$").dropna())
        adds = own["weight"] * own["outcome"] / len(weights)
        value = (weights["weight"] * weights["outcome"]).mean()
        rows.append([method, score, arms, *(f"{x:.6g}" for x in (own["weight"], adds, value))])
    print(
        "Methods\n  A score is an arm's predicted outcome minus the first arm's. The weight is 0 "
        "unless the patient had the rule's arm,\n  and then 1 over its probability. Each adds "
        f"weight x outcome / {len(weights):,} to the IPW value."
    )
    print_rows([["method", "score", "rule's arm", "weight", "adds", "IPW value"], *rows])


def cells_in_words(row: pd.Series) -> str:
    return ", ".join(
        f"{name} = {_text(value)}" for name, value in row.dropna().items() if value != ""
    )


def _text(value: object) -> str:
    if pd.isna(value):
        return "blank"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
