"""An entry of `outcomes`, from its parts to its analysis set."""

from prescriptive.config.sections import EntryKeys
from prescriptive.errors import InputError, listing
from prescriptive.trial.account import CohortAccount, CovariatesAccount, OutcomeAccount
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.assembly import analysis_set
from prescriptive.trial.parts import Part, Parts
from prescriptive.trial.subgroup_levels import check_average_keys


def would_borrow(outcome: Part[OutcomeAccount], keys: EntryKeys) -> bool:
    """Say whether the analysis's covariates could allow for an entry's losses or censoring."""
    has_losses = keys.missing_outcomes == "weight" and outcome.account.blank > 0
    has_a_use = outcome.account.outcome.needs_covariates(has_losses)
    return has_a_use and keys.shares_patients and not keys.needs_covariates


def with_borrowed(parts: Parts, lent: Part[CovariatesAccount], keys: EntryKeys) -> Parts:
    own = parts.covariates
    usable = [c for c in lent.account.covariates if not c.dropped]
    borrowed = [c for c in usable if c.name.casefold() != str(keys.outcome).casefold()]
    others = [c for c in own.account.others if c.name not in {each.name for each in borrowed}]
    values = lent.frame[[c.column for c in borrowed if c.column not in own.frame]]
    account = own.account.model_copy(update={"covariates": borrowed, "others": others})
    return Parts(parts.cohort, Part(own.frame.join(values), account), parts.outcome)


def analysed_entry(parts: Parts, keys: EntryKeys, main: CohortAccount | None) -> AnalysisSet:
    """``main`` is absent if the analysis's own cohort could not be read."""
    arms = parts.cohort.account.first_decision.arms
    if main and arms != main.first_decision.arms:
        raise InputError(
            f"its arms are {listing(arms)}, but the analysis's are "
            f"{listing(main.first_decision.arms)}. Check its 'where' and 'treatment', or list "
            "under 'arms' only those that every outcome has."
        )
    analysed = analysis_set(parts, keys)
    check_average_keys(analysed, keys)
    return analysed
