"""Each entry of `outcomes` as an analysis of its own."""

from prescriptive.config.schema import Analysis, Filter, OutcomeEntry, Where

NOT_INHERITED = {
    *("outcome", "better", "event", "survival", "scale", "visits", "exposure", "log", "margin"),
    *("worthwhile", "unit", "outcome_name", "missing_outcomes"),
    *("outcomes", "harms", "leaving", "subgroups"),
}


class EntryAnalysis(Analysis):
    co_primary: bool = False
    where: Filter = {}  # type: ignore[assignment]  # the analysis's and the entry's may not merge

    @property
    def needs_covariates(self) -> bool:
        """An average effect uses them only for weights."""
        is_estimated = any(each.propensity == "estimated" for each in self.decisions)
        return is_estimated or self.missing_outcomes == "weight"


def entries_of(analysis: Analysis) -> list[EntryAnalysis]:
    return [laid_over(analysis, entry) for entry in analysis.outcomes]


def laid_over(analysis: Analysis, entry: OutcomeEntry) -> EntryAnalysis:
    keys = {key: getattr(analysis, key) for key in analysis.model_fields_set - NOT_INHERITED}
    keys |= {key: getattr(entry, key) for key in entry.model_fields_set - {"stard"}}
    keys["missing_covariates"] = "impute"  # so that no patient is lost to a covariate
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
