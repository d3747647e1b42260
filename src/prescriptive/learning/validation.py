"""The stage `validate`: a method's held-out value, overall, in groups and in each study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.config.sections import ValidationKeys
from prescriptive.effects.groups import groups_on_own_scale, scored_group
from prescriptive.effects.heterogeneity import percentile_ranks, quarters_of
from prescriptive.effects.records import FEWEST_IN_A_MEAN, Group
from prescriptive.learning.cross_validation import (
    Validation,
    arm_values,
    fit_and_apply,
    scheme_named,
    selection_shares,
    validate,
)
from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.external_learner import ExternalLearner
from prescriptive.learning.learners.registry import learner_for
from prescriptive.learning.planning import plan_trial
from prescriptive.learning.records import Evaluation, ValidatedMethod, ValidatedMethods
from prescriptive.learning.regime import by_arm_at, fixed_policies
from prescriptive.learning.values import (
    by_each_arm,
    cross_fitted_scores,
    on_own_scale,
    value_by_scores,
)
from prescriptive.parallel import ordered_map
from prescriptive.stats.arrays import TrialArrays, of_arm
from prescriptive.stats.estimate import Interval
from prescriptive.stats.splits import obstacle_to_validation
from prescriptive.stats.units import variance_of_mean
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of, coding_of, true_outcomes


def validate_method(
    analysed: AnalysisSet, keys: ValidationKeys, seed: int
) -> tuple[ValidatedMethods, pd.DataFrame]:
    """Return a method's held-out value, and the patients' scores that it is the mean of."""
    arrays = arrays_of(analysed)
    if obstacle := obstacle_to_validation(arrays):
        no_rows = pd.DataFrame(columns=["repeat", "fold", "recommended"])
        return ValidatedMethods(kind=keys.validation, obstacle=obstacle), no_rows
    scheme, learner = scheme_named(keys.validation, keys.splits), learner_for(analysed, keys, seed)
    progress = f"{keys.name}: validation of {keys.method}"
    (found,) = validate({keys.method: learner}, arrays, seed, scheme, progress).values()
    validated = ValidatedMethod(
        validated=on_own_scale(found.evaluation, analysed),
        beats_every_arm=found.helps,
        each_beats_every_arm=found.helps_at,
        stability=[_stability(analysed, found, k) for k in range(len(arrays.decisions))],
        benefit_groups=groups_on_own_scale(benefit_groups(found, arrays, seed), analysed),
        rule_groups=groups_on_own_scale(rule_groups(found, arrays), analysed),
        planning=plan_trial(arrays, found.scored, found.evaluation),
        true_value=_true_value(analysed, found),
    )
    if arrays.studies is not None:
        scores = cross_fitted_scores(arrays, seed)
        travelled = in_each_study(_learned_elsewhere(learner, arrays), scores, arrays)
        validated.by_study = by_study(travelled, analysed)
    of_arms = zip(fixed_policies(arrays), arm_values(found, arrays), strict=True)
    record = ValidatedMethods(
        kind=keys.validation,
        training_share=scheme.training_share(arrays),
        n_fits=len(found.regimes),
        methods={keys.method: validated},
        arm_values={str(arm): value.times(analysed.sign) for arm, value in of_arms},
    )
    return record, _held_out(analysed, found)


def _held_out(analysed: AnalysisSet, validation: Validation) -> pd.DataFrame:
    """Return a row for each patient and repeat, on the outcome's own scale."""
    arms, parts = analysed.account.first_decision.arms, []
    n_folds = len(validation.held_out) // len(validation.repeats)
    for k, own in enumerate(validation.held_out):
        repeat, fold = divmod(k, n_folds)
        columns = {"recommended": np.take(arms, validation.first_choices[k][own])}
        figures = {
            "score": validation.repeats[repeat].first_arm_scores,
            "predicted": validation.predicted[k],
        }
        for name, by_arm in figures.items():
            columns |= by_each_arm(name, None if by_arm is None else by_arm[:, own], analysed)
        rows = {"repeat": repeat + 1, "fold": fold + 1, **columns}
        parts.append(pd.DataFrame(rows, analysed.patients.index[own]))
    return pd.concat(parts)


def _stability(analysed: AnalysisSet, validation: Validation, decision: int) -> dict[str, float]:
    names = coding_of(analysed, decision).names
    return {str(names[j]): share for j, share in selection_shares(validation, decision).items()}


def _true_value(analysed: AnalysisSet, validation: Validation) -> float | None:
    """Return the mean true value of the rules that were learned, if the data are made up."""
    if (truth := true_outcomes(analysed)) is None:
        return None
    rounds = zip(validation.first_choices, validation.held_out, strict=True)
    return float(np.mean([of_arm(truth, chosen)[held_out].mean() for chosen, held_out in rounds]))


