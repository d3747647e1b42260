"""An outcome that has visits, and the amount that the mixed model follows over them."""

from dataclasses import replace
from typing import Literal

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.effects.descriptions import Attendance, OutcomeDescription, SeenGroup
from prescriptive.effects.records import OutcomeEffects, Schedule
from prescriptive.errors import listing
from prescriptive.outcomes.amount import Amount, mean_among, read_logarithms
from prescriptive.outcomes.visits.augmentation import augmented, check_attendance
from prescriptive.outcomes.visits.reading import read_visits
from prescriptive.stats.response import Response
from prescriptive.tables.outcome import OutcomeColumn, read_amounts
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.baseline_checks import varies
from prescriptive.trial.outcome import Observations, Outcome
from prescriptive.trial.parts import WITHOUT_OUTCOME, Part, baseline_column


class OverVisits(Outcome):
    """What an amount and a binary outcome share when they have visits."""

    visits: Schedule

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
        return (
            f"Effects are{self.when}, from a {self.model_name} of {len(self.visits.labels)} visits."
        )

    def schedule_text(self, is_main: bool) -> list[str]:
        counting = f", of which {self.visits.counting} was the one that counted" * is_main
        return [f"It was measured at {listing(self.visits.titles, 30)}{counting}."]

    @property
    def mean_text(self) -> str:
        return f"{super().mean_text} at {self.visits.counting}"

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

    def describe(self, analysed: AnalysisSet, described: OutcomeDescription) -> None:
        super().describe(analysed, described)
        described.attendance = _attendance(analysed, self.visits)

    def counts_by_arm(self, recorded: pd.DataFrame) -> dict[str, int]:
        seen = zip(self.visits.titles, recorded[self.visits.columns].count(), strict=True)
        counting = self.visits.counting
        return {f"Seen at {title}{' (counts)' * (title == counting)}": int(n) for title, n in seen}

    def copies_among(self, baseline: pd.DataFrame, recorded: pd.DataFrame) -> list[Caution]:
        return _baseline_visits(baseline, recorded, self.visits)


class Longitudinal(OverVisits, Amount):
    kind: Literal["longitudinal"] = "longitudinal"

    @classmethod
    def claims(cls, column: OutcomeColumn) -> bool:
        return column.keys.visits is not None

    @classmethod
    def read(cls, column: OutcomeColumn) -> Part[OutcomeAccount]:
        def outcome_of(visits: Schedule, source: str) -> Outcome:
            return cls(
                label=column.label,
                better=column.better,
                source=source,
                visits=visits,
                is_logged=column.keys.log,
            )

        return read_visits(column, read_logarithms if column.keys.log else read_amounts, outcome_of)

    @property
    def model_name(self) -> str:
        return "mixed model"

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
        return "in the mixed model"

    def modelled_effects(
        self, analysed: AnalysisSet, adjusters: list[str], assigned: pd.DataFrame | None
    ) -> OutcomeEffects:
        from prescriptive.outcomes.visits.dropout import by_the_mixed_model  # slow to import

        return by_the_mixed_model(analysed, self.visits, adjusters, assigned)


def with_those_never_seen(analysed: AnalysisSet, assigned: pd.DataFrame) -> AnalysisSet:
    columns = {baseline_column(c.name): c.column for c in analysed.covariates}
    unseen = assigned.loc[
        analysed.design.index[analysed.design[WITHOUT_OUTCOME]], ["arm", *columns]
    ]
    patients = pd.concat([analysed.patients, unseen.rename(columns=columns)])
    return replace(analysed, patients=patients)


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
    return SeenGroup(n=len(patients), mean=mean_among(patients, column))
