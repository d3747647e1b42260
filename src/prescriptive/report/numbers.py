"""Numbers as the report prints them."""

import math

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
