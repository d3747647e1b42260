"""The stages `select` and `ipw`: fit a method to all patients, and value its rule in sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats, Ints
from prescriptive.config.sections import IpwKeys, SelectionKeys
from prescriptive.learning.cross_validation import fit_and_apply
from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.registry import learner_for
from prescriptive.learning.learners.sas import SequentialAdvantage
from prescriptive.learning.records import (
    FittedRule,
    InSample,
    LearnedMethod,
    Stopping,
)
from prescriptive.learning.regime import LearnedRule, Policy
from prescriptive.learning.saved_rule import (
    CategoryTerm,
    DecisionRule,
    NumberTerm,
    SavedThreshold,
    Term,
    range_of,
)
from prescriptive.learning.values import by_each_arm, ipw, on_own_scale
from prescriptive.stats.arrays import TrialArrays, of_arm
from prescriptive.stats.coding import Coding
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of, coding_of, true_outcomes

FINELY_MEASURED = 0.99  # the share of patients with a value of their own
LONGEST_ITEM = 10  # steps, from a score of 0 or 1
RECOMMENDED = ("recommended", "second_recommended")  # columns, by decision
AS_PRINTED = "_as_printed"  # the end of such a name, under the paper's printed stopping rule
OWN_SUMMARY = "The method \u201c{}\u201d was the analyst's own."


def select(
    analysed: AnalysisSet, keys: SelectionKeys, seed: int
) -> tuple[LearnedMethod, pd.DataFrame]:
    """Return a method's rules, and the arms that they give each patient."""
    arrays, truth = arrays_of(analysed), true_outcomes(analysed)
    learner = learner_for(analysed, keys, seed)
    regime, policy, predicted = fit_and_apply(learner, arrays, arrays.everyone)
    title, summary = keys.method, OWN_SUMMARY.format(keys.method)
    if isinstance(learner, Learner):
        title, summary = learner.title, learner.summary
    learned = LearnedMethod(
        title=title,
        summary=summary,
        decisions=[
            _fitted(analysed, k, regime[k] if regime else None, policy[k][decision.reached])
            for k, decision in enumerate(arrays.decisions)
        ],
        true_value=None if truth is None else of_arm(truth, policy[0]).mean(),
        stopping=Stopping(rule=keys.stop, cutoff=keys.cutoff, max_steps=keys.max_steps),
        is_own=not regime,
    )
    columns = _arms_given(policy, arrays) | by_each_arm("predicted", predicted, analysed)
    if isinstance(learner, SequentialAdvantage) and keys.shows_printed_rule:
        printed = replace(learner, baseline="overall_mean")
        regime, policy, _ = fit_and_apply(printed, arrays, arrays.everyone)
        learned.selected_as_printed = [
            list(map(str, coding_of(analysed, k).subset(each.rule.selected).names))
            for k, each in enumerate(regime)
        ]
        columns |= {name + AS_PRINTED: arms for name, arms in _arms_given(policy, arrays).items()}
    return learned, pd.DataFrame(columns, analysed.patients.index)


def _arms_given(policy: Policy, trial: TrialArrays) -> dict[str, object]:
    """The second is among the options after the first arm that the patient had."""
    first, *later = (
        np.take(np.array(decision.arms, object), chosen)
        for decision, chosen in zip(trial.decisions, policy, strict=True)
    )
    if trial.options:
        second = np.full(len(first), None, object)
        for a, options in enumerate(trial.options):
            own = trial.received[a]
            second[own] = options[0] if options else None
            for decision, chosen in zip(trial.decisions[1:], later, strict=True):
                if decision.arms == options:
                    second[own] = chosen[own]
        later = [second]
    return dict(zip(RECOMMENDED, [first, *later], strict=False))


def value_in_sample(
    analysed: AnalysisSet, recommended: pd.DataFrame, keys: IpwKeys, seed: int
) -> tuple[InSample, pd.DataFrame, pd.DataFrame]:
    """Return a rule's IPW value, the patients' weights, and the value in each bootstrap sample."""
    arrays, sign, found = arrays_of(analysed), analysed.sign, {}
    outcome = analysed.patients["outcome"]
    # A missing outcome has the weight 0. As a blank, it would be left out of a mean's denominator.
    patients = analysed.patients[["arm"]].assign(outcome=outcome.fillna(0))
    samples = pd.DataFrame()
    for end in [end for end in ("", AS_PRINTED) if f"recommended{end}" in recommended]:
        names = [name + end for name in RECOMMENDED[: len(arrays.decisions)]]
        policy = [
            pd.Index(decision.arms).get_indexer(recommended[names[min(k, 1)]])
            for k, decision in enumerate(arrays.decisions)
        ]
        progress = f"{keys.name}: bootstrap of {keys.method}"
        weighted = found[end] = ipw(arrays, policy, seed, keys.bootstrap, progress)
        patients = patients.join(recommended[names]).assign(**{f"weight{end}": weighted.weights[0]})
        samples[f"value{end}"] = sign * weighted.draws[0]
    for arm, draws in zip(weighted.arm_values, weighted.draws[1:], strict=True):
        samples[f"all_{arm}"] = sign * draws
    evaluations = {end: on_own_scale(each.evaluation, analysed) for end, each in found.items()}
    record = InSample(
        in_sample=evaluations[""],
        as_printed=evaluations.get(AS_PRINTED),
        arm_values={str(arm): value.times(sign) for arm, value in weighted.arm_values.items()},
        n_bootstrap=keys.bootstrap,
    )
    return record, patients.assign(has_outcome=outcome.notna()), samples


def _fitted(
    analysed: AnalysisSet, decision: int, learned: LearnedRule | None, chosen: Ints
) -> FittedRule:
    arms = analysed.account.decisions[decision].arms
    assigned = dict(zip(arms, np.bincount(chosen, minlength=len(arms)).tolist(), strict=True))
    if learned is None:
        no_terms = DecisionRule(intercepts=dict.fromkeys(arms, 0), covariates=[], tie=0)
        return FittedRule(rule=no_terms, assigned=assigned)
    details = learned.rule.details
    return FittedRule(
        rule=_written_out(learned, analysed, decision),
        assigned=assigned,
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
