"""Running text, and numbers as it gives them. It holds no markup, so users' words stay text."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from prescriptive.errors import percentage, rounded_up

MINUS = "\u2212"
MOST_ADDED = 5  # decimals


@dataclass(frozen=True)
class Strong:
    text: str


@dataclass(frozen=True)
class Emphasis:
    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Link:
    text: str
    address: str


@dataclass(frozen=True)
class Indented:
    """A table's cell that belongs under the row above."""

    text: str


Span = str | Strong | Emphasis | Code | Link | Indented
Text = Span | Sequence[Span]


def spans(text: Text) -> list[Span]:
    return [text] if isinstance(text, Span) else list(text)


def plain(text: Text) -> str:
    return "".join(span if isinstance(span, str) else span.text for span in spans(text))


def sentences(*parts: Text) -> list[Span]:
    """Join texts with spaces, leaving out any that is empty."""
    joined: list[Span] = []
    for part in parts:
        if plain(part):
            joined += [" ", *spans(part)] if joined else spans(part)
    return joined


def _signed(text: str) -> str:
    return text.replace("-", MINUS)


def fixed(value: float, decimals: int) -> str:
    return _signed(f"{rounded_up(value, decimals):,.{decimals}f}")


def brief(value: float, digits: int = 3) -> str:
    """Return a few significant digits, without an exponent for any everyday size."""
    if abs(value) >= 10**digits - 0.5:
        return _signed(f"{value:,.0f}")
    return _signed(f"{value + 0.0:.{digits}g}")


def exact(value: float, digits: int) -> str:
    """Return a number to so many significant digits, without an exponent."""
    shortest = repr(float(f"{value + 0.0:.{digits}g}"))
    return _signed(f"{Decimal(shortest).normalize():f}")


def interval_texts(figures: Sequence[float], decimals: Sequence[int], null: float) -> list[str]:
    """Return an estimate and its two limits, with more decimals where fewer would mislead.

    No limit may round to no effect, and the estimate must be seen to lie between two that differ.
    """
    _, low, high = figures
    own = [decimals[0], _to_show(low, decimals[1], null), _to_show(high, decimals[2], null)]
    while max(own) < max(decimals) + MOST_ADDED:
        estimate, shown_low, shown_high = map(round, figures, own)
        is_plain = shown_low <= estimate <= shown_high and shown_low < shown_high
        if is_plain or not low <= figures[0] <= high or high - low < 1e-9:
            break
        own = [min(own) + 1 if each == min(own) else each for each in own]
    return list(map(fixed, figures, own))


def beside(value: float, other: float, decimals: int) -> str:
    """Return a number with enough decimals to tell it from another."""
    return fixed(value, _to_show(value, decimals, other))


def _to_show(limit: float, decimals: int, null: float) -> int:
    enough = (d for d in range(decimals, decimals + MOST_ADDED) if rounded_up(limit, d) != null)
    return next(enough, decimals)


def share_text(share: float) -> str:
    """A rare trait does not round to nobody, nor a common one to everybody."""
    return percentage(share, 1 if 0 < min(share, 1 - share) < 0.01 else 0)


def p_number(p_value: float) -> str:
    if p_value < 0.001:
        return "< 0.001"
    return fixed(p_value, 3 if p_value < 0.1 else 2)


def p_text(p_value: float) -> str:
    number = p_number(p_value)
    return f"p {number}" if p_value < 0.001 else f"p = {number}"
