"""The average effects by the mixed model for repeated measures, plain and adjusted."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd

from prescriptive.array_types import Floats
from prescriptive.cautions import Caution
from prescriptive.effects.average import CONFOUNDED, FEWEST_PER_TERM, LEAST_DF, not_adjusted
from prescriptive.effects.comparison import basis_of
from prescriptive.effects.records import (
    COLUMN_MEAN,
    ArmMean,
    Effect,
    Level,
    Ranking,
    Schedule,
    VisitEffects,
)
from prescriptive.errors import InputError, counted, the_arm
from prescriptive.stats.arrays import TrialArrays
from prescriptive.stats.coding import Coding
from prescriptive.stats.estimate import Estimate
from prescriptive.stats.mixed.model import Followed, MixedModel, Quantity
from prescriptive.stats.mixed.reml import UNSTRUCTURED

ERRORS_APART = 1.1  # the ratio of two standard errors at which 95% coverage falls to 92.5%


def numbers_and_categories(adjusters: pd.DataFrame) -> tuple[list[Hashable], list[Hashable]]:
    categories = Coding.of(adjusters).levels
    return [name for name in adjusters if name not in categories], list(categories)


def followed_of(
    sample: TrialArrays, y: Floats, schedule: Schedule, adjusters: pd.DataFrame
) -> Followed:
    """Return the patients as the model takes them. Each study has its own course."""
    numbers, categories = (
        Coding.of(adjusters[names]).encode(adjusters[names], blanks=True).T
        for names in numbers_and_categories(adjusters)
    )
    has_own_shares = sample.propensity == "within_study"  # which the study's term allows for
    return Followed(
        y,
        sample.arm,
        sample.n_arms,
        basis_of(np.column_stack([numbers, sample.study_flags[1:].T])),
        basis_of(categories),
        np.ones(len(y)) if has_own_shares else sample.balancing_weights,
        sample.units,
        schedule.at,
        schedule.covariance == "by_arm",
    )


@dataclass(frozen=True)
class _Fitted:
    model: MixedModel
    estimates: dict[Quantity, Estimate]


class MixedEffects:
    def __init__(
        self, sample: TrialArrays, y: Floats, schedule: Schedule, adjusters: pd.DataFrame
    ) -> None:
        """``y`` has a column for each visit, and every patient attended one."""
        self._sample, self._at, self._remarks = sample, schedule.at, list[str]()
        plain = self._fitted(followed_of(sample, y, schedule, adjusters[[]]))
        if plain is None or not self._is_whole(plain):
            raise InputError(
                "the mixed model cannot be fitted, as when the outcome does not vary within the "
                "arms. Check 'outcome' and 'visits'."
            )
        self._plain, self._adjusted = plain, None
        if adjusters.shape[1]:
            stand_ins = (COLUMN_MEAN,) if adjusters.isna().any(axis=None) else ()
            self._adjusted = self._adjust(followed_of(sample, y, schedule, adjusters), stand_ins)
        self._main = self._adjusted or self._plain

    @property
    def is_adjusted(self) -> bool:
        return self._adjusted is not None

    @property
    def had_to_pool(self) -> bool:
        return self._main.model.had_to_pool

    def _fitted(self, followed: Followed, stand_ins: tuple[str, ...] = ()) -> _Fitted | None:
        if not (model := MixedModel.of(followed)):
            return None
        arms, visits = range(followed.n_arms), range(followed.y.shape[1])
        wanted = [Quantity(self._at, *pair) for pair in permutations(arms, 2)]
        wanted += [Quantity(visit, a) for visit in visits for a in arms]
        wanted += [Quantity(visit, a, 0) for visit in visits for a in arms[1:]]
        return _Fitted(model, model.estimates(wanted, stand_ins=stand_ins))

    def _is_whole(self, fitted: _Fitted) -> bool:
        arms = range(1, self._sample.n_arms)
        return all(Quantity(self._at, a, 0) in fitted.estimates for a in arms)

    def _adjust(self, followed: Followed, stand_ins: tuple[str, ...]) -> _Fitted | None:
        measures = followed.measures
        n_seen, n_terms = int(measures.seen[:, self._at].sum()), measures.columns.shape[1] - 1
        needed = max(FEWEST_PER_TERM * (measures.n_by_visit - 1), measures.n_by_visit + LEAST_DF)
        if n_seen < needed or len(followed.y) < FEWEST_PER_TERM * n_terms:
            reason = f"the data are too few for a regression of {counted(n_terms, 'term')}"
        elif not (fitted := self._fitted(followed, stand_ins)):
            reason = "the mixed model did not converge with the adjusting columns"
        elif not self._is_whole(fitted):
            reason = CONFOUNDED
        else:
            return fitted
        self._remarks.append(not_adjusted(reason))
        return None

    def _effect(self, fitted: _Fitted, arm: int) -> Effect:
        difference = fitted.estimates[Quantity(self._at, arm, 0)]
        ratios = dict.fromkeys(self._sample.scale.ratios, replace(difference, is_ratio=True))
        return Effect.of(difference, ratios)

    @cached_property
    def effects(self) -> dict[Hashable, Effect]:
        effects = {}
        for a, arm in enumerate(self._sample.arms[1:], 1):
            effect = effects[arm] = self._effect(self._plain, a)
            effect.adjusted = self._effect(self._adjusted, a) if self._adjusted else None
            effect.remarks = list(self._remarks)
        return effects

    @property
    def everyone(self) -> Level:
        means = {}
        for a, (arm, n) in enumerate(zip(self._sample.arms, self._sample.counts, strict=True)):
            if mean := self._plain.estimates.get(Quantity(self._at, a)):
                means[arm] = ArmMean(n=n, mean=mean.value, error=mean.se)
        effects = {
            arm: Effect(difference=each.difference, ratios=each.ratios)
            for arm, each in self.effects.items()
        }
        return Level(label="All patients", n=len(self._sample.y), effects=effects, means=means)

    def ranking(self, sign: int) -> Ranking:
        def difference(arm: int, against: int) -> Estimate:
            return self._main.estimates[Quantity(self._at, arm, against)]

        return Ranking.of(self._sample.arms, difference, sign, self.is_adjusted)

    def by_visit(self) -> list[VisitEffects]:
        arms, found = self._sample.arms, self._main.estimates
        visits = [VisitEffects(means={}, effects={}) for _ in self._main.model.followed.y.T]
        for (visit, arm, against), estimate in sorted(found.items(), key=lambda each: each[0].arm):
            if against is None:
                visits[visit].means[str(arms[arm])] = estimate.interval()
            elif against == 0:
                visits[visit].effects[str(arms[arm])] = Effect.tested(estimate)
        return visits

    @cached_property
    def with_a_common_covariance(self) -> dict[str, Effect]:
        """Return the leading effects as most plans would have them, if the model is another."""
        followed = self._main.model.followed
        if not (followed.by_arm and (model := MixedModel.of(replace(followed, by_arm=False)))):
            return {}
        found = model.estimates([Quantity(self._at, a, 0) for a in range(1, followed.n_arms)])
        return {str(self._sample.arms[q.arm]): Effect.tested(each) for q, each in found.items()}

    def warnings(self, arm_names: Sequence[Hashable]) -> list[Caution]:
        return self._of_covariance() + self._of_spread(arm_names)

    def _of_covariance(self) -> list[Caution]:
        which = "unadjusted " if self._adjusted else ""
        models = {which: self._plain, "adjusted ": self._adjusted}
        return [
            Caution(
                "simpler_covariance",
                f"The {kind}mixed model did not converge with an unstructured covariance. It has "
                f"a {name} one, with robust standard errors.",
                "Fewer 'visits', or fewer columns under 'adjust', ask less of the data.",
                "visits",
            )
            for kind, fitted in models.items()
            if fitted and (name := fitted.model.fit.structure.name) != UNSTRUCTURED
        ]

    def _of_spread(self, arm_names: Sequence[Hashable]) -> list[Caution]:
        """A common covariance pools the variances, which matters if they and the sizes differ."""
        model = self._main.model
        if model.errors != "kenward_roger" or model.followed.by_arm:
            return []
        residuals = model.residuals_at(self._at)
        by_arm = [residuals[own & ~np.isnan(residuals)] for own in self._sample.received]
        sizes, variances = np.array([[len(own), own.var(ddof=1)] for own in by_arm]).T
        pooled = np.average(variances, weights=sizes - 1)
        welch = variances[1:] / sizes[1:] + variances[0] / sizes[0]
        ratios = np.sqrt(welch / (pooled / sizes[1:] + pooled / sizes[0]))
        doubted = 1 + np.flatnonzero(np.maximum(ratios, 1 / ratios.clip(1e-9)) > ERRORS_APART)
        if not len(doubted):
            return []
        from scipy.stats import levene  # slow to import

        if levene(*by_arm).pvalue >= 0.05:
            return []
        robust = model.estimates([Quantity(self._at, a, 0) for a in doubted.tolist()], "robust")
        decimals = max(1, 2 - math.floor(math.log10(pooled) / 2))
        widest, narrowest = arm_names[variances.argmax()], arm_names[variances.argmin()]
        sentences = [
            f"The outcome varies more in {the_arm(widest)} than in {the_arm(narrowest)}, and the "
            "mixed model assumes that it does not."
        ]
        for quantity, estimate in robust.items():
            interval = estimate.interval()
            fault = "narrow" if ratios[quantity.arm - 1] > 1 else "wide"
            sentences.append(
                f"Its interval for {the_arm(arm_names[quantity.arm])} is too {fault}: with a "
                f"robust standard error it is {interval.low:.{decimals}f} to "
                f"{interval.high:.{decimals}f}."
            )
        remedy = "" if model.had_to_pool else "Remove 'covariance' under 'visits'."
        return [Caution("unequal_spread", " ".join(sentences), remedy)]
