"""A rule as it may be published, without a coefficient that describes a few patients."""

import pandas as pd

from prescriptive.learning.saved_rule import CategoryTerm, DecisionRule, NumberTerm
from prescriptive.results.disclosure.limit import Disclosure

ANY_OTHER = "(any other)"


def published_rule(rule: DecisionRule, patients: pd.DataFrame, limit: Disclosure) -> DecisionRule:
    """Return a rule that predicts the same for every value that enough patients have."""
    rule = rule.model_copy(deep=True, update={"smallest_count": limit.smallest_count})
    for term in rule.covariates:
        values = patients[term.name].dropna()
        if isinstance(term, CategoryTerm):
            common = set(values) - set(limit.rare_values(values))
            _pool(term, common, rule)
            continue
        term.quartiles = None
        if values.empty or limit.hardly_varies(values):
            _flatten(term, 0.0 if limit.any_small(len(values)) else values.median(), rule)
        else:
            term.range = limit.range_of(values)
    return rule


def _pool(term: CategoryTerm, common: set[str], rule: DecisionRule) -> None:
    """Make a blank's prediction the reference, so that no share of a category is needed."""
    rare = set(term.categories) - common
    if not rare:
        return
    listed = [category for category in term.categories if category in common]
    for arm, slopes in term.slopes.items():
        of_blank = sum(share * slopes[category] for category, share in term.imputed.items())
        rule.intercepts[arm] += of_blank
        term.slopes[arm] = {category: slopes.get(category, 0) - of_blank for category in listed}
    term.categories, term.imputed = [ANY_OTHER, *listed], dict.fromkeys(listed, 0.0)
    term.codes = {code: label for code, label in term.codes.items() if label in common}
    term.pooled = True
    for step in rule.preparations or []:
        step.codes = {code: label for code, label in step.codes.items() if label not in rare}


def _flatten(term: NumberTerm, usual: float, rule: DecisionRule) -> None:
    """Treat everyone as having the usual value, since the slope would describe the few others."""
    for arm, slope in term.slopes.items():
        passed = [each.adds[arm] for each in term.thresholds or [] if usual > each.above]
        rule.intercepts[arm] += slope * usual + sum(passed)
    term.slopes, term.thresholds = dict.fromkeys(term.slopes, 0.0), None
    term.range, term.imputed = (usual, usual), usual
