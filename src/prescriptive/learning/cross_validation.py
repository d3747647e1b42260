"""A learner's value, from doubly robust scores of patients whom its rules never saw."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import reduce
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from prescriptive.array_types import Flags, Floats, Ints
from prescriptive.errors import InputError
from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.external_learner import ExternalLearner
from prescriptive.learning.planning import Scored
from prescriptive.learning.records import Evaluation
from prescriptive.learning.regime import (
    Policy,
    Regime,
    agreement,
    by_arm_at,
    fixed_policies,
    learn_regime,
    policy_of,
)
from prescriptive.learning.values import (
    N_FOLDS,
    N_REPEATS,
    against_arms,
    doubly_robust_scores,
    evaluation_of,
)
from prescriptive.parallel import ordered_map
from prescriptive.stats.arrays import TrialArrays, centred, degrees_of_freedom, of_arm
from prescriptive.stats.estimate import Estimate, Interval
from prescriptive.stats.splits import draw_folds, draw_split, obstacle_to_validation, training_share
from prescriptive.stats.units import Units, variance_of_mean

# Times the instability, in the upper limit. An unsteady rule's folds understate it more often than
# they flatter it: taking out patients who support the rule is what makes it change.
UPWARDS = 4


class Round(NamedTuple):
    """One fit of each learner."""

    training: Flags
    parts: list[Flags]  # of the others. Each is scored by models that were fitted without it


@dataclass(frozen=True)
class Splits:
    """Subsample aggregation (Shi, Lu & Song 2020). It values rules learned from half or less."""

    n_splits: int

    def training_share(self, trial: TrialArrays) -> float:
        return training_share(trial)

    def repeats(self, trial: TrialArrays, seed: int) -> list[list[Round]]:
        """Return sets of rounds, each of which holds a patient out at most once."""
        streams = np.random.SeedSequence(seed).spawn(self.n_splits)
        splits = [draw_split(trial, np.random.default_rng(stream)) for stream in streams]
        return [[Round(training, halves)] for training, *halves in splits]

    def interval(
        self, scores: Floats, held_out: Flags, trial: TrialArrays, instability: float
    ) -> Interval:
        """Return the mean of scores of shape (n_repeats, n_patients), where higher is better."""
        return Estimate(
            *aggregate(scores, held_out, trial.units), degrees_of_freedom(trial)
        ).interval()


@dataclass(frozen=True)
class Folds:
    """Repeated cross-validation (after Li & Brunskill). It values the rule fitted to everyone."""

    def training_share(self, trial: TrialArrays) -> float:
        return 1 - 1 / min(N_FOLDS, trial.units.count)

    def repeats(self, trial: TrialArrays, seed: int) -> list[list[Round]]:
        rng = np.random.default_rng([seed, 7])
        every = [draw_folds(trial, N_FOLDS, rng) for _ in range(N_REPEATS)]
        return [[Round(~fold, [fold]) for fold in folds] for folds in every]

    def interval(
        self, scores: Floats, held_out: Flags, trial: TrialArrays, instability: float
    ) -> Interval:
        """The folds share most of their patients, so an unsteady rule adds ``instability``."""
        variance = np.mean([variance_of_mean(repeat, trial.units) for repeat in scores])
        below, above = (
            Estimate(scores.mean(), np.sqrt(variance + added), degrees_of_freedom(trial)).interval()
            for added in (instability, UPWARDS * instability)
        )
        return Interval(below.estimate, below.low, above.high)


Scheme = Splits | Folds


def scheme_named(validation: str, n_splits: int) -> Scheme:
    return Folds() if validation == "folds" else Splits(n_splits)


def aggregate(scores: Floats, held_out: Flags, units: Units) -> tuple[float, float]:
    """Return the estimate and its standard error, from arrays of shape (n_splits, n_patients).

    Averaging over splits shrinks the scores' variance, which is right when the rules
    disagree in many unrelated ways. It is wrong when they disagree in one, such as
    which arm to give everyone: the splits share that choice with the same data. So
    the variance of the first principal component of their disagreement is added back.
    """
    seen = held_out.sum(axis=0) > 0
    scores, held_out = scores[:, seen], held_out[:, seen]
    units = units.among(seen)
    averages = (scores * held_out).sum(axis=0) / held_out.sum(axis=0)
    disagreement = (scores - averages) * held_out / held_out.mean()
    shared = np.linalg.norm(units.sums(disagreement), 2) ** 2 / disagreement.size / len(averages)
    return float(averages.mean()), float(np.sqrt(variance_of_mean(averages, units) + shared))


@dataclass(frozen=True)
class HeldOut:
    """One learner's scores. They have a column a patient, and are 0 for those who trained it."""

    patients: Flags
    rule_scores: Floats
    arm_scores: Floats  # by fixed policy
    by_decision: list[Floats]  # each arm at that decision, with the rules kept at any other
    first_choices: Ints
    departs: Flags  # from each fixed policy, at a decision that the patient reached

    @property
    def first_arm_scores(self) -> Floats:
        return self.by_decision[0]

    def joined(self, other: "HeldOut") -> "HeldOut":
        """Join two rounds that hold out different patients."""
        return HeldOut(
            self.patients | other.patients,
            self.rule_scores + other.rule_scores,
            self.arm_scores + other.arm_scores,
            [own + more for own, more in zip(self.by_decision, other.by_decision, strict=True)],
            np.where(self.patients, self.first_choices, other.first_choices),
            np.where(self.patients, self.departs, other.departs),
        )


