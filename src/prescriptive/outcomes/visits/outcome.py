"""The kind of outcome that has visits: its reading, its description and its words."""

import math
from typing import Literal, NamedTuple

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.outcome_keys import VisitPlan
from prescriptive.config.sections import TableKeys
from prescriptive.effects.descriptions import Attendance, OutcomeDescription, SeenGroup
from prescriptive.effects.records import FEWEST_IN_A_MEAN, OutcomeEffects, Schedule
from prescriptive.errors import InputError, Problems, counted, example, listing
from prescriptive.outcomes.amount import Amount, read_logarithms
from prescriptive.outcomes.visits.augmentation import NOT_AN_AMOUNT, augmented, check_attendance
from prescriptive.stats.estimate import Estimate
from prescriptive.stats.response import Response
from prescriptive.stats.units import Units, variance_of_mean
from prescriptive.tables.checks.amounts import UnitColumns
from prescriptive.tables.checks.stand_ins import stand_ins_of
from prescriptive.tables.checks.times import named_out_of_order
from prescriptive.tables.columns import Columns
from prescriptive.tables.outcome import OutcomeColumn, provenance_of, read_amounts
from prescriptive.tables.shaped import Shaped
from prescriptive.tables.take import Collapse
from prescriptive.tables.values import NO, YES, is_among
from prescriptive.tables.visit_rows import VisitRows
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.baseline_checks import varies
from prescriptive.trial.outcome import Observations
from prescriptive.trial.parts import Part, cluster_numbers, rows_column

PLAIN_NAMES = ("week", "month", "day", "year", "visit")  # within a column's, such as AVISITN


class Longitudinal(Amount):
    kind: Literal["longitudinal"] = "longitudinal"
    visits: Schedule

    @classmethod
    def claims(cls, column: OutcomeColumn) -> bool:
        return column.keys.visits is not None

    @classmethod
    def read(cls, column: OutcomeColumn) -> Part[OutcomeAccount]:
        assert column.keys.visits
        return _read_visits(column, column.keys.visits)

    @property
    def when(self) -> str:
        return f" at {self.visits.counting}"

    @property
    def allows_for_losses(self) -> bool:
        return True

    @property
    def losses_text(self) -> str:
        return "The estimates assume that these patients fared like similar ones who stayed."

    @property
    def observed_text(self) -> str:
        return f"These are the plain figures of those who were seen{self.when}."

    @property
    def model_text(self) -> str:
        return f"Effects are{self.when}, from a mixed model of {len(self.visits.labels)} visits."

    def schedule_text(self, is_main: bool) -> list[str]:
        counting = f", of which {self.visits.counting} was the one that counted" * is_main
        return [f"It was measured at {listing(self.visits.titles, 30)}{counting}."]

    @property
    def mean_text(self) -> str:
        return f"{super().mean_text} at {self.visits.counting}"

    @property
    def effects_text(self) -> str:
        effects = "ratios of geometric means" if self.is_logged else "differences in means"
        of_logs = " of the natural logarithm," if self.is_logged else ""
        return (
            f"Effects are {effects} at {self.visits.counting}, from a mixed model for repeated "
            f"measures{of_logs} in which each arm had its own mean at each visit."
        )

    @property
    def adjustment_text(self) -> str:
        return "in that model"

    @property
    def absence_text(self) -> str:
        return "No outcome at any visit"

    def kept_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame[self.visits.columns]

    def is_known(self, frame: pd.DataFrame) -> pd.Series:
        return frame[self.visits.columns].notna().any(axis=1)

    def as_observed(self, recorded: pd.DataFrame) -> pd.Series:
        return recorded[self.visits.columns[self.visits.at]]

    def numbers(self, patients: Observations) -> pd.Series:
        recorded, (arm, arms) = patients.recorded, pd.factorize(patients.arm, sort=True)
        y = recorded[self.visits.columns].to_numpy(float)
        check_attendance(y, self.visits, arm, list(arms), patients.clusters)
        studies = pd.factorize(recorded["study"])[0] if "study" in recorded else None
        numbers = augmented(y[:, : self.visits.at + 1], arm, patients.covariates, studies)
        return pd.Series(numbers, recorded.index)

    def subgroup_response(self, analysed: AnalysisSet) -> Response:
        """Make each patient's number again, if there are baseline columns that are no covariates.

        A subgroup's effect is right only if the number's models know who is in it.
        """
        numbers, recorded = analysed.patients["outcome"], analysed.recorded
        if analysed.account.others:
            known = analysed.baseline_values([each.name for each in analysed.at_baseline])
            numbers = self.numbers(Observations(recorded["arm"], recorded, known, None))
        return Response(numbers.to_numpy(float))

    def modelled_effects(
        self, analysed: AnalysisSet, adjusters: list[str], assigned: pd.DataFrame | None
    ) -> OutcomeEffects:
        from prescriptive.outcomes.visits.dropout import by_the_mixed_model  # slow to import

        return by_the_mixed_model(analysed, self.visits, adjusters, assigned)

    def describe(self, analysed: AnalysisSet, described: OutcomeDescription) -> None:
        super().describe(analysed, described)
        described.attendance = _attendance(analysed, self.visits)

    def counts_by_arm(self, recorded: pd.DataFrame) -> dict[str, int]:
        seen = zip(self.visits.titles, recorded[self.visits.columns].count(), strict=True)
        counting = self.visits.counting
        return {f"Seen at {title}{' (counts)' * (title == counting)}": int(n) for title, n in seen}

    def copies_among(self, baseline: pd.DataFrame, recorded: pd.DataFrame) -> list[Caution]:
        return _baseline_visits(baseline, recorded, self.visits)


