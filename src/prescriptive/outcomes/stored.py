"""An outcome as the accounts store it, and as a saved rule does."""

from typing import Annotated

from pydantic import Field

from prescriptive.outcomes.binary import Binary
from prescriptive.outcomes.counts import EventCount
from prescriptive.outcomes.ordered import Ordered, Valued
from prescriptive.outcomes.time_to_event import TimeToEvent
from prescriptive.outcomes.visits import Longitudinal
from prescriptive.records import Record
from prescriptive.stats.scales import AMOUNT, PROBABILITY, Scale
from prescriptive.trial.outcome import Better, Continuous, Outcome

AnyOutcome = Annotated[
    Continuous | Binary | TimeToEvent | Ordered | Valued | Longitudinal | EventCount,
    Field(discriminator="kind"),
]


class RuleOutcome(Record):
    label: str
    better: Better
    binary: bool  # its predictions are probabilities

    @classmethod
    def of(cls, outcome: Outcome) -> "RuleOutcome":
        label = f"natural logarithm of {outcome.label}" if outcome.scale.ratio else outcome.label
        return cls(label=label, better=outcome.better, binary=outcome.scale == PROBABILITY)

    @property
    def sign(self) -> int:
        return -1 if self.better == "lower" else 1

    @property
    def scale(self) -> Scale:
        return PROBABILITY if self.binary else AMOUNT
