"""What chance alone gives: the in-sample gain when no covariate changes the best arm."""

from dataclasses import dataclass, replace

import numpy as np

from prescriptive.array_types import Ints
from prescriptive.evaluation.data import TrialData, of_arm
from prescriptive.evaluation.nuisance import propensities
from prescriptive.learners.base import Learner
from prescriptive.learners.sample import Sample
from prescriptive.parallel import ordered_map

FEWEST_IN_A_STRATUM = 10  # on average


@dataclass(frozen=True)
class Chance:
    gain: float
    size: int
    shuffled_gains: list[float]
    shuffled_sizes: list[int]
    p_value: float


def obstacle_to_permutation(data: TrialData) -> str | None:
    """Say why the arms of this trial cannot be shuffled, if they cannot."""
    if len(data.stages) > 1:
        return "Arms are not shuffled in a two-stage trial, where the first shapes what follows."
    stage = data.stages[0]
    if stage.observational:
        return "Shuffling is valid for randomized arms only, and these were not randomized."
    strata = 1 if stage.chances is None else np.unique(stage.chances, axis=1).shape[1]
    if strata > 1 and strata * FEWEST_IN_A_STRATUM > len(data.y):
        return "Too few patients had the same chances of each arm for their arms to be shuffled."
    return None


def permutation_test(
    learner: Learner, data: TrialData, seed: int, n_permutations: int, progress: str | None = None
) -> Chance:
    """Rerun the learner with arms shuffled among patients who had the same chances.

    Each arm keeps its mean, so a constant treatment effect survives and every
    interaction is destroyed.
    """
    stage = data.stages[0]
    x, _ = stage.imputed(stage.reached)
    sample = stage.sample(x, data.y, propensities(stage, x, data.y, stage.reached), data.observed)
    strata: Ints = np.unique(sample.chances, axis=1, return_inverse=True)[1].ravel()
    places, means = np.argsort(strata, kind="stable"), sample.arm_means
    residuals = sample.y - means[sample.arm]

    def shuffled(stream: np.random.SeedSequence) -> tuple[float, int]:
        arm = np.empty_like(sample.arm)
        noise = np.random.default_rng(stream).random(len(arm))
        arm[places] = sample.arm[np.lexsort((noise, strata))]
        return _gain(learner, replace(sample, arm=arm, y=residuals + means[arm]))

    gain, size = _gain(learner, sample)
    streams = np.random.SeedSequence([seed, 1]).spawn(n_permutations)
    gains, sizes = zip(*ordered_map(shuffled, streams, progress), strict=True)
    as_large = sum(other >= gain - sample.tolerance for other in gains)
    return Chance(gain, size, list(gains), list(sizes), (1 + as_large) / (1 + n_permutations))


def _gain(learner: Learner, sample: Sample) -> tuple[float, int]:
    """Return the rule's IPW gain over the best arm, on the centred outcome, and its size."""
    rule = learner._learn(sample)
    weighted = (sample.y - sample.y.mean()) / of_arm(sample.chances, sample.arm)
    followed = rule.choose(sample.x[rule.columns]) == sample.arm
    gain = weighted[followed].sum() - np.bincount(sample.arm, weighted).max()
    gain = float(gain) / len(weighted)
    return gain if abs(gain) > sample.tolerance else 0.0, len(rule.selected)
