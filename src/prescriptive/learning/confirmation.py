"""The stage `confirm`: value each fixed rule on all patients, and plan a larger trial."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from prescriptive.array_types import Ints
from prescriptive.effects.groups import group_of, groups_on_own_scale
from prescriptive.learning.assignment import Assignments
from prescriptive.learning.planning import Scored, plan_trial
from prescriptive.learning.records import (
    Confirmation,
    Evaluation,
    FixedRuleValue,
    assigned_column,
)
from prescriptive.learning.validation import by_study, in_each_study
from prescriptive.learning.values import cross_fitted_scores, on_own_scale, value_by_scores
from prescriptive.stats.arrays import TrialArrays, centred, of_arm
from prescriptive.stats.nuisance import whole_sample
from prescriptive.stats.splits import obstacle_to_validation
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of


def confirm(analysed: AnalysisSet, assignments: Assignments, seed: int) -> Confirmation:
    rules = {name: FixedRuleValue(**dict(rule)) for name, rule in assignments.rules.items()}
    arrays = arrays_of(analysed)
    if obstacle_to_validation(arrays):
        return Confirmation(rules=rules)
    arms, sample = analysed.account.first_decision.arms, whole_sample(arrays)
    choices = [
        pd.Index(arms).get_indexer(assignments.patients[assigned_column(name)]).astype(np.int64)
        for name in rules
    ]
    values = fixed_values(arrays, choices, seed)
    for rule, chosen, (evaluation, scored, helps) in zip(
        rules.values(), choices, values, strict=True
    ):
        rule.evaluation = on_own_scale(evaluation, analysed)
        if helps and not rule.seems_in_sample:
            rule.verdict = "beats_every_arm"
        if arrays.studies is not None:
            each = in_each_study([chosen] * len(analysed.account.studies), scored.arms, arrays)
            rule.by_study = by_study(each, analysed)
        rule.planning = plan_trial(arrays, [scored], evaluation)
        picked = np.unique(chosen)
        rule.groups = groups_on_own_scale(
            [group_of(sample, chosen[sample.rows] == a, arms[a]) for a in picked], analysed
        )
    return Confirmation(rules=rules)


class FixedValue(NamedTuple):
    evaluation: Evaluation
    scored: Scored
    helps: bool  # it beats every arm, and would do so if all the studies had one average effect


def fixed_values(trial: TrialArrays, rules: Sequence[Ints], seed: int) -> list[FixedValue]:
    """Value each rule, given as its arm for each patient, by cross-fitted doubly robust scores."""
    of_arms, found = cross_fitted_scores(trial, seed), []
    levelled = centred(of_arms, trial, trial.everyone)
    for chosen in rules:
        departs = chosen != np.arange(trial.n_arms)[:, None]
        scored = Scored(of_arm(of_arms, chosen), of_arms, trial.everyone, departs)
        evaluation = value_by_scores(scored.rule, of_arms, trial)
        helps = evaluation.beats_every_arm()
        if helps and trial.studies is not None:
            helps = value_by_scores(of_arm(levelled, chosen), levelled, trial).beats_every_arm()
        found.append(FixedValue(evaluation, scored, helps))
    return found
