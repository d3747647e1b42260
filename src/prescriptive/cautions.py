"""Doubts and warnings as records: what each kind calls for, and how `checked` overrules one."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from typing import NamedTuple, Protocol

from prescriptive.errors import InputError, Problems, example, listing
from prescriptive.sequences import distinct


class Gravity(IntEnum):
    INVALID = 1  # every answer may be wrong
    BIASED = 2  # some patients or values may be wrong
    IMPRECISE = 3  # the answer is right, but rests on few
    MINOR = 4


class Handling(Enum):
    STOP = auto()  # it could overturn an answer, and only the user can know
    STOP_IF_DECISIVE = auto()  # the same in a column that the answers rest on, and else a warning
    WARN = auto()  # it stays uncertain, unless the user has checked it
    STATE = auto()  # a limit of the trial, which nobody can overrule
    NOTE = auto()  # the product has settled it, and records how


class Kind(NamedTuple):
    handling: Handling
    gravity: Gravity
    gist: str  # true of every warning of the kind, and so free of any patient's data
    as_run: str = ""  # for the methods, once it is checked. {0} is its first column
    bears_on_answers: bool = False  # so it stands beside them, as every invalid kind does
    is_of_a_name: bool = False  # so the column's values have yet to be looked at
    is_of_each_column: bool = False  # so checking one of its columns leaves the others open


INVALID, BIASED, IMPRECISE, MINOR = Gravity
STOP, STOP_IF_DECISIVE, WARN, STATE, NOTE = Handling
KNOWN_BEFORE = "We took {all} to be known before treatment."
AS_RECORDED = "The values of {0} were analysed as recorded."
KINDS = {
    "after_treatment": Kind(
        STOP, INVALID, "A column may not have been known before treatment.", KNOWN_BEFORE
    ),
    "later_name": Kind(
        STOP,
        INVALID,
        "A covariate is named for a time after treatment began.",
        KNOWN_BEFORE,
        is_of_a_name=True,
        is_of_each_column=True,
    ),
    "chosen_afterwards": Kind(
        STOP,
        INVALID,
        "The patients are chosen by what happened after the assignment.",
        "The patients were chosen by {all}, which followed the assignment.",
    ),
    "arm_received": Kind(
        STOP,
        INVALID,
        "The arms may be those received, and not those assigned.",
        "Patients were analysed by their treatment in {0}, and not by that in {1}.",
    ),
    "repeated_patients": Kind(
        STOP, INVALID, "A patient may have several rows.", "Each row counted as a patient."
    ),
    "clusters": Kind(
        STOP,
        INVALID,
        "Whole clusters may have been randomized.",
        "Patients were taken to be assigned one by one, and not by {0}.",
    ),
    "not_an_arm": Kind(
        STOP,
        INVALID,
        "A value of the treatment may not be an arm.",
        "Every value of {0} was an arm.",
    ),
    "comparator": Kind(STOP, INVALID, "The margin may be applied to the wrong arm."),
    "outcome_codes": Kind(
        STOP,
        INVALID,
        "The outcome is averaged, but its values may be codes.",
        "The values of {0} were averaged as a score.",
    ),
    "censored_time": Kind(
        STOP,
        INVALID,
        "The outcome is averaged, but may be a censored time.",
        "The values of {0} were averaged, with no allowance for censoring.",
    ),
    "reversed_status": Kind(STOP, INVALID, "Censoring may have been read as the event."),
    "censored_without_time": Kind(
        STOP,
        INVALID,
        "Many patients without the event have no time.",
        "A blank in {0} was a missing outcome, also in a patient without the event.",
    ),
    "censored_competing": Kind(
        STOP,
        INVALID,
        "A competing event, such as death, may count as censoring.",
        "Every other value of {0} counted as censoring.",
    ),
    "unlike_arms": Kind(
        STOP,
        INVALID,
        "The arms differ at baseline by far more than chance.",
        "The arms were compared as randomized, although they differed in {all}.",
        is_of_each_column=True,
    ),
    "blank_arms": Kind(
        STOP,
        INVALID,
        "The arm may have been typed only once for each block of rows.",
        "Rows with a blank in {0} were left out.",
    ),
    "logged_exposure": Kind(STOP, BIASED, "The exposure may be a logarithm.", AS_RECORDED),
    "visit_order": Kind(STOP, BIASED, "The visits may not be listed in order of time."),
    "baseline_in_outcome": Kind(
        STOP,
        BIASED,
        "The outcome may be made from a patient's row of baseline.",
        "The outcome was made from all of a patient's rows, with that of baseline.",
    ),
    "carried_forward": Kind(STOP, BIASED, "Earlier or imputed values stand in for some outcomes."),
    "filled_down": Kind(
        STOP,
        BIASED,
        "Some patients may have been given another's value.",
        "A blank in {0} took the value above it.",
    ),
    "mixed_units": Kind(STOP, BIASED, "A column's numbers may be in different units.", AS_RECORDED),
    "harm_rows": Kind(
        STOP,
        BIASED,
        "The rows of the table of harms may not be its events.",
        "Each row of the table of harms counted as one event.",
    ),
    "reasons_for_leaving": Kind(
        STOP, BIASED, "A reason for leaving may mean that the patient stayed."
    ),
    "outlier": Kind(
        STOP_IF_DECISIVE,
        BIASED,
        "A few values lie very far from the others.",
        "The extreme values of {0} were kept.",
    ),
    "missing_code": Kind(
        STOP_IF_DECISIVE, BIASED, "It is unclear whether a value means missing.", AS_RECORDED
    ),
    "undefined_value": Kind(
        STOP_IF_DECISIVE,
        BIASED,
        "An expression has no value in some rows.",
        "Where {0} gave no number, it counted as missing.",
    ),
    "shared_label": Kind(STOP_IF_DECISIVE, BIASED, "Several codes have one label, and are pooled."),
    "joined_column": Kind(
        STOP_IF_DECISIVE, BIASED, "Two tables' columns of one name were taken as one."
    ),
    "appended_column": Kind(
        STOP_IF_DECISIVE, BIASED, "An appended table lacks a column, or has one of that name."
    ),
    "repeated_header": Kind(
        STOP_IF_DECISIVE, BIASED, "Two columns have one name, and the first was used."
    ),
    "taken_rows": Kind(
        STOP_IF_DECISIVE, BIASED, "Making one row of a patient's rows may have misread a column."
    ),
    # Only the check that finds one of these three can tell whether it is decisive.
    "blank_meaning": Kind(WARN, BIASED, "It is unclear whether a blank means no."),
    "other_outcomes": Kind(WARN, BIASED, "Several values count as no event."),
    "spelling": Kind(WARN, BIASED, "A value may be misspelt, in the file or in the config."),
    "uncounted_patients": Kind(
        WARN, BIASED, "Some who were assigned are not counted.", bears_on_answers=True
    ),
    "unmatched_harms": Kind(
        WARN,
        BIASED,
        "Some harms are of nobody in the trial, and are not counted.",
        bears_on_answers=True,
    ),
    "column_type": Kind(
        WARN, BIASED, "It is unclear whether a column holds numbers or categories."
    ),
    "doubtful_rows": Kind(WARN, BIASED, "Some rows of a file are short or hidden."),
    "download": Kind(WARN, BIASED, "The STAR*D download differs from what was expected."),
    "rule_mismatch": Kind(WARN, BIASED, "A column may not mean what it did where a rule was made."),
    "rule_in_sample": Kind(STATE, INVALID, "A fixed rule seems to come from these same patients."),
    "synthetic_rule": Kind(STATE, INVALID, "A fixed rule was learned from synthetic data."),
    "unequal_competing": Kind(
        STATE, INVALID, "An arm may look better by causing a competing event."
    ),
    "not_randomized": Kind(STATE, INVALID, "The estimates assume no unmeasured confounding."),
    "missing_data": Kind(
        STATE, BIASED, "Losses to missing data are large or unequal.", bears_on_answers=True
    ),
    "competing_event": Kind(STATE, BIASED, "Patients with a competing event count as doing well."),
    "dependent_censoring": Kind(
        STATE, BIASED, "Censoring depends on the covariates.", bears_on_answers=True
    ),
    "unequal_spread": Kind(
        STATE,
        BIASED,
        "The arms' outcomes differ in spread, so the mixed model's interval may mislead.",
        bears_on_answers=True,
    ),
    "impossible_value": Kind(STATE, BIASED, "A value that a rule uses cannot be right."),
    "rule_blanks": Kind(STATE, BIASED, "A value that a rule uses is blank for some patients."),
    "extreme_weights": Kind(STATE, IMPRECISE, "Some patients have very large weights."),
    "few_clusters": Kind(STATE, IMPRECISE, "There are few clusters."),
    "small_arm": Kind(STATE, IMPRECISE, "One arm is small."),
    "few_events": Kind(
        STATE, IMPRECISE, "An arm has few patients with the event, or few without it."
    ),
    "simpler_covariance": Kind(
        STATE,
        IMPRECISE,
        "The mixed model converged only with a simpler covariance than unstructured.",
    ),
    "heavy_censoring": Kind(STATE, IMPRECISE, "Censoring is heavy in an arm."),
    "not_proportional": Kind(STATE, IMPRECISE, "The hazards are not proportional."),
    "rule_hardly_varies": Kind(
        STATE, IMPRECISE, "A fixed rule gives nearly everyone the same arm."
    ),
    "beyond_the_rule": Kind(STATE, IMPRECISE, "A rule is applied beyond what it was learned from."),
    "unused_covariate": Kind(NOTE, MINOR, "A covariate is not used."),
    "encoding": Kind(NOTE, MINOR, "A file is not in Unicode, and was read as Windows-1252."),
    "no_id": Kind(NOTE, MINOR, "The patients have no ids, and are numbered."),
}
CHECKABLE = [name for name, kind in KINDS.items() if kind.handling not in (STATE, NOTE)]


class Check(Protocol):
    """An entry of `checked`."""

    @property
    def doubt(self) -> str: ...
    @property
    def column(self) -> str | None: ...
    @property
    def because(self) -> str: ...


@dataclass(frozen=True)
class Caution:
    kind: str  # one of KINDS
    doubt: str  # for any reader
    remedy: str = ""  # for the analyst, so it may name keys
    key: str | None = None  # of the config, which settles it
    columns: tuple[str, ...] = ()
    outcome: str | None = None  # the entry of `outcomes` that it is about, if it is about one
    private: str = ""  # such as a row's number, which only a terminal is shown
    is_decisive: bool = False  # so it stops a run, although not all of its kind do
    because: str | None = None  # the user's reason for overruling it

    @property
    def stops(self) -> bool:
        return self.because is None and (self.is_decisive or KINDS[self.kind].handling is STOP)

    @property
    def is_settled(self) -> bool:
        return self.because is not None or KINDS[self.kind].handling is NOTE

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
        then = f"This was checked: {self.because}" if self.because else self.remedy
        return f"{subject}{self.doubt} {then}".strip()

    @property
    def in_full(self) -> str:
        return replace(self, doubt=f"{self.doubt} {self.private}".strip()).text

    @property
    def as_run(self) -> str:
        """Return the methods' sentence on a doubt that was checked, if it needs one."""
        sentence = KINDS[self.kind].as_run
        if self.because is None or ("{" in sentence and not self.columns):
            return ""
        names = [f"\u201c{name}\u201d" for name in self.columns]
        return sentence.format(*names, all=listing(names, 20))

    def decisive_in(self, columns: Collection[str]) -> "Caution":
        """``columns`` are those that the answers rest on, in lower case."""
        is_in_one = any(name.casefold() in columns for name in self.columns)
        is_decisive = is_in_one and KINDS[self.kind].handling is STOP_IF_DECISIVE
        return replace(self, is_decisive=True) if is_decisive else self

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


