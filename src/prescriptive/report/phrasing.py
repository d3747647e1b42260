"""How sentences and tables give outcomes, differences and ratios. All use one unit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from prescriptive.errors import listing
from prescriptive.outcomes.scales import Scale
from prescriptive.report.grid import Figures
from prescriptive.report.numbers import exact, fixed, limit_text
from prescriptive.results.estimates import Interval
from prescriptive.trial.table import Trial

ORDINALS = ("first", "second")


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
        """Return a mean outcome."""
        return self.number(value) + self.scale.after_a_mean

    def with_unit(self, value: float) -> str:
        return self.level(value) + (f" {self.scale.unit}" if self.scale.unit else "")

    def difference(self, value: float) -> str:
        return self.number(value) + self.scale.after_a_difference

    def size(self, difference: float) -> str:
        return self.difference(abs(difference))

    def as_given(self, difference: float) -> str:
        """Return a difference that the analyst wrote, unrounded."""
        return exact(self.scale.factor * difference, 10) + self.scale.after_a_difference

    def limits(self, interval: Interval) -> str:
        ends = (self.scale.factor * interval.low, self.scale.factor * interval.high)
        return " to ".join(limit_text(end, self.decimals) for end in ends)

    def effect(self, interval: Interval) -> str:
        return f"{self.difference(interval.estimate)} (95% CI {self.limits(interval)})"

    def level_cell(self, value: float) -> Figures:
        return Figures(self.level(value), [value])

    def number_cell(self, value: float) -> Figures:
        return Figures(self.number(value), [value])

    def cell(self, interval: Interval) -> Figures:
        return _cell(f"{self.number(interval.estimate)} ({self.limits(interval)})", interval)

    def in_unit(self, heading: str) -> str:
        """Add the unit of a difference to the label of an axis."""
        unit = self.scale.after_a_difference.strip()
        return f"{heading} ({unit})" if unit else heading


def ratio_cell(ratio: Interval) -> Figures:
    def decimals(value: float) -> int:
        return max(2, 1 - math.floor(math.log10(value)))  # two digits of a small ratio

    low, high = (limit_text(end, decimals(end), null=1) for end in (ratio.low, ratio.high))
    return _cell(f"{fixed(ratio.estimate, decimals(ratio.estimate))} ({low} to {high})", ratio)


def _cell(text: str, interval: Interval) -> Figures:
    return Figures(text, [interval.estimate, interval.low, interval.high])


def labels_listed(labels: Iterable[str], most: int) -> str:
    """Join labels for a sentence. One with a comma of its own is put in quotation marks."""
    return listing((f"\u201c{each}\u201d" if "," in each else each for each in labels), most)


def capitalized(text: str) -> str:
    """Start with a capital, and leave the other letters as they are."""
    return text[:1].upper() + text[1:]
