"""The average effect of each arm against the first, plain and adjusted."""

from collections.abc import Hashable
from functools import cached_property, partial

from prescriptive.array_types import Floats
from prescriptive.effects.adjustment import Adjustment, adjusted_for
from prescriptive.effects.comparison import Comparison, ratios_of
from prescriptive.effects.records import Effect, Level, Ranking
from prescriptive.effects.studies import effects_among
from prescriptive.stats.contrasts import Contrasts

NO_RATIO = (
    "A ratio is absent where an arm has no patient with the event, or none without it, or where "
    "the regression could not estimate it."
)


class AverageEffects:
    def __init__(self, comparison: Comparison, adjusters: Floats | None) -> None:
        """``adjusters`` has a row for each patient, and may have blanks."""
        self._comparison = comparison
        self._plain = effects_among(comparison, comparison.sample.everyone)
        self._adjusted = Adjustment()
        if adjusters is not None:
            self._adjusted = adjusted_for(comparison, adjusters)

    @property
    def everyone(self) -> Level:
        return self._plain.level("All patients")

    @cached_property
    def effects(self) -> dict[Hashable, Effect]:
        arms = self._comparison.sample.arms
        return {arms[a]: self._effect(a) for a in range(1, len(arms))}

    def _effect(self, arm: int) -> Effect:
        plain = self._contrast(self._plain.differences, self._plain.log_ratios, arm)
        adjusted, remarks = None, [self._adjusted.remark] if self._adjusted.remark else []
        if self._adjusted.differences:
            adjusted = self._contrast(self._adjusted.differences, self._adjusted.log_ratios, arm)
        if any(len(e.ratios) < len(self._plain.log_ratios) for e in (plain, adjusted) if e):
            remarks.append(NO_RATIO)
        plain.adjusted, plain.remarks = adjusted, remarks
        return plain

    def _contrast(self, differences: Contrasts, logs: dict[str, Contrasts], arm: int) -> Effect:
        difference = self._plain.difference(differences, arm)
        return Effect.of(difference, ratios_of(logs, arm))

    def ranking(self, sign: int) -> Ranking:
        """Rank by the adjusted differences if there are any. ``sign`` makes higher better."""
        differences = self._adjusted.differences or self._plain.differences
        difference = partial(self._plain.difference, differences)
        is_adjusted = self._adjusted.differences is not None
        return Ranking.of(self._comparison.sample.arms, difference, sign, is_adjusted)