@dataclass(frozen=True)
class Fit:
    regime: Regime  # empty for an outside learner
    predicted: Floats | None  # the outcome on each first arm, if the learner predicts it
    sequences: Ints  # the fixed policy that it agrees with for each patient, held out or not
    held_out: HeldOut


@dataclass(frozen=True)
class Validation:
    evaluation: Evaluation
    helps: bool  # it beats every arm, and would do so if all the studies had one average effect
    helps_at: list[bool]  # each of several rules beats every arm of its own decision
    scheme: Scheme
    regimes: list[Regime]  # by round
    held_out: list[Flags]  # by round
    first_choices: list[Ints]  # by round
    predicted: list[Floats | None]  # by round
    repeats: list[HeldOut]
    votes: Floats  # the share of the rounds that give each patient each fixed policy

    @property
    def scored(self) -> list[Scored]:
        return [Scored(r.rule_scores, r.arm_scores, r.patients, r.departs) for r in self.repeats]


def validate(
    learners: Mapping[str, Learner | ExternalLearner],
    trial: TrialArrays,
    seed: int,
    scheme: Scheme,
    progress: str | None = None,
) -> dict[str, Validation]:
    """The learners share the rounds, so each result is the same with or without the others."""
    if obstacle := obstacle_to_validation(trial):
        raise InputError(obstacle)
    repeats = scheme.repeats(trial, seed)
    rounds = [each for repeat in repeats for each in repeat]

    def fit_all(one_round: Round) -> list[Fit]:
        return _fit_and_score(list(learners.values()), trial, one_round)

    if all(isinstance(learner, Learner) for learner in learners.values()):
        by_round = ordered_map(fit_all, rounds, progress)
    else:  # others' code may not bear threads
        by_round = list(map(fit_all, rounds))
    return {
        name: _summary([fits[k] for fits in by_round], list(map(len, repeats)), trial, scheme)
        for k, name in enumerate(learners)
    }


def fit_and_apply(
    learner: Learner | ExternalLearner, trial: TrialArrays, training: Flags
) -> tuple[Regime, Policy, Floats | None]:
    """Return the rules, their arms for everyone, and what the first predicts on each arm."""
    if isinstance(learner, ExternalLearner):
        choices, outcomes = learner.predictions(training)
        return [], [choices], outcomes
    regime = learn_regime(learner, trial, training)
    return regime, policy_of(regime, trial), regime[0].rule.outcomes(regime[0].used(trial))


def _fit_and_score(
    learners: Sequence[Learner | ExternalLearner], trial: TrialArrays, one: Round
) -> list[Fit]:
    regimes, learned, predicted = zip(
        *(fit_and_apply(each, trial, one.training) for each in learners), strict=True
    )
    fixed = list(fixed_policies(trial).values())
    policies = [*learned, *fixed]
    n_arms = [decision.n_arms for decision in trial.decisions]
    if trial.later:
        policies += [
            [*policy[:k], np.full_like(policy[k], a), *policy[k + 1 :]]
            for policy in learned
            for k, n in enumerate(n_arms)
            for a in range(n)
        ]
    scores = np.zeros((len(policies), len(trial.y)))
    for part in one.parts:
        scores += doubly_robust_scores(trial, policies, fitting=~part) * part
    of_rules, of_arms, of_one_fixed = np.split(scores, [len(learned), len(learned) + len(fixed)])
    fits = []
    for k, policy in enumerate(learned):
        by_decision = [of_arms]
        if trial.later:
            by_decision = np.split(np.split(of_one_fixed, len(learned))[k], np.cumsum(n_arms[:-1]))
        departs = ~agreement(policy, trial, as_reached=True)
        held_out = HeldOut(~one.training, of_rules[k], of_arms, by_decision, policy[0], departs)
        sequences = agreement(policy, trial, as_reached=False).argmax(axis=0)
        fits.append(Fit(regimes[k], predicted[k], sequences, held_out))
    return fits


