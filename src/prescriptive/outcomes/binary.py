"""An outcome that is 1 for an event, and otherwise 0."""

from collections.abc import Hashable
from typing import Literal

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import counted
from prescriptive.outcomes.outcome import Observations, Outcome
from prescriptive.outcomes.scales import PROBABILITY, Scale

FEW_EVENTS = 10


class Binary(Outcome):
    kind: Literal["binary"] = "binary"

    @property
    def scale(self) -> Scale:
        return PROBABILITY

    @property
    def mean_text(self) -> str:
        return "event rate"

    def cautions(self, patients: Observations) -> list[Caution]:
        warnings = []
        for arm, own in patients.recorded.groupby(patients.arm):
            n_with, n_without = self.tally(own).values()
            if n_with <= n_without:
                warnings += few_events(arm, n_with, "had the event")
            else:
                warnings += few_events(arm, n_without, "remained without the event")
        return warnings

    def tally(self, recorded: pd.DataFrame) -> dict[str, int]:
        y = recorded["outcome"]
        return {"had the event": int((y == 1).sum()), "did not": int((y == 0).sum())}


def few_events(arm: Hashable, n: int, what_they_did: str) -> list[Caution]:
    if n >= FEW_EVENTS:
        return []
    who = f"only {counted(n, 'patient')}" if n else "no patient"
    doubt = (
        f"In arm {arm}, {who} {what_they_did}. That is too few to tell whom it helps, and "
        "intervals may be too narrow."
    )
    return [Caution("few_events", doubt)]