def with_reasons(cautions: Iterable[Caution], checked: Sequence[Check]) -> list[Caution]:
    """Give their reasons to the doubts that `checked` covers."""
    return distinct(part for caution in cautions for part in _with_reason(caution, checked))


def _covers(check: Check, caution: Caution) -> bool:
    names = [name.casefold() for name in caution.columns]
    return check.doubt == caution.kind and (not check.column or check.column.casefold() in names)


def _with_reason(caution: Caution, checked: Sequence[Check]) -> list[Caution]:
    if not (own := [check for check in checked if _covers(check, caution)]):
        return [caution]
    named = {check.column and check.column.casefold() for check in own}
    still_open = tuple(name for name in caution.columns if name.casefold() not in named)
    if KINDS[caution.kind].is_of_each_column and still_open and None not in named:
        remedy = f"'checked' does not cover {listing(map(repr, still_open))}. {caution.remedy}"
        return [replace(caution, remedy=remedy, columns=still_open)]
    return [replace(caution, because=" ".join(distinct(check.because for check in own)))]


def stop_for(cautions: Iterable[Caution]) -> None:
    """Raise all the open doubts that could overturn an answer."""
    problems = Problems()
    for caution in filter(lambda each: each.stops, cautions):
        names = caution.columns if KINDS[caution.kind].is_of_each_column else caution.columns[:1]
        wheres = [{"column": name} for name in names] or [{}]
        entries = [{"doubt": caution.kind, **where, "because": "YOUR REASON"} for where in wheres]
        overruling = f"If all is as it should be, say why. {example('checked', entries)}"
        error = InputError(f"{caution.text}\n{overruling}")
        error.in_full = f"{caution.in_full}\n{overruling}"
        problems.add(error)
    problems.raise_any()
