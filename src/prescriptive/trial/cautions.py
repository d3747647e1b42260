"""Warnings that a trial can be analysed, but rests on few patients."""

import pandas as pd

from prescriptive.errors import counted

SMALL_ARM, LOPSIDED = 50, 3  # patients, and the largest arm's size over that arm's
FEW_EVENTS = 10


def thin_arms(arm: pd.Series, y: pd.Series, binary: bool) -> list[str]:
    outcomes, warnings = y.groupby(arm), []
    sizes, totals = outcomes.count(), outcomes.sum()
    for label, n in sizes.items():
        if n < SMALL_ARM and sizes.max() >= LOPSIDED * n:
            warnings.append(
                f"Arm {label} has only {counted(n, 'patient')} with an outcome, against "
                f"{sizes.max():,} in arm {sizes.idxmax()}. Every comparison with so small an arm "
                "rests on those few, so expect unstable rules and wide intervals."
            )
        rarer = int(min(totals[label], n - totals[label]))
        if binary and rarer < FEW_EVENTS:
            kind = "had the event" if rarer == totals[label] else "did not have the event"
            warnings.append(
                f"In arm {label}, only {counted(rarer, 'patient')} {kind}. That is too few to "
                "tell whom it helps, and intervals may be too narrow."
            )
    return warnings
