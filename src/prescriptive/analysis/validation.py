"""Each method's validated value, and how steadily it selects each covariate."""

import numpy as np

from prescriptive.analysis.arrays import (
    arrays_of,
    coding_of,
    groups_on_own_scale,
    learner_of,
    on_own_scale,
    true_outcomes,
)
from prescriptive.analysis.publishing import published_by_study
from prescriptive.config.schema import Analysis
from prescriptive.evaluation.across_studies import in_each_study, learned_elsewhere
from prescriptive.evaluation.fixed import cross_fitted_scores
from prescriptive.evaluation.planning import plan_trial
from prescriptive.evaluation.quarters import benefit_groups
from prescriptive.evaluation.regime import policy_of
from prescriptive.evaluation.rule_groups import rule_groups
from prescriptive.evaluation.schemes import scheme_named
from prescriptive.evaluation.splits import obstacle_to_validation
from prescriptive.evaluation.validated import (
    Validation,
    selection_shares,
    validate,
)
from prescriptive.results.validation import ValidatedMethod, ValidatedMethods
from prescriptive.trial.arrays import TrialArrays, of_arm
from prescriptive.trial.table import Trial


def validate_methods(trial: Trial, analysis: Analysis, seed: int) -> ValidatedMethods:
    arrays = arrays_of(trial)
    if obstacle := obstacle_to_validation(arrays):
        return ValidatedMethods(kind=analysis.validation, obstacle=obstacle)
    scheme, limit = scheme_named(analysis.validation, analysis.splits), trial.account.disclosure
    learners = {method: learner_of(method, analysis, seed) for method in analysis.methods}
    progress = f"{analysis.name}: validation"
    methods = {}
    for method, found in validate(learners, arrays, seed, scheme, progress).items():
        groups = benefit_groups(found, arrays, seed)
        if limit.any_small([group.n for group in groups]):
            groups = []
        sent = rule_groups(found, arrays)
        if limit.any_small([group.n for group in sent]):
            sent = []
        methods[method] = ValidatedMethod(
            validated=on_own_scale(found.evaluation, trial),
            beats_every_arm=found.helps,
            stability=[_stability(trial, found, k) for k in range(len(arrays.decisions))],
            benefit_groups=groups_on_own_scale(groups, trial),
            rule_groups=groups_on_own_scale(sent, trial),
            planning=plan_trial(arrays, found.scored, found.evaluation),
            true_value=_true_value(trial, arrays, found),
        )
    if arrays.studies is not None:
        scores = cross_fitted_scores(arrays, seed)
        for method, learner in learners.items():
            travelled = in_each_study(learned_elsewhere(learner, arrays), scores, arrays)
            methods[method].by_study = published_by_study(travelled, trial)
    return ValidatedMethods(
        kind=analysis.validation,
        training_share=scheme.training_share(arrays),
        n_fits=len(found.regimes),
        methods=methods,
    )


def _stability(trial: Trial, validation: Validation, decision: int) -> dict[str, float]:
    names = coding_of(trial, decision).names
    return {str(names[j]): share for j, share in selection_shares(validation, decision).items()}


def _true_value(trial: Trial, arrays: TrialArrays, validation: Validation) -> float | None:
    """Return the mean true value of the rules that were learned, if the data are made up."""
    if (truth := true_outcomes(trial)) is None:
        return None
    values = []
    for regime, held_out in zip(validation.regimes, validation.held_out, strict=True):
        (chosen,) = policy_of(regime, arrays)
        values.append(of_arm(truth, chosen)[held_out].mean())
    return float(np.mean(values))
