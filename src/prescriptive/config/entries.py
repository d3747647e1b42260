"""Each entry of `outcomes` as an analysis of its own."""

from prescriptive.config.outcome_keys import OutcomeKeys
from prescriptive.config.schema import Analysis, Filter, OutcomeEntry, Where

NOT_INHERITED = {
    *OutcomeKeys.model_fields,
    *("margin", "worthwhile", "unit", "outcome_name"),
    *("outcomes", "harms", "leaving", "subgroups"),
}


class EntryAnalysis(Analysis):
    co_primary: bool = False
    names_covariates: bool = False  # of its own
    shares_patients: bool = True  # with the analysis, so that an id means the same in both
    where: Filter = {}  # type: ignore[assignment]  # the analysis's and the entry's may not merge

    @property
    def needs_covariates(self) -> bool:
        """Say whether it reads its own. For missing outcomes it can borrow the analysis's."""
        return self.names_covariates or any(e.propensity == "estimated" for e in self.decisions)


def entries_of(analysis: Analysis) -> list[EntryAnalysis]:
    return [laid_over(analysis, entry) for entry in analysis.outcomes]


def laid_over(analysis: Analysis, entry: OutcomeEntry) -> EntryAnalysis:
    keys = {key: getattr(analysis, key) for key in analysis.model_fields_set - NOT_INHERITED}
    if keys.get("missing_outcomes") == "failure":  # it suits some outcomes only
        del keys["missing_outcomes"]
    keys |= {key: getattr(entry, key) for key in entry.model_fields_set - {"stard"}}
    keys["missing_covariates"] = "impute"  # so that no patient is lost to a covariate
    keys["names_covariates"] = bool(entry.covariates or entry.exclude)
    has_own_rows = bool(entry.model_fields_set & {"table", "sheet", "append"})
    keys["shares_patients"] = bool(analysis.id and keys.get("id")) or not has_own_rows
    if "derive" in keys:
        keys["derive"] = analysis.derive | entry.derive
    if "where" in keys:
        keys["where"] = _both(analysis.where, entry.where)
    if analysis.stard and entry.stard:
        keys["stard"] = analysis.stard.model_copy(update={"week": entry.stard.week})
    return EntryAnalysis.model_construct(**keys)


def _both(first: Where, second: Where) -> Filter:
    """Where both give values of one column, the second's are taken."""
    if not (first and second):
        return first or second
    if isinstance(first, str) or isinstance(second, str):
        return [first, second]
    replaced = {name.casefold() for name in second}
    return {
        name: values for name, values in first.items() if name.casefold() not in replaced
    } | second
