"""The variance of a difference between two arms with few events, at each value that it may have.

An arm that happens to have few events also shows little variance, so Wald's interval flatters it.
A score interval takes the variance that the difference would have if it were the value in question.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class FewEvents:
    """Each pair is of the arm, and then of the arm that it is set against."""

    burdens: tuple[float, float]  # how far its events have moved each mean, such as a risk
    one_event: tuple[float, float]  # the variance of each mean, for each unit of burden
    largest: float | None  # that a burden can be
    direction: int  # 1 if the arm's events raise the difference, and otherwise -1

    def variance(self, shift: float) -> float:
        """Return the variance if the true difference were the estimate plus ``shift``."""
        (own, other), (a, b) = self.burdens, self.one_event
        gap = own - other + self.direction * shift
        # The likeliest burdens with that gap, as for two Poisson counts, solve a quadratic.
        half = ((b * own + a * other) / (a + b) - gap) / 2
        other = half + math.sqrt(max(half**2 + a * other * gap / (a + b), 0))
        return a * self._spread(other + gap) + b * self._spread(other)

    def _spread(self, burden: float) -> float:
        return max(burden * (1 - burden / self.largest) if self.largest else burden, 0)

    def reach(self, quantile: float, side: int) -> float:
        """Return how far the score interval's end lies above the estimate (1), or below it (-1)."""
        reach = quantile**2 * sum(self.one_event) + quantile * math.sqrt(self.variance(0))
        for _ in range(100):
            last, reach = reach, quantile * math.sqrt(self.variance(side * reach))
            if abs(reach - last) <= 1e-10 * last:
                break
        return reach
