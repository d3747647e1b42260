"""Holm's method, within a family of outcomes and their arms."""

from collections.abc import Sequence

from statsmodels.stats.multitest import multipletests

from prescriptive.effects.records import OutcomeEffects


def apply_holm(family: Sequence[OutcomeEffects], ranked: OutcomeEffects | None = None) -> int:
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
    if not tests:
        return 0
    _, adjusted, *_ = multipletests([pair.p_value for _, pair in tests], method="holm")
    for (outcome, pair), p_value in zip(tests, adjusted.tolist(), strict=True):
        pair.holm_p_value = p_value
        if pair.arms[0] not in outcome.effects:  # it is the comparator
            outcome.effects[pair.arms[1]].holm_p_value = p_value
    return len(tests)