def _summary(
    fits: list[Fit], rounds_in_each: list[int], trial: TrialArrays, scheme: Scheme
) -> Validation:
    parts = iter(fit.held_out for fit in fits)
    repeats = [reduce(HeldOut.joined, islice(parts, n)) for n in rounds_in_each]
    votes = np.zeros_like(repeats[0].arm_scores)
    for fit in fits:
        votes[fit.sequences, np.arange(len(trial.y))] += 1 / len(fits)

    evaluation = _evaluation(repeats, votes, trial, scheme)
    helps = evaluation.beats_every_arm()
    if helps and trial.studies is not None:
        levelled = [_with_one_average_effect(each, trial) for each in repeats]
        helps = _evaluation(levelled, votes, trial, scheme).beats_every_arm()
    return Validation(
        evaluation=evaluation,
        helps=helps,
        helps_at=[
            _helps_at(k, repeats, votes, trial, scheme)
            for k in range(len(trial.decisions))
            if trial.later
        ],
        scheme=scheme,
        regimes=[fit.regime for fit in fits],
        held_out=[fit.held_out.patients for fit in fits],
        first_choices=[fit.held_out.first_choices for fit in fits],
        predicted=[fit.predicted for fit in fits],
        repeats=repeats,
        votes=votes,
    )


def _helps_at(
    decision: int, repeats: list[HeldOut], votes: Floats, trial: TrialArrays, scheme: Scheme
) -> bool:
    own = [replace(each, arm_scores=each.by_decision[decision]) for each in repeats]
    by_arm = by_arm_at(decision, votes, trial)
    return bool((_figures(own, by_arm, trial, scheme)[1:, 1] > 0).all())


def _evaluation(
    repeats: list[HeldOut], votes: Floats, trial: TrialArrays, scheme: Scheme
) -> Evaluation:
    return evaluation_of(
        _figures(repeats, votes, trial, scheme), list(fixed_policies(trial)), trial
    )


def _figures(repeats: list[HeldOut], votes: Floats, trial: TrialArrays, scheme: Scheme) -> Floats:
    """Return rows of (estimate, low, high): the rule's value, and its difference from each arm."""
    scores = np.array([against_arms(each.rule_scores, each.arm_scores) for each in repeats])
    held_out = np.array([each.patients for each in repeats])
    with threadpool_limits(1):
        added = _instability_variance(votes, repeats, trial.units)
        figures = [
            astuple(scheme.interval(of_one_quantity, held_out, trial, added))
            for of_one_quantity in scores.swapaxes(0, 1)
        ]
    return np.array(figures)


def _with_one_average_effect(scores: HeldOut, trial: TrialArrays) -> HeldOut:
    """A rule on age gains by merely telling the studies apart, if their ages and effects differ."""
    of_arms = centred(scores.arm_scores, trial, scores.patients) * scores.patients
    return replace(scores, arm_scores=of_arms, rule_scores=of_arm(of_arms, scores.first_choices))


def _instability_variance(votes: Floats, repeats: list[HeldOut], units: Units) -> float:
    """Sum over pairs of arms: how much the rules waver between them x their gap's variance."""
    total = 0.0
    for a, b in combinations(range(len(votes)), 2):
        if doubt := float((votes[a] * votes[b]).mean()):
            gaps = [each.arm_scores[a] - each.arm_scores[b] for each in repeats]
            total += doubt * float(np.mean([variance_of_mean(gap, units) for gap in gaps]))
    return total


def arm_values(validation: Validation, trial: TrialArrays) -> list[Interval]:
    """Return the value of giving everyone each arm, or each sequence of two."""
    held_out = np.array([each.patients for each in validation.repeats])
    scores = np.array([each.arm_scores for each in validation.repeats]).swapaxes(0, 1)
    bounds = trial.scale.bounds_of_mean(trial.y[trial.observed])
    with threadpool_limits(1):
        return [validation.scheme.interval(s, held_out, trial, 0).within(*bounds) for s in scores]


def selection_shares(validation: Validation, decision: int) -> dict[int, float]:
    """Return the share of rounds that selected each covariate, the most frequent first."""
    regimes = filter(None, validation.regimes)
    counts = Counter(j for regime in regimes for j in regime[decision].rule.selected)
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return {j: count / len(validation.regimes) for j, count in ranked}
