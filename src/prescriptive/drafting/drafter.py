"""Work out a config's keys from a table, and from what the user said of it."""

import os
import re
from difflib import SequenceMatcher
from pathlib import Path

from prescriptive.config.checks import RESERVED
from prescriptive.config.schema import Reading
from prescriptive.drafting.baseline import judge_columns
from prescriptive.drafting.design import BASELINE_PREFIX, Design, visits_in_columns
from prescriptive.drafting.survey import Column, Survey
from prescriptive.drafting.timing import Timing, Verdict, baseline_of
from prescriptive.drafting.writing import Choice, Draft, Given
from prescriptive.errors import listing
from prescriptive.formats import limits
from prescriptive.tables.arms import control_among, read_arms
from prescriptive.tables.checks.censored_times import likely_status, may_be_censored
from prescriptive.tables.checks.column_checks import is_a_code_word, means_missing
from prescriptive.tables.checks.times import words_of
from prescriptive.tables.columns import Columns

NOMINAL = re.compile(
    r"site(id|gr)?|cent(er|re)|clinic|hospital|country|region|(sub)?district|race(grp)?|ethnic(ity)?"
    r"|strat(um|a)?|marital|religion|occupation|job|type|diagnosis|study|school|sex|gender"
)
AMOUNTS = {"n", "num", "number", "size", "days", "weeks", "months", "years", "age", "time"}
FROM_BASELINE_ROW = Verdict(Timing.BASELINE, "It is the outcome in the patient's row of baseline.")


def draft_of(survey: Survey, given: Given, options: Reading, folder: Path) -> Draft:
    design = Design(survey, given)
    draft = Draft(verdicts=judge_columns(survey, design.patients))
    draft.labels = {column.name: column.label for column in survey.columns}
    listed = [survey.column(name, "covariates") for name in draft.named(Timing.BASELINE)]
    baseline = baseline_of(given.outcome, listed)
    adjust = baseline.name if baseline else None
    if design.has_baseline_rows and given.outcome.values.nunique() > 1:
        adjust = BASELINE_PREFIX + given.outcome.name
        draft.verdicts[adjust] = FROM_BASELINE_ROW
    choices = [
        *_file(survey, options, folder),
        Choice("treatment", given.treatment.name, ""),
        _arms(survey, given, options),
        Choice("outcome", given.outcome.name, ""),
        Choice("event", given.event, "") if given.event else None,
        Choice("better", given.better, ""),
        _outcome_name(given.outcome),
        _survival(survey, given),
        *design.choices,
        None if design.patients.varying else visits_in_columns(survey, given, baseline),
        _missing_values(listed, given),
        _categorical(listed),
        *(_own_baseline(adjust, given, baseline) if adjust else []),
        _further_outcomes(survey, given.outcome, baseline) if baseline else None,
    ]
    draft.choices = [choice for choice in choices if choice]
    return draft


def _own_baseline(name: str, given: Given, column: Column | None) -> list[Choice]:
    choices = [Choice("adjust", [name], "It seems to be the outcome at baseline.")]
    if given.outcome.is_number and not given.event and (column is None or column.is_number):
        choices.append(Choice("at_baseline", name, "This adds each arm's change from it."))
    return choices


def _further_outcomes(survey: Survey, outcome: Column, baseline: Column) -> Choice | None:
    """Offer the other measurements that are named as the outcome and its baseline are."""
    shared = SequenceMatcher(None, outcome.name, baseline.name).find_longest_match()
    stem = outcome.name[shared.a : shared.a + shared.size].strip(" _.")
    later, earlier = (each.name.replace(stem, "*", 1) for each in (outcome, baseline))
    if not stem or later == "*":
        return None
    pattern = re.escape(later).replace(r"\*", "(.+)")
    numbers = {column.name for column in survey.columns if column.is_number}
    paired, passed_over = list[str](), list[str]()
    for column in survey.columns:
        if found := re.fullmatch(pattern, column.name, re.IGNORECASE):
            is_a_pair = {column.name, earlier.replace("*", found[1])} <= numbers
            (paired if is_a_pair and column is not outcome else passed_over).append(column.name)
    if not paired:
        return None
    entry = {"name": "others", "outcome": later, "at_baseline": earlier, "better": "neither"}
    reason = (
        f"This would analyse {listing(paired, 5)} too, each adjusted for its baseline. Set "
        "'better' if they share a direction."
    )
    return Choice("outcomes", [entry | {"exclude": passed_over}], reason, False)


def _file(survey: Survey, options: Reading, folder: Path) -> list[Choice]:
    name = re.sub(r"[^A-Za-z0-9]+", "_", survey.path.stem).strip("_")[:60]
    if not name or name.casefold() in RESERVED:
        name = "my_trial"
    location = os.path.relpath(survey.path.resolve(), folder.resolve())
    choices = [Choice("name", name, ""), Choice("table", location, "")]
    if others := survey.table.other_sheets:
        choices.append(Choice("sheet", survey.table.sheet, f"The file also has {listing(others)}."))
    for key, value in (("encoding", options.encoding), ("decimal", options.decimal)):
        choices += [Choice(key, value, "")] if value else []
    return choices


def _arms(survey: Survey, given: Given, options: Reading) -> Choice:
    _, meanings = read_arms(Columns(survey.table, options), given.treatment.place, None)
    arms = list(dict.fromkeys(meanings.values()))
    if control := control_among({arm: arm for arm in arms}):
        arms.sort(key=lambda arm: arm != control)
        return Choice("arms", arms, "The first is the comparator. Its name is a control's.")
    return Choice("arms", arms, "The first is the comparator. No name shows which is the control.")


def _outcome_name(outcome: Column) -> Choice | None:
    if outcome.label:
        return None
    return Choice("outcome_name", outcome.name, "Give the words that the report should use.", False)


def _survival(survey: Survey, given: Given) -> Choice | None:
    table, outcome = survey.table, given.outcome
    if not outcome.is_number or not may_be_censored(table, outcome.place, outcome.values):
        return None
    keys = {
        "status": likely_status(table, outcome.place, outcome.values.index) or "YOUR_STATUS_COLUMN",
        "event": "THE VALUE THAT MEANS THE EVENT",
        "horizon": "THE LAST TIME THAT COUNTS",
    }
    reason = "The outcome seems to be a time to an event. If some were censored, fill this in."
    return Choice("survival", keys, reason, False)


def _missing_values(listed: list[Column], given: Given) -> Choice | None:
    codes = {column.name: column.codes for column in listed if column.codes}
    if certain := [c for c in given.outcome.codes if means_missing(c) or is_a_code_word(c)]:
        codes[given.outcome.name] = certain
    reason = "These lie far from their columns' other values, or stand where a value belongs."
    return Choice("missing_values", codes, reason) if codes else None


def _categorical(listed: list[Column]) -> Choice | None:
    names = [
        column.name
        for column in listed
        if column.is_number
        and column.values.nunique() <= min(limits.CATEGORIES, len(column.values) / 4)
        and (column.values.dropna() % 1 == 0).all()
        and (column.has_leading_zeros or _is_named_like_a_category(column.name))
    ]
    reason = "These hold numbers, but are named or written like categories."
    return Choice("categorical", names, reason) if names else None


def _is_named_like_a_category(name: str) -> bool:
    words = words_of(name)
    return any(map(NOMINAL.fullmatch, words)) and not AMOUNTS.intersection(words)