def _baseline_visits(
    covariates: pd.DataFrame, recorded: pd.DataFrame, schedule: Schedule
) -> list[Caution]:
    """Warn of a visit whose outcomes are those of a baseline column."""
    warnings = []
    for title, stored in zip(schedule.titles, schedule.columns, strict=True):
        scores = recorded[stored].dropna()
        is_copy = covariates.select_dtypes("number").loc[scores.index].eq(scores, axis=0).all()
        if is_copy.any() and varies(scores):
            name = is_copy.idxmax()
            doubt = (
                f"The outcome at {title} is a copy of '{name}', which is used as if known before "
                "treatment."
            )
            remedy = "If that visit is baseline, take it out of 'visits'. If not, see 'exclude'."
            warnings.append(Caution("after_treatment", doubt, remedy, "visits", (name,)))
    return warnings


def _attendance(analysed: AnalysisSet, schedule: Schedule) -> list[dict[str, Attendance]]:
    """Return an entry for each visit, by arm."""
    recorded = analysed.recorded
    has_left = recorded[schedule.columns[schedule.at :]].isna().all(axis=1)
    visits = []
    for k, column in enumerate(schedule.columns):
        by_arm = {}
        for arm in analysed.account.first_decision.arms:
            seen = (recorded["arm"] == arm) & recorded[column].notna()
            own = by_arm[arm] = Attendance(n=int(seen.sum()))
            if k < schedule.at:
                own.stayed = _group(recorded[seen & ~has_left], column)
                own.left = _group(recorded[seen & has_left], column)
        visits.append(by_arm)
    return visits


def _group(patients: pd.DataFrame, column: str) -> SeenGroup:
    y, units = patients[column].to_numpy(float), Units.of(cluster_numbers(patients), len(patients))
    if len(y) < FEWEST_IN_A_MEAN or units.count < 2:
        return SeenGroup(n=len(y), mean=None)
    error = math.sqrt(variance_of_mean(y, units))
    return SeenGroup(n=len(y), mean=Estimate(y.mean(), error, units.count - 1).interval())


class _Read(NamedTuple):
    frame: pd.DataFrame  # by the row that stands for a patient
    owner: pd.Series  # that row, for each row that gave an outcome
    columns: Columns
    source: str
    provenance: list[str]


def _read_visits(column: OutcomeColumn, plan: VisitPlan) -> Part[OutcomeAccount]:
    shaped, members, analysis = column.shaped, column.members, column.keys
    name = plan.column or "visit"
    name = next((word for word in PLAIN_NAMES if word in name.casefold()), name)
    schedule, rows = Schedule.of(plan, analysis.outcome, name), pd.Index(members["row"])
    if shaped.visits:
        read = _from_rows(shaped.visits, analysis, schedule, rows)
    else:
        read = _from_columns(shaped, plan, schedule, rows)
    frame = read.frame.reindex(rows).set_axis(members.index)
    frame.insert(0, "outcome", frame[schedule.columns[schedule.at]])
    outcome = Longitudinal(
        label=column.label,
        better=column.better,
        source=read.source,
        visits=schedule,
        is_logged=analysis.log,
    )
    arm = read.owner.map(members["arm"].set_axis(rows))
    stand_ins = stand_ins_of(shaped, column.sources, arm, column.arm_names)
    units = UnitColumns(column.table, read.owner.index).doubts(column.sources, is_outcome=True)
    account = OutcomeAccount(
        outcome=outcome,
        blank=int((~outcome.is_known(frame)).sum()),
        missing_codes=read.columns.n_coded[column.place],
        provenance=provenance_of(shaped) + read.provenance,
        stand_ins=stand_ins.found,
        notes=read.columns.notes,
        warnings=named_out_of_order(plan.labels)
        + read.columns.warnings
        + units
        + stand_ins.warnings,
    )
    return Part(frame, account)