def _learned_elsewhere(learner: Learner | ExternalLearner, trial: TrialArrays) -> list[Ints | None]:
    """Return, for each study, the choices of the rule that all the others give, if they can."""

    def chosen_for(study: int) -> Ints | None:
        others = ~trial.study_flags[study]
        if obstacle_to_validation(trial.patients(others)):
            return None
        return fit_and_apply(learner, trial, others)[1][0]

    studies = range(len(trial.study_flags))
    if isinstance(learner, ExternalLearner):  # others' code may not bear threads
        return list(map(chosen_for, studies))
    return ordered_map(chosen_for, studies)


def in_each_study(
    choices: Sequence[Ints | None], scores: Floats, trial: TrialArrays
) -> list[Evaluation | None]:
    found: list[Evaluation | None] = []
    for own, chosen in zip(trial.study_flags, choices, strict=True):
        study = trial.patients(own)
        if chosen is None or study.counts.min() < FEWEST_IN_A_MEAN or study.unit_counts.min() < 2:
            found.append(None)
        else:
            found.append(value_by_scores(of_arm(scores, chosen)[own], scores[:, own], study))
    return found


def by_study(found: Sequence[Evaluation | None], analysed: AnalysisSet) -> dict[str, Evaluation]:
    """Return a rule's value in each study that has one, on the outcome's own scale."""
    pairs = zip(analysed.account.studies, found, strict=True)
    return {study: on_own_scale(evaluation, analysed) for study, evaluation in pairs if evaluation}


def benefit_groups(validation: Validation, trial: TrialArrays, seed: int) -> list[Group]:
    """Return the quarters by predicted benefit over the first arm, with doubly robust effects.

    Each patient takes their rank from one round, drawn among those that held them out.
    """
    rng, n = np.random.default_rng([seed, 5]), len(trial.y)
    percentiles, best_ticket = rng.random(n), np.zeros(n)
    rounds = zip(validation.regimes, validation.predicted, validation.held_out, strict=True)
    for regime, predicted, held_out in rounds:
        if predicted is None:
            continue
        first, *others = predicted
        benefit = (np.max(others, axis=0) - first)[held_out]
        if benefit.std() > (regime[0].rule.tolerance if regime else trial.tolerance):
            ticket = held_out * rng.random(trial.units.count)[trial.units.of_patient]
            is_drawn = ticket > best_ticket
            percentiles[is_drawn] = percentile_ranks(benefit, rng)[is_drawn[held_out]]
            best_ticket[is_drawn] = ticket[is_drawn]
    times = np.sum(validation.held_out, axis=0)
    totals = sum(
        (each.first_arm_scores for each in validation.repeats), np.zeros((trial.n_arms, n))
    )
    scores = totals / times.clip(1)
    groups = quarters_of(percentiles, times > 0) if best_ticket.any() else [times > 0]
    return [scored_group(scores, members, trial) for members in groups]


def rule_groups(validation: Validation, trial: TrialArrays) -> list[Group]:
    """Return a group for each arm of the first decision. Its size is a mean over the repeats.

    The final rule's own groups would not do: it chose them because their effects look good.
    """
    held_out = np.array([each.patients for each in validation.repeats])
    choices = np.array([each.first_choices for each in validation.repeats])
    times, groups = held_out.sum(axis=0), []
    for a, arm in enumerate(trial.arms):
        sent = held_out & (choices == a)
        shares = sent.sum(axis=0) / times.clip(1)
        counts = (trial.received & trial.observed) @ shares
        effects = {}
        for b in range(1, trial.n_arms):
            if min(counts[0], counts[b]) >= FEWEST_IN_A_MEAN:
                total = _total_effect(validation, trial, sent, a, b)
                effect = total.times(1 / shares[times > 0].mean())
                effects[str(trial.arms[b])] = effect.at_most(trial.scale.largest_difference)
        groups.append(Group(n=round(shares.sum()), effects=effects, label=str(arm)))
    return groups


def _total_effect(
    validation: Validation, trial: TrialArrays, sent: Flags, chosen: int, arm: int
) -> Interval:
    """Return the group's effect times its share of the patients. With two arms, that is a gain."""
    held_out = np.array([each.patients for each in validation.repeats])
    gaps = np.array([r.first_arm_scores[arm] - r.first_arm_scores[0] for r in validation.repeats])
    votes = by_arm_at(0, validation.votes, trial)[chosen]
    variance = np.mean([variance_of_mean(gap, trial.units) for gap in gaps])
    instability = max(0.0, float((votes * (1 - votes)).mean() * variance))
    towards_the_rule = -1 if chosen == 0 else 1
    gains = towards_the_rule * sent * gaps
    return validation.scheme.interval(gains, held_out, trial, instability).times(towards_the_rule)
