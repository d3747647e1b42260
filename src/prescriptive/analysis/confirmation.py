"""Value the fixed rules, and plan a trial that would confirm each."""

import numpy as np
import pandas as pd

from prescriptive.analysis.arrays import arrays_of, on_own_scale
from prescriptive.analysis.publishing import published_by_study, published_groups
from prescriptive.evaluation.across_studies import in_each_study
from prescriptive.evaluation.fixed import fixed_values
from prescriptive.evaluation.nuisance import whole_sample
from prescriptive.evaluation.planning import plan_trial
from prescriptive.evaluation.splits import obstacle_to_validation
from prescriptive.results.confirmation import Confirmation, FixedRuleValue, assigned_column
from prescriptive.saved_rules.fixed_rules import Assignments
from prescriptive.trial.table import Trial


def confirm(trial: Trial, assignments: Assignments, seed: int) -> Confirmation:
    rules = {name: FixedRuleValue(**dict(rule)) for name, rule in assignments.rules.items()}
    for rule in rules.values():
        rule.assigned = trial.account.disclosure.shown(
            {a: n or 0 for a, n in rule.assigned.items()}
        )
    arrays = arrays_of(trial)
    if obstacle_to_validation(arrays):
        return Confirmation(rules=rules)
    arms, sample = trial.account.first_decision.arms, whole_sample(arrays)
    choices = [
        pd.Index(arms).get_indexer(assignments.patients[assigned_column(name)]).astype(np.int64)
        for name in rules
    ]
    values = fixed_values(arrays, choices, seed)
    for rule, chosen, (evaluation, scored, helps) in zip(
        rules.values(), choices, values, strict=True
    ):
        rule.evaluation = on_own_scale(evaluation, trial)
        if helps and not rule.seems_in_sample:
            rule.verdict = "beats_every_arm"
        if arrays.studies is not None:
            each = in_each_study([chosen] * len(trial.account.studies), scored.arms, arrays)
            rule.by_study = published_by_study(each, trial)
        rule.planning = plan_trial(arrays, [scored], evaluation)
        picked = np.unique(chosen)
        members = [chosen[sample.rows] == a for a in picked]
        rule.groups = published_groups(trial, sample, members, [arms[a] for a in picked])
    return Confirmation(rules=rules)
