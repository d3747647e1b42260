"""The stage `select`: fit each method to all patients, and compute the in-sample estimate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.config.sections import SelectionKeys
from prescriptive.effects.weights import weights_of
from prescriptive.learning.learners.registry import learner_of
from prescriptive.learning.records import FittedMethod, FittedRule, Selection, Stopping
from prescriptive.learning.regime import LearnedRule, learn_regime, policy_of
from prescriptive.learning.saved_rule import (
    CategoryTerm,
    DecisionRule,
    NumberTerm,
    SavedThreshold,
    Term,
    range_of,
)
from prescriptive.learning.values import ipw_value, on_own_scale
from prescriptive.stats.arrays import of_arm
from prescriptive.stats.coding import Coding
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of, coding_of, true_outcomes

FINELY_MEASURED = 0.99  # the share of patients with a value of their own
LONGEST_ITEM = 10  # steps, from a score of 0 or 1


def select(analysed: AnalysisSet, keys: SelectionKeys, seed: int) -> Selection:
    arrays, truth, methods = arrays_of(analysed), true_outcomes(analysed), {}
    for method in keys.methods:
        learner = learner_of(method, keys, seed)
        regime = learn_regime(learner, arrays, arrays.everyone)
        policy = policy_of(regime, arrays)
        progress = f"{keys.name}: bootstrap of {method}"
        in_sample = ipw_value(arrays, policy, seed, keys.bootstrap, progress)
        methods[method] = FittedMethod(
            title=learner.title,
            summary=learner.summary,
            decisions=[
                _fitted(analysed, k, regime[k], policy[k][decision.reached])
                for k, decision in enumerate(arrays.decisions)
            ],
            in_sample=on_own_scale(in_sample, analysed),
            true_value=None if truth is None else of_arm(truth, policy[0]).mean(),
        )
    stopping = Stopping(rule=keys.stop, cutoff=keys.cutoff, max_steps=keys.max_steps)
    return Selection(
        methods=methods, weights=weights_of(analysed), n_bootstrap=keys.bootstrap, stopping=stopping
    )


def _fitted(analysed: AnalysisSet, decision: int, learned: LearnedRule, chosen: Ints) -> FittedRule:
    arms, details = analysed.account.decisions[decision].arms, learned.rule.details
    counts = np.bincount(chosen, minlength=len(arms))
    return FittedRule(
        rule=_written_out(learned, analysed, decision),
        assigned=dict(zip(arms, counts.tolist(), strict=True)),
        advantages=_listed(details.advantages),
        path=_listed(details.path),
        cutoff=details.cutoff,
        n_nonzero=details.n_nonzero,
        inclusion=_by_name(details.inclusion, coding_of(analysed, decision)),
        penalty=details.penalty,
    )


def _by_name(inclusion: Floats | None, coding: Coding) -> dict[str, float] | None:
    if inclusion is None:
        return None
    return {str(coding.names[j]): inclusion[j] for j in np.argsort(-inclusion, kind="stable")}


def _listed(values: Floats | None) -> list[float] | None:
    return None if values is None else values.tolist()


def _written_out(learned: LearnedRule, analysed: AnalysisSet, decision: int) -> DecisionRule:
    """Return a learned rule as it is saved: by name, and on the outcome's own scale."""
    rule, arms = learned.rule, analysed.account.decisions[decision].arms
    coding = coding_of(analysed, decision).subset(rule.selected)
    described = {covariate.name: covariate for covariate in analysed.covariates}
    # Adding 0 turns -0 into 0.
    intercepts, slopes = analysed.sign * rule.intercepts + 0.0, analysed.sign * rule.slopes + 0.0
    terms: list[Term] = []
    for name, first, end in zip(coding.names, coding.starts, coding.starts[1:], strict=False):
        covariate = described[str(name)]
        missing_values = analysed.account.missing_values.get(covariate.name, [])
        term: Term
        if name in coding.levels:
            categories = coding.levels[name]
            term = CategoryTerm(
                name=covariate.name,
                label=covariate.label,
                categories=categories,
                codes=covariate.codes,
                imputed=_named(categories[1:], learned.imputed[first:end]),
                missing_values=missing_values,
                slopes={
                    arm: _named(categories[1:], slopes[a, first:end]) for a, arm in enumerate(arms)
                },
            )
        else:
            values = analysed.patients[covariate.column]
            thresholds = [
                SavedThreshold(above=cut, adds=_named(arms, analysed.sign * heights + 0.0))
                for place, cut, heights in rule.thresholds
                if place == first
            ]
            known = values.dropna()
            term = NumberTerm(
                name=covariate.name,
                label=covariate.label,
                range=(values.min(), values.max())
                if _is_item(known)
                else range_of(known.to_numpy()),
                imputed=learned.imputed[first],
                missing_values=missing_values,
                slopes=_named(arms, slopes[:, first]),
                thresholds=thresholds or None,
                is_item=_is_item(known) or None,
                quartiles=_quartiles(known),
            )
        terms.append(term)
    steps = {s.name: s for term in terms for s in analysed.account.preparations.get(term.name, [])}
    return DecisionRule(
        intercepts=_named(arms, intercepts),
        covariates=terms,
        preparations=list(steps.values()) or None,
        tie=rule.tolerance,
    )


def _quartiles(values: pd.Series) -> list[float] | None:
    if values.nunique() < FINELY_MEASURED * len(values):
        return None
    return list(values.quantile([0.25, 0.5, 0.75], interpolation="lower"))


def _is_item(values: pd.Series) -> bool:
    return bool(
        (values % 1 == 0).all()
        and values.max() - values.min() <= LONGEST_ITEM
        and values.min() <= 1
    )


def _named(names: Sequence[str], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=False))
