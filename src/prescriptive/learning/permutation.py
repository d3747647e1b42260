"""The stage `permute`: a method's in-sample gain, beside what permuted arms give."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from prescriptive.array_types import Ints
from prescriptive.config.sections import PermutationKeys
from prescriptive.learning.learners.base import Learner, learn
from prescriptive.learning.learners.registry import learner_of
from prescriptive.learning.records import Permutations, PermutedGains
from prescriptive.parallel import ordered_map
from prescriptive.stats.arrays import TrialArrays, arm_shares, of_arm, within_studies
from prescriptive.stats.nuisance import whole_sample
from prescriptive.stats.splits import too_few_clusters
from prescriptive.trial.analysis_set import AnalysisSet, arrays_of

FEWEST_IN_A_STRATUM = 10  # on average


def _obstacle_to_permutation(trial: TrialArrays) -> str | None:
    """Say why the arms of this trial cannot be shuffled, if they cannot."""
    if trial.later:
        return "Arms are not shuffled with two decisions, since the first shapes what follows."
    if trial.propensity == "estimated":
        return "Shuffling is valid for randomized arms only, and these were not randomized."
    if obstacle := too_few_clusters(trial):
        return obstacle
    strata = np.unique(trial.propensities, axis=1).shape[1]
    if strata > 1 and strata * FEWEST_IN_A_STRATUM > len(trial.y):
        return "Too few patients had the same probabilities of assignment to be shuffled."
    return None


def _permutation_test(
    learner: Learner,
    trial: TrialArrays,
    seed: int,
    n_permutations: int,
    progress: str | None = None,
) -> PermutedGains:
    """Rerun the learner with arms shuffled among patients who had the same propensities.

    Each arm keeps its mean, so a constant treatment effect survives and every
    interaction is destroyed.
    """
    sample = within_studies(whole_sample(trial))
    means = sample.arm_means
    residuals, shuffle = sample.y - means[sample.arm], shuffler(sample)

    def shuffled(stream: np.random.SeedSequence) -> tuple[float, int]:
        arm, propensities = shuffle(np.random.default_rng(stream)), sample.propensities
        if sample.propensity == "share":  # which clusters of unequal size change
            propensities = arm_shares(arm, sample.n_arms).repeat(len(arm), axis=1)
        return _gain(
            learner, replace(sample, arm=arm, propensities=propensities, y=residuals + means[arm])
        )

    gain, size = _gain(learner, sample)
    streams = np.random.SeedSequence([seed, 1]).spawn(n_permutations)
    gains, sizes = zip(*ordered_map(shuffled, streams, progress), strict=True)
    as_large = sum(other >= gain - sample.tolerance for other in gains)
    return PermutedGains(
        gain=gain,
        size=size,
        shuffled_gains=list(gains),
        shuffled_sizes=list(sizes),
        p_value=(1 + as_large) / (1 + n_permutations),
    )


def shuffler(sample: TrialArrays) -> Callable[[np.random.Generator], Ints]:
    """Return a function that assigns the arms anew: to whole units, or else within clusters."""
    strata: Ints = np.unique(sample.propensities, axis=1, return_inverse=True)[1].ravel()
    if sample.studies is not None:
        strata = strata * (sample.studies.max() + 1) + sample.studies
    of_patient = sample.units.of_patient
    if not sample.units.have_one_arm_each(sample.arm):
        strata, of_patient = strata * sample.units.count + of_patient, np.arange(len(strata))
    _, first_patients = np.unique(of_patient, return_index=True)
    arms, strata = sample.arm[first_patients], strata[first_patients]
    places = np.argsort(strata, kind="stable")

    def shuffle(rng: np.random.Generator) -> Ints:
        shuffled = np.empty_like(arms)
        shuffled[places] = arms[np.lexsort((rng.random(len(arms)), strata))]
        return shuffled[of_patient]

    return shuffle


def _gain(learner: Learner, sample: TrialArrays) -> tuple[float, int]:
    """Return the rule's IPW gain over the best arm, on the centred outcome, and its size."""
    rule = learn(learner, sample)
    centred = sample.y - np.average(sample.y, weights=sample.weights)
    weighted = sample.weights * centred / of_arm(sample.propensities, sample.arm)
    followed = rule.choose(sample.x[rule.columns]) == sample.arm
    gain = weighted[followed].sum() - np.bincount(sample.arm, weighted).max()
    gain = float(gain) / len(weighted)
    if abs(gain) <= sample.tolerance:
        gain = 0.0
    return gain, len(rule.selected)


def permute_arms(analysed: AnalysisSet, keys: PermutationKeys, seed: int) -> Permutations:
    if not keys.permutations:
        return Permutations(obstacle="No shuffles were asked for.")
    if (method := keys.permuted_method) is None:
        return Permutations(obstacle="It checks sequential advantage selection, which was not run.")
    arrays = arrays_of(analysed)
    if obstacle := _obstacle_to_permutation(arrays):
        return Permutations(obstacle=obstacle)
    learner = learner_of(method, keys, seed)
    progress = f"{keys.name}: permutations"
    return Permutations(
        method=method,
        shuffles=_permutation_test(learner, arrays, seed, keys.permutations, progress),
    )
