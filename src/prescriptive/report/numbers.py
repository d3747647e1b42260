"""Numbers as the report prints them."""

from decimal import Decimal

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


def exact(value: float, digits: int) -> str:
    """Return a number to so many significant digits, without an exponent."""
    shortest = repr(float(f"{value + 0.0:.{digits}g}"))
    return signed(f"{Decimal(shortest).normalize():f}")


def p_text(p_value: float) -> str:
    """Return a p-value with the decimals that show which side of 0.05 it is on."""
    if p_value < 0.001:
        return "p < 0.001"
    return f"p = {p_value:.3f}" if p_value < 0.1 else f"p = {p_value:.2f}"
