"""Numbers as the report prints them."""

from decimal import Decimal

MINUS = "\u2212"


def signed(text: str) -> str:
    return text.replace("-", MINUS)


def fixed(value: float, decimals: int) -> str:
    value = float(f"{value:.12g}")  # so that two ways to compute one mean round alike
    return signed(f"{round(value, decimals) + 0.0:,.{decimals}f}")


def brief(value: float, digits: int = 3) -> str:
    """Return a few significant digits, without an exponent for any everyday size."""
    if abs(value) >= 10**digits - 0.5:
        return signed(f"{value:,.0f}")
    return signed(f"{value + 0.0:.{digits}g}")


def exact(value: float, digits: int) -> str:
    """Return a number to so many significant digits, without an exponent."""
    shortest = repr(float(f"{value + 0.0:.{digits}g}"))
    return signed(f"{Decimal(shortest).normalize():f}")


def limit_text(limit: float, decimals: int, null: float = 0) -> str:
    """Return an interval's limit, with more decimals if it would otherwise round to no effect."""
    for shown in range(decimals, decimals + 3):
        if round(limit, shown) != null:
            return fixed(limit, shown)
    return fixed(limit, decimals)


def p_number(p_value: float) -> str:
    if p_value < 0.001:
        return "< 0.001"
    return f"{p_value:.3f}" if p_value < 0.1 else f"{p_value:.2f}"


def p_text(p_value: float) -> str:
    number = p_number(p_value)
    return f"p {number}" if p_value < 0.001 else f"p = {number}"