def _amounts(columns: Columns, place: int, analysis: TableKeys) -> pd.Series:
    if not columns.has_numbers(place) and is_among(columns.labels(place), YES + NO).any():
        raise InputError(f"{columns.table.describe(place)} holds yes or no. {NOT_AN_AMOUNT}")
    return read_logarithms(columns, place) if analysis.log else read_amounts(columns, place)


def _from_columns(shaped: Shaped, plan: VisitPlan, schedule: Schedule, rows: pd.Index) -> _Read:
    table, problems, frame = shaped.shaper.table, Problems(), pd.DataFrame(index=rows)
    columns = Columns(table, shaped.analysis, rows)
    for stored, name in zip(schedule.columns, plan.columns.values(), strict=True):
        with problems.gathering():
            frame[stored] = _amounts(columns, table.place(name, "visits.columns"), shaped.analysis)
    problems.raise_any()
    names = listing(map(repr, plan.columns.values()), len(plan.columns))
    owner = frame.dropna(how="all").index.to_series()
    return _Read(frame, owner, columns, f"columns {names} of {table.name}", [])


def _from_rows(
    visits: VisitRows, analysis: TableKeys, schedule: Schedule, patients: pd.Index
) -> _Read:
    table = visits.table
    listed = pd.DataFrame({"owner": visits.owner, "visit": visits.visit}, visits.visit.index)
    listed = listed[listed["owner"].isin(patients)]
    several = listed[listed.duplicated(keep=False)]
    titles = several["visit"].map(dict(enumerate(schedule.titles))).astype("str")
    repeated = "the patient of row " + several["owner"].astype("str") + " at " + titles
    how, provenance = "first", []
    if len(repeated):
        taking = _taking(visits, analysis, schedule, repeated)
        provenance = [f"Of a patient's rows at one visit, the outcome used {taking.in_words}."]
        if taking.summary:
            how = taking.summary
        else:
            kept = taking.apply(Columns(table, analysis, repeated.index), (), ())
            listed = listed.drop(repeated.index.difference(kept))

    columns, place = Columns(table, analysis, listed.index), table.place(str(analysis.outcome), "")
    if len(repeated):
        n_visits = counted(repeated.nunique(), "visit")
        columns.notes.append(f"'take' made one outcome of each of {n_visits} with several rows.")
    used = listed.assign(
        y=_amounts(columns, place, analysis), row=listed.index.astype("str")
    ).dropna()
    by_visit, every = used.groupby(["owner", "visit"]), range(len(schedule.labels))
    y = by_visit["y"].agg(how).unstack().reindex(columns=every).set_axis(schedule.columns, axis=1)
    numbers = by_visit["row"].first() if how == "first" else by_visit["row"].agg(" ".join)
    names = [rows_column(title) for title in schedule.titles]
    numbers = numbers.unstack().reindex(columns=every).set_axis(names, axis=1)
    return _Read(y.join(numbers), used["owner"], columns, table.describe(place), provenance)


def _taking(
    visits: VisitRows, analysis: TableKeys, schedule: Schedule, repeated: pd.Series
) -> Collapse:
    """Return how one row is made of a visit's several, which `take` must say."""
    if analysis.take:
        return Collapse(analysis.take, repeated, "take")
    rows = repeated.index[repeated == repeated.iloc[0]]
    title = schedule.titles[visits.visit[rows[0]]]
    n_others = repeated.nunique() - 1
    others = f", and {counted(n_others, 'other visit')} had several too" if n_others else ""
    raise InputError(
        f"rows {listing(rows, 5)} of {visits.table.name} are all of one patient at {title}"
        f"{others}. Leave out the extra rows with 'where', or say which to keep with 'take'. "
        + example("take", {"last": "YOUR_DATE_COLUMN"})
    )
