"""Holm's method, within a family of outcomes and their arms."""

from collections.abc import Sequence

import numpy as np

from prescriptive.effects.records import OutcomeEffects


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values, kind="stable")
    multiplied = np.take(p_values, order) * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(multiplied).clip(max=1)
    return list(adjusted.tolist())


def allow_for_family(family: Sequence[OutcomeEffects], ranked: OutcomeEffects | None = None) -> int:
    """Give each test its Holm p-value, and return their number.

    Each outcome's arms are tested against the first. Those of the ``ranked`` one, whose best arm a
    headline may name, are also tested against each other.
    """
    tests = [
        (outcome, pair)
        for outcome in family
        for pair in outcome.ranking.pairs
        if outcome is ranked or pair.arms[0] not in outcome.effects
    ]
    for (outcome, pair), p_value in zip(tests, holm([p.p_value for _, p in tests]), strict=True):
        pair.holm_p_value = p_value
        if pair.arms[0] not in outcome.effects:  # it is the comparator
            outcome.effects[pair.arms[1]].holm_p_value = p_value
    return len(tests)
