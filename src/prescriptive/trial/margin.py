"""A margin of non-inferiority: the worst that an arm may be, against the first."""

from typing import TYPE_CHECKING, Literal

from prescriptive.config.outcome_keys import GivenMargin, MarginMeasure
from prescriptive.errors import InputError, example, listing
from prescriptive.records import Record
from prescriptive.stats.estimate import Interval

if TYPE_CHECKING:  # slow to import, and the index reads records
    from prescriptive.trial.outcome import Outcome


class Margin(Record):
    measure: MarginMeasure
    size: float  # as the config gives it
    good_side: Literal["above", "below"]

    @classmethod
    def of(cls, given: GivenMargin, outcome: "Outcome") -> "Margin":
        measure: MarginMeasure
        measure, size = (
            next(iter(given.items())) if isinstance(given, dict) else ("difference", given)
        )
        if measure == "difference":
            _check_difference(size, outcome)
            return cls(measure=measure, size=size, good_side=_side(outcome.sign))
        if not outcome.ratio or measure not in outcome.ratio_names:
            choices = [*outcome.ratio_names, *([] if outcome.scale.ratios else ["difference"])]
            raise InputError(
                f"'margin' names '{measure}', but this outcome has no such ratio. Use "
                f"{listing(map(repr, choices), joined_by='or')}."
            )
        margin = cls(measure=measure, size=size, good_side=_side(outcome.ratio.sign))
        if size == 1 or (size < 1) != (margin.good_side == "above"):
            worse = "below" if margin.good_side == "above" else "above"
            other = 1 / size if size != 1 else 0.8 if worse == "below" else 1.25
            raise InputError(
                f"'margin' is a {outcome.ratio_title(measure)} of {size:g}, but with 'better: "
                f"{outcome.better}' a worse arm has one {worse} 1. "
                + example("margin", {measure: round(other, 3)})
            )
        return margin

    @property
    def is_ratio(self) -> bool:
        return self.measure != "difference"

    @property
    def limit(self) -> float:
        """Return the effect that is just unacceptable."""
        return -self.size if self.good_side == "above" and not self.is_ratio else self.size

    def worst_of(self, effect: Interval) -> float:
        return effect.low if self.good_side == "above" else effect.high

    def is_worse(self, effect: float, other: float) -> bool:
        return effect < other if self.good_side == "above" else effect > other

    def is_cleared_by(self, effect: Interval) -> bool:
        return self.is_worse(self.limit, self.worst_of(effect))

    def is_exceeded_by(self, effect: Interval) -> bool:
        """Say whether the whole interval is on the bad side."""
        return effect.excludes(self.limit) and not self.is_cleared_by(effect)


def _side(sign: int) -> Literal["above", "below"]:
    return "above" if sign > 0 else "below"


def _check_difference(size: float, outcome: "Outcome") -> None:
    for ratio in outcome.scale.ratios:
        raise InputError(
            "with 'log', effects are ratios, and so is the 'margin'. "
            + example("margin", {ratio: 0.8 if outcome.sign > 0 else 1.25})
        )
    if size >= outcome.scale.largest_difference:
        raise InputError(
            f"'margin' is {size:g}, but a difference in this outcome is a share, below 1. For a "
            f"ratio, name it, as in {{{outcome.ratio_names[0]}: 1.25}}. "
            + example("margin", size / 100)
        )
