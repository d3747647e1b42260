"""A check for baseline columns that the config itself places after treatment."""

from prescriptive.cautions import Caution
from prescriptive.config.schema import Harms
from prescriptive.config.sections import ReadKeys
from prescriptive.errors import example
from prescriptive.trial.account import CovariatesAccount


def named_as_results(keys: ReadKeys, account: CovariatesAccount) -> list[Caution]:
    roles, warnings = _results_of(keys), []
    for column in account.covariates + account.others:
        role = roles.get(column.name.casefold())
        if role and column.decision == 1 and not column.dropped:
            doubt = f"'{column.name}' is {role}, but is also used as if known before treatment."
            remedy = (
                "Leave it out of 'covariates', 'adjust' and 'subgroups'. "
                f"{example('exclude', [column.name])}"
            )
            warnings.append(Caution("after_treatment", doubt, remedy, "exclude", (column.name,)))
    return warnings


def _results_of(keys: ReadKeys) -> dict[str, str]:
    """Return the columns of the analysis's own rows that hold a result, with what each is."""
    roles = {}
    for entry in keys.outcomes:
        has_same_rows = (entry.table, entry.where) == (keys.table, keys.where)
        if entry.outcome and has_same_rows and not entry.visits:
            roles[entry.outcome] = f"the outcome '{entry.name}'"
    if isinstance(keys.harms, Harms) and not keys.harms.table:
        roles |= dict.fromkeys(keys.harms.columns, "a harm")
    if keys.leaving:
        roles[keys.leaving.column] = "the reason for leaving"
    return {name.casefold(): role for name, role in roles.items()}
