"""Numbers as the report prints them."""

import math
from dataclasses import dataclass

import numpy as np

from prescriptive.results.estimates import Interval
from prescriptive.trial.table import Trial

MINUS = "\u2212"


def signed(text: str) -> str:
    return text.replace("-", MINUS)


def fixed(value: float, decimals: int) -> str:
    return signed(f"{round(value, decimals) + 0.0:,.{decimals}f}")


def brief(value: float, digits: int = 3) -> str:
    """Return a few significant digits, without an exponent for any everyday size."""
    if abs(value) >= 10**digits - 0.5:
        return signed(f"{value:,.0f}")
    return signed(f"{value + 0.0:.{digits}g}")


def decimals_of(trial: Trial) -> int:
    """Return enough decimals to show about a hundredth of the outcome's spread."""
    return max(1, 2 - math.floor(math.log10(trial.patients["outcome"].std())))


def exact(value: float, digits: int) -> str:
    """Return a number to so many significant digits, without an exponent."""
    return signed(np.format_float_positional(value + 0.0, digits, fractional=False, trim="-"))


def p_text(p_value: float) -> str:
    """Return a p-value with the decimals that show which side of 0.05 it is on."""
    if p_value < 0.001:
        return "p < 0.001"
    return f"p = {p_value:.3f}" if p_value < 0.1 else f"p = {p_value:.2f}"


@dataclass(frozen=True)
class Scale:
    """How a sentence gives outcomes and their differences."""

    decimals: int
    binary: bool
    unit: str  # with a space before it, or empty

    @classmethod
    def of(cls, trial: Trial) -> "Scale":
        outcome = trial.account.outcome
        if outcome.binary:
            return cls.of_a_probability()
        return cls(decimals_of(trial), False, f" {outcome.unit}" if outcome.unit else "")

    @classmethod
    def of_a_probability(cls) -> "Scale":
        return cls(1, True, " percentage points")

    @property
    def factor(self) -> int:
        return 100 if self.binary else 1

    def number(self, value: float) -> str:
        return fixed(self.factor * value, self.decimals)

    def level(self, value: float) -> str:
        return f"{self.number(value)}%" if self.binary else self.number(value)

    def size(self, difference: float) -> str:
        return self.number(abs(difference)) + self.unit

    def limits(self, interval: Interval, of_what: str = "") -> str:
        return f"95% interval{of_what}: {self.number(interval.low)} to {self.number(interval.high)}"
