"""Warnings as records. They become words only where they are shown."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from prescriptive.errors import listing
from prescriptive.sequences import distinct


class Gravity(IntEnum):
    INVALID = 1  # every answer may be wrong
    BIASED = 2  # some patients or values may be wrong
    IMPRECISE = 3  # the answer is right, but rests on few
    MINOR = 4


class Kind(NamedTuple):
    gravity: Gravity
    gist: str  # true of every warning of the kind, and so free of any patient's data
    bears_on_answers: bool = False  # so it stands beside them, as every invalid kind does
    is_of_a_name: bool = False  # so the column's values have yet to be looked at


INVALID, BIASED, IMPRECISE, MINOR = Gravity
KINDS = {
    "rule_in_sample": Kind(INVALID, "A fixed rule seems to come from these same patients."),
    "synthetic_rule": Kind(INVALID, "A fixed rule was learned from synthetic data."),
    "after_treatment": Kind(INVALID, "A column may not have been known before treatment."),
    "later_name": Kind(
        INVALID, "A covariate is named for a time after treatment began.", is_of_a_name=True
    ),
    "arm_received": Kind(INVALID, "The arms may be those received, and not those assigned."),
    "repeated_patients": Kind(INVALID, "A patient may have several rows."),
    "clusters": Kind(INVALID, "Whole clusters may have been randomized."),
    "not_an_arm": Kind(INVALID, "A value of the treatment may not be an arm."),
    "outcome_codes": Kind(INVALID, "The outcome is averaged, but its values may be codes."),
    "censored_time": Kind(INVALID, "The outcome is averaged, but may be a censored time."),
    "reversed_status": Kind(INVALID, "Censoring may have been read as the event."),
    "censored_without_time": Kind(INVALID, "Many patients without the event have no time."),
    "unlike_arms": Kind(INVALID, "The arms differ at baseline by far more than chance."),
    "blank_arms": Kind(INVALID, "The arm may have been typed only once for each block of rows."),
    "censored_competing": Kind(
        INVALID, "A competing event, such as death, may count as censoring."
    ),
    "unequal_competing": Kind(INVALID, "An arm may look better by causing a competing event."),
    "not_randomized": Kind(INVALID, "The estimates assume no unmeasured confounding."),
    "missing_data": Kind(
        BIASED, "Losses to missing data are large or unequal.", bears_on_answers=True
    ),
    "uncounted_patients": Kind(
        BIASED, "Some who were assigned are not counted.", bears_on_answers=True
    ),
    "carried_forward": Kind(
        BIASED, "Earlier or imputed values stand in for some outcomes.", bears_on_answers=True
    ),
    "outlier": Kind(BIASED, "A few values lie very far from the others.", bears_on_answers=True),
    "unmatched_harms": Kind(
        BIASED, "Some harms are of nobody in the trial, and are not counted.", bears_on_answers=True
    ),
    "reasons_for_leaving": Kind(BIASED, "A reason for leaving may mean that the patient stayed."),
    "filled_down": Kind(BIASED, "Some patients may have been given another's value."),
    "missing_code": Kind(BIASED, "It is unclear whether a value means missing."),
    "blank_meaning": Kind(BIASED, "It is unclear whether a blank means no."),
    "other_outcomes": Kind(BIASED, "Several values count as no event."),
    "competing_event": Kind(BIASED, "Patients with a competing event count as doing well."),
    "dependent_censoring": Kind(
        BIASED, "Censoring depends on the covariates.", bears_on_answers=True
    ),
    "spelling": Kind(BIASED, "A value may be misspelt, in the file or in the config."),
    "column_type": Kind(BIASED, "It is unclear whether a column holds numbers or categories."),
    "shared_label": Kind(BIASED, "Several codes have one label, and are pooled."),
    "joined_column": Kind(BIASED, "Two tables' columns of one name were taken as one."),
    "appended_column": Kind(BIASED, "An appended table lacks a column, or has one of that name."),
    "repeated_header": Kind(BIASED, "Two columns have one name, and the first was used."),
    "taken_rows": Kind(BIASED, "Making one row of a patient's rows may have misread a column."),
    "mixed_units": Kind(
        BIASED, "A column's numbers may be in different units.", bears_on_answers=True
    ),
    "undefined_value": Kind(BIASED, "An expression has no value in some rows."),
    "doubtful_rows": Kind(BIASED, "Some rows of a file are short or hidden."),
    "download": Kind(BIASED, "The STAR*D download differs from what was expected."),
    "rule_mismatch": Kind(BIASED, "A column may not mean what it did where a rule was made."),
    "impossible_value": Kind(BIASED, "A value that a rule uses cannot be right."),
    "rule_blanks": Kind(BIASED, "A value that a rule uses is blank for some patients."),
    "extreme_weights": Kind(IMPRECISE, "Some patients have very large weights."),
    "few_clusters": Kind(IMPRECISE, "There are few clusters."),
    "small_arm": Kind(IMPRECISE, "One arm is small."),
    "few_events": Kind(IMPRECISE, "An arm has few patients with the event, or few without it."),
    "unequal_spread": Kind(
        BIASED,
        "The arms' outcomes differ in spread, so the mixed model's interval may mislead.",
        bears_on_answers=True,
    ),
    "simpler_covariance": Kind(
        IMPRECISE, "The mixed model converged only with a simpler covariance than unstructured."
    ),
    "heavy_censoring": Kind(IMPRECISE, "Censoring is heavy in an arm."),
    "not_proportional": Kind(IMPRECISE, "The hazards are not proportional."),
    "rule_hardly_varies": Kind(IMPRECISE, "A fixed rule gives nearly everyone the same arm."),
    "beyond_the_rule": Kind(IMPRECISE, "A rule is applied beyond what it was learned from."),
    "unused_covariate": Kind(MINOR, "A covariate is not used."),
    "encoding": Kind(MINOR, "A file is not in Unicode, so its letters may be wrong."),
    "no_id": Kind(MINOR, "The patients have no ids, and are numbered."),
}


@dataclass(frozen=True)
class Caution:
    kind: str  # one of KINDS
    doubt: str  # for any reader
    remedy: str = ""  # for the analyst, so it may name keys
    key: str | None = None  # of the config, which settles it
    columns: tuple[str, ...] = ()
    outcome: str | None = None  # the entry of `outcomes` that it is about, if it is about one

    @property
    def gravity(self) -> Gravity:
        return KINDS[self.kind].gravity

    @property
    def bears_on_answers(self) -> bool:
        is_grave = self.gravity is INVALID or KINDS[self.kind].bears_on_answers
        return is_grave and self.outcome is None

    @property
    def explains_imbalance(self) -> bool:
        """Say whether its columns' differing between the arms would be no further news."""
        return self.gravity is INVALID and not KINDS[self.kind].is_of_a_name

    @property
    def text(self) -> str:
        subject = f"Outcome '{self.outcome}': " if self.outcome else ""
        return f"{subject}{self.doubt} {self.remedy}".strip()

    def about(self, subject: str, *columns: str) -> "Caution":
        """Give the doubt its subject, which the code that found it did not know."""
        doubt = f"{subject[0].upper()}{subject[1:]} {self.doubt}"
        return replace(self, doubt=doubt, columns=self.columns + columns)

    def without_data(self) -> "Caution":
        """Return the same warning with no count and no value in it."""
        doubt, remedy = KINDS[self.kind].gist, "`prescriptive check` gives the details."
        if self.columns:
            doubt += f" This concerns {listing(map(repr, self.columns))}."
        if self.key:
            remedy += f" See the key '{self.key}'."
        return replace(self, doubt=doubt, remedy=remedy)


def gravest_first(cautions: Iterable[Caution]) -> list[Caution]:
    return sorted(distinct(cautions), key=lambda caution: caution.gravity)
