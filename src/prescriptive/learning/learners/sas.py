"""Sequential advantage selection (Fan, Lu & Song, Section 3)."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np

from prescriptive.errors import InputError
from prescriptive.learning.learners.advantage_path import AdvantagePath
from prescriptive.learning.learners.base import Learner
from prescriptive.learning.learners.rule import Details, Rule
from prescriptive.stats.arrays import TrialArrays, of_arm
from prescriptive.stats.splits import stratified_folds
from prescriptive.trial.arguments import check_count

# From strict to lenient, so that a tie in value goes to the smaller rule.
TUNING_CUTOFFS = (1.0, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 0.01, 0.005)
TUNING_FOLDS = 10


@dataclass(eq=False)
class SequentialAdvantage(Learner):
    """Add, step by step, the covariate that most improves the predicted value of the rule.

    The working model is a least-squares fit in each arm. A candidate's advantage
    S(k) is the mean of the best arm's prediction minus the prediction for the
    arm that the previous step chose. It is computed in sample, so it ranks
    covariates but overstates real benefit.

    Parameters
    ----------
    stop : {"proportion", "bic", "none"}
        "proportion" drops the first step with S(k) / (S(0) + ... + S(k)) below
        ``cutoff``. "bic" minimizes -log(S(0) + ... + S(k)) + k log(n) / n.
    cutoff : float or "tuned"
        "tuned" takes the cutoff with the best cross-validated value.
    max_steps : int, optional
    baseline : {"worst_arm", "overall_mean"}, optional
        What S(0) subtracts from the best arm's mean. The default is the overall
        mean for "bic", and otherwise the worst arm's, which reproduces the paper's tables.
    seed : int
        Draws the folds for a tuned cutoff.

    Attributes
    ----------
    selected_ : list of column names, in order of entry
    advantages_ : ndarray, their sequential advantages
    path_ : ndarray, S(0) and the advantage of every step tried, kept or not
    cutoff_ : float, the cutoff that was used

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, arm = rng.normal(size=(200, 5)), rng.integers(2, size=200)
    >>> SequentialAdvantage().fit(X, arm, arm * X[:, 3]).selected_
    [3]
    """

    title = "Sequential advantage selection (SAS)"
    summary = (
        "Sequential advantage selection (Fan, Lu & Song) fitted a linear model in each arm and "
        "added, one at a time, the covariate that most raised the predicted value of the rule."
    )

    stop: Literal["proportion", "bic", "none"] = "proportion"
    cutoff: float | Literal["tuned"] = 0.01
    max_steps: int | None = None
    baseline: Literal["worst_arm", "overall_mean"] | None = None
    seed: int = 0

    def _learn(self, sample: TrialArrays) -> Rule:
        self._check()
        cutoff = self._tune(sample) if self.cutoff == "tuned" else self.cutoff
        path, advantages = self._walk(sample, cutoff)
        size = self._size(advantages, cutoff, len(sample.y))
        steps = np.array(advantages)
        return path.rule(size, Details(advantages=steps[1 : size + 1], path=steps, cutoff=cutoff))

    def _ranking(self, sample: TrialArrays, rule: Rule, length: int) -> list[int]:
        return SequentialAdvantage("none", max_steps=length)._learn(sample).selected

    def _walk(self, sample: TrialArrays, cutoff: float) -> tuple[AdvantagePath, list[float]]:
        """Take every step that the stopping rule needs to see."""
        n, means = len(sample.y), sample.arm_means
        baseline = self.baseline or ("overall_mean" if self.stop == "bic" else "worst_arm")
        floor = (
            means.min() if baseline == "worst_arm" else np.average(sample.y, weights=sample.weights)
        )
        advantages = [max(0.0, float(means.max() - floor))]
        most = sample.n_covariates if self.max_steps is None else self.max_steps
        if self.stop == "bic":
            most = min(most, int(n / np.log(n)))
        path = AdvantagePath(sample)
        early = cutoff if self.stop == "proportion" else 0
        for advantage in path.steps(most, early, advantages[0]):
            advantages.append(advantage)
            if self.stop == "proportion" and _negligible(advantages, cutoff):
                break
        return path, advantages

    def _size(self, advantages: list[float], cutoff: float, n: int) -> int:
        steps = len(advantages) - 1
        if self.stop == "bic":
            with np.errstate(divide="ignore"):
                fit = -np.log(np.cumsum(advantages))
            return int(np.argmin(fit + np.arange(steps + 1) * np.log(n) / n))
        if self.stop == "proportion":
            for step in range(1, steps + 1):
                if _negligible(advantages[: step + 1], cutoff):
                    return step - 1
        return steps

    def _tune(self, sample: TrialArrays) -> float:
        """Cross-validate the doubly robust value. One path a fold serves every cutoff."""
        n_folds = min(TUNING_FOLDS, int(sample.counts.min()))
        if n_folds < 2:
            return TUNING_CUTOFFS[0]
        folds = stratified_folds(sample, n_folds, np.random.default_rng(self.seed))
        values = np.zeros(len(TUNING_CUTOFFS))
        for fold in np.unique(folds):
            training, held_out = sample.patients(folds != fold), sample.patients(folds == fold)
            path, advantages = self._walk(training, min(TUNING_CUTOFFS))
            means = training.arm_means[:, None]
            scores = means + held_out.received * (held_out.y - means) / held_out.propensities
            for index, cutoff in enumerate(TUNING_CUTOFFS):
                rule = path.rule(self._size(advantages, cutoff, len(training.y)))
                chosen = rule.choose(held_out.x[rule.columns])
                values[index] += (held_out.weights * of_arm(scores, chosen)).sum()
        return TUNING_CUTOFFS[int(values.argmax())]

    def _check(self) -> None:
        if self.stop not in ("proportion", "bic", "none"):
            raise InputError(f"stop must be 'proportion', 'bic' or 'none'; got {self.stop!r}.")
        if self.baseline not in (None, "worst_arm", "overall_mean"):
            raise InputError(
                f"baseline must be 'worst_arm' or 'overall_mean'; got {self.baseline!r}."
            )
        if self.cutoff == "tuned":
            if self.stop != "proportion":
                raise InputError("cutoff='tuned' needs stop='proportion'.")
        elif not (isinstance(self.cutoff, Real) and 0 <= self.cutoff <= 1):
            raise InputError(f"cutoff must be from 0 to 1, or 'tuned'; got {self.cutoff!r}.")
        check_count("max_steps", self.max_steps)


def _negligible(advantages: list[float], cutoff: float) -> bool:
    """Say whether the last step's share of the total advantage is below the cutoff."""
    total = sum(advantages)
    return total == 0 or advantages[-1] < cutoff * total
