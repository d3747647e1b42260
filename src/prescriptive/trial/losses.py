"""Those who are lost: before assignment, or to a missing outcome, which may count as a failure."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Screened
from prescriptive.config.sections import TrialKeys
from prescriptive.errors import InputError, arm_in_words, counted, listing, percentage
from prescriptive.trial.account import CohortAccount, Covariate, Exclusion, OutcomeAccount, StandIn
from prescriptive.trial.outcome import Outcome
from prescriptive.trial.parts import Part, Parts, members_of

LARGE_LOSS, UNEQUAL_LOSS = 0.2, 0.1  # shares of the cohort, and the gap between two arms' shares

FAILED = "missing and counted as a failure"


class Remedy(NamedTuple):
    text: str
    key: str  # of the config


def with_screening(cohort: Part[CohortAccount], screened: Screened | None) -> Part[CohortAccount]:
    """Start the flow from everyone who was screened, and not from those in the file."""
    if screened is None:
        return cohort
    account, n_listed = cohort.account, sum(screened.excluded.values())
    if account.is_crossover:
        raise InputError(
            "'screened' counts people, but a crossover's flow is of periods. Remove it."
        )
    if (n_others := screened.n - n_listed - account.n_source) < 0:
        raise InputError(
            f"'screened.n' is {screened.n:,}, but {account.source} has {account.n_source:,} people "
            f"and 'screened.excluded' adds {n_listed:,}. Count everyone under 'n', and list under "
            "'excluded' only those whom the file lacks."
        )
    reasons = [*screened.excluded.items(), ("Reason not given", n_others)]
    flow = [Exclusion(reason=reason, n=n, by_arm={}) for reason, n in reasons if n] + account.flow
    start = {"n_source": screened.n, "source_label": "People screened", "flow": flow}
    return Part(cohort.frame, account.model_copy(update=start))


def faults_of(n_lost: pd.Series, n_assigned: pd.Series) -> list[str]:
    """Say whether losses, counted by arm, are large or unequal."""
    shares, faults = n_lost / n_assigned, []
    if n_lost.sum() > LARGE_LOSS * n_assigned.sum():
        faults.append("large")
    if shares.max() - shares.min() > UNEQUAL_LOSS:
        faults.append("unequal")
    return faults


def _shares(n_lost: pd.Series, n_assigned: pd.Series, arm_names: Mapping[str, str]) -> str:
    each = (
        f"{percentage(n / n_assigned[label])} of {arm_in_words(arm_names.get(label, label))} "
        f"({n:,} of {n_assigned[label]:,})"
        for label, n in n_lost.items()
    )
    return listing(each, 20)


def with_failures(parts: Parts, arm_names: Mapping[str, str]) -> Part[OutcomeAccount]:
    """Return the outcome with the bad one of its two values in place of each blank."""
    account, arm = parts.outcome.account.model_copy(), members_of(parts.cohort)["arm"]
    if not account.outcome.has_two_values:
        raise InputError(
            "'missing_outcomes: failure' is for an outcome of two values, and this is none. Name "
            "its 'event', or remove the key."
        )
    frame = parts.outcome.frame.reindex(arm.index)
    is_missing = frame["outcome"].isna().groupby(arm)
    n_missing, n_assigned = is_missing.sum(), is_missing.size()
    if n_missing.any():
        account.stand_ins = [*account.stand_ins, StandIn(what=FAILED, by_arm=n_missing.to_dict())]
    if faults := faults_of(n_missing, n_assigned):
        doubt = (
            f"Losses are {' and '.join(faults)}: {_shares(n_missing, n_assigned, arm_names)}. They "
            "count as failures, so the effect is partly one on staying in the trial."
        )
        warning = Caution("missing_data", doubt, key="missing_outcomes")
        account.warnings = [*account.warnings, warning]
    account.blank, account.made_blank = 0, {}
    return Part(frame.fillna({"outcome": account.outcome.failure}), account)


def loss_warnings(
    is_lost: pd.Series,
    arm: pd.Series,
    arm_names: Mapping[str, str],
    remedy: Remedy,
    outcome: Outcome,
) -> list[Caution]:
    n_lost, n_assigned = is_lost.groupby(arm).sum(), is_lost.groupby(arm).size()
    if not (faults := faults_of(n_lost, n_assigned)):
        return []
    shares = _shares(n_lost, n_assigned, arm_names)
    when = outcome.when or " to missing data"
    doubt = f"Losses{when} are {' and '.join(faults)}: {shares}. {outcome.losses_text}"
    return [Caution("missing_data", doubt, remedy.text, remedy.key)]


def remedy_for(
    keys: TrialKeys, blanks: pd.DataFrame, covariates: list[Covariate], outcome: OutcomeAccount
) -> Remedy:
    """``blanks`` marks the missing covariates of everyone in the cohort."""
    sentences, costs = [], {"missing_outcomes": outcome.blank - sum(outcome.made_blank.values())}
    if keys.missing_covariates == "exclude" and blanks.any(axis=None):
        names = {covariate.column: covariate.name for covariate in covariates}
        worst = blanks.sum().sort_values(ascending=False, kind="stable").head(5)
        costliest = [f"{names[column]} ({n})" for column, n in worst.items() if n]
        costs["missing_covariates"] = int(blanks.any(axis=1).sum())
        sentences.append(
            f"The covariates most often missing are {listing(costliest)}: list them under "
            "'exclude', or set 'missing_covariates: impute'."
        )
    for key, n in outcome.made_blank.items():
        sentences.append(
            f"It is '{key}' that leaves {counted(n, 'patient')} without an outcome, and no other "
            "patient can stand for those. Give them a value there."
        )
    is_mostly_missing = costs["missing_outcomes"] > sum(outcome.made_blank.values())
    if is_mostly_missing and outcome.unused_visits:
        costs["visits"] = costs["missing_outcomes"] + 1
        sentences.append(
            "The data have earlier visits, and 'visits' would use them for those who left. "
            + outcome.unused_visits
        )
    if outcome.outcome.allows_for_losses:
        costs["visits"] = costs.pop("missing_outcomes")
    elif is_mostly_missing and keys.missing_outcomes == "exclude":
        sentences.append(
            f"The outcome is missing for {counted(costs['missing_outcomes'], 'patient')}: "
            "'missing_outcomes: weight', the default, allows for that."
        )
    costs |= outcome.made_blank
    return Remedy(" ".join(sentences), max(costs, key=lambda key: costs[key]))
