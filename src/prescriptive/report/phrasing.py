"""How a sentence gives outcomes and their differences."""

from dataclasses import dataclass

from prescriptive.outcomes.scales import Scale, decimals_for
from prescriptive.report.numbers import fixed
from prescriptive.results.estimates import Interval
from prescriptive.trial.table import Trial

ORDINALS = ("first", "second")


def decimals_of(trial: Trial) -> int:
    """Return the decimals of an outcome in a table."""
    return decimals_for(trial.patients["outcome"].std())


@dataclass(frozen=True)
class Phrasing:
    scale: Scale
    decimals: int

    @classmethod
    def of(cls, trial: Trial) -> "Phrasing":
        scale = trial.account.outcome.scale
        return cls(scale, scale.decimals(trial.patients["outcome"].std()))

    def number(self, value: float) -> str:
        return fixed(self.scale.factor * value, self.decimals)

    def level(self, value: float) -> str:
        return self.number(value) + self.scale.after_a_mean

    def size(self, difference: float) -> str:
        return self.number(abs(difference)) + self.scale.after_a_difference

    def limits(self, interval: Interval, of_what: str = "") -> str:
        return f"95% interval{of_what}: {self.number(interval.low)} to {self.number(interval.high)}"
