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


def allow_for_family(family: Sequence[OutcomeEffects]) -> int:
    """Give each effect its Holm p-value, and return the number of tests."""
    effects = [effect for outcome in family for effect in outcome.effects.values()]
    for effect, p_value in zip(effects, holm([e.main.p_value for e in effects]), strict=True):
        effect.holm_p_value = p_value
    for outcome in family:
        # A lead over an arm other than the first is in no family. It stands if either arm is
        # shown to differ from the first.
        ranking, shown = outcome.ranking, {a for a, e in outcome.effects.items() if e.is_shown}
        ranking.lost_to_holm = [arm for arm in ranking.beaten if not {arm, ranking.best} & shown]
    return len(effects)
