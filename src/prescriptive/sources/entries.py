"""An entry of `outcomes`, from its parts to its analysis set."""

from prescriptive.config.sections import StardEntryKeys, TableEntryKeys
from prescriptive.errors import InputError, listing
from prescriptive.trial.account import CohortAccount
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.assembly import analysis_set
from prescriptive.trial.parts import Parts
from prescriptive.trial.subgroup_levels import check_average_keys


def analysed_entry(
    parts: Parts, keys: TableEntryKeys | StardEntryKeys, main: CohortAccount | None
) -> AnalysisSet:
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
