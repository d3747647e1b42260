"""The two ways to validate a learner: who is held out when, and the standard error that follows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prescriptive.array_types import Flags, Floats
from prescriptive.stats.arrays import TrialArrays, degrees_of_freedom
from prescriptive.stats.estimate import Estimate, Interval
from prescriptive.stats.splits import draw_folds, draw_split, training_share
from prescriptive.stats.units import Units, variance_of_mean

N_FOLDS, N_REPEATS = 10, 3  # the repeats make the result depend less on the seed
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
