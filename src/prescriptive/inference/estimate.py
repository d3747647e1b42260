"""An estimate with its standard error, from which any interval or test follows."""

from dataclasses import dataclass

from scipy.special import stdtrit


@dataclass(frozen=True)
class Interval:
    estimate: float
    low: float
    high: float

    def negated(self) -> "Interval":
        return Interval(0.0 - self.estimate, 0.0 - self.high, 0.0 - self.low)

    def times(self, factor: float) -> "Interval":
        low, high = sorted([factor * self.low, factor * self.high])
        return Interval(factor * self.estimate, low, high)

    def within(self, least: float, most: float) -> "Interval":
        figures = (self.estimate, self.low, self.high)
        return Interval(*(float(min(max(figure, least), most)) for figure in figures))

    def excludes(self, value: float) -> bool:
        return not self.low <= value <= self.high


def t_interval(estimate: float, error: float, df: float) -> Interval:
    margin = float(stdtrit(df, 0.975) * error)
    return Interval(float(estimate), float(estimate - margin), float(estimate + margin))
